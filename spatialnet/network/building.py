"""Build the graph from a table of lines, and keep a record of what was left out and what looks wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from spatialnet.errors import InputError, warn
from spatialnet.limits import MAX_TOLERANCE, check_number
from spatialnet.network import levels, noding
from spatialnet.network.linework import Vertices
from spatialnet.network.overture import passing_vertices
from spatialnet.network.problems import Problems
from spatialnet.network.projection import (
    Projection,
    SpreadError,
)
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.network.usable_lines import (
    NO_LINES,
    CrsCheck,
    Labels,
    PlaceFinder,
    UsableLines,
    usable_lines,
    warn_of_rows,
)
from spatialnet.text import counted, first_few, metres
from tessellations.support.arrays import Bools, Floats, Ints

# A dead end this near another line, in metres, is marked as a gap, since no house or wall fits between the two.
NEAR_GAP = 3.0
NO_LENGTH = "All the roads have zero length."

_MEETING_WARNINGS = {
    "different_heights": "Lines share a vertex at different heights in {}. "
    "They were joined there; if one passes over the other, use `use_heights`.",
    "crossing": "Lines cross without a shared vertex in {}. "
    "They count as bridges; if they are junctions, use `join_crossings`.",
}


@dataclass(frozen=True)
class JoiningOptions:
    """The options of `Network.from_geodataframe` that say how lines join and which stay."""

    tolerance: float = 0.5
    join_crossings: bool = False
    largest_component: bool = False
    use_heights: bool = False

    def __post_init__(self) -> None:
        tolerance = check_number("tolerance", self.tolerance, zero=True, most=MAX_TOLERANCE)
        object.__setattr__(self, "tolerance", tolerance)
        if self.use_heights and self.join_crossings:
            raise InputError(
                "Give `use_heights` or `join_crossings`, not both: the first keeps bridges apart by their height, and "
                "the second joins every crossing."
            )

    @property
    def gap_reach(self) -> float:
        """How far from a dead end other lines are looked for."""
        return max(NEAR_GAP, 2 * self.tolerance)


class Layering(NamedTuple):
    """What lies above what: each line's ``level``, and each vertex's height or else its node as its Z.

    Overture says more exactly where lines join, and has ``passing`` in the place of heights; see `passing_vertices`.
    """

    level: Floats | None
    heights: Floats | None
    z_is_node_id: bool
    passing: Floats | None = None

    @classmethod
    def of(cls, lines: UsableLines, z_is_node_id: bool) -> "Layering":
        level_of_row = levels.levels_of_rows(lines.attributes)
        level = None if level_of_row is None else level_of_row[lines.row_of_line]
        if z_is_node_id:
            return cls(level, None, True)
        passing = passing_vertices(lines.vertices, lines.attributes, lines.row_of_line, lines.crs)
        if passing is not None and passing.any():
            return cls(level, None, False, passing)
        return cls(level, levels.heights_of(lines.vertices, lines.attributes, lines.row_of_line), False)


@dataclass(frozen=True)
class BuiltNetwork:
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
    joining: JoiningOptions

    @property
    def roads(self) -> Roads:
        return Roads(self.graph, self.projection, self.attributes, self.row_of_line)

    def left_out(self) -> dict[str, int]:
        """The number of rows that gave no road, by cause."""
        with_line = int(self.has_line.sum())
        lost = rows_lost(with_line, self._count_rows(self.whole), self._count_rows(self.graph))
        return {"no usable line": len(self.has_line) - with_line} | lost

    def problems(self) -> list[Problems]:
        """Those that were found on the way, the islands, and the gaps that stayed open."""
        return [*self.found, self.islands(), open_gaps(self.whole, self.joining, self.labels)]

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


def build(
    roads: Any,
    crs: Any,
    joining: JoiningOptions,
    *,
    z_is_node_id: bool = False,
    check_crs: CrsCheck | None = None,
    places: PlaceFinder | None = None,
) -> BuiltNetwork:
    """Join the lines of a GeoDataFrame or GeoSeries, and warn of what looks wrong.

    The arguments are those of `usable_lines`.
    """
    lines = usable_lines(roads, crs, check_crs, places, z_is_node_id=z_is_node_id)
    if not len(lines.vertices.xy):
        raise InputError(NO_LINES)
    projection = _projection(lines.vertices, lines.crs, lines.labels)
    vertices = lines.vertices._replace(xy=projection.to_plane(lines.vertices.xy))
    whole, found = join_lines(vertices, Layering.of(lines, z_is_node_id), joining, lines.labels)
    if whole is None:
        raise InputError(NO_LENGTH)
    graph = whole
    if joining.largest_component and whole.component.any():
        graph = whole.rechained(whole.component == 0)

    found = [*(strays.in_plane(projection) for strays in lines.strays), *found]
    built = BuiltNetwork(graph, whole, projection, lines.attributes, lines.row_of_line, lines.has_line, found, joining)
    warn_of_rows(lines.attributes.index[~lines.has_line])
    warn_of_meetings(found, projection)
    if whole.component.any():
        warn_of_islands(built.islands(), float(whole.length.sum()), joining)
    return built


def join_lines(
    vertices: Vertices, layering: Layering, joining: JoiningOptions, labels: Labels
) -> tuple[RoadGraph | None, list[Problems]]:
    """The graph of lines in the plane, which is None if they have no length, and the problems that joining shows."""
    found: list[Problems] = []
    if layering.z_is_node_id:
        z_level = _z_levels_of_nodes(vertices, layering.level, joining)
    elif layering.passing is not None:
        z_level = levels.z_levels_by_connector(vertices.xy, vertices.line, layering.passing)
    else:
        z_level, found = _z_levels_of_heights(vertices, layering.heights, joining, labels)
    noded = noding.node(vertices.xy, vertices.line, joining.tolerance, joining.join_crossings, layering.level, z_level)
    segments = noded.segments
    found += [_met("crossing", noded.crossings, labels), _met("gap_closed", noded.closed_gaps, labels)]
    return RoadGraph.from_segments(segments.xy, segments.ends, segments.line) if len(segments.ends) else None, found


def rows_lost(with_line: int, with_road: int, kept: int) -> dict[str, int]:
    """From the numbers of rows at each step of joining, those that it lost, by cause."""
    return {"drawn twice or without length": with_line - with_road, "on an island": with_road - kept}


def open_gaps(graph: RoadGraph, joining: JoiningOptions, labels: Labels) -> Problems:
    return _met("gap_open", noding.gaps(*graph.unchained(), reach=joining.gap_reach), labels)


def _projection(vertices: Vertices, crs: CRS | None, labels: Labels) -> Projection:
    try:
        return Projection.around(vertices.xy, crs)
    except SpreadError as error:
        farthest = labels(vertices.line[farthest_out(vertices.xy)]).unique()
        raise SpreadError(f"{error} The farthest out are these rows: {first_few(farthest)}.") from None


def farthest_out(xy: Floats) -> Bools:
    from_centre = np.hypot(*(xy - np.median(xy, axis=0)).T)
    return from_centre > from_centre.max() / 2


def _z_levels_of_nodes(vertices: Vertices, level: Floats | None, joining: JoiningOptions) -> Ints | None:
    """Two nodes at one place are a near miss of 0 m: they join if they are on one level and there is a tolerance."""
    assert vertices.z is not None
    if joining.tolerance == 0:
        return levels.z_levels_by_node(vertices.xy, vertices.line, vertices.z, None)
    return None if level is None else levels.z_levels_by_node(vertices.xy, vertices.line, vertices.z, level)


def _z_levels_of_heights(
    vertices: Vertices, heights: Floats | None, joining: JoiningOptions, labels: Labels
) -> tuple[Ints | None, list[Problems]]:
    """The z-levels if heights are to be used, and otherwise the places where they would have mattered."""
    z_level = None if heights is None else levels.z_levels_by_height(vertices.xy, vertices.line, heights)
    if heights is None or z_level is None or joining.use_heights:
        return z_level, []
    pairs = levels.stacked_pairs(vertices.xy, z_level)
    first, second = pairs.T
    difference = np.abs(heights[first] - heights[second]) if heights is vertices.z else np.full(len(first), np.nan)
    meetings = noding.Meetings(vertices.xy[first], vertices.line[pairs], difference)
    return None, [_met("different_heights", meetings, labels)]


def _met(kind: str, meetings: noding.Meetings, labels: Labels) -> Problems:
    return Problems(
        kind, "roads", meetings.xy, labels(meetings.lines[:, 0]), meetings.gap, labels(meetings.lines[:, 1])
    )


def warn_of_meetings(found: Sequence[Problems], projection: Projection) -> None:
    """Warn of lines that were joined at different heights, and of those that cross without joining."""
    for problems in found:
        if problems.kind in _MEETING_WARNINGS and len(problems.xy):
            first = first_few([projection.place(point) for point in problems.xy[:3]])
            warn(_MEETING_WARNINGS[problems.kind].format(f"{counted(len(problems.xy), 'place')}, first at {first}"))


def warn_of_islands(islands: Problems, road_length: float, joining: JoiningOptions) -> None:
    outcome = "A larger `tolerance` closes gaps, and `largest_component` drops the islands."
    if joining.largest_component:
        outcome = "Only the largest was kept."
    warn(
        f"The roads are in {len(islands.xy) + 1:,} separate pieces, with {metres(islands.metres.sum())} of "
        f"{metres(road_length)} outside the largest (see rows {first_few(islands.ids)}). {outcome}"
    )
