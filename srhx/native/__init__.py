"""The compiled branch-and-bound. docs/native.md explains the method."""
