"""The one runner for all simulations."""
