"""How far real roads make paths stray from the straight line, measured with hubs placed at random."""

import math

import numpy as np

from spatialnet.network.roads import Roads
from spatialnet.serving.solution import solve_at
from tessellations.geometry.power_diagram import PowerDiagram

# The straight lines are measured from so many points, and hubs are placed until there were so many, or so often.
PROBES = 10_000
LEAST_PROBES_AT_ONCE = 1000
ENOUGH_HUBS = 1000
MOST_PLACEMENTS = 30


def stretch(roads: Roads, road_per_hub: float, zones: str, rng: np.random.Generator) -> float:
    """The mean path to a random hub over the mean straight line to the nearest one."""
    graph = roads.graph
    n = max(1, round(roads.length / road_per_hub))
    # Evenly spaced points of road, which give a mean with less noise than random ones. The placements take turns at
    # them.
    probes = graph.points(*graph.places_along((np.arange(PROBES) + 0.5) * roads.length / PROBES))
    sums = np.zeros(2)
    placements = min(math.ceil(ENOUGH_HUBS / n), MOST_PLACEMENTS)
    turns = min(placements, PROBES // LEAST_PROBES_AT_ONCE)
    for placement in range(placements):
        xy = probes[placement % turns :: turns]
        solution = solve_at(roads, *graph.random_places(n, rng), zones)
        if len(solution.forest.hub):
            sites = solution.sites
            straight = np.hypot(*(xy - sites[PowerDiagram(sites, graph.bounds).nearest(xy)]).T)
            sums += solution.lengths.mean(), straight.mean()
    return float(sums[0] / sums[1])
