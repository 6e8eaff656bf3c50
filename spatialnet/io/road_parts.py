"""Read a road file a part at a time, for one that is too large to hold."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from spatialnet.errors import InputError, quietly
from spatialnet.io.columns import road_id_column
from spatialnet.io.layer import Contents
from spatialnet.io.reading import SOURCE_LAYER, ChosenLayers, warn_of_missing_crs
from spatialnet.io.roads import fitting_crs, with_squares_as_lines
from spatialnet.io.selection import Rules, Selection
from spatialnet.limits import check_size
from spatialnet.network.layers import free_names
from spatialnet.network.usable_lines import NO_LINES, PlaceFinder, UsableLines, usable_lines, warn_of_rows

# A table is handed on in slices of about so many vertices.
SLICE_VERTICES = 1_000_000


class RoadPart(NamedTuple):
    """Some of a file's lines. Their rows are labelled by their position in the whole input."""

    lines: UsableLines
    z_is_node_id: bool


def road_parts(
    chosen: ChosenLayers, crs: CRS | None, keep: Rules, exclude: Rules, places: PlaceFinder | None
) -> Iterator[RoadPart]:
    """The lines that count, all in the CRS of the first. The account is complete when the last has been given."""
    account = chosen.account
    selection = Selection(keep, exclude, account)

    @cache
    def learn_all() -> None:
        with quietly():
            for _, contents in _contents_of(chosen):
                selection.learn(contents.table)

    if keep:
        learn_all()
    one_crs = _OneCrs(crs, places)
    without_line = [np.empty(0, np.int64)]
    rows = segments = 0
    for name, contents in _contents_of(chosen):
        table = contents.in_datum(crs).set_axis(pd.RangeIndex(rows, rows + len(contents.table)))
        rows += len(table)
        account.enter(len(table), contents.left_out)
        account.id_column = account.id_column or road_id_column(list(table.columns)) or contents.key
        if len(chosen.layers) > 1:
            table[free_names([SOURCE_LAYER], list(map(str, table.columns)))[0]] = name
        for piece in _slices(with_squares_as_lines(selection.rows_of(table, learn_all))):
            lines = one_crs.lines_of(piece, name, contents.z_is_node_id)
            without_line.append(piece.index[~lines.has_line].to_numpy())
            segments += int(np.count_nonzero(np.diff(lines.vertices.line) == 0))
            check_size(segments, "road segments")
            if len(lines.vertices.xy):
                yield RoadPart(lines, contents.z_is_node_id)

    selection.conclude()
    if not segments:
        raise InputError(NO_LINES)
    unused = pd.Index(np.concatenate(without_line))
    warn_of_rows(unused)
    account.leave_out({"no usable line": len(unused)})
    account.crs = one_crs.conclude()


def _contents_of(chosen: ChosenLayers) -> Iterator[tuple[str, Contents]]:
    """The parts of all layers, each with its layer's name."""
    for name, layer in zip(chosen.account.layers, chosen.layers, strict=True):
        with chosen.reading(layer):
            parts = iter([layer.read()]) if layer.in_parts is None else layer.in_parts()
        while True:
            with chosen.reading(layer):
                contents = next(parts, None)
            if contents is None:
                break
            yield name, contents


def _slices(table: gpd.GeoDataFrame) -> Iterator[gpd.GeoDataFrame]:
    vertices_before = np.cumsum(shapely.get_num_coordinates(table.geometry.to_numpy()))
    starts = np.flatnonzero(np.diff(vertices_before // SLICE_VERTICES, prepend=-1))
    for start, stop in zip(starts, [*starts[1:], len(table)], strict=False):
        yield table.iloc[start:stop]


class _OneCrs:
    """The first part with lines settles the CRS, and the others are brought into it."""

    def __init__(self, given: CRS | None, places: PlaceFinder | None) -> None:
        self._places = places
        self._given = given
        self._is_settled = False
        self._stated: CRS | None = None
        self._crs: CRS | None = None
        self._without: dict[str, None] = {}

    def lines_of(self, table: gpd.GeoDataFrame, name: str, z_is_node_id: bool) -> UsableLines:
        if not self._is_settled:
            check_crs = partial(fitting_crs, given=self._given)
            lines = usable_lines(table, self._given, check_crs, self._places, z_is_node_id=z_is_node_id)
            self._is_settled = bool(len(lines.vertices.xy))
            self._stated = table.crs
            self._crs = lines.crs
            return lines
        if table.crs is None and self._stated is not None:
            self._without[name] = None
        elif table.crs != self._stated:
            table = table.to_crs(self._crs)
        return usable_lines(
            table.set_crs(self._crs, allow_override=True), None, None, self._places, z_is_node_id=z_is_node_id
        )

    def conclude(self) -> CRS | None:
        if self._crs is not None:
            warn_of_missing_crs(list(self._without), self._crs)
        return self._crs
