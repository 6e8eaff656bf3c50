"""The first step from a table to a network: its lines without their stray vertices, and their CRS."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from spatialnet.errors import InputError, warn
from spatialnet.network.layers import attributes_of
from spatialnet.network.levels import forget_unknown_heights
from spatialnet.network.linework import Vertices, vertices_of
from spatialnet.network.long_segments import densified
from spatialnet.network.places import as_table, point_coordinates
from spatialnet.network.problems import Problems
from spatialnet.network.projection import WGS84, convert, crs_of_lines, is_local_grid, looks_like_degrees, parse_crs
from spatialnet.network.strays import IMPOSSIBLE_JUMP, Strays, find_strays, without_those_meant
from spatialnet.text import counted, first_few
from tessellations.support.arrays import Bools, Floats, Ints

NO_LINES = "The roads hold no lines. Check that this is the right file and layer."

Labels = Callable[[Ints], pd.Index]
"""From the numbers of lines to the labels of their rows."""

CrsCheck = Callable[[Vertices, CRS | None], CRS | None]

PlaceFinder = Callable[[], Iterable[Any]]
"""It gives tables of hubs or customers, and is called only if the roads have stray vertices."""


class UsableLines(NamedTuple):
    """The ``vertices`` and the ``strays`` are in the ``crs``. ``has_line`` marks the rows with a usable line."""

    vertices: Vertices
    crs: CRS | None
    attributes: pd.DataFrame
    row_of_line: Ints
    has_line: Bools
    strays: list[Problems]

    def labels(self, line: Ints) -> pd.Index:
        return self.attributes.index[self.row_of_line[line]]


def usable_lines(
    roads: Any,
    crs: Any,
    check_crs: CrsCheck | None = None,
    places: PlaceFinder | None = None,
    *,
    z_is_node_id: bool = False,
) -> UsableLines:
    """The lines of a GeoDataFrame or GeoSeries. ``crs`` is for roads that have none, or a local grid.

    ``check_crs`` has the last word on the CRS, given the vertices without strays and the roads' own CRS.
    A far vertex at one of the ``places`` is no stray. ``z_is_node_id`` says that Z holds OpenStreetMap's node ids.
    """
    _check_table(roads)
    drawn, row_of_line = vertices_of(np.asarray(roads.geometry.array))
    has_line = np.zeros(len(roads), bool)
    has_line[row_of_line[drawn.line]] = True
    if drawn.z is not None and not z_is_node_id:
        forget_unknown_heights(drawn.z)
    own = parse_crs(roads.crs)
    crs = parse_crs(crs) if own is None or (is_local_grid(own) and crs is not None) else own
    lines = UsableLines(drawn, crs, attributes_of(roads), row_of_line, has_line, [])
    if not len(drawn.xy):
        return lines

    likely_crs = crs or _degrees_if_likely(drawn)
    strays = find_strays(drawn.xy, drawn.line, likely_crs)
    if len(strays.vertex) and places is not None:
        strays = without_those_meant(strays, drawn.xy, drawn.line, likely_crs, _positions(places(), likely_crs))
    vertices = _without_impossible(drawn, strays, lines.labels)
    if check_crs is not None:
        crs = check_crs(vertices, own)
    crs = crs_of_lines(vertices.xy, vertices.line, crs)
    vertices = densified(vertices, crs, z_is_node_id=z_is_node_id)
    return lines._replace(vertices=vertices, crs=crs, strays=[_stray_problems(drawn, strays, lines.labels)])


def warn_of_rows(unused: pd.Index) -> None:
    if len(unused):
        warn(f"Left out {counted(len(unused), 'road row')} that held no line or a broken one: {first_few(unused)}.")


def _check_table(roads: Any) -> None:
    if isinstance(roads, gpd.GeoDataFrame) and roads.active_geometry_name not in roads.columns:
        raise InputError("The roads have no geometry column.")
    if not isinstance(roads, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(f"The roads must be a GeoDataFrame or a GeoSeries, not {type(roads).__name__}.")


def _positions(tables: Iterable[Any], crs: CRS | None) -> Floats:
    """The points of all tables in the roads' CRS. They are there as given too, since their own CRS may be a guess."""
    found = [np.empty((0, 2))]
    for table in tables:
        points = as_table(table, "places")
        found.append(xy := point_coordinates(points.geometry.to_numpy()))
        with suppress(InputError):
            found.append(convert(xy, parse_crs(points.crs), crs))
    return np.concatenate(found)


def _degrees_if_likely(vertices: Vertices) -> CRS | None:
    """WGS 84 if the vertices near the middle look like degrees. A stray one must not hide that."""
    near_middle = np.abs(vertices.xy - np.median(vertices.xy, axis=0)).max(axis=1) < 1
    if near_middle.mean() < 0.5 or not (np.diff(vertices.line[near_middle]) == 0).any():
        return None
    return WGS84 if looks_like_degrees(vertices.xy[near_middle], vertices.line[near_middle]) else None


def _without_impossible(drawn: Vertices, strays: Strays, labels: Labels) -> Vertices:
    """Warn of the stray vertices, and remove those that cannot be meant."""
    impossible = strays.jump > IMPOSSIBLE_JUMP
    left_out = "They were left out of their lines, because no hubs or other `places` stand near them."
    outcomes = {
        left_out: strays.vertex[impossible],
        "The long segments that lead to them count as road.": strays.vertex[~impossible],
    }
    for outcome, vertex in outcomes.items():
        if len(vertex):
            x, y = drawn.xy[vertex[0]]
            warn(
                f"There are stray vertices, far from the rest of their line, such as ({x:.10g} {y:.10g}), in these "
                f"rows: {first_few(labels(drawn.line[vertex]).unique())}. {outcome} Move or delete them in your GIS."
            )
    if not impossible.any():
        return drawn
    kept = np.ones(len(drawn.xy), bool)
    kept[strays.vertex[impossible]] = False
    if not kept.any():
        raise InputError("All the roads' vertices lie far from each other. Check their CRS.")
    return drawn.where(kept)


def _stray_problems(drawn: Vertices, strays: Strays, labels: Labels) -> Problems:
    """A vertex that was removed may be off the map, so its neighbour is marked."""
    marked = np.where(strays.jump > IMPOSSIBLE_JUMP, strays.neighbour, strays.vertex)
    return Problems("stray_vertex", "roads", drawn.xy[marked], labels(drawn.line[marked]), strays.jump)
