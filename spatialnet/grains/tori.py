"""The critical intensity of the infinite system, from the wrapping of three tori.

A critical torus in the plane, of any shape, is as likely to be wrapped in two directions as in none (Pinson, "Critical
percolation on the torus"). So that holds for grains with a preferred direction too, and it sets in very soon. Beyond
the plane, the intensity is that at which a torus wraps with a fixed chance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq
from scipy.special import gammainc, gammaln

from spatialnet.grains.connection import sample_of
from spatialnet.grains.connection_methods import BATCH_GRAINS
from spatialnet.grains.exploration import with_room
from spatialnet.grains.law import GrainLaw
from spatialnet.grains.lazy_grains import GrainField, field_of
from spatialnet.grains.newman_ziff import CROSSING_DENSITY, HIGHER_CROSSING_DENSITY, MOST_CELLS
from spatialnet.grains.places import Place
from spatialnet.grains.sample import GrainSample, in_the_plane
from spatialnet.grains.wrapping import wrapping_counts
from spatialnet.percolation.scaling import SizeScan
from tessellations import Box
from tessellations.geometry.windows import PolygonWindow, ball_volume, polygon_of
from tessellations.support.arrays import Floats, Ints
from tessellations.support.streams import derive


class ScalingSettings(NamedTuple):
    """The largest side in ``radii``, the ``ratio`` from one side to the next, the ``chance`` to be wrapped that marks a
    torus's critical intensity, and the exponents of `Extrapolation`."""

    radii: float
    ratio: float
    chance: float
    exponent: float
    slow_exponent: float


# In space, the chance is that at the threshold, from Wang, Zhou, Zhang, Garoni and Deng, "Bond and site percolation in
# three dimensions". So the leading term vanishes there too. In more dimensions it stays, and has the exponent 1/ν.
SCALINGS = {
    2: ScalingSettings(32, 2, 0.5, 4, 2.75),
    3: ScalingSettings(32, 2, 0.45998, 2.3, 1.5),
    4: ScalingSettings(24, 1.5, 0.4, 1.46, 1.1),
    5: ScalingSettings(14, 1.4, 0.4, 1.75, 1.3),
    6: ScalingSettings(10, 1.3, 0.4, 2, 1.5),
    7: ScalingSettings(8, 1.25, 0.4, 7 / 3, 1.75),
    8: ScalingSettings(6.5, 1.2, 0.4, 8 / 3, 2),
}
# The radius that sides are measured in is one that grains with this share of the volume exceed.
LARGE_SHARE = 0.1
# A grain fits into a torus if its radius is at most this share of the side. The volume of those that do not counts as
# an error, so the side is chosen to keep it below this share of the error that is asked for.
FITTING_RADIUS = 0.25
UNFIT_SHARE = 0.3
# The estimate is not reliable if more than this share of the volume does not fit.
MOST_UNFIT = 0.02
MOST_GRAINS_IN_A_RUN = 300_000
# An exploration first has room for so many times the grains that are expected.
ROOM = 2.5
# The columns of a run on one torus: the intensity at which it first wraps, and then the two `wrapping_counts`.
COUNTS = slice(1, None)


@dataclass(frozen=True)
class WrappingCounts(SizeScan):
    """A torus is wrapped if its Poisson number of grains reaches the count. That chance is known, so it adds no noise
    (Newman and Ziff, "Efficient Monte Carlo algorithm and high-precision results for percolation")."""

    dim: int
    chance: float

    def at_size(self, k: int) -> tuple[float, float]:
        counts = self.values[:, k, COUNTS].astype(np.int64)
        least = counts.min()
        shares = np.bincount((counts - least).ravel()) / counts.size
        each = least + np.arange(len(shares))
        mean = brentq(lambda mean: shares @ gammainc(each, mean) - self.chance, 0, 2 * each[-1] + 10)
        slope = shares @ np.exp((each - 1) * math.log(mean) - mean - gammaln(each))
        wrapped = gammainc(each, mean)[counts - least].mean(axis=1)
        error = wrapped.std() / math.sqrt(len(wrapped) - 1) / slope if len(wrapped) > 1 and slope else math.inf
        volume = self.sides[k] ** self.dim
        return mean / volume, error / volume


@dataclass(frozen=True, eq=False)
class Tori:
    """Batches of runs on three tori. Aligned shapes are first squeezed until they are as wide as long, by a linear map
    that keeps both areas and overlaps. That is the same as to give each torus the shape of the grain."""

    given: GrainLaw
    rel_error: float
    kind = WrappingCounts

    @cached_property
    def sides(self) -> Floats:
        law = self._law
        scaling = SCALINGS[law.dim]
        side = scaling.radii * self._radius_exceeded_by(LARGE_SHARE)
        if 2 * (law.contact_volume / ball_volume(law.dim)) ** (1 / law.dim) <= law.reach:
            side /= 2  # Slender grains are as many, and the value as settled, on half the side.
        side = max(side, self._radius_exceeded_by(UNFIT_SHARE * self.rel_error) / FITTING_RADIUS)
        side *= min(MOST_GRAINS_IN_A_RUN / self._grains(side), 1) ** (1 / law.dim)
        return side / scaling.ratio ** np.arange(3.0)

    @property
    def batch_size(self) -> int:
        return math.ceil(BATCH_GRAINS / self._grains(self.sides[0]))

    @property
    def doubt(self) -> str | None:
        if self._unfit_share <= MOST_UNFIT:
            return None
        return (
            f"the sizes are so widely spread that grains with {self._unfit_share:.0%} of the volume do not fit into a "
            f"torus of {MOST_GRAINS_IN_A_RUN:,} grains."
        )

    def __call__(self, seed: int, first: int, count: int) -> WrappingCounts:
        dim = self._law.dim
        counts = np.stack([self._run(k, seed, first, count)[0] for k in range(len(self.sides))], axis=1)
        thresholds = np.random.default_rng([seed, first]).gamma(counts[:, :, 0]) / self.sides**dim
        scaling = SCALINGS[dim]
        return WrappingCounts(
            values=np.dstack([thresholds, counts]),
            sides=self.sides,
            exponent=scaling.exponent,
            slow_exponent=scaling.slow_exponent,
            unseen=self._unfit_share,
            dim=dim,
            chance=scaling.chance,
        )

    def rebuild_run(self, k: int, seed: int, i: int) -> GrainSample:
        """Run i on torus k as it first wraps. The sample knows nothing of the links across the window's border."""
        counts, rows = self._run(k, seed, i, 1)
        box = Box([self.sides[k]] * self._law.dim)
        sample = sample_of(self._law, rows[: counts[0, 0]], box)
        if self._law is self.given:
            return sample
        back = np.linalg.inv(self._squeeze)
        xy, shapes = in_the_plane(sample)
        window, *shapes = shapely.transform([polygon_of(box), *shapes], lambda corners: corners @ back)
        return GrainSample(xy @ back, None, np.array(shapes), PolygonWindow(window))

    def _run(self, k: int, seed: int, first: int, count: int) -> tuple[Ints, Floats]:
        room = int(ROOM * self._grains(self.sides[k])) + 100
        return with_room(self._law, self._fields[k], wrapping_counts, derive(seed, k), first, count, room=room)

    @cached_property
    def _fields(self) -> list[GrainField]:
        """A grid wraps around after a power of two of cells, so these are widened until that is the torus's side."""
        fields = []
        for side in self.sides:
            torus = Place.of_window(Box([side] * self._law.dim), self._law.dim)
            field = field_of(self._law, torus, torus, torus, most_cells=1)
            axes = min(field.dim, 3)
            fitting = np.clip(side / (4 * field.usual) * (1 + 1e-9), 1, MOST_CELLS ** (1 / axes))
            cells = 2 ** math.floor(math.log2(fitting))
            masks = np.where(np.arange(3) < axes, cells - 1, 0)
            fields.append(field._replace(usual=side / (4 * cells), masks=masks))
        return fields

    @cached_property
    def _law(self) -> GrainLaw:
        law = self.given
        if law.rotate:
            return law
        return replace(law, shape=shapely.transform(law.shape, lambda xy: xy @ self._squeeze))

    @cached_property
    def _squeeze(self) -> Floats:
        """The symmetric map of determinant 1 under which the grain's hull has the same inertia in every direction."""
        hull = self.given.shape.convex_hull
        corners = shapely.get_coordinates(hull) - shapely.get_coordinates(hull.centroid)
        first, second = corners[:-1], corners[1:]
        areas = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
        inertia = sum((areas * side.T) @ side for side in (first, second, first + second))
        moments, axes = np.linalg.eigh(inertia)
        return np.asarray(axes * (moments.prod() ** 0.25 / np.sqrt(moments)) @ axes.T)

    def _grains(self, side: float) -> float:
        """About how many it takes to wrap a torus."""
        law = self._law
        density = CROSSING_DENSITY.get(law.dim, HIGHER_CROSSING_DENSITY / 2 ** (law.dim - 4))
        return density * side**law.dim / law.mean_contact_volume

    @cached_property
    def _volume_beyond(self) -> Floats:
        """For each stratum of the sizes, the share of the volume that larger grains have."""
        sizes = self._law.sizes
        volumes = sizes.chance * sizes.moments_within(self._law.dim)
        return np.append(np.cumsum(volumes[:0:-1])[::-1], 0) / volumes.sum()

    def _radius_exceeded_by(self, share: float) -> float:
        return self._law.reach * float(self._law.sizes.high[np.searchsorted(-self._volume_beyond, -share)])

    @cached_property
    def _unfit_share(self) -> float:
        fitting = np.searchsorted(self._law.reach * self._law.sizes.high, FITTING_RADIUS * self.sides[0], side="right")
        return float(self._volume_beyond[fitting - 1]) if fitting else 1.0
