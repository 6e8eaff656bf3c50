"""The search for a sign that a user's function both rises and falls as points are added.

All methods but the crude one are wrong for such a function. No search can prove that there is no such sign, so this one
goes wherever functions usually turn: through the smallest graphs, clumps, chains and points that keep apart, the usual
sizes one point at a time, and on to very dense graphs. It has its own seed, so its verdict is the same for every run.

A rare event may lie off all those paths. So once runs have met it, the search goes on from one of them.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from spatialnet.errors import InputError
from spatialnet.gilbert.events import GraphEvent, OwnEvent
from spatialnet.gilbert.graph import GilbertGraph, inner_coordinates
from spatialnet.gilbert.samplers import Conditional, Crude, uniform_coordinates
from spatialnet.montecarlo.runner import Job
from tessellations.support.arrays import Floats, Ints

SEED = 0
PATHS = 3
SMALL = 24  # Graphs up to this size grow one point at a time.
STEPS = 30  # The sizes around the usual one, and those on the way to a very dense graph, are so many each.
# A very dense graph has this mean degree, unless that takes more points than this.
DENSE_DEGREE = 30
DENSE_POINTS = 2000
# The crude check has up to so many runs, and fewer where they would hold more than so many points in all.
CRUDE_RUNS = 100
CRUDE_POINTS = 10_000
ROUNDING = 1e-9


def counter_example(event: GraphEvent, job: Job) -> str | None:
    """What shows that the event's function is not monotone, if anything does."""
    assert event.holds is not None
    try:
        return _turn(event, event.holds, job) or _disagreement_with_crude(event, job)
    except InputError:
        raise
    except Exception as error:
        job.tick()  # The time limit is no fault of the function.
        return f"it fails on some graphs ({type(error).__name__}: {error!s:.80})"


def monotonicity_violation(event: GraphEvent, inside: GilbertGraph) -> str | None:
    """What shows that a graph in the event leaves it, as points are added to an upper tail or taken from a lower."""
    assert event.holds is not None
    rng = np.random.default_rng(SEED)
    n = len(inside)
    for path in range(PATHS):
        xy = rng.permutation(inner_coordinates(inside))
        if event.upper:
            steps = np.geomspace(1, _dense_size(event), STEPS)
            xy = np.concatenate([xy, uniform_coordinates(event, int(steps[-1]), SEED, path)])
        else:
            steps = -np.geomspace(1, max(n, 1), STEPS)
        for size in np.unique(n + steps.astype(np.int64)).tolist():
            if size > 0 and not event.holds(event.graph(xy[:size]).to_networkx()):
                return f"a graph of {n:,} points in the event leaves it at {size:,} points"
    return None


def _dense_size(event: GraphEvent) -> int:
    dense = min(DENSE_DEGREE / event.domain.neighbourhood(event.reach), DENSE_POINTS)
    return int(max(dense, 2 * max(int(event.mean), SMALL)))


def _turn(event: GraphEvent, holds: OwnEvent, job: Job) -> str | None:
    seen: dict[str, str] = {}
    for xy, sizes in _paths(event):
        values = []
        for size in sizes:
            job.tick()
            values.append(float(holds.value(event.graph(xy[:size]).to_networkx())))
        for (before, after), (small, large) in zip(pairwise(values), pairwise(sizes), strict=True):
            if not math.isclose(before, after, rel_tol=ROUNDING):
                seen.setdefault("rises" if after > before else "falls", f"from {small:,} to {large:,} points")
        if len(seen) > 1:
            return f"it rises {seen['rises']} in one graph, and falls {seen['falls']} in one"
    return None


def _paths(event: GraphEvent) -> Iterator[tuple[Floats, Ints]]:
    """Points, and the numbers of them to look at. The cheapest come first."""
    rng = np.random.default_rng(SEED)
    for path in range(PATHS):
        scattered = uniform_coordinates(event, SMALL, SEED, path)
        for alone, newest in ((1, False), (1, True), (SMALL // 4, False)):
            xy = np.concatenate([_grown(event, scattered[:alone], newest, rng), scattered[-SMALL // 4 :]])
            yield xy, np.arange(1, len(xy) + 1)

    usual = max(int(event.mean), SMALL)
    dense = _dense_size(event)
    scattered = uniform_coordinates(event, dense, SEED, PATHS)
    apart = _kept_apart(event, scattered[:DENSE_POINTS])
    sizes = np.concatenate([np.geomspace(1, len(apart), STEPS), len(apart) + np.geomspace(1, dense, STEPS)])
    yield np.concatenate([apart, scattered]), np.unique(sizes.round().astype(np.int64))

    for path in range(PATHS):
        near_usual = usual + (path - PATHS / 2) * STEPS + np.arange(STEPS)
        sizes = np.concatenate([np.arange(1, SMALL), near_usual, np.geomspace(SMALL, dense, STEPS)])
        sizes = np.unique(np.maximum(sizes, 1).astype(np.int64))
        yield uniform_coordinates(event, int(sizes[-1]), SEED, path), sizes


def _kept_apart(event: GraphEvent, xy: Floats) -> Floats:
    """The points that are out of range of all that were kept before them."""
    kept = xy[:1]
    for point in xy[1:]:
        if not event.surroundings.in_range(kept, point).any():
            kept = np.vstack([kept, point])
    return kept


def _grown(event: GraphEvent, xy: Floats, newest: bool, rng: np.random.Generator) -> Floats:
    """Add points in range of the newest, which makes a chain, or of the first few, which makes clumps."""
    anchors = len(xy)
    for _ in range(SMALL):
        anchor = xy[-1] if newest else xy[rng.integers(anchors)]
        xy = np.concatenate([xy, event.surroundings.draw(anchor, 1, rng)])
    return xy


def _disagreement_with_crude(event: GraphEvent, job: Job) -> str | None:
    """Crude and conditional runs of one seed have the same points. So the size at which the latter finds the event to
    begin, or to end, tells what the former must find."""
    crude = Crude(event, event.mean)
    conditional = Conditional(event, event.mean)
    points = 0
    for i in range(CRUDE_RUNS):
        job.tick()
        sample = crude.rebuild(SEED, i, 1, i)
        turn = int(conditional.counts(SEED, i, 1)[0])
        if bool(sample.weight) != (len(sample) >= turn if event.upper else len(sample) <= turn):
            return f"crude runs contradict it at {len(sample):,} points"
        points += max(turn, len(sample))
        if points > CRUDE_POINTS:
            break
    return None
