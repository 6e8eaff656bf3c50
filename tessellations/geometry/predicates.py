"""Geometric signs that are always right, so that grids and collinear points cannot break a triangulation.

Each test is tried in floating point, and repeated exactly when the result is within its error bound. Exact
numbers are sums of non-overlapping floats, smallest first, after Shewchuk, "Adaptive Precision
Floating-Point Arithmetic and Fast Robust Geometric Predicates".
"""

import numpy as np

from tessellations.support.arrays import Floats
from tessellations.support.compiling import compiled, inlined

Point = tuple[float, float, float]
"""x, y and weight. With plain numbers and no arrays, a call costs no reference counting."""

# The rounding error of each test is below this share of the size of its terms.
ORIENTATION_ERROR = 1e-15
CONFLICT_ERROR = 2e-15
# Dekker's factor, which splits a float into two of 26 bits whose products are exact.
SPLITTER = 2.0**27 + 1


@compiled
def _accumulate(total: Floats, size: int, term: float) -> int:
    """Add a float to the exact number ``total[:size]``, in place, and return its new size."""
    kept = 0
    for i in range(size):
        rounded = term + total[i]
        seen = rounded - term
        lost = (term - (rounded - seen)) + (total[i] - seen)
        if lost != 0:
            total[kept] = lost
            kept += 1
        term = rounded
    if term != 0:
        total[kept] = term
        kept += 1
    return kept


@compiled
def _halves(a: float) -> tuple[float, float]:
    spread = a * SPLITTER
    high = spread - (spread - a)
    return high, a - high


@compiled
def _difference(a: float, b: float) -> Floats:
    total = np.empty(2)
    total[0] = a
    return total[: _accumulate(total, 1, -b)]


@compiled
def _two_products(a: Floats, b: Floats, sign: float, c: Floats, d: Floats) -> Floats:
    """The exact value of ``a * b + sign * c * d``."""
    total = np.empty(4 * (len(a) * len(b) + len(c) * len(d)) + 1)
    size = 0
    for left, right, factor in ((a, b, 1.0), (c, d, sign)):
        for p in left:
            for q in right:
                for half_p in _halves(factor * p):
                    for half_q in _halves(q):
                        size = _accumulate(total, size, half_p * half_q)
    return total[:size]


@compiled
def _exact_orientation(a: Point, b: Point, c: Point) -> Floats:
    ax = _difference(a[0], c[0])
    ay = _difference(a[1], c[1])
    bx = _difference(b[0], c[0])
    by = _difference(b[1], c[1])
    return _two_products(ax, by, -1.0, ay, bx)


@compiled
def _orientation_sign(a: Point, b: Point, c: Point) -> float:
    exact = _exact_orientation(a, b, c)
    return exact[-1] if len(exact) else 0.0


@compiled
def _conflict_sign(a: Point, b: Point, c: Point, p: Point) -> float:
    one = np.ones(1)
    total = one[:0]
    for first, second, third in ((a, b, c), (b, c, a), (c, a, b)):
        dx = _difference(first[0], p[0])
        dy = _difference(first[1], p[1])
        square = _two_products(dx, dx, 1.0, dy, dy)
        lift = _two_products(square, one, -1.0, _difference(first[2], p[2]), one)
        total = _two_products(total, one, 1.0, lift, _exact_orientation(second, third, p))
    return total[-1] if len(total) else 0.0


@inlined
def orientation(a: Point, b: Point, c: Point) -> float:
    """Positive if a, b, c turn left, negative if they turn right, zero if they are in line."""
    left = (a[0] - c[0]) * (b[1] - c[1])
    right = (a[1] - c[1]) * (b[0] - c[0])
    value = left - right
    if abs(value) <= ORIENTATION_ERROR * (abs(left) + abs(right)):
        value = _orientation_sign(a, b, c)
    return value


@inlined
def conflict(a: Point, b: Point, c: Point, p: Point) -> float:
    """Positive if p is inside the circle (with weights, the power circle) of the anticlockwise a, b, c."""
    ax = a[0] - p[0]
    ay = a[1] - p[1]
    aw = a[2] - p[2]
    bx = b[0] - p[0]
    by = b[1] - p[1]
    bw = b[2] - p[2]
    cx = c[0] - p[0]
    cy = c[1] - p[1]
    cw = c[2] - p[2]
    aa = ax * ax + ay * ay
    bb = bx * bx + by * by
    cc = cx * cx + cy * cy
    value = (aa - aw) * (bx * cy - by * cx) + (bb - bw) * (cx * ay - cy * ax) + (cc - cw) * (ax * by - ay * bx)
    # |bx * cy| + |by * cx| is at most (bb + cc) / 2, and so on.
    size = (aa + abs(aw)) * (bb + cc) + (bb + abs(bw)) * (cc + aa) + (cc + abs(cw)) * (aa + bb)
    if abs(value) <= CONFLICT_ERROR * size:
        value = _conflict_sign(a, b, c, p)
    return value
