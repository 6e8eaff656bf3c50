"""`Choices` as an integer program, which HiGHS solves exactly where it is small.

HiGHS works to tolerances, within which a hub of a large capacity can be overfull. So it gets only small whole numbers
as weights, rounded down so that its bound stays a bound. Each of its answers is then checked with the true weights,
whose sums are exact, and a set of points that does not fit is ruled out before it tries again.
"""

import time
from typing import NamedTuple

import numpy as np

from spatialnet.serving.choices import Choices
from spatialnet.serving.highs import MOST_SECONDS, Clock, Program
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
    choices: Choices, count: int, cutoff: float, seconds_left: Clock, *, only_to_prove: bool = True
) -> Proof:
    """Open up to ``count`` sites beside the fixed ones, at the least cost, unless that is above the cutoff.

    ``only_to_prove`` says that a choice within the cutoff is not expected.
    """
    if not len(choices.demand):
        nothing = np.full(len(choices.weight), -1)
        proof = Proof(choices.total(nothing), np.arange(choices.n_fixed), nothing if choices.is_limited else None)
    elif choices.is_limited:
        proof = _solve_with_capacities(choices, count, cutoff, seconds_left, only_to_prove)
    else:
        program = _program_of_sites(choices, count)
        _add_levels(program, choices.merged())
        bound, values = program.solve(cutoff, seconds_left, only_to_prove=only_to_prove)
        proof = Proof(bound, None if values is None else np.flatnonzero(values[: choices.n_sites].round()))
    if proof.sites is not None and len(proof.sites) <= choices.n_fixed + count and _cost(choices, proof) <= cutoff:
        return proof
    return Proof(min(proof.bound, cutoff))


def cover_all(choices: Choices, seconds_left: Clock) -> Proof:
    """Without capacities: the fewest free sites that cover all points that any site covers. The bound is on those."""
    choices = choices.merged()
    program = _program_of_sites(choices, choices.n_sites)
    program.cost[choices.n_fixed :] = 1.0
    must_be_covered = (choices.most_by_point(np.ones(choices.n_sites)) > 0) & (choices.weight > 0)
    rows = program.rows(len(choices.weight), at_least=must_be_covered.astype(float))
    program.add(rows[choices.demand], choices.site_of_entries(), 1.0)
    bound, values = program.solve(np.inf, seconds_left, only_to_prove=False)
    if values is None or (choices.most_by_point(values.round())[must_be_covered] < 1).any():
        return Proof(bound)
    return Proof(bound, np.flatnonzero(values.round()))


def _cost(choices: Choices, proof: Proof) -> float:
    """The true cost of a choice that HiGHS has found."""
    assert proof.sites is not None
    return choices.total(_nearest_entries(choices, proof.sites) if proof.entry is None else proof.entry)


def _nearest_entries(choices: Choices, sites: Ints) -> Ints:
    """Each point's cheapest entry at these sites, or -1 if it is cheaper outside."""
    cost = choices.costs()
    usable = np.flatnonzero(np.isin(choices.site_of_entries(), sites) & (cost <= choices.outside[choices.demand]))
    dearest_first = usable[np.argsort(-cost[usable], kind="stable")]
    entry = np.full(len(choices.weight), -1)
    entry[choices.demand[dearest_first]] = dearest_first
    return entry


def _program_of_sites(choices: Choices, count: int) -> Program:
    """The first variables say which sites are open."""
    program = Program()
    is_open = program.variables(np.zeros(choices.n_sites), whole=True)
    program.least_value[: choices.n_fixed] = 1.0
    program.add(program.rows(1, at_most=count), is_open[choices.n_fixed :], 1.0)
    return program


def _solve_with_capacities(
    choices: Choices, count: int, cutoff: float, seconds_left: Clock, only_to_prove: bool
) -> Proof:
    program = _program_of_sites(choices, count)
    taken = _add_entries(program, choices)
    site = choices.site_of_entries()
    weight = choices.weight[choices.demand]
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
        overfull = np.flatnonzero(totals_by(site[chosen], weight[chosen], choices.n_sites) > choices.capacity)
        if not len(overfull):
            sites = np.union1d(np.flatnonzero(values[: choices.n_sites].round()), site[chosen])
            entry = _nearest_entries(choices, sites)  # A point without weight costs nothing, so HiGHS put it anywhere.
            entry[choices.weight > 0] = -1
            entry[choices.demand[chosen]] = chosen
            return Proof(bound, sites, entry)
        for full_site in overfull:
            _add_cover_cut(program, choices, taken, chosen[site[chosen] == full_site], choices.capacity[full_site])
    return Proof(bound)


def _add_entries(program: Program, choices: Choices) -> Ints:
    """A variable for each entry says that it is taken, and one for each point that it stays outside."""
    point = choices.demand
    site = choices.site_of_entries()
    weight = choices.weight[point]
    taken = program.variables(weight * choices.costs(), whole=True)
    outside = program.variables(choices.weight * choices.outside, whole=False)

    exactly_one = program.rows(len(choices.weight), at_least=1, at_most=1)
    program.add(exactly_one[point], taken, 1.0)
    program.add(exactly_one, outside, 1.0)
    only_if_open = program.rows(len(point), at_least=0)
    program.add(only_if_open, site, 1.0)
    program.add(only_if_open, taken, -1.0)

    capacity = np.minimum(choices.capacity, choices.weight.sum()).astype(np.int64)
    unit = np.maximum(-(-capacity // LARGEST_CAPACITY), 1)
    within_capacity = program.rows(choices.n_sites, at_least=0)
    program.add(within_capacity, np.arange(choices.n_sites), (capacity // unit).astype(float))
    program.add(within_capacity[site], taken, -(weight // unit[site]))
    return taken


def _add_cover_cut(program: Program, choices: Choices, taken: Ints, entries: Ints, capacity: float) -> None:
    """Rule out that a site takes the points of these entries, which are too much for its capacity.

    This is an extended cover inequality. The heaviest few points are too much already, and so are as many of those
    together with any that are heavier still. That holds at every site that they do not fit into.
    """
    points = choices.demand[entries]
    points = points[np.argsort(-choices.weight[points], kind="stable")]
    cover = points[: np.searchsorted(np.cumsum(choices.weight[points]), capacity, "right") + 1]
    site = choices.site_of_entries()
    is_in_cut = np.isin(choices.demand, cover) | (choices.weight[choices.demand] >= choices.weight[cover[0]])
    is_in_cut &= choices.capacity[site] < choices.weight[cover].sum()
    sites, row = np.unique(site[is_in_cut], return_inverse=True)
    program.add(program.rows(len(sites), at_most=len(cover) - 1)[row], taken[is_in_cut], 1.0)


def _add_levels(program: Program, choices: Choices) -> None:
    """A variable for each distinct cost of a point says that no site so near is open, and pays the step to the next.

    This is from Elloumi, "A tighter formulation of the p-median problem". For covering it is the usual program.
    """
    useful = np.flatnonzero(choices.costs() < choices.outside[choices.demand])
    order = useful[np.lexsort((choices.costs()[useful], choices.demand[useful]))]
    point = choices.demand[order]
    cost = choices.costs()[order]
    starts_level = (np.diff(point, prepend=-1) != 0) | (np.diff(cost, prepend=-1) != 0)
    level_of_entry = np.cumsum(starts_level) - 1
    point = point[starts_level]
    cost = cost[starts_level]
    is_first = np.diff(point, prepend=-1) != 0
    is_last = np.diff(point, append=-1) != 0

    least = choices.outside.copy()
    least[point[is_first]] = cost[is_first]
    program.constant = dot(choices.weight, least)
    next_cost = np.where(is_last, choices.outside[point], np.roll(cost, -1))
    farther = program.variables(choices.weight[point] * (next_cost - cost), whole=False)
    rows = program.rows(len(point), at_least=is_first.astype(float))
    program.add(rows, farther, 1.0)
    program.add(rows[level_of_entry], choices.site_of_entries()[order], 1.0)
    program.add(rows[~is_first], farther[~is_first] - 1, -1.0)
