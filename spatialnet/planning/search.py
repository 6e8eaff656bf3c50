"""The best choice of so many sites: a bound, annealing among the sites that the bound favours, and a proof."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count as numbers
from typing import NamedTuple

import numpy as np

from spatialnet.errors import warn
from spatialnet.planning.greedy import greedy
from spatialnet.planning.packing import Packing
from spatialnet.planning.relaxation import SAME_COST, Pricing, Relaxation, priced, reduced
from spatialnet.planning.swaps import Swaps
from spatialnet.planning.transfers import Transfers
from spatialnet.serving.allocation import whole_entries
from spatialnet.serving.integer_program import solve_exactly
from spatialnet.serving.location_problem import LocationProblem
from spatialnet.serving.transport import cheapest_flow
from tessellations.support.arrays import Floats, Ints, dot
from tessellations.support.streams import derive

WORTH_GROWTH = 1.4
PRICINGS = 40
# A quick search after so many of them settles the easy cases.
EARLY_PRICINGS = 12
QUICK_SWEEPS = 4
# Annealing tries so many sites for each that is chosen, and at least so many.
TRIED_PER_CHOSEN = 22
LEAST_TRIED = 400
# It sweeps over them up to so often.
SWEEPS = 500
SWEEPS_PER_SITE = 10
SWEEPS_WITH_CAPACITIES = 60
# Long lists get fewer sweeps: together they read so many entries for each point, or the least number in all.
READS_PER_POINT = 15_000
LEAST_READS = 400_000_000
LEAST_SWEEPS = 10
# An entry counts as more reads where more swaps are taken, or where each changes more.
READS_FOR_A_LENGTH = 4
READS_FOR_PACKING = 20
# The temperature falls between these shares of what one site is worth.
HOT = 0.12
COLD = 0.015
# HiGHS gets a reduced problem with few entries, or with more if the bound is within this share and so needs few nodes.
# Covering without capacities takes no variable for an entry, so it may have still more.
FEW_ENTRIES = 4000
CLOSE = 0.002
MOST_ENTRIES = 20_000
MOST_COVERING_ENTRIES = 300_000
# Where all costs are multiples of a step, a better choice saves more than this share of one.
SHARE_OF_A_STEP = 0.75

State = Swaps | Packing | Transfers


@dataclass(frozen=True)
class SearchBudget:
    """The seed of a search, and the seconds that it has left."""

    seed: int
    seconds_left: Callable[[], float] = lambda: np.inf
    _draws: Iterator[int] = field(default_factory=numbers)

    def is_over(self) -> bool:
        return self.seconds_left() <= 0

    def new_seed(self) -> int:
        return derive(self.seed, next(self._draws))

    def new_rng(self) -> np.random.Generator:
        return np.random.default_rng(self.new_seed() % 2**64)


def warn_of_early_stop(result: str, *, interrupted: bool) -> None:
    """Say why a search was cut short. ``result`` is the noun for what it gives."""
    cause = "Interrupted" if interrupted else "The `time_limit` passed"
    warn(f"{cause}: the {result} is the best so far.")


class Selection(NamedTuple):
    """Open sites, the fixed ones first, and their cost. With capacities, each point's ``owner`` is a site or -1."""

    sites: Ints
    cost: float
    owner: Ints | None = None

    def positions(self) -> Ints:
        """The owners as positions among the open sites."""
        assert self.owner is not None
        return np.where(self.owner >= 0, np.searchsorted(self.sites, self.owner), -1)

    def in_terms_of(self, sites: Ints) -> "Selection":
        """A choice among some sites, by their numbers among all."""
        owner = None if self.owner is None else np.append(sites, -1)[self.owner]
        return Selection(sites[self.sites], self.cost, owner)


def start(problem: LocationProblem, sites: Ints) -> State:
    """The local search that suits the choices, at these sites."""
    if not problem.is_limited:
        return Swaps(problem, sites)
    return Transfers(problem, sites) if len(problem.cost) else Packing(problem, sites)


def selection_of(state: State) -> Selection:
    return Selection(state.sites, state.cost, state.owner.copy() if isinstance(state, Packing) else None)


def with_fixed(problem: LocationProblem, free: Ints) -> Ints:
    return np.append(np.arange(problem.n_fixed), np.sort(free))


def first_multipliers(problem: LocationProblem, worth: float, strength: Callable[[Pricing], float]) -> Floats:
    """For covering: each point offers its share of a site's worth, at the site that can take most.

    The worth starts at a guess, and grows as long as the bound gets stronger.
    """
    largest = np.maximum(problem.most_by_point(priced(problem, problem.outside).values), np.finfo(float).tiny)
    best = priced(problem, np.minimum(worth, largest) / largest)
    while worth < largest.max():
        worth *= WORTH_GROWTH
        trial = priced(problem, np.minimum(worth, largest) / largest)
        if strength(trial) <= strength(best):
            break
        best = trial
    return best.multipliers


def guided_sites(problem: LocationProblem, multipliers: Floats, count: int) -> Ints:
    """So many free sites, chosen greedily as if each point saved only its multiplier; and then by its true cost."""
    chosen = greedy(problem._replace(outside=multipliers), count, 0.0)[0]
    if len(chosen) < count:
        others = np.setdiff1d(np.arange(problem.n_fixed, problem.n_sites), chosen)
        sizes = np.diff(problem.offsets)[others]
        chosen = np.append(chosen, others[np.argsort(-sizes, kind="stable")[: count - len(chosen)]])
    return with_fixed(problem, chosen)


def worth_of_a_site(pricing: Pricing, n_fixed: int, count: int) -> float:
    """What the last of so many sites adds to the bound."""
    values = np.sort(pricing.values[n_fixed:])[::-1]
    return float(values[min(count, len(values)) - 1]) if len(values) else 0.0


def annealing(
    state: State, worth: float, budget: SearchBudget, temperature_factor: float = 1.0, sweeps: int | None = None
) -> Iterator[None]:
    """Cool a state down. It stops after each sweep, so that the caller can look at it."""
    order = np.arange(state.problem.n_fixed, state.problem.n_sites)
    temperatures = worth * np.geomspace(HOT * temperature_factor, COLD, sweeps or _usual_sweeps(state))
    for temperature in (*temperatures, 0.0, 0.0):
        if budget.is_over():
            return
        state.sweep(budget.new_rng().permutation(order), temperature, budget.new_seed())
        yield


def _usual_sweeps(state: State) -> int:
    problem = state.problem
    if isinstance(state, Transfers):
        return SWEEPS_WITH_CAPACITIES
    reads = max(READS_PER_POINT * len(problem.weight), LEAST_READS) // max(len(problem.demand), 1)
    if isinstance(state, Packing):
        return min(SWEEPS_WITH_CAPACITIES, max(reads // READS_FOR_PACKING, LEAST_SWEEPS))
    if len(problem.cost):
        reads //= READS_FOR_A_LENGTH
    return min(SWEEPS, SWEEPS_PER_SITE * (len(state.sites) - problem.n_fixed + 1), max(reads, LEAST_SWEEPS))


def prove(
    problem: LocationProblem, pricing: Pricing, count: int, cutoff: float, budget: SearchBudget
) -> tuple[float, Selection | None]:
    """Ask HiGHS, if few entries can be in a choice within the cutoff. Return its bound, and its choice if any."""
    is_close = cutoff - pricing.bound(problem.n_fixed, count) < CLOSE * cutoff
    most = MOST_ENTRIES if is_close else FEW_ENTRIES
    if not (problem.is_limited or len(problem.cost)):
        most = MOST_COVERING_ENTRIES
    found = None if budget.is_over() else reduced(problem, pricing, count, cutoff, most)
    if found is None:
        return -np.inf, None
    small, sites = found
    proof = solve_exactly(small, count, cutoff, budget.seconds_left)
    if proof.sites is None:
        return proof.bound, None
    if proof.entry is None:
        return proof.bound, selection_of(Swaps(problem.among(sites), proof.sites)).in_terms_of(sites)
    owner = np.append(small.site_of_entries(), -1)[proof.entry]
    return proof.bound, Selection(proof.sites, small.total(proof.entry), owner).in_terms_of(sites)


def best_selection(
    problem: LocationProblem, count: int, first: Ints, multipliers: Floats, budget: SearchBudget, step: float = 0.0
) -> tuple[Selection, float, Pricing]:
    """The best choice that is found of ``count`` free sites, a bound on the cost, and the pricing behind it.

    ``first`` are sites to start from. All costs are multiples of the ``step``, if there is one.
    """
    best = _whole(problem, selection_of(start(problem.among(first), np.arange(len(first)))).in_terms_of(first))
    relaxation = Relaxation(problem, multipliers)
    pricing = relaxation.pricing

    def bound_of(pricing: Pricing) -> float:
        return pricing.bound(problem.n_fixed, count)

    def cutoff() -> float:
        """A choice that costs more than this is no better than the best."""
        if step:
            return best.cost - SHARE_OF_A_STEP * step
        return best.cost - SAME_COST * (best.cost - _cost_outside(problem, best))

    for turn in range(1, PRICINGS + 1):
        if bound_of(pricing) > cutoff() or best.cost <= 0 or budget.is_over():
            break
        pricing = max(pricing, relaxation.improve(count, turn / PRICINGS), key=bound_of)
        is_last = turn == PRICINGS or relaxation.has_converged
        if turn == EARLY_PRICINGS or is_last:
            goal = bound_of(pricing) + best.cost - cutoff()
            found = _annealed(relaxation, count, best.sites, goal, budget, quick=not is_last)
            best = min(best, _whole(problem, found), key=lambda selection: selection.cost)
        if is_last:
            break

    bound = bound_of(pricing)
    if bound <= cutoff() and best.cost > 0:
        proven, better = prove(problem, pricing, count, cutoff(), budget)
        bound = max(bound, proven)
        if better is not None and better.cost < best.cost:
            spare = np.setdiff1d(best.sites, better.sites)  # HiGHS leaves a site closed if that costs nothing.
            best = better._replace(sites=np.union1d(better.sites, spare[: max(len(best.sites) - len(better.sites), 0)]))
    return best, max(bound, best.cost if bound >= cutoff() else 0.0), pricing


def _cost_outside(problem: LocationProblem, selection: Selection) -> float:
    """With capacities, what the points without a site pay. It can be so large that it would hide all lengths."""
    if selection.owner is None or not len(problem.cost):
        return 0.0
    return dot(problem.weight[selection.owner < 0], problem.outside[selection.owner < 0])


def _annealed(
    relaxation: Relaxation, count: int, known: Ints, goal: float, budget: SearchBudget, *, quick: bool
) -> Selection:
    """The best that annealing among the promising sites meets, unless it gets down to the goal sooner."""
    problem = relaxation.problem
    sites = np.union1d(relaxation.promising(count, max(TRIED_PER_CHOSEN * count, LEAST_TRIED)), known)
    core = problem.among(sites)
    first = relaxation.likeliest(sites, count) if quick else guided_sites(core, relaxation.pricing.multipliers, count)
    state = start(core.merged(), first)
    best = selection_of(state)
    worth = 0.0 if quick else worth_of_a_site(relaxation.pricing, problem.n_fixed, count)
    for _ in annealing(state, worth, budget, sweeps=QUICK_SWEEPS if quick else None):
        if state.cost < best.cost:
            best = selection_of(state)
        if best.cost <= goal:
            break
    return best.in_terms_of(sites)


def _whole(problem: LocationProblem, selection: Selection) -> Selection:
    """With capacities, the choice with an owner for each point, and at the cost of that."""
    if not problem.is_limited or selection.owner is not None:
        return selection
    chosen = problem.among(selection.sites)
    entry, _ = whole_entries(chosen, cheapest_flow(chosen))
    return Selection(
        selection.sites, chosen.total(entry), np.append(selection.sites[chosen.site_of_entries()], -1)[entry]
    )
