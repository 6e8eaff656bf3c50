"""`LineOfSightModel`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.limits import FileName, check_choice, check_number
from spatialnet.montecarlo.estimate import Estimate
from spatialnet.montecarlo.executors import Workers
from spatialnet.montecarlo.runner import Progress, Running, running_arguments, seed_from
from spatialnet.montecarlo.sampling import estimate, probability_job
from spatialnet.network.network import Network, roads_of
from spatialnet.network.roads import Roads
from spatialnet.network.window import MappedWindow, as_given, metric_window, projection_of
from spatialnet.percolation.critical import CriticalThresholds, CriticalValue, began_in_one_box, critical, warn_of_a_box
from spatialnet.percolation.crossing_curve import CrossingCurve, Thresholds
from spatialnet.percolation.running import curve_job, run_curves, run_sizes
from spatialnet.percolation.street_runs import LargestClusters, StreetCrossings, StreetModel, box_of
from spatialnet.percolation.street_sample import LineOfSightSample
from spatialnet.percolation.street_scaling import BlockShape, StreetBoxes, is_enclosed_by_gaps
from spatialnet.serving.zone_polygons import boundary_area
from spatialnet.shared_docs import with_shared_docs
from tessellations import Box, Tessellation, TessellationModel
from tessellations.geometry.windows import PolygonWindow, polygon_of
from tessellations.support.arrays import Seed

__all__ = ["LineOfSightModel"]

Parameter = Literal["users", "relays", "connection_range"]

AXIS_LABELS = {
    "users": "Users on a unit of street",
    "relays": "Share of the junctions with a relay",
    "connection_range": "Connection range",
}
# By default the largest box has so many blocks, and the errors are these. It grows for smaller ones, up to a limit.
CRITICAL_BLOCKS = 5000
CRITICAL_ERRORS = {"users": 0.003, "relays": 0.0007, "connection_range": 0.0015}
MOST_GROWTH = 16
MOST_CRITICAL_RUNS = 20_000
# A value that is known to be infinite needs only the runs for its plot.
RUNS_TO_SHOW = 100
SHARE_ERROR = 0.01
# The middle of given streets is found from so many of their points.
PROBES = 1001


@with_shared_docs
@dataclass(frozen=True)
class LineOfSightModel:
    """Devices that reach each other only along a street, since houses block the way round a corner.

    Users are Poisson points on the streets, and some junctions have a relay. Two of these devices are linked if they
    lie on one street segment, from junction to junction, and the way along it is at most the range. So a signal passes
    a junction only through its relay.

    Parameters
    ----------
    streets : tessellations.TessellationModel, tessellations.Tessellation or Network
        A model, of which each run has a new sample; or given streets, on which lengths are metres.
    users : float
        The mean number of users on a unit of street.
    relays : float
        The chance that a junction has a relay.
    connection_range : float
        The longest link. By default it is unlimited.

    Raises
    ------
    InputError
        If a number is out of range.

    References
    ----------
    Le Gall, Błaszczyszyn, Cali and En-Najjary, "The influence of canyon shadowing on device-to-device connectivity in
    urban scenario".

    Examples
    --------
    >>> import spatialnet as sn
    >>> import tessellations as ts
    >>> radio = sn.LineOfSightModel(ts.PoissonVoronoi(1), users=2.0, relays=0.5, connection_range=1)
    >>> radio.largest_cluster_share([30, 30], n=100, rng=1).value < 0.1
    True
    """

    streets: TessellationModel | Tessellation | Network
    users: float = 0.0
    relays: float = 1.0
    connection_range: float = math.inf

    def __post_init__(self) -> None:
        if not isinstance(self.streets, TessellationModel | Tessellation | Network):
            raise InputError(
                f"`streets` must be a Network, or a model such as tessellations.STIT(1.0), not {self.streets!r:.60}."
            )
        check_number("users", self.users, zero=True)
        check_number("relays", self.relays, zero=True, most=1)
        if self.connection_range != math.inf:
            check_number("connection_range", self.connection_range)

    def sample(self, window: Any = None, rng: Seed = None) -> LineOfSightSample:
        """Draw the devices, and random streets if they are not given.

        Parameters
        ----------
        %(window_of_streets)s
        %(rng)s

        Returns
        -------
        LineOfSightSample
            The streets, the devices and their links.

        Raises
        ------
        InputError
            If the window is not valid, or the sample would not fit in memory.
        """
        drawn = self._scene(window).draw(np.random.default_rng(seed_from(rng)))
        if drawn is None:
            raise InputError("No street meets the `window`. Take a larger one.")
        return LineOfSightSample(*drawn)

    def largest_cluster_share(
        self,
        window: Any = None,
        *,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> Estimate:
        """Estimate the mean share of the users that are in the cluster with the most users.

        Runs without any user are left out.

        Parameters
        ----------
        %(window_of_streets)s
        %(n)s
        rel_error : float, optional
            Stop when the standard error is this share of the value. With neither this nor ``n``, it is 0.01.
        %(running)s

        Returns
        -------
        Estimate
            The share, with its error and its runs.

        Raises
        ------
        InputError
            If there are no users.
        """
        if n is None and rel_error is None:
            rel_error = SHARE_ERROR
        running = running_arguments(locals())
        scene = self._scene(window)
        sampler = LargestClusters(scene)
        job = probability_job(_parameters("largest cluster on streets", scene), running)
        return estimate(lambda: (sampler, "crude"), job)

    def crossing_curve(
        self,
        parameter: Parameter,
        window: Any = None,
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
        """Estimate the probability that a chain of links crosses a box, at every value of one parameter.

        The chain starts and ends with a device that is within range of the box's side, along its street.

        Parameters
        ----------
        %(rising_parameter)s
        window : Box, list, Polygon or GeoSeries, optional
            The box that is crossed, or its sides. For random streets the default is a square of 5,000 blocks. For given
            streets it is the square around their middle that holds half of their length.
        axis : int
            The axis along which the box is crossed. 0 is from left to right.
        %(n_of_curve)s
        rel_error : float, optional
            Stop at this relative standard error of the value at which half of the runs cross.
        %(running)s

        Returns
        -------
        CrossingCurve
            The probability as a function of the parameter.

        Raises
        ------
        InputError
            If the window is no box.

        Warns
        -----
        SpatialnetWarning
            If there are fewer than 100 runs.
        """
        check_choice("parameter", parameter, tuple(AXIS_LABELS))
        return self._curve(parameter, window, axis, Thresholds, running_arguments(locals()))

    def critical(
        self,
        parameter: Parameter,
        window: Any = None,
        *,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> CriticalValue:
        """Estimate the value of one parameter above which the devices percolate.

        For random streets it is that of the whole plane, extrapolated from three boxes that have the shape of the
        blocks. In a given ``window``, and on given streets, it is the value at which that box is crossed from left to
        right half of the time.

        Parameters
        ----------
        %(rising_parameter)s
        window : Box, list, Polygon or GeoSeries, optional
            One box that is crossed, or its sides. For given streets the default is the square around their middle that
            holds half of their length.
        n : int, optional
            The number of runs; with ``rel_error``, the most, which is 20,000 by default.
        rel_error : float, optional
            Stop at this relative standard error. With neither this nor ``n``, it is 0.003 for users, 0.0007 for relays
            and 0.0015 for the range.
        %(running)s

        Returns
        -------
        CriticalValue
            The value, with its error.

        Raises
        ------
        InputError
            If the window is no box.

        Warns
        -----
        SpatialnetWarning
            If the value is infinite or not reliable, with the reason.
        """
        check_choice("parameter", parameter, tuple(AXIS_LABELS))
        if n is None and rel_error is None:
            rel_error = CRITICAL_ERRORS[parameter]
        elif rel_error is not None:
            check_number("rel_error", rel_error, most=1)
        n = MOST_CRITICAL_RUNS if n is None else n
        running = running_arguments(locals())
        if isinstance(self.streets, TessellationModel) and window is None and not began_in_one_box(checkpoint):
            found = self._critical_in_the_plane(self.streets, parameter, running)
        else:
            found = self._critical_in_a_box(parameter, window, running)
        if math.isinf(found.value):
            warn(f"No value of `{parameter}` makes the devices percolate, so the critical one is infinite.")
        return found

    def _critical_in_the_plane(self, streets: TessellationModel, parameter: str, running: Running) -> CriticalValue:
        scene = StreetModel(streets, None, float(self.users), float(self.relays), float(self.connection_range))
        # Without users no range is enough, and relays do not help across a gap.
        never_percolates = {
            "users": False,
            "relays": is_enclosed_by_gaps(scene),
            "connection_range": not self.users and is_enclosed_by_gaps(replace(scene, connection_range=1.0)),
        }[parameter]
        usual_error = CRITICAL_ERRORS[parameter]
        growth = np.clip(usual_error / (running["rel_error"] or usual_error), 1, MOST_GROWTH)
        if never_percolates:
            running = running | {"n": min(running["n"] or RUNS_TO_SHOW, RUNS_TO_SHOW), "rel_error": None}

        boxes = StreetBoxes(scene.with_value(parameter, 0.0), parameter, growth * CRITICAL_BLOCKS)
        job = curve_job(_parameters(f"critical {parameter} in the plane", boxes.scene), running)
        limit = run_sizes(boxes, job, parameter.replace("_", " "), AXIS_LABELS[parameter])
        if never_percolates:
            return CriticalValue(math.inf, 0.0, limit.curves, _limit=limit)
        doubt = None
        value = limit.extrapolation.value
        if math.isfinite(value) and is_enclosed_by_gaps(scene.with_value(parameter, value)):
            doubt = "the true value is higher, because rare wide gaps between streets enclose every place at this one."
        return CriticalValue(**limit.fields(doubt))

    def _critical_in_a_box(self, parameter: str, window: Any, running: Running) -> CriticalValue:
        curve = self._curve(parameter, window, 0, CriticalThresholds, running)
        if isinstance(self.streets, TessellationModel):
            warn_of_a_box(
                is_given=window is not None, has_direction=not math.isclose(BlockShape.of(self.streets).aspect, 1)
            )
        return CriticalValue(*critical(curve.thresholds[:, None]), (curve,))

    def _curve(self, parameter: str, window: Any, axis: int, kind: type[Thresholds], running: Running) -> CrossingCurve:
        if axis not in (0, 1):
            raise InputError(f"`axis` must be 0 or 1, not {axis!r}.")
        scene, box = self._scene_in_box(window)
        scene = scene.with_value(parameter, 0.0)
        job = curve_job(_parameters(f"{kind.__name__} of {parameter}", scene) | {"box": box, "axis": axis}, running)
        crossings = StreetCrossings(scene, box, (int(axis),), parameter, kind)
        return run_curves(crossings, job, parameter.replace("_", " "), AXIS_LABELS[parameter])[0]

    def _scene(self, window: Any) -> StreetModel:
        numbers = float(self.users), float(self.relays), float(self.connection_range)
        if isinstance(self.streets, TessellationModel):
            if window is None:
                raise InputError("Random streets fill the whole plane, so give a `window`.")
            if (area := metric_window(window)).dim != 2:
                raise InputError(f"`window` has {area.dim} dimensions, and streets have 2.")
            return StreetModel(self.streets, area, *numbers)
        if window is not None:
            raise InputError("Given streets take no `window` here: the devices are on all of them.")
        given = self.streets
        return StreetModel(
            Roads.of_tessellation(given) if isinstance(given, Tessellation) else roads_of(given), None, *numbers
        )

    def _scene_in_box(self, window: Any) -> tuple[StreetModel, Box]:
        if isinstance(self.streets, TessellationModel):
            side = (CRITICAL_BLOCKS / self.streets.characteristics.cell_intensity) ** 0.5
            scene = self._scene([side, side] if window is None else window)
            assert scene.window is not None
            box = box_of(scene.window)
            return replace(scene, window=_filled(scene.window, box)), box
        scene = self._scene(None)
        roads = scene.streets
        assert isinstance(roads, Roads)
        if window is None:
            box = _middle_square(roads)
        else:
            shapes = window if hasattr(window, "crs") and window.crs else polygon_of(metric_window(window))
            box = box_of(PolygonWindow(boundary_area(shapes, roads.graph, roads.projection, "window")))
        return scene.within(box), box


def _filled(window: Any, box: Box) -> Any:
    """The box in the place of a window, with the window's CRS if it has one."""
    return replace(window, polygon=polygon_of(box)) if isinstance(window, MappedWindow) else box


def _middle_square(roads: Roads) -> Box:
    """The square around the middle of the roads that holds half of their length."""
    graph = roads.graph
    xy = graph.points(*graph.places_along((np.arange(PROBES) + 0.5) * roads.length / PROBES))
    centre = np.median(xy, axis=0)
    half_side = np.median(np.abs(xy - centre).max(axis=1))
    return Box(centre - half_side, centre + half_side)


def _parameters(simulation: str, scene: StreetModel) -> dict[str, Any]:
    """All that a result depends on."""
    streets = scene.streets
    return {
        "simulation": simulation,
        "streets": (streets.graph.xy, streets.graph.nodes) if isinstance(streets, Roads) else streets,
        "window": scene.window and (as_given(scene.window), getattr(projection_of(scene.window).crs, "srs", None)),
        "users": scene.users,
        "relays": scene.relays,
        "connection_range": scene.connection_range,
    }
