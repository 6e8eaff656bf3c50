"""`GermGrainModel`, and `BooleanModel` for balls around Poisson germs."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Unpack

import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.grains import connection_methods, whole_window
from spatialnet.grains.connection import Link
from spatialnet.grains.filling import Filling
from spatialnet.grains.law import SEGMENT, Law, shape_of
from spatialnet.grains.lazy_balls import MOST_GRAINS
from spatialnet.grains.likelihood import RATES
from spatialnet.grains.one_grain import one_grain_bound
from spatialnet.grains.places import BORDER, Place
from spatialnet.grains.sample import GrainSample
from spatialnet.grains.sizes import Sizes
from spatialnet.limits import check_choice, check_count, check_number
from spatialnet.montecarlo.estimate import Estimate, estimate, exact, probability_job, refuse_format_1
from spatialnet.montecarlo.runner import Job, Running, seed_from
from spatialnet.network.window import as_given, metric_window, projection_of
from spatialnet.percolation.critical import CriticalIntensity, CriticalThresholds, critical
from spatialnet.percolation.crossing_curve import RELIABLE_RUNS, CrossingCurve, Thresholds
from tessellations import BinomialProcess, Box, PoissonProcess
from tessellations.geometry.windows import Window
from tessellations.support.arrays import Seed

__all__ = ["BooleanModel", "GermGrainModel"]

METHODS = ("crude", "window", "boxes", "explored", "splitting")
MOST_DIMENSIONS = 8
IN_METRES = "all geometry with a CRS is now converted to metres"


class Options(Running, total=False):
    method: str | None
    proposal: float | GermGrainModel | None


class GermGrainModel:
    """A grain at each point of a point process in the plane.

    Parameters
    ----------
    germs
        A point process of `tessellations`.
    grain
        ``"disc"``, ``"segment"``, or a Shapely line or polygon, which is put with its centroid on the germ.
    size
        A number or a SciPy distribution: the radius of a disc, the length of a segment, the scale of a shape.
    rotate
        Turn each grain by a uniform angle.
    outside
        Include the grains that reach into a window from germs outside it.

    Examples
    --------
    >>> wires = GermGrainModel(PoissonProcess(2.0), "segment", size=1.5)
    >>> wires.boundary_length
    3.0
    """

    def __init__(
        self, germs: Any, grain: Any = "disc", size: Any = 1.0, *, rotate: bool = True, outside: bool = True
    ) -> None:
        if not isinstance(germs, (*RATES, BinomialProcess)):
            raise InputError(
                f"`germs` must be a point process, such as tessellations.PoissonProcess(1), not {germs!r:.60}."
            )
        shape = shape_of(grain)
        self._law = Law(germs, shape, Sizes.of("size", size, 2), bool(rotate) or shape is None, 2, bool(outside))

    @property
    def germs(self) -> Any:
        return self._law.germs

    @property
    def dim(self) -> int:
        return self._law.dim

    @property
    def covered_fraction(self) -> float:
        """The share of space that the grains cover: 1 − exp(−λ × a grain's mean volume), for Poisson germs."""
        return -math.expm1(-self._poisson_intensity() * self._law.mean_volume)

    @property
    def boundary_length(self) -> float:
        """The length of the union's border in a unit of area, or its surface in a unit of volume, for Poisson germs:
        λ × a grain's mean boundary × the share that is not covered."""
        intensity = self._poisson_intensity()
        return intensity * self._law.mean_boundary * math.exp(-intensity * self._law.mean_volume)

    def sample(self, window: Any, rng: Seed = None) -> GrainSample:
        """The grains that meet a window: a Shapely polygon, a GeoSeries of polygons, a Box or a list of sides.

        If the window has a CRS, intensities and sizes are in metres, and the grains are given in that CRS.
        """
        window = self._window(window)
        law = self._law.in_window(window)
        return law.draw(window, law.frame(window, law), np.random.default_rng(seed_from(rng))).sample

    def probability(self, event: whole_window.SampleEvent, window: Any, **options: Unpack[Options]) -> Estimate:
        """The probability that a function of the `GrainSample` is true.

        Parameters
        ----------
        method
            ``"crude"`` or ``"window"``; for the built-in events of balls around homogeneous Poisson germs, also
            ``"boxes"``, ``"explored"`` or ``"splitting"``. By default a pilot run chooses. See docs/grains.md.
        proposal
            What importance sampling draws from: an intensity, or a model with other germs or sizes. By default a
            pilot run sets the intensity.
        n, rel_error, time_limit, rng, workers, progress, checkpoint
            As in every simulation: see docs/simulations.md. With neither n nor rel_error, rel_error is 0.05.
        """
        if not callable(event):
            raise InputError(f"`event` must be a function of the sample, not {event!r:.60}.")
        return self._estimate(event, self._window(window), **options)

    def escape_probability(self, half_width: float, **options: Unpack[Options]) -> Estimate:
        """The probability that a chain of grains leads from the origin to the border of [−half_width, half_width]ᵈ.
        The options are those of `probability`."""
        corner = np.full(self.dim, check_number("half_width", half_width))
        origin = Place.of("origin", 0 * corner, self.dim)
        window = Box(-corner, corner)
        return self._estimate(Link(self._law, origin, Place(BORDER, -corner, corner), window), window, **options)

    def connection_probability(self, source: Any, target: Any, window: Any, **options: Unpack[Options]) -> Estimate:
        """The probability that a chain of the window's grains joins two Shapely geometries, Boxes or points.

        They are in the window's CRS, unless they are GeoSeries with their own. The options are those of `probability`.
        """
        window = self._window(window)
        named = {"source": source, "target": target}
        source, target = (Place.of(name, end, self.dim, projection_of(window)) for name, end in named.items())
        link = Link(self._law, source, target, window)
        for name in link.ends_away:
            warn(f"The `{name}` lies far from the window. If it is in another CRS, give it as a GeoSeries with that.")
        return self._estimate(link, window, given=tuple(Place.of(*end, self.dim) for end in named.items()), **options)

    def crossing_probability(self, window: Any, axis: int = 0, **options: Unpack[Options]) -> Estimate:
        """The probability that a chain of grains crosses a box, by default from left to right.
        The options are those of `probability`."""
        link = self._crossing(window, axis)
        return self._estimate(link, link.window, given=self._faces(link.window, axis), **options)

    def __repr__(self) -> str:
        law = self._law
        named = {None: "discs", SEGMENT: "segments"}
        grains = named.get(law.shape) or f"{law.shape.geom_type} grains"
        return f"<GermGrainModel: {grains} of size {law.sizes} at {law.germs!r}>"

    def _poisson_intensity(self) -> float:
        if (intensity := self._law.intensity) is None:
            raise InputError("The closed forms are for homogeneous Poisson `germs`. Average over samples instead.")
        return intensity

    def _window(self, window: Any) -> Window:
        area = metric_window(window)
        if area.dim != self.dim:
            raise InputError(f"`window` has {area.dim} dimensions, and the model has {self.dim}.")
        return area

    def _crossing(self, window: Any, axis: int) -> Link:
        window = self._window(window)
        source, target = self._faces(window, axis)
        if not (projection := projection_of(window)).is_identity:
            source, target = (Place.of("window", face.geometry, 2, projection) for face in (source, target))
        return Link(self._law, source, target, window)

    def _faces(self, window: Window, axis: int) -> tuple[Place, Place]:
        """Two sides of a box, in the user's coordinates."""
        return Place.of("window", as_given(window), self.dim).faces(axis)

    def _proposal(self, proposal: Any) -> Law | None:
        if isinstance(proposal, GermGrainModel):
            ours = self._law.sizes
            theirs = proposal._law.sizes
            same = np.array_equal([ours.high, ours.chance], [theirs.high, theirs.chance])
            return replace(proposal._law, sizes=self._law.sizes) if same else proposal._law
        if proposal is None:
            return None
        if not isinstance(proposal, Real) or self._law.intensity is None:
            raise InputError("`proposal` must be a model; or an intensity, if the germs are homogeneous Poisson.")
        return replace(self._law, germs=PoissonProcess(check_number("proposal", float(proposal))))

    def _parameters(self, simulation: str, window: Window) -> dict[str, Any]:
        law = self._law
        grains = law.shape, law.sizes.high, law.sizes.chance, law.rotate, law.outside
        crs = getattr(projection_of(window).crs, "srs", None)
        return {"simulation": simulation, "germs": law.germs, "grains": grains, "window": as_given(window), "crs": crs}

    def _estimate(
        self,
        event: whole_window.SampleEvent,
        window: Window,
        method: str | None = None,
        proposal: Any = None,
        given: tuple[Place, ...] | None = None,
        **running: Any,
    ) -> Estimate:
        """``given`` are a link's ends in the user's coordinates."""
        law = self._law
        other = self._proposal(proposal)
        if method is not None:
            check_choice("method", method, METHODS)
        if other is not None and method in ("crude", "splitting"):
            raise InputError(f"The `method` {method!r} takes no `proposal`.")
        link = event if isinstance(event, Link) else None
        changed = other is not None and not (other.intensity and other.same_grains(law) and other.sizes is law.sizes)
        lazy = link is not None and law.boolean and not changed
        if not lazy and method in METHODS[2:]:
            raise InputError(
                f"The `method` {method!r} is for the built-in events of balls around homogeneous Poisson germs, with "
                "an intensity as the `proposal`. Use 'window'."
            )
        chosen: dict[str, Any] = {"event": (given or link.ends) if link else event, "method": method}
        chosen["proposal"] = other and (other.germs, other.sizes.high)
        chosen["ends in metres"] = link and link.ends
        job = probability_job(self._parameters("grains", window) | chosen, **running)
        moved = link and given and any((a.low != b.low).any() for a, b in zip(given, link.ends, strict=True))
        refuse_format_1(job, IN_METRES if moved or not projection_of(window).is_identity else None)
        if link is not None and link.impossible:
            return exact(-math.inf, job, method)
        if link is not None and lazy:
            choose = partial(connection_methods.choose, link, method, other.intensity if other else None, job)
        else:
            other = other and other.in_window(window)
            choose = partial(whole_window.choose, law.in_window(window), window, event, method, other, job)
        return estimate(choose, job, method=method, bound=one_grain_bound(link) if link else None)


class BooleanModel(GermGrainModel):
    """Balls around the points of a homogeneous Poisson process.

    Parameters
    ----------
    intensity
        The mean number of germs in a unit of area or volume.
    radius
        A number or a SciPy distribution.
    dim
        From 2 to 8.
    outside
        Include the balls that reach into a window from germs outside it.

    Examples
    --------
    >>> discs = BooleanModel(intensity=0.3, radius=1.0)
    >>> round(discs.covered_fraction, 3)
    0.61
    >>> round(discs.escape_probability(half_width=4, rel_error=0.003, rng=1).value, 2)
    0.53
    """

    def __init__(self, intensity: float, radius: Any = 1.0, dim: int = 2, *, outside: bool = True) -> None:
        germs = PoissonProcess(check_number("intensity", intensity, zero=True))
        if check_count("dim", dim, least=2) > MOST_DIMENSIONS:
            raise InputError(f"`dim` is limited to {MOST_DIMENSIONS}.")
        self._law = Law(germs, None, Sizes.of("radius", radius, int(dim)), True, int(dim), bool(outside))

    @property
    def intensity(self) -> float:
        return self._poisson_intensity()

    @property
    def radius(self) -> Any:
        return self._law.sizes.law

    def crossing_curve(self, window: Any, axis: int = 0, **running: Unpack[Running]) -> CrossingCurve:
        """The probability that a box is crossed, at every intensity; the model's own plays no part.

        By default there are 1,000 runs. A ``rel_error`` is that of the intensity at which half of them cross.
        """
        return self._curves([self._crossing(window, axis)], axis, Thresholds, running)[0]

    def critical_intensity(self, side: float | None = None, **running: Unpack[Running]) -> CriticalIntensity:
        """The intensity above which these balls percolate, from the crossings of a cube of this ``side``.

        By default it is 128 radii in the plane and 64 in space, and ``rel_error`` is 0.0007 and 0.002.
        """
        dim = self.dim
        radius = self._law.sizes.moment(self.dim) ** (1 / self.dim)
        side = radius * {2: 128, 3: 64, 4: 24}.get(dim, 12) if side is None else check_number("side", side)
        if running.get("n") is None and running.get("rel_error") is None:
            running["rel_error"] = {2: 0.0007, 3: 0.002}.get(dim, 0.01)
        cubes = [self._crossing([side * share] * dim, 0) for share in ((1,) if dim == 2 else (1, 0.5))]
        curves = self._curves(cubes, 0, CriticalThresholds, running)
        value, error = critical(np.column_stack([curve.thresholds for curve in curves]))
        return CriticalIntensity(value, error, curves, self._law.mean_volume)

    def __repr__(self) -> str:
        balls = "discs" if self.dim == 2 else f"balls in {self.dim}D"
        density = f"intensity {self.intensity:g}, covering {self.covered_fraction:.1%}"
        return f"<BooleanModel: {balls} of radius {self._law.sizes}, {density}>"

    def _curves(
        self, boxes: list[Link], axis: int, kind: type[Thresholds], running: Running
    ) -> tuple[CrossingCurve, ...]:
        filling = Filling(tuple(boxes), kind)
        if filling.grains() > MOST_GRAINS:
            raise InputError(
                f"This box takes about {filling.grains():.3g} grains to cross, and the limit is {MOST_GRAINS:,}."
            )
        if running.get("n") is None and running.get("rel_error") is None:
            running["n"] = 1000
        window = boxes[0].window
        sides = {"axis": self._faces(window, axis), "germs": None}
        job = Job(self._parameters(kind.__name__, window) | sides, **running)
        correction = None if projection_of(window).is_identity else IN_METRES
        job.refuse_format_1(
            correction, kind, lambda tally: f"a median threshold of {np.median(tally.values[:, 0]):.4g}"
        )
        size = math.ceil(3 * connection_methods.BATCH_GRAINS / (filling.grains() + 20))
        done = job.run(filling, kind, size, least=2 * RELIABLE_RUNS)
        if done.n < RELIABLE_RUNS:
            warn(f"{done.n} runs are too few for a reliable curve. Raise `n`.")
        label = f"Intensity (germs in a unit of {'area' if self.dim == 2 else 'volume'})"
        return tuple(
            CrossingCurve(column, done.partial, partial(filling.reopen, k, done.seed), label)
            for k, column in enumerate(done.tally.values.T)
        )
