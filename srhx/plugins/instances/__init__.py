"""The built-in instances."""
