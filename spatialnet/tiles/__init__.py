"""Roads past the size of one run, cut into tiles that are worked on side by side."""
