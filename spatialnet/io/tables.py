"""Rows of text, from a CSV file or a sheet, as a table with geometry."""

import re
from collections.abc import Callable, Iterable
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.io.columns import Coordinates, coordinate_pairs, wkt_columns, words
from spatialnet.io.formula_guard import unguarded
from spatialnet.io.geometry_cells import from_text, holds_geometry
from spatialnet.io.layer import NOTHING, Contents, Preview
from spatialnet.io.numbers import grouping_mark, parse_number
from spatialnet.limits import check_size
from spatialnet.network.layers import free_names, layer
from spatialnet.text import first_few, literal

Row = tuple[int, list[str]]
"""A line number, and the cells of a row that is not empty."""

HEAD = 50  # The header is among so many rows.

_TOTAL = re.compile(r"(grand )?(total|totaal|totale|sum|summe|gesamt):?", re.I)
# The lon and lat of a table with these columns are ours, and so in WGS 84.
_RESULT_COLUMNS = {"hub", "distance_to_road_m", "road_length_m"}


class NoTableError(InputError):
    """The rows are no table of places, as in the notes that come with a download."""


def preview(read_first_rows: Callable[[], Contents]) -> Preview:
    try:
        return Preview.of(read_first_rows)
    except NoTableError:
        return NOTHING


def find_header(head: list[Row]) -> tuple[int, Coordinates | int] | None:
    """Which of the first rows is the header, and which columns hold the geometry."""
    found: tuple[int, Coordinates | int] | None = None
    for i, (_, cells) in enumerate(head):
        wkt = [k for k, cell in enumerate(cells) if holds_geometry(cell)]
        if wkt and i and not (found and isinstance(found[1], int)):
            return (found[0] if found else i - 1), wkt[0]
        if found and isinstance(found[1], int) and wkt:
            return found[0], wkt[0]
        pair = found and found[1]
        if isinstance(pair, Coordinates) and re.match(r"\W*[NSEW]?\s*\d", "".join(cells[pair.x : pair.x + 1])):
            return found
        if pairs := coordinate_pairs(cells[:500]):
            found = i, pairs[0]
        elif named := wkt_columns(cells):
            found = found if found and isinstance(found[1], Coordinates) else (i, named[0])
    return found if found and (isinstance(found[1], Coordinates) or len(head) == 1) else None


def parse_table(rows: Iterable[Row], what: str) -> Contents:
    """Rows of text as a table with geometry. Coordinates named as degrees get WGS 84, others no system."""
    rows = iter(rows)
    head = list(islice(rows, HEAD))
    if not head:
        raise NoTableError("it is empty.")
    if (header := find_header(head)) is None:
        widest = max((cells for _, cells in head[:5]), key=len)
        raise NoTableError(
            f"found no coordinates among its columns ({first_few([c[:30] for c in widest], 10)}). "
            "Add a header that names them lon and lat, or x and y, or give a column of WKT."
        )
    names = head[header[0]][1]
    where = header[1]
    while not names[-1] and not any(any(cells[len(names) - 1 :]) for _, cells in head):
        names = names[:-1]
    numbers = []
    body = []
    for number, cells in chain(head[header[0] + 1 :], rows):
        if any(cells[len(names) :]):
            raise InputError(
                f"line {number} has {len(cells)} cells, but the header has {len(names)}. "
                "Put values that contain the separator (such as a decimal comma) in quotation marks."
            )
        if cells[: len(names)] != names and (cells[0][:1] != "#" or any(cells[1:])):
            numbers.append(number)
            body.append(cells[: len(names)] + [""] * (len(names) - len(cells)))
            check_size(len(body), what)
    has_totals = len(body) > 1 and bool(_TOTAL.fullmatch(next(filter(None, body[-1]))))
    if has_totals:
        warn(f"Line {numbers.pop()} was taken for a row of totals and left out: {first_few(body.pop())}.")
    if not body:
        raise NoTableError("it has a header but no rows.")
    columns: list[Any] = list(zip(*body, strict=True))

    if isinstance(where, Coordinates):
        rivals = [pair for pair in coordinate_pairs(names) if pair.degrees == where.degrees]
        if sum("input" not in words(names[pair.x]) for pair in rivals) > 1:
            used = f"{literal(names[where.x])} and {literal(names[where.y])}"
            warn(f"Of several pairs of coordinate columns, {used} were used.")
        grouping = grouping_mark(columns[where.x] + columns[where.y])
        for k in where[:2]:
            columns[k] = np.array(
                [_number(*cell, names[k], grouping) for cell in zip(columns[k], numbers, strict=True)]
            )
        xy = np.column_stack([columns[where.x], columns[where.y]])
        geometry = shapely.points(xy)
        geometry[~np.isfinite(xy).all(axis=1)] = None
        crs = "EPSG:4326" if where.degrees else None
    else:
        texts = columns.pop(where)
        names = names[:where] + names[where + 1 :]
        geometry, crs = from_text(texts)
    kept = {
        name or f"column {k + 1}": column if isinstance(column, np.ndarray) else _typed(column)
        for k, (name, column) in enumerate(zip(_distinct(names), columns, strict=True))
        if name or any(column)
    }
    table = layer({}, geometry, crs, pd.DataFrame(kept, index=range(len(body))))
    datum_assumed = isinstance(where, Coordinates) and where.degrees and not _RESULT_COLUMNS.issubset(names)
    return Contents(table, {"a row of totals": int(has_totals)}, datum_assumed=datum_assumed)


def _distinct(names: list[str]) -> list[str]:
    return [free if name else "" for name, free in zip(names, free_names(names, []), strict=True)]


def _number(cell: str, line: int, column: str, grouping: str) -> float:
    try:
        return parse_number(cell, grouping)
    except ValueError:
        raise InputError(
            f"line {line} has '{literal(cell[:40])}' in column {literal(column)}. Write it as a number."
        ) from None


def _typed(cells: tuple[str, ...]) -> Any:
    """Numbers if every cell can be written back from its number, so that 007 and 1.10 stay text."""
    for kind, dtype in ((int, "Int64"), (float, "Float64")):
        try:
            if any(cells) and all(c in (str(kind(c)), f"{kind(c):.0f}") and abs(kind(c)) < 1e15 for c in cells if c):
                return pd.array([kind(cell) if cell else None for cell in cells], dtype=dtype)
        except (ValueError, OverflowError):
            continue
    return [unguarded(cell) or None for cell in cells]
