"""`LocationProblem`: the one form in which demand is assigned to sites, for covering and for the least length."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tessellations.support.arrays import Floats, Ints, dot, offsets_of, totals_by
from tessellations.support.compiling import compiled, inlined


class LocationProblem(NamedTuple):
    """Each demand point goes to one open site that lists it, or stays outside. The least total cost is sought.

    Site j has the *entries* ``offsets[j]:offsets[j + 1]``. A point costs its ``weight`` times its entry's ``cost``, or
    times its own cost ``outside``. With no costs at all, every entry is free, and the total is the weight that is not
    covered. A site takes weight up to its ``capacity``, which may be infinite. The first ``n_fixed`` are always open.
    """

    offsets: Ints
    demand: NDArray[np.int32]
    cost: Floats
    weight: Floats
    outside: Floats
    capacity: Floats
    n_fixed: int

    @property
    def n_sites(self) -> int:
        return len(self.capacity)

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    def site_of_entries(self) -> Ints:
        return np.repeat(np.arange(self.n_sites), np.diff(self.offsets))

    def costs(self) -> Floats:
        """The entries' costs, also where they are all free."""
        return self.cost if len(self.cost) else np.zeros(len(self.demand))

    def among(self, sites: Ints) -> "LocationProblem":
        """The choices among some sites, of which the fixed ones must come first."""
        offsets = offsets_of(self.offsets[sites + 1] - self.offsets[sites])
        demand, cost = _entries_of(self, sites, offsets[-1])
        n_fixed = int(np.count_nonzero(sites < self.n_fixed))
        return LocationProblem(offsets, demand, cost, self.weight, self.outside, self.capacity[sites], n_fixed)

    def all_open(self) -> "LocationProblem":
        return self._replace(n_fixed=self.n_sites)

    def keeping(self, entries: np.ndarray) -> "LocationProblem":
        """The same sites with only the marked entries."""
        offsets = np.append(0, np.cumsum(entries))[self.offsets]
        cost = self.cost[entries] if len(self.cost) else self.cost
        return self._replace(offsets=offsets, demand=self.demand[entries], cost=cost)

    def merged(self) -> "LocationProblem":
        """For covering without capacities, make one point of those that the same sites reach."""
        if len(self.cost) or self.is_limited:
            return self
        marks = np.random.default_rng(0).integers(2**64, size=self.n_sites, dtype=np.uint64)
        fingerprint = np.zeros(len(self.weight), np.uint64)
        np.add.at(fingerprint, self.demand, np.repeat(marks, np.diff(self.offsets)))
        group = pd.factorize(fingerprint)[0]
        is_first = ~pd.Index(group).duplicated()
        firsts = self.keeping(is_first[self.demand])
        weight = totals_by(group, self.weight, int(is_first.sum()))
        return firsts._replace(
            demand=group[firsts.demand].astype(np.int32), weight=weight, outside=self.outside[is_first]
        )

    def most_by_point(self, of_site: Floats) -> Floats:
        """For each point, the greatest of these values among the sites that list it, or -1."""
        return _most_by_point(self, of_site)

    def given(self, site: Ints) -> tuple[Ints, Floats]:
        """Each point's site, as given or -1; and the cost of its entry there, or infinity."""
        taken = np.flatnonzero(site[self.demand] == self.site_of_entries())
        cost = np.full(len(site), np.inf)
        cost[self.demand[taken]] = self.costs()[taken]
        return site, cost

    def total(self, entry: Ints) -> float:
        """The cost if each point takes this entry, or stays outside for -1."""
        return dot(self.weight, np.where(entry >= 0, np.append(self.costs(), 0)[entry], self.outside))


@inlined
def cost_of(cost: Floats, entry: int) -> float:
    return cost[entry] if len(cost) else 0.0


@compiled
def _entries_of(problem: LocationProblem, sites: Ints, size: int) -> tuple[NDArray[np.int32], Floats]:
    demand = np.empty(size, np.int32)
    cost = np.empty(size if len(problem.cost) else 0)
    at = 0
    for site in sites:
        for entry in range(problem.offsets[site], problem.offsets[site + 1]):
            demand[at] = problem.demand[entry]
            if len(cost):
                cost[at] = problem.cost[entry]
            at += 1
    return demand, cost


@compiled
def _most_by_point(problem: LocationProblem, of_site: Floats) -> Floats:
    most = np.full(len(problem.weight), -1.0)
    for site in range(len(of_site)):
        for point in problem.demand[problem.offsets[site] : problem.offsets[site + 1]]:
            most[point] = max(most[point], of_site[site])
    return most
