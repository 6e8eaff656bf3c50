"""Convex polygons cut down by one half-plane after another."""

import numpy as np

from tessellations.support.arrays import Floats
from tessellations.support.compiling import compiled, inlined


@compiled
def square(half_side: float, room: int) -> Floats:
    """A buffer whose first four rows are a square around the origin; its second half is scratch space.

    It has ``room`` for so many corners, and each cut adds at most one.
    """
    corners = np.empty((2 * room + 2, 2))
    for k in range(4):
        corners[k, 0] = half_side * (1 if 0 < k < 3 else -1)
        corners[k, 1] = half_side * (1 if k > 1 else -1)
    return corners


@inlined
def clip(corners: Floats, size: int, nx: float, ny: float, offset: float) -> int:
    """Keep the part with nx * x + ny * y <= offset, in place, and return its number of corners."""
    spare = len(corners) // 2
    if size + 1 >= spare:
        raise OverflowError("no room for another corner")
    kept = 0
    x0 = corners[size - 1, 0]
    y0 = corners[size - 1, 1]
    before = nx * x0 + ny * y0 - offset
    for k in range(size):
        x = corners[k, 0]
        y = corners[k, 1]
        excess = nx * x + ny * y - offset
        if excess * before < 0:
            t = before / (before - excess)
            corners[spare + kept, 0] = x0 + t * (x - x0)
            corners[spare + kept, 1] = y0 + t * (y - y0)
            kept += 1
        corners[spare + kept, 0] = x
        corners[spare + kept, 1] = y
        if excess <= 0:
            kept += 1
        x0 = x
        y0 = y
        before = excess
    for k in range(kept):
        corners[k, 0], corners[k, 1] = corners[spare + k, 0], corners[spare + k, 1]
    return kept


@inlined
def farthest(corners: Floats, size: int) -> float:
    """The distance from the origin to the farthest corner."""
    most = 0.0
    for k in range(size):
        most = max(most, corners[k, 0] ** 2 + corners[k, 1] ** 2)
    return np.sqrt(most)
