"""A fast path for a run's first 64 points: each is compared with all others at once, and sets are the bits of a word.

That is faster than the grid, and shows that most new points cannot be in a witness. Small windows need no more points
than these, and ``benchmarks/bench_fast_paths.py`` measures what they gain.
"""

import numpy as np
from numpy.typing import NDArray

from spatialnet.gilbert.devices import Devices, link_rows, place_rows
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.rules import BY_LINKS, BY_TRIANGLES, Rule, add_linked, is_past_threshold
from tessellations.support.arrays import Floats
from tessellations.support.compiling import inlined, nonallocating

Sets = NDArray[np.uint64]

WORD = 64
# Points are placed so many at a time, and compared in multiples of so many, which suits the processor's vectors.
PLACED_AT_ONCE = 8
COMPARED_AT_ONCE = 16
OUT_OF_RANGE = -2.0

# The top six bits of a De Bruijn sequence tell how far it has been shifted.
_DE_BRUIJN = 0x03F79D71B4CB0A89
_SHIFTS = np.argsort([((_DE_BRUIJN << shift) % 2**WORD) >> (WORD - 6) for shift in range(WORD)])


@nonallocating
def fill_with_bitsets(
    space: Space, rule: Rule, devices: Devices, n: int, stop: bool, columns: Floats, sets: Sets
) -> int:
    """`fill` for up to a word of points. It returns their number, and may leave them unlinked.

    A point's ``members`` are its component; or, if the rule needs a triangle, the point alone. Then ``earlier`` has
    its neighbours among the points before it.
    """
    members = sets[0]
    earlier = sets[1]
    for j in range(WORD):
        columns[0, j] = OUT_OF_RANGE
        columns[1, j] = 0.0
        columns[2, j] = 0.0
        members[j] = 0
    for i in range(n):
        if i % PLACED_AT_ONCE == 0:
            place_rows(space, devices, i, min(n, i + PLACED_AT_ONCE))
        degree, reached = _compare(devices.xy, i, columns, members)
        earlier[i] = reached
        members[i] = np.uint64(1) << np.uint64(i)
        needs_search = False
        if rule.way == BY_LINKS:
            devices.state.excess += degree
        elif rule.needs_triangle:
            triangles = _links_among(reached, earlier) if degree >= rule.least_degree else 0
            if rule.way != BY_TRIANGLES:
                needs_search = triangles > 0
            elif rule.is_count:
                devices.state.excess += triangles
            elif triangles:
                devices.state.excess = 1
        elif degree or not rule.least_degree:
            size = _unite(reached | members[i], members)
            needs_search = degree >= rule.least_degree and size >= rule.least_size
        if needs_search:
            link_rows(space, devices, i + 1)
            add_linked(space, rule, devices)
        if stop and is_past_threshold(rule, devices):
            return i + 1
    return n


@inlined
def _compare(xy: Floats, i: int, columns: Floats, members: Sets) -> tuple[int, np.uint64]:
    """The number of earlier points in range of point i, and all their members. Then the point joins the columns."""
    x = columns[0]
    y = columns[1]
    z = columns[2]
    u = xy[i, 0]
    v = xy[i, 1]
    w = xy[i, 2]
    degree = 0
    reached = np.uint64(0)
    for j in range((i + COMPARED_AT_ONCE - 1) & -COMPARED_AT_ONCE):
        its_members = members[j]
        if (x[j] - u) ** 2 + (y[j] - v) ** 2 + (z[j] - w) ** 2 <= 1:
            degree += 1
            reached |= its_members
    x[i] = u
    y[i] = v
    z[i] = w
    return degree, reached


@inlined
def _unite(component: np.uint64, members: Sets) -> int:
    """Make a set the component of all its points, and count them."""
    size = 0
    rest = component
    while rest:
        members[_lowest(rest)] = component
        size += 1
        rest = _without_lowest(rest)
    return size


@inlined
def _links_among(points: np.uint64, earlier: Sets) -> int:
    count = 0
    rest = points
    while rest:
        common = earlier[_lowest(rest)] & points
        rest = _without_lowest(rest)
        while common:
            count += 1
            common = _without_lowest(common)
    return count


@inlined
def _lowest(points: np.uint64) -> int:
    bit = points ^ _without_lowest(points)
    return _SHIFTS[(bit * np.uint64(_DE_BRUIJN)) >> np.uint64(WORD - 6)]


@inlined
def _without_lowest(points: np.uint64) -> np.uint64:
    return points & (points - np.uint64(1))
