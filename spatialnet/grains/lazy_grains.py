"""A germ-grain model that is drawn only where it is looked at.

To *reveal* a grain is to draw the Poisson grains that overlap it. Those that also overlap a grain revealed before, or
the source, lie in space that is already explored, and are dropped. So the cost follows the cluster, not the window.

A line or a polygon is handled as the ball around it, whose radius is how far it reaches from its germ. Where two such
balls overlap, `convex` tests the shapes. Within one of the strata of `Sizes`, the radius is uniform here.
"""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np

from spatialnet.grains import convex
from spatialnet.grains.convex import NO_PIECES, Pieces, pieces_of, point
from spatialnet.grains.law import GrainLaw
from spatialnet.grains.places import BORDER, SHAPE, Place
from tessellations import ThomasCluster
from tessellations.geometry import cell_grid
from tessellations.geometry.cell_grid import NEXT, Chains
from tessellations.support.arrays import Floats, Ints, Record, new_record, offsets_of, record_type
from tessellations.support.compiling import inlined, nonallocating, unsigned
from tessellations.support.streams import uniform

SOURCE, TARGET, WINDOW = range(3)
# The rows of a box, and of the strata of the radius.
LOW, HIGH = range(2)
# The rows in use, the random stream, and whether the room has run out.
STATE = record_type(
    n_done=np.int64, n_to_do=np.int64, n_nodes=np.int64, seed=np.int64, n_drawn=np.int64, is_full=np.bool_
)
# The columns of a grain's row that follow its coordinates. A shape has the cosine and the sine of its TURN. A clustered
# germ has its PARENT's two coordinates, and an uneven one the uniform number that decides its THINNING.
TURN = 2
PARENT = THINNING = 4
PLANE_COLUMNS = 6
RADIUS = -2
GAP = -1
GRAIN = 2  # A node's column after those of the grid.
AT_SOURCE = -1
ELSEWHERE = -2
MOST_GRAINS = 5_000_000
# An exploration has room for so many nodes for each grain.
NODES_PER_GRAIN = 12
# A Poisson count is drawn in parts of at most this mean, whose terms below this are rounding.
LARGEST_MEAN = 50
LEAST_TERM = 1e-30
# Shapes are compared by the ratio of their sizes, so one of size 0 gets this share of the usual size.
LEAST_SIZE = 1e-12

ThinningCallback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
"""It thins an exploration's rows to do from a first one up to an end, moves those that stay together, and returns their
end."""

_NO_THINNING = ThinningCallback(lambda first, end: end)


class GrainField(NamedTuple):
    """``tables[k]`` sums chance × highᵏ over the ``strata`` of the radius, which have rows low and high.

    The SOURCE, TARGET and WINDOW each have a kind, a box, and ``segments`` from their ``starts``. The grid has cells
    of side 4 × ``usual``, on three axes at most, and wraps around after ``masks`` + 1 of them.

    The ``pieces`` are those of a shape of radius 1. Clustered germs have a ``mean_size`` above 0, and lie around their
    parent in a disc of the radius ``spread``, or with that standard deviation if it ``is_normal``.
    """

    dim: int
    outside: bool
    strata: Floats
    tables: Floats
    usual: float
    masks: Ints
    kinds: Ints
    boxes: Floats
    segments: Floats
    starts: Ints
    is_shaped: bool
    rotate: bool
    pieces: Pieces
    is_uneven: bool
    mean_size: float
    spread: float
    is_normal: bool


class ExploredGrains(NamedTuple):
    """The grains that are ``done`` and those still ``todo``. A row has at least three columns, the RADIUS and the
    GAP to the target. Each that is done is in all cells of a `cell_grid` from which a usual grain can touch it."""

    done: Floats
    todo: Floats
    nodes: Chains
    head: Chains
    state: Record
    box: Floats
    terms: Floats
    thin: Any = _NO_THINNING


def field_of(law: GrainLaw, source: Place, target: Place, window: Place, most_cells: int = 2**15) -> GrainField:
    places = (source, target, window)
    dim = law.dim
    usual = law.reach * law.sizes.usual(dim)
    cells = np.ones(3, np.int64)
    cells[:dim] = 2 ** np.ceil(np.log2(np.minimum((window.high - window.low)[:3] / (4 * usual) + 2, most_cells)))
    while cells.prod() > most_cells:
        cells[cells.argmax()] //= 2
    boxes = np.zeros((3, 2, max(dim, 3) if law.boolean else PLANE_COLUMNS))
    boxes[:, :, :dim] = [(place.low, place.high) for place in places]
    segments = [place.segments for place in places]
    strata = _strata(law)
    is_normal = isinstance(law.germs, ThomasCluster)
    return GrainField(
        dim=dim,
        outside=law.outside,
        strata=strata,
        tables=_tables(law.sizes.chance, strata[HIGH], dim),
        usual=usual,
        masks=cells - 1,
        kinds=np.array([place.kind for place in places]),
        boxes=boxes,
        segments=np.concatenate(segments),
        starts=offsets_of(np.array([len(rows) for rows in segments])),
        is_shaped=law.shape is not None,
        rotate=law.rotate,
        pieces=NO_PIECES if law.shape is None else pieces_of(law.shape, 1 / law.reach),
        is_uneven=law.is_uneven,
        mean_size=float(getattr(law.germs, "mean_size", 0)),
        spread=float(getattr(law.germs, "scale" if is_normal else "radius", 0)),
        is_normal=is_normal,
    )


def with_strata(field: GrainField, law: GrainLaw, which: slice) -> GrainField:
    """The field whose grains are all from these strata. Its grid stays the same."""
    chance = law.sizes.chance[which]
    strata = _strata(law)[:, which].copy()
    return field._replace(strata=strata, tables=_tables(chance / chance.sum(), strata[HIGH], field.dim))


def _strata(law: GrainLaw) -> Floats:
    least = 0.0 if law.shape is None else LEAST_SIZE * law.sizes.usual(law.dim)
    return law.reach * np.maximum([law.sizes.low, law.sizes.high], least)


def _tables(chance: Floats, high: Floats, dim: int) -> Floats:
    return np.cumsum(chance * high ** np.arange(dim + 1)[:, None], axis=1)


def new_explored_grains(field: GrainField, room: int) -> ExploredGrains:
    columns = field.boxes.shape[2]
    head = np.full((field.masks + 1).prod(), -1, np.int32)
    done, todo = np.empty((2, room + 1, columns + 2))
    nodes = np.empty((min(NODES_PER_GRAIN * room + len(head), 2**31 - 1), 3), np.int32)
    return ExploredGrains(done, todo, nodes, head, new_record(STATE), np.zeros((2, columns)), np.zeros(field.dim + 1))


@inlined
def draw(explored: ExploredGrains) -> float:
    explored.state.n_drawn += 1
    return uniform(explored.state.seed, explored.state.n_drawn)


@inlined
def reseed(explored: ExploredGrains, seed: int) -> None:
    explored.state.seed = seed
    explored.state.n_drawn = 0


@inlined
def clear(explored: ExploredGrains) -> None:
    cell_grid.empty(explored.head, explored.nodes, explored.state.n_nodes)
    explored.state.n_done = explored.state.n_to_do = explored.state.n_nodes = 0


@inlined
def copy_row(source: Floats, i: int, target: Floats, j: int) -> None:
    for k in range(source.shape[1]):
        target[j, k] = source[i, k]


@inlined
def distance(field: GrainField, place: int, rows: Floats, i: int) -> float:
    """From a grain's germ to a place."""
    if field.kinds[place] == SHAPE:
        segments = field.segments[field.starts[place] : field.starts[place + 1]]
        return convex.point_gap(segments, rows[i, 0], rows[i, 1])
    square = 0.0
    farthest = -np.inf
    for k in range(field.dim):
        beyond = max(field.boxes[place, LOW, k] - rows[i, k], rows[i, k] - field.boxes[place, HIGH, k])
        square += max(beyond, 0.0) ** 2
        farthest = max(farthest, beyond)
    if farthest <= 0:
        return -farthest if field.kinds[place] == BORDER else 0.0
    return math.sqrt(square)


@inlined
def factor_of(rows: Floats, i: int) -> complex:
    """What turns and scales the shape of radius 1 into a grain."""
    return complex(rows[i, RADIUS] * rows[i, TURN], rows[i, RADIUS] * rows[i, TURN + 1])


@inlined
def _shape_gap(field: GrainField, place: int, rows: Floats, i: int) -> float:
    segments = field.segments[field.starts[place] : field.starts[place + 1]]
    return convex.gap(field.pieces, segments, point(rows, i, 0), factor_of(rows, i))


@inlined
def gap(field: GrainField, rows: Floats, i: int) -> float:
    """From a grain to the target. It is 0 or less if they meet."""
    if field.is_shaped:
        return _shape_gap(field, TARGET, rows, i)
    return distance(field, TARGET, rows, i) - rows[i, RADIUS]


@inlined
def meets(field: GrainField, place: int, rows: Floats, i: int) -> bool:
    if distance(field, place, rows, i) > rows[i, RADIUS]:
        return False
    return not field.is_shaped or _shape_gap(field, place, rows, i) <= 0


@inlined
def admitted(field: GrainField, rows: Floats, i: int) -> bool:
    """Whether a grain belongs to the window's sample."""
    return (field.outside or distance(field, WINDOW, rows, i) <= 0) and meets(field, WINDOW, rows, i)


@inlined
def _balls_overlap(dim: int, rows: Floats, i: int, others: Floats, j: int) -> bool:
    square = (rows[i, 0] - others[j, 0]) ** 2 + (rows[i, 1] - others[j, 1]) ** 2
    for k in range(2, dim):
        square += (rows[i, k] - others[j, k]) ** 2
    return square <= (rows[i, RADIUS] + others[j, RADIUS]) ** 2


@nonallocating
def shapes_overlap(pieces: Pieces, between: complex, factor: complex, other_factor: complex) -> bool:
    """Whether two grains with these factors touch, if the step from the first germ to the other is ``between``."""
    inverse = factor.conjugate() * (1 / convex.dot(factor, factor))
    return convex.overlap(pieces, between * inverse, other_factor * inverse)


@inlined
def overlap(field: GrainField, rows: Floats, i: int, others: Floats, j: int) -> bool:
    if not _balls_overlap(field.dim, rows, i, others, j):
        return False
    if not field.is_shaped:
        return True
    between = point(others, j, 0) - point(rows, i, 0)
    return shapes_overlap(field.pieces, between, factor_of(rows, i), factor_of(others, j))


@inlined
def span(field: GrainField, rows: Floats, i: int, axis: int, reach: float) -> tuple[int, int]:
    """The cells within reach of a germ, on one axis."""
    scale = 0.25 / field.usual
    x = rows[i, axis] - field.boxes[WINDOW, LOW, axis]
    first = math.floor((x - reach) * scale)
    return first, min(math.floor((x + reach) * scale), first + field.masks[axis]) + 1


@inlined
def cell_at(field: GrainField, a: int, b: int, c: int) -> int:
    masks = field.masks
    return cell_grid.cell_number(c & masks[2], b & masks[1], a & masks[0], masks[1] + 1, masks[0] + 1)


@inlined
def enter(field: GrainField, explored: ExploredGrains) -> None:
    """Make the first free row of ``done`` a grain that is done."""
    i = explored.state.n_done
    n = explored.state.n_nodes
    nodes = explored.nodes
    reach = explored.done[i, RADIUS] + field.usual
    if i + 2 >= len(explored.done) or n + len(explored.head) > len(nodes):
        explored.state.is_full = True
        return
    a0, a1 = span(field, explored.done, i, 0, reach)
    b0, b1 = span(field, explored.done, i, 1, reach)
    c0, c1 = span(field, explored.done, i, 2, reach) if field.dim > 2 else (0, 1)
    for c in range(c0, c1):
        for b in range(b0, b1):
            for a in range(a0, a1):
                cell_grid.push(explored.head, nodes, n, cell_at(field, a, b, c))
                nodes[unsigned(n), GRAIN] = i
                n += 1
    explored.state.n_done = i + 1
    explored.state.n_nodes = n


@inlined
def is_explored(field: GrainField, explored: ExploredGrains, rows: Floats, i: int) -> bool:
    reach = rows[i, RADIUS] - field.usual
    if reach <= 0:
        a = span(field, rows, i, 0, 0.0)[0]
        b = span(field, rows, i, 1, 0.0)[0]
        return _in_cell(field, explored, rows, i, a, b, span(field, rows, i, 2, 0.0)[0] if field.dim > 2 else 0)
    a0, a1 = span(field, rows, i, 0, reach)
    b0, b1 = span(field, rows, i, 1, reach)
    c0, c1 = span(field, rows, i, 2, reach)
    for c in range(c0, c1):
        for b in range(b0, b1):
            for a in range(a0, a1):
                if _in_cell(field, explored, rows, i, a, b, c):
                    return True
    return False


@inlined
def _in_cell(field: GrainField, explored: ExploredGrains, rows: Floats, i: int, a: int, b: int, c: int) -> bool:
    node = explored.head[unsigned(cell_at(field, a, b, c))]
    while node >= 0:
        if overlap(field, rows, i, explored.done, unsigned(explored.nodes[unsigned(node), GRAIN])):
            return True
        node = explored.nodes[unsigned(node), NEXT]
    return False


@inlined
def frame(field: GrainField, explored: ExploredGrains, widen: bool) -> float:
    """The mean volume of the exploration's box, widened by the largest radius of a grain's stratum. It is a polynomial
    in that radius, whose running sums are left in ``terms``."""
    terms = explored.terms
    total = 1.0
    if not widen or field.strata.shape[1] == 1:
        margin = field.strata[HIGH, 0] if widen else 0.0
        for k in range(field.dim):
            total *= explored.box[HIGH, k] - explored.box[LOW, k] + 2 * margin
        terms[0] = terms[field.dim] = total
        return total
    terms[0] = 1.0
    for k in range(field.dim):
        side = explored.box[HIGH, k] - explored.box[LOW, k]
        terms[k + 1] = 0.0
        for j in range(k + 1, 0, -1):
            terms[j] = terms[j] * side + 2 * terms[j - 1]
        terms[0] *= side
    for k in range(field.dim + 1):
        terms[k] = terms[k] * field.tables[k, -1] + (terms[k - 1] if k else 0.0)
    return terms[field.dim]


@inlined
def draw_radius(field: GrainField, explored: ExploredGrains, power: int) -> tuple[float, float]:
    """A radius, and the largest of its stratum. The strata are weighted by that to this power."""
    low = 0
    high = field.strata.shape[1] - 1
    share = draw(explored) * field.tables[power, -1]
    while low < high:
        middle = (low + high) // 2
        if field.tables[power, middle] < share:
            low = middle + 1
        else:
            high = middle
    largest = field.strata[HIGH, low]
    return largest - draw(explored) * (largest - field.strata[LOW, low]), largest


@inlined
def turn(field: GrainField, explored: ExploredGrains, rows: Floats, i: int) -> None:
    """Give a grain its direction. This comes before its coordinates, since a ball may have a third one."""
    rows[i, TURN] = 0.0
    if field.is_shaped:
        angle = 2 * math.pi * draw(explored) if field.rotate else 0.0
        rows[i, TURN] = math.cos(angle)
        rows[i, TURN + 1] = math.sin(angle)


@inlined
def candidate(field: GrainField, explored: ExploredGrains, widen: bool, rows: Floats, i: int) -> None:
    """Write a grain of the latest `frame` into a row."""
    radius = margin = field.strata[HIGH, 0]
    if field.strata.shape[1] > 1:
        power = 0
        share = draw(explored) * explored.terms[field.dim]
        while power < field.dim and explored.terms[power] < share:
            power += 1
        radius, margin = draw_radius(field, explored, power)
    rows[i, RADIUS] = radius
    turn(field, explored, rows, i)
    if not widen:
        margin = 0.0
    for k in range(field.dim):
        rows[i, k] = (
            explored.box[LOW, k] - margin + draw(explored) * (explored.box[HIGH, k] - explored.box[LOW, k] + 2 * margin)
        )


@inlined
def poisson(explored: ExploredGrains, mean: float) -> int:
    count = 0
    parts = int(mean / LARGEST_MEAN) + 1
    for _ in range(parts):
        k = 0
        term = math.exp(-mean / parts)
        u = draw(explored)
        while u > term > LEAST_TERM:
            k += 1
            u -= term
            term *= mean / parts / k
        count += k
    return count


@inlined
def set_box(field: GrainField, explored: ExploredGrains, around: int) -> None:
    """Make the exploration's box that of the grain ``around``, or that AT_SOURCE. ELSEWHERE, it stays as it is."""
    for k in range(field.dim if around != ELSEWHERE else 0):
        if around >= 0:
            explored.box[LOW, k] = explored.done[around, k] - explored.done[around, RADIUS]
            explored.box[HIGH, k] = explored.done[around, k] + explored.done[around, RADIUS]
        else:
            explored.box[LOW, k] = into_window(field, k, field.boxes[SOURCE, LOW, k])
            explored.box[HIGH, k] = into_window(field, k, field.boxes[SOURCE, HIGH, k])


@inlined
def reveal(field: GrainField, explored: ExploredGrains, around: int, intensity: float, keep: bool) -> int:
    """Draw the unexplored grains that overlap the grain ``around``, or are AT_SOURCE, or ELSEWHERE in the exploration's
    box. Count them and, if told to, ``keep`` them as still to do. ELSEWHERE, those outside the window count too."""
    todo = explored.todo
    first = explored.state.n_to_do
    i = unsigned(first)
    count = 0
    set_box(field, explored, around)
    widen = field.outside or around != ELSEWHERE
    # A ball that overlaps one within the border meets the window.
    surely_admitted = around >= 0 and field.outside and field.kinds[TARGET] == BORDER and not field.is_shaped
    # The ball done just before is mostly the parent, which has explored half of this one's surroundings.
    has_one_before = around > 0 and not field.is_shaped
    for _ in range(poisson(explored, intensity * frame(field, explored, widen))):
        candidate(field, explored, widen, todo, i)
        if around >= 0:
            before = _balls_overlap(field.dim, todo, i, explored.done, max(around - 1, 0)) & has_one_before
            if before | (not _balls_overlap(field.dim, todo, i, explored.done, around)):
                continue
            if field.is_shaped and not overlap(field, todo, i, explored.done, around):
                continue
        if not (surely_admitted or admitted(field, todo, i)):
            if around == ELSEWHERE:
                count += 1
            continue
        if is_explored(field, explored, todo, i) or meets(field, SOURCE, todo, i) != (around == AT_SOURCE):
            continue
        count += 1
        if not (keep or field.is_uneven):
            continue
        if i + 1 == len(todo):
            explored.state.is_full = True
            break
        todo[i, GAP] = gap(field, todo, i)
        i = unsigned(i + 1)

    end = int(i)
    if field.is_uneven and end > first:
        end = thinned(explored, first, end)
        count = end - first
    explored.state.n_to_do = end if keep else first
    return count


@inlined
def thinned(explored: ExploredGrains, first: int, end: int) -> int:
    """Thin some rows to do by the user's intensity, and return the end of those that stay."""
    for i in range(first, end):
        explored.todo[i, THINNING] = draw(explored)
    return explored.thin(first, end)


@inlined
def into_window(field: GrainField, axis: int, x: float) -> float:
    return min(max(x, field.boxes[WINDOW, LOW, axis]), field.boxes[WINDOW, HIGH, axis])
