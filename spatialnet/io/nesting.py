"""Refuse geometry that is nested so deeply that GEOS would overflow its stack."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from operator import length_hint
from typing import Any

import numpy as np

from spatialnet.limits import MAX_DEPTH, too_deep

_POINT, _LINE_STRING, _POLYGON, _CIRCULAR_STRING = 1, 2, 3, 8
_HEADER_BYTES = 9  # Each level of WKB takes a byte order, a type and a count.
# PostGIS marks heights, measures and an SRID by flags, and ISO marks the first two by thousands.
_Z_FLAG, _M_FLAG, _SRID_FLAG = 1 << 31, 1 << 30, 1 << 29


def check_nesting(cells: Sequence[Any] | np.ndarray) -> None:
    """The cells hold WKT, GeoJSON, WKB or nothing. Most are too short to be deep."""
    lengths = np.fromiter(map(length_hint, cells), np.int64, len(cells))
    for k in np.flatnonzero(lengths > MAX_DEPTH).tolist():
        cell = cells[k]
        if isinstance(cell, bytes):
            is_too_deep = len(cell) > _HEADER_BYTES * MAX_DEPTH and _depth_of_wkb(cell) > MAX_DEPTH
        else:
            is_too_deep = isinstance(cell, str) and _is_text_too_deep(cell)
        if is_too_deep:
            raise too_deep("it has a geometry that is")


def _is_text_too_deep(text: str) -> bool:
    if sum(map(text.count, "([{")) <= MAX_DEPTH:
        return False
    signs = np.frombuffer(text.encode(errors="replace"), np.uint8)
    steps = np.isin(signs, list(b"([{")).astype(np.int64) - np.isin(signs, list(b")]}"))
    return bool(np.cumsum(steps).max() > MAX_DEPTH)


def _depth_of_wkb(data: bytes) -> int:
    """It is counted as far as the data is whole, and no further than just past the limit."""
    waiting = [1]  # For each level that is open, the members that are still to come.
    deepest = at = 0
    with suppress(struct.error, IndexError):
        while waiting and deepest <= MAX_DEPTH:
            if not waiting[-1]:
                waiting.pop()
                continue
            waiting[-1] -= 1
            members, at = _next_geometry(data, at)
            waiting.append(members)
            deepest = max(deepest, len(waiting) - 1)
    return deepest


def _next_geometry(data: bytes, at: int) -> tuple[int, int]:
    """The number of geometries within the one that starts here, and where the first of those, or the next, starts."""
    number = struct.Struct("<I" if data[at] else ">I")
    (code,) = number.unpack_from(data, at + 1)
    at += 9 if code & _SRID_FLAG else 5
    thousands, kind = divmod(code & 0xFFFF, 1000)
    point_bytes = 8 * (2 + bool(code & _Z_FLAG or thousands in (1, 3)) + bool(code & _M_FLAG or thousands in (2, 3)))
    if kind == _POINT:
        return 0, at + point_bytes
    (count,) = number.unpack_from(data, at)
    at += 4
    if kind in (_LINE_STRING, _CIRCULAR_STRING):
        return 0, at + count * point_bytes
    if kind == _POLYGON:
        for _ in range(count):
            at += 4 + number.unpack_from(data, at)[0] * point_bytes
        return 0, at
    return count, at
