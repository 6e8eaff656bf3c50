"""Two importance samplers: thinning that prefers high degrees, and births that prefer crowded cells.

Both choose among classes c with probability proportional to exp(tilt · c). Beside the logarithm of the likelihood
ratio, a run reports its first two derivatives by the tilt, from which a pilot run finds the best tilt. They are from
Hirsch, Moka, Taimre and Kroese, "Rare events in random geometric graphs".
"""

import numpy as np

from spatialnet.gilbert.devices import Devices, cell_of, draw, make_last, neighbours, place, restart
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.rules import Rule, add, fill, is_past_threshold, remove
from tessellations.support.arrays import Floats, Ints, Record, Records, record_type
from tessellations.support.compiling import compiled, nonallocating
from tessellations.support.streams import derive

# What a run reports: a number of points, the logarithm of its likelihood ratio, and the two derivatives of that.
OUTCOME = record_type(n_points=np.int64, log_ratio=np.float64, score=np.float64, curvature=np.float64)
NO_SHARE = 1e-12  # A cell with less of the window than this only touches it.


@nonallocating
def _choose(mass: Floats, members: Ints, top: int, tilt: float, u: float, outcome: Record) -> int:
    """Draw one of the classes up to ``top``, and enter the choice in the run's outcome."""
    pivot = top if tilt > 0 else 0
    step = np.exp(-abs(tilt))
    factor = 1.0
    plain = total = first = second = 0.0
    for k in range(top + 1):
        c = abs(pivot - k)
        if members[c]:
            weight = mass[c] * factor
            plain += mass[c]
            total += weight
            first += weight * c
            second += weight * c * c
        factor *= step
    left = u * total
    factor = 1.0
    chosen = 0
    for k in range(top + 1):
        c = abs(pivot - k)
        if members[c] and left > 0:
            chosen = c
            left -= mass[c] * factor
        factor *= step
    outcome.log_ratio += np.log(total / plain) - tilt * (chosen - pivot)
    outcome.score += chosen - first / total
    outcome.curvature += second / total - (first / total) ** 2
    return chosen


@compiled
def thin(
    space: Space,
    rule: Rule,
    devices: Devices,
    start: int,
    most: int,
    tilt: float,
    seed: int,
    first: int,
    outcomes: Records,
) -> None:
    """Thin a start of so many points. ``n_points`` is the most points that stay within the threshold.

    A start that is within it grows.
    """
    degree = np.zeros(start, np.int64)
    members = np.zeros(start + 1, np.int64)
    mass = np.zeros(start + 1)
    for run in range(len(outcomes)):
        restart(devices, derive(seed, first + run))
        fill(space, rule, devices, start, False)
        if not is_past_threshold(rule, devices):
            fill(space, rule, devices, most, True)
            if is_past_threshold(rule, devices):
                remove(space, rule, devices)
        else:
            members[:] = 0
            mass[:] = 0
            top = 0
            for i in range(start):
                degree[i] = neighbours(space, devices, i)
                members[degree[i]] += 1
                mass[degree[i]] += 1
                top = max(top, degree[i])
            while is_past_threshold(rule, devices) and devices.state.n_points:
                chosen = _choose(mass, members, top, tilt, draw(devices), outcomes[run])
                last = devices.state.n_points - 1
                i = int(draw(devices) * (last + 1))
                while degree[i] != chosen:
                    i = int(draw(devices) * (last + 1))
                make_last(devices, i)
                degree[i] = degree[last]
                members[chosen] -= 1
                mass[chosen] -= 1
                for k in range(neighbours(space, devices, last)):
                    _shift(degree, members, mass, devices.scratch.near[k], 1.0, -1)
                remove(space, rule, devices)
        outcomes[run].n_points = devices.state.n_points


@compiled
def add_to_crowded_cells(
    space: Space,
    rule: Rule,
    devices: Devices,
    shares: Floats,
    most: int,
    tilt: float,
    seed: int,
    first: int,
    outcomes: Records,
) -> None:
    """A cell's class is the number of points in it and in the cells that touch it. ``n_points`` is the number
    of points at which the threshold is passed."""
    crowding = np.zeros(len(shares), np.int64)
    members = np.zeros(most + 2, np.int64)
    mass = np.zeros(most + 2)
    used = (shares > NO_SHARE).sum()
    top = 0
    for run in range(len(outcomes)):
        restart(devices, derive(seed, first + run))
        crowding[:] = 0
        members[: top + 1] = 0
        mass[: top + 1] = 0
        members[0] = used
        mass[0] = 1.0
        top = 0
        while not is_past_threshold(rule, devices) and devices.state.n_points < most:
            chosen = _choose(mass, members, top, tilt, draw(devices), outcomes[run])
            place(space, devices)
            while crowding[cell_of(space, devices, devices.state.n_points)] != chosen:
                place(space, devices)
            for cell in space.around[cell_of(space, devices, devices.state.n_points)]:
                if cell < len(shares) and shares[cell] > NO_SHARE:
                    _shift(crowding, members, mass, cell, shares[cell], 1)
                    top = max(top, crowding[cell])
            add(space, rule, devices)
        outcomes[run].n_points = (
            devices.state.n_points if is_past_threshold(rule, devices) else devices.state.n_points + 1
        )


@nonallocating
def _shift(classes: Ints, members: Ints, mass: Floats, i: int, amount: float, by: int) -> None:
    members[classes[i]] -= 1
    mass[classes[i]] -= amount
    classes[i] += by
    members[classes[i]] += 1
    mass[classes[i]] += amount
