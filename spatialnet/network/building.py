"""Build the graph from a table of lines, and keep a record of what was left out and what looks wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from spatialnet.errors import InputError, warn
from spatialnet.limits import MAX_TOLERANCE, check_number
from spatialnet.network import levels, noding
from spatialnet.network.layers import attributes_of
from spatialnet.network.linework import Vertices, vertices_of
from spatialnet.network.problems import Problems
from spatialnet.network.projection import (
    WGS84,
    Projection,
    SpreadError,
    looks_like_degrees,
    parse_crs,
    projection_of_lines,
)
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.network.strays import IMPOSSIBLE_JUMP, Strays, find_strays
from spatialnet.text import counted, first_few, metres
from tessellations.support.arrays import Bools, Floats, Ints

# A dead end this near another line, in metres, is marked as a gap, since no house or wall fits between the two.
NEAR_GAP = 3.0


@dataclass(frozen=True)
class Joining:
    """The options of `Network.from_geodataframe` that say how lines join and which stay."""

    tolerance: float = 0.5
    join_crossings: bool = False
    largest_component: bool = False
    use_heights: bool = False

    def __post_init__(self) -> None:
        tolerance = check_number("tolerance", self.tolerance, zero=True, most=MAX_TOLERANCE)
        object.__setattr__(self, "tolerance", tolerance)
        if self.use_heights and self.join_crossings:
            raise InputError("Give `use_heights` or `join_crossings`, not both: one finds bridges, one has none.")


@dataclass(frozen=True)
class Built:
    """A graph, and how it came from its rows. ``whole`` is the graph before any island was dropped.

    ``has_line`` marks the rows with a usable line, and ``found`` holds the problems that joining them showed.
    """

    graph: RoadGraph
    whole: RoadGraph
    projection: Projection
    attributes: pd.DataFrame
    row_of_line: Ints
    has_line: Bools
    found: list[Problems]
    tolerance: float

    @property
    def roads(self) -> Roads:
        return Roads(self.graph, self.projection, self.attributes, self.row_of_line)

    def left_out(self) -> dict[str, int]:
        """The number of rows that gave no road, by cause."""
        with_line = int(self.has_line.sum())
        in_whole = self._count_rows(self.whole)
        return {
            "no usable line": len(self.has_line) - with_line,
            "drawn twice or without length": with_line - in_whole,
            "on an island": in_whole - self._count_rows(self.graph),
        }

    def problems(self) -> list[Problems]:
        """Those that were found on the way, the islands, and the gaps that stayed open."""
        gaps = noding.gaps(*self.whole.unchained(), reach=max(NEAR_GAP, 2 * self.tolerance))
        return [*self.found, self.islands(), _met("gap_open", gaps, self.labels)]

    def islands(self) -> Problems:
        """One point on each connected piece but the largest."""
        graph = self.whole
        edge = np.unique(graph.component, return_index=True)[1][1:]
        length = np.bincount(graph.component, graph.length)[1:].astype(float)
        middle = graph.points(edge, graph.length[edge] / 2)
        return Problems("island", "roads", middle, self.labels(graph.line[graph.offsets[edge]]), length)

    def labels(self, line: Ints) -> pd.Index:
        """The labels of the rows that these lines came from."""
        return self.attributes.index[self.row_of_line[line]]

    def _count_rows(self, graph: RoadGraph) -> int:
        return int(np.count_nonzero(np.bincount(self.row_of_line[graph.line[graph.line >= 0]])))


Labels = Callable[[Ints], pd.Index]
CrsCheck = Callable[[Vertices, CRS | None], CRS | None]


def build(
    roads: Any, crs: Any, joining: Joining, *, z_is_node_id: bool = False, check_crs: CrsCheck | None = None
) -> Built:
    """Join the lines of a GeoDataFrame or GeoSeries, and warn of what looks wrong.

    ``crs`` is for roads that have none. ``z_is_node_id`` says that Z holds OpenStreetMap's node ids and no heights.
    ``check_crs`` has the last word on the CRS, given the vertices without strays and the roads' own CRS.
    """
    _check_table(roads)
    attributes = attributes_of(roads)
    drawn, row_of_line = vertices_of(np.asarray(roads.geometry.array))
    if not len(drawn.xy):
        raise InputError("The roads hold no lines. Check that this is the right file and layer.")
    has_line = np.zeros(len(roads), bool)
    has_line[row_of_line[drawn.line]] = True

    def labels(line: Ints) -> pd.Index:
        return attributes.index[row_of_line[line]]

    crs = parse_crs(roads.crs or crs)
    strays = find_strays(drawn.xy, drawn.line, crs or _degrees_if_likely(drawn))
    vertices = _without_impossible(drawn, strays, labels)
    if check_crs is not None:
        crs = check_crs(vertices, parse_crs(roads.crs))
    projection = _projection(vertices, crs, labels)
    vertices = vertices._replace(xy=projection.to_plane(vertices.xy))
    found = [_stray_problems(drawn, strays, projection, labels)]

    level_of_row = levels.levels_of_rows(attributes)
    level = None if level_of_row is None else level_of_row[row_of_line]
    if z_is_node_id:
        tier = _tiers_of_nodes(vertices, level, joining)
    else:
        heights = levels.heights_of(vertices, attributes, row_of_line)
        tier, ignored = _tiers_of_heights(vertices, heights, joining, projection, labels)
        found += ignored

    noded = noding.node(vertices.xy, vertices.line, joining.tolerance, joining.join_crossings, level, tier)
    segments = noded.segments
    if not len(segments.ends):
        raise InputError("All the roads have zero length.")
    found += [_met("crossing", noded.crossings, labels), _met("gap_closed", noded.closed_gaps, labels)]
    graph = whole = RoadGraph.from_segments(segments.xy, segments.ends, segments.line)
    if joining.largest_component and whole.component.any():
        graph = whole.rechained(whole.component == 0)

    built = Built(graph, whole, projection, attributes, row_of_line, has_line, found, joining.tolerance)
    _warn_of_rows(built)
    _warn_of_crossings(noded.crossings, projection)
    _warn_of_islands(built)
    return built


def _check_table(roads: Any) -> None:
    if isinstance(roads, gpd.GeoDataFrame) and roads.active_geometry_name not in roads.columns:
        raise InputError("The roads have no geometry column.")
    if not isinstance(roads, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(f"The roads must be a GeoDataFrame or a GeoSeries, not {type(roads).__name__}.")


def _degrees_if_likely(vertices: Vertices) -> CRS | None:
    """WGS 84 if the vertices near the middle look like degrees. A stray one must not hide that."""
    near_middle = np.abs(vertices.xy - np.median(vertices.xy, axis=0)).max(axis=1) < 1
    if near_middle.mean() < 0.5 or not (np.diff(vertices.line[near_middle]) == 0).any():
        return None
    return WGS84 if looks_like_degrees(vertices.xy[near_middle], vertices.line[near_middle]) else None


def _without_impossible(drawn: Vertices, strays: Strays, labels: Labels) -> Vertices:
    """Warn of the stray vertices, and remove those that cannot be meant."""
    impossible = strays.jump > IMPOSSIBLE_JUMP
    outcomes = {
        "They were left out, and their lines run on without them.": strays.vertex[impossible],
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


def _stray_problems(drawn: Vertices, strays: Strays, projection: Projection, labels: Labels) -> Problems:
    """A vertex that was removed may be off the map, so its neighbour is marked."""
    marked = np.where(strays.jump > IMPOSSIBLE_JUMP, strays.neighbour, strays.vertex)
    xy = projection.to_plane(drawn.xy[marked])
    shown = np.isfinite(xy).all(axis=1)
    return Problems("stray_vertex", "roads", xy[shown], labels(drawn.line[marked[shown]]), strays.jump[shown])


def _projection(vertices: Vertices, crs: CRS | None, labels: Labels) -> Projection:
    try:
        return projection_of_lines(vertices.xy, vertices.line, crs)
    except SpreadError as error:
        from_centre = np.hypot(*(vertices.xy - np.median(vertices.xy, axis=0)).T)
        farthest = labels(vertices.line[from_centre > from_centre.max() / 2]).unique()
        raise InputError(f"{error} The farthest out are these rows: {first_few(farthest)}.") from None


def _tiers_of_nodes(vertices: Vertices, level: Floats | None, joining: Joining) -> Ints | None:
    """Two nodes at one place are a near miss of 0 m: they join if they are on one level and there is a tolerance."""
    assert vertices.z is not None
    if joining.tolerance == 0:
        return levels.tiers_by_node(vertices.xy, vertices.line, vertices.z, None)
    return None if level is None else levels.tiers_by_node(vertices.xy, vertices.line, vertices.z, level)


def _tiers_of_heights(
    vertices: Vertices, heights: Floats | None, joining: Joining, projection: Projection, labels: Labels
) -> tuple[Ints | None, list[Problems]]:
    """The tiers if heights are to be used, and otherwise the places where they would have mattered."""
    tier = None if heights is None else levels.tiers_by_height(vertices.xy, vertices.line, heights)
    if heights is None or tier is None or joining.use_heights:
        return tier, []
    return None, [_height_problems(vertices, heights, tier, projection, labels)]


def _height_problems(
    vertices: Vertices, heights: Floats, tier: Ints, projection: Projection, labels: Labels
) -> Problems:
    pairs = levels.stacked_pairs(vertices.xy, tier)
    first, second = pairs.T
    xy = vertices.xy[first]
    warn(
        f"Lines share a vertex at different heights in {counted(len(xy), 'place')}, "
        f"first at {_places(xy, projection)}. "
        "They were joined there; if one passes over the other, use `use_heights`."
    )
    difference = np.abs(heights[first] - heights[second]) if heights is vertices.z else np.full(len(xy), np.nan)
    return _met("different_heights", noding.Meetings(xy, vertices.line[pairs], difference), labels)


def _met(kind: str, meetings: noding.Meetings, labels: Labels) -> Problems:
    return Problems(
        kind, "roads", meetings.xy, labels(meetings.lines[:, 0]), meetings.gap, labels(meetings.lines[:, 1])
    )


def _places(xy: Floats, projection: Projection) -> str:
    return first_few([projection.place(point) for point in xy[:3]])


def _warn_of_rows(built: Built) -> None:
    unused = built.attributes.index[~built.has_line]
    if len(unused):
        warn(f"Left out {counted(len(unused), 'road row')} that held no line or a broken one: {first_few(unused)}.")


def _warn_of_crossings(crossings: noding.Meetings, projection: Projection) -> None:
    if len(crossings.xy):
        warn(
            f"Lines cross without a shared vertex in {counted(len(crossings.xy), 'place')}, first at "
            f"{_places(crossings.xy, projection)}. They count as bridges; if they are junctions, use `join_crossings`."
        )


def _warn_of_islands(built: Built) -> None:
    if not built.whole.component.any():
        return
    islands = built.islands()
    outcome = "A larger `tolerance` closes gaps, and `largest_component` drops the islands."
    if built.graph is not built.whole:
        outcome = "Only the largest was kept."
    warn(
        f"The roads are in {len(islands.xy) + 1:,} separate pieces, with {metres(islands.metres.sum())} of "
        f"{metres(built.whole.length.sum())} outside the largest (see rows {first_few(islands.ids)}). {outcome}"
    )
