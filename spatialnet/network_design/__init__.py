"""Tiers, trenches and costs: a network to build."""
