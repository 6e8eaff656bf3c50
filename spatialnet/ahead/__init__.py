"""Compiling ahead of the work that needs it, in other processes."""
