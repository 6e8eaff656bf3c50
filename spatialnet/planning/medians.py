"""The sites with the least total length to the demand: the p-median problem, on lists of bounded size.

A point lists only the sites within a radius, and pays that radius if none of them is open. That is never more than the
truth, so a bound stays a bound. The radii reach past the two nearest hubs of a first choice, and grow until no point
of the result makes use of them.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.planning.candidates import within_budget
from spatialnet.planning.relaxation import ROUNDING, SAME_COST
from spatialnet.planning.search import SearchBudget, Selection, best_selection
from spatialnet.serving.allocation import allocate
from spatialnet.serving.highs import Clock, no_time
from spatialnet.serving.location_problem import LocationProblem
from spatialnet.serving.reach import Reach, SiteAccess
from tessellations.support.arrays import Floats, Ints, dot, expand

MOST_ROUNDS = 4
# Up to so many pairs of point and site, all are listed.
FEW_PAIRS = 20_000
# A point first offers its length to the nearest hub, and this share of the mean length.
FIRST_MULTIPLIER_MARGIN = 0.3
# Paying its radius lets a point escape the capacities. If any does, all radii grow by this factor, and its own twice.
ESCAPE_GROWTH = 1.25


class Medians(NamedTuple):
    """A choice and its true lengths, a bound on their total for as much weight, and how many sites that holds for."""

    selection: Selection
    length: Floats
    bound: float
    n_sites: int


class _Served(NamedTuple):
    """Each point's length, or infinity, under a choice."""

    selection: Selection
    length: Floats
    left_over: float


def least_length(
    reach: Reach, sites: SiteAccess, capacity: Floats, n_fixed: int, weight: Floats, count: int, budget: SearchBudget
) -> Medians:
    """Choose ``count`` sites beside the first ``n_fixed``."""
    rng = budget.new_rng()
    spread = _spread(reach, sites, n_fixed, weight, count, rng)
    best = latest = _served(reach, sites, capacity, weight, spread, no_time)  # A first guess is not worth a proof.
    most_room = capacity[:n_fixed].sum() + np.sort(capacity[n_fixed:])[::-1][:count].sum()
    lists_all = len(weight) * len(capacity) <= FEW_PAIRS or most_room < weight.sum()
    radius = np.full(len(weight), np.inf if lists_all else 0.0)
    is_limited = np.isfinite(capacity).any()
    for turn in range(MOST_ROUNDS):
        hub, length = reach.nearest(sites.take(latest.selection.sites))
        gap = np.append(reach.gaps(hub, length, len(latest.selection.sites)), np.inf)
        needed = latest.length + gap[hub[reach.demand_node]]
        is_first_guess = turn == 1 and not lists_all and not is_limited  # Its radii are far too long.
        radius = needed if is_first_guess else np.maximum(needed, radius)
        priority = (
            _sampling_priority(hub[sites.nodes[:, 0]], length[sites.nodes[:, 0]], rng)
            if turn
            else rng.random(len(capacity))
        )
        pool = within_budget(reach, sites, radius, hub[sites.nodes[:, 0]], priority, best.selection.sites)

        lists = reach.lists(sites.take(pool), radius)
        penalty = float(weight.sum()) * lists.length.max(initial=0) + reach.longest
        problem = LocationProblem(*lists, weight, np.minimum(radius, penalty), capacity[pool], n_fixed)
        usual = best.selection.cost / weight.sum()
        first = np.searchsorted(pool, best.selection.sites)
        found, bound, _ = best_selection(problem, count, first, best.length + FIRST_MULTIPLIER_MARGIN * usual, budget)

        latest = _served(reach, sites, capacity, weight, pool[found.sites], budget.seconds_left, _owned(problem, found))
        best = min(best, latest, key=lambda served: (served.left_over, served.selection.cost))
        is_true = latest.selection.cost + penalty * latest.left_over <= found.cost * (1 + SAME_COST)
        if (is_true and (turn or len(pool) == len(capacity))) or budget.is_over():
            break
        if found.owner is not None and (found.owner < 0).any():
            radius = radius * np.where(found.owner < 0, ESCAPE_GROWTH**2, ESCAPE_GROWTH)
    if best.left_over:  # The penalties are so large that the lengths keep few digits beside them.
        bound -= penalty * best.left_over * (1 + ROUNDING)
    return Medians(best.selection, best.length, max(bound, 0.0), len(pool))


def _owned(problem: LocationProblem, selection: Selection) -> tuple[Ints, Floats] | None:
    """With capacities, each point's position among the open sites and its length in a choice; or -1 and infinity."""
    if selection.owner is None:
        return None
    return problem.among(selection.sites).given(selection.positions())


def _served(
    reach: Reach,
    sites: SiteAccess,
    capacity: Floats,
    weight: Floats,
    chosen: Ints,
    seconds_left: Clock,
    known: tuple[Ints, Floats] | None = None,
) -> _Served:
    """The true lengths of a choice. With capacities, an allocation that is ``known`` may be the better one."""
    if np.isinf(capacity).all():
        options = [reach.nearest_to_points(sites.take(chosen))]
    else:
        allocation = allocate(reach, sites.take(chosen), weight, capacity[chosen], seconds_left=seconds_left)
        options = [allocation[:2], *([known] if known else [])]
    results = []
    for hub, length in options:
        total = dot(weight[hub >= 0], length[hub >= 0])
        selection = Selection(chosen, total, np.append(chosen, -1)[hub])
        results.append(_Served(selection, np.where(hub >= 0, length, np.inf), float(weight[hub < 0].sum())))
    return min(results, key=lambda served: (served.left_over, served.selection.cost))


def _spread(
    reach: Reach, sites: SiteAccess, n_fixed: int, weight: Floats, count: int, rng: np.random.Generator
) -> Ints:
    """A first choice, as in k-means++: sites near points that are drawn by their weight times their length so far."""
    is_chosen = np.arange(len(sites.nodes)) < n_fixed
    while (missing := n_fixed + count - int(is_chosen.sum())) > 0:
        closed = np.flatnonzero(~is_chosen)
        nearest = reach.nearest(sites.take(closed))[0][reach.demand_node]
        length = reach.nearest(sites.take(is_chosen))[1][reach.demand_node]
        need = np.where(nearest >= 0, weight, 0) * np.minimum(length, reach.longest * weight.sum())
        drawn = min(missing, int(is_chosen.sum()) // 4 + 1)
        if need.sum() > 0:
            is_chosen[closed[nearest[rng.choice(len(need), drawn, p=need / need.sum())]]] = True
        else:
            is_chosen[closed[:missing]] = True
    return np.flatnonzero(is_chosen)


def _sampling_priority(hub: Ints, length: Floats, rng: np.random.Generator) -> Floats:
    """A priority under which half of a hub's sites are the nearest to it, and the others are drawn at random."""
    sizes = np.bincount(hub + 1)
    rank = np.empty(len(hub))
    rank[np.lexsort((length, hub))] = expand(sizes)[1]
    return np.minimum(rank, rng.random(len(hub)) * sizes[hub + 1])
