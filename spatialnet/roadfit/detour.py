"""How far real roads make paths stray from the straight line, measured with hubs thrown at random."""

import numpy as np

from spatialnet.network.network import Network
from spatialnet.serving.serve import serve_at
from tessellations.geometry.power_diagram import PowerDiagram


def stretch(roads: Network, road_per_hub: float, zones: str, rng: np.random.Generator) -> float:
    """The mean path to a random hub over the mean straight line to the nearest one, from about 1,000 hubs or more."""
    graph = roads._graph
    n = max(1, round(roads.length / road_per_hub))
    # Evenly spaced points of road, which give a mean with less noise than random ones.
    ends = np.cumsum(graph.length)
    at = (np.arange(10_000) + 0.5) * roads.length / 10_000
    edge = np.searchsorted(ends, at)
    xy = graph.points(edge, ends[edge] - at)
    sums = np.zeros(2)
    for _ in range(min(-(-1000 // n), 30)):
        service = serve_at(roads, *graph.random_places(n, rng), zones)
        if len(service._forest.hub):
            sites = service._sites
            straight = np.hypot(*(xy - sites[PowerDiagram(sites, graph.bounds).nearest(xy)]).T)
            sums += service.lengths.mean(), straight.mean()
    return float(sums[0] / sums[1])
