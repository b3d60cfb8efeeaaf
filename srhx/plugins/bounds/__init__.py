"""The built-in bounds."""
