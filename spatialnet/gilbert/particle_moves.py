"""What one particle does: Metropolis moves within the event, and the step to one point more or fewer."""

from typing import NamedTuple

from spatialnet.gilbert.devices import Devices, draw, link, make_last, neighbours, place, place_near, unlink
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.rules import Rule, add, is_past_threshold, remove
from tessellations.support.arrays import Floats
from tessellations.support.compiling import inlined, nonallocating


class LevelSchedule(NamedTuple):
    """The system starts at ``start`` points, where the Poisson tail has the logarithm ``log_start``, and goes on to
    ``least`` at least. If ``near`` is above 0, it is the share of the window in range of a point, and half of all new
    places are drawn in range of another point. ``effort`` scales the moves."""

    upper: bool
    mean: float
    start: int
    log_start: float
    least: int
    most: int
    near: float
    effort: float


@nonallocating
def _propose(space: Space, devices: Devices, near: float) -> bool:
    n = devices.state.n_points
    if near and n and draw(devices) < 0.5:
        return place_near(space, devices, int(draw(devices) * n))
    place(space, devices)
    return True


@nonallocating
def _density(space: Space, devices: Devices, near: float) -> float:
    """How much likelier than a uniform point `_propose` was to give the last one."""
    last = devices.state.n_points - 1
    count = 0
    if not (near and last):
        return 1.0
    for k in range(neighbours(space, devices, last)):
        if devices.xy[devices.scratch.near[k], -1] == devices.xy[last, -1]:  # It is in the same piece.
            count += 1
    return 0.5 + 0.5 * count / (last * near)


@inlined
def copy_row(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def move(space: Space, rule: Rule, devices: Devices, schedule: LevelSchedule, moves: int, spare: Floats) -> None:
    state = devices.state
    last = devices.state.n_points - 1
    for _ in range(moves if state.n_points else 0):
        make_last(devices, int(draw(devices) * state.n_points))
        excess = state.excess
        density = _density(space, devices, schedule.near)
        copy_row(devices.xy[last], spare)
        remove(space, rule, devices)
        if _propose(space, devices, schedule.near):
            add(space, rule, devices)
            if is_past_threshold(rule, devices) == schedule.upper and (
                not schedule.near or draw(devices) * _density(space, devices, schedule.near) < density
            ):
                continue
            unlink(devices)
        copy_row(spare, devices.xy[last])
        link(space, devices)
        state.excess = excess


@inlined
def step(space: Space, rule: Rule, devices: Devices, schedule: LevelSchedule, tries: int, spare: Floats) -> float:
    """Gain or lose a point within the event, and return the weight of that."""
    state = devices.state
    n = devices.state.n_points
    before = devices.state.excess
    after = 0
    total = 0.0
    for _ in range(tries):
        if schedule.upper:
            make_last(devices, int(draw(devices) * n))
            remove(space, rule, devices)
            if is_past_threshold(rule, devices):  # The tries are alike, so the last that succeeds is as good as any.
                total += 1
                after = state.excess
                copy_row(devices.xy[n - 1], spare)
            link(space, devices)
        elif _propose(space, devices, schedule.near):
            add(space, rule, devices)
            if not is_past_threshold(rule, devices):
                weight = 1 / _density(space, devices, schedule.near) if schedule.near else 1.0
                total += weight
                if not schedule.near or draw(devices) * total < weight:
                    after = state.excess
                    copy_row(devices.xy[n], spare)
            unlink(devices)
        state.excess = before
    if total and schedule.upper:
        i = n - 1
        while devices.xy[i, 0] != spare[0] or devices.xy[i, 1] != spare[1]:
            i -= 1
        make_last(devices, i)
        unlink(devices)
    elif total:
        copy_row(spare, devices.xy[n])
        link(space, devices)
    state.excess = after
    return total / tries
