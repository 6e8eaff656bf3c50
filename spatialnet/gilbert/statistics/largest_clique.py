"""The most devices that are all linked to each other."""

import numpy as np

from spatialnet.errors import InputError
from spatialnet.gilbert.devices import Devices, joined
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_SEARCH, BY_TRIANGLES, Rule
from spatialnet.gilbert.statistic import Statistic
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import as_value, compiled, inlined

MOST_THRESHOLD = 100


class Definition(Statistic):
    most_attached = 5

    def value(self, graph: GilbertGraph) -> int:
        import networkx as nx

        return max(map(len, nx.find_cliques(graph.to_networkx())), default=0)

    def rule(self, threshold: int) -> Rule:
        return Rule(
            BY_TRIANGLES if threshold == 2 else BY_SEARCH,
            search=as_value(_neighbours_hold_a_clique),
            level=threshold,
            least_degree=threshold,
            least_size=threshold + 1,
            needs_triangle=threshold >= 2,
        )

    def least_points(self, threshold: int) -> int:
        return threshold + 1

    def planted_degree(self, threshold: int) -> int:
        return threshold

    def check(self, threshold: int) -> None:
        if threshold > MOST_THRESHOLD:
            raise InputError(f"The threshold of a clique is limited to {MOST_THRESHOLD}.")


@compiled
def _neighbours_hold_a_clique(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    """Look for one of ``level`` points. A branch with too few colours is cut: a clique needs one for each."""
    if level < 2:
        return 1
    xy = devices.xy
    options = np.empty((level, 2, degree), np.int64)
    left = np.empty(level, np.int64)
    depth = 0
    fresh = True
    for k in range(degree):
        options[0, 0, k] = devices.scratch.near[k]
    left[0] = degree
    while depth >= 0:
        points = options[depth, 0]
        colours = options[depth, 1]
        if fresh:
            _colour(space, xy, points, colours, left[depth])
        fresh = left[depth] > 0 and depth + colours[left[depth] - 1] >= level
        if not fresh:
            depth -= 1
            continue
        if depth + 1 == level:
            return 1
        left[depth] -= 1
        left[depth + 1] = 0
        for k in range(left[depth]):
            if joined(space, xy, points[k], points[left[depth]]):
                options[depth + 1, 0, left[depth + 1]] = points[k]
                left[depth + 1] += 1
        depth += 1
    return 0


@inlined
def _colour(space: Space, xy: Floats, points: Ints, colours: Ints, n: int) -> None:
    """Colour the first n points greedily, so that linked ones differ, and sort them by colour."""
    done = 0
    colour = 0
    while done < n:
        start = done
        colour += 1
        for k in range(start, n):
            other = start
            while other < done and not joined(space, xy, points[k], points[other]):
                other += 1
            if other == done:
                points[done], points[k] = points[k], points[done]
                colours[done] = colour
                done += 1
