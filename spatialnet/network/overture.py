"""What Overture's segments say about parts of themselves, which they give as fractions of their length.

The cells are lists of records, or the JSON or the text that those become in other formats.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.ops import substring

from spatialnet.network.linework import Vertices
from spatialnet.network.tags import column_named, values_of
from tessellations.support.arrays import Floats, Ints

UNBUILT_FLAGS = "is_abandoned|is_under_construction"
# A connector is at a vertex if their fractions differ by less than this.
SAME_FRACTION = 2e-4

_NUMBER = r"(\d*\.?\d+(?:e-?\d+)?)\.?"
_BETWEEN = re.compile(rf"between\W+?(?:array\W+?)?{_NUMBER}[\s,]+{_NUMBER}")
_AT = re.compile(rf"\bat\W+?{_NUMBER}")
_LEVEL = re.compile(r"\bvalue\W+?(-?\d+)")
_WHOLE = (0.0, 1.0)
_ECCENTRICITY_SQUARED = 0.00669438  # Of the Earth's ellipsoid.


def levels_of_segments(roads: pd.DataFrame) -> Floats:
    """The level that ``level_rules`` gives to the whole of each segment, or 0."""
    rules = values_of(roads, "level_rules")
    levels = np.zeros(len(rules.categories))
    for k, text in enumerate(rules.categories):
        for record in text.split("}"):
            if (level := _LEVEL.search(record)) and _range_of(record) == _WHOLE:
                levels[k] = float(level[1])
    return levels[rules.codes]


def built_part(line: Any, flags: str, crs: CRS | None) -> Any:
    """What is left of a segment without the stretches that its ``road_flags`` call unbuilt, or None if nothing is."""
    if not isinstance(line, shapely.LineString) or not line.length > 0:
        return None
    unbuilt = sorted(_range_of(record) for record in flags.split("}") if re.search(UNBUILT_FLAGS, record))
    built = []
    start = 0.0
    for low, high in [*unbuilt, (1.0, 1.0)]:
        if low - start > SAME_FRACTION:
            built.append((start, low))
        start = max(start, high)
    xy = shapely.get_coordinates(line)
    true, drawn = (np.append(0, np.cumsum(_steps(xy, system))) for system in (crs, None))
    parts = [substring(line, *np.interp(ends, true / true[-1], drawn)) for ends in built]
    return shapely.MultiLineString(parts) if parts else None


def passing_vertices(vertices: Vertices, roads: pd.DataFrame, row_of_line: Ints, crs: CRS | None) -> Floats | None:
    """For each vertex 0 if others may join it, or else a number of its segment's own. None without ``connectors``.

    Segments join only at their connectors, and a bridge may share another vertex with the road below. If a segment
    has a connector where it has no vertex, it was cut or edited since, and all its vertices may be joined.
    """
    if (column := column_named(roads, "connectors")) is None:
        return None
    line = vertices.line
    is_first = np.diff(line, prepend=-1) != 0
    is_last = np.diff(line, append=-1) != 0
    rank = np.cumsum(is_first) - 1
    row = row_of_line[line[is_first]]
    measure = np.cumsum(np.where(is_first, 0, np.append(0, _steps(vertices.xy, crs))))
    measure -= measure[is_first][rank]
    # Each line has a range of its own, so that one search finds the vertices of all connectors.
    place = 2 * rank + measure / np.maximum(measure[is_last], np.finfo(float).tiny)[rank]

    fractions = [_fractions(cell) for cell in roads[column].to_numpy(object)[row]]
    counts = np.array([len(found) for found in fractions])
    owner = np.repeat(np.arange(len(row)), counts)
    connector = 2 * owner + np.clip([at for found in fractions for at in found], 0, 1)
    first, stop = (np.searchsorted(place, connector + side * SAME_FRACTION) for side in (-1, 1))
    is_unknown = (counts == 0) | (np.bincount(owner, first == stop, len(row)) > 0) | (np.bincount(row)[row] > 1)
    connectors_near = np.cumsum(
        np.bincount(first, minlength=len(line) + 1) - np.bincount(stop, minlength=len(line) + 1)
    )
    may_join = is_first | is_last | is_unknown[rank] | (connectors_near[:-1] > 0)

    # It is made from its ends and its vertices, so a segment that two files hold has the same in both.
    ends = np.hstack([vertices.xy[is_first], vertices.xy[is_last]])
    own = pd.util.hash_pandas_object(pd.DataFrame(ends).assign(vertices=np.bincount(rank)), index=False).to_numpy()
    return np.where(may_join, 0.0, 1.0 + (own >> np.uint64(12))[rank])


def _fractions(connectors: Any) -> list[float]:
    if isinstance(connectors, str):
        return [float(at) for at in _AT.findall(connectors)]
    records = connectors if isinstance(connectors, list | np.ndarray) else ()
    return [
        record["at"] for record in records if isinstance(record, dict) and isinstance(record.get("at"), int | float)
    ]


def _range_of(record: str) -> tuple[float, float]:
    between = _BETWEEN.search(record)
    return _WHOLE if between is None else (float(between[1]), float(between[2]))


def _steps(xy: Floats, crs: CRS | None) -> Floats:
    """The lengths between neighbouring vertices, in proportion to those on the ground."""
    east, north = np.diff(xy, axis=0).T
    if crs is not None and crs.is_geographic:
        latitude = np.radians(xy[1:, 1] - north / 2)
        east = (
            east * np.cos(latitude) * (1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2) / (1 - _ECCENTRICITY_SQUARED)
        )
    return np.hypot(east, north)
