"""Leave out edges, each with the same probability, so that the rest stay connected.

Edges that were left out independently would cut off islands. Here the cells are put in an order, and each opens at
most one of its sides to a later neighbour. No ring of cells is then opened, and only such a ring cuts anything off.

In every planar graph some cell has at most five neighbours. Taking those away turn by turn gives an order in which no
cell has more than five later neighbours. So each of those sides can have the same chance, of up to one fifth.
"""

from collections.abc import Iterator

import numpy as np

from tessellations.models.plane import Cells
from tessellations.support.arrays import Bools, Floats, Ints, expand

LATER_NEIGHBOURS = 5
MOST_MISSING = 1 / LATER_NEIGHBOURS


def cells_in_order(growing: Iterator[Cells]) -> tuple[Cells, Floats]:
    """The first cells whose frame is so wide that the near ones and their neighbours have their true turns."""
    while True:
        cells = next(growing)
        pairs = cells.mosaic.sides[(cells.mosaic.sides >= 0).all(axis=1)]
        needed = pairs[cells.near[pairs].any(axis=1)]
        earliest = _turns(pairs, cells.whole, of_unknown=0.0)
        latest = _turns(pairs, cells.whole, of_unknown=np.inf)
        if (earliest[needed] == latest[needed]).all():
            return cells, earliest


def _turns(pairs: Ints, whole: Bools, of_unknown: float) -> Floats:
    """The turn in which each cell is taken away, if those at the frame go first or never."""
    turn = np.where(whole, np.inf, of_unknown)
    now = 1
    while True:
        pairs = pairs[(turn[pairs] >= now).all(axis=1)]
        going = whole & (turn >= now) & (np.bincount(pairs.ravel(), minlength=len(turn)) <= LATER_NEIGHBOURS)
        if not going.any():
            return turn
        turn[going] = now
        now += 1


def missing_links(cells: Cells, turn: Floats, probability: float, rng: np.random.Generator) -> Bools:
    """For each side of a near cell, whether it is left out."""
    sides = cells.mosaic.sides
    edge = np.flatnonzero(np.append(cells.near, False)[sides].any(axis=1))
    place = turn + rng.random(len(turn))
    left, right = sides[edge].T
    opener = np.where(place[left] < place[right], left, right)
    order = np.argsort(opener, kind="stable")
    cell, rank = expand(np.bincount(opener, minlength=len(turn)))
    opened = rng.random(len(turn)) // probability
    missing = np.zeros(len(sides), bool)
    missing[edge[order]] = opened[cell] == rank
    return missing
