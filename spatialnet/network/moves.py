"""Points whose move to the nearest road looks wrong: it is long, or it ends where nothing can be connected."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialnet.errors import warn
from spatialnet.network.levels import closed_roads
from spatialnet.network.places import Places
from spatialnet.network.problems import Problems
from spatialnet.network.roads import Roads
from spatialnet.network.segment_index import SegmentIndex
from spatialnet.text import counted, metres
from tessellations.support.arrays import Bools, Ints

# A point that is moved farther than this, in metres, is probably misplaced.
FAR = 250.0
# A point this near a road, in metres, was put on it on purpose.
ON_THE_ROAD = 0.5
# A street is a likely alternative if it is at most so many metres farther than the road that a point moved onto.
STREET_NEARBY = 100.0


class OffStreet(NamedTuple):
    """The positions of points that moved onto a tunnel, bridge or motorway, which of these, and the roads' labels."""

    points: Ints
    kinds: np.ndarray
    roads: pd.Index


class Moves(NamedTuple):
    """What the roads say about points that were moved onto them.

    ``rounding`` is the error of a distance. ``swap_hint`` is `Places.swap_hint`, given the points and a distance.
    """

    off_street: OffStreet
    rounding: float
    swap_hint: Callable[[Bools, float], str]

    @classmethod
    def of(cls, roads: Roads, places: Places) -> "Moves":
        def swap_hint(which: Bools, near: float) -> str:
            return places.swap_hint(which, roads.graph, roads.projection, near)

        return cls(off_street(roads, places), roads.graph.rounding, swap_hint)


def off_street(roads: Roads, places: Places) -> OffStreet:
    """The points that moved onto a tunnel, a bridge or a motorway while an ordinary street was near."""
    graph = roads.graph
    moved = np.flatnonzero((places.distance > ON_THE_ROAD) & np.isfinite(places.distance))
    if not len(moved):
        return OffStreet(moved, np.empty(0, str), roads.attributes.index[:0])
    rows = roads.row_of_line[graph.line_at(places.edge[moved], places.measure[moved])]
    distinct, of_point = np.unique(rows, return_inverse=True)
    kinds = closed_roads(roads.attributes.iloc[distinct])[of_point]
    suspect = kinds != ""
    if suspect.any():
        is_street = closed_roads(roads.attributes)[roads.row_of_line] == ""
        streets = graph.segments[is_street[graph.line[graph.segments[:, 0]]]]
        to_street = SegmentIndex(graph.xy, streets).nearest(places.xy[moved[suspect]])[2] if len(streets) else np.inf
        farther = to_street - places.distance[moved[suspect]]
        suspect[suspect] = (farther > ON_THE_ROAD) & (farther <= STREET_NEARBY)
    return OffStreet(moved[suspect], kinds[suspect], roads.attributes.index[rows[suspect]])


def warn_of_moves(places: Places, moved: OffStreet, allowed: Bools, noun: str) -> None:
    """``allowed`` marks the points within the user's own limit. Those past it have been spoken of already."""
    far = allowed & (places.distance > FAR)
    if far.any():
        warn(
            f"{counted(far.sum(), noun)} moved more than {metres(FAR)} to the nearest road (up to "
            f"{metres(places.distance[far].max())}): {places.named(far)}. That distance is not counted in the "
            "path lengths. Correct the positions, add the missing roads, or lower `max_snap`."
        )
    points, kinds, _ = moved
    points, kinds = points[allowed[points]], kinds[allowed[points]]
    if len(points):
        warn(
            f"{counted(len(points), noun)} moved onto a {' or '.join(np.unique(kinds))} although a street is near: "
            f"{places.named(points)}. Move each nearer to its street, or leave such roads out with `exclude`, as in "
            "tunnel=yes or highway=motorway."
        )


def move_problems(places: Places, moved: OffStreet, input_name: str) -> list[Problems]:
    """The points that are far from any road, and those of `off_street`, where they were given."""
    far = np.flatnonzero((places.distance > FAR) & np.isfinite(places.distance))
    points, _, road_ids = moved
    return [
        Problems("moved_far", input_name, places.xy[far], places.ids[far], places.distance[far]),
        Problems(
            "moved_off_street", input_name, places.xy[points], places.ids[points], places.distance[points], road_ids
        ),
    ]
