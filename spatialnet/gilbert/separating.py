"""The method for a graph that is not connected where usually it is: plant the cut, and clear it of devices.

A graph falls apart in one of three ways, and each run plants one of them, with the weight that Mecke's formula gives.

- A *small component* is cut off, whose devices are all in range of each other. That is the likeliest way in a wide
  window. Its whole range is cleared.
- There is no small component, but one gap (see `gaps`), as on an interval or in a neck. Its lune is cleared.
- It takes two gaps, as on a ring or in a grid of streets.

Where one graph can come from several plantings, they share its weight, each about by its density. So every graph that
is not connected counts once, whatever its cut looks like.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit, softmax

from spatialnet.gilbert.completing import among_others, around_gaps
from spatialnet.gilbert.domain import SEGMENTS
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.gaps import GapProposal, first_two_gaps, weak_places
from spatialnet.gilbert.graph import GilbertGraph, inner_coordinates, weighted
from spatialnet.gilbert.isolating import CutSampler, isolation_proposal
from spatialnet.gilbert.proposals import ROUNDS, PointProposal
from spatialnet.gilbert.voids import Void, in_range_of, lunes_of
from spatialnet.montecarlo.runner import Job
from spatialnet.montecarlo.weights import Weights
from tessellations.support.arrays import Bools, Floats, Ints
from tessellations.support.streams import derive

SMALL, ONE_GAP, TWO_GAPS = WAYS = range(3)
# A small component is a root and all devices in a ball around it, up to the range. The balls must fit it closely, so
# the square root of their mean number of devices grows in these steps. That of a Poisson count has a spread of 1/2.
COMPANION_STEP = 0.35
# Each way keeps this share of the runs, whatever the pilot runs find. Those have the first shares.
LEAST_SHARE = 0.1
FIRST_SHARES = np.array([0.25, 0.3, 0.45])
# A round of pilot runs goes on in steps until so many have met the event with a gap, or it is worth this share of as
# many runs of equal weight. In that case the tuning ends.
PILOT_STEP = 500
MOST_PILOT_RUNS = 2000
ENOUGH_GAPS = 60
MOST_RUNS_FOR_GAPS = 20_000
GOOD_SHARE = 0.1
# It takes so many pilot runs of one kind to move the places of their devices. The first places keep these shares.
LEAST_HITS = 15
KEPT_OF_GAPS = 0.2
KEPT_OF_ROOTS = 0.3


class _Pilot(NamedTuple):
    """Of so many ``runs``, those that met the event: the way, the first device, whether that is isolated, and the
    logarithm of the weight."""

    runs: int
    ways: Ints
    starts: Floats
    is_isolated: Bools
    log_weights: Floats

    @classmethod
    def of(cls, runs: int, hits: list[tuple[int, GilbertGraph]]) -> "_Pilot":
        """From the way of each hit, and the graph of its first two devices."""
        return cls(
            runs=runs,
            ways=np.array([way for way, _ in hits], np.int64),
            starts=np.array([inner_coordinates(graph)[0] for _, graph in hits]),
            is_isolated=np.array([not graph.n_edges for _, graph in hits], bool),
            log_weights=np.array([graph.log_weight for _, graph in hits]),
        )

    @property
    def is_good(self) -> bool:
        return Weights.of(self.log_weights, 0, 0).effective > GOOD_SHARE * self.runs

    @property
    def best_shares(self) -> Floats:
        """Each way gets runs in proportion to the root of its weights' second moment."""
        if not len(self.ways):
            return FIRST_SHARES
        squares = np.bincount(self.ways, softmax(2 * self.log_weights), len(WAYS))
        roots = np.sqrt(squares * FIRST_SHARES)
        return LEAST_SHARE + (1 - len(WAYS) * LEAST_SHARE) * roots / roots.sum()


@dataclass(frozen=True, eq=False)
class DisconnectionSampler(CutSampler):
    """``shares`` are the chances of the three ways. Small components are planted from the ``places``, and mostly with
    few devices if they are taken to be ``mostly_isolated``.

    Where gaps matter, a run has about ``gaps_in_a_run`` hits with one, and it takes ``least_runs`` to see enough.
    """

    places: PointProposal
    gaps: GapProposal
    shares: Floats
    mostly_isolated: bool = True
    gaps_in_a_run: float | None = None
    least_runs: int = 0

    @classmethod
    def tuned(cls, event: GraphEvent, job: Job) -> "DisconnectionSampler":
        """Pilot runs move the devices to where their weights are large, and share the runs among the ways."""
        weak = weak_places(event, job)
        sampler = first = cls(event, event.mean, isolation_proposal(event, job), GapProposal(weak.places), FIRST_SHARES)
        rng = np.random.default_rng([job.pilot_seed % 2**64, 2])
        for turn in range(ROUNDS):
            pilot = sampler._pilot(derive(job.pilot_seed, turn), weak.common, job)
            if pilot.is_good:
                break
            sampler = sampler._refitted(pilot, first, rng)

        shares = pilot.best_shares
        if not weak.common:
            return replace(sampler, shares=shares)
        # Gaps that are seldom planted well must not be missed, just because the other runs agree with each other.
        shares = (shares + FIRST_SHARES) / 2
        gaps_in_a_run = (shares / FIRST_SHARES)[pilot.ways[pilot.ways != SMALL]].sum() / pilot.runs
        least_runs = int(min(ENOUGH_GAPS / max(gaps_in_a_run, np.finfo(float).eps), MOST_RUNS_FOR_GAPS))
        return replace(sampler, shares=shares, least_runs=least_runs, gaps_in_a_run=gaps_in_a_run)

    def reason_for_doubt(self, weights: Weights) -> str | None:
        if self.gaps_in_a_run is None or self.gaps_in_a_run * weights.n >= LEAST_HITS:
            return None
        return "graphs in this window often fall apart at a gap, and too few of the runs had such a gap."

    def _pilot(self, seed: int, needs_gaps: bool, job: Job) -> _Pilot:
        hits: list[tuple[int, GilbertGraph]] = []
        for runs in range(PILOT_STEP, (MOST_PILOT_RUNS if needs_gaps else PILOT_STEP) + 1, PILOT_STEP):
            for i in range(runs - PILOT_STEP, runs):
                job.tick()
                way, graph = self._way_and_run(seed, i)
                if graph.log_weight > -math.inf:
                    hits.append((way, self.event.graph(inner_coordinates(graph)[:2], graph.log_weight)))
            pilot = _Pilot.of(runs, hits)
            if pilot.is_good or np.count_nonzero(pilot.ways != SMALL) >= ENOUGH_GAPS:
                break
        return pilot

    def _refitted(
        self, pilot: _Pilot, first: "DisconnectionSampler", rng: np.random.Generator
    ) -> "DisconnectionSampler":
        sampler = self
        is_small = pilot.ways == SMALL
        if np.count_nonzero(~is_small) >= LEAST_HITS:
            draws = pilot.starts[~is_small], pilot.log_weights[~is_small]
            starts = self.gaps.starts.refitted(*draws, first.gaps.starts, KEPT_OF_GAPS, rng)
            sampler = replace(sampler, gaps=GapProposal(starts))

        # The first places are already the best for isolated devices.
        draws = pilot.starts[is_small], pilot.log_weights[is_small]
        if np.count_nonzero(is_small) >= LEAST_HITS and softmax(draws[1]) @ pilot.is_isolated[is_small] < 0.5:
            places = self.places.refitted(*draws, first.places, KEPT_OF_ROOTS, rng)
            sampler = replace(sampler, places=places, mostly_isolated=False)
        return sampler

    def run(self, seed: int, i: int) -> GilbertGraph:
        return self._way_and_run(seed, i)[1]

    def _way_and_run(self, seed: int, i: int) -> tuple[int, GilbertGraph]:
        rng = np.random.default_rng([seed % 2**64, i])
        way = int(rng.choice(WAYS, p=self.shares))
        graph = self._with_small_component(rng) if way == SMALL else self._with_gaps(way, rng)
        return way, weighted(graph, graph.log_weight - math.log(self.shares[way]))

    def _with_small_component(self, rng: np.random.Generator) -> GilbertGraph:
        event = self.event
        around = event.surroundings
        if (root := self.places.draw(rng)) is None:
            return self.lost_run
        kind = int(rng.choice(len(self._radii), p=self._radius_chances))
        radius = self._radii[kind]
        planted = np.vstack(
            [root, around.draw(root, rng.poisson(event.mean * around.share(root, radius)), rng, radius)]
        )
        farthest = around.distances(planted[:, None], planted).max(axis=1)
        if farthest.max() > 1:
            return self.lost_run

        in_range = in_range_of(event, planted)
        sample = among_others(event, planted, in_range, rng)
        if len(sample.xy) == len(planted):
            return event.graph(sample.xy, -math.inf)
        # Within the ball, the planted devices are those of a Poisson sample. Only the rest had to be cleared.
        cleared = Void(
            root[None], 1 + farthest[:1], lambda xy: in_range.holds(xy) & (around.distances(root, xy) > radius)
        )
        log_mecke = math.log(event.mean) + cleared.log_chance(event, rng)
        log_density = math.log(self.places.density(root) * self._radius_chances[kind])
        log_share = self._log_shares_of_roots(planted, farthest)[0, kind] - math.log(sample.cliques)
        return event.graph(sample.xy, log_mecke - log_density + log_share)

    def _log_shares_of_roots(self, planted: Floats, farthest: Floats) -> Floats:
        """For each device as the root and each radius, its share of a small component's weight."""
        event = self.event
        device, kind = np.nonzero(farthest[:, None] <= self._radii)
        shares = event.surroundings.shares_inside(planted[device], self._radii[kind])
        roots = np.array([self.places.density(point) for point in planted])
        log_densities = np.log(roots[device] * self._radius_chances[kind]) - event.mean * shares
        log_shares = np.full((len(planted), len(self._radii)), -np.inf)
        log_shares[device, kind] = log_densities - np.logaddexp.reduce(log_densities)
        return log_shares

    def _with_gaps(self, way: int, rng: np.random.Generator) -> GilbertGraph:
        event = self.event
        if (pairs := self._draw_gaps(way, rng)) is None:
            return self.lost_run
        planted = pairs.reshape(-1, event.domain.dim)
        void = lunes_of(event, pairs)
        sample = around_gaps(event, pairs, void, rng)
        ends = np.arange(len(planted)).reshape(-1, 2)
        if np.equal(*sample.labels[ends.T]).any() or sample.cliques:
            return event.graph(sample.xy, -math.inf)
        found = first_two_gaps(event, sample, float(event.surroundings.distances(*pairs[0])))
        if not np.array_equal(found[: len(ends)], ends):
            return event.graph(sample.xy, -math.inf)

        found_pairs = sample.xy[found]
        log_densities = self._log_densities_of_gaps(found_pairs)
        log_mecke = len(planted) * math.log(event.mean) + void.log_chance(event, rng) + sample.log_chance
        log_weight = log_mecke - log_densities[len(ends) - 1]
        if len(found) == 2:
            log_odds = log_densities[1] - log_densities[0] + self._log_rarity(found_pairs[1])
            log_weight += float(log_expit(log_odds if way == TWO_GAPS else -log_odds))
        return event.graph(sample.xy, log_weight)

    def _draw_gaps(self, way: int, rng: np.random.Generator) -> Floats | None:
        """One pair or two, the shorter first."""
        first = self.gaps.draw(rng)
        second = first if first is None or way == ONE_GAP else self.gaps.draw_second(first, rng)
        if first is None or second is None:
            return None
        pairs = np.array([first] if way == ONE_GAP else [first, second])
        lengths = self.event.surroundings.distances(pairs[:, 0], pairs[:, 1])
        return pairs[np.argsort(lengths)] if lengths.min() > 1 else None

    def _log_densities_of_gaps(self, pairs: Floats) -> Floats:
        """That of the first as one gap; and if there are two, that of both, whichever was drawn first."""
        gaps = self.gaps
        densities = [gaps.density(pairs[0])]
        if len(pairs) == 2:
            in_order = densities[0] * gaps.density_of_second(*pairs)
            densities.append(in_order + gaps.density(pairs[1]) * gaps.density_of_second(*pairs[::-1]))
        return np.log(densities)

    def _log_rarity(self, pair: Floats) -> float:
        """Roughly, minus the logarithm of the density with which a gap occurs by itself. Both ways that share a weight
        must get the same number, so the pair is put in order and the probes are fixed."""
        lune = lunes_of(self.event, pair[np.lexsort(pair.T)][None])
        return lune.rough_mean(self.event, np.random.default_rng(0)) - 2 * math.log(self.event.mean)

    @cached_property
    def _radii(self) -> Floats:
        domain = self.event.domain
        dim = 1 if domain.kind == SEGMENTS else domain.dim
        in_range = self.event.mean * domain.neighbourhood(self.event.reach)
        steps = math.ceil(math.sqrt(in_range) / COMPANION_STEP)
        return (np.arange(1, steps + 1) / steps) ** (2 / dim)

    @cached_property
    def _radius_chances(self) -> Floats:
        chances = 1 / np.arange(1, len(self._radii) + 1) if self.mostly_isolated else np.ones(len(self._radii))
        return chances / chances.sum()
