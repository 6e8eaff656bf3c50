"""The search for a cheap design: its state, its moves, and their schedule."""
