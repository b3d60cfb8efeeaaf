"""Refusals of a file that could be read, but probably not as its author meant."""
