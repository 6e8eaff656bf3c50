"""The number of grains at which a cluster first wraps around a torus. They are added one at a time.

Each grain knows how often the way from its cluster's root to it winds around each axis. A link within a cluster closes
a loop, and the cluster wraps if that loop winds. The method is from Mertens and Moore, "Continuum percolation
thresholds in two dimensions". The windings around all axes are packed into one integer, as signed digits.
"""

import numpy as np

from spatialnet.grains import lazy_grains as lazy
from spatialnet.grains.lazy_grains import GRAIN, HIGH, RADIUS, WINDOW, ExploredGrains, GrainField
from tessellations.geometry.cell_grid import NEXT
from tessellations.support.arrays import Floats, Ints, Records, record_type
from tessellations.support.compiling import compiled, inlined, one_if, unsigned
from tessellations.support.streams import derive

WINDING_BITS = 56
# A grain in the forest of clusters has its parent, and the winding of the way from that to it.
FOREST_NODE = record_type(parent=np.int64, winding=np.int64)


@compiled
def wrapping_counts(
    field: GrainField, explored: ExploredGrains, seed: int, first: int, count: int
) -> tuple[Ints, Floats]:
    """For each run, the grains with which it first wraps, and with which it wraps in a second direction; and the last
    run's grains. Beyond the plane, only the first is sought, and stands for both. The window starts at the origin."""
    counts = np.zeros((count, 2), np.int64)
    forest = np.empty(len(explored.done), FOREST_NODE)
    state = explored.state
    for k in range(field.dim):
        explored.box[HIGH, k] = field.boxes[WINDOW, HIGH, k]
    lazy.frame(field, explored, False)
    for run in range(count):
        lazy.clear(explored)
        lazy.reseed(explored, derive(seed, first + run))
        direction = 0
        while not counts[run, 1] and not state.is_full:
            i = state.n_done
            lazy.candidate(field, explored, False, explored.done, i)
            direction, wraps_both_ways = _join(field, explored, forest, i, direction)
            lazy.enter(field, explored)
            if direction and not counts[run, 0]:
                counts[run, 0] = i + 1
            if wraps_both_ways or (direction and field.dim > 2):
                counts[run, 1] = i + 1
    return counts, explored.done[: state.n_done]


@inlined
def _join(field: GrainField, explored: ExploredGrains, forest: Records, i: int, direction: int) -> tuple[int, bool]:
    """Unite a new grain with those that it touches. ``direction`` is the winding of the first loop that wrapped, or 0.
    Return that as it is now, and whether a loop has wrapped in another direction."""
    rows = explored.done
    forest[i].parent = root = i
    forest[i].winding = winding = 0
    reach = max(rows[i, RADIUS] - field.usual, 0.0)
    a0, a1 = lazy.span(field, rows, i, 0, reach)
    b0, b1 = lazy.span(field, rows, i, 1, reach)
    c0, c1 = lazy.span(field, rows, i, 2, reach) if field.dim > 2 else (0, 1)
    for c in range(c0, c1):
        for b in range(b0, b1):
            for a in range(a0, a1):
                node = explored.head[unsigned(lazy.cell_at(field, a, b, c))]
                while node >= 0:
                    j = unsigned(explored.nodes[unsigned(node), GRAIN])
                    node = explored.nodes[unsigned(node), NEXT]
                    square, between, turns = _shortest_way(field, rows, i, j)
                    if square > (rows[i, RADIUS] + rows[j, RADIUS]) ** 2:
                        continue
                    other_root, other_winding = _find(forest, j)
                    loop = winding + turns - other_winding
                    if other_root == root and not _is_new_direction(loop, direction):
                        continue
                    if field.is_shaped:
                        factors = lazy.factor_of(rows, i), lazy.factor_of(rows, j)
                        if not lazy.shapes_overlap(field.pieces, between, *factors):
                            continue
                    if other_root > root:
                        forest[other_root].parent = root
                        forest[other_root].winding = loop
                    elif other_root < root:
                        forest[root].parent = other_root
                        forest[root].winding = -loop
                        root = other_root
                        winding -= loop
                    elif direction:
                        return direction, True
                    else:
                        direction = loop
    return direction, False


@inlined
def _shortest_way(field: GrainField, rows: Floats, i: int, j: int) -> tuple[float, complex, int]:
    """From one germ to another: the squared distance, the step in the first two coordinates, and the winding."""
    side = field.boxes[WINDOW, HIGH, 0]
    x, turns = _shortest_step(rows[j, 0] - rows[i, 0], side)
    y, turns_on_y = _shortest_step(rows[j, 1] - rows[i, 1], side)
    square = x * x + y * y
    if field.dim == 2:
        return square, complex(x, y), turns + (turns_on_y << WINDING_BITS // 2)
    bits = WINDING_BITS // field.dim
    turns += turns_on_y << bits
    for k in range(2, field.dim):
        step, turns_on_k = _shortest_step(rows[j, k] - rows[i, k], side)
        square += step * step
        turns += turns_on_k << (k * bits)
    return square, complex(x, y), turns


@inlined
def _shortest_step(step: float, side: float) -> tuple[float, int]:
    turns = one_if(2 * step < -side) - one_if(2 * step > side)
    return step + turns * side, turns


@inlined
def _find(forest: Records, i: int) -> tuple[int, int]:
    """A grain's root, and the winding of the way from that to it. The way is halved."""
    at = unsigned(i)
    winding = 0
    while forest[at].parent != at:
        parent = unsigned(forest[at].parent)
        forest[at].winding += forest[parent].winding
        forest[at].parent = forest[parent].parent
        winding += forest[at].winding
        at = unsigned(forest[at].parent)
    return int(at), winding


@inlined
def _is_new_direction(loop: int, direction: int) -> bool:
    """Whether a loop wraps, and in the plane is not parallel to the first that did."""
    if not (loop and direction):
        return loop != 0
    bits = WINDING_BITS // 2
    loop_y = (loop + (1 << bits - 1)) >> bits
    direction_y = (direction + (1 << bits - 1)) >> bits
    return (loop - (loop_y << bits)) * direction_y != (direction - (direction_y << bits)) * loop_y
