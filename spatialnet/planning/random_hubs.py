"""Hubs thrown at random on real roads: how many of them a target needs."""

from dataclasses import dataclass

import numpy as np

from spatialnet.limits import LIMITS
from spatialnet.montecarlo.draws import Draws
from spatialnet.network.roads import Roads
from spatialnet.serving.solution import solve_at
from tessellations.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Target:
    """A share of all road, or of all ``n_customers`` (some of whom may have no place), within a path length."""

    roads: Roads
    within: float
    share: float
    customers: tuple[Ints, Floats] | None
    n_customers: int
    existing: tuple[Ints, Floats]

    def covered(self, edge: Ints, measure: Floats) -> float:
        """The exact share with these hubs beside the existing ones."""
        edge = np.append(self.existing[0], edge)
        measure = np.append(self.existing[1], measure)
        if not len(edge):
            return 0.0
        solution = solve_at(self.roads, edge, measure)
        forest = solution.forest
        graph = self.roads.graph
        if self.customers is None:
            return min(1.0, float(np.clip(self.within - forest.start, 0, forest.length).sum() / self.roads.length))
        piece, along = solution.pieces.locate(*self.customers)
        return float((solution.pieces.start[piece] + along <= self.within + graph.rounding).sum() / self.n_customers)

    def is_met(self, covered: float) -> bool:
        return covered >= self.share - 1e-12

    def shortest_start(self, edge: Ints, measure: Floats, too_few: int = -1) -> int:
        """How many of these hubs, taken in order, meet the target; all of them if fewer do not."""
        enough = len(edge)
        while enough - too_few > 1:
            n = (too_few + enough) // 2
            too_few, enough = (too_few, n) if self.is_met(self.covered(edge[:n], measure[:n])) else (n, enough)
        return enough


@dataclass(frozen=True)
class RandomPlacements:
    """Each run adds random hubs one by one. Its row has the count that first meets the target (infinite if none
    within the limit does), then the share covered at each of ``counts``."""

    target: Target
    guess: int
    counts: Ints

    def __call__(self, seed: int, first: int, count: int) -> Draws:
        return Draws(np.array([self._run(np.random.default_rng([seed, i])) for i in range(first, first + count)]))

    def _run(self, rng: np.random.Generator) -> list[float]:
        target = self.target
        most = LIMITS["hubs"]
        edge, measure = target.roads.graph.random_places(most, rng)
        curve = [target.covered(edge[:n], measure[:n]) for n in self.counts]
        low = -1
        high = self.guess
        while not target.is_met(target.covered(edge[:high], measure[:high])):
            if high == most:
                return [np.inf, *curve]
            low = high
            high = min(2 * high + 1, most)
        return [target.shortest_start(edge[:high], measure[:high], low), *curve]
