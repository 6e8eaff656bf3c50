"""Palm versions and typical cells, and the three Poisson models that have them."""
