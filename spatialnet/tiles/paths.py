"""The shortest paths within an area, and the discs that hold all that could change them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatialnet.network.places import Places
from spatialnet.network.segment_index import feet, fractions_along
from spatialnet.serving.solution import Solution, solve
from spatialnet.tiles.area import TileArea
from spatialnet.tiles.frame import cut_to, meets
from spatialnet.tiles.margins import Discs
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.support.arrays import Bools, Floats, Ints, expand, group_by

# Each hub as it was given and where it meets the road, in the roads' CRS, its weight, and its line and piece of road.
HUB = np.dtype([("given", float, 2), ("site", float, 2), ("weight", float), ("line", np.int64), ("piece", np.int64)])


@dataclass(frozen=True)
class Paths:
    """The ``solution`` for those of ``all_hubs`` that are in the area. Its hubs' labels are their numbers among all."""

    area: TileArea
    all_hubs: np.ndarray
    solution: Solution

    @classmethod
    def of(cls, area: TileArea, all_hubs: np.ndarray, rule: str) -> "Paths":
        hubs = _on_their_lines(area, all_hubs)
        weights = all_hubs["weight"][hubs.ids]
        return cls(area, all_hubs, solve(area.bare_roads, hubs, rule if len(weights) else "network", weights))

    def hub_numbers(self, hub: Ints) -> Ints:
        """From the area's numbers of hubs to the country's. -1 stays."""
        return np.append(self.solution.hubs.ids, -1).astype(np.int64)[hub]

    def needs(self, asked: Bools) -> Discs:
        """What it takes to be sure of the hub and the path of each piece that is asked for."""
        pieces = self.solution.pieces
        is_reached = pieces.branch >= 0
        branches = np.flatnonzero(np.bincount(pieces.branch[asked & is_reached]))
        # Road on a piece without any hub is unreachable, whatever else there is.
        lost = np.unique(pieces.stretch[asked & ~is_reached & np.isin(self.area.piece[pieces.line], self._served)])
        if self.solution.rule == "network":
            return Discs.together(self.around_branches(branches), self._until_reached(lost))

        passed = sum(pieces.loads(asked.astype(float))) > 0
        stretches = np.union1d(lost, np.flatnonzero(np.bincount(pieces.stretch[passed])))
        owner = self._owners(stretches)
        is_lost = np.isin(stretches, lost)
        line = pieces.line[np.searchsorted(pieces.stretch, stretches)]
        has_a_way = is_lost & (self.area.piece[line] == self.all_hubs["piece"][self.hub_numbers(owner)])
        rivals = self._around_rivals(stretches, owner)
        return Discs.together(self.around_branches(branches), rivals, self._until_reached(stretches[has_a_way]))

    def around_branches(self, branches: Ints) -> Discs:
        """For each branch, the disc that holds every better path to any point of it."""
        solution = self.solution
        forest = solution.forest
        length = forest.length[branches]
        edge, measure = solution.stretches.place_along(forest.half_edge[branches], length)
        tip = solution.roads.graph.points(edge, np.maximum(measure, 0))
        hub = forest.hub[branches]
        path = forest.start[branches] + length
        if solution.rule == "network":  # Another hub's path may be longer by its head start.
            return Discs(self.area.in_frame(tip), path + self._most_weight - solution.weights[hub])
        # A path from the same hub lies in an ellipse, whose longer axis is the path's length.
        return Discs(self.area.in_frame((tip + solution.sites[hub]) / 2), path / 2)

    @cached_property
    def _served(self) -> Ints:
        return np.unique(self.all_hubs["piece"])

    @cached_property
    def _most_weight(self) -> float:
        return float(self.all_hubs["weight"].max())

    def _middles(self, stretch: Ints) -> Floats:
        stretches = self.solution.stretches
        return self.solution.roads.graph.points(
            stretches.edge[stretch], (stretches.start[stretch] + stretches.end[stretch]) / 2
        )

    def _until_reached(self, stretches: Ints) -> Discs:
        return Discs(self.area.in_frame(self._middles(stretches)), np.full(len(stretches), np.inf))

    def _owners(self, stretches: Ints) -> Ints:
        """The hub whose Euclidean zone holds each stretch, whether it reaches that or not."""
        solution = self.solution
        diagram = PowerDiagram(solution.sites, solution.roads.graph.bounds, solution.weights)
        return diagram.nearest(self._middles(stretches))

    def _around_rivals(self, stretch: Ints, owner: Ints) -> Discs:
        """For each stretch, the disc that holds every hub that could take some of it into its own Euclidean zone."""
        solution = self.solution
        middle = self._middles(stretch)
        length = solution.stretches.end[stretch] - solution.stretches.start[stretch]
        by_weight = np.sqrt(self._most_weight**2 - solution.weights[owner] ** 2)
        return Discs(self.area.in_frame(middle), np.hypot(*(middle - solution.sites[owner]).T) + length + by_weight)


def _on_their_lines(area: TileArea, all_hubs: np.ndarray) -> Places:
    """The hubs whose site is in the area. Each goes to the line that the second pass found, so all tiles agree."""
    graph = area.bare_roads.graph
    sites = cut_to(np.tile(area.country.frame.of(all_hubs["site"]), 2), area.country.extent)
    number = np.flatnonzero(meets(sites, area.box))
    line = area.positions_of(all_hubs["line"][number])
    offsets, members = group_by(graph.line[graph.segments[:, 0]], len(area.lines.number))
    segments = np.append(np.diff(offsets), 0)[line]
    number = number[segments > 0]
    hub, rank = expand(segments[segments > 0])
    candidate = members[offsets[line[segments > 0]][hub] + rank]

    hubs = all_hubs[number]
    site = area.projection.to_plane(np.ascontiguousarray(hubs["site"]))[hub]
    gap = np.hypot(*(feet(graph.xy, graph.segments[candidate], site) - site).T)
    order = np.lexsort((gap, hub))
    segment = candidate[order[np.flatnonzero(np.diff(hub[order], prepend=-1))]]
    xy = area.projection.to_plane(np.ascontiguousarray(hubs["given"]))
    edge, measure = graph.place_on(segment, fractions_along(graph.xy, graph.segments[segment], xy))
    return Places(pd.DataFrame(index=number), hubs["given"], None, xy, edge, measure, np.zeros(len(number)))
