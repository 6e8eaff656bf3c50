"""`GilbertModel`."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spatialnet.errors import InputError, warn
from spatialnet.gilbert import rules, samplers
from spatialnet.gilbert.bounds import lower_bound
from spatialnet.gilbert.choosing import METHODS, choose, crude_instead, example_of
from spatialnet.gilbert.devices import MOST_POINTS
from spatialnet.gilbert.domain import SEGMENTS, TORUS, TRIANGLES, Domain
from spatialnet.gilbert.events import GraphEvent, OwnEvent, Statistic, bound_of, kind_of
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.mean_edges import pair_probability
from spatialnet.gilbert.monotonicity import way_out
from spatialnet.gilbert.quantiles import EdgeCounts, count_batch
from spatialnet.limits import FileName, check_choice, check_number
from spatialnet.montecarlo.estimate import Estimate, estimate, exact, probability_job
from spatialnet.montecarlo.executors import Workers
from spatialnet.montecarlo.runner import Job, Progress, seed_from
from tessellations.support.arrays import Seed

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["GilbertModel"]

MOST_EDGES = 500_000_000


class GilbertModel:
    """Poisson devices in a window, each linked to all others within range: the Gilbert graph of Hirsch, Moka, Taimre
    and Kroese, "Rare events in random geometric graphs".

    Parameters
    ----------
    window
        A length, a list of sides or a `tessellations.Box` in any dimension; a Shapely polygon, or a GeoSeries or
        GeoDataFrame of polygons; or a `Network` or a sample of a tessellation, for devices along its streets.
        With a coordinate system, lengths are metres.
    intensity
        The mean number of devices in a unit of volume or area, or along a unit of street.
    connection_range
        The longest link, in a straight line.
    torus
        Join the opposite faces of a box.

    Examples
    --------
    >>> devices = GilbertModel([10, 10], intensity=0.3)
    >>> round(devices.mean_edges, 2)
    12.96
    >>> round(devices.probability("edges", at_most=2, rel_error=0.01, rng=1).value, 3)
    0.009
    """

    def __init__(self, window: Any, intensity: float, connection_range: float = 1.0, *, torus: bool = False) -> None:
        self._domain = domain = Domain.of(window, torus)
        intensity = check_number("intensity", intensity, zero=True)
        reach = check_number("connection_range", connection_range)
        self._window = window
        self._intensity = intensity
        mean = intensity * domain.measure
        edges = mean**2 / 2 * domain.neighbourhood(reach)
        for size, most, what in ((mean, MOST_POINTS // 2, "devices"), (edges, MOST_EDGES, "links")):
            if size > most:
                raise InputError(
                    f"This model has about {size:.3g} {what}, and the limit is {most:,}. "
                    "Check the units of `intensity` and `connection_range`, or take a smaller `window`."
                )
        self._base = GraphEvent(domain, reach, mean, domain.space(reach, mean), rules.EDGES, 0, False)

    @property
    def window(self) -> Any:
        return self._window

    @property
    def intensity(self) -> float:
        return self._intensity

    @property
    def connection_range(self) -> float:
        return self._base.reach

    @property
    def mean_points(self) -> float:
        return self._base.mean

    @cached_property
    def mean_edges(self) -> float:
        """The mean number of edges, with the loss at the border."""
        return self.mean_points**2 / 2 * pair_probability(self._domain, self.connection_range)

    def sample(self, rng: Seed = None) -> GilbertGraph:
        """One configuration. It is run 0 of the crude method with the same seed."""
        seed = seed_from(rng)
        n = int(samplers.poisson_counts(self.mean_points, seed, 0, 1)[0])
        return self._base.graph(samplers.uniform_points(self._base, n, seed, 0))

    def sample_given(
        self,
        statistic: Statistic = "edges",
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        deviation: float | None = None,
        rng: Seed = None,
    ) -> GilbertGraph:
        """One configuration given an event of `probability`, however rare. It is drawn by weight from 100 or
        more particles or runs, so its law is the conditional one up to terms of the order 1 / 100."""
        return example_of(self._event(statistic, at_most, at_least, deviation), seed_from(rng))

    def probability(
        self,
        statistic: Statistic = "edges",
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        deviation: float | None = None,
        method: str | None = None,
        tilt: float | None = None,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> Estimate:
        """The probability that a statistic of the graph is at most, or at least, a threshold.

        Parameters
        ----------
        statistic
            ``"edges"``, ``"missing_edges"``, ``"max_degree"``, ``"largest_component"``, ``"triangles"``,
            ``"largest_clique"`` or ``"isolated"``; the events ``"connected"``, ``"forest"`` and ``"planar"``, which
            take no threshold; or a function of the NetworkX graph. If that returns True or False, it needs no
            threshold.
        deviation
            For the edges: -0.2 means fewer than 80% of the mean, and 0.2 more than 120%.
        method
            ``"exact"``, ``"crude"``, ``"conditional"``, ``"importance"``, ``"particles"``, ``"planted"`` or
            ``"attached"``, and on an interval ``"sequential"`` or ``"symmetric"``; see docs/gilbert.md. By default a
            pilot run chooses. A statistic that both rises and falls as points are added takes only ``"crude"``.
        tilt
            The paper's γ, for the method ``"importance"``, which it implies. By default a pilot run sets it.
        n, rel_error, time_limit, rng, workers, progress, checkpoint
            As in every simulation: see docs/simulations.md. With neither n nor rel_error, rel_error is 0.05.
        """
        if method is not None:
            check_choice("method", method, METHODS)
        if tilt is not None:
            if method not in (None, "importance"):
                raise InputError(f"A `tilt` is for the `method` 'importance', not for {method!r}.")
            method = "importance"
            tilt = check_number("tilt", tilt)
        domain = self._domain
        parameters = {
            "simulation": "gilbert",
            "window": (domain.kind, domain.box, domain.region and domain.region._polygon, domain.segments),
            "intensity": self.intensity,
            "connection_range": self.connection_range,
            "statistic": statistic,
            "threshold": (at_most, at_least, deviation),
            "method": method,
            "tilt": tilt,
        }
        event = self._event(statistic, at_most, at_least, deviation)
        job = probability_job(
            parameters,
            n,
            rel_error,
            time_limit=time_limit,
            rng=rng,
            workers=workers,
            progress=progress,
            checkpoint=checkpoint,
        )
        example = partial(example_of, event, job.pilot_seed)
        known = event.log_certain()
        if known is None and method in (None, "exact"):
            known = event.log_exact()
        if known is not None:
            return exact(known, job, method, example)
        if method == "exact":
            raise InputError(
                "The exact `method` is for 'edges' and 'missing_edges' with a threshold of 0 or 1, and for "
                "'connected', on an interval of up to about 1,000 ranges. Leave the `method` to the default."
            )
        event.check_size()
        has_own_example = method == "crude" and event.kind >= rules.OWN
        result = estimate(
            partial(choose, event, method, tilt, job),
            job,
            method=method,
            bound=lower_bound(event),
            example=None if has_own_example else example,
        )
        if event.holds and result.method != "crude" and not result._interrupted:
            inside = result._run_by_weight()
            if inside is not None and (cause := way_out(event, inside)):
                return estimate(partial(crude_instead, event, cause, method), job)
        return result

    def edge_quantiles(
        self,
        q: ArrayLike,
        *,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> pd.DataFrame:
        """Quantiles of the edge count, from crude runs: by default 10,000.

        There is a row for each q, with ``edges``, their ``deviation`` from the mean, ``standard_error``, the 95%
        interval ``low`` to ``high``, and ``reliable``, which takes 10 runs beyond the quantile.
        """
        shares = np.array([check_number("q", share, most=1 - 1e-15) for share in np.ravel(q).tolist()])
        parameters = {
            "simulation": "edge quantiles",
            "window": tuple(self._base.space),
            "intensity": self.mean_points,
            "q": shares,
        }
        n = 10_000 if n is None and rel_error is None else n
        job = Job(
            parameters,
            n=n,
            rel_error=rel_error,
            time_limit=time_limit,
            rng=rng,
            workers=workers,
            progress=progress,
            checkpoint=checkpoint,
        )
        size = samplers.Crude(self._base, self.mean_points).size
        done = job.run(
            partial(count_batch, self._base, shares), EdgeCounts, size, sound=lambda tally: bool(tally.reliable.all())
        )
        if not done.tally.reliable.all():
            warn(f"{done.n:,} runs are too few for the quantiles {shares[~done.tally.reliable].tolist()}. Raise `n`.")
        return done.tally.table(self.mean_edges)

    def __repr__(self) -> str:
        domain = self._domain
        sides = " × ".join(f"{side:g}" for side in domain.sides)
        where = {
            SEGMENTS: f"along {domain.measure:.6g} of street",
            TRIANGLES: f"in a polygon of area {domain.measure:.6g}",
            TORUS: f"on a torus of {sides}",
        }.get(domain.kind, f"in a window of {sides}")
        return f"<GilbertModel: {self.mean_points:.6g} devices on average {where}, range {self.connection_range:g}>"

    def _event(self, statistic: Statistic, at_most: Any, at_least: Any, deviation: Any) -> GraphEvent:
        kind = kind_of(statistic)
        base = self._base
        if deviation is not None:
            if kind != rules.EDGES or at_most is not None or at_least is not None:
                raise InputError("A `deviation` is for 'edges', and stands in place of `at_most` or `at_least`.")
            if not (isinstance(deviation, Real) and math.isfinite(deviation) and deviation):
                raise InputError(f"`deviation` must be a share such as -0.2 or 0.2, not {deviation!r}.")
            count = (1 + float(deviation)) * self.mean_edges
            at_most, at_least = (math.ceil(count) - 1, None) if deviation < 0 else (None, math.floor(count) + 1)
        if not callable(statistic):
            threshold, upper = bound_of(kind, at_most, at_least)
            return replace(base, kind=kind, threshold=threshold, upper=upper)
        holds = OwnEvent(statistic, at_most, at_least)
        single = base.graph(samplers.uniform_points(base, 1, 0, 0)).to_networkx()
        return replace(base, kind=kind, upper=not holds.at_the_start(single), holds=holds)
