"""`Choices` as an integer program, which HiGHS solves exactly where it is small.

SciPy has a copy of HiGHS too, but that takes no cutoff, and prints to stdout, where it would spoil a command's JSON.
"""

from typing import Any, NamedTuple

import numpy as np

from spatialnet.serving.choices import Choices
from tessellations.support.arrays import Floats, Ints

# HiGHS gives up once its nodes times the variables pass this, which keeps the result the same from run to run.
MOST_WORK = 3_000_000
# On a very slow machine or a very odd problem, it gives up after so many seconds.
MOST_SECONDS = 30.0
# With a cutoff there is a good choice already, so looking for others would only take time from the proof.
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}


class Proof(NamedTuple):
    """No choice costs less than ``bound``. One that was found has open ``sites``, and with capacities entries."""

    bound: float
    sites: Ints | None = None
    entry: Ints | None = None


class _Program:
    """Variables from 0 to 1, of which the first say which sites are open, and rows that are added in blocks."""

    def __init__(self, choices: Choices, count: int) -> None:
        self.cost = np.zeros(choices.n_sites)
        self.is_whole = np.ones(choices.n_sites, bool)
        self.constant = 0.0
        self._terms: list[tuple[np.ndarray, ...]] = []
        self._lower = np.empty(0)
        self._n_fixed = choices.n_fixed
        self.add(self.rows(np.array([-count])), np.arange(choices.n_fixed, choices.n_sites), -1.0)

    def variables(self, cost: Floats, *, whole: bool) -> Ints:
        self.cost = np.append(self.cost, cost)
        self.is_whole = np.append(self.is_whole, np.full(len(cost), whole))
        return np.arange(len(self.cost) - len(cost), len(self.cost))

    def rows(self, at_least: np.ndarray) -> Ints:
        self._lower = np.append(self._lower, at_least)
        return np.arange(len(self._lower) - len(at_least), len(self._lower))

    def add(self, rows: Ints, variables: Ints, factor: Floats | float) -> None:
        self._terms.append(tuple(np.broadcast_arrays(factor, rows, variables)))

    def solve(self, cutoff: float, seconds: float) -> tuple[float, Floats | None]:
        """A lower bound, which is at most the cutoff; and the best values found, if their cost is within it."""
        from highspy import Highs, HighsModelStatus

        solver = Highs()
        options = {
            "output_flag": False,
            "mip_rel_gap": 0.0,
            "objective_bound": float(cutoff),
            "mip_max_nodes": MOST_WORK // len(self.cost) + 1,
            "time_limit": float(np.clip(seconds, 0, MOST_SECONDS)),
        }
        for name, value in (options | (_NO_HEURISTICS if np.isfinite(cutoff) else {})).items():
            solver.setOptionValue(name, value)
        solver.passModel(self._model())
        solver.run()
        status = solver.getModelStatus()
        figures = solver.getInfo()
        solution = solver.getSolution()
        is_found = solution.value_valid and figures.objective_function_value <= cutoff
        values = np.array(solution.col_value) if is_found else None
        if status in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible, HighsModelStatus.kObjectiveBound):
            return figures.objective_function_value if is_found else cutoff, values
        is_stopped = status in (HighsModelStatus.kTimeLimit, HighsModelStatus.kSolutionLimit)
        return min(figures.mip_dual_bound, cutoff) if is_stopped else -np.inf, values

    def _model(self) -> Any:
        from highspy import HighsLp, HighsVarType
        from scipy import sparse

        factors, rows, columns = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = sparse.csc_array((factors, (rows, columns)), (len(self._lower), len(self.cost)))
        model = HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = self.cost
        model.offset_ = self.constant
        model.col_lower_ = np.where(np.arange(len(self.cost)) < self._n_fixed, 1.0, 0.0)
        model.col_upper_ = np.ones(len(self.cost))
        model.row_lower_ = self._lower
        model.row_upper_ = np.full(len(self._lower), np.inf)
        model.a_matrix_.start_ = matrix.indptr
        model.a_matrix_.index_ = matrix.indices
        model.a_matrix_.value_ = matrix.data
        model.integrality_ = [HighsVarType.kInteger if whole else HighsVarType.kContinuous for whole in self.is_whole]
        return model


def solve_exactly(choices: Choices, count: int, cutoff: float = np.inf, seconds: float = np.inf) -> Proof:
    """Open up to ``count`` sites beside the fixed ones, at the least cost, unless that is above the cutoff."""
    if not len(choices.demand):
        nothing = np.full(len(choices.weight), -1)
        cost = choices.total(nothing)
        return (
            Proof(cost, np.arange(choices.n_fixed), nothing if choices.is_limited else None)
            if cost <= cutoff
            else Proof(cutoff)
        )
    program = _Program(choices, count)
    taken = None
    if choices.is_limited:
        taken = _with_capacities(program, choices)
    else:
        _without_capacities(program, choices.merged())
    bound, values = program.solve(cutoff, seconds)
    if values is None:
        return Proof(bound)
    sites = np.flatnonzero(values[: choices.n_sites].round())
    if taken is None:
        return Proof(bound, sites)
    chosen = np.flatnonzero(values[taken].round())
    entry = np.full(len(choices.weight), -1)
    entry[choices.demand[chosen]] = chosen
    return Proof(bound, sites, entry)


def cover_all(choices: Choices, seconds: float) -> Proof:
    """Without capacities: the fewest free sites that cover all points that any site covers. The bound is on those."""
    choices = choices.merged()
    program = _Program(choices, choices.n_sites)
    program.cost[choices.n_fixed :] = 1.0
    must_be_covered = (choices.most_by_point(np.ones(choices.n_sites)) > 0) & (choices.weight > 0)
    program.add(program.rows(np.where(must_be_covered, 1, 0))[choices.demand], choices.site_of_entries(), 1.0)
    bound, values = program.solve(np.inf, seconds)
    return Proof(bound, None if values is None else np.flatnonzero(values.round()))


def _with_capacities(program: _Program, choices: Choices) -> Ints:
    """A variable for each entry says that it is taken, which saves its point the cost outside."""
    point = choices.demand
    site = choices.site_of_entries()
    weight = choices.weight[point]
    program.constant = float(choices.weight @ choices.outside)
    taken = program.variables(weight * (choices.costs() - choices.outside[point]), whole=True)

    at_most_one = program.rows(np.full(len(choices.weight), -1))
    program.add(at_most_one[point], taken, -1.0)
    only_if_open = program.rows(np.zeros(len(point)))
    program.add(only_if_open, site, 1.0)
    program.add(only_if_open, taken, -1.0)
    within_capacity = program.rows(np.zeros(choices.n_sites))
    program.add(within_capacity, np.arange(choices.n_sites), np.minimum(choices.capacity, choices.weight.sum()))
    program.add(within_capacity[site], taken, -weight)
    return taken


def _without_capacities(program: _Program, choices: Choices) -> None:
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
    program.constant = float(choices.weight @ least)
    next_cost = np.where(is_last, choices.outside[point], np.roll(cost, -1))
    farther = program.variables(choices.weight[point] * (next_cost - cost), whole=False)
    rows = program.rows(np.where(is_first, 1, 0))
    program.add(rows, farther, 1.0)
    program.add(rows[level_of_entry], choices.site_of_entries()[order], 1.0)
    program.add(rows[~is_first], farther[~is_first] - 1, -1.0)
