"""Numbers as people type them: either decimal mark, grouped digits, degrees and minutes, N, S, E and W."""

import math
import re
from collections.abc import Iterable

_SPACES_AND_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_SPACES_AND_SIGNS |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°º]\s*(?:{_PART}\s*['′’]\s*(?:{_PART}\s*(?:\"|″|”|'')\s*)?)?)?([NSEW]?)", re.I
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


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
    text = cell.translate(_SPACES_AND_SIGNS).strip().removeprefix("'").removesuffix("m").strip()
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
