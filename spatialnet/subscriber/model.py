"""`SubscriberLineModel`."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from spatialnet.errors import InputError, warn
from spatialnet.limits import FileName, check_choice, check_number, refusing
from spatialnet.montecarlo.executors import Workers
from spatialnet.montecarlo.runner import Job, Progress, Run, running_arguments, seed_from
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.zone_rules import ZONE_RULES, ZoneRule
from spatialnet.shared_docs import with_shared_docs
from spatialnet.subscriber.families import GRID, fit_weibull, weibull_cdf
from spatialnet.subscriber.length_sums import SUM, ZONES, LengthSums
from spatialnet.subscriber.length_table import TABLE_RANGE, Approximation, law_of
from spatialnet.subscriber.sample_size import ENOUGH_WINDOWS, ENOUGH_ZONES, zones_for_moment
from spatialnet.subscriber.simulated import SimulatedLengths, View
from spatialnet.subscriber.zone_batches import ZoneBatches
from spatialnet.subscriber.zone_kernel import ZoneParameters
from spatialnet.subscriber.zone_on_plane import PlaneParameters
from spatialnet.text import counted
from tessellations import (
    CoxProcess,
    Irregular,
    PoissonDelaunay,
    PoissonLine,
    PoissonVoronoi,
    TessellationModel,
    ThinnedVertices,
)
from tessellations.models.stationary import has_palm_version
from tessellations.palm.poisson_models import PoissonModel, generator_of
from tessellations.support.arrays import Seed

if TYPE_CHECKING:  # These import GeoPandas, which a plain simulation does without.
    from spatialnet.subscriber.typical_zone import TypicalZone
    from spatialnet.subscriber.window_batches import WindowBatches

__all__ = ["SubscriberLineModel"]

KAPPA_RANGE = (0.001, 100_000)
DEFAULT_N = 10_000
METHODS = ("typical", "window", "customers", "kernel")
MOST_CUSTOMERS_PER_ZONE = 1e6
# A zone costs about as much as its κ plus a fixed part, and a batch has this much of that work.
FIXED_ZONE_WORK = 100
BATCH_WORK = 25_000
PYTHON_BATCH_WORK = 500
# In units of 1/γ and of the root of κ: the mean path, and the radius that settles about three zones in four.
MEAN_PATH = 0.65
FIRST_RADIUS = 2.3
# Silverman's factor for a flat kernel, and about the standard deviation of a path over its mean.
SILVERMAN = 1.84
PATH_SPREAD = 0.6
# A window's margin is usually enough at so many roots of κ plus so many street spacings.
MARGIN_ROOTS = 6
MARGIN_SPACINGS = 25
# ξ, the path length over the straight line between far points: scripts/measure_stretch.py measures it.
STRETCH: dict[type, float] = {PoissonLine: 1.0, PoissonVoronoi: 1.130, PoissonDelaunay: 1.040}


@with_shared_docs
@dataclass(frozen=True)
class SubscriberLineModel:
    """Hubs and customers on random roads: the stochastic subscriber line model.

    Parameters
    ----------
    streets : tessellations.TessellationModel
        The roads. Results are in the unit of length of its length intensity γ.
    kappa : float
        The number κ = γ × (length of road for each hub), from 0.001 to 100,000. With γ = 0.015 per metre and a hub
        every 5,000 m, it is 75.
    hubs : {"edges", "vertices"}
        Hubs are Poisson points along the roads, or stand at junctions, each with the same probability.
    %(zones)s
    weights : SciPy distribution, optional
        A bounded law of lengths, for independent weights of the hubs as in `serve`.

    Raises
    ------
    InputError
        If κ is out of range, or needs more hubs than there are junctions.

    References
    ----------
    Voss, Gloaguen, Fleischer and Schmidt, "Density estimation of shortest path lengths in spatial stochastic networks".

    Examples
    --------
    >>> import spatialnet as sn
    >>> import tessellations as ts
    >>> model = sn.SubscriberLineModel(ts.PoissonVoronoi(length_intensity=1.0), kappa=20)
    >>> round(model.path_lengths(n=1000, rng=1).mean()), round(model.approximate().mean(), 1)
    (3, 2.9)
    """

    streets: TessellationModel
    kappa: float
    hubs: Literal["edges", "vertices"] = "edges"
    _: KW_ONLY
    zones: ZoneRule = "euclidean"
    weights: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.streets, TessellationModel):
            raise InputError(
                f"`streets` must be a model such as tessellations.PoissonVoronoi(1.0), not {self.streets!r}."
            )
        check_choice("hubs", self.hubs, ("edges", "vertices"))
        check_choice("zones", self.zones, ZONE_RULES)
        check_number("kappa", self.kappa, most=KAPPA_RANGE[1])
        if self.hubs == "vertices" and isinstance(self.streets, Irregular):
            raise InputError("On Irregular streets every bend is a vertex, so the `hubs` must be on the edges.")
        if self.hubs == "vertices" and self.kappa < self._least_kappa * (1 - 1e-12):
            raise InputError(
                f"Hubs at vertices cannot reach `kappa` {self.kappa:g}: with a hub at every vertex it is "
                f"{self._least_kappa:.6g} on these roads. Raise it, or put the `hubs` on the edges."
            )
        if self.kappa < KAPPA_RANGE[0]:
            raise InputError(f"`kappa` must be at least {KAPPA_RANGE[0]}. Below that, the law is exponential.")
        if self.weights is not None:
            low, high = self.weights.support() if hasattr(self.weights, "rvs") else (-1, 0)
            if not 0 <= low <= high < math.inf:
                raise InputError("`weights` must be a bounded SciPy distribution of lengths, such as uniform(0, 2).")

    @property
    def zone_road_length(self) -> float:
        """The mean length of road in a zone, κ/γ."""
        return self.kappa / self.streets.length_intensity

    @property
    def density_at_zero(self) -> float:
        """The exact density of the path length at 0: the roads that leave a hub, over κ/γ. It ignores weights."""
        return (2 if self.hubs == "edges" else self.streets.characteristics.mean_degree) / self.zone_road_length

    def typical_zone(self, rng: Seed = None) -> TypicalZone:
        """Draw the zone of a hub picked at random among all.

        Parameters
        ----------
        %(rng)s

        Returns
        -------
        TypicalZone
            The zone and its paths. It is run 0 of `path_lengths` with the same seed and the method ``"typical"``.

        Raises
        ------
        InputError
            For `Irregular` streets, network zones or weights.
        """
        return self._zone_batches().rebuild_run(seed_from(rng), 0, self.streets.length_intensity)

    def path_lengths(
        self,
        n: int | None = None,
        *,
        rel_error: float | None = None,
        method: Literal["typical", "window", "customers", "kernel"] | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
        customers_per_zone: float = 10.0,
        margin: float | None = None,
    ) -> SimulatedLengths:
        """Estimate the distribution of the path length from a typical customer to its hub.

        Parameters
        ----------
        n : int, optional
            The number of zones; with ``rel_error``, the most. With neither, it is 10,000.
        rel_error : float, optional
            Stop when the mean's standard error is this share of it.
        method : {"typical", "window", "customers", "kernel"}, optional
            ``"typical"`` integrates over the roads of independent typical zones. It is the default for the three basic
            road models with Euclidean zones. ``"window"`` takes all zones in independent squares, and serves any roads,
            zone rule and weights. The other two look at random customers only, and are there for comparison.
        %(running)s
        customers_per_zone : float
            The mean number of customers, for the two methods that draw them.
        margin : float, optional
            The width that is simulated around each square. By default a pilot run chooses it.

        Returns
        -------
        SimulatedLengths
            The distribution, with standard errors.

        Raises
        ------
        InputError
            If the method does not apply to this model.

        Warns
        -----
        SpatialnetWarning
            If there are too few zones for the standard error to be trusted.
        """
        chosen = check_choice("method", method or self._quickest_method, METHODS)
        if n is None and rel_error is None:
            n = DEFAULT_N
        settings = {"method": chosen, "customers_per_zone": customers_per_zone, "margin": margin}
        job = Job({"simulation": "path lengths", **vars(self), **settings}, **running_arguments(locals()))
        gamma = self.streets.length_intensity

        batches: ZoneBatches | WindowBatches
        with refusing():
            if chosen == "window":
                batches, runs = job.wait_for(partial(self._window_batches, job.n, margin, job.seed), needed=True)
                size = 1
                enough = ENOUGH_WINDOWS
                per_length = 1 / gamma
            else:
                batches = self._batches_of_method(chosen, customers_per_zone, job.n)
                runs = job.n
                work = BATCH_WORK if isinstance(batches.parameters, ZoneParameters) else PYTHON_BATCH_WORK
                size = math.ceil(work / (FIXED_ZONE_WORK + self.kappa))
                enough = ENOUGH_ZONES
                per_length = batches.per_length
            done = job.run(batches, LengthSums, size, n=runs, least=enough, sound=self._has_enough_zones)

        doubt = self._doubt(done, enough)
        if doubt:
            warn(f"The result is not reliable: {doubt}")
        view = View(
            done, chosen, self.kappa, per_length, batches.scales, batches.rebuild_run, doubt, gamma, self._is_voronoi
        )
        return SimulatedLengths(view)

    def approximate(self, family: Literal["gamma", "weibull"] = "gamma") -> LengthDistribution:
        """Give the distribution of the path length at once, from a table.

        The table holds the three basic road models. Any other is simulated with a fixed seed, which takes about a
        second for small κ and up to a minute for the largest.

        Parameters
        ----------
        family : {"gamma", "weibull"}
            A mixture of gamma densities, whose distribution function is within 0.01 of the true one; or the shifted and
            truncated Weibull law of Voss and others, which has two parameters and is less close. Both have the exact
            density at zero.

        Returns
        -------
        LengthDistribution
            The approximate distribution.

        Raises
        ------
        InputError
            For a model with weights, or unless κ is from 1 to 2,000.
        """
        check_choice("family", family, ("gamma", "weibull"))
        if self.weights is not None or not TABLE_RANGE[0] <= self.kappa <= TABLE_RANGE[1]:
            raise InputError(
                f"The table holds models without weights, for `kappa` from {TABLE_RANGE[0]} to {TABLE_RANGE[1]:,}. "
                "Use path_lengths or limit_law for this model."
            )
        degree = self.density_at_zero * self.zone_road_length
        with refusing():
            cdf, unit = law_of(self.streets, self.hubs, self.zones, self.kappa, degree)
        unit /= self.streets.length_intensity
        if family == "weibull":
            cdf = weibull_cdf(*fit_weibull(cdf, self.density_at_zero * unit), self.density_at_zero * unit)
        return Approximation(GRID * unit, cdf, self.density_at_zero)

    def limit_law(self, kappa: Literal["small", "large"]) -> Any:
        """Give the law that the path length tends to, at this model's scale.

        Parameters
        ----------
        kappa : {"small", "large"}
            For small κ it is exponential with rate 2γ/κ. For large κ it is the straight line to the nearest of Poisson
            hubs, times the roads' detour factor ξ.

        Returns
        -------
        SciPy distribution
            The limit.

        Raises
        ------
        InputError
            If this model has no such limit, or it is not known.
        """
        from scipy import stats

        if check_choice("kappa", kappa, ("small", "large")) == "small":
            if self.hubs == "vertices":
                raise InputError("Hubs at vertices cannot reach a small κ, so they have no such limit.")
            return stats.expon(scale=self.zone_road_length / 2)
        if type(self.streets) not in STRETCH or self.weights is not None:
            raise InputError("The limit for large κ is known for the three basic road models, without weights.")
        straight = math.sqrt(self.kappa / math.pi) / self.streets.length_intensity
        return stats.weibull_min(2, scale=STRETCH[type(self.streets)] * straight)

    @property
    def _least_kappa(self) -> float:
        return self.streets.length_intensity**2 / self.streets.characteristics.vertex_intensity

    @property
    def _has_typical_zone(self) -> bool:
        return has_palm_version(self.streets) and self.zones == "euclidean" and self.weights is None

    @property
    def _quickest_method(self) -> str:
        return "typical" if self._has_typical_zone and isinstance(self.streets, PoissonModel) else "window"

    @property
    def _hub_rate(self) -> float:
        """The probability of a hub at a vertex, or the hubs on a length of 1/γ."""
        return min(1.0, self._least_kappa / self.kappa) if self.hubs == "vertices" else 1 / self.kappa

    @property
    def _is_voronoi(self) -> bool:
        return isinstance(self.streets, PoissonVoronoi)

    @property
    def _zones_needed(self) -> int:
        return zones_for_moment(1, self.kappa, voronoi=self._is_voronoi)

    def _has_enough_zones(self, tally: LengthSums) -> bool:
        return bool(tally.sums[0, SUM, ZONES] >= self._zones_needed)

    def _doubt(self, done: Run[LengthSums], enough: int) -> str | None:
        """Why the mean's standard error cannot be trusted, if it cannot."""
        if done.tally.unproven:
            return f"{counted(done.tally.unproven, 'zone')} may depend on what lies beyond the margin. Raise `margin`."
        if done.n < enough:
            return f"{counted(done.n, 'independent run')} cannot give a sound standard error; it takes {enough}."
        if not self._has_enough_zones(done.tally):
            needed = self._zones_needed
            return f"at this κ it takes {needed:,} zones to meet the rare long paths that move the mean. Raise `n`."
        return None

    def _batches_of_method(self, method: str, customers_per_zone: float, n: int | None) -> ZoneBatches:
        if method == "typical":
            return self._zone_batches()
        customers = check_number("customers_per_zone", customers_per_zone, most=MOST_CUSTOMERS_PER_ZONE)
        return self._zone_batches(customers, (n or DEFAULT_N) if method == "kernel" else None)

    def _scales(self, per_length: float) -> tuple[float, float]:
        """Rough sizes of a path and of a subtree, which place the knots."""
        path = min(self.kappa / 2, MEAN_PATH * self.kappa**0.5) * per_length
        return path, path

    def _zone_batches(self, customers: float = 0, smoothed_for: int | None = None) -> ZoneBatches:
        if not self._has_typical_zone:
            raise InputError(
                "Typical zones are simulated for roads that are not Irregular, with Euclidean zones and no weights. "
                "Use the window `method` for this model."
            )
        at_vertex = self.hubs == "vertices"
        radius = FIRST_RADIUS * self.kappa**0.5 + 1
        parameters: ZoneParameters | PlaneParameters
        if isinstance(self.streets, PoissonModel):
            kind, standard_intensity = generator_of(self.streets)
            per_length = 1 / standard_intensity
            parameters = ZoneParameters(
                kind, at_vertex, self._hub_rate / (1 if at_vertex else per_length), radius * per_length
            )
        else:
            per_length = 1.0
            parameters = PlaneParameters(self.streets, at_vertex, self._hub_rate, radius)
        scales = self._scales(per_length)
        bandwidth = SILVERMAN * PATH_SPREAD * scales[0] * (smoothed_for * customers) ** -0.2 if smoothed_for else 0.0
        return ZoneBatches(parameters, scales, per_length, customers / (self.kappa * per_length), bandwidth)

    def _window_batches(self, n: int | None, margin: float | None, seed: int) -> tuple[WindowBatches, int | None]:
        """The batches, and the number of windows that hold about n hubs."""
        from spatialnet.subscriber.window_batches import WindowBatches

        gamma = self.streets.length_intensity
        rate = self._hub_rate
        hubs = (
            ThinnedVertices(self.streets, rate) if self.hubs == "vertices" else CoxProcess(self.streets, rate * gamma)
        )
        heaviest = 0 if self.weights is None else self.weights.support()[1]
        usual = (MARGIN_ROOTS * self.kappa**0.5 + MARGIN_SPACINGS) / gamma + 2 * heaviest
        side = 3 * usual
        windows = None
        if n is not None:
            windows = max(ENOUGH_WINDOWS, math.ceil(n / (hubs.intensity * side**2)))
            side = math.sqrt(n / (hubs.intensity * windows))
        width = usual if margin is None else check_number("margin", margin)
        batches = WindowBatches(hubs, self.zones, self.weights, self._scales(1 / gamma), side, width)
        return batches.calibrated(seed) if margin is None else batches, windows
