"""`ManhattanLines`: Poisson lines in two directions at right angles."""

from dataclasses import KW_ONLY, dataclass, field
from functools import partial

import numpy as np

from tessellations.geometry.planar import Graph, all_crossings, cut_at_crossings
from tessellations.geometry.windows import Box, widened
from tessellations.models.characteristics import Characteristics
from tessellations.models.directions import Directions, unit_vectors
from tessellations.models.plane import Plane, Viewpoint
from tessellations.models.stationary import TessellationModel, check_room
from tessellations.support import checks
from tessellations.support.arrays import Floats
from tessellations.support.shared_docs import with_shared_docs
from tessellations.support.streams import new_seed

__all__ = ["ManhattanLines"]

FIRST_LINES = 64


@with_shared_docs
@dataclass(frozen=True)
class ManhattanLines(TessellationModel):
    """A grid of streets at random distances: two Poisson processes of parallel lines, at right angles.

    Parameters
    ----------
    %(length_intensity)s
    angle : float
        The first direction, in degrees anticlockwise from the x axis.
    share : float
        The share of the length that runs in the first direction. More than half makes blocks that are long that way.

    Raises
    ------
    ValueError
        If the intensity is not above 0, or the share is not between 0 and 1.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.ManhattanLines(2.0, angle=29).characteristics.cell_intensity
    1.0
    """

    length_intensity: float = field()
    _: KW_ONLY
    angle: float = 0.0
    share: float = 0.5

    def __post_init__(self) -> None:
        checks.length_intensity(self.length_intensity)
        checks.angle(self.angle)
        if checks.number("share", self.share, most=1) == 1:
            raise ValueError("`share` must be below 1, since lines in one direction make no cells.")

    @property
    def characteristics(self) -> Characteristics:
        """The model's exact mean intensities."""
        crossings = self.length_intensity**2 * self.share * (1 - self.share)
        return Characteristics(float(self.length_intensity), crossings, 2 * crossings, crossings)

    @property
    def _directions(self) -> Directions:
        return Directions.at_right_angles(self.angle, self.share, 1 - self.share)

    def _plane(self, viewpoint: Viewpoint, rng: np.random.Generator) -> Plane:
        return partial(self._lines_in, self._directions.through_origin(viewpoint, rng), new_seed(rng))

    def _lines_in(self, through_origin: Floats, seed: int, box: Box) -> Graph:
        check_room(self, box)
        box = widened(box, 1 / self.length_intensity)
        angles, distances = self._lines_within(float(np.hypot(*np.maximum(-box.low, box.high))), seed)
        along = unit_vectors(np.append(through_origin, angles))
        feet = np.append(np.zeros(len(through_origin)), distances)[:, None] * along[:, ::-1] * [-1, 1]
        chords = _chords(feet, along, box)
        return cut_at_crossings(chords, all_crossings(chords))[0]

    def _lines_within(self, radius: float, seed: int) -> tuple[Floats, Floats]:
        """The angles and distances of the lines, from the origin outward. More lines repeat the first ones."""
        n = FIRST_LINES
        while True:
            uniforms = np.random.default_rng(seed).random((n, 3))
            distances = np.cumsum(-np.log1p(-uniforms[:, 2])) / (2 * self.length_intensity)
            if distances[-1] > radius:
                inside = distances <= radius
                return self._directions.angles_from(uniforms[inside, :2]), distances[inside]
            n *= 2


def _chords(points: Floats, along: Floats, box: Box) -> Graph:
    """The parts in a box of the lines through these points."""
    with np.errstate(divide="ignore"):
        at_sides = np.array([(box.low - points) / along, (box.high - points) / along])
    enters = at_sides.min(axis=0).max(axis=1)
    leaves = at_sides.max(axis=0).min(axis=1)
    meets = enters < leaves
    ends = [points[meets] + at[meets, None] * along[meets] for at in (enters, leaves)]
    first = np.arange(meets.sum())
    return Graph(np.concatenate(ends), np.column_stack([first, first + len(first)]))
