"""A first choice of sites: one after another, each the one that saves most."""

import numpy as np

from spatialnet.network import heap
from spatialnet.serving.location_problem import LocationProblem, cost_of
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled, nonallocating


@compiled
def greedy(problem: LocationProblem, most: int, enough: float) -> tuple[Ints, Floats, Floats]:
    """Open up to so many free sites, until the cost is down to ``enough`` or no site saves anything.

    Return them in their order, the total cost before the first and after each, and what each point then pays.
    """
    paid = problem.outside.copy()
    total = 0.0
    for point in range(len(paid)):
        total += problem.weight[point] * paid[point]
    for site in range(problem.n_fixed):
        total -= _saving(problem, paid, site, True)

    # Savings only fall as sites open, so one is worked out again only when it comes to the top of the heap.
    n_sites = len(problem.capacity)
    stale = np.empty(n_sites + 1)
    sites = np.empty(n_sites + 1, np.int64)
    size = 0
    for site in range(problem.n_fixed, n_sites):
        size = heap.push(stale, sites, size, -_saving(problem, paid, site, False), site)
    order = np.empty(min(most, n_sites), np.int64)
    totals = np.full(len(order) + 1, total)
    n = 0
    while size and n < most and totals[n] > enough:
        site = sites[0]
        size = heap.drop_first(stale, sites, size)
        saving = _saving(problem, paid, site, False)
        if saving > 0 and size and saving < -stale[0]:
            size = heap.push(stale, sites, size, -saving, site)
        elif saving > 0:
            order[n] = site
            totals[n + 1] = totals[n] - _saving(problem, paid, site, True)
            n += 1
    return order[:n], totals[: n + 1], paid


@nonallocating
def _saving(problem: LocationProblem, paid: Floats, site: int, opens: bool) -> float:
    """What a site saves the nearest points that fit into it. If it ``opens``, they pay its costs from now on."""
    saving = 0.0
    room = problem.capacity[site]
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        point = problem.demand[entry]
        cost = cost_of(problem.cost, entry)
        if cost < paid[point] and problem.weight[point] <= room:
            saving += problem.weight[point] * (paid[point] - cost)
            room -= problem.weight[point]
            if opens:
                paid[point] = cost
    return saving


@compiled
def greedy_owners(problem: LocationProblem, order: Ints) -> Ints:
    """For covering: the site that `greedy` gives each point to, or -1, if it opens these after the fixed ones."""
    paid = problem.outside.copy()
    owner = np.full(len(paid), -1, np.int64)
    for k in range(problem.n_fixed + len(order)):
        site = k if k < problem.n_fixed else order[k - problem.n_fixed]
        _saving(problem, paid, site, True)
        for point in problem.demand[problem.offsets[site] : problem.offsets[site + 1]]:
            if owner[point] < 0 and not paid[point]:
                owner[point] = site
    return owner
