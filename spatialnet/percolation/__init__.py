"""Crossing curves and thresholds, for grains and for devices along streets."""
