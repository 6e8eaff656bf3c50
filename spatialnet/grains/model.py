"""`GermGrainModel`, and `BooleanModel` for balls around Poisson germs."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.grains import connection_methods, whole_window
from spatialnet.grains.connection import Link
from spatialnet.grains.filling import Filling
from spatialnet.grains.law import SHAPES, Law, shape_of
from spatialnet.grains.lazy_grains import MOST_GRAINS
from spatialnet.grains.likelihood import RATES
from spatialnet.grains.places import BORDER, Place
from spatialnet.grains.sample import GrainSample
from spatialnet.grains.shape_filling import ShapeFilling
from spatialnet.grains.sizes import Sizes
from spatialnet.grains.tori import Tori
from spatialnet.limits import FileName, check_choice, check_count, check_number
from spatialnet.montecarlo.checkpoint import began_in_format_1_or_2
from spatialnet.montecarlo.estimate import Estimate
from spatialnet.montecarlo.executors import Workers
from spatialnet.montecarlo.fingerprint import Derived
from spatialnet.montecarlo.runner import Progress, Running, running_arguments, seed_from, stopping_by_default
from spatialnet.montecarlo.sampling import estimate, exact, probability_job, refuse_format_1
from spatialnet.network.window import as_given, metric_window, projection_of
from spatialnet.percolation.critical import CriticalIntensity, CriticalThresholds, critical, warn_of_a_box
from spatialnet.percolation.crossing_curve import CrossingCurve, Thresholds
from spatialnet.percolation.running import curve_job, run_curves, run_sizes
from tessellations import BinomialProcess, Box, PoissonProcess
from tessellations.geometry.windows import Window
from tessellations.support.arrays import Seed

__all__ = ["BooleanModel", "GermGrainModel"]

METHODS = ("crude", "window", "boxes", "explored", "splitting")
MOST_DIMENSIONS = 8
# The usual relative error of a critical intensity, by dimension.
CRITICAL_ERRORS = {2: 0.0007, 3: 0.002}
HIGHER_CRITICAL_ERROR = 0.01
# The side in radii that checkpoints of formats 1 and 2 took by default, by dimension.
CRITICAL_CUBES = {2: 128, 3: 64, 4: 24}
HIGHER_CRITICAL_CUBE = 12
# That side and the usual error, for shapes in one square.
CRITICAL_SQUARE_OF_SHAPES = 64, 0.0015
IN_METRES = "all geometry with a CRS is now converted to metres"


class GermGrainModel:
    """A grain at each point of a point process in the plane.

    Parameters
    ----------
    germs : point process
        A process of `tessellations`, such as ``PoissonProcess(2.0)``.
    grain : {"disc", "segment"} or Shapely geometry
        The shape. A line or a polygon is put with its centroid on the germ.
    size : float or SciPy distribution
        The radius of a disc, the length of a segment, or the scale of a shape. In a window with a CRS, lengths are
        metres.
    rotate : bool
        Turn each grain by a uniform angle.
    outside : bool
        Include the grains that reach into a window from germs outside it.

    Raises
    ------
    InputError
        If the shape is not valid, or the sizes are so large that the grains cover everything.

    Examples
    --------
    >>> import spatialnet as sn
    >>> import tessellations as ts
    >>> sn.GermGrainModel(ts.PoissonProcess(2.0), "segment", size=1.5).boundary_length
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
        """The point process."""
        return self._law.germs

    @property
    def dim(self) -> int:
        """The number of dimensions."""
        return self._law.dim

    @property
    def covered_fraction(self) -> float:
        """The share of space that the grains cover: 1 − exp(−λ × a grain's mean volume), for Poisson germs."""
        return -math.expm1(-self._poisson_intensity() * self._law.mean_volume)

    @property
    def boundary_length(self) -> float:
        """The length of the union's border in a unit of area, or its surface in a unit of volume, for Poisson germs.

        It is λ × a grain's mean boundary × the share that is not covered.
        """
        intensity = self._poisson_intensity()
        return intensity * self._law.mean_boundary * math.exp(-intensity * self._law.mean_volume)

    def sample(self, window: Any, rng: Seed = None) -> GrainSample:
        """Draw the grains that meet a window.

        Parameters
        ----------
        window : Polygon, GeoSeries, Box or list
            The window, or the sides of a box. If it has a CRS, intensities and sizes are in metres.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.

        Returns
        -------
        GrainSample
            The grains, in the window's CRS.

        Raises
        ------
        InputError
            If the window is not valid, or the grains would not fit in memory.
        """
        window = self._window(window)
        law = self._law.in_window(window)
        return law.draw(window, law.frame(window, law), np.random.default_rng(seed_from(rng))).sample

    def probability(
        self,
        event: whole_window.SampleEvent,
        window: Any,
        *,
        method: str | None = None,
        proposal: float | GermGrainModel | None = None,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> Estimate:
        """Estimate the probability of an event of your own.

        Parameters
        ----------
        event : callable
            A function from a `GrainSample` to True or False.
        window : Polygon, GeoSeries, Box or list
            The window, or the sides of a box. If it has a CRS, intensities and sizes are in metres.
        method : {"crude", "window"}, optional
            Count the hits, or draw from a proposal and weight the whole window. By default a pilot run chooses.
        proposal : float or GermGrainModel, optional
            What importance sampling draws from: an intensity, or a model with other germs or sizes. By default a pilot
            run sets the intensity.
        n : int, optional
            The number of runs; with ``rel_error``, the most.
        rel_error : float, optional
            Stop when the standard error is this share of the value. With neither this nor ``n``, it is 0.05.
        time_limit : float, optional
            Stop after so many seconds, and give the result so far, marked as ``partial``. Ctrl-C does the same.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.
        workers : int, concurrent.futures.Executor or distributed.Client, optional
            Where the runs are made, which does not change the result. The default is one thread for each core.
        progress : callable, optional
            It is called now and then with the runs done and the runs expected, or None if that is not known.
        checkpoint : str or Path, optional
            A file in which the runs are saved, and from which the same call goes on after a stop.

        Returns
        -------
        Estimate
            The probability, with its error and its runs.

        Raises
        ------
        InputError
            If the method or the proposal does not apply to this model.

        Warns
        -----
        SpatialnetWarning
            If the estimate is not reliable, with the reason.
        """
        if not callable(event):
            raise InputError(f"`event` must be a function of the sample, not {event!r:.60}.")
        return self._estimate(event, self._window(window), method, proposal, running_arguments(locals()))

    def escape_probability(
        self,
        half_width: float,
        *,
        method: str | None = None,
        proposal: float | GermGrainModel | None = None,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> Estimate:
        """Estimate the probability that a chain of grains leads from the origin to the border of a box around it.

        Parameters
        ----------
        half_width : float
            Half the side of the box.
        method : str, optional
            By default a pilot run chooses. ``"crude"`` counts hits, and ``"window"`` draws from a proposal and weights
            the whole window. For Poisson, Matérn and Thomas germs, ``"splitting"`` reaches the far tails, and
            ``"explored"`` weights less of the window. So does ``"boxes"``, for homogeneous Poisson germs.
        proposal : float or GermGrainModel, optional
            What importance sampling draws from: an intensity, or a model with other germs or sizes. By default a pilot
            run sets the intensity.
        n : int, optional
            The number of runs; with ``rel_error``, the most.
        rel_error : float, optional
            Stop when the standard error is this share of the value. With neither this nor ``n``, it is 0.05.
        time_limit : float, optional
            Stop after so many seconds, and give the result so far, marked as ``partial``. Ctrl-C does the same.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.
        workers : int, concurrent.futures.Executor or distributed.Client, optional
            Where the runs are made, which does not change the result. The default is one thread for each core.
        progress : callable, optional
            It is called now and then with the runs done and the runs expected, or None if that is not known.
        checkpoint : str or Path, optional
            A file in which the runs are saved, and from which the same call goes on after a stop.

        Returns
        -------
        Estimate
            The probability, with its error and its runs.

        Raises
        ------
        InputError
            If the method or the proposal does not apply to this model.

        Warns
        -----
        SpatialnetWarning
            If the estimate is not reliable, with the reason.
        """
        corner = np.full(self.dim, check_number("half_width", half_width))
        origin = Place.of("origin", 0 * corner, self.dim)
        window = Box(-corner, corner)
        link = Link(self._law, origin, Place(BORDER, -corner, corner), window)
        return self._estimate(link, window, method, proposal, running_arguments(locals()))

    def connection_probability(
        self,
        source: Any,
        target: Any,
        window: Any,
        *,
        method: str | None = None,
        proposal: float | GermGrainModel | None = None,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> Estimate:
        """Estimate the probability that a chain of a window's grains joins two places.

        Parameters
        ----------
        source : Shapely geometry, GeoSeries, Box or array_like
            Where the chain starts. It is in the window's CRS, unless it has its own. An array is the coordinates of a
            point.
        target : Shapely geometry, GeoSeries, Box or array_like
            Where it ends.
        window : Polygon, GeoSeries, Box or list
            The window, or the sides of a box. If it has a CRS, intensities and sizes are in metres.
        method : str, optional
            By default a pilot run chooses. ``"crude"`` counts hits, and ``"window"`` draws from a proposal and weights
            the whole window. For Poisson, Matérn and Thomas germs, ``"splitting"`` reaches the far tails, and
            ``"explored"`` weights less of the window. So does ``"boxes"``, for homogeneous Poisson germs.
        proposal : float or GermGrainModel, optional
            What importance sampling draws from: an intensity, or a model with other germs or sizes. By default a pilot
            run sets the intensity.
        n : int, optional
            The number of runs; with ``rel_error``, the most.
        rel_error : float, optional
            Stop when the standard error is this share of the value. With neither this nor ``n``, it is 0.05.
        time_limit : float, optional
            Stop after so many seconds, and give the result so far, marked as ``partial``. Ctrl-C does the same.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.
        workers : int, concurrent.futures.Executor or distributed.Client, optional
            Where the runs are made, which does not change the result. The default is one thread for each core.
        progress : callable, optional
            It is called now and then with the runs done and the runs expected, or None if that is not known.
        checkpoint : str or Path, optional
            A file in which the runs are saved, and from which the same call goes on after a stop.

        Returns
        -------
        Estimate
            The probability, with its error and its runs.

        Raises
        ------
        InputError
            If the method or the proposal does not apply to this model.

        Warns
        -----
        SpatialnetWarning
            If the estimate is not reliable, with the reason.
        """
        window = self._window(window)
        named = {"source": source, "target": target}
        source, target = (Place.of(name, end, self.dim, projection_of(window)) for name, end in named.items())
        link = Link(self._law, source, target, window)
        for name in link.ends_away:
            warn(f"The `{name}` lies far from the window. If it is in another CRS, give it as a GeoSeries with that.")
        given = tuple(Place.of(name, end, self.dim) for name, end in named.items())
        systems = tuple(getattr(getattr(end, "crs", None), "srs", None) for end in named.values())
        return self._estimate(link, window, method, proposal, running_arguments(locals()), given, systems)

    def crossing_probability(
        self,
        window: Any,
        axis: int = 0,
        *,
        method: str | None = None,
        proposal: float | GermGrainModel | None = None,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> Estimate:
        """Estimate the probability that a chain of grains joins opposite faces of a box.

        Parameters
        ----------
        window : Box, list, Polygon or GeoSeries
            A box, or its sides. If it has a CRS, intensities and sizes are in metres.
        axis : int
            The axis along which it is crossed. 0 is from left to right.
        method : str, optional
            By default a pilot run chooses. ``"crude"`` counts hits, and ``"window"`` draws from a proposal and weights
            the whole window. For Poisson, Matérn and Thomas germs, ``"splitting"`` reaches the far tails, and
            ``"explored"`` weights less of the window. So does ``"boxes"``, for homogeneous Poisson germs.
        proposal : float or GermGrainModel, optional
            What importance sampling draws from: an intensity, or a model with other germs or sizes. By default a pilot
            run sets the intensity.
        n : int, optional
            The number of runs; with ``rel_error``, the most.
        rel_error : float, optional
            Stop when the standard error is this share of the value. With neither this nor ``n``, it is 0.05.
        time_limit : float, optional
            Stop after so many seconds, and give the result so far, marked as ``partial``. Ctrl-C does the same.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.
        workers : int, concurrent.futures.Executor or distributed.Client, optional
            Where the runs are made, which does not change the result. The default is one thread for each core.
        progress : callable, optional
            It is called now and then with the runs done and the runs expected, or None if that is not known.
        checkpoint : str or Path, optional
            A file in which the runs are saved, and from which the same call goes on after a stop.

        Returns
        -------
        Estimate
            The probability, with its error and its runs.

        Raises
        ------
        InputError
            If the method or the proposal does not apply to this model.

        Warns
        -----
        SpatialnetWarning
            If the estimate is not reliable, with the reason.
        """
        link = self._crossing(window, axis)
        faces = self._faces(link.window, axis)
        return self._estimate(link, link.window, method, proposal, running_arguments(locals()), faces)

    def crossing_curve(
        self,
        window: Any,
        axis: int = 0,
        *,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> CrossingCurve:
        """Estimate the probability that a box is crossed, at every intensity. The model's own plays no part.

        Parameters
        ----------
        window : Box, list, Polygon or GeoSeries
            A box, or its sides. If it has a CRS, intensities and sizes are in metres.
        axis : int
            The axis along which it is crossed. 0 is from left to right.
        n : int, optional
            The number of runs; with ``rel_error``, the most. With neither, it is 1,000.
        rel_error : float, optional
            Stop at this relative standard error of the intensity at which half of the runs cross.
        time_limit : float, optional
            Stop after so many seconds, and give the result so far, marked as ``partial``. Ctrl-C does the same.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.
        workers : int, concurrent.futures.Executor or distributed.Client, optional
            Where the runs are made, which does not change the result. The default is one thread for each core.
        progress : callable, optional
            It is called now and then with the runs done and the runs expected, or None if that is not known.
        checkpoint : str or Path, optional
            A file in which the runs are saved, and from which the same call goes on after a stop.

        Returns
        -------
        CrossingCurve
            The probability as a function of the intensity.

        Raises
        ------
        InputError
            If the germs are not homogeneous Poisson, or the box takes more than 5 million grains to cross.

        Warns
        -----
        SpatialnetWarning
            If there are fewer than 100 runs.

        References
        ----------
        Newman and Ziff, "Efficient Monte Carlo algorithm and high-precision results for percolation".
        """
        return self._curves([self._crossing(window, axis)], axis, Thresholds, running_arguments(locals()))[0]

    def critical_intensity(
        self,
        side: float | None = None,
        *,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> CriticalIntensity:
        """Estimate the intensity above which these grains percolate.

        Parameters
        ----------
        side : float, optional
            By default the value is that of the infinite system, extrapolated from the wrapping of three tori. With a
            side, it is the intensity at which that square is crossed half of the time; or beyond the plane, at which
            the cubes of that side and of half of it are crossed equally often.
        n : int, optional
            The number of runs; with ``rel_error``, the most.
        rel_error : float, optional
            Stop at this relative standard error. With neither this nor ``n``, it is 0.0007 in the plane, 0.002 in
            space and 0.01 beyond. For other shapes than discs in a square of a given ``side``, it is 0.0015.
        time_limit : float, optional
            Stop after so many seconds, and give the result so far, marked as ``partial``. Ctrl-C does the same.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.
        workers : int, concurrent.futures.Executor or distributed.Client, optional
            Where the runs are made, which does not change the result. The default is one thread for each core.
        progress : callable, optional
            It is called now and then with the runs done and the runs expected, or None if that is not known.
        checkpoint : str or Path, optional
            A file in which the runs are saved, and from which the same call goes on after a stop.

        Returns
        -------
        CriticalIntensity
            The intensity, with its error.

        Raises
        ------
        InputError
            If the germs are not homogeneous Poisson, or the box takes more than 5 million grains to cross.

        Warns
        -----
        SpatialnetWarning
            If the value is not reliable, with the reason.

        References
        ----------
        Mertens and Moore, "Continuum percolation thresholds in two dimensions".
        """
        self._check_every_intensity()
        if side is None and not began_in_format_1_or_2(checkpoint):
            return self._critical_on_tori(running_arguments(locals()))
        return self._critical_in_a_cube(side, running_arguments(locals()))

    def __repr__(self) -> str:
        law = self._law
        named = {shape: f"{name}s" for name, shape in SHAPES.items()}
        grains = named.get(law.shape) or f"{law.shape.geom_type} grains"
        return f"<GermGrainModel: {grains} of size {law.sizes} at {law.germs!r}>"

    def _critical_on_tori(self, running: Running) -> CriticalIntensity:
        law = self._law
        parameters = {"simulation": "critical intensity on tori", "grains": self._grains_parameter(), "dim": self.dim}
        job = curve_job(parameters, stopping_by_default(running, {"rel_error": self._usual_critical_error}))
        tori = Tori(law, job.rel_error or self._usual_critical_error)
        limit = run_sizes(tori, job, "intensity", self._intensity_label)
        return CriticalIntensity(**limit.fields(tori.doubt), _grain_volume=law.mean_volume)

    def _critical_in_a_cube(self, side: float | None, running: Running) -> CriticalIntensity:
        law = self._law
        radii = CRITICAL_CUBES.get(law.dim, HIGHER_CRITICAL_CUBE)
        usual_error = self._usual_critical_error
        if law.shape is not None:
            radii, usual_error = CRITICAL_SQUARE_OF_SHAPES
        radius = law.reach * law.sizes.moment(law.dim) ** (1 / law.dim)
        length = radius * radii if side is None else check_number("side", side)
        cubes = [self._crossing([length * share] * law.dim, 0) for share in ((1,) if law.dim == 2 else (1, 0.5))]
        curves = self._curves(cubes, 0, CriticalThresholds, stopping_by_default(running, {"rel_error": usual_error}))
        warn_of_a_box(is_given=side is not None, has_direction=law.has_direction)
        value, error = critical(np.column_stack([curve.thresholds for curve in curves]))
        return CriticalIntensity(value, error, curves, law.mean_volume)

    @property
    def _usual_critical_error(self) -> float:
        return CRITICAL_ERRORS.get(self.dim, HIGHER_CRITICAL_ERROR)

    def _check_every_intensity(self) -> None:
        if self._law.intensity is None:
            raise InputError(
                "A curve over all intensities needs homogeneous Poisson `germs`. Use crossing_probability."
            )
        if not self._law.contact_volume:
            raise InputError("Parallel segments never meet, so they cross no box. Let them `rotate`.")

    @property
    def _intensity_label(self) -> str:
        return f"Intensity (germs in a unit of {'area' if self.dim == 2 else 'volume'})"

    def _curves(
        self, boxes: list[Link], axis: int, kind: type[Thresholds], running: Running
    ) -> tuple[CrossingCurve, ...]:
        self._check_every_intensity()
        filling: Filling | ShapeFilling = Filling(tuple(boxes), kind)
        if not self._law.boolean and began_in_format_1_or_2(running["checkpoint"]):
            filling = ShapeFilling(boxes[0], kind)
        if filling.grains() > MOST_GRAINS:
            raise InputError(
                f"This box takes about {filling.grains():.3g} grains to cross, and the limit is {MOST_GRAINS:,}."
            )
        window = boxes[0].window
        sides = {"axis": self._faces(window, axis), "germs": None}
        job = curve_job(self._parameters(kind.__name__, window) | sides, running)
        correction = None if projection_of(window).is_identity else IN_METRES
        job.refuse_format_1(
            correction, kind, lambda tally: f"a median threshold of {np.median(tally.values[:, 0]):.4g}"
        )
        return run_curves(filling, job, "intensity", self._intensity_label)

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
            law = proposal._law  # noqa: SLF001
            ours = self._law.sizes
            same = np.array_equal([ours.high, ours.chance], [law.sizes.high, law.sizes.chance])
            return replace(law, sizes=ours) if same else law
        if proposal is None:
            return None
        if not isinstance(proposal, Real) or self._law.intensity is None:
            raise InputError("`proposal` must be a model; or an intensity, if the germs are homogeneous Poisson.")
        return replace(self._law, germs=PoissonProcess(check_number("proposal", float(proposal))))

    def _grains_parameter(self) -> Derived:
        law = self._law
        return Derived(
            (law.shape, law.sizes.law, law.rotate, law.outside),
            (law.shape, law.sizes.high, law.sizes.chance, law.rotate, law.outside),
        )

    def _parameters(self, simulation: str, window: Window) -> dict[str, Any]:
        return {
            "simulation": simulation,
            "germs": self._law.germs,
            "grains": self._grains_parameter(),
            "window": as_given(window),
            "crs": getattr(projection_of(window).crs, "srs", None),
        }

    def _estimate(
        self,
        event: whole_window.SampleEvent,
        window: Window,
        method: str | None,
        proposal: Any,
        running: Running,
        given: tuple[Place, ...] | None = None,
        systems: tuple[str | None, ...] = (None, None),
    ) -> Estimate:
        """``given`` are a link's ends in the user's coordinates, and ``systems`` their own CRSs."""
        law = self._law
        other = self._proposal(proposal)
        link = event if isinstance(event, Link) else None
        changed = other is not None and not (other.intensity and other.same_grains(law) and other.sizes is law.sizes)
        lazy = link is not None and law.can_be_explored and not changed
        _check_method(method, law, has_proposal=other is not None, lazy=lazy)
        chosen: dict[str, Any] = {"event": (given or link.ends) if link else event, "method": method}
        chosen["proposal"] = other and (other.germs, Derived(other.sizes.law, other.sizes.high))
        chosen["ends in metres"] = link and Derived(systems, link.ends)
        job = probability_job(self._parameters("grains", window) | chosen, running)
        moved = link and given and any((a.low != b.low).any() for a, b in zip(given, link.ends, strict=True))
        refuse_format_1(job, IN_METRES if moved or not projection_of(window).is_identity else None)
        if link is not None and link.impossible:
            if link.needs_a_point_on_a_line:
                warn("A line never covers a given point. Use connection_probability with a small area or line instead.")
            return exact(-math.inf, job, method)

        # But for Poisson balls, a proposal weights the whole window; and checkpoints of formats 1 and 2 drew it always.
        draws_all = method == "window" or (method is None and other is not None) or job.resumes_format_1_or_2
        lazy = lazy and (law.boolean or not draws_all)
        law = law.in_window(window, coarse=job.resumes_format_1_or_2)
        link = link and replace(link, law=law)
        if link is not None and lazy:
            choose = partial(connection_methods.choose, link, method, other.intensity if other else None, job)
        else:
            other = other and other.in_window(window, coarse=job.resumes_format_1_or_2)
            choose = partial(whole_window.choose, law, window, event, method, other, job)
        bound = None
        if link is not None:
            bound = partial(connection_methods.lower_bound, link, method, job, is_lazy=lazy and other is None)
        return estimate(choose, job, method=method, bound=bound)


class BooleanModel(GermGrainModel):
    """Balls around the points of a homogeneous Poisson process.

    Parameters
    ----------
    intensity : float
        The mean number of germs in a unit of area or volume.
    radius : float or SciPy distribution
        The radius. In a window with a CRS, it is in metres.
    dim : int
        The number of dimensions, from 2 to 8.
    outside : bool
        Include the grains that reach into a window from germs outside it.

    Raises
    ------
    InputError
        If a parameter is out of range, or the radii are so large that the balls cover everything.

    Examples
    --------
    >>> import spatialnet as sn
    >>> discs = sn.BooleanModel(intensity=0.3, radius=1.0)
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
        """The mean number of germs in a unit of area or volume."""
        return self._poisson_intensity()

    @property
    def radius(self) -> Any:
        """The radius, or its distribution."""
        return self._law.sizes.law

    def __repr__(self) -> str:
        balls = "discs" if self.dim == 2 else f"balls in {self.dim}D"
        density = f"intensity {self.intensity:g}, covering {self.covered_fraction:.1%}"
        return f"<BooleanModel: {balls} of radius {self._law.sizes}, {density}>"


def _check_method(method: str | None, law: Law, *, has_proposal: bool, lazy: bool) -> None:
    """Refuse a method that does not apply. ``lazy`` says that the grains can be drawn only where a cluster goes."""
    if method is None:
        return
    check_choice("method", method, METHODS)
    if has_proposal and method in ("crude", "splitting"):
        raise InputError(f"The `method` {method!r} takes no `proposal`.")
    if not lazy and method not in ("crude", "window"):
        raise InputError(
            f"The `method` {method!r} is for the built-in events, among Poisson, Matérn or Thomas germs, and with no "
            "other `proposal` than an intensity. Use 'window'."
        )
    if method == "boxes" and law.intensity is None:
        raise InputError("The `method` 'boxes' is for homogeneous Poisson `germs`. Use 'explored' or 'splitting'.")
