"""Keep long segments on the line that was drawn.

A segment that is straight in degrees is a curve in any plane that is true to scale. Over 100 km, the chord between
its ends passes some 200 m beside it, and so misses the hubs and the roads that were drawn on it.
"""

import numpy as np
from pyproj import CRS

from spatialnet.errors import InputError
from spatialnet.limits import check_size
from spatialnet.network.linework import Vertices
from spatialnet.network.projection import Projection, SpreadError, is_local_grid
from spatialnet.network.strays import unit_in_metres
from tessellations.support.arrays import expand

# A longer segment, in metres, gets a vertex about every step. The curve then stays within a centimetre of its chords.
LONGEST_SEGMENT = 1000.0
STEP = 500.0
# The first is this share of a step from the start. It is irrational, so that no new vertex falls where lines cross.
FIRST_SHARE = (5**0.5 - 1) / 2


def densified(vertices: Vertices, crs: CRS | None, *, z_is_node_id: bool) -> Vertices:
    """The vertices with more along the long segments, if the lines will be projected."""
    if crs is None or is_local_grid(crs):
        return vertices
    xy, z, line = vertices
    steps = np.diff(xy, axis=0)
    unit = unit_in_metres(crs)
    first = np.flatnonzero((np.hypot(*steps.T) > LONGEST_SEGMENT / unit) & (line[1:] == line[:-1]))
    if not len(first):
        return vertices
    try:
        projection = Projection.around(xy[np.append(first, first + 1)], crs)
    except SpreadError:
        projection = Projection.for_drawing(xy[first], crs)
    except InputError:  # The coordinates do not fit the CRS, which is said when all are projected.
        return vertices
    if projection.is_identity:
        return vertices

    # Each is divided from its western end, so that two drawings of one segment get the same vertices.
    steps = steps[first]
    if projection.seam is not None:
        steps[:, 0] -= 2 * projection.seam * np.round(steps[:, 0] / (2 * projection.seam))
    is_backward = (steps[:, 0] < 0) | ((steps[:, 0] == 0) & (steps[:, 1] < 0))
    length = unit * np.hypot(*steps.T)
    counts = np.where(length > LONGEST_SEGMENT, np.ceil(length / STEP), 0).astype(np.int64)
    check_size(len(xy) + int(counts.sum()), "road segments")
    segment, rank = expand(counts)
    backward = is_backward[segment]
    share = (np.where(backward, counts[segment] - 1 - rank, rank) + FIRST_SHARE) / counts[segment]
    start = first[segment] + backward
    added = xy[start] + np.where(backward, -share, share)[:, None] * steps[segment]
    if projection.seam is not None:
        added[:, 0] -= 2 * projection.seam * np.round(added[:, 0] / (2 * projection.seam))

    before = first[segment] + 1
    if z is not None:
        z = np.insert(z, before, np.nan if z_is_node_id else z[start] + share * (z[before - backward] - z[start]))
    return Vertices(np.insert(xy, before, added, axis=0), z, np.insert(line, before, line[before]))
