"""Splitting for chains that need rare grains: very large ones, or any at all at a tiny intensity.

Plain splitting waits for each step toward the target to happen, and never sees a step that has a chance of 1e-7. Here
such steps are forced (see `forced_grains`), and the particles carry weights. They are kept in cells, by their gap to
the target and by their *generation*, which is the number of their forks. Within a cell the weights are alike and so are
the prospects, so each cell is resampled by weight to the same number of particles, however light it is. Any such
resampling keeps the mean of the total weight that reaches the target, which is the probability.

If all grains are forced, a chain may have to be taut, and then the prospects within a cell are far from alike. So the
grains are aimed (see `aiming`), and resampling favours the particles that are nearest to the target.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialnet.grains import forced_grains
from spatialnet.grains.connection import Connection
from spatialnet.grains.exploration import SPAN, with_room
from spatialnet.grains.forced_grains import NOT_BEGUN, ForcedGrains
from spatialnet.grains.lazy_grains import GrainField, with_strata
from spatialnet.grains.sample import GrainSample
from spatialnet.grains.shortest_chain import aims_of, no_aims
from spatialnet.montecarlo.sampling import Sampler
from tessellations.support.arrays import Floats, Ints, Records, expand, offsets_of
from tessellations.support.streams import derive

# There are at most so many levels of the gap. They are a usual radius apart, or this share of it if all is forced,
# because then the chance to arrive falls by orders of magnitude within one radius.
MOST_LEVELS = 200
FINE_STEP = 0.25
# A cell gets fewer particles in proportion if it promises less than this share of the estimate so far,
NEGLIGIBLE_SHARE = 0.01
# or if it is lighter than its level's heaviest cell by more than the chance of one fork, times this.
OUTWEIGHED = 0.3


class Particles(NamedTuple):
    """Stored explorations, as `forced_grains.branch` takes them, with their weights, their largest radii and their
    gaps."""

    rows: Floats
    spans: Records
    log_weights: Floats
    largest: Floats
    gaps: Floats

    def take(self, which: Ints) -> "Particles":
        """Some of them, which share the rows."""
        return Particles(self.rows, self.spans[which], self.log_weights[which], self.largest[which], self.gaps[which])

    def packed(self) -> "Particles":
        """The same with only their own rows."""
        sizes = self.spans["n_rows"]
        explored, rank = expand(sizes)
        spans = self.spans.copy()
        spans["first"] = offsets_of(sizes)[:-1]
        return self._replace(rows=self.rows[self.spans["first"][explored] + rank], spans=spans)


class Arrivals(NamedTuple):
    """What one repeat brought to the target, and the logarithms of all its weight and of the part that forked."""

    particles: list[Particles]
    log_total: float
    log_forked: float


@dataclass(frozen=True, eq=False)
class ForcedSplitting(Sampler):
    """``first_large`` is the first stratum of the sizes that is forced, and ``size`` the particles of a cell.

    Where all are forced they are ``aimed``, except to go on with a checkpoint of format 1 or 2.
    """

    connection: Connection
    size: int
    first_large: int
    aimed: bool = False
    grouped = True
    advice = "Raise `n`: it sets the particles of each repeat."
    correction = "splitting now forces the rare large grains that it used to miss"

    def log_weights(self, seed: int, first: int, count: int) -> Floats:
        return np.full(count, self.repeat(derive(seed, first), count).log_total)

    def rebuild(self, seed: int, first: int, count: int, i: int) -> GrainSample:
        arrivals = self.repeat(derive(seed, first), count)
        own_seed = derive(derive(seed, -4), i)
        if not arrivals.particles:
            return self.connection.sample(*self.connection.advance(seed, i, 1, 1, -1)[0].one(0), own_seed, -math.inf)
        rows, spans = self.examples(arrivals, 1, own_seed)
        return self.connection.sample(rows, int(spans["n_done"][0]), own_seed, arrivals.log_total)

    def examples(self, arrivals: Arrivals, count: int, seed: int) -> tuple[Floats, Records]:
        """The rows and spans of so many explorations that met the target, drawn by weight."""
        chosen = _resampled(arrivals.particles, count, np.random.default_rng(seed % 2**64).random())
        rows, spans, _ = self._branch(chosen, math.inf, seed)
        return rows, spans

    def repeat(self, seed: int, count: int) -> Arrivals:
        """One independent run of the whole system, with so many particles in a cell."""
        rng = np.random.default_rng(seed % 2**64)
        levels = self._levels
        at_target = len(levels)
        heaviest = np.full(at_target + 1, -np.inf)  # At the target, it is the total.
        arrived: list[Particles] = []
        log_forked = -math.inf
        cells = {0: [self._start]}
        is_first_generation = True
        while cells and not self.stop[0]:
            children: dict[int, list[Particles]] = {}
            while cells:
                level = min(cells)
                waiting = cells.pop(level)
                expected = count * self._share(waiting, level, heaviest)
                chosen = _resampled(waiting, expected, rng.random(), by_gap=self.aimed)
                if not len(chosen.spans):
                    continue
                rows, spans, outcomes = self._branch(chosen, levels[level], int(rng.integers(2**62)))
                log_weights = chosen.log_weights + outcomes["log_factor"]
                moved = Particles(rows, spans, log_weights, outcomes["largest_radius"], outcomes["gap"])
                for forked, reached, particles in _sorted(moved, outcomes, levels):
                    if reached < at_target:
                        (children if forked else cells).setdefault(reached, []).append(particles)
                        continue
                    arrived.append(particles)
                    log_weight = np.logaddexp.reduce(particles.log_weights)
                    heaviest[at_target] = np.logaddexp(heaviest[at_target], log_weight)
                    if forked or not is_first_generation:
                        log_forked = np.logaddexp(log_forked, log_weight)
            cells = children
            is_first_generation = False
        return Arrivals(arrived, float(heaviest[at_target]), float(log_forked))

    def _share(self, cell: list[Particles], level: int, heaviest: Floats) -> float:
        """The share of the usual number of particles that a cell gets. It is also entered among the heaviest."""
        log_weights = np.concatenate([particles.log_weights for particles in cell])
        log_weight = np.logaddexp.reduce(log_weights)
        heaviest[level] = max(heaviest[level], log_weight)
        log_share = log_weight - heaviest[level] - math.log(OUTWEIGHED * self._chance_of_a_fork)

        if heaviest[-1] > -math.inf:
            # A guess on the high side: the rest of the way is as likely as a slightly shorter way from the source
            # was, for each of the usual grains that the exploration's largest is worth.
            field = self.connection.field
            rest = self._levels[level] - 2 * field.usual
            as_far = np.searchsorted(-self._levels, rest - self.connection.distance)
            log_prospect = heaviest[max(as_far, 1) :].max() - heaviest[1:].max()
            largest = np.concatenate([particles.largest for particles in cell])
            log_contribution = (
                np.logaddexp.reduce(log_weights + field.dim * np.log1p(largest / field.usual)) + log_prospect
            )
            if level:
                log_share = min(log_share, log_contribution - heaviest[-1] - math.log(NEGLIGIBLE_SHARE))
        return math.exp(min(log_share, 0.0))

    def _branch(self, particles: Particles, level: float, seed: int) -> tuple[Floats, Records, Records]:
        most_rows = int(particles.spans["n_rows"].max())
        arguments = self._forcing, particles.rows, particles.spans, float(level), seed
        return with_room(
            self.connection.law, self._small, forced_grains.branch, *arguments, room=max(2000, 4 * most_rows)
        )

    @property
    def _start(self) -> Particles:
        """It waits at level 0, which is for it alone and which any grain at the source has passed."""
        rows = np.empty((0, self.connection.field.boxes.shape[2] + 2))
        spans = np.zeros(1, SPAN)
        spans["n_sealed"] = NOT_BEGUN
        return Particles(rows, spans, np.zeros(1), np.zeros(1), np.zeros(1))

    @cached_property
    def _levels(self) -> Floats:
        """The gap that the particles of each cell are explored up to. The last is 0."""
        step = self.connection.field.usual * (1 if self.first_large else FINE_STEP)
        steps = min(math.ceil(self.connection.distance / step), MOST_LEVELS)
        return np.append(np.finfo(float).max, np.linspace(self.connection.distance, 0, steps + 1)[min(steps, 1) :])

    @cached_property
    def _small(self) -> GrainField:
        return with_strata(self.connection.field, self.connection.law, slice(self.first_large or None))

    @cached_property
    def _forcing(self) -> ForcedGrains:
        connection = self.connection
        sizes = self.connection.law.sizes
        large = slice(self.first_large, None)
        intensity = connection.intensity * sizes.chance
        enough = 2 * (connection.distance + connection.field.usual) / connection.law.reach
        proposal = sizes.even_over_scales(self.first_large, enough, connection.law.dim)
        if self.aimed:
            proposal = (proposal + sizes.even_over_the_tail()) / 2
        return ForcedGrains(
            with_strata(connection.field, connection.law, large),
            float(intensity[: self.first_large].sum()),
            float(intensity[large].sum()),
            np.cumsum(proposal),
            np.log(intensity[large]) - np.log(proposal),
            aims_of(connection) if self.aimed else no_aims(connection.law.dim),
        )

    @cached_property
    def _chance_of_a_fork(self) -> float:
        """About how many large grains a usual one touches, up to 1."""
        return min(self.connection.law.mean_neighbours(self.first_large), 1.0)


def _sorted(moved: Particles, outcomes: Records, levels: Floats) -> list[tuple[bool, int, Particles]]:
    """The particles that live, by whether they forked and by the number of levels that they have passed."""
    alive = np.flatnonzero(moved.log_weights > -np.inf)
    passed = np.searchsorted(-levels, -outcomes["gap"][alive], side="right")
    keys = 2 * passed + outcomes["has_forked"][alive]
    return [(key % 2 == 1, key // 2, moved.take(alive[keys == key])) for key in np.unique(keys).tolist()]


def _resampled(cell: list[Particles], expected: float, u: float, *, by_gap: bool = False) -> Particles:
    """Systematic resampling to so many particles on average: by weight, which evens it out, or ``by_gap``."""
    log_weights = np.concatenate([particles.log_weights for particles in cell])
    log_priorities = log_weights
    if by_gap:
        log_priorities = _priorities_by_gap(log_weights, np.concatenate([particles.gaps for particles in cell]))
    log_total = np.logaddexp.reduce(log_priorities)
    running = np.cumsum(np.exp(log_priorities - log_total))
    picks = np.searchsorted(running / running[-1] * expected, np.arange(u, expected))
    if not len(picks):
        return cell[0].take(picks)

    starts = offsets_of(np.array([len(particles.spans) for particles in cell]))
    parts = np.split(picks, np.searchsorted(picks, starts[1:-1]))
    chosen = [group.take(part - start) for group, part, start in zip(cell, parts, starts, strict=False) if len(part)]
    if len(chosen) > 1:
        chosen = [particles.packed() for particles in chosen]
        for particles, shift in zip(chosen, offsets_of(np.array([len(p.rows) for p in chosen])), strict=False):
            particles.spans["first"] += shift
    rows = chosen[0].rows if len(chosen) == 1 else np.concatenate([particles.rows for particles in chosen])
    spans = np.concatenate([particles.spans for particles in chosen])
    largest = np.concatenate([particles.largest for particles in chosen])
    gaps = np.concatenate([particles.gaps for particles in chosen])
    return Particles(
        rows, spans, (log_weights - log_priorities)[picks] + (log_total - math.log(expected)), largest, gaps
    )


def _priorities_by_gap(log_weights: Floats, gaps: Floats) -> Floats:
    """The logarithms of the chances to be picked. Half of them go by weight, and half by a particle's share of the
    weight that is as near to the target. So the nearest tenth gets as many picks as the nearest thousandth does."""
    order = np.argsort(gaps, kind="stable")
    log_shares = np.empty(len(gaps))
    log_shares[order] = log_weights[order] - np.logaddexp.accumulate(log_weights[order])
    return np.logaddexp(*(logs - np.logaddexp.reduce(logs) for logs in (log_weights, log_shares)))
