"""A user's intensity function: its values in the window's plane, and its integral with the error of that."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spatialnet.network.projection import Projection
from tessellations import Box
from tessellations.support.arrays import Floats

# An integral is the mean of so many independent ones, each on at least two to this power of Sobol points.
REPLICATES = 8
LEAST_POWER = 18
# There are so many points for each germ that the bound allows. So however small a hot spot is, it holds so many
# points for each of its germs. That costs as much as so many runs do.
POINTS_PER_GERM = 256


class Integral(NamedTuple):
    value: float
    error: float


@dataclass(frozen=True)
class UnevenIntensity:
    """``factor`` times a ``function``, which takes the coordinates of the user's CRS and is at most the ``bound``.

    Checkpoints of formats 1 and 2 were weighted by a ``coarse`` integral, and go on with it. Its error is counted.
    """

    function: Callable[..., Any]
    bound: float
    projection: Projection = field(compare=False)
    coarse: bool = False
    factor: float = 1.0
    _integrals: dict[str, Integral] = field(default_factory=dict, compare=False)

    def __call__(self, x: Floats, y: Floats) -> Floats:
        return self.factor * self._unscaled(np.column_stack([x, y]))

    def integral(self, box: Box) -> Integral:
        """The mean number of germs in a box. Copies with another factor share the work."""
        if (key := repr(box)) not in self._integrals:
            self._integrals[key] = self._integrate(box)
        value, error = self._integrals[key]
        return Integral(self.factor * value, self.factor * error)

    def nodes(self, box: Box, replicate: int) -> Iterator[Floats]:
        """Scrambled Sobol points in a box, a part at a time."""
        from scipy.stats import qmc

        sobol = qmc.Sobol(box.dim, seed=replicate)
        for _ in range(self._parts(box)):
            yield box.low + (box.high - box.low) * sobol.random(2**LEAST_POWER)

    def _parts(self, box: Box) -> int:
        wanted = POINTS_PER_GERM * self.bound * box.volume / REPLICATES / 2**LEAST_POWER
        return int(2 ** math.ceil(math.log2(max(wanted, 1))))

    def _integrate(self, box: Box) -> Integral:
        means = [[self._unscaled(xy).mean() for xy in self.nodes(box, k)] for k in range(REPLICATES)]
        parts = box.volume * np.array(means)
        scatter = parts.mean(axis=1).std(ddof=1) / math.sqrt(REPLICATES)
        one_point = self.bound * box.volume / (parts.size * 2**LEAST_POWER)  # What may lie between the points.
        value = parts[0, 0] if self.coarse else parts.mean()
        return Integral(float(value), math.hypot(scatter, one_point, value - parts.mean()))

    def _unscaled(self, xy: Floats) -> Floats:
        given = xy if self.projection.is_identity else self.projection.from_plane(xy)
        return np.asarray(self.function(*given.T), float)
