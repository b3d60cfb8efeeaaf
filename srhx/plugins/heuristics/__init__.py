"""The built-in heuristics."""
