"""Grains around the germs of a Matérn or Thomas process, drawn only where they are looked at.

Given its parent, a cluster is a Poisson process. So the exploration remembers the parents that it has met, and draws
their points anew in each piece of space that it reveals. All other clusters are a Poisson process of clusters that
have no grain in explored space. Such a cluster is found backwards, from one of its grains in the new space. That finds
a cluster with k grains there k times too often, so it is kept with probability 1/k.

The first grain of a cluster has the PARENT in its row. The others have NaN there.
"""

import cmath
import math

import numpy as np

from spatialnet.grains import lazy_grains as lazy
from spatialnet.grains.convex import point
from spatialnet.grains.lazy_grains import (
    AT_SOURCE,
    ELSEWHERE,
    GAP,
    HIGH,
    LOW,
    PARENT,
    RADIUS,
    SOURCE,
    ExploredGrains,
    GrainField,
)
from tessellations.support.arrays import Floats
from tessellations.support.compiling import inlined, nonallocating

# A grain lies in the space that is being revealed, in space that was explored before, or in neither.
SOUGHT, EXPLORED, UNSEEN = range(3)
# No uniform number is fine enough to draw so small a share of a cluster.
LEAST_SHARE = 1e-18


@nonallocating
def reveal(field: GrainField, explored: ExploredGrains, around: int, intensity: float, keep: bool) -> int:
    """As `lazy_grains.reveal`, but it is the new clusters that are counted."""
    lazy.set_box(field, explored, around)
    if keep:
        n_to_do = explored.state.n_to_do
        _add_to_clusters(field, explored, around, explored.done, max(explored.state.n_done, around + 1))
        _add_to_clusters(field, explored, around, explored.todo, n_to_do)

    count = 0
    widen = field.outside or around != ELSEWHERE
    for _ in range(lazy.poisson(explored, intensity * lazy.frame(field, explored, widen))):
        first = explored.state.n_to_do
        lazy.candidate(field, explored, widen, explored.todo, first)
        if _region_of(field, explored, around, first) != SOUGHT:
            continue
        parent = point(explored.todo, first, 0) - _offset(field, explored, 1.0)
        _keep(field, explored)
        explored.todo[first, PARENT] = parent.real
        explored.todo[first, PARENT + 1] = parent.imag
        is_new = _add_siblings(field, explored, around, parent)
        count += 1 if is_new else 0
        if not (is_new and keep):
            explored.state.n_to_do = first
    return count


@nonallocating
def _add_to_clusters(field: GrainField, explored: ExploredGrains, around: int, rows: Floats, count: int) -> None:
    """For the parents in the first so many rows, add those of their grains that are sought. Only the share of a cluster
    that lies far enough from its parent to reach the exploration's box is drawn."""
    largest = field.strata[HIGH, -1]
    for k in range(count):
        if math.isnan(rows[k, PARENT]):
            continue
        parent = point(rows, k, PARENT)
        square = _square_to_box(explored, parent, largest) / field.spread**2
        share = math.exp(-square / 2) if field.is_normal else max(1 - square, 0.0)
        for _ in range(lazy.poisson(explored, share * field.mean_size) if share > LEAST_SHARE else 0):
            germ = parent + _offset(field, explored, share)
            if not _square_to_box(explored, germ, largest) and _grain_at(field, explored, around, germ) == SOUGHT:
                _keep(field, explored)


@inlined
def _square_to_box(explored: ExploredGrains, place: complex, margin: float) -> float:
    """The squared distance to the exploration's box with a margin."""
    box = explored.box
    x = max(box[LOW, 0] - margin - place.real, place.real - box[HIGH, 0] - margin, 0.0)
    y = max(box[LOW, 1] - margin - place.imag, place.imag - box[HIGH, 1] - margin, 0.0)
    return x * x + y * y


@nonallocating
def _add_siblings(field: GrainField, explored: ExploredGrains, around: int, parent: complex) -> bool:
    """Add the other sought grains of a cluster that was found backwards. Return whether it is kept."""
    most = 1 / lazy.draw(explored)
    sought = 1
    for _ in range(lazy.poisson(explored, field.mean_size)):
        region = _grain_at(field, explored, around, parent + _offset(field, explored, 1.0))
        if region == SOUGHT:
            _keep(field, explored)
            sought += 1
        if region == EXPLORED or sought > most:
            return False
    return True


@nonallocating
def _grain_at(field: GrainField, explored: ExploredGrains, around: int, germ: complex) -> int:
    """Write a grain with this germ into the first free row to do, and tell where it lies."""
    i = explored.state.n_to_do
    explored.todo[i, 0] = germ.real
    explored.todo[i, 1] = germ.imag
    explored.todo[i, RADIUS] = lazy.draw_radius(field, explored, 0)[0]
    lazy.turn(field, explored, explored.todo, i)
    return _region_of(field, explored, around, i)


@inlined
def _offset(field: GrainField, explored: ExploredGrains, outer_share: float) -> complex:
    """From a parent to a germ, which is among this outermost share of its cluster."""
    beyond = outer_share * lazy.draw(explored)
    distance = math.sqrt(-2 * math.log(beyond) if field.is_normal else 1 - beyond)
    return cmath.rect(field.spread * distance, 2 * math.pi * lazy.draw(explored))


@nonallocating
def _region_of(field: GrainField, explored: ExploredGrains, around: int, i: int) -> int:
    rows = explored.todo
    if lazy.meets(field, SOURCE, rows, i):
        region = SOUGHT if around == AT_SOURCE else EXPLORED
    elif lazy.is_explored(field, explored, rows, i):
        region = EXPLORED
    elif around == ELSEWHERE or (around >= 0 and lazy.overlap(field, rows, i, explored.done, around)):
        region = SOUGHT
    else:
        return UNSEEN
    return region if lazy.admitted(field, rows, i) else UNSEEN


@nonallocating
def _keep(field: GrainField, explored: ExploredGrains) -> None:
    """Make the first free row a grain to do."""
    i = explored.state.n_to_do
    explored.todo[i, GAP] = lazy.gap(field, explored.todo, i)
    explored.todo[i, PARENT] = np.nan
    if i + 1 == len(explored.todo):
        explored.state.is_full = True
    else:
        explored.state.n_to_do += 1
