"""Sums over replications, of a fixed size, from which the estimators and their standard errors follow.

Each replication gives a row: its number of zones, the integrals of length**0 to length**4 over their roads, and at
each knot x both the number of pieces that span x and the road within x. Every estimator is the ratio of two
columns' sums, so the sums of squares and of products with the possible divisors give its error.
"""

from dataclasses import dataclass

import numpy as np

from spatialnet.serving.path_trees import downstream
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled, inlined

N_KNOTS = 512
MAX_ORDER = 4

# Columns of the sums.
ZONES = 0
ROAD = 1
DENSITY = 6
WITHIN = 6 + N_KNOTS
N_COLUMNS = 6 + 2 * N_KNOTS

# Rows of the sums. Row PRODUCTS + c holds the products with column c, for the first three.
SUM = 0
SQUARES = 1
PRODUCTS = 2
LARGEST = 5

ROUNDING = 1e-12  # The relative error of a sum over many runs.
CANCELLED = 1e-9  # A density that falls to this share of itself has ended, and the rest is rounding.

KNOTS = np.arange(N_KNOTS) / (N_KNOTS - np.arange(N_KNOTS))
"""In units of a scale near the mean. Half lie below it, and the last is at 511."""


@dataclass(frozen=True)
class LengthSums:
    """``sums[0]`` is for path lengths and ``sums[1]`` for subtree lengths. ``unproven`` counts the zones of windows
    that the border may have changed."""

    n: int
    sums: Floats
    unproven: int = 0

    def __add__(self, other: "LengthSums") -> "LengthSums":
        sums = self.sums + other.sums
        sums[:, LARGEST] = np.maximum(self.sums[:, LARGEST], other.sums[:, LARGEST])
        return LengthSums(self.n + other.n, sums, self.unproven + other.unproven)

    @property
    def relative_error(self) -> float:
        """That of the mean path length."""
        sums = self.sums[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(ratio_errors(sums, self.n, ROAD)[ROAD + 1] * sums[SUM, ROAD] / sums[SUM, ROAD + 1])


def new_sums() -> Floats:
    return np.zeros((2, LARGEST + 1, N_COLUMNS))


def ratio_errors(sums: Floats, n: int, divisor: int) -> Floats:
    """For each column, the standard error of its sum over the divisor's, by the delta method."""
    if n < 2:
        return np.full(N_COLUMNS, np.nan)
    ratio = sums[SUM] / sums[SUM, divisor]
    residuals = sums[SQUARES] - 2 * ratio * sums[PRODUCTS + divisor] + ratio**2 * sums[SQUARES, divisor]
    return np.sqrt(np.maximum(residuals, 0) * n / (n - 1)) / sums[SUM, divisor]


def effective_runs(sums: Floats) -> Floats:
    """For each column, the number of runs that would give its sums if they all added the same (Kish's)."""
    return sums[SUM] ** 2 / np.maximum(sums[SQUARES], np.finfo(float).tiny)


def effective_runs_beyond(sums: Floats) -> Floats:
    """The same for the road beyond each knot. It is 0 where rounding has left nothing to measure."""
    total = sums[SUM, ROAD] - sums[SUM, WITHIN:]
    squares = sums[SQUARES, ROAD] - 2 * sums[PRODUCTS + ROAD, WITHIN:] + sums[SQUARES, WITHIN:]
    measurable = squares > ROUNDING * sums[SQUARES, ROAD]
    return np.divide(total**2, squares, out=np.zeros(N_KNOTS), where=measurable)


@compiled
def add_pieces(sums: Floats, zones: float, start: Floats, length: Floats, road: Floats, scale: float) -> None:
    """Add one replication, whose pieces each spread an amount of ``road`` evenly from ``start`` over ``length``."""
    row = np.zeros(N_COLUMNS)
    row[ZONES] = zones
    for i in range(len(start)):
        if not road[i]:
            continue
        a = start[i] / scale
        b = (start[i] + length[i]) / scale
        sums[LARGEST, 0] = max(sums[LARGEST, 0], b)
        _note_piece(row, a, b, road[i])
    for j in range(1, N_KNOTS):
        row[WITHIN + j] += row[WITHIN + j - 1] + row[DENSITY + j - 1] * (KNOTS[j] - KNOTS[j - 1])
        density = row[DENSITY + j] + row[DENSITY + j - 1]
        row[DENSITY + j] = density if density > CANCELLED * row[DENSITY + j - 1] else 0.0
    for k in range(PRODUCTS + 3):
        factor = 1.0 if k < PRODUCTS else row[k - PRODUCTS]
        for j in range(N_COLUMNS):
            sums[k, j] += row[j] * (row[j] if k == SQUARES else factor)


@inlined
def _note_piece(row: Floats, a: float, b: float, road: float) -> None:
    """Add road with lengths from a to b to a row: to its moments, and as changes at the knots."""
    power = mixed = 1.0
    for order in range(MAX_ORDER + 1):
        row[ROAD + order] += road * mixed / (order + 1)
        power *= a
        mixed = mixed * b + power
    # At the first knot past each end, note the change in density and the road that lies before the knot.
    first = int(np.ceil(N_KNOTS * a / (1 + a)))
    last = int(np.ceil(N_KNOTS * b / (1 + b)))
    if first == last < N_KNOTS:
        row[WITHIN + first] += road
    elif first < last:
        height = road / (b - a)
        row[DENSITY + first] += height
        row[WITHIN + first] += height * (KNOTS[first] - a)
        if last < N_KNOTS:
            row[DENSITY + last] -= height
            row[WITHIN + last] -= height * (KNOTS[last] - b)


@compiled
def add_subtrees(sums: Floats, zones: float, parent: Ints, road: Floats, scale: float) -> None:
    """Add one replication's subtree lengths, given the length of each branch, or 0 if it is only passed through."""
    beyond = downstream(parent, road)
    for i in range(len(beyond)):
        beyond[i] -= road[i]
    add_pieces(sums, zones, beyond, road, road, scale)
