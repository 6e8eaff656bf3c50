"""Compiling in other processes, before the work that needs the code."""
