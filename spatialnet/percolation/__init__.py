"""Crossing curves and critical intensities, from the thresholds at which runs first cross."""
