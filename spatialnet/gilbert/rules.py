"""The one mechanism for all statistics: an *excess* that follows the points as they come and go.

Every statistic grows when a point is added, so an event says that the excess is, or is not, above what is allowed.
For a count, the excess is the count. For any other statistic it is 1 if the graph holds a *witness* (a degree,
component or clique that is too large, a cycle, a subgraph that is not planar), and else 0. A new witness involves
the new point, so only its surroundings are searched.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.gilbert import witnesses
from spatialnet.gilbert.devices import EXCESS, NEAR, SEEN, STAMP, Devices, N, joined, link, neighbours, place, unlink
from spatialnet.gilbert.domain import Space
from tessellations.support.by_address import call_back, call_compiled
from tessellations.support.compiling import bare, bare_inlined

EDGES, MISSING_EDGES, TRIANGLES, DEGREE, COMPONENT, CLIQUE, CYCLE, NOT_PLANAR, OWN = range(9)
# These two are not monotone, so they have no rule.
DISCONNECTED = OWN + 1
ISOLATED = OWN + 2
SEARCHES = {
    DEGREE: witnesses.large_degree,
    COMPONENT: witnesses.large_component,
    CLIQUE: witnesses.large_clique,
    CYCLE: witnesses.cycle,
    NOT_PLANAR: witnesses.not_planar,
}


class Rule(NamedTuple):
    """The statistic is past its threshold if the excess is above ``allowed``. A witness is larger than ``level``.

    ``address`` is that of one of the SEARCHES or, for a user's OWN function, of a callback that takes the coordinates
    and the number of points.
    """

    kind: int
    level: int
    allowed: int
    address: int = 0


@bare_inlined
def past(rule: Rule, devices: Devices) -> bool:
    return devices.state[EXCESS] > rule.allowed


@bare_inlined
def add(space: Space, rule: Rule, devices: Devices) -> None:
    """Make the first free row a point."""
    link(space, devices)
    add_linked(space, rule, devices)


@bare
def remove(space: Space, rule: Rule, devices: Devices) -> None:
    """Take the last point away."""
    state = devices.state
    share = 0
    if state[EXCESS]:
        share = 1 if rule.kind == OWN else _share(space, rule, devices, state[N] - 1, _new_stamp(devices))
    unlink(devices)
    state[EXCESS] -= share
    if share and rule.kind > TRIANGLES:  # There may be another witness.
        stamp = _new_stamp(devices)
        for i in range(min(state[N], 1) if rule.kind == OWN else state[N]):
            if devices.scratch[SEEN, i] != stamp and _share(space, rule, devices, i, stamp):
                state[EXCESS] = 1
                break


@bare
def fill(space: Space, rule: Rule, devices: Devices, n: int, stop: bool) -> None:
    """Add uniform points until there are n; or, if told to ``stop``, until the one that passes the threshold."""
    state = devices.state
    while state[N] < n and not (stop and past(rule, devices)):
        if rule.kind != OWN:
            place(space, devices)
            add(space, rule, devices)
            continue
        # Each call of a user's function costs a whole graph, so the crossing is found by doubling and halving.
        low = state[N]
        high = min(n, state[N] * 3 // 2 + 8) if stop else n
        while state[N] < high:
            place(space, devices)
            link(space, devices)
        state[EXCESS] = call_back(rule.address, devices.xy.ctypes.data, state[N])
        while stop and state[EXCESS] and state[N] - low > 1:
            middle = (low + state[N]) // 2
            if call_back(rule.address, devices.xy.ctypes.data, middle):
                while state[N] > middle:
                    unlink(devices)
            else:
                low = middle


@bare_inlined
def _new_stamp(devices: Devices) -> int:
    devices.state[STAMP] = devices.state[STAMP] + 1 if devices.state[STAMP] < 2**31 - 1 else 1
    return devices.state[STAMP]


@bare_inlined
def least_witness(rule: Rule) -> tuple[int, int]:
    """The least degree of a point that adds to the excess, and the least size of its component."""
    if rule.kind == DEGREE or rule.kind == COMPONENT:
        size = rule.level + 1 + (rule.kind == DEGREE)
        return int(size > 1), size
    if rule.kind == CLIQUE:
        return rule.level, rule.level + 1
    return (0, 0) if rule.kind <= MISSING_EDGES else (2, 5 if rule.kind == NOT_PLANAR else 3)


@bare_inlined
def add_linked(space: Space, rule: Rule, devices: Devices) -> None:
    """Bring the excess up to date with the last point."""
    if rule.kind <= TRIANGLES or not devices.state[EXCESS]:
        devices.state[EXCESS] += _share(space, rule, devices, devices.state[N] - 1, _new_stamp(devices))


@bare
def _share(space: Space, rule: Rule, devices: Devices, i: int, stamp: int) -> int:
    """What point i adds to a count. Or else 1 if a witness needs it, and 0 if the graph has none; the components
    that are searched for one get the stamp."""
    kind = rule.kind
    near = devices.scratch[NEAR]
    if kind == OWN:
        return call_back(rule.address, devices.xy.ctypes.data, devices.state[N])
    degree = neighbours(space, devices, i)
    if kind <= MISSING_EDGES:
        return degree if kind == EDGES else devices.state[N] - 1 - degree
    if kind == TRIANGLES or (kind == CLIQUE and rule.level == 2):
        count = 0
        for a in range(degree):
            for b in range(a):
                count += joined(space, devices.xy, near[a], near[b])
        return count if kind == TRIANGLES else min(count, 1)
    if kind <= COMPONENT and degree >= rule.level + (kind == DEGREE):
        return 1
    if degree < (1 if kind <= COMPONENT else rule.level if kind == CLIQUE else 2):
        return 0
    return call_compiled(rule.address, (space, devices, np.int64(i), degree, rule.level, stamp))
