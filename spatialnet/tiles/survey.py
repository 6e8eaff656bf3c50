"""The first pass: join the lines, and find the country's connected pieces and its problems."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from spatialnet.errors import InputError
from spatialnet.network.building import NO_LENGTH, open_gaps
from spatialnet.network.problems import Problems
from spatialnet.network.projection import Projection
from spatialnet.network.road_graph import RoadGraph
from spatialnet.tiles.area import TileArea
from spatialnet.tiles.frame import box_around
from spatialnet.tiles.margins import NO_ANSWER, Answer, Discs, Tile
from spatialnet.tiles.totals import check_total
from spatialnet.tiles.work_folder import Tables, rows_in, table_of_all
from tessellations.support.arrays import Floats, Ints, lowest_connected

# In metres. Most lines reach less far out of their core.
FIRST_MARGIN = 1000.0
KINDS = ("different_heights", "crossing", "gap_closed", "gap_open")


@dataclass(frozen=True)
class Surveying:
    doing: str = "Joining the roads"

    def __call__(self, tile: Tile) -> Tables:
        return tile.answer(_survey, FIRST_MARGIN)


class Survey(NamedTuple):
    """Each line's ``length`` and connected ``piece`` (-1 without any road), and each piece's road.

    ``rows_with_road`` counts the rows that gave road, and ``rows_in_largest`` those that gave the largest piece some.
    """

    length: Floats
    piece: Ints
    piece_length: Floats
    rows_with_road: int
    rows_in_largest: int
    islands: Problems
    problems: list[Problems]

    @classmethod
    def of(cls, places: list[Path], n_lines: int, output_projection: Projection) -> "Survey":
        """Join the tiles' results. The problems are placed in the plane of the drawing."""
        check_total("lines", sum(rows_in(place, "own") for place in places), n_lines)
        own = table_of_all(places, "lines")
        if not own or not len(own["line"]):
            raise InputError(NO_LENGTH)
        length = np.zeros(n_lines)
        length[own["line"]] = own["length"]
        links = table_of_all(places, "links")
        root = lowest_connected(n_lines, np.column_stack([links.pop("line"), links.pop("group")]))
        total: Floats = np.bincount(root, length).astype(float)
        roots = np.flatnonzero(total)
        roots = roots[np.argsort(-total[roots], kind="stable")]
        rank = np.full(len(total), -1, np.int32)
        rank[roots] = np.arange(len(roots))
        piece = np.where(length > 0, rank[root], -1)
        rows = [np.count_nonzero(np.bincount(row)) for row in (own["row"], own["row"][piece[own["line"]] == 0])]
        islands = _islands(table_of_all(places, "marks"), piece, total[roots]).in_plane(output_projection)
        problems = [found.in_plane(output_projection) for found in _problems_of(table_of_all(places, "problems"))]
        return cls(length, piece, total[roots], int(rows[0]), int(rows[1]), islands, problems)


def own_lines(area: TileArea) -> Discs:
    """What it takes to hold all the area's own lines, of which there must be some."""
    return Discs(box_around(area.lines.boxes[area.is_own]).reshape(2, 2), np.zeros(2))


def _survey(area: TileArea) -> Answer:
    return Answer(own_lines(area), partial(_tables, area)) if area.is_own.any() else NO_ANSWER


def _tables(area: TileArea) -> Tables:
    graph, problems = area.joined
    number = area.lines.number
    all_own = {"own": pa.table({"line": number[area.is_own]})}
    if graph is None:
        return all_own
    first, last = graph.segments.T
    length = np.bincount(graph.line[first], graph.measure[last] - graph.measure[first], len(number))
    own = np.flatnonzero(area.is_own & (length > 0))
    group = _groups(graph, area)
    linked = np.flatnonzero(group != np.arange(len(group)))
    marked = own[np.unique(group[own], return_index=True)[1]]
    return all_own | {
        "lines": pa.table({"line": number[own], "row": area.lines.row[own], "length": length[own]}),
        "links": pa.table({"line": number[linked], "group": number[group[linked]]}),
        "marks": _marks(graph, area, marked),
        "problems": _own_problems(area, [*problems, open_gaps(graph, area.country.joining, pd.Index)]),
    }


def _groups(graph: RoadGraph, area: TileArea) -> Ints:
    """For each line, the first that it is connected to by way of vertices on the area's own lines."""
    xy, ends, line = graph.unchained()
    own_line_at = np.full(len(xy), -1)
    is_own = area.is_own[line]
    own_line_at[ends[is_own]] = line[is_own, None]
    pairs = np.column_stack([own_line_at[ends].ravel(), np.repeat(line, 2)])
    return lowest_connected(len(area.is_own), pairs[pairs[:, 0] >= 0])


def _marks(graph: RoadGraph, area: TileArea, lines: Ints) -> pa.Table:
    """A point on each of these lines."""
    vertex_of_line = np.zeros(len(area.is_own), np.int64)
    first = graph.segments[:, 0]
    vertex_of_line[graph.line[first]] = first
    vertex = vertex_of_line[lines]
    x, y = area.projection.from_plane((graph.xy[vertex] + graph.xy[vertex + 1]) / 2).T
    return pa.table({"line": area.lines.number[lines], "row": area.lines.row[lines], "x": x, "y": y})


def _own_problems(area: TileArea, found: list[Problems]) -> pa.Table:
    """A problem belongs to the line at fault. Of two that cross, that is the earlier in the input."""
    tables = []
    for problems in found:
        lines = np.column_stack([problems.ids, np.asarray(problems.other_ids)]).astype(np.int64)
        own = area.is_own[lines.min(axis=1) if problems.kind == "crossing" else lines[:, 0]]
        x, y = area.projection.from_plane(problems.xy[own]).T
        row, other_row = area.lines.row[lines[own]].T
        kind = np.full(len(x), KINDS.index(problems.kind))
        columns = {"kind": kind, "x": x, "y": y, "row": row, "other_row": other_row, "metres": problems.metres[own]}
        tables.append(pa.table(columns))
    return pa.concat_tables(tables)


def _problems_of(found: dict[str, np.ndarray]) -> list[Problems]:
    problems = []
    for k, kind in enumerate(KINDS):
        rows = np.flatnonzero(found["kind"] == k)
        rows = rows[np.argsort(found["row"][rows], kind="stable")]
        xy = np.column_stack([found["x"][rows], found["y"][rows]])
        ids = pd.Index(found["row"][rows])
        problems.append(Problems(kind, "roads", xy, ids, found["metres"][rows], pd.Index(found["other_row"][rows])))
    return problems


def _islands(marks: dict[str, np.ndarray], piece: Ints, piece_length: Floats) -> Problems:
    """One point on each piece but the largest."""
    order = np.argsort(marks["line"])
    chosen = order[np.unique(piece[marks["line"][order]], return_index=True)[1][1:]]
    xy = np.column_stack([marks["x"][chosen], marks["y"][chosen]])
    return Problems("island", "roads", xy, pd.Index(marks["row"][chosen]), piece_length[1:])
