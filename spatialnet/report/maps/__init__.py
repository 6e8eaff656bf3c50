"""What the reports' maps draw, packed for the scripts in ``templates/map``."""
