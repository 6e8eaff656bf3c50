"""A particle system over the number of points, for the far tails.

With S(n) the statistic of n uniform points and N the Poisson number, P(event) = Σ P(N = n) P(S(n) in the event).
The system starts at an n where the event is usual, and steps to where it is not: up for a lower tail, down for an
upper one. In a step each particle tries to gain or lose a point several times, keeps one try that stays in the event,
and is weighted by the share of such tries. Resampling drops the light particles, and Metropolis moves within the
event tell the copies apart. The mean weight after a step is an unbiased estimate of P(S(n) in the event).
"""

import math
from typing import NamedTuple

import numpy as np

from spatialnet.gilbert.devices import (
    CELL,
    DRAWN,
    EXCESS,
    NEAR,
    NEXT,
    SEED,
    SEEN,
    Devices,
    N,
    draw,
    link,
    make_last,
    neighbours,
    place,
    place_near,
    restart,
    unlink,
)
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.rules import Rule, add, fill, past, remove
from tessellations.support.arrays import Bools, Floats, Ints
from tessellations.support.compiling import bare, bare_inlined, compiled, flag, inlined, internal
from tessellations.support.streams import derive, uniform

# The steps end where the terms that are left are below this share of the sum.
NEGLIGIBLE = 1e-6


class Course(NamedTuple):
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


@bare
def _propose(space: Space, devices: Devices, near: float) -> bool:
    n = devices.state[N]
    if near and n and draw(devices) < 0.5:
        return place_near(space, devices, int(draw(devices) * n))
    place(space, devices)
    return True


@bare
def _density(space: Space, devices: Devices, near: float) -> float:
    """How much likelier than a uniform point `_propose` was to give the last one."""
    last = devices.state[N] - 1
    count = 0
    if not (near and last):
        return 1.0
    for k in range(neighbours(space, devices, last)):
        count += devices.xy[devices.scratch[NEAR, k], -1] == devices.xy[last, -1]
    return 0.5 + 0.5 * count / (last * near)


@bare_inlined
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def _move(space: Space, rule: Rule, devices: Devices, course: Course, moves: int, spare: Floats) -> None:
    state = devices.state
    last = devices.state[N] - 1
    for _ in range(moves if state[N] else 0):
        make_last(devices, int(draw(devices) * state[N]))
        excess = state[EXCESS]
        density = _density(space, devices, course.near)
        _copy(devices.xy[last], spare)
        remove(space, rule, devices)
        if _propose(space, devices, course.near):
            add(space, rule, devices)
            if past(rule, devices) == course.upper and (
                not course.near or draw(devices) * _density(space, devices, course.near) < density
            ):
                continue
            unlink(devices)
        _copy(spare, devices.xy[last])
        link(space, devices)
        state[EXCESS] = excess


@inlined
def _step(space: Space, rule: Rule, devices: Devices, course: Course, tries: int, spare: Floats) -> float:
    """Gain or lose a point within the event, and return the weight of that."""
    state = devices.state
    n = devices.state[N]
    before = devices.state[EXCESS]
    after = 0
    total = 0.0
    for _ in range(tries):
        if course.upper:
            make_last(devices, int(draw(devices) * n))
            remove(space, rule, devices)
            if past(rule, devices):  # The tries are alike, so the last that succeeds is as good as any.
                total = total + 1
                after = state[EXCESS]
                _copy(devices.xy[n - 1], spare)
            link(space, devices)
        elif _propose(space, devices, course.near):
            add(space, rule, devices)
            if not past(rule, devices):
                weight = 1 / _density(space, devices, course.near) if course.near else 1.0
                total += weight
                if not course.near or draw(devices) * total < weight:
                    after = state[EXCESS]
                    _copy(devices.xy[n], spare)
            unlink(devices)
        state[EXCESS] = before
    if total and course.upper:
        i = n - 1
        while devices.xy[i, 0] != spare[0] or devices.xy[i, 1] != spare[1]:
            i -= 1
        make_last(devices, i)
        unlink(devices)
    elif total:
        _copy(spare, devices.xy[n])
        link(space, devices)
    state[EXCESS] = after
    return total / tries


@bare
def _clone(source: Devices, target: Devices) -> None:
    """Copy the points, but not the random stream."""
    for i in range(target.state[N]):
        target.head[target.links[i, CELL]] = -1
    for i in range(source.state[N]):
        _copy(source.xy[i], target.xy[i])
        cell = source.links[i, CELL]
        target.links[i, NEXT] = source.links[i, NEXT]
        target.links[i, CELL] = cell
        target.head[cell] = source.head[cell]
    target.state[N] = source.state[N]
    target.state[EXCESS] = source.state[EXCESS]


@compiled
def run_system(
    space: Space,
    rule: Rule,
    first_of: Devices,
    course: Course,
    seed: int,
    first: int,
    size: int,
    watched: int,
    stop: Bools,
) -> tuple[Ints, Floats, Floats]:
    """For each particle: the Poisson count that is its share of the tail before the steps (N at most, or at least,
    this), and the logarithm of its share from the steps. Then the points of the ``watched`` particle at one step,
    drawn in proportion to that share. Once another thread sets ``stop``, the result is void."""
    room = course.start + 1 if course.upper else 2 * course.start + 64
    scratch = first_of.scratch
    xy = np.empty((size, room, first_of.xy.shape[1]))
    links = np.empty((size, room, 2), np.int32)
    head = np.full((size, len(first_of.head)), -1, np.int32)
    state = np.zeros((size, len(first_of.state)), np.int64)
    counts = np.empty(size, np.int64)
    weight = np.zeros(size)
    earned = np.zeros(size)
    for p in range(size):
        if stop[0]:
            return np.zeros(size, np.int64), earned, np.empty((0, xy.shape[2]))
        restart(first_of, derive(seed, first + p))
        fill(space, rule, first_of, course.start, not course.upper)
        if past(rule, first_of) == course.upper:
            counts[p] = course.start
            weight[p] = 1.0
            _clone(first_of, Devices(xy[p], links[p], head[p], state[p], scratch))
        else:
            fill(space, rule, first_of, course.most, flag(True))
            counts[p] = first_of.state[N] + (-1 if not course.upper else 0 if past(rule, first_of) else 1)
        state[p, SEED] = derive(first_of.state[SEED], -1)
        state[p, DRAWN] = 0

    stream = derive(derive(seed, -5), first)
    spare = np.empty(xy.shape[2])
    shown = np.empty((0, xy.shape[2]))
    n = course.start
    rate = 0.9
    log_scale = 0.0
    log_unit = -np.inf
    log_term = -np.inf
    while weight.sum() > 0 and (n > 1 if course.upper else n < course.most) and not stop[0]:
        if n + 2 > room and not course.upper:
            room *= 2
            xy = _widened(xy, room)
            links = _widened(links, room)
        if weight.sum() ** 2 < 0.7 * size * (weight**2).sum():
            offspring = _offspring(weight, uniform(stream, 2 * n))
            free = 0
            for p in range(size):
                for _ in range(offspring[p] - 1):
                    while offspring[free]:
                        free += 1
                    _clone(
                        Devices(xy[p], links[p], head[p], state[p], scratch),
                        Devices(xy[free], links[free], head[free], state[free], scratch),
                    )
                    free += 1
            weight[:] = weight.mean()
        odds = (1 - rate) / rate
        before = weight.sum()
        tries = int(min(1 + 4 * np.sqrt(odds) + odds, 200))
        moves = int(course.effort * (1 - rate) * n)
        _advance(space, rule, first_of, xy, links, head, state, course, moves, tries, spare, weight)
        n += -1 if course.upper else 1
        if not weight.sum():
            break
        rate = min(max(weight.sum() / before, 1e-3), 1.0)
        log_scale += np.log(weight.mean())
        weight /= weight.mean()

        previous = log_term
        log_term = log_scale + n * np.log(course.mean) - course.mean - math.lgamma(n + 1)
        if log_term > log_unit:
            earned *= np.exp(log_unit - log_term)
            log_unit = log_term
        factor = np.exp(log_term - log_unit)
        for p in range(size):
            earned[p] += weight[p] * factor
        if watched >= 0 and uniform(stream, 2 * n + 1) * earned[watched] < weight[watched] * factor:
            shown = xy[watched, :n].copy()
        # Downward, a clump may yet take over, so only the Poisson tail bounds the rest. Upward, the terms fall.
        rest = log_term + np.log(n)
        ended = n < course.mean if course.upper else log_term < previous and n >= course.least
        if ended and rest < max(log_unit, course.log_start) + np.log(
            NEGLIGIBLE * n if not course.upper else NEGLIGIBLE
        ):
            break
    return counts, np.log(earned) + log_unit, shown


@bare
def _advance(
    space: Space,
    rule: Rule,
    shared: Devices,
    xy: Floats,
    links: np.ndarray,
    head: np.ndarray,
    state: Ints,
    course: Course,
    moves: int,
    tries: int,
    spare: Floats,
    weight: Floats,
) -> None:
    for p in range(len(weight)):
        if weight[p]:
            devices = Devices(xy[p], links[p], head[p], state[p], shared.scratch)
            shared.scratch[SEEN, : state[p, N]] = 0  # The particles share this memory, and each has its own stamps.
            _move(space, rule, devices, course, moves, spare)
            weight[p] *= _step(space, rule, devices, course, tries, spare)


@internal
def _offspring(weight: Floats, u: float) -> Ints:
    """Systematic resampling."""
    running = np.cumsum(weight)
    offspring = np.zeros(len(weight), np.int64)
    made = 0
    for p in range(len(weight)):
        offspring[p] = min(int(running[p] / running[-1] * len(weight) + u), len(weight)) - made
        made += offspring[p]
    return offspring


@internal
def _widened(array: np.ndarray, room: int) -> np.ndarray:
    wider = np.empty((len(array), room, array.shape[2]), array.dtype)
    for p in range(len(array)):
        for i in range(array.shape[1]):
            for k in range(array.shape[2]):
                wider[p, i, k] = array[p, i, k]
    return wider
