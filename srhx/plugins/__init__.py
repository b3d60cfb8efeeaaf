"""The built-in plugins: every module in the five folders is registered on the public hooks."""
