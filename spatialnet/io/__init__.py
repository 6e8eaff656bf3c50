"""Reading roads and points as people save them, and writing results."""
