"""Runs that add uniform points, one after another: the crude and the conditional method."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from spatialnet.gilbert.devices import EXCESS, Devices, N, link_rows, place, restart
from spatialnet.gilbert.domain import TORUS, Space
from spatialnet.gilbert.rules import CLIQUE, EDGES, OWN, TRIANGLES, Rule, add_linked, fill, least_witness, past
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import bare, bare_inlined, compiled
from tessellations.support.streams import derive, uniform

# The sweep sorts the points into so many slices for each range, and pays while a range holds up to so many points.
SLICES = 8
WIDEST = 200
WORD = 64


@compiled
def grow(
    space: Space, rule: Rule, devices: Devices, limits: Ints, stop: bool, sure: int, seed: int, first: int
) -> Ints:
    """Each run's number of points and excess, at its limit or, if told to ``stop``, past the threshold.

    The first ``sure`` points are likely to stay within it, so their edges may be counted at one go.
    """
    ends = np.empty((2, len(limits)), np.int64)
    side = space.axes[0, 0]
    flat = space.kind != TORUS and space.dim <= 3
    if not (rule.kind == EDGES and flat and max(side, 100) < sure < WIDEST * side):
        sure = 0
    columns = np.empty((3, len(devices.xy) if sure else WORD))
    sets = np.empty((2, WORD), np.uint64)
    rough = np.empty((3, sure), np.float32)
    starts = np.empty(int(side * SLICES) + 3 if sure else 0, np.int64)
    for run in range(len(limits)):
        restart(devices, derive(seed, first + run))
        if sure:
            n = min(sure, limits[run])
            _place_rows(space, devices, 0, n)
            edges = _sweep(space, devices.xy, n, columns, rough, starts)
            if not (stop and edges > rule.allowed):
                while n < limits[run] and not (stop and edges > rule.allowed):
                    _place_rows(space, devices, n, n + 1)
                    edges += _beside(devices.xy, n, sure, columns, starts)
                    n += 1
                ends[0, run] = n
                ends[1, run] = edges
                continue
            restart(devices, derive(seed, first + run))
        elif flat and rule.kind != OWN:
            n = _skim(space, rule, devices, min(WORD, limits[run]), stop, columns, sets)
            if n == limits[run] or (stop and past(rule, devices)):
                ends[0, run] = n
                ends[1, run] = devices.state[EXCESS]
                continue
            link_rows(space, devices, n)
        fill(space, rule, devices, limits[run], stop)
        ends[0, run] = devices.state[N]
        ends[1, run] = devices.state[EXCESS]
    return ends


@bare
def _skim(
    space: Space, rule: Rule, devices: Devices, n: int, stop: bool, columns: Floats, sets: NDArray[np.uint64]
) -> int:
    """`fill` for the first points; it returns their number, and may leave them unlinked. Comparing with all points at
    once is faster than the grid, and shows that most new ones cannot be in a witness.

    Sets of points are the bits of a word. A point's ``members`` are its component; or, if a witness needs a triangle,
    the point alone, and then its ``earlier`` neighbours are kept too.
    """
    x = columns[0]
    y = columns[1]
    z = columns[2]
    least_degree, least_size = least_witness(rule)
    members = sets[0]
    earlier = sets[1]
    by_triangles = rule.kind == TRIANGLES or (rule.kind == CLIQUE and rule.level > 1)
    for j in range(WORD):
        x[j] = -2.0
        y[j] = 0.0
        z[j] = 0.0
        members[j] = 0
    for i in range(n):
        if i % 8 == 0:
            _place_rows(space, devices, i, min(n, i + 8))
        u = devices.xy[i, 0]
        v = devices.xy[i, 1]
        w = devices.xy[i, 2]
        degree = 0
        component = np.uint64(0)
        for j in range((i + 15) & ~15):
            near = (x[j] - u) ** 2 + (y[j] - v) ** 2 + (z[j] - w) ** 2 <= 1
            degree += near
            component |= members[j] * np.uint64(near)
        own = np.uint64(1) << np.uint64(i)
        earlier[i] = component
        component |= own
        x[i] = u
        y[i] = v
        z[i] = w
        members[i] = own
        if rule.kind == EDGES:
            devices.state[EXCESS] += degree
        elif by_triangles:
            count = _links_among(earlier[i], earlier) if degree >= least_degree else 0
            if rule.kind == TRIANGLES:
                devices.state[EXCESS] += count
            elif count and rule.level == 2:
                devices.state[EXCESS] = 1
            elif count:
                link_rows(space, devices, i + 1)
                add_linked(space, rule, devices)
        elif degree or not least_degree:
            size = 0
            rest = component
            while rest:
                members[trailing_zeros(rest)] = component  # type: ignore[call-arg]
                size = size + 1
                rest = rest & (rest - np.uint64(1))
            if degree >= least_degree and size >= least_size:
                link_rows(space, devices, i + 1)
                add_linked(space, rule, devices)
        if stop and past(rule, devices):
            return i + 1
    return n


@bare_inlined
def _links_among(points: np.uint64, earlier: NDArray[np.uint64]) -> int:
    count = 0
    rest = points
    while rest:
        common = earlier[trailing_zeros(rest)] & points  # type: ignore[call-arg]
        rest = rest & (rest - np.uint64(1))
        while common:
            count = count + 1
            common = common & (common - np.uint64(1))
    return count


@bare_inlined
def _place_rows(space: Space, devices: Devices, first: int, last: int) -> None:
    """Points are placed and linked in separate loops, so that the processor need not wait for each in turn."""
    n = devices.state[N]
    for i in range(first, last):
        devices.state[N] = i
        place(space, devices)
    devices.state[N] = n


@bare
def _sweep(space: Space, xy: Floats, n: int, columns: Floats, rough: NDArray[np.float32], starts: Ints) -> int:
    """Count the edges of n points. Sorted along the first axis, each point is compared with the one k places on, for
    every k that can matter: long loops without a branch, which the processor runs on several points at once.

    They run in single precision, and again in double where a pair is so near the range that rounding could decide.
    """
    lags = 0
    edges = 0
    slack = 1e-6 * (1 + max(space.axes[0, 0], space.axes[0, 1], space.axes[0, 2]))
    starts[:] = 0
    for i in range(n):
        starts[np.uint32(xy[i, 0] * SLICES) + 1] += 1
    for k in range(1, len(starts)):
        starts[k] += starts[k - 1]
    for k in range(len(starts)):
        lags = max(lags, starts[min(k + SLICES + 1, len(starts) - 1)] - starts[k])
    for i in range(n):
        part = np.uint32(xy[i, 0] * SLICES)
        at = np.uint32(starts[part])
        columns[0, at] = xy[i, 0]
        columns[1, at] = xy[i, 1]
        columns[2, at] = xy[i, 2]
        starts[part] = at + 1
    for k in range(3):
        for i in range(n):
            rough[k, i] = columns[k, i]
    for lag in range(1, lags):
        surely, maybe = _at_lag(rough, n, lag, space.dim, np.float32(1 - slack), np.float32(1 + slack))
        edges += surely if surely == maybe else _at_lag(columns, n, lag, space.dim, 1.0, 1.0)[0]
    return edges


@bare_inlined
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
        first = np.int32(first + np.int32(square <= low))
        second = np.int32(second + np.int32(square <= high))
    return first, second


@bare_inlined
def _beside(xy: Floats, i: int, swept: int, columns: Floats, ends: Ints) -> int:
    """Put point i after the sorted points, whose slices have these ``ends``, and count its edges."""
    x = xy[i, 0]
    y = xy[i, 1]
    z = xy[i, 2]
    k = int(xy[i, 0] * SLICES)
    edges = 0
    near = ends[k - SLICES - 1] if k > SLICES else 0, ends[min(k + SLICES, len(ends) - 1)]
    for first, last in (near, (swept, i)):
        u = columns[0, first:last]
        v = columns[1, first:last]
        w = columns[2, first:last]
        for j in range(last - first):
            edges += (x - u[j]) ** 2 + (y - v[j]) ** 2 + (z - w[j]) ** 2 <= 1
    columns[0, i] = x
    columns[1, i] = y
    columns[2, i] = z
    return edges


@compiled
def unused_numbers(seed: int, first: int, count: int) -> Floats:
    """The number of each run's stream that its points leave unused."""
    u = np.empty(count)
    for run in range(count):
        u[run] = uniform(derive(seed, first + run), 0)
    return u
