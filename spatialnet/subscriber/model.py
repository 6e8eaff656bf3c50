"""`SubscriberLineModel`."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal

from spatialnet.errors import InputError, warn
from spatialnet.limits import FileName, check_choice, check_count, check_number, refusing
from spatialnet.montecarlo.executors import Workers
from spatialnet.montecarlo.runner import Job, Progress, seed_from
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.serve import ZONE_RULES, ZoneRule
from spatialnet.subscriber.families import GRID, fit_weibull, weibull_cdf
from spatialnet.subscriber.length_sums import SUM, ZONES, LengthSums
from spatialnet.subscriber.length_table import BASIC, TABLE_RANGE, Approximation, look_up
from spatialnet.subscriber.sample_size import ENOUGH_WINDOWS, ENOUGH_ZONES, zones_for_moment
from spatialnet.subscriber.simulated import SimulatedLengths, View
from spatialnet.subscriber.typical_zone import TypicalZone
from spatialnet.subscriber.window_batches import WindowBatches
from spatialnet.subscriber.zone_batches import ZoneBatches
from spatialnet.subscriber.zone_kernel import Setting
from spatialnet.text import counted
from tessellations import CoxProcess, PoissonDelaunay, PoissonLine, PoissonVoronoi, TessellationModel, ThinnedVertices
from tessellations.palm.poisson_models import PoissonModel
from tessellations.support.arrays import Seed

__all__ = ["SubscriberLineModel"]

KAPPA_RANGE = (0.001, 100_000)
DEFAULT_N = 10_000
# ξ, the path length over the straight line between far points: scripts/measure_stretch.py measures it.
STRETCH: dict[type, float] = {PoissonLine: 1.0, PoissonVoronoi: 1.130, PoissonDelaunay: 1.040}


@dataclass(frozen=True)
class SubscriberLineModel:
    """Hubs and customers on random roads: the stochastic subscriber line model of Voss, Gloaguen, Fleischer and
    Schmidt, "Density estimation of shortest path lengths in spatial stochastic networks".

    Parameters
    ----------
    streets
        A model of `tessellations`. Results are in the unit of length of its γ.
    kappa
        κ = γ × (length of road for each hub). With γ = 0.015 per metre and a hub every 5,000 m, it is 75.
    hubs
        ``"edges"``: Poisson along the roads (Cox). ``"vertices"``: at junctions, each with the same probability.
    zones
        The zone rule, as in `serve`.
    weights
        A SciPy distribution with bounded support, for independent weights of the hubs as in `serve`.

    Examples
    --------
    >>> import tessellations as ts
    >>> model = SubscriberLineModel(ts.PoissonVoronoi(length_intensity=1.0), kappa=20)
    >>> round(model.path_lengths(n=5000, rng=1).mean(), 1)
    2.9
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
        """The zone of a hub picked at random among all. It is run 0 of `path_lengths` with the same seed."""
        return self._zone_batches().reopen(seed_from(rng), 0, self.streets.length_intensity)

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
        n, rel_error
            Stop at so many zones, or when the mean's standard error is this share of it, whichever comes first.
            With neither, n is 10,000. Ctrl-C gives the result so far, marked as ``partial``.
        method
            ``"typical"`` (the default where it applies) integrates over the roads of independent typical zones.
            ``"window"`` takes all zones in independent squares, and serves any roads, zone rule and weights.
            ``"customers"`` (26) and ``"kernel"`` look at random customers only, and are there for comparison.
        time_limit, rng, workers, progress, checkpoint
            As in every simulation: see docs/simulations.md.
        customers_per_zone
            The mean number, for the two methods that draw customers.
        margin
            The width simulated around each window. By default a pilot run chooses it.
        """
        chosen = method or ("typical" if self._has_typical_zone else "window")
        check_choice("method", chosen, ("typical", "window", "customers", "kernel"))
        n = check_count("n", n) if n is not None else DEFAULT_N if rel_error is None else None
        settings = {"method": chosen, "customers_per_zone": customers_per_zone, "margin": margin}
        job = Job(
            {"simulation": "path lengths", **vars(self), **settings},
            n=n,
            rel_error=rel_error,
            time_limit=time_limit,
            rng=rng,
            workers=workers,
            progress=progress,
            checkpoint=checkpoint,
        )
        voronoi = isinstance(self.streets, PoissonVoronoi)
        needed = zones_for_moment(1, self.kappa, voronoi=voronoi)

        def has_enough_zones(tally: LengthSums) -> bool:
            return bool(tally.sums[0, SUM, ZONES] >= needed)

        batches: ZoneBatches | WindowBatches
        with refusing():
            if chosen == "window":
                batches, n = job.wait_for(partial(self._window_batches, n, margin, job.seed), needed=True)
                size = 1
                enough = ENOUGH_WINDOWS
                per_length = 1 / self.streets.length_intensity
            else:
                customers = (
                    0 if chosen == "typical" else check_number("customers_per_zone", customers_per_zone, most=1e6)
                )
                batches = self._zone_batches(customers, (n or DEFAULT_N) if chosen == "kernel" else None)
                size = math.ceil(25_000 / (100 + self.kappa))
                enough = ENOUGH_ZONES
                per_length = batches.per_length
            done = job.run(batches, LengthSums, size, n=n, least=enough, sound=has_enough_zones)

        doubt = None
        if done.tally.unproven:
            doubt = f"{counted(done.tally.unproven, 'zone')} may depend on what lies beyond the margin. Raise `margin`."
        elif done.n < enough:
            doubt = f"{counted(done.n, 'independent run')} cannot give a sound standard error; it takes {enough}."
        elif not has_enough_zones(done.tally):
            doubt = f"at this κ it takes {needed:,} zones to meet the rare long paths that move the mean. Raise `n`."
        if doubt:
            warn(f"The result is not reliable: {doubt}")
        gamma = self.streets.length_intensity
        return SimulatedLengths(
            View(done, chosen, self.kappa, per_length, batches.scales, batches.reopen, doubt, gamma, voronoi)
        )

    def approximate(self, family: Literal["gamma", "weibull"] = "gamma") -> LengthDistribution:
        """The distribution of the path length at once, from a shipped table for κ from 1 to 2,000.

        ``"gamma"`` is a mixture of gamma densities, whose distribution function is within 0.01 of the true one.
        ``"weibull"`` is the paper's shifted and truncated Weibull law, fitted to that: it has two parameters and is
        less close. Both have the exact density at zero.
        """
        check_choice("family", family, ("gamma", "weibull"))
        roads = next((name for name, model in BASIC.items() if isinstance(self.streets, model)), None)
        if roads is None or self.weights is not None or not TABLE_RANGE[0] <= self.kappa <= TABLE_RANGE[1]:
            raise InputError(
                f"The table holds the three basic road models without weights, for `kappa` from {TABLE_RANGE[0]} to "
                f"{TABLE_RANGE[1]:,}. Use path_lengths or limit_law for this model."
            )
        cdf, unit, _ = look_up(roads, self.hubs, self.zones, self.kappa, self.density_at_zero * self.zone_road_length)
        unit /= self.streets.length_intensity
        if family == "weibull":
            cdf = weibull_cdf(*fit_weibull(cdf, self.density_at_zero * unit), self.density_at_zero * unit)
        return Approximation(GRID * unit, cdf, self.density_at_zero)

    def limit_law(self, kappa: Literal["small", "large"]) -> Any:
        """The law that the path length tends to for ``"small"`` or ``"large"`` κ, as a SciPy distribution at this
        model's scale: exponential with rate 2γ/κ, or ξ times the straight line to the nearest of Poisson hubs."""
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
        return isinstance(self.streets, PoissonModel) and self.zones == "euclidean" and self.weights is None

    @property
    def _hub_rate(self) -> float:
        """The probability of a hub at a vertex, or the hubs on a length of 1/γ."""
        return min(1.0, self._least_kappa / self.kappa) if self.hubs == "vertices" else 1 / self.kappa

    def _scales(self, per_length: float) -> tuple[float, float]:
        """Rough sizes of a path and of a subtree, which place the knots."""
        path = min(self.kappa / 2, 0.65 * self.kappa**0.5) * per_length
        return path, path

    def _zone_batches(self, customers: float = 0, smoothed_for: int | None = None) -> ZoneBatches:
        if not (self._has_typical_zone and isinstance(self.streets, PoissonModel)):
            raise InputError(
                "Typical zones are simulated for the three basic road models with Euclidean zones and no weights. "
                "Use the window `method` for this model."
            )
        per_length = 1 / self.streets._STANDARD[0]
        at_vertex = self.hubs == "vertices"
        # About three zones in four are settled at this radius, which balances growing against excess.
        radius = (2.3 * self.kappa**0.5 + 1) * per_length
        setting = Setting(self.streets._KIND, at_vertex, self._hub_rate / (1 if at_vertex else per_length), radius)
        scales = self._scales(per_length)
        # Silverman's rule for a flat kernel, where a path's standard deviation is about 0.6 of the scale.
        bandwidth = 1.84 * 0.6 * scales[0] * (smoothed_for * customers) ** -0.2 if smoothed_for else 0.0
        return ZoneBatches(setting, scales, per_length, customers / (self.kappa * per_length), bandwidth)

    def _window_batches(self, n: int | None, margin: float | None, seed: int) -> tuple[WindowBatches, int | None]:
        """The batches, and the number of windows that hold about n hubs."""
        gamma = self.streets.length_intensity
        rate = self._hub_rate
        hubs = (
            ThinnedVertices(self.streets, rate) if self.hubs == "vertices" else CoxProcess(self.streets, rate * gamma)
        )
        usual = (6 * self.kappa**0.5 + 25) / gamma + (0 if self.weights is None else 2 * self.weights.support()[1])
        side = 3 * usual
        windows = None
        if n is not None:
            windows = max(ENOUGH_WINDOWS, math.ceil(n / (hubs.intensity * side**2)))
            side = math.sqrt(n / (hubs.intensity * windows))
        width = usual if margin is None else check_number("margin", margin)
        batches = WindowBatches(hubs, self.zones, self.weights, self._scales(1 / gamma), side, width)
        return batches.calibrated(seed) if margin is None else batches, windows
