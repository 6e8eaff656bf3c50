"""The intensity at which grains first cross a box: they are added one at a time, as in
Newman and Ziff, "Efficient Monte Carlo algorithm and high-precision results for percolation"."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spatialnet.grains import lazy_grains as lazy
from spatialnet.grains.connection import Connection, sample_of
from spatialnet.grains.connection_methods import BATCH_GRAINS
from spatialnet.grains.exploration import with_room
from spatialnet.grains.lazy_grains import GRAIN, HIGH, LOW, RADIUS, SOURCE, TARGET, WINDOW, ExploredGrains, GrainField
from spatialnet.grains.places import Place
from spatialnet.grains.sample import GrainSample, as_run
from spatialnet.percolation.crossing_curve import Thresholds
from tessellations.geometry.cell_grid import NEXT
from tessellations.geometry.windows import widened
from tessellations.support.arrays import Floats, Ints, root_of
from tessellations.support.compiling import compiled, inlined
from tessellations.support.streams import derive

# Balls cross a box at less than this intensity times their volume, by dimension, and a run may need half as many again.
CROSSING_DENSITY = {2: 1.0, 3: 0.35}
HIGHER_CROSSING_DENSITY = 0.15
HEADROOM = 1.5
MOST_CELLS = 2**22


@compiled
def _thresholds(
    field: GrainField, explored: ExploredGrains, seed: int, first: int, count: int
) -> tuple[Floats, Floats]:
    """The intensity at which each run first crosses, and the last run's grains."""
    intensities = np.zeros(count)
    parent = np.empty(len(explored.done) + 2, np.int64)
    rows = explored.done
    state = explored.state
    for k in range(field.dim):
        explored.box[LOW, k] = field.boxes[WINDOW, LOW, k]
        explored.box[HIGH, k] = field.boxes[WINDOW, HIGH, k]
    volume = lazy.frame(field, explored, field.outside)
    for run in range(count):
        lazy.clear(explored)
        lazy.reseed(explored, derive(seed, first + run))
        parent[SOURCE] = SOURCE
        parent[TARGET] = TARGET
        while root_of(parent, SOURCE) != root_of(parent, TARGET) and not state.is_full:
            i = state.n_done
            intensities[run] -= np.log(lazy.draw(explored)) / volume
            lazy.candidate(field, explored, field.outside, rows, i)
            if not lazy.admitted(field, rows, i):
                continue
            _join(field, explored, parent, i)
            lazy.enter(field, explored)
    return intensities, rows[: state.n_done]


@inlined
def _join(field: GrainField, explored: ExploredGrains, parent: Ints, i: int) -> None:
    """Unite a new grain with the ends and the grains that it touches. The two ends come first in ``parent``."""
    rows = explored.done
    root = parent[i + 2] = i + 2
    for side in range(2):
        if lazy.meets(field, side, rows, i):
            root = _unite(parent, root, side)
    reach = max(rows[i, RADIUS] - field.usual, 0.0)
    a0, a1 = lazy.span(field, rows, i, 0, reach)
    b0, b1 = lazy.span(field, rows, i, 1, reach)
    c0, c1 = lazy.span(field, rows, i, 2, reach)
    for c in range(c0, c1):
        for b in range(b0, b1):
            for a in range(a0, a1):
                node = explored.head[lazy.cell_at(field, a, b, c)]
                while node >= 0:
                    if lazy.overlap(field, rows, i, rows, explored.nodes[node, GRAIN]):
                        root = _unite(parent, root, explored.nodes[node, GRAIN] + 2)
                    node = explored.nodes[node, NEXT]


@compiled
def _unite(parent: Ints, root: int, other: int) -> int:
    other = root_of(parent, other)
    parent[max(root, other)] = min(root, other)
    return min(root, other)


@dataclass(frozen=True, eq=False)
class NewmanZiff:
    """Batches of runs in some boxes, whose faces are the ends of their links."""

    connections: tuple[Connection, ...]
    kind: type[Thresholds]

    def grains(self, k: int = 0) -> float:
        """More than a run is likely to need."""
        law = self.connections[k].law
        box = widened(self.connections[k].window, law.reach * law.sizes.moment(1))
        return HEADROOM * box.volume / law.mean_contact_volume * CROSSING_DENSITY.get(law.dim, HIGHER_CROSSING_DENSITY)

    @property
    def batch_size(self) -> int:
        return math.ceil(3 * BATCH_GRAINS / (self.grains() + 20))

    def run(self, k: int, seed: int, first: int, count: int) -> tuple[Floats, Floats]:
        connection = self.connections[k]
        field = lazy.field_of(
            connection.law,
            connection.source,
            connection.target,
            Place.of_window(connection.window, connection.law.dim),
            MOST_CELLS,
        )
        return with_room(
            connection.law, field, _thresholds, derive(seed, k), first, count, room=int(self.grains(k)) + 100
        )

    def rebuild_run(self, k: int, seed: int, i: int) -> GrainSample:
        """Run i in box k as it first crosses, with the grains in the order in which they came."""
        connection = self.connections[k]
        return as_run(sample_of(connection.law, self.run(k, seed, i, 1)[1], connection.window), connection.ends)

    def __call__(self, seed: int, first: int, count: int) -> Thresholds:
        return self.kind(np.column_stack([self.run(k, seed, first, count)[0] for k in range(len(self.connections))]))
