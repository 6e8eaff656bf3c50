"""From real streets to a random road model, and its predictions."""
