"""`TileArea`: the roads that a tile has read, joined just as one run joins them."""

from functools import cached_property

import numpy as np
import pandas as pd

from spatialnet.network.building import join_lines
from spatialnet.network.problems import Problems
from spatialnet.network.projection import Projection
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.tiles.country import Country
from spatialnet.tiles.frame import box_around, holds, meets, within
from tessellations.support.arrays import Bools, Floats, Ints


class TileArea:
    """The lines that meet a ``box`` around a ``core``. Those that belong to the core are its own.

    Lines are numbered from 0 within the area. Near the box's sides some of their neighbours are missing, so whatever is
    found there may be wrong.
    """

    def __init__(self, country: Country, core: Floats, box: Floats) -> None:
        self.country = country
        self.core = core
        self.box = box
        self.lines = country.store.lines_in(box)

    @cached_property
    def is_own(self) -> Bools:
        boxes = self.lines.boxes
        return holds(self.core, (boxes[:, :2] + boxes[:, 2:]) / 2)

    @cached_property
    def projection(self) -> Projection:
        return self.country.projection or Projection.around(self.lines.vertices.xy, self.country.frame.crs)

    @cached_property
    def joined(self) -> tuple[RoadGraph | None, list[Problems]]:
        """The graph of all lines, and its problems, whose labels are the lines' numbers."""
        vertices = self.lines.vertices
        if not len(vertices.xy):
            return None, []
        vertices = vertices._replace(xy=self.projection.to_plane(vertices.xy))
        return join_lines(vertices, self.lines.layering, self.country.joining, pd.Index)

    @cached_property
    def piece(self) -> Ints:
        """Each line's connected piece of the whole country."""
        return self.country.pieces_of(self.lines.number)

    @cached_property
    def graph(self) -> RoadGraph | None:
        """The roads that count, if there are any."""
        graph = self.joined[0]
        if graph is None or not self.country.joining.largest_component:
            return graph
        kept = self.piece[graph.line[graph.offsets[:-1]]] == 0
        if kept.all():
            return graph
        return graph.rechained(kept) if kept.any() else None

    @cached_property
    def bare_roads(self) -> Roads:
        """The roads without the user's columns, which take long to read."""
        return self._roads_with(pd.DataFrame(index=self.lines.row))

    @cached_property
    def roads(self) -> Roads:
        return self._roads_with(self.country.store.attributes_in(self.box))

    def positions_of(self, numbers: Ints) -> Ints:
        """Where the lines with these numbers in the country are in the area, or -1."""
        found = np.searchsorted(self.lines.number, numbers)
        return np.where(np.append(self.lines.number, -1)[found] == numbers, found, -1)

    def in_frame(self, xy: Floats) -> Floats:
        """The frame's coordinates of points of the plane."""
        return self.country.frame.of(self.projection.from_plane(xy))

    def with_whole_segments(self, box: Floats) -> Floats:
        """A box, widened to hold all the segments that meet it."""
        boxes = self.lines.boxes
        sticks_out = meets(boxes, box) & ~within(boxes, box)
        xy, _, line = self.lines.vertices.where(sticks_out[self.lines.vertices.line])
        xy = self.country.frame.of(xy)
        first = np.flatnonzero(line[1:] == line[:-1])
        segments = np.hstack([np.minimum(xy[first], xy[first + 1]), np.maximum(xy[first], xy[first + 1])])
        return box_around(np.vstack([box, segments[meets(segments, box)]]))

    def _roads_with(self, attributes: pd.DataFrame) -> Roads:
        assert self.graph is not None
        return Roads(self.graph, self.projection, attributes, np.arange(len(self.lines.row)))
