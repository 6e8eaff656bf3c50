"""Road networks: metric coordinates, topology, snapping and shortest paths."""
