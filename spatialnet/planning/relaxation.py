"""A lower bound on the cost of any choice of so many sites, by Lagrangian relaxation.

Each demand point offers a price, its Lagrange *multiplier*, for each unit of its weight, and any number of sites may
take the offer. A site's *value* is the most that it gains over its costs in this way, within its capacity. No choice of
sites can cost less than all offers less the best values. That holds for any multipliers, and good ones come from
Barahona and Anbil's volume algorithm ("The volume algorithm: producing primal solutions with a subgradient method"). It
works on a *core* of promising sites, which is renewed from all of them now and then, as in Caprara, Fischetti and Toth,
"A heuristic method for the set covering problem".
"""

from typing import NamedTuple

import numpy as np

from spatialnet.serving.location_problem import LocationProblem, cost_of
from spatialnet.threads import side_by_side
from tessellations.support.arrays import Floats, Ints, dot
from tessellations.support.compiling import compiled, nonallocating, one_if, unsigned

# Costs within this share of each other are the same.
SAME_COST = 1e-7
# A bound is a difference of large sums. It is lowered by this share of them, which is more than their rounding.
ROUNDING = 1e-12
STEPS_BETWEEN_PRICINGS = 25
# The core has the most valuable sites, so many for each that is chosen, beside the best site of each point.
CORE_PER_CHOSEN = 5
# The newest step's share of the averages, at first and at last.
FIRST_MIXING = 0.1
LAST_MIXING = 0.02
# A step moves the multipliers by about this share of themselves at first. It grows on success, and shrinks on failure.
FIRST_STEP = 0.1
STEP_GROWTH = 1.1
STEP_SHRINKING = 0.96
LEAST_STEP = 1e-7
# A site that was chosen in a smaller share of the latest steps may leave the core.
SELDOM = 0.005
# A thread is worth starting for so many entries.
ENTRIES_FOR_A_THREAD = 700_000


class Pricing(NamedTuple):
    """The multipliers, and under them each site's value, and the gain for a unit below which a full site refuses
    offers."""

    multipliers: Floats
    values: Floats
    thresholds: Floats
    before_choosing: float

    @classmethod
    def of(cls, weight: Floats, multipliers: Floats, values: Floats, thresholds: Floats, n_fixed: int) -> "Pricing":
        offered = dot(weight, multipliers)
        return cls(multipliers, values, thresholds, offered * (1 - ROUNDING) - float(values[:n_fixed].sum()))

    def bounds(self, n_fixed: int) -> Floats:
        """The bound for no site beside the fixed ones, for one, and so on up to all."""
        return self.before_choosing - np.append(0, np.cumsum(np.sort(self.values[n_fixed:])[::-1]))

    def bound(self, n_fixed: int, count: int) -> float:
        return float(self.before_choosing - self.values[best_sites(self.values, n_fixed, count)[n_fixed:]].sum())

    def least_count(self, n_fixed: int, allowed: float) -> float:
        """A bound on the number of free sites that bring the cost within what is allowed. It is not rounded up."""
        bounds = self.bounds(n_fixed)
        too_few = int(np.count_nonzero(bounds > allowed))
        if too_few in (0, len(bounds)):
            return too_few
        return too_few - 1 + (bounds[too_few - 1] - allowed) / (bounds[too_few - 1] - bounds[too_few])


def priced(problem: LocationProblem, multipliers: Floats) -> Pricing:
    values = np.empty(problem.n_sites)
    thresholds = np.empty(problem.n_sites)

    def value(sites: range) -> None:
        _value_sites(problem, multipliers, values, thresholds, sites.start, sites.stop)

    side_by_side(value, problem.n_sites, ENTRIES_FOR_A_THREAD * problem.n_sites // max(len(problem.demand), 1) + 1)
    return Pricing.of(problem.weight, multipliers, values, thresholds, problem.n_fixed)


def best_sites(values: Floats, n_fixed: int, count: int) -> Ints:
    """The fixed sites, and so many of the most valuable others."""
    if n_fixed + count >= len(values):
        return np.arange(len(values))
    return np.append(np.arange(n_fixed), n_fixed + np.argpartition(-values[n_fixed:], count)[:count])


class Relaxation:
    """The search for good multipliers. ``pricing`` is for the latest ones, and ``share`` tells how often a site is
    chosen."""

    def __init__(self, problem: LocationProblem, multipliers: Floats) -> None:
        self.problem = problem
        self.pricing = priced(problem, np.minimum(multipliers, problem.outside))
        self.share = np.zeros(problem.n_sites)
        self.times_in_core = np.zeros(problem.n_sites)
        self._direction: Floats | None = None
        self._scale = float(np.average(self.pricing.multipliers, weights=problem.weight)) or 1.0
        self._step = FIRST_STEP

    @property
    def has_converged(self) -> bool:
        return self._step < LEAST_STEP

    def improve(self, count: int, progress: float) -> Pricing:
        """Make some steps for this number of sites, and price all sites. ``progress`` runs from 0 to 1."""
        sites = self._core(count)
        core = self.problem.among(sites)
        mixing = FIRST_MIXING * (LAST_MIXING / FIRST_MIXING) ** progress
        multipliers = self.pricing.multipliers
        bound, slope, _ = _tried(core, multipliers, count)
        direction = slope if self._direction is None else self._direction
        share = self.share[sites]
        for _ in range(STEPS_BETWEEN_PRICINGS):
            uphill = np.where(multipliers >= core.outside, np.minimum(direction, 0), direction)
            uphill = np.where(multipliers <= 0, np.maximum(uphill, 0), uphill)
            size = np.sqrt(np.average(uphill**2, weights=core.weight)) or 1.0
            trial = np.clip(multipliers + self._step * self._scale / size * uphill, 0, core.outside)
            trial_bound, slope, chosen = _tried(core, trial, count)
            direction = (1 - mixing) * direction + mixing * slope
            share *= 1 - mixing
            share[chosen] += mixing
            if trial_bound > bound:
                multipliers = trial
                bound = trial_bound
                if dot(core.weight * slope, uphill) >= 0:
                    self._step *= STEP_GROWTH
            else:
                self._step *= STEP_SHRINKING
        self._direction = direction
        self.share[:] = 0
        self.share[sites] = share
        self.times_in_core *= 1 - FIRST_MIXING
        self.times_in_core[sites] += 1
        self.pricing = priced(self.problem, multipliers)
        return self.pricing

    def promising(self, count: int, size: int) -> Ints:
        """The fixed sites, and about so many others that a good choice is likely to be among."""
        best_for_a_point = self._core(count)
        order = np.lexsort((-self.pricing.values, -self.times_in_core))
        return np.union1d(best_for_a_point, order[:size])

    def likeliest(self, sites: Ints, count: int) -> Ints:
        """The positions among these sites of the fixed ones, and of so many others that were chosen most often."""
        return np.sort(best_sites(self.share[sites], self.problem.n_fixed, count))

    def _core(self, count: int) -> Ints:
        in_core = self.share > SELDOM
        in_core[best_sites(self.pricing.values, self.problem.n_fixed, CORE_PER_CHOSEN * count + 1)] = True
        best = best_site_of_points(self.problem, self.pricing.multipliers, self.pricing.values)
        in_core[best[best >= 0]] = True
        return np.flatnonzero(in_core)


def _tried(problem: LocationProblem, multipliers: Floats, count: int) -> tuple[float, Floats, Ints]:
    """The bound under these multipliers, its slope for a unit of each point's weight, and the chosen sites."""
    pricing = priced(problem, multipliers)
    chosen = best_sites(pricing.values, problem.n_fixed, count)
    bound = pricing.before_choosing - pricing.values[chosen[problem.n_fixed :]].sum()
    return float(bound), 1 - _times_taken(problem, multipliers, pricing.thresholds, chosen), chosen


def reduced(
    problem: LocationProblem, pricing: Pricing, count: int, cutoff: float, most: int
) -> tuple[LocationProblem, Ints] | None:
    """The sites and entries that a choice within the cutoff can use, and which sites they are; if at most so many."""
    bounds = pricing.bounds(problem.n_fixed)
    count = min(count, len(bounds) - 1)
    weakest = bounds[count - 1] - bounds[count] if count else np.inf
    slack = cutoff - bounds[count] - np.maximum(weakest - pricing.values, 0)
    slack[: problem.n_fixed] = max(cutoff - bounds[count], 0)
    sites = np.flatnonzero(slack >= 0)
    usable = _usable_entries(problem, sites, pricing.multipliers, pricing.thresholds, slack)
    return None if np.count_nonzero(usable) > most else (problem.among(sites).keeping(usable), sites)


@compiled
def _usable_entries(
    problem: LocationProblem, sites: Ints, multipliers: Floats, thresholds: Floats, slack: Floats
) -> np.ndarray:
    usable = np.empty(len(problem.demand), np.bool_)
    at = 0
    for site in sites:
        for entry in range(problem.offsets[site], problem.offsets[site + 1]):
            point = problem.demand[entry]
            loss = problem.weight[point] * (cost_of(problem.cost, entry) + thresholds[site] - multipliers[point])
            usable[at] = loss <= slack[site] and problem.weight[point] <= problem.capacity[site]
            at += 1
    return usable[:at]


@compiled
def _value_sites(
    problem: LocationProblem, multipliers: Floats, values: Floats, thresholds: Floats, first: int, end: int
) -> None:
    offsets, demand, cost, weight, _, capacity, _ = problem
    gains = np.empty(len(weight))
    weights = np.empty(len(weight))
    for site in range(first, end):
        value = 0.0
        offered = 0.0
        for entry in range(offsets[site], offsets[site + 1]):
            point = unsigned(demand[unsigned(entry)])
            value += weight[point] * max(multipliers[point] - cost_of(cost, unsigned(entry)), 0.0)
            offered += weight[point]
        thresholds[site] = 0.0
        if offered > capacity[site]:
            n = 0
            for entry in range(offsets[site], offsets[site + 1]):
                point = unsigned(demand[unsigned(entry)])
                gains[unsigned(n)] = multipliers[point] - cost_of(cost, unsigned(entry))
                weights[unsigned(n)] = weight[point]
                if gains[unsigned(n)] > 0 and weight[point] <= capacity[site]:
                    n += 1
            values[site], thresholds[site] = _fill(gains, weights, n, capacity[site])
        else:
            values[site] = value


@nonallocating
def _fill(gains: Floats, weights: Floats, n: int, room: float) -> tuple[float, float]:
    """The most that n offers gain within the room, if one may be taken in part; and the gain of that one, or 0.

    It narrows down on that offer as quickselect does, and overwrites the arrays.
    """
    total = 0.0
    while n:
        pivot = gains[n // 2]
        above = equal = gained = 0.0
        for k in range(n):
            better = weights[k] if gains[k] > pivot else 0.0
            above += better
            gained += better * gains[k]
            equal += weights[k] if gains[k] == pivot else 0.0
        if above <= room < above + equal:
            return total + gained + (room - above) * pivot, pivot
        keeps_better = above > room
        if not keeps_better:
            total += gained + equal * pivot
            room -= above + equal
        kept = 0
        for k in range(n):
            gain = gains[k]
            gains[unsigned(kept)] = gain
            weights[unsigned(kept)] = weights[k]
            kept += one_if(gain > pivot if keeps_better else gain < pivot)
        n = kept
    return total, 0.0


@compiled
def _times_taken(problem: LocationProblem, multipliers: Floats, thresholds: Floats, chosen: Ints) -> Floats:
    """How many of the chosen sites take each point's offer. Those at a site's threshold share its last room."""
    offsets, demand, cost, weight, _, capacity, _ = problem
    taken = np.zeros(len(weight))
    for site in chosen:
        room = capacity[site]
        at_threshold = 0.0
        for entry in range(offsets[site], offsets[site + 1]):
            point = demand[entry]
            gain = multipliers[point] - cost_of(cost, entry)
            if gain > thresholds[site] and weight[point] <= capacity[site]:
                taken[point] += 1
                room -= weight[point]
            elif gain == thresholds[site]:
                at_threshold += weight[point]
        if at_threshold and room > 0:
            for entry in range(offsets[site], offsets[site + 1]):
                if multipliers[demand[entry]] - cost_of(cost, entry) == thresholds[site]:
                    taken[demand[entry]] += min(room / at_threshold, 1.0)
    return taken


@compiled
def best_site_of_points(problem: LocationProblem, multipliers: Floats, values: Floats) -> Ints:
    """For each point, the most valuable free site that would take its offer, or -1."""
    best = np.full(len(multipliers), -1, np.int64)
    most = np.full(len(multipliers), -1.0)
    for site in range(problem.n_fixed, len(values)):
        for entry in range(problem.offsets[site], problem.offsets[site + 1]):
            point = unsigned(problem.demand[unsigned(entry)])
            if values[site] > most[point] and multipliers[point] >= cost_of(problem.cost, unsigned(entry)):
                most[point] = values[site]
                best[point] = site
    return best
