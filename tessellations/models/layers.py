"""The mean values, Palm versions and typical cells of a tessellation of two layers, from those of the layers.

A typical point of the edges lies on either layer, with that layer's share of the length, and sees the other layer as
any point does. A typical vertex belongs to either layer, or is a place where both meet. There each layer is seen from
a typical point of its edges, weighted by the sine of the angle between the two edges.
"""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
import shapely

from tessellations.models.characteristics import Characteristics
from tessellations.models.directions import Directions, unit_vectors
from tessellations.models.plane import EPSILON, Plane, Viewpoint, cells_at_origin, direction_at_origin, lowest_corner
from tessellations.models.stationary import TessellationModel, directions_of, plane_of
from tessellations.support.arrays import Floats, Geometries

# What a crossing adds to length, vertices, edges and cells. Nested edges end on an outer edge from both of its sides.
CROSSING = np.array([0, 1, 2, 1])
TWO_TS = np.array([0, 2, 3, 1])
# Where a typical point is, or the lowest corner of a typical cell.
ON_FIRST, ON_SECOND, ON_BOTH, UNDIVIDED = range(4)


class View(NamedTuple):
    """Both layers as the origin sees them. If it is ``on_second``, that layer goes on to the point ``beside`` it."""

    first: Plane
    second: Plane
    on_second: bool
    beside: Floats


@dataclass(frozen=True)
class Layers:
    """The second layer is present in a cell of the first with this ``probability``."""

    first: TessellationModel
    second: TessellationModel
    probability: float
    nested: bool

    @property
    def crossings(self) -> float:
        """Those of the two models' edges in a unit of area."""
        sine = directions_of(self.first).mean_sine(directions_of(self.second))
        return self.first.length_intensity * self.second.length_intensity * sine

    @property
    def characteristics(self) -> Characteristics:
        added = np.array(astuple(self.second.characteristics)) + self.crossings * (TWO_TS if self.nested else CROSSING)
        return Characteristics(*(astuple(self.first.characteristics) + self.probability * added).tolist())

    @property
    def directions(self) -> Directions:
        share = self.probability * self.second.length_intensity / self.characteristics.length_intensity
        return directions_of(self.first).mixed_with(directions_of(self.second), share)

    def view(self, viewpoint: Viewpoint, rng: np.random.Generator) -> View:
        where = ON_FIRST if viewpoint == Viewpoint.ANYWHERE else _choose(self._points_by_layer(viewpoint), 1, rng)[0]
        if where == ON_BOTH:
            first, second, _, along_second = self._meeting(rng)
            return View(first, second, True, rng.choice([-1, 1]) * EPSILON * self._spacing * along_second)
        first = plane_of(self.first, viewpoint if where == ON_FIRST else Viewpoint.ANYWHERE, rng)
        second = plane_of(self.second, viewpoint if where == ON_SECOND else Viewpoint.ANYWHERE, rng)
        return View(first, second, where == ON_SECOND, np.zeros(2))

    def zero_cells(self, n: int, rng: np.random.Generator) -> Geometries:
        cells = self.first.zero_cell(rng, n=n)
        divided = rng.random(n) < self.probability
        cells[divided] = shapely.intersection(cells[divided], self.second.zero_cell(rng, n=divided.sum()))
        return cells

    def typical_cells(self, n: int, rng: np.random.Generator) -> Geometries:
        """A cell is the common part of a cell of each layer, whether they are nested or superposed.

        Its lowest corner is that of one of those two, which lies in a zero cell of the other layer; or a crossing.
        """
        first_cells = self.first.characteristics.cell_intensity
        divided = np.array([first_cells, self.second.characteristics.cell_intensity, self.crossings])
        where = _choose(np.append(self.probability * divided, (1 - self.probability) * first_cells), n, rng)
        counts = np.bincount(where, minlength=UNDIVIDED + 1)
        cells = np.empty(n, object)
        for layer, own, other in ((ON_FIRST, self.first, self.second), (ON_SECOND, self.second, self.first)):
            standing = _standing_cells(own, counts[layer], rng)
            cells[where == layer] = shapely.intersection(standing, other.zero_cell(rng, n=counts[layer]))
        cells[where == ON_BOTH] = [self._cell_above_a_crossing(rng) for _ in range(counts[ON_BOTH])]
        cells[where == UNDIVIDED] = _standing_cells(self.first, counts[UNDIVIDED], rng)
        return cells

    @property
    def _spacing(self) -> float:
        return 1 / (self.first.length_intensity + self.second.length_intensity)

    def _points_by_layer(self, viewpoint: Viewpoint) -> Floats:
        """The length, or the vertices, that each layer has in a unit of area; and the vertices of both."""
        first = self.first.characteristics
        second = self.second.characteristics
        if viewpoint == Viewpoint.EDGE:
            return np.array([first.length_intensity, self.probability * second.length_intensity])
        on_both = self.crossings * (2 if self.nested else 1)
        return np.array(
            [first.vertex_intensity, self.probability * second.vertex_intensity, self.probability * on_both]
        )

    def _meeting(self, rng: np.random.Generator) -> tuple[Plane, Plane, Floats, Floats]:
        """Both layers around a typical crossing, and the directions of their edges there."""
        while True:
            first = plane_of(self.first, Viewpoint.EDGE, rng)
            second = plane_of(self.second, Viewpoint.EDGE, rng)
            u = direction_at_origin(first, self._spacing)
            v = direction_at_origin(second, self._spacing)
            if rng.random() < abs(u[0] * v[1] - u[1] * v[0]):
                return first, second, u, v

    def _cell_above_a_crossing(self, rng: np.random.Generator) -> shapely.Polygon:
        first, second, u, v = self._meeting(rng)
        up = _any_direction(rng)
        inside = EPSILON * self._spacing * (np.sign(u @ up) * u + np.sign(v @ up) * v)
        parts = []
        for model, plane in ((self.first, first), (self.second, second)):
            beside = cells_at_origin(plane, 1 / model.length_intensity)
            parts.append(beside[shapely.distance(beside, shapely.Point(inside)).argmin()])
        return shapely.intersection(*parts)


def _standing_cells(model: TessellationModel, n: int, rng: np.random.Generator) -> Geometries:
    """Typical cells, each with its lowest corner at the origin."""
    cells = model.typical_cell(rng, n=n)
    lowest = np.array([lowest_corner(cell, _any_direction(rng)) for cell in cells]).reshape(n, 2)
    corners, cell = shapely.get_coordinates(cells, return_index=True)
    return shapely.set_coordinates(cells, corners - lowest[cell])


def _any_direction(rng: np.random.Generator) -> Floats:
    """Which way is up does not matter to the law of the cells. A random way is at right angles to no edge."""
    return unit_vectors(2 * np.pi * rng.random(1))[0]


def _choose(weights: Floats, n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(len(weights), n, p=weights / weights.sum())
