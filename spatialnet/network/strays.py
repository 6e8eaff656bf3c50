"""Find vertices that a slip of the mouse or a lost digit has thrown far from their line."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from spatialnet.network.projection import convert, within_degrees
from tessellations.support.arrays import Floats, Ints, lowest_connected, number_points

# A vertex is suspect only if every segment at it is longer than this, in metres.
LEAST_JUMP = 1000.0
# Past this jump, in metres, a stray is removed, because it would spoil the projection of all the rest.
IMPOSSIBLE_JUMP = 100_000.0
# Unless a hub or a customer stands at it, and the jump is at most this.
LONGEST_LINK = 3_000_000.0
# A stray lies so many times farther out than three quarters of the vertices do,
OUTSIDE = 10.0
# or it is the tip of a spike that is so many times longer than its base is wide.
SPIKE = 10.0

_METRES_IN_A_DEGREE = 111_700.0  # At most.
_SAMPLE = 2000  # So many vertices are enough to tell where most of them are.


class Strays(NamedTuple):
    """Stray vertices, a neighbour of each on its line, and the metres between the two (infinite off the Earth)."""

    vertex: Ints
    neighbour: Ints
    jump: Floats


def find_strays(xy: Floats, line: Ints, crs: CRS | None) -> Strays:
    """The stray vertices of lines in ``crs``, which may be missing or wrong."""
    sample = xy[:: len(xy) // _SAMPLE + 1]
    centre = np.median(sample, axis=0)
    if crs is not None and crs.is_geographic and not within_degrees(centre[None]):
        crs = None
    unit = unit_in_metres(crs)

    vertex, before, after = _far_from_neighbours(xy, line, LEAST_JUMP / unit)
    jump = np.minimum(_metres(xy[vertex], xy[before], crs), _metres(xy[vertex], xy[after], crs))
    radius = unit * np.quantile(np.hypot(*(sample - centre).T), 0.75, method="lower")
    from_centre = unit * np.hypot(*(xy[vertex] - centre).T)
    is_far_out = (radius > 0) & (np.minimum(from_centre, jump) > OUTSIDE * radius)
    is_spike = (before != after) & (jump > SPIKE * _metres(xy[before], xy[after], crs))
    stray = (jump > LEAST_JUMP) & (is_far_out | is_spike)
    return Strays(vertex[stray], before[stray], jump[stray])


def without_those_meant(strays: Strays, xy: Floats, line: Ints, crs: CRS | None, places: Floats) -> Strays:
    """The strays, less those at which one of the ``places`` stands, and those on the way there."""
    from scipy.spatial import KDTree

    at = xy[strays.vertex]
    places = places[np.isfinite(places).all(axis=1)]
    # A lost position becomes (0, 0), in the roads and among the customers alike.
    is_possible = (strays.jump <= LONGEST_LINK) & at.any(axis=1)
    if not len(places) or not is_possible.any():
        return strays
    is_at_a_place = np.zeros(len(at), bool)
    nearest = places[KDTree(places).query(at[is_possible])[1]]
    is_at_a_place[is_possible] = _metres(at[is_possible], nearest, crs) <= LEAST_JUMP

    spot = number_points(at)[0]
    neighbour = pd.Index(strays.vertex).get_indexer(strays.vertex + 1)
    follows = np.flatnonzero((neighbour >= 0) & (line[strays.vertex[neighbour]] == line[strays.vertex]))
    follows = follows[is_possible[follows] & is_possible[neighbour[follows]]]
    chain = lowest_connected(len(at), np.column_stack([spot[follows], spot[neighbour[follows]]]))[spot]
    kept = ~np.isin(chain, chain[is_at_a_place])
    return Strays(strays.vertex[kept], strays.neighbour[kept], strays.jump[kept])


def _far_from_neighbours(xy: Floats, line: Ints, least: float) -> tuple[Ints, Ints, Ints]:
    """The vertices at which no line has a short segment, and the two neighbours of each, which at a line's end are
    the same. Repeats of a vertex are passed over."""
    points = np.ascontiguousarray(xy).view(complex).ravel()
    in_line = line[1:] == line[:-1]
    length = np.abs(np.diff(points))
    long = np.flatnonzero(in_line & (length > least))
    if not len(long):
        return long, long, long
    short = np.flatnonzero(in_line & (length > 0) & (length <= least))
    at_long = np.isin(points.real, points.real[np.concatenate([long, long + 1])])  # A quick sieve, by x alone.
    at_short = np.concatenate([short, short + 1])
    vertex = np.flatnonzero(at_long)
    vertex = vertex[~np.isin(points[vertex], points[at_short[at_long[at_short]]])]

    # The nearest long segment on either side is the vertex's own, if it is on its line and ends at its place.
    following = np.searchsorted(long, vertex)
    arriving = long[np.maximum(following - 1, 0)]
    leaving = long[np.minimum(following, len(long) - 1)]
    arrives = (line[arriving] == line[vertex]) & (points[arriving + 1] == points[vertex])
    leaves = (line[leaving] == line[vertex]) & (points[leaving] == points[vertex])
    before = np.where(arrives, arriving, leaving + 1)
    after = np.where(leaves, leaving + 1, arriving)
    found = arrives | leaves
    return vertex[found], before[found], after[found]


def unit_in_metres(crs: CRS | None) -> float:
    if crs is None:
        return 1.0
    return _METRES_IN_A_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def _metres(start: Floats, end: Floats, crs: CRS | None) -> Floats:
    """Distances on the Earth, so that a step across the 180th meridian is short."""
    if crs is None or crs.geodetic_crs is None or not len(start):
        return unit_in_metres(crs) * np.hypot(*(start - end).T)
    earth = crs.geodetic_crs
    degree = np.degrees(earth.axis_info[0].unit_conversion_factor)
    lonlat = np.hstack([convert(points, crs, earth) * degree for points in (start, end)])
    distance = np.array(earth.get_geod().inv(*lonlat.T.tolist())[2])  # type: ignore[union-attr]
    on_earth = np.isfinite(distance) & (np.abs(lonlat) <= 360).all(axis=1)
    return np.where(on_earth, distance, np.inf)
