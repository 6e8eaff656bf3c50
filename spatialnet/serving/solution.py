"""`Solution`: which hub serves which road, as the arrays that the library itself works with."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from spatialnet.network.places import Places
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.serving import zone_polygons
from spatialnet.serving.borders import zone_runs
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.path_trees import Forest, assigned, nearest_by_road
from spatialnet.serving.pieces import Pieces
from spatialnet.serving.stretches import Stretches, cut_edges, find_interval
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.support.arrays import Floats, Geometries, Ints, group_by


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """The ``hubs`` stand at ``sites`` of the plane, and their trees are a ``forest`` on the ``stretches``.

    The zones' polygons are cut to the ``area``, or else to that around the roads.
    """

    roads: Roads
    rule: str
    hubs: Places
    sites: Floats
    weights: Floats
    stretches: Stretches
    forest: Forest
    area: shapely.Geometry | None = None

    @property
    def n_hubs(self) -> int:
        return len(self.sites)

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces.of(self.roads.graph, self.stretches, self.forest)

    @cached_property
    def polygons(self) -> Geometries:
        area = zone_polygons.area_around(self.roads.graph.xy) if self.area is None else self.area
        if self.rule == "network":
            return zone_polygons.road_zones(self.pieces, self.n_hubs, area)
        return zone_polygons.straight_line_zones(self.sites, self.weights, area)

    @cached_property
    def lengths(self) -> LengthDistribution:
        return self._lengths_of(self.forest.served)

    @cached_property
    def lengths_by_hub(self) -> list[LengthDistribution | None]:
        """It is None for a hub that serves no road."""
        served = np.flatnonzero(self.forest.served)
        offsets, members = group_by(self.forest.hub[served], self.n_hubs)
        groups = np.split(served[members], offsets[1:-1])
        return [self._lengths_of(branches) if len(branches) else None for branches in groups]

    def _lengths_of(self, branches: np.ndarray) -> LengthDistribution:
        start = self.forest.start[branches]
        return LengthDistribution.from_pieces(start, start + self.forest.length[branches])


def solve(
    roads: Roads, hubs: Places, rule: str, weights: Floats, area: shapely.Geometry | None = None
) -> tuple[Solution, Ints]:
    """`serve` without its checks and warnings. Also return each hub's node, which hubs on one spot share."""
    graph = roads.graph
    stretches, node = cut_edges(graph.n_nodes, graph.nodes, graph.length, hubs.edge, hubs.measure, graph.rounding)
    _, first, spot = np.unique(node, return_index=True, return_inverse=True)
    sites = graph.points(hubs.edge, hubs.measure)[first[spot]]
    if rule == "network":
        forest = nearest_by_road(stretches, node, weights.max(initial=0) - weights, graph.rounding)
    else:
        stretches, forest = _in_straight_lines(graph, hubs, PowerDiagram(sites, graph.bounds, weights))
    solution = Solution(
        roads=roads, rule=rule, hubs=hubs, sites=sites, weights=weights, stretches=stretches, forest=forest, area=area
    )
    return solution, node


def solve_at(roads: Roads, edge: Ints, measure: Floats, rule: str = "network") -> Solution:
    """`solve` for hubs that are given by their places on the edges."""
    return solve(roads, Places.on_roads(roads.graph, edge, measure), rule, np.zeros(len(edge)))[0]


def _in_straight_lines(graph: RoadGraph, hubs: Places, diagram: PowerDiagram) -> tuple[Stretches, Forest]:
    offsets, starts, run_hub = zone_runs(graph, diagram)
    borders = np.flatnonzero(starts)
    edge: Ints = np.concatenate([hubs.edge, np.searchsorted(offsets, borders, side="right") - 1])
    measure: Floats = np.concatenate([hubs.measure, starts[borders]])
    stretches, node = cut_edges(graph.n_nodes, graph.nodes, graph.length, edge, measure, graph.rounding)
    owner = run_hub[find_interval(offsets, starts, stretches.edge, (stretches.start + stretches.end) / 2)]
    if graph.component.any():
        owner[graph.component[stretches.edge] != graph.component[hubs.edge][owner]] = len(hubs.edge)
    return stretches, assigned(stretches, node[: len(hubs.edge)], owner, graph.rounding)
