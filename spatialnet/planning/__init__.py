"""Where hubs go."""
