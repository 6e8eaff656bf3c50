"""Where the roads cross the borders of Euclidean and Laguerre zones."""

import numpy as np

from spatialnet.network.road_graph import RoadGraph
from tessellations.geometry.power_diagram import PowerDiagram, descend, power
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled, inlined


def zone_runs(graph: RoadGraph, diagram: PowerDiagram) -> tuple[Ints, Floats, Ints]:
    """Each edge as runs that lie in one zone: offsets for each edge, and each run's start measure and hub."""
    sites = (diagram.xy, diagram.weight, *diagram.neighbours, diagram.any_site)
    return _runs(graph.offsets, graph.xy, graph.measure, *sites, graph.rounding)


@compiled
def _runs(
    offsets: Ints,
    xy: Floats,
    measure: Floats,
    sites: Floats,
    weight: Floats,
    first: Ints,
    neighbour: Ints,
    site: int,
    rounding: float,
) -> tuple[Ints, Floats, Ints]:
    run_offsets = np.zeros(len(offsets), np.int64)
    starts = []
    hubs = []
    for e in range(len(offsets) - 1):
        current = -1
        for k in range(offsets[e], offsets[e + 1] - 1):
            x = xy[k, 0]
            y = xy[k, 1]
            span = measure[k + 1] - measure[k]
            dx = xy[k + 1, 0] - x
            dy = xy[k + 1, 1] - y
            site = descend(sites, weight, first, neighbour, site, x, y)
            entered = 0.0
            while True:
                hub, left, beyond = _way_out(sites, weight, first, neighbour, site, x, y, dx, dy, entered, rounding)
                if hub != current and ((left - entered) * span > rounding or (beyond < 0 and current < 0)):
                    starts.append(0.0 if current < 0 else measure[k] + entered * span)
                    hubs.append(hub)
                    current = hub
                if beyond < 0:
                    break
                site = beyond
                entered = left
        run_offsets[e + 1] = len(hubs)
    return run_offsets, np.array(starts), np.array(hubs, np.int64)


@inlined
def _way_out(
    sites: Floats,
    weight: Floats,
    first: Ints,
    neighbour: Ints,
    site: int,
    x: float,
    y: float,
    dx: float,
    dy: float,
    entered: float,
    rounding: float,
) -> tuple[int, float, int]:
    """For a segment that has entered a site's cell: its hub there, the fraction at which it leaves, and the next site.

    Along a segment the difference of two power distances is linear, so borders are its zeros.
    """
    own = power(sites, weight, site, x, y)
    hub = site
    left = 1.0
    beyond = -1
    for j in range(first[site], first[site + 1]):
        other = neighbour[j]
        ux = sites[other, 0] - sites[site, 0]
        uy = sites[other, 1] - sites[site, 1]
        lead = power(sites, weight, other, x, y) - own
        gain = 2 * (dx * ux + dy * uy)
        slack = 2 * rounding * (abs(ux) + abs(uy))
        if lead < left * gain and gain > slack:
            left = max(entered, lead / gain)
            beyond = other
        if abs(lead) <= slack and abs(gain) <= slack:  # The road runs along this border, so it is a tie.
            hub = min(hub, other)
    return hub, left, beyond
