"""Runs that explore the source's clusters until one meets the target, and the measures of their stopping sets."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spatialnet.errors import InputError
from spatialnet.grains import lazy_clusters
from spatialnet.grains.law import GrainLaw
from spatialnet.grains.lazy_grains import (
    AT_SOURCE,
    ELSEWHERE,
    GAP,
    HIGH,
    LOW,
    MOST_GRAINS,
    RADIUS,
    SOURCE,
    THINNING,
    WINDOW,
    ExploredGrains,
    GrainField,
    ThinningCallback,
    clear,
    copy_row,
    enter,
    frame,
    into_window,
    new_explored_grains,
    reseed,
    reveal,
)
from tessellations.support.arrays import Floats, Ints, Record, Records, record_type
from tessellations.support.compiling import compiled, nonallocating
from tessellations.support.streams import derive, uniform

T = TypeVar("T")

EXPLORED, BOXES, WHOLE = range(3)
# A stored exploration spans some rows, of which those that are done come first. `forced_grains` also keeps how many are
# sealed.
SPAN = record_type(first=np.int64, n_done=np.int64, n_rows=np.int64, n_sealed=np.int64)
# Probing for the explored volume adds about so much to the relative variance of a weight.
PROBE_VARIANCE = 0.15
# An exploration first has room for so many grains, and then for so many times more.
FIRST_ROOM = 4000
ROOM_GROWTH = 8


def with_room(law: GrainLaw, field: GrainField, kernel: Callable[..., T], *arguments: Any, room: int = FIRST_ROOM) -> T:
    """Call a kernel with an exploration, and again with a larger one until it is enough. The draws stay the same."""
    while True:
        explored = new_explored_grains(field, room)
        errors: list[BaseException] = []
        if law.is_uneven:
            explored = explored._replace(thin=ThinningCallback(partial(_thin, law, explored.todo, errors)))
        result = kernel(field, explored, *arguments)
        if errors:
            raise errors[0]
        if not explored.state.is_full:
            return result
        if room >= MOST_GRAINS:
            raise InputError(
                f"A run needs more than {MOST_GRAINS:,} grains, which is the limit. "
                "Check the units of the intensity and the radius, or take a smaller window."
            )
        room = min(ROOM_GROWTH * room, MOST_GRAINS)


def _thin(law: GrainLaw, todo: Floats, errors: list[BaseException], first: int, end: int) -> int:
    """A `ThinningCallback`. An error cannot pass through compiled code, so it is kept, and from then on no grain
    stays."""
    if errors:
        return first
    try:
        rows = todo[first:end]
        kept = rows[rows[:, THINNING] * law.germs.bound < law.intensity_at(rows[:, :2].copy())]
    except BaseException as error:
        errors.append(error)
        return first
    todo[first : first + len(kept)] = kept
    return first + len(kept)


@nonallocating
def reveal_around(field: GrainField, explored: ExploredGrains, around: int, intensity: float, keep: bool) -> int:
    """`reveal` for any germs. It is a call, for where its speed does not need it to be inlined."""
    if field.mean_size:
        return lazy_clusters.reveal(field, explored, around, intensity, keep)
    return reveal(field, explored, around, intensity, keep)


@nonallocating
def explore(field: GrainField, explored: ExploredGrains, intensity: float, level: float) -> bool:
    """Reveal grains until one is within ``level`` of the target. Of the newest, the nearest goes first."""
    state = explored.state
    todo = explored.todo
    fresh = 0
    while state.n_to_do and not state.is_full:
        top = nearest = state.n_to_do - 1
        for i in range(fresh, top):
            nearest = i if todo[i, GAP] < todo[nearest, GAP] else nearest
        if todo[nearest, GAP] <= level:
            return True
        copy_row(todo, nearest, explored.done, state.n_done)
        copy_row(todo, top, todo, nearest)
        state.n_to_do = fresh = top
        if field.mean_size:
            reveal_around(field, explored, state.n_done, intensity, True)
        else:
            # Inlined: the call would cost a third as much again.
            reveal(field, explored, state.n_done, intensity, True)
        enter(field, explored)
    return False


@nonallocating
def load(field: GrainField, explored: ExploredGrains, rows: Floats, done: int, probes: float) -> int:
    """Rebuild an exploration from its rows. Count the grains that so high an intensity would have put into explored
    space."""
    clear(explored)
    count = reveal_around(field, explored, AT_SOURCE, probes, False) if probes else 0
    for i in range(done):
        copy_row(rows, i, explored.done, explored.state.n_done)
        count += reveal_around(field, explored, explored.state.n_done, probes, False) if probes else 0
        enter(field, explored)
    if len(rows) - done >= len(explored.todo):
        explored.state.is_full = True
    for i in range(done, done if explored.state.is_full else len(rows)):
        copy_row(rows, i, explored.todo, i - done)
        explored.state.n_to_do += 1
    return count


@compiled
def store(explored: ExploredGrains, rows: Floats, at: int, span: Record) -> Floats:
    """Append an exploration to so many stored rows, and note its span. Return the rows, which are new if they were
    full."""
    span.first = at
    span.n_done = explored.state.n_done
    span.n_rows = explored.state.n_done + explored.state.n_to_do
    stored = rows
    if at + span.n_rows > len(rows):
        stored = np.empty((2 * (at + span.n_rows), rows.shape[1]))
        for i in range(at):
            copy_row(rows, i, stored, i)
    for i in range(explored.state.n_done):
        copy_row(explored.done, i, stored, at + i)
    for i in range(explored.state.n_to_do):
        copy_row(explored.todo, i, stored, at + span.n_done + i)
    return stored


@compiled
def advance(
    field: GrainField,
    explored: ExploredGrains,
    rows: Floats,
    parents: Records,
    intensity: float,
    level: float,
    seed: int,
    first: int,
    tries: int,
    wanted: int,
    kept: int,
) -> tuple[Floats, Records, Ints, int]:
    """Make the runs from ``first`` on, until there are so many ``tries`` or so many ``wanted`` have reached the level.
    Each starts at the source, or goes on from a random one of the ``parents``.

    An exploration is stored as ``rows``, with a span.
    Return the first ``kept`` that reached the level (if negative: the first, whether it did or not), the runs that
    reached it, and the number of grains that were handled.
    """
    stored = np.empty((0, rows.shape[1]))
    spans = np.zeros(abs(kept), SPAN)
    hits = np.empty(min(tries, wanted), np.int64)
    found = 0
    at = 0
    work = 0
    for run in range(first, first + tries):
        reseed(explored, derive(seed, run))
        if len(parents):
            parent = parents[int(uniform(derive(seed, run), 0) * len(parents))]
            load(field, explored, rows[parent.first : parent.first + parent.n_rows], parent.n_done, 0.0)
        else:
            clear(explored)
            reveal_around(field, explored, AT_SOURCE, intensity, True)
        hit = explore(field, explored, intensity, level)
        work += explored.state.n_done + explored.state.n_to_do
        if kept < 0 or (hit and found < kept):
            stored = store(explored, stored, at, spans[found])
            at += spans[found].n_rows
        if hit:
            hits[found] = run
            found += 1
        if found == wanted or explored.state.is_full:
            break
    return stored[:at], spans[: found if kept > 0 else 1], hits[:found], work


@compiled
def surround(
    field: GrainField,
    explored: ExploredGrains,
    rows: Floats,
    done: int,
    stopping: int,
    intensity: float,
    seed: int,
    keep: bool,
) -> tuple[int, float, Floats, Floats]:
    """Draw the rest of an exploration's stopping set at this intensity: the number of grains, the set's mean volume,
    the grains if told to ``keep`` them, and its box. The explored space has no rest, so it is probed instead."""
    reseed(explored, seed)
    count = load(field, explored, rows, done, intensity if stopping == EXPLORED else 0.0)
    if stopping == EXPLORED:
        return count, count / intensity, rows[:0], explored.box
    for k in range(field.dim):
        low, high = field.boxes[WINDOW if stopping == WHOLE else SOURCE, :, k]
        for i in range(done):
            low = min(low, rows[i, k] - rows[i, RADIUS])
            high = max(high, rows[i, k] + rows[i, RADIUS])
        margin = 0.0 if field.outside else field.strata[HIGH, -1]  # Then the box is one of germs, and is not widened.
        explored.box[LOW, k] = into_window(field, k, low - margin)
        explored.box[HIGH, k] = into_window(field, k, high + margin)
    count = reveal_around(field, explored, ELSEWHERE, intensity, keep)
    return (
        count,
        frame(field, explored, field.outside),
        explored.todo[len(rows) - done : explored.state.n_to_do],
        explored.box,
    )
