"""`Sketch`: the roads and zones that the map of an analysis may draw, from one run or from tiles."""

from typing import NamedTuple

import numpy as np

from spatialnet.serving.customers import Connections
from spatialnet.serving.pieces import Pieces
from spatialnet.serving.solution import Solution
from tessellations.support.arrays import Bools, Floats, Geometries, Ints


class LoadedRoads(NamedTuple):
    """The ``roads`` that carry customers, with their ``loads``."""

    roads: Geometries
    loads: Ints


class Sketch(NamedTuple):
    """All is in the plane. Each of the ``roads`` has its hub, and the path length at its start."""

    bounds: Floats
    roads: Geometries
    road_hub: Ints
    road_start: Floats
    unreachable: Geometries
    loaded: LoadedRoads | None
    is_sample: bool = False

    @classmethod
    def of(cls, solution: Solution, customers: Connections | None) -> "Sketch":
        forest = solution.forest
        pieces = solution.pieces
        loaded = None
        if customers is not None:
            load = np.add(*customers.loads())
            loaded = LoadedRoads(_lines(customers.pieces, load > 0), load[load > 0])
        return cls(
            bounds=solution.roads.graph.bounds,
            roads=pieces.branch_lines()[forest.served],
            road_hub=forest.hub[forest.served],
            road_start=forest.start[forest.served],
            unreachable=_lines(pieces, pieces.branch < 0),
            loaded=loaded,
        )


def _lines(pieces: Pieces, chosen: Bools) -> Geometries:
    return pieces.graph.lines(pieces.edge[chosen], pieces.near[chosen], pieces.far[chosen])
