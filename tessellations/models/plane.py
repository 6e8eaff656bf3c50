"""One realisation of a tessellation in the whole plane, of which only the part that is asked for is simulated."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import shapely

from tessellations.geometry.mosaic import Mosaic, frame_for, mosaic_of
from tessellations.geometry.planar import OUTSIDE, Graph, distances_from_origin
from tessellations.geometry.windows import Box, polygon_of, widened
from tessellations.support.arrays import MIX, Bools, Floats, Ints

Plane = Callable[[Box], Graph]
"""Gives a graph that is the realisation in a box and a little beyond, and anything farther out. All calls agree."""

# Lengths here are in spacings, 1/γ. The cells that meet a box seldom reach farther than the first margin.
FIRST_MARGIN = 8.0
GROWTH = 1.6
# Nothing but what passes through the origin comes so near to it, and rounding errors are far smaller.
EPSILON = 1e-9
# Places are told apart on a grid of so many steps in a spacing.
KEY_STEPS = 2**16


class Viewpoint(IntEnum):
    """What the origin is. The value is the number of lines through it."""

    ANYWHERE = 0
    EDGE = 1
    VERTEX = 2


class Cells(NamedTuple):
    """The ``mosaic`` in a frame. A cell is ``whole`` if it does not touch the frame, and ``near`` if it meets a box."""

    mosaic: Mosaic
    whole: Bools
    near: Bools


def around_origin(half_side: float) -> Box:
    return Box([-half_side, -half_side], [half_side, half_side])


def ever_more_cells(plane: Plane, box: Box, spacing: float) -> Iterator[Cells]:
    """The cells in ever wider frames around a box, from the first in which all that meet the box are whole."""
    margin = FIRST_MARGIN * spacing
    area = polygon_of(box)
    shapely.prepare(area)
    while True:
        frame = frame_for(widened(box, margin))
        mosaic = mosaic_of(plane(frame), frame)
        whole = np.ones(len(mosaic.cells), bool)
        whole[mosaic.sides[(mosaic.sides == OUTSIDE).any(axis=1)].max(axis=1)] = False
        near = shapely.intersects(area, mosaic.cells)
        if whole[near].all():
            yield Cells(mosaic, whole, near)
        margin *= GROWTH


def cells_at_origin(plane: Plane, spacing: float) -> np.ndarray:
    """The cells that hold or touch the origin, with their true corners only."""
    mosaic, _, near = next(ever_more_cells(plane, around_origin(EPSILON * spacing), spacing))
    return np.array([_without_straight_corners(cell, spacing) for cell in mosaic.cells[near]])


def _without_straight_corners(cell: shapely.Polygon, spacing: float) -> shapely.Polygon:
    """Where an edge ends on the side of a cell, the cell's outline has a point that is no corner."""
    ring = shapely.get_coordinates(cell)[:-1]
    before = ring - np.roll(ring, 1, axis=0)
    after = np.roll(before, -1, axis=0)
    bulge = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]) / np.hypot(*(before + after).T)
    is_corner = bulge > EPSILON * spacing
    return shapely.Polygon(ring[is_corner]) if is_corner.sum() > 2 else cell


def lowest_corner(cell: shapely.Polygon, up: Floats) -> Floats:
    corners = shapely.get_coordinates(cell)
    return corners[np.argmin(corners @ up)]


def direction_at_origin(plane: Plane, spacing: float) -> Floats:
    """A unit vector along the edge through the origin."""
    graph = plane(around_origin(EPSILON * spacing))
    start, end = graph.xy[graph.edges[distances_from_origin(graph).argmin()]]
    return (end - start) / np.hypot(*(end - start))


def keys_of(xy: Floats, spacing: float) -> Ints:
    """A number for each place, from which to draw marks that stay the same when more of the plane is simulated.

    Rounding errors change it about once in 10¹⁰ places.
    """
    steps = np.round(xy * (KEY_STEPS / spacing)).astype(np.int64)
    return (steps[:, 0] * MIX + steps[:, 1]) & np.iinfo(np.int64).max
