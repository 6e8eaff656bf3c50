"""`STIT`: cells that are divided again and again, so that every junction is a T."""

from dataclasses import KW_ONLY, dataclass, field
from functools import partial

import numpy as np

from tessellations.geometry.planar import Graph, cut_at, near
from tessellations.geometry.windows import Box, widened
from tessellations.models.characteristics import Characteristics
from tessellations.models.directions import Directions
from tessellations.models.division import HALF_SIDE, LINE_THROUGH_ORIGIN, PREFERRED_DIRECTION, divide
from tessellations.models.plane import Plane, Viewpoint
from tessellations.models.stationary import TessellationModel, check_room
from tessellations.support import checks
from tessellations.support.arrays import Records
from tessellations.support.shared_docs import with_shared_docs
from tessellations.support.streams import new_seed

__all__ = ["STIT"]

# Cells are divided so many spacings beyond a box.
MARGIN = 0.1


@with_shared_docs
@dataclass(frozen=True)
class STIT(TessellationModel):
    """Streets that each divide one block and end at its sides, so that all junctions are T-shaped.

    The tessellation is stable under iteration: nesting it in itself gives the same model, only denser. Its typical
    cell is that of Poisson lines with the same directions.

    Parameters
    ----------
    %(length_intensity)s
    aligned : float
        The share of the length that runs in a preferred pair of directions at right angles, half in each. With 1, all
        cells are rectangles.
    angle : float
        The first of those directions, in degrees anticlockwise from the x axis.

    Raises
    ------
    ValueError
        If the intensity is not above 0, or the share is not from 0 to 1.

    References
    ----------
    Nagel and Weiss, "Crack STIT tessellations: characterization of stationary random tessellations stable with respect
    to iteration".

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.STIT(2.0, aligned=1).characteristics
    Characteristics(length_intensity=2.0, vertex_intensity=2.0, edge_intensity=3.0, cell_intensity=1.0)
    """

    length_intensity: float = field()
    _: KW_ONLY
    aligned: float = 0.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        checks.length_intensity(self.length_intensity)
        checks.number("aligned", self.aligned, zero=True, most=1)
        checks.angle(self.angle)

    @property
    def characteristics(self) -> Characteristics:
        """The model's exact mean intensities."""
        cells = self.length_intensity**2 * self._directions.mean_sine(self._directions) / 2
        return Characteristics(float(self.length_intensity), 2 * cells, 3 * cells, cells)

    @property
    def _directions(self) -> Directions:
        return Directions.at_right_angles(self.angle, self.aligned / 2, self.aligned / 2)

    def _plane(self, viewpoint: Viewpoint, rng: np.random.Generator) -> Plane:
        """The lines through a typical point are born at uniform times, since length grows at an even rate."""
        through_origin = np.empty(viewpoint, LINE_THROUGH_ORIGIN)
        through_origin["birth"] = np.sort(rng.random(viewpoint))
        through_origin["angle"] = self._directions.through_origin(viewpoint, rng)
        return partial(self._streets_in, through_origin, new_seed(rng))

    def _streets_in(self, through_origin: Records, seed: int, box: Box) -> Graph:
        check_room(self, box)
        gamma = self.length_intensity
        box = widened(box, MARGIN / gamma)
        bounds = np.concatenate([box.low, box.high]) * gamma
        if np.abs(bounds).max() >= HALF_SIDE:
            raise ValueError(f"The `window` may reach at most {HALF_SIDE:g} street spacings from its centre.")
        directions = self._directions
        preferred = np.array(list(zip(directions.angles, directions.shares, strict=True)), PREFERRED_DIRECTION)
        ends, carrier = divide(seed, bounds, preferred, through_origin)

        # A chord is cut wherever a later one ends on it.
        junction = np.flatnonzero(carrier >= 0)
        on = carrier[junction]
        along = ((ends[junction] - ends[2 * on]) * (ends[2 * on + 1] - ends[2 * on])).sum(axis=1)
        chords = Graph(ends / gamma, np.arange(len(ends)).reshape(-1, 2))
        return near(cut_at(chords, on, along, junction), box)
