"""Geometric signs that are always right, so that grids and collinear points cannot break a triangulation.

Each test is tried in floating point, and repeated exactly when the result is within its error bound. Exact
numbers are sums of non-overlapping floats, smallest first, after Shewchuk, "Adaptive Precision
Floating-Point Arithmetic and Fast Robust Geometric Predicates".
"""

import numpy as np

from tessellations.arrays import Floats
from tessellations.compiling import compiled, inlined, variable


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
    spread = a * (2.0**27 + 1)
    high = spread - (spread - a)
    return high, a - high


@compiled
def _difference(a: float, b: float) -> Floats:
    total = np.empty(2)
    total[0] = a
    return total[: _accumulate(total, variable(1), -b)]


@compiled
def _two_products(a: Floats, b: Floats, sign: float, c: Floats, d: Floats) -> Floats:
    """The exact value of ``a * b + sign * c * d``."""
    total = np.empty(4 * (len(a) * len(b) + len(c) * len(d)) + 1)
    size = variable(0)
    for left, right, factor in ((a, b, 1.0), (c, d, sign)):
        for p in left:
            for q in right:
                for half_p in _halves(factor * p):
                    for half_q in _halves(q):
                        size = _accumulate(total, size, half_p * half_q)
    return total[:size]


@compiled
def _exact_orientation(xy: Floats, a: int, b: int, c: int) -> Floats:
    ax, ay = _difference(xy[a, 0], xy[c, 0]), _difference(xy[a, 1], xy[c, 1])
    bx, by = _difference(xy[b, 0], xy[c, 0]), _difference(xy[b, 1], xy[c, 1])
    return _two_products(ax, by, -1.0, ay, bx)


@compiled
def _orientation_sign(xy: Floats, a: int, b: int, c: int) -> float:
    exact = _exact_orientation(xy, a, b, c)
    return exact[-1] if len(exact) else 0.0


@compiled
def _conflict_sign(xy: Floats, weight: Floats, a: int, b: int, c: int, p: int) -> float:
    one = np.ones(1)
    total = one[:0]
    for i, j, k in ((a, b, c), (b, c, a), (c, a, b)):
        dx, dy = _difference(xy[i, 0], xy[p, 0]), _difference(xy[i, 1], xy[p, 1])
        square = _two_products(dx, dx, 1.0, dy, dy)
        lift = _two_products(square, one, -1.0, _difference(weight[i], weight[p]), one)
        total = _two_products(total, one, 1.0, lift, _exact_orientation(xy, j, k, p))
    return total[-1] if len(total) else 0.0


@inlined
def orientation(xy: Floats, a: int, b: int, c: int) -> float:
    """Positive if the points a, b, c turn left, negative if they turn right, zero if they are in line."""
    left = (xy[a, 0] - xy[c, 0]) * (xy[b, 1] - xy[c, 1])
    right = (xy[a, 1] - xy[c, 1]) * (xy[b, 0] - xy[c, 0])
    value = left - right
    if abs(value) <= 1e-15 * (abs(left) + abs(right)):
        value = _orientation_sign(xy, a, b, c)
    return value


@inlined
def conflict(xy: Floats, weight: Floats, a: int, b: int, c: int, p: int) -> float:
    """Positive if p is inside the circle (with weights, the power circle) of the anticlockwise a, b, c."""
    ax, ay, aw = xy[a, 0] - xy[p, 0], xy[a, 1] - xy[p, 1], weight[a] - weight[p]
    bx, by, bw = xy[b, 0] - xy[p, 0], xy[b, 1] - xy[p, 1], weight[b] - weight[p]
    cx, cy, cw = xy[c, 0] - xy[p, 0], xy[c, 1] - xy[p, 1], weight[c] - weight[p]
    aa, bb, cc = ax * ax + ay * ay, bx * bx + by * by, cx * cx + cy * cy
    value = (aa - aw) * (bx * cy - by * cx) + (bb - bw) * (cx * ay - cy * ax) + (cc - cw) * (ax * by - ay * bx)
    size = (
        (aa + abs(aw)) * (abs(bx * cy) + abs(by * cx))
        + (bb + abs(bw)) * (abs(cx * ay) + abs(cy * ax))
        + (cc + abs(cw)) * (abs(ax * by) + abs(ay * bx))
    )
    if abs(value) <= 4e-15 * size:
        value = _conflict_sign(xy, weight, a, b, c, p)
    return value
