"""`LocationProblem` as an integer program, which HiGHS solves exactly where it is small.

HiGHS works to tolerances, within which a hub of a large capacity can be overfull. So it gets only small whole numbers
as weights, rounded down so that its bound stays a bound. Each of its answers is then checked with the true weights,
whose sums are exact, and a set of points that does not fit is ruled out before it tries again.
"""

import time
from typing import NamedTuple

import numpy as np

from spatialnet.serving.highs import MOST_SECONDS, Clock, Program
from spatialnet.serving.location_problem import LocationProblem
from tessellations.support.arrays import Ints, dot, totals_by

# A larger capacity is scaled down to this. One unit is then still far above HiGHS's tolerance of 1e-6.
LARGEST_CAPACITY = 10_000
MOST_TRIES = 100


class Proof(NamedTuple):
    """No choice costs less than ``bound``. One that was found has open ``sites``, and with capacities entries."""

    bound: float
    sites: Ints | None = None
    entry: Ints | None = None


def solve_exactly(
    problem: LocationProblem, count: int, cutoff: float, seconds_left: Clock, *, only_to_prove: bool = True
) -> Proof:
    """Open up to ``count`` sites beside the fixed ones, at the least cost, unless that is above the cutoff.

    ``only_to_prove`` says that a choice within the cutoff is not expected.
    """
    if not len(problem.demand):
        nothing = np.full(len(problem.weight), -1)
        proof = Proof(problem.total(nothing), np.arange(problem.n_fixed), nothing if problem.is_limited else None)
    elif problem.is_limited:
        proof = _solve_with_capacities(problem, count, cutoff, seconds_left, only_to_prove)
    else:
        program = _program_of_sites(problem, count)
        _add_levels(program, problem.merged())
        bound, values = program.solve(cutoff, seconds_left, only_to_prove=only_to_prove)
        proof = Proof(bound, None if values is None else np.flatnonzero(values[: problem.n_sites].round()))
    if proof.sites is not None and len(proof.sites) <= problem.n_fixed + count and _cost(problem, proof) <= cutoff:
        return proof
    return Proof(min(proof.bound, cutoff))


def cover_all(problem: LocationProblem, seconds_left: Clock) -> Proof:
    """Without capacities: the fewest free sites that cover all points that any site covers. The bound is on those."""
    problem = problem.merged()
    program = _program_of_sites(problem, problem.n_sites)
    program.cost[problem.n_fixed :] = 1.0
    must_be_covered = (problem.most_by_point(np.ones(problem.n_sites)) > 0) & (problem.weight > 0)
    rows = program.rows(len(problem.weight), at_least=must_be_covered.astype(float))
    program.add(rows[problem.demand], problem.site_of_entries(), 1.0)
    bound, values = program.solve(np.inf, seconds_left, only_to_prove=False)
    if values is None or (problem.most_by_point(values.round())[must_be_covered] < 1).any():
        return Proof(bound)
    return Proof(bound, np.flatnonzero(values.round()))


def _cost(problem: LocationProblem, proof: Proof) -> float:
    """The true cost of a choice that HiGHS has found."""
    assert proof.sites is not None
    return problem.total(_nearest_entries(problem, proof.sites) if proof.entry is None else proof.entry)


def _nearest_entries(problem: LocationProblem, sites: Ints) -> Ints:
    """Each point's cheapest entry at these sites, or -1 if it is cheaper outside."""
    cost = problem.costs()
    usable = np.flatnonzero(np.isin(problem.site_of_entries(), sites) & (cost <= problem.outside[problem.demand]))
    costliest_first = usable[np.argsort(-cost[usable], kind="stable")]
    entry = np.full(len(problem.weight), -1)
    entry[problem.demand[costliest_first]] = costliest_first
    return entry


def _program_of_sites(problem: LocationProblem, count: int) -> Program:
    """The first variables say which sites are open."""
    program = Program()
    is_open = program.variables(np.zeros(problem.n_sites), whole=True)
    program.least_value[: problem.n_fixed] = 1.0
    program.add(program.rows(1, at_most=count), is_open[problem.n_fixed :], 1.0)
    return program


def _solve_with_capacities(
    problem: LocationProblem, count: int, cutoff: float, seconds_left: Clock, only_to_prove: bool
) -> Proof:
    program = _program_of_sites(problem, count)
    taken = _add_entries(program, problem)
    site = problem.site_of_entries()
    weight = problem.weight[problem.demand]
    end = time.monotonic() + MOST_SECONDS

    def seconds_for_all_tries() -> float:
        return min(seconds_left(), end - time.monotonic())

    bound = -np.inf
    for _ in range(MOST_TRIES):
        latest_bound, values = program.solve(cutoff, seconds_for_all_tries, only_to_prove=only_to_prove)
        bound = max(bound, latest_bound)
        if values is None:
            break
        chosen = np.flatnonzero(values[taken].round() * weight)
        overfull = np.flatnonzero(totals_by(site[chosen], weight[chosen], problem.n_sites) > problem.capacity)
        if not len(overfull):
            sites = np.union1d(np.flatnonzero(values[: problem.n_sites].round()), site[chosen])
            entry = _nearest_entries(problem, sites)  # A point without weight costs nothing, so HiGHS put it anywhere.
            entry[problem.weight > 0] = -1
            entry[problem.demand[chosen]] = chosen
            return Proof(bound, sites, entry)
        for full_site in overfull:
            _add_cover_cut(program, problem, taken, chosen[site[chosen] == full_site], problem.capacity[full_site])
    return Proof(bound)


def _add_entries(program: Program, problem: LocationProblem) -> Ints:
    """A variable for each entry says that it is taken, and one for each point that it stays outside."""
    point = problem.demand
    site = problem.site_of_entries()
    weight = problem.weight[point]
    taken = program.variables(weight * problem.costs(), whole=True)
    outside = program.variables(problem.weight * problem.outside, whole=False)

    exactly_one = program.rows(len(problem.weight), at_least=1, at_most=1)
    program.add(exactly_one[point], taken, 1.0)
    program.add(exactly_one, outside, 1.0)
    only_if_open = program.rows(len(point), at_least=0)
    program.add(only_if_open, site, 1.0)
    program.add(only_if_open, taken, -1.0)

    capacity = np.minimum(problem.capacity, problem.weight.sum()).astype(np.int64)
    unit = np.maximum(-(-capacity // LARGEST_CAPACITY), 1)
    within_capacity = program.rows(problem.n_sites, at_least=0)
    program.add(within_capacity, np.arange(problem.n_sites), (capacity // unit).astype(float))
    program.add(within_capacity[site], taken, -(weight // unit[site]))
    return taken


def _add_cover_cut(program: Program, problem: LocationProblem, taken: Ints, entries: Ints, capacity: float) -> None:
    """Rule out that a site takes the points of these entries, which are too much for its capacity.

    This is an extended cover inequality. The heaviest few points are too much already, and so are as many of those
    together with any that are heavier still. That holds at every site that they do not fit into.
    """
    points = problem.demand[entries]
    points = points[np.argsort(-problem.weight[points], kind="stable")]
    cover = points[: np.searchsorted(np.cumsum(problem.weight[points]), capacity, "right") + 1]
    site = problem.site_of_entries()
    is_in_cut = np.isin(problem.demand, cover) | (problem.weight[problem.demand] >= problem.weight[cover[0]])
    is_in_cut &= problem.capacity[site] < problem.weight[cover].sum()
    sites, row = np.unique(site[is_in_cut], return_inverse=True)
    program.add(program.rows(len(sites), at_most=len(cover) - 1)[row], taken[is_in_cut], 1.0)


def _add_levels(program: Program, problem: LocationProblem) -> None:
    """A variable for each distinct cost of a point says that no site so near is open, and pays the step to the next.

    This is from Elloumi, "A tighter formulation of the p-median problem". For covering it is the usual program.
    """
    useful = np.flatnonzero(problem.costs() < problem.outside[problem.demand])
    order = useful[np.lexsort((problem.costs()[useful], problem.demand[useful]))]
    point = problem.demand[order]
    cost = problem.costs()[order]
    starts_level = (np.diff(point, prepend=-1) != 0) | (np.diff(cost, prepend=-1) != 0)
    level_of_entry = np.cumsum(starts_level) - 1
    point = point[starts_level]
    cost = cost[starts_level]
    is_first = np.diff(point, prepend=-1) != 0
    is_last = np.diff(point, append=-1) != 0

    least = problem.outside.copy()
    least[point[is_first]] = cost[is_first]
    program.constant = dot(problem.weight, least)
    next_cost = np.where(is_last, problem.outside[point], np.roll(cost, -1))
    farther = program.variables(problem.weight[point] * (next_cost - cost), whole=False)
    rows = program.rows(len(point), at_least=is_first.astype(float))
    program.add(rows, farther, 1.0)
    program.add(rows[level_of_entry], problem.site_of_entries()[order], 1.0)
    program.add(rows[~is_first], farther[~is_first] - 1, -1.0)
