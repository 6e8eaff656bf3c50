"""Compiled explorations in which rare grains are forced.

The grains are parted by their radius into small ones, which are revealed as usual, and large ones, which are too rare
for that. An exploration looks for large grains only when it has run out of small ones. It then *forks*: it draws the
largest grain that touches what it has explored from a proposal, however unlikely that is, and carries the likelihood
ratio as a factor (Mecke's formula). The order in which a cluster is explored does not change its law, so this is exact.

A grain that is done is *sealed* once the large grains that touch it are known.
"""

import math
from typing import NamedTuple

import numpy as np

from spatialnet.grains import aiming
from spatialnet.grains import lazy_grains as lazy
from spatialnet.grains.aiming import Aims
from spatialnet.grains.exploration import SPAN, explore, load, reveal_around, store
from spatialnet.grains.lazy_grains import AT_SOURCE, GAP, HIGH, LOW, RADIUS, SOURCE, ExploredGrains, GrainField
from tessellations.support.arrays import Floats, Records, record_type
from tessellations.support.compiling import compiled, nonallocating
from tessellations.support.streams import derive

# A stored exploration's ``n_sealed`` may also be one of these.
SOURCE_OPEN = AT_SOURCE
NOT_BEGUN = -2

# What became of an exploration: the factor of its weight, its gap to the target, its largest radius, and whether it
# forked.
OUTCOME = record_type(log_factor=np.float64, gap=np.float64, largest_radius=np.float64, has_forked=np.bool_)

# The grain that is nearest to the target is so many times likelier to be forked from than one that is far behind.
_PREFERENCE = 10.0
# If there are aims, this share of the forced grains is placed by them.
_AIMED_SHARE = 0.5


class ForcedGrains(NamedTuple):
    """The ``large`` grains' field, the intensities of both kinds, and for each stratum of the large ones the running
    sum of the ``proposal`` and the logarithm of its intensity over its share of the proposal."""

    large: GrainField
    small_intensity: float
    large_intensity: float
    proposal: Floats
    log_ratio: Floats
    aims: Aims


@compiled
def branch(
    small: GrainField,
    explored: ExploredGrains,
    forcing: ForcedGrains,
    rows: Floats,
    spans: Records,
    level: float,
    seed: int,
) -> tuple[Floats, Records, Records]:
    """Explore each stored exploration until it is within ``level`` of the target, or else fork it. Return the new
    explorations and their outcomes. With an infinite level, the explorations are only sealed."""
    stored = np.empty((0, rows.shape[1]))
    new_spans = np.zeros(len(spans), SPAN)
    outcomes = np.zeros(len(spans), OUTCOME)
    aim = np.empty((small.dim + aiming.AIM_ROWS, small.dim))
    at = 0
    for k in range(len(spans)):
        lazy.reseed(explored, derive(seed, k))
        span = spans[k]
        outcome = outcomes[k]
        sealed = span.n_sealed
        load(small, explored, rows[span.first : span.first + span.n_rows], span.n_done, 0.0)
        if sealed == NOT_BEGUN:
            reveal_around(small, explored, AT_SOURCE, forcing.small_intensity, True)
            sealed = SOURCE_OPEN
        if level == np.inf:
            _seal(forcing, explored, sealed)
        elif not explore(small, explored, forcing.small_intensity, level) and not explored.state.is_full:
            outcome.log_factor = _fork(forcing, explored, sealed, aim)
            outcome.has_forked = True
            sealed = explored.state.n_done
        if explored.state.is_full:
            break
        if outcome.log_factor == -np.inf:
            continue

        outcome.gap = np.inf
        for i in range(explored.state.n_to_do):
            outcome.gap = min(outcome.gap, explored.todo[i, GAP])
        stored = store(explored, stored, at, new_spans[k])
        new_spans[k].n_sealed = sealed
        for i in range(at, at + new_spans[k].n_rows):
            outcome.largest_radius = max(outcome.largest_radius, stored[i, RADIUS])
        at += new_spans[k].n_rows
    return stored[:at], new_spans, outcomes


@nonallocating
def _fork(forcing: ForcedGrains, explored: ExploredGrains, sealed: int, aim: Floats) -> float:
    """Give an exploration with nothing to do its large grains, the largest of them forced. Return the factor's
    logarithm."""
    field = forcing.large
    forced = len(explored.todo) - 1  # The one row that `reveal` never keeps a grain in.
    stratum = min(int(np.searchsorted(forcing.proposal, lazy.draw(explored))), len(forcing.proposal) - 1)
    margin = field.strata[HIGH, stratum]
    radius = margin - lazy.draw(explored) * (margin - field.strata[LOW, stratum])
    density = _place(forcing, explored, sealed, forced, radius, margin, aim)
    if not density or (field.is_uneven and lazy.thinned(explored, forced, forced + 1) == forced):
        return -np.inf

    # Sealing may use the last row to do for its candidates, but not the last that is done.
    spare = len(explored.done) - 1
    lazy.copy_row(explored.todo, forced, explored.done, spare)
    _seal(forcing, explored, sealed)
    equals = 1
    for i in range(explored.state.n_to_do):
        if explored.todo[i, RADIUS] > radius:
            return -np.inf
        if explored.todo[i, RADIUS] == radius:
            equals += 1
    lazy.copy_row(explored.done, spare, explored.todo, explored.state.n_to_do)
    explored.state.n_to_do += 1
    if explored.state.n_to_do + 1 >= len(explored.todo):
        explored.state.is_full = True
    return forcing.log_ratio[stratum] - math.log(density * equals)


@nonallocating
def _place(
    forcing: ForcedGrains, explored: ExploredGrains, sealed: int, row: int, radius: float, margin: float, aim: Floats
) -> float:
    """Write a grain beside an anchor, which is the source or a grain that is not sealed, into a row to do. Return the
    density of its place under all anchors and aims together, or 0 if it is not a grain that is still unknown."""
    field = forcing.large
    aims = forcing.aims
    rows = explored.todo
    n_done = explored.state.n_done
    foremost = SOURCE_OPEN
    nearest = np.inf
    for i in range(max(sealed, 0), n_done):
        if explored.done[i, GAP] < nearest:
            foremost = i
            nearest = explored.done[i, GAP]
    total = 0.0
    for anchor in range(sealed, n_done):
        total += _anchor_weight(field, explored, anchor, nearest)
    if not total:
        return 0.0

    aimed_share = _AIMED_SHARE if len(aims.at_source) else 0.0
    if aimed_share and foremost != SOURCE_OPEN:
        aiming.aim_from(field, explored, foremost, row, aim)
    rows[row, RADIUS] = radius
    if aimed_share and lazy.draw(explored) < aimed_share:
        chosen = foremost
        taken = aims.at_source[int(lazy.draw(explored) * len(aims.at_source))] if foremost == SOURCE_OPEN else aim
        aiming.place(field, explored, aims, taken, foremost, row)
    else:
        chosen = _place_uniformly(field, explored, sealed, row, margin, nearest, total)
    rows[row, GAP] = lazy.gap(field, rows, row)
    if not (_touches(field, explored, chosen, row) and lazy.admitted(field, rows, row)):
        return 0.0

    density = 0.0
    for anchor in range(SOURCE_OPEN, n_done):
        if _touches(field, explored, anchor, row):
            if anchor < sealed:
                return 0.0
            density += (
                _anchor_weight(field, explored, anchor, nearest) / total / _anchor_box(field, explored, anchor, margin)
            )
    if aimed_share and _touches(field, explored, foremost, row):
        return (1 - aimed_share) * density + aimed_share * _aimed_density(forcing, explored, foremost, row, aim)
    return (1 - aimed_share) * density


@nonallocating
def _place_uniformly(
    field: GrainField, explored: ExploredGrains, sealed: int, row: int, margin: float, nearest: float, total: float
) -> int:
    """Choose an anchor by its share of the ``total`` weight, put the grain into the box around it, and return it."""
    chosen = sealed
    left = lazy.draw(explored) * total - _anchor_weight(field, explored, chosen, nearest)
    while left > 0 and chosen + 1 < explored.state.n_done:
        chosen += 1
        left -= _anchor_weight(field, explored, chosen, nearest)
    _anchor_box(field, explored, chosen, margin)
    lazy.turn(field, explored, explored.todo, row)
    for axis in range(field.dim):
        explored.todo[row, axis] = explored.box[LOW, axis] + lazy.draw(explored) * (
            explored.box[HIGH, axis] - explored.box[LOW, axis]
        )
    return chosen


@nonallocating
def _aimed_density(forcing: ForcedGrains, explored: ExploredGrains, anchor: int, row: int, aim: Floats) -> float:
    """That of a grain's place under an anchor's ``aim``; or for the source, under a random one of its aims."""
    aims = forcing.aims
    if anchor != SOURCE_OPEN:
        return aiming.density(forcing.large, explored, aims, aim, anchor, row)
    total = 0.0
    for k in range(len(aims.at_source)):
        total += aiming.density(forcing.large, explored, aims, aims.at_source[k], anchor, row)
    return total / len(aims.at_source)


@nonallocating
def _anchor_weight(field: GrainField, explored: ExploredGrains, anchor: int, nearest: float) -> float:
    """An anchor is chosen in proportion to its surface, and more often if it is near the target."""
    if anchor == SOURCE_OPEN:
        return _PREFERENCE
    surface = (0.5 + 0.5 * explored.done[anchor, RADIUS] / field.usual) ** (field.dim - 1)
    return surface * (1 + _PREFERENCE * math.exp((nearest - explored.done[anchor, GAP]) / field.usual))


@nonallocating
def _touches(field: GrainField, explored: ExploredGrains, anchor: int, row: int) -> bool:
    if anchor == SOURCE_OPEN:
        return lazy.meets(field, SOURCE, explored.todo, row)
    return lazy.overlap(field, explored.todo, row, explored.done, anchor)


@nonallocating
def _anchor_box(field: GrainField, explored: ExploredGrains, anchor: int, margin: float) -> float:
    """Set the exploration's box to where a grain up to this radius can touch an anchor from, and return its volume."""
    volume = 1.0
    for axis in range(field.dim):
        if anchor == SOURCE_OPEN:
            low = lazy.into_window(field, axis, field.boxes[SOURCE, LOW, axis])
            high = lazy.into_window(field, axis, field.boxes[SOURCE, HIGH, axis])
        else:
            low = explored.done[anchor, axis] - explored.done[anchor, RADIUS]
            high = explored.done[anchor, axis] + explored.done[anchor, RADIUS]
        explored.box[LOW, axis] = low - margin
        explored.box[HIGH, axis] = high + margin
        volume *= high - low + 2 * margin
    return volume


@nonallocating
def _seal(forcing: ForcedGrains, explored: ExploredGrains, sealed: int) -> None:
    """Reveal the large grains around all that is not sealed. The grains are entered anew, one after the other, so that
    a large grain that touches several is drawn for the first alone."""
    n_done = explored.state.n_done
    n_to_do = explored.state.n_to_do
    lazy.clear(explored)
    explored.state.n_to_do = n_to_do
    if sealed == SOURCE_OPEN:
        reveal_around(forcing.large, explored, AT_SOURCE, forcing.large_intensity, True)
    for i in range(n_done):
        if i >= sealed:
            reveal_around(forcing.large, explored, i, forcing.large_intensity, True)
        lazy.enter(forcing.large, explored)
