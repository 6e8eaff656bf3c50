"""Serving zones, distance peaks, length distributions and loads."""
