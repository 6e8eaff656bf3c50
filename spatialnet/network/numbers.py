"""Numbers as people type them: either decimal mark, grouped digits, degrees and minutes, N, S, E and W.

A cell such as ``2,000`` is two thousand in one country and two in another. Only the other numbers of its file can tell.
"""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatialnet.errors import InputError, warn
from spatialnet.text import literal

DECIMAL_MARK = "decimal_mark"
"""The key in a table's ``attrs`` under which a reader notes the mark that the file's text has."""

_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})+")
_WITH_DECIMALS = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}([., '’]\d{3})+)(?P<mark>[.,])\d+")
_SPACES_AND_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_SPACES_AND_SIGNS |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°º]\s*(?:{_PART}\s*['′’]\s*(?:{_PART}\s*(?:\"|″|”|'')\s*)?)?)?([NSEW]?)", re.I
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class StoredNumber(str):
    """The text of a cell that its file holds as a number. It has a decimal point, whatever the file's text has."""


def reads_either_way(cell: str) -> bool:
    """Whether a cell's one mark may be a decimal mark or may group thousands."""
    return not isinstance(cell, StoredNumber) and _EITHER_WAY.fullmatch(_bare(cell)) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way.

    >>> decimal_marks(["2,000", "7"]), decimal_marks(["2,000", "0.5"]), decimal_marks(["1.000.000"])
    (set(), {'.'}, {','})
    """
    marks = set()
    for cell in cells:
        if ("." not in cell and "," not in cell) or isinstance(cell, StoredNumber) or reads_either_way(cell):
            continue
        if grouped := _GROUPED.fullmatch(_bare(cell)):
            marks.add(_OTHER_MARK[grouped["mark"]])
        elif with_decimals := _WITH_DECIMALS.fullmatch(_bare(cell)):
            marks.add(with_decimals["mark"])
    return marks


def decimal_marks_of_columns(columns: Iterable[Iterable[str]]) -> set[str]:
    """The same for the columns that hold nothing but numbers."""
    marks: set[str] = set()
    for cells in columns:
        if all(map(_is_number, cells)):
            marks |= decimal_marks(cells)
    return marks


def numbers_in(table: pd.DataFrame, name: object) -> np.ndarray:
    """A column's numbers, however they are typed. They are NaN where a cell has no digit."""
    column = table[name]
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, copy=True, na_value=np.nan)
    cells = _as_text(column)
    distinct = dict.fromkeys(cells)
    unclear = next(filter(reads_either_way, distinct), None)
    grouping = "" if unclear is None else _OTHER_MARK[_decimal_mark(table, name, unclear)]
    try:
        numbers = {
            cell: parse_number(cell, grouping if reads_either_way(cell) else grouping_mark([cell])) for cell in distinct
        }
    except ValueError as error:
        raise InputError(f"column {literal(name)} has '{literal(str(error)[:40])}'. Write it as a number.") from None
    return np.array([numbers[cell] for cell in cells], float)


def _decimal_mark(table: pd.DataFrame, name: object, unclear: str) -> str:
    """That of the column itself, or else of the file."""
    own = decimal_marks(_as_text(table[name]))
    if len(own) == 1:
        return own.pop()
    if DECIMAL_MARK in table.attrs:
        marks = set(table.attrs[DECIMAL_MARK])
    else:
        texts = (column for _, column in table.items() if pd.api.types.is_string_dtype(column.dropna()))
        marks = decimal_marks_of_columns(map(_as_text, texts))
    if own or len(marks) != 1:
        readings = " or ".join(f"{parse_number(unclear, grouping):g}" for grouping in (_bare(unclear)[-4], ""))
        raise InputError(
            f"column {literal(name)} has '{literal(unclear)}', and the other numbers do not show whether that is "
            f"{readings}. Write it without a thousands separator, or with another number of decimals."
        )
    mark = marks.pop()
    warn(
        f"In column {literal(name)}, '{literal(unclear)}' was read as {parse_number(unclear, _OTHER_MARK[mark]):g}, "
        f"since the other numbers have a decimal {_MARK_NAMES[mark]}."
    )
    return mark


def _as_text(column: pd.Series) -> list[str]:
    cells = column.astype(object).where(column.notna(), "")
    return [cell if isinstance(cell, str) else StoredNumber(cell) for cell in cells]


def _is_number(cell: str) -> bool:
    return not cell or re.fullmatch(r"[+-]?[\d.,'’ ]+", _bare(cell)) is not None


def _bare(cell: str) -> str:
    """Without padding, a spreadsheet's leading apostrophe and the unit of metres."""
    return cell.translate(_SPACES_AND_SIGNS).strip().removeprefix("'").removesuffix("m").strip()


def grouping_mark(cells: Iterable[str]) -> str:
    """The mark that some cell shows to group thousands. Without such a cell, any mark is a decimal mark."""
    for cell in cells:
        if cell.count(".") + cell.count(",") > 1 and (match := re.match(r"\W?\d{1,3}([.,])\d{3}[.,]\d", cell)):
            return match[1]
    return ""


def parse_number(cell: str, grouping: str = "") -> float:
    """The number in a cell; NaN if the cell has no digit (empty, "n/a"); ValueError if it is something else.

    >>> parse_number("5 603 355,10"), parse_number("1.234,5", "."), parse_number("111°57'W")
    (5603355.1, 1234.5, -111.95)
    """
    if not grouping and _PLAIN.fullmatch(cell):
        return float(cell)
    if not re.search(r"\d", cell):
        return math.nan
    text = _bare(cell)
    plain = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)
    if grouping and re.fullmatch(rf"[+-]?\d{{1,3}}(\{grouping}\d{{3}})+([^\d{grouping}]\d*)?", plain):
        plain = plain.replace(grouping, "")
    if _PLAIN.fullmatch(plain := plain.replace(",", ".")):
        return float(plain)
    if angle := _ANGLE.fullmatch(text):
        before, *parts, after = angle.groups("0")
        value = sum(float(part.replace(",", ".")) / 60**k for k, part in enumerate(parts))
        return -value if set((before + after).upper()) & set("-SW") else value
    raise ValueError(cell)
