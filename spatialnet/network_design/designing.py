"""`design`: from customers to a costed fibre network."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.limits import FileName, check_number
from spatialnet.montecarlo.runner import Job, Progress
from spatialnet.network.network import Network, roads_of
from spatialnet.network_design.bound import lower_bound
from spatialnet.network_design.digging import Digging
from spatialnet.network_design.layout import Layout
from spatialnet.network_design.least_trench import LeastTrench
from spatialnet.network_design.problem import Problem
from spatialnet.network_design.result import Design
from spatialnet.network_design.rules import rules_of
from spatialnet.network_design.search.schedule import cheap_layout
from spatialnet.network_design.tables import Tables
from spatialnet.planning.inputs import Demand, allowed_sites
from spatialnet.planning.outcome import obstacles_in_words
from spatialnet.planning.search import SearchBudget, warn_of_early_stop
from spatialnet.serving.hubs import place_hubs
from spatialnet.text import counted
from tessellations.support.arrays import Seed

__all__ = ["design"]

MOST_EFFORT = 1000


def design(
    roads: Network,
    customers: Any,
    exchanges: Any = None,
    *,
    rules: FileName | Mapping[str, Any] | None = None,
    demand: Any = None,
    sites: Any = None,
    existing: Any = None,
    max_snap: float | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    rng: Seed = None,
    progress: Progress | None = None,
) -> Design:
    """Design a fibre network along the roads at a low cost, and say how far from the least that can be.

    Customers connect to sites of the first tier, those to sites of the next, and so on. The cost is that of trenches,
    fibres and sites. Capacities and reaches are hard limits. As much demand is connected as the search can.

    Parameters
    ----------
    roads : Network
        The roads, with any column that the rules name.
    customers : GeoDataFrame, GeoSeries, Shapely points or array_like
        The customers.
    exchanges : GeoDataFrame, GeoSeries, Shapely points or array_like, optional
        The sites of the top tier, all of which are paid for. By default they are placed too.
    rules : str, Path or dict, optional
        A TOML file of prices and limits, or a dict of the same form. By default it takes the example in the package,
        ``data/rules.toml``, whose prices are made up.
    demand : str or array_like, optional
        The whole number of homes at each customer, or the name of a column of them. Each takes one fibre.
    sites : GeoDataFrame, GeoSeries, Shapely points or array_like, optional
        The only places for new sites. Each takes one site of each tier.
    existing : GeoDataFrame, GeoSeries or Network, optional
        Lines of ducts. Road that runs along one has the price ``existing_cost_per_m`` of the rules.
    max_snap : float, optional
        Refuse exchanges, and leave out customers and sites, that are more than so many metres from a usable road.
    effort : float
        The length of the search, as a multiple of the usual one.
    time_limit : float, optional
        Stop after so many seconds, and give the best design so far, marked as ``partial``. Ctrl-C does the same.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. One seed and one effort give one design.
    progress : callable, optional
        It is called now and then with the rounds of the search that are done, and their number.

    Returns
    -------
    Design
        The sites, trenches and cables, the bill, and the bound.

    Raises
    ------
    InputError
        If the rules have a wrong or unknown key, or no customer can be connected.

    Warns
    -----
    SpatialnetWarning
        If customers cannot be connected, with the reasons; and if their optical loss is over the budget.

    Examples
    --------
    >>> import geopandas as gpd
    >>> import spatialnet as sn
    >>> roads = sn.Network.from_geodataframe(gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 1000 0)"]))
    >>> tier = {"name": "cabinet", "cost": 1000, "capacity": 8, "reach_m": 300, "fibre_cost_per_m": 1}
    >>> rules = {"trench": {"cost_per_m": 10}, "tiers": [tier]}
    >>> sn.design(roads, [(0, 5), (50, 5), (900, 5)], rules=rules, effort=0.01, rng=1).cost
    {'total': 2550.0, 'trench': 500.0, 'fibre': 50.0, 'sites': 2000.0}
    """
    inner = roads_of(roads)
    checked = rules_of(rules)
    scale = check_number("effort", effort, most=MOST_EFFORT)
    if max_snap is not None:
        check_number("max_snap", max_snap, zero=True)
    if sites is not None and exchanges is not None and len(checked.tiers) == 1:
        raise InputError("With one tier, the `exchanges` are all the sites there are. Give those or `sites`, not both.")
    job = Job({}, time_limit=time_limit, rng=rng)

    digging = Digging.of(inner, checked.trench, existing)
    homes = Demand.of(digging.roads, customers, demand, max_snap)
    given = None if exchanges is None else place_hubs(exchanges, digging.roads, max_snap, "exchange")
    allowed = None if sites is None else allowed_sites(digging.roads, sites, max_snap)
    problem = Problem.of(digging, checked.tiers, homes, given, allowed)
    if not len(problem.customers_with_demand):
        raise InputError(
            "No customer can be connected: each is cut off from the `exchanges` or the `sites`, is beyond the tiers' "
            "reach_m, or has more `demand` than a tier's capacity. Check the `rules` and the roads."
        )

    def work() -> tuple[Layout, float, bool]:
        budget = SearchBudget(job.seed, job.seconds_left)
        trench = LeastTrench.of(problem, budget)
        layout = cheap_layout(problem, trench, budget, scale, progress or (lambda *_: None))
        return layout, lower_bound(layout, trench, budget), job.is_over()

    layout, bound, is_cut_short = job.search(work)
    tables = Tables(layout, checked, homes, given, allowed)
    _warn_of_shortfalls(tables)
    if is_cut_short:
        warn_of_early_stop("design", interrupted=job.interrupted)
    return Design(tables, bound, partial=is_cut_short, interrupted=job.interrupted)


def _warn_of_shortfalls(tables: Tables) -> None:
    places = tables.homes.places
    if left_out := len(places.ids) - len(tables.rows):
        reasons = np.array([reason or "" for reason in tables.reasons], object)
        warn(f"Not connected: {counted(left_out, 'customer')}. {obstacles_in_words(places, reasons)}")
    budget = tables.rules.optics.budget_db
    if budget is not None and len(over := tables.rows[tables.loss > budget]):
        warn(
            f"The optical loss is over the budget of {budget:g} dB, by up to {tables.loss.max() - budget:.1f} dB, for "
            f"{counted(len(over), 'customer')}: {places.named(over)}. Lower a reach_m or a split in the `rules`."
        )
