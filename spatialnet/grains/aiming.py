"""A compiled proposal for forced grains that reach nearly as far toward the target as they can.

At a tiny intensity the chain with the fewest grains is the likeliest, even if it only just reaches. Each of its grains
lies straight ahead of the one before and barely touches it, which a uniform place all but never does. Here the *depth*
by which a grain overlaps its anchor is uniform on a logarithmic scale, and so is the angle between its longest chord
and the way ahead. Sideways it is uniform on a box around all places at that depth.

An *aim* is an array whose first rows are an orthonormal basis, of which the first points ahead. Its last rows are an
ORIGIN, and the LOW and HIGH ends of a flat source along each row of the basis.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from spatialnet.grains import lazy_grains as lazy
from spatialnet.grains.convex import dot, point
from spatialnet.grains.lazy_grains import AT_SOURCE, RADIUS, TARGET, TURN, ExploredGrains, GrainField
from tessellations.support.arrays import Floats
from tessellations.support.compiling import nonallocating, one_if

ORIGIN, LOW, HIGH = -3, -2, -1
AIM_ROWS = 3  # Beyond those of the basis.
# The way ahead is found by steps of this share of a usual radius.
DIFFERENCE_STEP = 1e-4


class Aims(NamedTuple):
    """The aims ``at_source``, the directions of a turned shape's longest ``chords``, and the ``finest`` depth that is
    told from 0. Without any aim at the source, no grain is aimed."""

    at_source: Floats
    chords: Floats
    finest: float


@nonallocating
def complete_basis(aim: Floats) -> None:
    """Scale an aim's first row to length 1, and fill in its basis by Householder's reflection."""
    dim = aim.shape[1]
    square = 0.0
    for k in range(dim):
        square += aim[0, k] ** 2
    for k in range(dim):
        aim[0, k] = aim[0, k] / math.sqrt(square) if square else one_if(k == 0)
    sign = math.copysign(1.0, aim[0, 0])
    for j in range(1, dim):
        aim[j, 0] = -sign * aim[0, j]
        for k in range(1, dim):
            aim[j, k] = one_if(j == k) - aim[0, j] * aim[0, k] / (1 + abs(aim[0, 0]))


@nonallocating
def aim_from(field: GrainField, explored: ExploredGrains, anchor: int, spare: int, aim: Floats) -> None:
    """Write the aim of a grain that is done, with the help of a spare row to do."""
    here = lazy.distance(field, TARGET, explored.done, anchor)
    for k in range(field.dim):
        lazy.copy_row(explored.done, anchor, explored.todo, spare)
        explored.todo[spare, k] += DIFFERENCE_STEP * field.usual
        aim[0, k] = here - lazy.distance(field, TARGET, explored.todo, spare)
        aim[ORIGIN, k] = explored.done[anchor, k]
        aim[LOW, k] = aim[HIGH, k] = 0.0
    complete_basis(aim)


@nonallocating
def place(field: GrainField, explored: ExploredGrains, aims: Aims, aim: Floats, anchor: int, row: int) -> None:
    """Give a direction and a place to the grain in a row to do, which has its radius."""
    rows = explored.todo
    lazy.turn(field, explored, rows, row)
    if len(aims.chords):
        chord = aims.chords[int(lazy.draw(explored) * len(aims.chords))]
        side = 1.0 if lazy.draw(explored) < 0.5 else -1.0
        deviation = side * _log_uniform(lazy.draw(explored), _finest_angle(field, aims), math.pi)
        angle = cmath.phase(point(aim, 0, 0)) - chord + deviation
        rows[row, TURN] = math.cos(angle)
        rows[row, TURN + 1] = math.sin(angle)

    depth = _log_uniform(lazy.draw(explored), aims.finest, 2 * rows[row, RADIUS])
    farthest, low, high = _slice(field, explored, aim, anchor, row, depth)
    for k in range(field.dim):
        rows[row, k] = aim[ORIGIN, k] + (farthest - depth) * aim[0, k]
    for j in range(1, field.dim):
        first = aim[LOW, j] + low
        aside = first + lazy.draw(explored) * (aim[HIGH, j] + high - first)
        for k in range(field.dim):
            rows[row, k] += aside * aim[j, k]


@nonallocating
def density(field: GrainField, explored: ExploredGrains, aims: Aims, aim: Floats, anchor: int, row: int) -> float:
    """That with which `place` gives a grain its place, times that of its direction over the uniform one."""
    rows = explored.todo
    depth = _slice(field, explored, aim, anchor, row, 0.0)[0] - _coordinate(aim, 0, rows, row)
    if not 0 < depth < 2 * rows[row, RADIUS]:
        return 0.0
    total = _log_uniform_density(depth, aims.finest, 2 * rows[row, RADIUS])
    _, low, high = _slice(field, explored, aim, anchor, row, depth)
    for j in range(1, field.dim):
        if not aim[LOW, j] + low < _coordinate(aim, j, rows, row) < aim[HIGH, j] + high:
            return 0.0
        total /= aim[HIGH, j] + high - aim[LOW, j] - low
    if not len(aims.chords):
        return total

    of_angle = 0.0
    for chord in aims.chords:
        deviation = cmath.phase(point(rows, row, TURN) * cmath.rect(1.0, chord) * point(aim, 0, 0).conjugate())
        of_angle += _log_uniform_density(abs(deviation), _finest_angle(field, aims), math.pi)
    return total * math.pi * of_angle / len(aims.chords)


@nonallocating
def _finest_angle(field: GrainField, aims: Aims) -> float:
    """A chord that is turned by this angle loses about the finest depth."""
    return math.sqrt(aims.finest / field.usual)


@nonallocating
def _log_uniform(share: float, finest: float, most: float) -> float:
    """The quantile of the law from 0 to ``most`` whose density is in proportion to 1 / (x + finest)."""
    return finest * math.expm1(share * math.log1p(most / finest))


@nonallocating
def _log_uniform_density(x: float, finest: float, most: float) -> float:
    return 1 / ((x + finest) * math.log1p(most / finest))


@nonallocating
def _coordinate(aim: Floats, j: int, rows: Floats, i: int) -> float:
    total = 0.0
    for k in range(aim.shape[1]):
        total += (rows[i, k] - aim[ORIGIN, k]) * aim[j, k]
    return total


@nonallocating
def _slice(
    field: GrainField, explored: ExploredGrains, aim: Floats, anchor: int, row: int, depth: float
) -> tuple[float, float, float]:
    """How far ahead a grain's germ can be if it touches the anchor; and its range sideways, at a depth behind that."""
    back, low, high = _cap(field, explored.todo, row, aim, -1.0, depth)
    if anchor == AT_SOURCE:
        return back, -high, -low
    front, anchor_low, anchor_high = _cap(field, explored.done, anchor, aim, 1.0, depth)
    return front + back, anchor_low - high, anchor_high - low


@nonallocating
def _cap(field: GrainField, rows: Floats, i: int, aim: Floats, sign: float, depth: float) -> tuple[float, float, float]:
    """How far a grain reaches ahead of its germ, or behind; and the range sideways of its cap of this depth."""
    radius = rows[i, RADIUS]
    if not field.is_shaped:
        half_chord = math.sqrt(depth * (2 * radius - depth)) if depth < radius else radius
        return radius, -half_chord, half_chord

    edges = field.pieces.edges
    forward = sign * point(aim, 0, 0) * lazy.factor_of(rows, i).conjugate()
    sideways = point(aim, 1, 0) * lazy.factor_of(rows, i).conjugate()
    front = -np.inf
    for k in range(len(edges)):
        front = max(front, dot(forward, edges[k].corner))
    low = np.inf
    high = -np.inf
    for k in range(len(edges)):
        corner = edges[k].corner
        within = dot(forward, corner) - (front - depth)
        gain = dot(forward, edges[k].step)
        if within >= 0:
            low = min(low, dot(sideways, corner))
            high = max(high, dot(sideways, corner))
        if (within >= 0) != (within + gain >= 0):
            crossing = dot(sideways, corner - within / gain * edges[k].step)
            low = min(low, crossing)
            high = max(high, crossing)
    return front, low, high
