"""A fast path that counts the edges of many points at one go, without the grid.

Sorted along the first axis, each point is compared with the one k places on, for every k that can matter. These are
long loops without a jump, which the processor runs on several points at once. ``benchmarks/bench_fast_paths.py``
measures what the edges of large windows gain.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialnet.gilbert.devices import Devices, place_rows
from spatialnet.gilbert.domain import Space
from tessellations.support.arrays import Floats, Ints, group_into
from tessellations.support.compiling import compiled, inlined, nonallocating, unsigned

# The points are sorted into so many slices for each range.
SLICES = 8
# It pays from so many points on, while a range holds at least one and up to so many.
LEAST_POINTS = 100
WIDEST = 200
# Single precision is out by less than this share of the largest coordinate.
SINGLE_ROUNDING = 1e-6


class Sweep(NamedTuple):
    """The sorted coordinates as ``columns``, and again ``rough`` in single precision; and the slices of the points."""

    columns: Floats
    rough: NDArray[np.float32]
    slice_of: Ints
    order: Ints
    offsets: Ints


@inlined
def is_worthwhile(space: Space, points: int) -> bool:
    side = space.axes[0].side
    return max(side, LEAST_POINTS) < points < WIDEST * side


@compiled
def new_sweep(space: Space, points: int, room: int) -> Sweep:
    """Arrays to count so many points at one go, and then more one by one."""
    slices = int(space.axes[0].side * SLICES) + 1 if points else 0
    return Sweep(
        np.empty((3, room if points else 0)),
        np.empty((3, points), np.float32),
        np.empty(points, np.int64),
        np.empty(points, np.int64),
        np.empty(slices + 2, np.int64),
    )


@nonallocating
def count_edges(space: Space, devices: Devices, sweep: Sweep, first: int, limit: int, allowed: int) -> tuple[int, int]:
    """Place the first points at one go, and then more until the limit or until there are more edges than allowed.

    Return the numbers of points and of edges. There are -1 points if the first ones had too many edges already.
    """
    place_rows(space, devices, 0, first)
    edges = _count_sorted(space, devices.xy, first, sweep)
    if edges > allowed:
        return -1, edges
    n = first
    while n < limit and edges <= allowed:
        place_rows(space, devices, n, n + 1)
        edges += _count_for_new_point(devices.xy, n, first, sweep)
        n += 1
    return n, edges


@inlined
def _count_sorted(space: Space, xy: Floats, n: int, sweep: Sweep) -> int:
    """The loops run in single precision, and again in double where a pair is so near the range that rounding counts."""
    columns, rough, slice_of, order, offsets = sweep
    for i in range(n):
        slice_of[i] = int(xy[i, 0] * SLICES)
    group_into(slice_of[:n], offsets, order)
    for i in range(n):
        point = unsigned(order[i])
        columns[0, i] = xy[point, 0]
        columns[1, i] = xy[point, 1]
        columns[2, i] = xy[point, 2]
    for axis in range(3):
        for i in range(n):
            rough[axis, i] = columns[axis, i]
    lags = 0
    for k in range(len(offsets) - 1):
        lags = max(lags, offsets[min(k + SLICES + 1, len(offsets) - 2)] - offsets[k])

    edges = 0
    slack = SINGLE_ROUNDING * (1 + max(space.axes[0].side, space.axes[1].side, space.axes[2].side))
    for lag in range(1, lags):
        surely, maybe = _at_lag(rough, n, lag, space.dim, np.float32(1 - slack), np.float32(1 + slack))
        edges += int(surely if surely == maybe else _at_lag(columns, n, lag, space.dim, 1.0, 1.0)[0])
    return edges


@inlined
def _at_lag(columns: Any, n: int, lag: int, dim: int, low: Any, high: Any) -> Any:
    """How many pairs so many places apart have a squared distance up to ``low``, and up to ``high``."""
    x = columns[0]
    y = columns[1]
    z = columns[2]
    first = np.int32(0)
    second = np.int32(0)
    u = x[lag:]
    v = y[lag:]
    w = z[lag:]
    for i in range(n - lag):
        square = (x[i] - u[i]) * (x[i] - u[i]) + (y[i] - v[i]) * (y[i] - v[i])
        if dim > 2:
            square += (z[i] - w[i]) * (z[i] - w[i])
        first = np.int32(first + np.int32(1 if square <= low else 0))
        second = np.int32(second + np.int32(1 if square <= high else 0))
    return first, second


@inlined
def _count_for_new_point(xy: Floats, i: int, swept: int, sweep: Sweep) -> int:
    """Put point i after the others, of which so many are sorted, and count its edges."""
    columns = sweep.columns
    offsets = sweep.offsets
    x = xy[i, 0]
    y = xy[i, 1]
    z = xy[i, 2]
    k = int(x * SLICES)
    edges = 0
    near = offsets[max(k - SLICES, 0)], offsets[min(k + SLICES + 1, len(offsets) - 2)]
    for first, last in (near, (swept, i)):
        u = columns[0, first:last]
        v = columns[1, first:last]
        w = columns[2, first:last]
        for j in range(last - first):
            if (x - u[j]) ** 2 + (y - v[j]) ** 2 + (z - w[j]) ** 2 <= 1:
                edges += 1
    columns[0, i] = x
    columns[1, i] = y
    columns[2, i] = z
    return edges
