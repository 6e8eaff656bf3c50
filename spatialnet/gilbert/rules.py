"""The one mechanism for all statistics: an *excess* that follows the points as they come and go.

A monotone statistic grows when a point is added, so an event says that the excess is, or is not, above what is allowed.
For a count, the excess is the count. For any other statistic it is 1 if the graph holds a *witness* (a degree,
component or clique that is too large, a cycle, a subgraph that is not planar), and else 0. A new witness involves
the new point, so only its surroundings are searched.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
from numba import types
from numba.extending import typeof_impl

from spatialnet.gilbert.devices import Devices, joined, link, neighbours, new_devices, place, unlink
from spatialnet.gilbert.domain import Domain, Space
from tessellations.support.compiling import as_int64, inlined, nonallocating

# The ways to find a point's share of the excess: its links, the points that it has no link to, its triangles, a
# search, or a user's function of the whole graph.
BY_LINKS, BY_GAPS, BY_TRIANGLES, BY_SEARCH, BY_CALLBACK = range(5)
NEVER = 2**63 - 1
LAST_STAMP = 2**31 - 1

Search = Callable[[Space, Devices, int, int, int, int], int]
"""``search(space, devices, i, degree, level, stamp)`` gives the share of point i.

Its neighbours are in ``scratch.near``.
For a witness that is 1 if one needs the point, and 0 if the graph has none. A search that has cleared a whole component
may give its points the stamp, so that they are not searched again.
"""

Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
"""From the address of the coordinates and the number of points, to whether the graph is past the threshold."""


class _NoSearch(types.WrapperAddressProtocol):
    """It fills the place of the search in a rule that makes none. Unlike a function, it is handed over at no cost."""

    def __wrapper_address__(self) -> int:
        return 1

    def signature(self) -> Any:
        return _search_type().signature


class Rule(NamedTuple):
    """How compiled code follows a statistic. It is past its threshold if the excess is above ``allowed``.

    ``level`` is handed to the ``search``, which is a `Search`. The other fields spare searches: a point has no share
    below ``least_degree``, in a component below ``least_size``, or without a triangle if it ``needs_triangle``; and it
    is in a witness from ``enough_degree`` on.
    """

    way: int
    is_count: bool = False
    allowed: int = 0
    search: Any = _NoSearch()
    level: int = 0
    least_degree: int = 0
    least_size: int = 0
    needs_triangle: bool = False
    enough_degree: int = NEVER
    callback: Any = Callback(lambda address, n: 0)


# Any point is a witness, so this rule costs nothing but placing the points.
ONLY_PLACING = Rule(BY_SEARCH, enough_degree=0)


@cache
def _search_type() -> Any:
    space = Domain.of(1, False).space(1, 1)
    arguments = numba.typeof(space), numba.typeof(new_devices(space, 1)), *[types.int64] * 4
    return types.FunctionType(types.int64(*arguments))


@cache
def _type_of_rules() -> Any:
    """All rules have one type, in which the search is a value. So the samplers are compiled once for all of them."""
    return types.NamedTuple([numba.typeof(value) for value in ONLY_PLACING], Rule)


typeof_impl.register(Rule)(lambda rule, _: _type_of_rules())


@inlined
def is_past_threshold(rule: Rule, devices: Devices) -> bool:
    return devices.state.excess > rule.allowed


@inlined
def add(space: Space, rule: Rule, devices: Devices) -> None:
    """Make the first free row a point."""
    link(space, devices)
    add_linked(space, rule, devices)


@inlined
def add_linked(space: Space, rule: Rule, devices: Devices) -> None:
    """Bring the excess up to date with the last point."""
    if rule.is_count or not devices.state.excess:
        devices.state.excess += _share(space, rule, devices, devices.state.n_points - 1, _new_stamp(devices))


@nonallocating
def remove(space: Space, rule: Rule, devices: Devices) -> None:
    """Take the last point away."""
    state = devices.state
    is_own = rule.way == BY_CALLBACK
    share = 0
    if state.excess:
        share = 1 if is_own else _share(space, rule, devices, state.n_points - 1, _new_stamp(devices))
    unlink(devices)
    state.excess -= share
    if share and not rule.is_count:  # There may be another witness.
        stamp = _new_stamp(devices)
        for i in range(min(state.n_points, 1) if is_own else state.n_points):
            if devices.scratch.seen[i] != stamp and _share(space, rule, devices, i, stamp):
                state.excess = 1
                break


@nonallocating
def fill(space: Space, rule: Rule, devices: Devices, n: int, stop: bool) -> None:
    """Add uniform points until there are n; or, if told to ``stop``, until the one that passes the threshold."""
    while devices.state.n_points < n and not (stop and is_past_threshold(rule, devices)):
        if rule.way == BY_CALLBACK:
            _fill_by_bisection(space, rule, devices, n, stop)
        else:
            place(space, devices)
            add(space, rule, devices)


@inlined
def _fill_by_bisection(space: Space, rule: Rule, devices: Devices, n: int, stop: bool) -> None:
    """Each call of a user's function costs a whole graph. So add half as many points again, and then halve back."""
    state = devices.state
    low = state.n_points
    high = min(n, state.n_points * 3 // 2 + 8) if stop else n
    while state.n_points < high:
        place(space, devices)
        link(space, devices)
    state.excess = rule.callback(devices.xy.ctypes.data, state.n_points)
    while stop and state.excess and state.n_points - low > 1:
        middle = (low + state.n_points) // 2
        if rule.callback(devices.xy.ctypes.data, middle):
            while state.n_points > middle:
                unlink(devices)
        else:
            low = middle


@inlined
def _new_stamp(devices: Devices) -> int:
    devices.state.stamp = devices.state.stamp + 1 if devices.state.stamp < LAST_STAMP else 1
    return devices.state.stamp


@nonallocating
def _share(space: Space, rule: Rule, devices: Devices, i: int, stamp: int) -> int:
    """What point i adds to a count. Or else 1 if a witness needs it, and 0 if the graph has none."""
    if rule.way == BY_CALLBACK:
        return rule.callback(devices.xy.ctypes.data, devices.state.n_points)
    degree = neighbours(space, devices, i)
    if rule.way == BY_LINKS:
        return degree
    if rule.way == BY_GAPS:
        return devices.state.n_points - 1 - degree
    if rule.way == BY_TRIANGLES:
        triangles = _links_among_neighbours(space, devices, degree)
        return triangles if rule.is_count else min(triangles, 1)
    if degree >= rule.enough_degree:
        return 1
    if degree < rule.least_degree:
        return 0
    return rule.search(space, devices, as_int64(i), degree, rule.level, stamp)


@inlined
def _links_among_neighbours(space: Space, devices: Devices, degree: int) -> int:
    near = devices.scratch.near
    count = 0
    for a in range(degree):
        for b in range(a):
            if joined(space, devices.xy, near[a], near[b]):
                count += 1
    return count
