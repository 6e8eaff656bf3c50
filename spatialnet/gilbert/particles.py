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

from spatialnet.gilbert.devices import STATE, Devices, Scratch, restart
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.particle_moves import LevelSchedule, copy_row, move, step
from spatialnet.gilbert.rules import Rule, fill, is_past_threshold
from tessellations.geometry import cell_grid
from tessellations.geometry.cell_grid import CELL, NEXT, Chains
from tessellations.support.arrays import Bools, Floats, Ints, Records
from tessellations.support.compiling import compiled, inlined, nonallocating
from tessellations.support.streams import derive, uniform

# The steps end where the terms that are left are below this share of the sum.
NEGLIGIBLE = 1e-6
# The particles are resampled when they are worth fewer than this share of equal ones.
UNEVEN = 0.7
# The share of the tries that succeed is first taken to be this, and never less than that. A step has at most so many.
FIRST_ACCEPTANCE = 0.9
LEAST_ACCEPTANCE = 1e-3
MOST_TRIES = 200
SPARE_ROWS = 64


class ParticleSystem(NamedTuple):
    """The arrays of `Devices`, with a first axis for the particles. They share the scratch."""

    xy: Floats
    links: Chains
    head: Chains
    state: Records
    scratch: Scratch


@compiled
def run_system(
    space: Space,
    rule: Rule,
    first_of: Devices,
    schedule: LevelSchedule,
    seed: int,
    first: int,
    size: int,
    watched: int,
    stop: Bools,
) -> tuple[Ints, Floats, Floats]:
    """Run a system of so many particles. Once another thread sets ``stop``, the result is void.

    Return for each particle the Poisson count that is its share of the tail before the steps (N at most, or at least,
    this), and the logarithm of its share from the steps. Then the points of the ``watched`` particle at one step,
    drawn in proportion to that share.
    """
    system = _new_system(first_of, size, schedule.start + 1 if schedule.upper else 2 * schedule.start + SPARE_ROWS)
    counts = np.zeros(size, np.int64)
    weight = np.zeros(size)
    _begin(space, rule, first_of, system, schedule, seed, first, stop, counts, weight)

    stream = derive(derive(seed, -5), first)
    contribution = np.zeros(size)
    spare = np.empty(first_of.xy.shape[1])
    shown = np.empty((0, len(spare)))
    n = schedule.start
    acceptance = FIRST_ACCEPTANCE
    log_scale = 0.0
    log_unit = log_term = -np.inf
    while weight.sum() > 0 and (n > 1 if schedule.upper else n < schedule.most) and not stop[0]:
        if n + 2 > system.xy.shape[1] and not schedule.upper:
            system = ParticleSystem(
                _doubled(system.xy), _doubled(system.links), system.head, system.state, system.scratch
            )
        if weight.sum() ** 2 < UNEVEN * size * (weight**2).sum():
            _resample(system, _offspring(weight, uniform(stream, 2 * n)))
            weight[:] = weight.mean()
        before = weight.sum()
        _advance(space, rule, system, schedule, n, acceptance, spare, weight)
        n += -1 if schedule.upper else 1
        if not weight.sum():
            break
        acceptance = min(max(weight.sum() / before, LEAST_ACCEPTANCE), 1.0)
        log_scale += np.log(weight.mean())
        weight /= weight.mean()

        previous = log_term
        log_term = log_scale + n * np.log(schedule.mean) - schedule.mean - math.lgamma(n + 1)
        if log_term > log_unit:
            contribution *= np.exp(log_unit - log_term)
            log_unit = log_term
        factor = np.exp(log_term - log_unit)
        for p in range(size):
            contribution[p] += weight[p] * factor
        if watched >= 0 and uniform(stream, 2 * n + 1) * contribution[watched] < weight[watched] * factor:
            shown = system.xy[watched, :n].copy()
        if _rest_is_negligible(schedule, n, log_term, previous, log_unit):
            break
    return counts, np.log(contribution) + log_unit, shown


@compiled
def _new_system(like: Devices, size: int, room: int) -> ParticleSystem:
    xy = np.empty((size, room, like.xy.shape[1]))
    links = np.empty((size, room, 2), np.int32)
    head = np.full((size, len(like.head)), -1, np.int32)
    return ParticleSystem(xy, links, head, np.zeros(size, STATE), like.scratch)


@nonallocating
def _begin(
    space: Space,
    rule: Rule,
    devices: Devices,
    system: ParticleSystem,
    schedule: LevelSchedule,
    seed: int,
    first: int,
    stop: Bools,
    counts: Ints,
    weight: Floats,
) -> None:
    """Grow each particle to the start. One that is not in the event there has no weight, and only its own count."""
    for p in range(len(weight)):
        if stop[0]:
            return
        restart(devices, derive(seed, first + p))
        fill(space, rule, devices, schedule.start, not schedule.upper)
        if is_past_threshold(rule, devices) == schedule.upper:
            counts[p] = schedule.start
            weight[p] = 1.0
            _clone(devices, system, p)
        else:
            fill(space, rule, devices, schedule.most, True)
            first_past = devices.state.n_points if is_past_threshold(rule, devices) else devices.state.n_points + 1
            counts[p] = first_past if schedule.upper else first_past - 1
        system.state[p].seed = derive(devices.state.seed, -1)
        system.state[p].n_drawn = 0


@nonallocating
def _advance(
    space: Space,
    rule: Rule,
    system: ParticleSystem,
    schedule: LevelSchedule,
    n: int,
    acceptance: float,
    spare: Floats,
    weight: Floats,
) -> None:
    """Move all living particles and let them take a step, with more effort the fewer tries succeeded in the last."""
    odds = (1 - acceptance) / acceptance
    tries = int(min(1 + 4 * np.sqrt(odds) + odds, MOST_TRIES))
    moves = int(schedule.effort * (1 - acceptance) * n)
    for p in range(len(weight)):
        if weight[p]:
            devices = Devices(system.xy[p], system.links[p], system.head[p], system.state[p], system.scratch)
            system.scratch.seen[: devices.state.n_points] = 0  # Each particle has its own stamps.
            move(space, rule, devices, schedule, moves, spare)
            weight[p] *= step(space, rule, devices, schedule, tries, spare)


@inlined
def _rest_is_negligible(schedule: LevelSchedule, n: int, log_term: float, previous: float, log_largest: float) -> bool:
    """Downward, a clump may yet take over, so only the Poisson tail bounds the rest. Upward, the terms fall."""
    if schedule.upper:
        is_falling = n < schedule.mean
        share = NEGLIGIBLE
    else:
        is_falling = log_term < previous and n >= schedule.least
        share = NEGLIGIBLE * n
    return is_falling and log_term + np.log(n) < max(log_largest, schedule.log_start) + np.log(share)


@nonallocating
def _resample(system: ParticleSystem, offspring: Ints) -> None:
    """Copy the particles with several offspring into the places of those with none."""
    free = 0
    for p in range(len(offspring)):
        parent = Devices(system.xy[p], system.links[p], system.head[p], system.state[p], system.scratch)
        for _ in range(offspring[p] - 1):
            while offspring[free]:
                free += 1
            _clone(parent, system, free)
            free += 1


@nonallocating
def _clone(source: Devices, system: ParticleSystem, p: int) -> None:
    """Copy the points into particle p, but not the random stream."""
    target = Devices(system.xy[p], system.links[p], system.head[p], system.state[p], system.scratch)
    cell_grid.empty(target.head, target.links, target.state.n_points)
    for i in range(source.state.n_points):
        copy_row(source.xy[i], target.xy[i])
        cell = source.links[i, CELL]
        target.links[i, NEXT] = source.links[i, NEXT]
        target.links[i, CELL] = cell
        target.head[cell] = source.head[cell]
    target.state.n_points = source.state.n_points
    target.state.excess = source.state.excess


@compiled
def _offspring(weight: Floats, u: float) -> Ints:
    """Systematic resampling."""
    running = np.cumsum(weight)
    offspring = np.zeros(len(weight), np.int64)
    made = 0
    for p in range(len(weight)):
        offspring[p] = min(int(running[p] / running[-1] * len(weight) + u), len(weight)) - made
        made += offspring[p]
    return offspring


@compiled
def _doubled(array: np.ndarray) -> np.ndarray:
    wider = np.empty((len(array), 2 * array.shape[1], array.shape[2]), array.dtype)
    for p in range(len(array)):
        for i in range(array.shape[1]):
            for k in range(array.shape[2]):
                wider[p, i, k] = array[p, i, k]
    return wider
