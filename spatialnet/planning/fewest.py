"""The fewest sites that leave no more than a given weight uncovered, and a bound on their number."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spatialnet.planning import search
from spatialnet.planning.greedy import greedy
from spatialnet.planning.packing import Packing
from spatialnet.planning.relaxation import Pricing, Relaxation
from spatialnet.planning.search import SearchBudget, Selection, selection_of
from spatialnet.planning.swaps import Swaps
from spatialnet.serving.integer_program import cover_all
from spatialnet.serving.location_problem import LocationProblem
from tessellations.support.arrays import Floats, Ints

# The search ends after so many rounds of annealing, or after so many in a row that saved no site.
MOST_ROUNDS = 6
MOST_IDLE_ROUNDS = 2
# Where HiGHS comes next, it is quicker at the last site than more annealing.
IDLE_ROUNDS_BEFORE_A_PROOF = 1
# Later rounds start from a good choice, so they get only this share of the heat.
LATER_TEMPERATURE = 0.6
# A bound must pass a whole number by this much to rule it out.
WHOLE = 1e-4

ExactCost = Callable[[Ints], float]
"""The weight that some sites truly leave uncovered, where the choices only approximate that."""


class Fewest(NamedTuple):
    """The choice, a number of free sites below which none is possible, and the multipliers that gave the bound."""

    selection: Selection
    least: int
    multipliers: Floats


def fewest(
    problem: LocationProblem,
    allowed: float,
    best: Selection,
    worth: float,
    budget: SearchBudget,
    exact_cost: ExactCost | None = None,
) -> Fewest:
    """Improve on a choice that is good enough. ``worth`` is about the weight that its last site covers."""

    def strength(pricing: Pricing) -> float:
        return pricing.least_count(problem.n_fixed, allowed)

    if exact_cost is None and _can_be_proven(problem) and _must_cover_all(problem, allowed) and not budget.is_over():
        proof = cover_all(problem, budget.seconds_left)
        if proof.sites is not None and len(proof.sites) < len(best.sites):
            best = best._replace(sites=proof.sites)
        if proof.bound > len(best.sites) - problem.n_fixed - 1 + WHOLE:
            return Fewest(best, len(best.sites) - problem.n_fixed, problem.outside)

    relaxation = Relaxation(problem, search.first_multipliers(problem, worth, strength))
    pricing = _tightened(relaxation, strength, len(best.sites) - problem.n_fixed, budget)
    least = math.ceil(strength(pricing))
    if len(best.sites) - problem.n_fixed > least:
        best = _by_annealing(relaxation, allowed, best, least, budget, exact_cost)
    while exact_cost is None and (count := len(best.sites) - problem.n_fixed - 1) >= least:
        cutoff = allowed + 0.5  # Weights are whole numbers.
        bound, better = search.prove(problem, pricing, count, cutoff, budget)
        if better is None:
            least = count + 1 if bound > allowed + 0.25 else least
            break
        best = better
    return Fewest(best, least, pricing.multipliers)


def _can_be_proven(problem: LocationProblem) -> bool:
    return not problem.is_limited and len(problem.demand) <= search.MOST_COVERING_ENTRIES


def _must_cover_all(problem: LocationProblem, allowed: float) -> bool:
    """Whether it is the plain set covering problem, which HiGHS solves much faster than a search."""
    can_be_covered = problem.most_by_point(np.ones(problem.n_sites)) > 0
    return bool(can_be_covered.any() and problem.weight[~can_be_covered].sum() >= allowed)


def _tightened(
    relaxation: Relaxation, strength: Callable[[Pricing], float], known: int, budget: SearchBudget
) -> Pricing:
    """Keep trying to show that the least number of sites so far is too few."""
    best = relaxation.pricing
    for turn in range(1, search.PRICINGS + 1):
        least = math.ceil(strength(best))
        if least >= known or relaxation.has_converged or budget.is_over():
            break
        best = max(best, relaxation.improve(least, turn / search.PRICINGS), key=strength)
    return best


def _by_annealing(
    relaxation: Relaxation,
    allowed: float,
    best: Selection,
    least: int,
    budget: SearchBudget,
    exact_cost: ExactCost | None,
) -> Selection:
    """Anneal with too few sites. Add some if that fails, and take one away whenever they are enough."""
    n_fixed = relaxation.problem.n_fixed
    count = max(least, 1)
    sites = np.union1d(
        relaxation.promising(count, max(search.TRIED_PER_CHOSEN * count, search.LEAST_TRIED)), best.sites
    )
    core = relaxation.problem.among(sites)
    first = search.guided_sites(core, relaxation.pricing.multipliers, count)
    state = Packing(core, first) if core.is_limited else Swaps(core.merged(), first)
    worth = search.worth_of_a_site(relaxation.pricing, n_fixed, count)
    goal = allowed

    def take_while_enough() -> None:
        nonlocal best, goal
        while state.cost <= goal:
            excess = 0.0 if exact_cost is None else exact_cost(sites[state.sites]) - allowed
            if excess > 0:
                goal = np.nextafter(state.cost - excess, -np.inf)
                return
            if len(state.sites) < len(best.sites):
                best = selection_of(state).in_terms_of(sites)
            if len(state.sites) == n_fixed:
                return
            state.close_weakest()

    is_before_a_proof = exact_cost is None and _can_be_proven(relaxation.problem)
    patience = IDLE_ROUNDS_BEFORE_A_PROOF if is_before_a_proof else MOST_IDLE_ROUNDS
    idle = 0
    for turn in range(MOST_ROUNDS):
        before = len(best.sites)
        if exact_cost is not None:
            goal = state.cost + allowed - exact_cost(sites[state.sites])
        for _ in search.annealing(state, worth, budget, LATER_TEMPERATURE if turn else 1.0):
            take_while_enough()
            if len(best.sites) - n_fixed <= least:
                return best
        while len(state.sites) < len(best.sites) - 1 and _open_best(state):
            take_while_enough()
        idle = idle + 1 if len(best.sites) == before else 0
        if idle == patience or len(best.sites) - n_fixed <= least or budget.is_over():
            break
    return best


def _open_best(state: Swaps | Packing) -> bool:
    """Open the site that covers most of what is left, and say whether there was one."""
    capacity = state.problem.capacity.copy()
    capacity[state.sites] = -1
    best = greedy(state.problem._replace(outside=state.paid, capacity=capacity), 1, 0.0)[0]
    for site in best.tolist():
        state.open(site)
    return bool(len(best))
