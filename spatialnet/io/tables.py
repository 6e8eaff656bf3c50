"""CSV and XLSX files with coordinates or WKT."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError, first_few, warn
from spatialnet.io.columns import Coordinates, coordinate_pairs, wkt_columns, words
from spatialnet.io.numbers import grouping_mark, parse_number
from spatialnet.io.text import read_text
from spatialnet.limits import check_size
from spatialnet.network.layers import free_names, layer

Row = tuple[int, list[str]]
"""A line number, and the cells of a row that is not empty."""

_HEAD = 50  # The header is among so many rows.
_WKT = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*[ZM]*\s*\(", re.I)
_TOTAL = re.compile(r"(grand )?(total|totaal|totale|sum|summe|gesamt):?", re.I)
_FORMULA_GUARD = re.compile(r"'(?=[=+\-@])")


def read_csv(path: Path, what: str, encoding: str | None) -> gpd.GeoDataFrame:
    text = read_text(path, encoding)
    csv.field_size_limit(2**31 - 1)

    def header_width(separator: str) -> float:
        head = list(islice(_csv_rows(text, separator), _HEAD))
        if (header := find_header(head)) is None:
            return -1 / (1 + text[:2000].count(separator)) - (separator == " ")
        return 0.5 if separator == " " else len(head[header[0]][1])  # Names have spaces in them too.

    separator = max(",;\t| ", key=header_width)
    try:
        return parse_table(_csv_rows(text, separator, strict=True), what)
    except csv.Error as error:
        if "end of data" in str(error):
            raise InputError("a quotation mark is opened and never closed. Remove or close it.") from None
        return parse_table(_csv_rows(text, separator), what)


def _csv_rows(text: str, separator: str, strict: bool = False) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=strict)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells


def sheet_rows(sheet: Any) -> Iterator[Row]:
    """The rows of an openpyxl sheet, as text."""
    sheet.reset_dimensions()  # Some programs store a wrong size.
    for number, row in enumerate(sheet.iter_rows(), 1):
        if any(cells := [_cell_text(cell.value, cell.number_format) for cell in row]):
            yield number, cells


def _cell_text(value: Any, number_format: str | None) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        # The number 7 under the format 000 is the id 007 to whoever looks at the sheet.
        return str(int(value)).zfill(len(number_format) if number_format and set(number_format) == {"0"} else 0)
    return "" if value is None else str(value).strip()


def find_header(head: list[Row]) -> tuple[int, Coordinates | int] | None:
    """Which of the first rows is the header, and which columns hold the geometry."""
    found: tuple[int, Coordinates | int] | None = None
    for i, (_, cells) in enumerate(head):
        wkt = [k for k, cell in enumerate(cells) if _WKT.match(cell) and cell.count("(") == cell.count(")")]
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


def parse_table(rows: Iterable[Row], what: str) -> gpd.GeoDataFrame:
    """Rows of text as a table with geometry. Coordinates named as degrees get WGS 84, others no system."""
    rows = iter(rows)
    head = list(islice(rows, _HEAD))
    if not head:
        raise InputError("it is empty.")
    if (header := find_header(head)) is None:
        widest = max((cells for _, cells in head[:5]), key=len)
        raise InputError(
            f"found no coordinates among its columns ({first_few([c[:30] for c in widest], 10)}). "
            "Add a header that names them lon and lat, or x and y, or give a column of WKT."
        )
    names, where = head[header[0]][1], header[1]
    while not names[-1] and not any(any(cells[len(names) - 1 :]) for _, cells in head):
        names = names[:-1]
    numbers, body = [], []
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
    if len(body) > 1 and _TOTAL.fullmatch(next(filter(None, body[-1]))):
        warn(f"Line {numbers.pop()} was taken for a row of totals and left out: {first_few(body.pop())}.")
    if not body:
        raise InputError("it has a header but no rows.")
    columns: list[Any] = list(zip(*body, strict=True))

    if isinstance(where, Coordinates):
        rivals = [pair for pair in coordinate_pairs(names) if pair.degrees == where.degrees]
        if sum("input" not in words(names[pair.x]) for pair in rivals) > 1:
            warn(f"Of several pairs of coordinate columns, {names[where.x]} and {names[where.y]} were used.")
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
        texts, names = columns.pop(where), names[:where] + names[where + 1 :]
        crs = next((f"EPSG:{match[1]}" for text in texts if (match := _WKT.match(text)) and match[1]), None)
        with np.errstate(invalid="ignore"):
            geometry = shapely.from_wkt([text.rpartition(";")[2] for text in texts], on_invalid="ignore")
    kept = {
        name or f"column {k + 1}": column if isinstance(column, np.ndarray) else _typed(column)
        for k, (name, column) in enumerate(zip(_distinct(names), columns, strict=True))
        if name or any(column)
    }
    return layer({}, geometry, crs, pd.DataFrame(kept, index=range(len(body))))


def _distinct(names: list[str]) -> list[str]:
    return [free if name else "" for name, free in zip(names, free_names(names, []), strict=True)]


def _number(cell: str, line: int, column: str, grouping: str) -> float:
    try:
        return parse_number(cell, grouping)
    except ValueError:
        raise InputError(f"line {line} has {cell[:40]!r} in column {column}. Write it as a number.") from None


def _typed(cells: tuple[str, ...]) -> Any:
    """Numbers if every cell can be written back from its number, so that 007 and 1.10 stay text."""
    for kind, dtype in ((int, "Int64"), (float, "Float64")):
        try:
            if any(cells) and all(c in (str(kind(c)), f"{kind(c):.0f}") and abs(kind(c)) < 1e15 for c in cells if c):
                return pd.array([kind(cell) if cell else None for cell in cells], dtype=dtype)
        except (ValueError, OverflowError):
            continue
    return [cell[bool(_FORMULA_GUARD.match(cell)) :] or None for cell in cells]
