"""The method for isolated devices where usually there are none: plant them, and clear their range.

By Mecke's formula, the probability of k or more isolated devices is an integral over the places of k devices:

    (mean number of devices)ᵏ × P(no other device in their range) × E[1 / (sets of k isolated devices)].

For k = 1 no weight is far above the first moment, however rare the event is. Devices that are just out of each other's
range share a part of their empty space, which may make that the likeliest way. So each run has one of several
preferences for such places, and the density of its places is the mean over all of them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialnet.gilbert.completing import among_others
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.proposals import JustOutOfRange, PointProposal
from spatialnet.gilbert.samplers import BATCH_POINTS, NUMPY_RUN_OVERHEAD, RunByRun
from spatialnet.gilbert.voids import in_range_of
from spatialnet.montecarlo.runner import Job
from tessellations.support.arrays import Floats

# The chance that a further device is planted just out of range of an earlier one.
PREFERENCES = np.array([0.02, 0.4, 0.95])
# Up to so many devices, the density is summed over all orders in which they could have been planted.
MOST_REORDERED = 7
MOST_ISOLATED = 200


def isolation_proposal(event: GraphEvent, job: Job) -> PointProposal:
    """A density in proportion to the chance that a device is isolated."""
    return PointProposal.following(event, lambda shares, _: -event.mean * shares, job)


class CutSampler(RunByRun):
    """Runs whose sample is completed by compiled code, so that a batch may have more of them."""

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return math.ceil(BATCH_POINTS / (self.points + NUMPY_RUN_OVERHEAD))

    @property
    def lost_run(self) -> GilbertGraph:
        """A run whose planted devices did not fit."""
        return self.event.graph(np.empty((0, self.event.domain.dim)), -math.inf)


@dataclass(frozen=True, eq=False)
class IsolationSampler(CutSampler):
    places: PointProposal

    def run(self, seed: int, i: int) -> GilbertGraph:
        event = self.event
        rng = np.random.default_rng([seed % 2**64, i])
        if (planted := self._plant(rng)) is None:
            return self.lost_run
        void = in_range_of(event, planted)
        sample = among_others(event, planted, void, rng)
        sets = math.comb(sample.isolated, len(planted))
        log_mecke = len(planted) * math.log(event.mean) + void.log_chance(event, rng)
        return event.graph(sample.xy, log_mecke - self._log_density(planted) - math.log(sets))

    def _plant(self, rng: np.random.Generator) -> Floats | None:
        preference = rng.choice(PREFERENCES)
        planted = np.empty((0, self.event.domain.dim))
        for k in range(self.event.threshold + 1):
            if k and rng.random() < preference:
                new = self._near.draw(planted[rng.integers(k)], rng)
            else:
                new = self.places.draw(rng)
            if new is None or self.event.surroundings.in_range(planted, new).any():
                return None
            planted = np.vstack([planted, new])
        return planted

    def _log_density(self, planted: Floats) -> float:
        """That of the set. For many devices the order of this run stands for all, which has the same mean."""
        k = len(planted)
        alone = np.array([self.places.density(point) for point in planted])
        if k == 1:
            return math.log(alone[0])
        beside = np.array([self._near.densities(point, planted) for point in planted])

        def log_step(before: list[int], new: int) -> Floats:
            if not before:
                return np.full(len(PREFERENCES), math.log(alone[new]))
            return np.log((1 - PREFERENCES) * alone[new] + PREFERENCES * beside[before, new].mean())

        if k > MOST_REORDERED:
            logs = sum(log_step(list(range(new)), new) for new in range(k)) + math.lgamma(k + 1)
        else:
            by_subset = np.zeros((2**k, len(PREFERENCES)))  # The bits of a row's number are its devices.
            for subset in range(1, 2**k):
                members = [j for j in range(k) if subset >> j & 1]
                ways = [by_subset[subset - 2**j] + log_step([m for m in members if m != j], j) for j in members]
                by_subset[subset] = np.logaddexp.reduce(ways)
            logs = by_subset[-1]
        return float(np.logaddexp.reduce(logs)) - math.log(len(PREFERENCES))

    @cached_property
    def _near(self) -> JustOutOfRange:
        return JustOutOfRange(self.event)
