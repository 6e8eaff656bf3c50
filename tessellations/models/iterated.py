"""Tessellations made of two others, such as main roads with side streets."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from tessellations.geometry.mosaic import Mosaic, frame_for, mosaic_of
from tessellations.geometry.planar import Graph, cut_at_crossings, keeping, lines_of, midpoints, near, together
from tessellations.geometry.windows import Box
from tessellations.models.characteristics import Characteristics
from tessellations.models.directions import Directions
from tessellations.models.layers import Layers, View
from tessellations.models.plane import Plane, Viewpoint, ever_more_cells, keys_of
from tessellations.models.stationary import TessellationModel, check_model, check_room, edges_in, plane_of
from tessellations.support import checks
from tessellations.support.arrays import Floats, Geometries, Ints, expand, group_by
from tessellations.support.streams import new_seed

__all__ = ["Nested", "Superposed"]

# An inner sample reaches beyond its cell by this share, so that no edge ends just on the cell's side.
PATCH_MARGIN = 0.005


class _Iterated(TessellationModel):
    """What follows from the two layers alone."""

    @property
    @abstractmethod
    def _layers(self) -> Layers: ...

    @property
    def characteristics(self) -> Characteristics:
        """The model's exact mean intensities."""
        return self._layers.characteristics

    @property
    def _directions(self) -> Directions:
        return self._layers.directions

    def _typical_cells(self, n: int, rng: np.random.Generator) -> Geometries:
        return self._layers.typical_cells(n, rng)

    def _zero_cells(self, n: int, rng: np.random.Generator) -> Geometries:
        return self._layers.zero_cells(n, rng)


@dataclass(frozen=True)
class Nested(_Iterated):
    """A tessellation whose cells are divided again, such as main roads with side streets.

    Parameters
    ----------
    outer : TessellationModel
        The model whose cells are divided.
    inner : TessellationModel
        The model that divides them, with an independent sample for each cell.
    probability : float
        The chance that a cell is divided.

    Raises
    ------
    ValueError
        If either is no model with convex cells, or the probability is not from 0 to 1.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.Nested(ts.PoissonLine(1), ts.PoissonVoronoi(4), probability=0.5).length_intensity
    3.0
    """

    outer: TessellationModel
    inner: TessellationModel
    probability: float = 1.0

    def __post_init__(self) -> None:
        check_model("outer", self.outer)
        check_model("inner", self.inner)
        checks.number("probability", self.probability, zero=True, most=1)

    @property
    def _layers(self) -> Layers:
        return Layers(self.outer, self.inner, self.probability, nested=True)

    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        frame = frame_for(box)
        outer = mosaic_of(edges_in(self.outer, frame, rng), frame)
        divided = np.flatnonzero(rng.random(len(outer.cells)) < self.probability)
        low, high = shapely.bounds(outer.cells[divided]).reshape(-1, 2, 2).transpose(1, 0, 2)
        margin = PATCH_MARGIN * (high - low)
        return _nested(outer, divided, self.inner._patches(np.stack([low - margin, high + margin], axis=1), rng))  # noqa: SLF001

    def _plane(self, viewpoint: Viewpoint, rng: np.random.Generator) -> Plane:
        return partial(self._edges_around, self._layers.view(viewpoint, rng), new_seed(rng))

    def _edges_around(self, view: View, seed: int, box: Box) -> Graph:
        """Each outer cell has its own inner plane, which starts from the cell's point nearest to the origin."""
        check_room(self, box)
        frame = frame_for(box)
        spacing = 1 / self.outer.length_intensity
        outer, _, is_near = next(ever_more_cells(view.first, frame, spacing))
        cells = outer.cells[is_near]
        keys = keys_of(shapely.get_coordinates(shapely.centroid(cells)), spacing)
        anchors = shapely.get_coordinates(shapely.shortest_line(cells, shapely.Point(0, 0)))[::2]
        is_viewed = shapely.contains_xy(cells, *view.beside) & view.on_second
        divided = []
        inner = []
        for k, cell in enumerate(np.flatnonzero(is_near)):
            rng = np.random.default_rng([seed, keys[k]])
            if is_viewed[k] or rng.random() < self.probability:
                plane = view.second if is_viewed[k] else plane_of(self.inner, Viewpoint.ANYWHERE, rng)
                divided.append(cell)
                inner.append(_part_for(cells[k], frame, plane, np.zeros(2) if is_viewed[k] else anchors[k]))
        return _nested(outer, np.array(divided, np.int64), inner)


@dataclass(frozen=True)
class Superposed(_Iterated):
    """Independent samples of two models, laid over each other.

    Parameters
    ----------
    first : TessellationModel
        One model.
    second : TessellationModel
        The other model.

    Raises
    ------
    ValueError
        If either is no model with convex cells.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.Superposed(ts.PoissonLine(1), ts.PoissonVoronoi(4)).length_intensity
    5.0
    """

    first: TessellationModel
    second: TessellationModel

    def __post_init__(self) -> None:
        check_model("first", self.first)
        check_model("second", self.second)

    @property
    def _layers(self) -> Layers:
        return Layers(self.first, self.second, 1.0, nested=False)

    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        return _superposed(partial(edges_in, self.first, rng=rng), partial(edges_in, self.second, rng=rng), box)

    def _plane(self, viewpoint: Viewpoint, rng: np.random.Generator) -> Plane:
        view = self._layers.view(viewpoint, rng)
        return partial(_superposed, view.first, view.second)


def _part_for(cell: shapely.Polygon, frame: Box, plane: Plane, anchor: Floats) -> Graph:
    """The edges that a cell needs within a frame, from a plane whose origin is moved to the anchor."""
    low, high = np.reshape(cell.bounds, (2, 2))
    part = frame_for(Box(np.maximum(low, frame.low) - anchor, np.minimum(high, frame.high) - anchor))
    xy, edges = plane(part)
    return Graph(xy + anchor, edges)


def _nested(outer: Mosaic, divided: Ints, inner: list[Graph]) -> Graph:
    """The outer edges, and the part of each inner graph that lies in its cell."""
    graph, cells, sides = outer
    both = together([graph, *inner])
    owner = np.repeat(divided, [len(part.edges) for part in inner])
    start, end = (both.xy.take(ends, axis=0) for ends in both.edges[len(graph.edges) :].T)
    bounds = shapely.bounds(cells).take(owner, axis=0)
    passes = (np.maximum(start, end) < bounds[:, :2]) | (np.minimum(start, end) > bounds[:, 2:])
    is_near = ~(passes[:, 0] | passes[:, 1])
    both = keeping(both, np.append(np.ones(len(graph.edges), bool), is_near))
    owner = owner[is_near]

    # An inner edge is tried against the sides of its own cell only.
    offsets, half_edges = group_by(sides.ravel() + 1, len(cells) + 1)
    edge, rank = expand(np.diff(offsets)[owner + 1])
    pairs = np.column_stack([half_edges[offsets[owner[edge] + 1] + rank] // 2, len(graph.edges) + edge])
    pieces, parent = cut_at_crossings(both, pairs)
    keep = parent < len(graph.edges)
    keep[~keep] = shapely.contains_xy(cells[owner[parent[~keep] - len(graph.edges)]], *midpoints(pieces)[~keep].T)
    return keeping(pieces, keep)


def _superposed(first_plane: Plane, second_plane: Plane, box: Box) -> Graph:
    first = near(first_plane(box), box)
    second = near(second_plane(box), box)
    pairs = shapely.STRtree(lines_of(second)).query(lines_of(first)).T + np.array([0, len(first.edges)])
    return cut_at_crossings(together([first, second]), np.ascontiguousarray(pairs))[0]
