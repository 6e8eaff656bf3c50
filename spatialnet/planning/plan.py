"""`plan`: how many hubs a target needs, and where."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.limits import LIMITS, FileName, check_count, check_number, check_size
from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.executors import Workers
from spatialnet.montecarlo.runner import Interruptible, Job, Progress
from spatialnet.network.layers import layer
from spatialnet.network.network import Network, roads_of
from spatialnet.network.places import Places
from spatialnet.network.roads import Roads
from spatialnet.planning.placement import Placement
from spatialnet.planning.random_hubs import RandomPlacements, Target
from spatialnet.roadfit.prediction import Predictor
from spatialnet.serving.hubs import place_hubs
from spatialnet.serving.serve import serve
from spatialnet.serving.service import Service
from spatialnet.text import counted, metres
from tessellations.support import drawing
from tessellations.support.arrays import Floats, Ints, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Plan", "plan"]

# The search holds 20 stretches for each length `within` of road, and a million are what it handles in minutes.
MAX_SPANS = 50_000


@dataclass(frozen=True, repr=False)
class Plan(Interruptible):
    """What `plan` found. All counts of hubs include the existing ones.

    Attributes
    ----------
    hubs : GeoDataFrame
        The placement, with ``existing`` true for the hubs that were given.
    service : Service
        `serve` of those hubs, with network zones.
    covered_share : float
        The exact share of all road, or of all customers, within reach.
    met : bool
        False if the target cannot be met; the placement is then the best that was found.
    random_hubs, random_hubs_interval, random_hubs_range
        The mean number of hubs that random placement on these roads needs, its 95% confidence interval, and the
        range of nine runs in ten. They are None if random hubs do not meet the target within the limit on hubs,
        or if there was time for only one run.
    model_hubs : int or None
        The number for random placement that the road model predicts, with its detour correction. It is for a share
        of the road, and takes the existing hubs for random too.
    curve : DataFrame
        The share covered against the number of ``hubs``, for ``greedy`` and for ``random`` placement.
    partial : bool
        Whether Ctrl-C or the time limit stopped the search or the random placements early.
    """

    hubs: gpd.GeoDataFrame
    service: Service
    covered_share: float
    met: bool
    random_hubs: float | None
    random_hubs_interval: tuple[float, float] | None
    random_hubs_range: tuple[float, float] | None
    model_hubs: int | None
    curve: pd.DataFrame
    _share: float = field(compare=False)
    partial: bool = False
    _interrupted: bool = False

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw coverage against the number of hubs."""
        from matplotlib.ticker import MaxNLocator, PercentFormatter

        ax = drawing.chart_axes(ax, "Hubs", "Share within reach")
        ax.axhline(self._share, color=drawing.GREY, linestyle=":", label="target")
        for kind, colour in (("random", drawing.ORANGE), ("greedy", drawing.BLUE)):
            ax.plot(*self.curve[["hubs", kind]].dropna().to_numpy().T, color=colour, label=f"{kind} placement")
        ax.plot(len(self.hubs), self.covered_share, "o", color=drawing.INK, label="this plan")
        ax.set(xlim=(0, None), ylim=(0, 1.03))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.legend(frameon=False, loc="lower right")
        return ax

    def __repr__(self) -> str:
        note = "" if self.met else ", target not met"
        return f"<Plan: {counted(len(self.hubs), 'hub')} covering {self.covered_share:.1%}{note}>"


def plan(
    roads: Network,
    within: float,
    share: float = 0.95,
    *,
    hubs: Any = None,
    customers: Any = None,
    max_hubs: int | None = None,
    max_snap: float | None = None,
    n: int = 30,
    time_limit: float | None = None,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress | None = None,
    checkpoint: FileName | None = None,
) -> Plan:
    """Place few hubs so that a ``share`` of all road has a path of at most ``within`` to one, under network zones.

    Parameters
    ----------
    hubs
        Existing hubs, which stay.
    customers
        Cover a share of these instead of the road.
    max_hubs
        The most hubs, existing ones included. If they cannot meet the target, they cover as much as was found.
    max_snap
        As in `serve`. A customer who is left unconnected counts as not covered.
    n
        The runs of random placement.
    time_limit, rng, workers, progress, checkpoint
        As in every simulation: see docs/simulations.md. At the time limit the placement is the best so far.

    Examples
    --------
    >>> import geopandas as gpd
    >>> roads = Network.from_geodataframe(gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 5000 0)"]))
    >>> len(plan(roads, within=500, share=0.95, rng=1).hubs)
    5
    """
    inner = roads_of(roads)
    graph = inner.graph
    projection = inner.projection
    within = check_number("within", within)
    share = check_number("share", share, most=1)
    n = check_count("n", n, 2)
    check_size(most := LIMITS["hubs"] if max_hubs is None else check_count("max_hubs", max_hubs), "hubs")
    if max_snap is not None:
        check_number("max_snap", max_snap, zero=True)
    if roads.length > MAX_SPANS * within:
        raise InputError(
            f"`within` must be at least {metres(roads.length / MAX_SPANS)} for {metres(roads.length)} of road. "
            "Raise it, or cut the roads into regions."
        )
    nowhere = Places.on_roads(graph, np.empty(0, np.int64), np.empty(0))
    old = nowhere if hubs is None else place_hubs(hubs, inner, max_snap)
    if len(old.ids) > most:
        raise InputError(f"`max_hubs` is {most:,}, but {len(old.ids):,} hubs exist already.")
    homes = nowhere if customers is None else Places.snap(customers, "customers", graph, projection)
    demand = None
    if customers is not None:
        near = homes.distance < (np.inf if max_snap is None else max_snap + graph.rounding)
        if not near.any():
            raise InputError("No customer is near a road. Check their positions and system, or raise `max_snap`.")
        demand = homes.edge[near], homes.measure[near]
    target = Target(inner, within, share, demand, len(homes.ids), (old.edge, old.measure))
    parameters = {"simulation": "plan", "roads": graph.xy, "within": within, "share": share, "max_hubs": most}
    parameters |= {"hubs": target.existing, "customers": (demand, target.n_customers)}
    job = Job(
        parameters, n=n, time_limit=time_limit, rng=rng, workers=workers, progress=progress, checkpoint=checkpoint
    )

    seed = job.seed
    search, order, new = job.wait_for(partial(_search, target, most - len(old.ids), job), needed=True)
    table = _hub_table(inner, old, *new)
    covered = target.covered(*new)
    if not target.is_met(covered):
        cause = "`max_hubs` allows no more" if len(table) == most else "the other customers are too far from any road"
        warn(
            f"The target cannot be met: the best found is {covered:.1%} with {counted(len(table), 'hub')}, and {cause}."
        )

    counts = np.unique(np.geomspace(1, min(5 * len(table) + 5, LIMITS["hubs"]), 14).astype(np.int64))
    counts = np.union1d(np.append(counts, 0), np.linspace(0, len(order), 12).astype(np.int64))
    placements = RandomPlacements(target, min(3 * len(table), LIMITS["hubs"]), counts)
    done = job.run(placements, Draws, 1)
    runs = done.tally.values
    greedy = [target.covered(*search.places(order[:k])) if k <= len(order) else np.nan for k in counts]
    curve = pd.DataFrame({"hubs": len(old.ids) + counts, "greedy": greedy, "random": runs[:, 1:].mean(axis=0)})
    mean, interval, spread = _described(len(old.ids) + runs[:, 0])
    service = serve(roads, table, "network", max_snap=max_snap)
    model = _model_hubs(inner, within, share, seed)
    met = target.is_met(covered)
    return Plan(
        table, service, covered, met, mean, interval, spread, model, curve, share, done.partial, done.interrupted
    )


def _search(target: Target, most: int, job: Job) -> tuple[Placement, Ints, tuple[Ints, Floats]]:
    """The search, its greedy order of sites, and the best places that it finds."""
    search = Placement(target, job.seed)
    order = search.greedy(most)
    return search, order, search.places(search.improved(order, job.is_over))


def _hub_table(roads: Roads, old: Places, edge: Ints, measure: Floats) -> gpd.GeoDataFrame:
    """The existing hubs as they were given, then the new ones from west to east, with labels that are not taken."""
    xy = roads.graph.points(edge, measure)
    xy = xy[np.argsort(xy[:, 0], kind="stable")]
    taken = set(map(str, old.ids))
    names = [name for k in range(len(xy) + len(taken)) if (name := f"N{k + 1:03}") not in taken][: len(xy)]
    index = pd.Index([*map(str, old.ids), *names])
    rows = np.arange(len(xy) + len(old.ids))
    attributes = old.attributes.drop(columns="existing", errors="ignore").convert_dtypes().reset_index(drop=True)
    points = shapely.points(roads.projection.from_plane(np.concatenate([old.xy, xy])))
    return layer({"existing": rows < len(old.ids)}, points, roads.projection.crs, attributes.reindex(rows), index)


def _described(needed: Floats) -> tuple[float | None, tuple[float, float] | None, tuple[float, float] | None]:
    from scipy.special import stdtrit

    if len(needed) < 2 or not np.isfinite(needed).all():
        return None, None, None
    mean = float(needed.mean())
    half = float(stdtrit(len(needed) - 1, 0.975) * needed.std(ddof=1) / len(needed) ** 0.5)
    low, high = np.quantile(needed, [0.05, 0.95]).tolist()
    return mean, (mean - half, mean + half), (low, high)


def _model_hubs(roads: Roads, within: float, share: float, seed: int) -> int | None:
    """Solve for the count by fixed-point steps, as lengths fall with at least its square root; the detour is
    measured again near the answer."""
    if share == 1:  # No number of random hubs makes that certain.
        return None
    predictor = Predictor(roads, None, seed)
    hubs = max(1.0, roads.length / within / 2)
    factor = 1.0
    for step in range(12):
        if step in (3, 7):
            factor = predictor.detour(predictor.areas(hubs), hubs, "network")
        reach = predictor.law(predictor.areas(hubs), hubs, "network", factor)[0].ppf(share)
        hubs = float(np.clip(hubs * (reach / within) ** 1.3, 1, LIMITS["hubs"]))
    return int(np.ceil(hubs)) if hubs < LIMITS["hubs"] else None


def share_of(plan: Plan) -> float:
    return plan._share  # noqa: SLF001
