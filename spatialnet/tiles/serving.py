"""The third pass: each tile's own road and customers, with their hubs and paths.

A load is a sum over the road and the customers whose paths run through a piece. Each tile adds what its own road and
customers put on any piece, and hands on what falls on other tiles' lines.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from spatialnet.serving.customers import Connections
from spatialnet.serving.pieces import Pieces
from spatialnet.serving.tables import segment_columns
from spatialnet.serving.zone_polygons import road_zones
from spatialnet.serving.zone_rules import other_rule
from spatialnet.tiles.area import TileArea
from spatialnet.tiles.frame import box_around, cut_to, holds, padded
from spatialnet.tiles.margins import NO_DISCS, Answer, Discs, MarginError, Tile, are_held
from spatialnet.tiles.paths import Paths
from spatialnet.tiles.snapping import ROUNDING, Snapped, snapped_table
from spatialnet.tiles.survey import own_lines
from spatialnet.tiles.work_folder import Tables
from tessellations.support.arrays import Bools, bounds_of

# In metres. Most paths are shorter.
FIRST_MARGIN = 4000.0
# A network zone's polygon reaches at most so many metres beyond the box of a tile's roads.
FARTHEST_LAND = 200_000.0
# Road more than so many metres from the core can be nearest only to empty land in it, so a sample of that is enough.
NEAR_THE_CORE = 5000.0
ONE_FAR_PIECE_IN = 20
# A polygon's sides are cut into steps of so many metres before they are bent into the frame.
POLYGON_STEP = 1000.0
LOADS = ("load_length", "transit_length", "load_customers", "transit_customers")


@dataclass(frozen=True)
class Serving:
    """``hubs`` is the file of all hubs, of the type `HUB`. Polygons must fill the frame's box ``cover``."""

    hubs: Path
    customers: Path | None
    rule: str
    max_snap: float
    cover: tuple[float, ...]
    doing: str = "Finding the shortest paths"

    def __call__(self, tile: Tile) -> Tables:
        tables = tile.answer(self._answer, FIRST_MARGIN)
        tables["unproven"] = pa.table({"other_rule": [True]})
        with suppress(MarginError):  # The result is whole without the figures under the other rule.
            tables |= tile.answer(self._answer_by_other_rule, FIRST_MARGIN)
            del tables["unproven"]
        return tables

    def _answer(self, area: TileArea) -> Answer:
        snapped = None if self.customers is None else Snapped.of(area, self.customers, self.max_snap)
        needs = [own_lines(area) if area.is_own.any() else NO_DISCS, snapped.needs if snapped else NO_DISCS]
        if area.graph is None:
            return Answer(Discs.together(*needs), dict)
        paths = Paths.of(area, np.load(self.hubs), self.rule)
        pieces = paths.solution.pieces
        asked = area.is_own[pieces.line]
        customers = None
        if snapped is not None and snapped.places is not None:
            piece, along = pieces.locate(snapped.places.edge, snapped.places.measure)
            is_near = snapped.places.distance <= self.max_snap + ROUNDING
            customers = Connections(pieces, snapped.places, np.where(is_near, piece, -1), along)
            asked[piece[is_near]] = True
        return Answer(Discs.together(*needs, paths.needs(asked)), partial(self._tables, paths, customers))

    def _answer_by_other_rule(self, area: TileArea) -> Answer:
        if not area.is_own.any() or area.graph is None:
            return Answer(own_lines(area) if area.is_own.any() else NO_DISCS, dict)
        paths = Paths.of(area, np.load(self.hubs), other_rule(self.rule))
        needs = Discs.together(own_lines(area), paths.needs(area.is_own[paths.solution.pieces.line]))
        return Answer(needs, lambda: {"other_rule": _runs(paths)})

    def _tables(self, paths: Paths, customers: Connections | None) -> Tables:
        tables = {"runs": _runs(paths), **_segments(paths, customers, self.customers is not None)}
        if customers is not None:
            table = snapped_table(paths.area, customers.places)
            columns = {"hub": paths.hub_numbers(customers.hub), "length": customers.length}
            tables["customers"] = pa.table(dict(zip(table.column_names, table.columns, strict=True)) | columns)
        if self.rule == "network":
            tables |= _zones(paths, np.array(self.cover))
        return tables


def _runs(paths: Paths) -> pa.Table:
    """The tile's own road, in runs along which the path length grows at slope 1. Unreachable road has the hub -1."""
    pieces = paths.solution.pieces
    own = np.flatnonzero(paths.area.is_own[pieces.line])
    starts = np.flatnonzero((np.diff(own, prepend=-2) > 1) | (np.diff(pieces.branch[own], prepend=-2) != 0))
    if not len(own):
        return pa.table({"hub": own, "start": np.empty(0), "length": np.empty(0)})
    hub = paths.hub_numbers(pieces.hub[own[starts]])
    start = np.minimum.reduceat(pieces.start[own], starts)
    return pa.table({"hub": hub, "start": start, "length": np.add.reduceat(pieces.length[own], starts)})


def _segments(paths: Paths, customers: Connections | None, has_customers: bool) -> Tables:
    """The tile's own pieces with the columns of their rows, and the loads that it puts on the pieces of others."""
    area = paths.area
    pieces = paths.solution.pieces
    is_own = area.is_own[pieces.line]
    columns = segment_columns(pieces, np.where(is_own, pieces.length, 0), customers)
    if has_customers and customers is None:
        columns |= dict.fromkeys(LOADS[2:], np.zeros(len(is_own), np.int64))
    columns |= {"hub": paths.hub_numbers(pieces.hub), "source_row": area.lines.row[pieces.line]}
    loads = {name: columns[name] for name in LOADS if name in columns}
    is_loaded = sum(loads.values()) > 0
    sender = np.full(len(is_own), hash(tuple(area.core)))
    users = pa.Table.from_pandas(
        area.roads.attributes.take(pieces.line[is_own]), area.country.store.columns, preserve_index=False
    )
    return {
        "segments": _piece_table(area, pieces, is_own, columns),
        "attributes": users.replace_schema_metadata(),
        "loads": _piece_table(area, pieces, is_loaded & ~is_own, loads | {"sender": sender}),
    }


def _piece_table(area: TileArea, pieces: Pieces, chosen: Bools, columns: dict[str, np.ndarray]) -> pa.Table:
    lines = area.projection.export(pieces.graph.lines(pieces.edge[chosen], pieces.near[chosen], pieces.far[chosen]))
    where = {"line": area.lines.number[pieces.line[chosen]], "wkb": pa.array(shapely.to_wkb(lines), pa.binary())}
    return pa.table({name: values[chosen] for name, values in columns.items()} | where)


def _zones(paths: Paths, cover: np.ndarray) -> Tables:
    """The parts of the network zones that lie in the core, in the frame. They are drawn around the proven road."""
    area = paths.area
    pieces = paths.solution.pieces
    branches = np.arange(len(paths.solution.forest.hub))
    is_proven = pieces.spread(are_held(area, paths.around_branches(branches)), False)
    units = area.country.frame.units_in_a_metre(area.box)
    box = cut_to(cut_to(area.core, cover), padded(box_around(area.lines.boxes), FARTHEST_LAND * units))
    xy = area.in_frame(pieces.graph.points(pieces.edge, pieces.near))
    is_near = holds(padded(box, NEAR_THE_CORE * units), xy)
    is_near[::ONE_FAR_PIECE_IN] = True
    if not (is_proven & is_near).any() or (box[:2] >= box[2:]).any():
        return {}
    rim = shapely.segmentize(shapely.box(*box), POLYGON_STEP * units.min())
    in_plane = bounds_of(area.projection.to_plane(shapely.get_coordinates(rim)))
    land = shapely.box(*padded(in_plane, np.full(2, POLYGON_STEP)))
    zones = road_zones(pieces, paths.solution.n_hubs, land, is_proven & is_near)
    if not area.projection.is_identity:
        zones = shapely.transform(shapely.segmentize(zones, POLYGON_STEP), area.in_frame)
    zones = shapely.make_valid(zones, method="structure", keep_collapsed=False)
    is_cut = ~shapely.contains(shapely.box(*box), zones)
    zones[is_cut] = shapely.intersection(zones[is_cut], shapely.box(*box))
    hub = np.flatnonzero(shapely.area(zones) > 0)
    return {
        "zones": pa.table({"hub": paths.hub_numbers(hub), "wkb": pa.array(shapely.to_wkb(zones[hub]), pa.binary())})
    }
