"""A program over variables from 0 to 1, and how HiGHS is run on it: on one core, and stopped when asked.

SciPy has a copy of HiGHS too, but that takes no cutoff, and prints to stdout, where it would spoil a command's JSON.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from tessellations.support.arrays import Floats, Ints

Clock = Callable[[], float]
"""It gives the seconds that are left. They drop to 0 on Ctrl-C."""

# HiGHS gives up once its nodes times the variables pass this, which keeps the result the same from run to run.
MOST_WORK = 3_000_000
# On a very slow machine or a very odd problem, it gives up after so many seconds.
MOST_SECONDS = 30.0
# Its tolerances are absolute, so costs are scaled down until the cutoff is at most this.
LARGEST_CUTOFF = 2.0**23
# Its bounds are then right to this share of themselves.
RESOLUTION = 1e-9
_POLL_SECONDS = 0.05
# Where there is a good choice already, looking for others would only take time from the proof.
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}


def no_limit() -> float:
    return math.inf


def no_time() -> float:
    return 0.0


class Program:
    """Variables with costs of 0 or more, and rows with a least and a greatest sum. Both are added in blocks."""

    def __init__(self) -> None:
        self.cost = np.empty(0)
        self.least_value = np.empty(0)
        self.constant = 0.0
        self._is_whole = np.empty(0, bool)
        self._terms: list[tuple[np.ndarray, ...]] = []
        self._row_limits = np.empty((0, 2))

    def variables(self, cost: Floats, *, whole: bool) -> Ints:
        self.cost = np.append(self.cost, cost)
        self.least_value = np.append(self.least_value, np.zeros(len(cost)))
        self._is_whole = np.append(self._is_whole, np.full(len(cost), whole))
        return np.arange(len(self.cost) - len(cost), len(self.cost))

    def rows(self, count: int, *, at_least: Any = -np.inf, at_most: Any = np.inf) -> Ints:
        limits = np.column_stack([np.broadcast_to(limit, count) for limit in (at_least, at_most)])
        self._row_limits = np.vstack([self._row_limits, limits])
        return np.arange(len(self._row_limits) - count, len(self._row_limits))

    def add(self, rows: Ints, variables: Ints, factor: Floats | float) -> None:
        self._terms.append(tuple(np.broadcast_arrays(factor, rows, variables)))

    def solve(self, cutoff: float, seconds_left: Clock, *, only_to_prove: bool) -> tuple[float, Floats | None]:
        """A lower bound, which is at most the cutoff; and the best values found, if their cost is about within it.

        The values hold only to HiGHS's tolerances, so the caller must round and check them. At its best choice, each
        variable must be 0 or 1, even if it is not declared whole.
        """
        from highspy import Highs, HighsModelStatus

        if cutoff < self.constant:
            return cutoff, None
        room = min(cutoff - self.constant, self.cost.sum()) * (1 + 2 * RESOLUTION)
        scale = 2.0 ** -math.ceil(math.log2(max(room / LARGEST_CUTOFF, 1)))
        options: dict[str, Any] = {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 0.0,
            "objective_bound": room * scale if room < self.cost.sum() else math.inf,
            "mip_max_nodes": MOST_WORK // len(self.cost) + 1,
            "time_limit": float(np.clip(seconds_left(), 0, MOST_SECONDS)),
        }
        solver = Highs()
        for name, value in (options | (_NO_HEURISTICS if only_to_prove else {})).items():
            solver.setOptionValue(name, value)
        solver.passModel(self._model(room, scale))
        _run(solver, seconds_left)

        status = solver.getModelStatus()
        figures = solver.getInfo()
        solution = solver.getSolution()
        is_found = solution.value_valid and figures.objective_function_value <= options["objective_bound"]
        if status in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible, HighsModelStatus.kObjectiveBound):
            bound = figures.objective_function_value if is_found else math.inf
        elif status in (HighsModelStatus.kTimeLimit, HighsModelStatus.kSolutionLimit, HighsModelStatus.kInterrupt):
            bound = figures.mip_dual_bound
        else:
            bound = -math.inf
        bound = self.constant + bound / scale * (1 - RESOLUTION)
        return min(bound, cutoff), np.array(solution.col_value) if is_found else None

    def _model(self, room: float, scale: float) -> Any:
        """A variable that costs more than there is ``room`` for is held at 0, so that its cost cannot blur the rest."""
        from highspy import HighsLp, HighsVarType
        from scipy import sparse

        factors, rows, columns = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = sparse.csc_array((factors, (rows, columns)), (len(self._row_limits), len(self.cost)))
        is_affordable = self.cost <= room
        model = HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.where(is_affordable, self.cost * scale, 0.0)
        model.col_lower_ = self.least_value
        model.col_upper_ = is_affordable.astype(float)
        model.row_lower_, model.row_upper_ = self._row_limits.T.copy()
        model.a_matrix_.start_ = matrix.indptr
        model.a_matrix_.index_ = matrix.indices
        model.a_matrix_.value_ = matrix.data
        model.integrality_ = [HighsVarType.kInteger if whole else HighsVarType.kContinuous for whole in self._is_whole]
        return model


def _run(solver: Any, seconds_left: Clock) -> None:
    """Solve on another thread, so that this one sees the clock and Ctrl-C.

    HiGHS keeps a pool of workers for each thread that calls it, so a new thread also keeps ours apart from the user's.
    """
    must_stop = threading.Event()

    def look(event: Any) -> None:
        if must_stop.is_set():
            event.interrupt()

    solver.cbMipInterrupt += look
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(solver.run)
        try:
            while not wait([running], _POLL_SECONDS).done and seconds_left() > 0:
                continue
        finally:
            must_stop.set()
    running.result()
