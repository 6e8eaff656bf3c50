"""Local search without capacities: swap an open site for a closed one, under simulated annealing.

Each point knows its best and its second-best cost. So one pass over a closed site's entries prices its swap with every
open site, as in Resende and Werneck, "A fast swap-based local search procedure for location problems".
"""

from typing import NamedTuple

import numpy as np

from spatialnet.planning.open_sites import SITE, OpenSites, link, unlink
from spatialnet.serving.location_problem import LocationProblem, cost_of
from tessellations.geometry.cell_grid import NEXT
from tessellations.support.arrays import Floats, Ints, dot
from tessellations.support.compiling import compiled, inlined, nonallocating, unsigned
from tessellations.support.streams import exponential

# The open site that is missed least is looked for again after so many closed ones have been tried.
TRIES_BETWEEN_LOOKS = 2000


class _State(NamedTuple):
    """Each point's best site (or -1) and two least costs, and the ``loss`` if a site closed. The rest is scratch."""

    opened: OpenSites
    owner: Ints
    best: Floats
    second: Floats
    loss: Floats
    relief: Floats
    touched: Ints


class Swaps:
    """A choice of sites that can be changed."""

    def __init__(self, problem: LocationProblem, sites: Ints) -> None:
        self.problem = problem
        n = problem.n_sites
        owner = np.full(len(problem.weight), -1)
        costs = problem.outside.copy(), problem.outside.copy()
        self._state = _State(OpenSites.none_of(problem), owner, *costs, np.zeros(n), np.zeros(n), np.zeros(n, np.int64))
        for site in sites.tolist():
            self.open(site)

    @property
    def sites(self) -> Ints:
        return np.flatnonzero(self._state.opened.is_open)

    @property
    def cost(self) -> float:
        return dot(self.problem.weight, self._state.best)

    @property
    def paid(self) -> Floats:
        """What a unit of each point costs."""
        return self._state.best

    def open(self, site: int) -> None:
        _switch(self.problem, self._state, site, True)

    def close_weakest(self) -> None:
        free = self.sites[self.problem.n_fixed :]
        _switch(self.problem, self._state, free[self._state.loss[free].argmin()], False)

    def sweep(self, order: Ints, temperature: float, seed: int) -> None:
        """Try each of these sites. A swap that costs more is taken with a chance that falls with the temperature."""
        _sweep(self.problem, self._state, order, temperature, seed)


@compiled
def _switch(problem: LocationProblem, state: _State, site: int, opens: bool) -> None:
    if opens:
        link(problem, state.opened, site)
    else:
        unlink(problem, state.opened, site)
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        point = problem.demand[entry]
        cost = cost_of(problem.cost, entry)
        if cost < state.second[point] or (cost == state.second[point] and not opens):
            _choose_again(problem, state, point)


@inlined
def _choose_again(problem: LocationProblem, state: _State, point: int) -> None:
    weight = problem.weight[point]
    if state.owner[point] >= 0:
        state.loss[state.owner[point]] -= weight * (state.second[point] - state.best[point])
    owner = -1
    best = second = problem.outside[point]
    entry = state.opened.head[point]
    while entry >= 0:
        cost = cost_of(problem.cost, entry)
        if cost < best:
            owner = state.opened.nodes[entry, SITE]
        second = min(second, max(best, cost))
        best = min(best, cost)
        entry = state.opened.nodes[entry, NEXT]
    state.owner[point] = owner
    state.best[point] = best
    state.second[point] = second
    if owner >= 0:
        state.loss[owner] += weight * (second - best)


@compiled
def _sweep(problem: LocationProblem, state: _State, order: Ints, temperature: float, seed: int) -> None:
    weakest = -1
    looks = max(TRIES_BETWEEN_LOOKS, len(order) // 50)
    for turn, site in enumerate(order):
        if state.opened.is_open[site]:
            continue
        if weakest < 0 or turn % looks == 0:
            weakest = _weakest(problem, state)
        if weakest < 0:
            return
        closing, change = _best_swap(problem, state, site, weakest)
        if change <= 0 or change < temperature * exponential(seed, turn):
            _switch(problem, state, site, True)
            _switch(problem, state, closing, False)
            if closing == weakest or state.loss[site] < state.loss[weakest]:
                weakest = site


@nonallocating
def _weakest(problem: LocationProblem, state: _State) -> int:
    weakest = -1
    for site in range(problem.n_fixed, len(state.loss)):
        if state.opened.is_open[site] and (weakest < 0 or state.loss[site] < state.loss[weakest]):
            weakest = site
    return weakest


@inlined
def _best_swap(problem: LocationProblem, state: _State, site: int, weakest: int) -> tuple[int, float]:
    """The open site to close if this one opens, and the change in cost. ``relief`` is what the new one takes over."""
    _, owner, best, second, loss, relief, touched = state
    gain = 0.0
    n_touched = 0
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        point = unsigned(problem.demand[unsigned(entry)])
        cost = cost_of(problem.cost, unsigned(entry))
        gain += problem.weight[point] * max(best[point] - cost, 0.0)
        taken_over = problem.weight[point] * (second[point] - max(cost, best[point]))
        if taken_over > 0:
            other = unsigned(owner[point])
            if not relief[other]:
                touched[n_touched] = other
                n_touched += 1
            relief[other] += taken_over
    closing = weakest
    least = loss[weakest]
    for k in range(n_touched):
        other = unsigned(touched[k])
        if other >= problem.n_fixed and loss[other] - relief[other] <= least:
            closing = touched[k]
            least = loss[other] - relief[other]
        relief[other] = 0.0
    return closing, least - gain
