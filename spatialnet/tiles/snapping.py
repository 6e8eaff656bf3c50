"""The second pass: put the hubs on the roads. The third does the same with the customers."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from spatialnet.network.layers import attributes_of
from spatialnet.network.moves import STREET_NEARBY, Moves, OffStreet, off_street
from spatialnet.network.places import SWAP_HINT, Places, point_coordinates, snap_finite
from spatialnet.network.projection import Projection, convert, parse_crs
from spatialnet.tiles.area import TileArea
from spatialnet.tiles.country import Country
from spatialnet.tiles.frame import holds
from spatialnet.tiles.margins import NO_ANSWER, Answer, Discs, Tile
from spatialnet.tiles.survey import FIRST_MARGIN, Survey, own_lines
from spatialnet.tiles.work_folder import Tables
from tessellations.support.arrays import Bools, Floats, Ints

# The error of a distance, in metres, for coordinates of any size on Earth.
ROUNDING = 1e-7


class Points(NamedTuple):
    """Hubs or customers as they were read, and the ``file`` in which tiles find them in the roads' CRS."""

    table: Any
    given: Floats
    file: Path

    @classmethod
    def of(cls, table: Any, country: Country) -> "Points":
        given = point_coordinates(table.geometry.to_numpy())
        return cls(table, given, country.folder.keep_array(convert(given, parse_crs(table.crs), country.frame.crs)))

    def placed(
        self, found: dict[str, np.ndarray], country: Country, output_projection: Projection
    ) -> tuple[Places, Moves]:
        """The points in the plane of the drawing, given the tiles' `snapped_table`. A place's edge is its line."""
        crs = parse_crs(self.table.crs)
        line = in_point_order(found, "line", len(self.given), -1)
        distance = in_point_order(found, "distance", len(self.given), np.inf)
        xy = output_projection.to_plane(self.given, crs)
        places = Places(attributes_of(self.table), self.given, crs, xy, line, np.zeros(len(line)), distance)

        def swap_hint(which: Bools, _: float) -> str:
            among_roads = [
                holds(country.extent, country.frame.of(convert(xy, crs, country.frame.crs))).mean() > 0.5
                for xy in (self.given[which], self.given[which, ::-1])
            ]
            return SWAP_HINT if among_roads == [False, True] else ""

        kind = in_point_order(found, "off_street", len(line), "")
        moved = np.flatnonzero(kind != "")
        roads = pd.Index(in_point_order(found, "road", len(line), -1)[moved])
        return places, Moves(OffStreet(moved, kind[moved].astype(str), roads), ROUNDING, swap_hint)


def in_point_order(found: dict[str, np.ndarray], name: str, count: int, missing: Any) -> np.ndarray:
    """A column of the tiles' table in the order of the points. Those that no tile has placed are ``missing``."""
    values = np.full(count, missing, object if isinstance(missing, str) else type(missing))
    if found:
        values[found["point"]] = found[name]
    return values


class Snapped(NamedTuple):
    """The points in a core, by their ``number`` among all, and what it takes to be sure of their nearest road."""

    number: Ints
    places: Places | None
    needs: Discs

    @classmethod
    def of(cls, area: TileArea, file: Path, max_snap: float) -> "Snapped":
        """There are no ``places`` if there are no points or no roads."""
        everyone = np.load(file, mmap_mode="r")
        number = np.flatnonzero(holds(area.core, area.country.frame.of(everyone)))
        given = np.array(everyone[number])
        places = None
        distance = np.full(len(number), np.inf)
        if area.graph is not None and len(number):
            xy = area.projection.to_plane(given)
            places = Places(pd.DataFrame(index=number), given, None, xy, *snap_finite(area.graph, xy))
            distance = places.distance
        is_finite = np.isfinite(given).all(axis=1)
        radius = np.minimum(distance, max_snap) + STREET_NEARBY
        return cls(number, places, Discs(area.country.frame.of(given)[is_finite], radius[is_finite]))


def snapped_table(area: TileArea, places: Places) -> pa.Table:
    graph = area.roads.graph
    moved = off_street(area.roads, places)
    kind = np.full(len(places.edge), "", object)
    kind[moved.points] = moved.kinds
    line = graph.line_at(places.edge, places.measure)
    x, y = area.projection.from_plane(graph.points(places.edge, places.measure)).T
    columns = {"point": places.ids.to_numpy(), "line": area.lines.number[line], "road": area.lines.row[line]}
    return pa.table(columns | {"distance": places.distance, "x": x, "y": y, "off_street": pa.array(kind, pa.string())})


@dataclass(frozen=True)
class Snapping:
    """Besides the hubs' places it gives the corners of the hull of the roads that count."""

    hubs: Path
    max_snap: float
    doing: str = "Placing the hubs"

    def __call__(self, tile: Tile) -> Tables:
        return tile.answer(self._answer, 2 * FIRST_MARGIN)

    def _answer(self, area: TileArea) -> Answer:
        snapped = Snapped.of(area, self.hubs, self.max_snap)
        return Answer(snapped.needs, partial(self._tables, area, snapped.places))

    def _tables(self, area: TileArea, hubs: Places | None) -> Tables:
        tables = {} if hubs is None else {"hubs": snapped_table(area, hubs)}
        least_piece = 0 if area.country.joining.largest_component else np.inf
        counts = area.is_own & (area.piece >= 0) & (area.piece <= least_piece)
        if counts.any():
            xy = area.lines.vertices.xy[counts[area.lines.vertices.line]]
            hull = shapely.linestrings(area.projection.to_plane(xy)).convex_hull
            x, y = area.projection.from_plane(shapely.get_coordinates(hull)).T
            tables["hull"] = pa.table({"x": x, "y": y})
        return tables


@dataclass(frozen=True)
class RandomHubs:
    """Finds random hubs. Their ``file`` has the line of each, and how far along that it is, as a share."""

    file: Path
    doing: str = "Drawing the hubs"

    @classmethod
    def of(cls, count: int, survey: Survey, country: Country, seed: int | None) -> "RandomHubs":
        """Uniform on the largest connected piece."""
        rng = np.random.default_rng(seed)
        length = np.where(survey.piece == 0, survey.length, 0)
        line = rng.choice(len(length), count, p=length / length.sum())
        return cls(country.folder.keep_array(np.column_stack([line, rng.random(count)])))

    def __call__(self, tile: Tile) -> Tables:
        return tile.answer(self._answer, FIRST_MARGIN)

    def _answer(self, area: TileArea) -> Answer:
        return Answer(own_lines(area), partial(self._tables, area)) if area.is_own.any() else NO_ANSWER

    def _tables(self, area: TileArea) -> Tables:
        number, share = np.load(self.file).T
        line = area.positions_of(number.astype(np.int64))
        point = np.flatnonzero((line >= 0) & area.is_own[line])
        if not len(point) or area.graph is None:
            return {}
        xy, ends, of_segment = area.graph.unchained()
        start, end = xy[ends[:, 0]], xy[ends[:, 1]]
        before = np.append(0, np.cumsum(np.hypot(*(end - start).T)))
        first, stop = (np.searchsorted(of_segment, line[point], side) for side in ("left", "right"))
        road = before[first] + share[point] * (before[stop] - before[first])
        segment = np.clip(np.searchsorted(before, road) - 1, first, stop - 1)
        along = (road - before[segment]) / (before[segment + 1] - before[segment])
        x, y = area.projection.from_plane(start[segment] + along[:, None] * (end - start)[segment]).T
        return {"drawn": pa.table({"point": point, "x": x, "y": y})}
