"""The event that grains join a source to a target, and its explorations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from spatialnet.grains import exploration
from spatialnet.grains.exploration import FIRST_ROOM, SPAN, WHOLE, with_room
from spatialnet.grains.law import GrainLaw
from spatialnet.grains.lazy_grains import HIGH, PARENT, RADIUS, TURN, GrainField, field_of
from spatialnet.grains.places import BORDER, SHAPE, Place
from spatialnet.grains.sample import GrainSample, as_run
from spatialnet.network.window import as_given, projection_of
from tessellations.geometry.windows import Window, box_around
from tessellations.support.arrays import Floats, Ints, Records
from tessellations.support.streams import derive

# A replication is filled in around its clusters if the window holds at most so many grains.
MOST_FILLED = 1_000_000
# An exploration that keeps no grains needs only a few rows for its candidates.
SPARE_ROWS = 8


class StoredExplorations(NamedTuple):
    """Stored explorations, as `exploration.advance` gives them."""

    rows: Floats
    spans: Records

    def one(self, k: int) -> tuple[Floats, int]:
        """The rows of one, and how many of them are done."""
        span = self.spans[k]
        return self.rows[span["first"] : span["first"] + span["n_rows"]], int(span["n_done"])


@dataclass(frozen=True, eq=False)
class Connection:
    """The event that a chain of the window's grains joins the source to the target."""

    law: GrainLaw
    source: Place
    target: Place
    window: Window

    @classmethod
    def across(cls, law: GrainLaw, window: Window, axis: int) -> "Connection":
        """The crossing of a box along an axis."""
        source, target = opposite_faces(window, axis)
        if not (projection := projection_of(window)).is_identity:
            source, target = (Place.of("window", face.geometry, 2, projection) for face in (source, target))
        return cls(law, source, target, window)

    @cached_property
    def field(self) -> GrainField:
        return field_of(self.law, self.source, self.target, Place.of_window(self.window, self.law.dim))

    @property
    def intensity(self) -> float:
        return self.law.candidate_intensity

    @property
    def ends(self) -> tuple[Place, Place]:
        return self.source, self.target

    @cached_property
    def nearest_points(self) -> Floats:
        """A point of the source and a point of the target that are nearest to each other."""
        source, target = self.ends
        if SHAPE in (source.kind, target.kind):
            return shapely.get_coordinates(shapely.shortest_line(source.geometry, target.geometry))
        if target.kind == BORDER:  # The source is the centre of that cube.
            return np.array([source.low, np.append(target.high[0], source.low[1:])])
        middle = (np.maximum(source.low, target.low) + np.minimum(source.high, target.high)) / 2
        return np.array([np.clip(middle, end.low, end.high) for end in self.ends])

    @cached_property
    def distance(self) -> float:
        return float(np.linalg.norm(np.diff(self.nearest_points, axis=0)))

    @property
    def ends_away(self) -> list[str]:
        """The ends that are farther from the window than it is wide, and than a usual grain reaches."""
        box = box_around(self.window)
        near = max(float(np.linalg.norm(box.high - box.low)), 2 * self.law.reach * self.law.sizes.usual(self.law.dim))
        return [name for name, gap in zip(("source", "target"), self._gaps, strict=True) if gap > near]

    @property
    def _gaps(self) -> list[float]:
        box = box_around(self.window)
        beyond = (np.maximum(np.maximum(box.low - end.high, end.low - box.high), 0) for end in self.ends)
        return [float(np.linalg.norm(sides)) for sides in beyond]

    @property
    def needs_a_point_on_a_line(self) -> bool:
        """Whether an end is only points and the grains are only lines, which miss a given point for sure."""
        law = self.law
        if law.shape is None or law.shape.area:
            return False
        # On a given tessellation, a germ may be at the very point.
        return not hasattr(law.germs, "tessellation") and any(not end.geometry.length for end in self.ends)

    @property
    def impossible(self) -> bool:
        """There are no grains, or none can meet both the window and an end."""
        reach = self.law.reach * self.law.sizes.largest * (2 if self.law.outside else 1)
        return self.law.intensity == 0 or max(self._gaps) > reach or self.needs_a_point_on_a_line

    def __call__(self, sample: GrainSample) -> bool:
        return bool(sample.connects(self.source, self.target))

    def advance(
        self,
        seed: int,
        first: int,
        tries: int,
        wanted: int,
        kept: int,
        intensity: float | None = None,
        parents: StoredExplorations | None = None,
        level: float = 0.0,
    ) -> tuple[StoredExplorations, Ints, int]:
        start = parents or StoredExplorations(np.empty((0, self.field.boxes.shape[2] + 2)), np.empty(0, SPAN))
        numbers = (float(intensity or self.intensity), float(level), seed, first, tries, wanted, kept)
        room = max(FIRST_ROOM, 2 * len(start.rows) // (len(start.spans) + 1))
        rows, spans, hits, work = with_room(self.law, self.field, exploration.advance, *start, *numbers, room=room)
        return StoredExplorations(rows, spans), hits, work

    def surround(
        self, rows: Floats, done: int, stopping: int, intensity: float, seed: int, keep: bool = False
    ) -> tuple[int, float, Floats, Floats]:
        arguments = rows, done, stopping, float(intensity), seed, keep
        room = len(rows) + SPARE_ROWS + (FIRST_ROOM if keep or self.law.intensity is None else 0)
        return with_room(self.law, self.field, exploration.surround, *arguments, room=room)

    def sample(self, rows: Floats, done: int, seed: int, log_weight: float, *inner: Floats) -> GrainSample:
        """An exploration, with the unexplored space filled in by the model; or, in a box, by the ``inner`` grains."""
        if self.law.mean_germs(self.window) <= MOST_FILLED:
            rest = self.surround(rows, done, WHOLE, self.intensity, derive(seed, -2), True)[2]
            if inner:
                grains, (low, high) = inner
                # A germ was drawn with the box if its stratum's largest grain would reach it.
                largest = self.field.strata[HIGH, np.searchsorted(self.field.strata[HIGH], rest[:, RADIUS])]
                beyond = np.maximum(low - rest[:, :RADIUS], rest[:, :RADIUS] - high)[:, : self.law.dim].max(axis=1)
                rest = np.concatenate([grains, rest[beyond > (largest if self.law.outside else 0)]])
            rows = np.concatenate([rows, rest])
        return as_run(sample_of(self.law, rows, self.window), self.ends, log_weight)

    def births(self, rows: Floats) -> int:
        """The points of the Poisson process that an exploration has met: its grains, or else their clusters."""
        return int(np.isfinite(rows[:, PARENT]).sum()) if self.law.is_clustered else len(rows)


def opposite_faces(window: Window, axis: int) -> tuple[Place, Place]:
    """Two sides of a box, in the user's coordinates."""
    return Place.of("window", as_given(window), window.dim).faces(axis)


def sample_of(law: GrainLaw, rows: Floats, window: Window) -> GrainSample:
    """The grains in an exploration's rows."""
    xy = rows[:, : law.dim].copy()
    if law.shape is None:
        return GrainSample(xy, rows[:, RADIUS].copy(), None, window)
    factors = rows[:, RADIUS] / law.reach * (rows[:, TURN] + 1j * rows[:, TURN + 1])
    return GrainSample(xy, None, law.placed(xy, factors), window)
