"""Plans with existing hubs and capacities against every possible choice, in whole numbers."""

import json
import os
import signal
import subprocess
import sys
import threading
from itertools import product
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

import spatialnet as sn
from spatialnet.serving import highs

from helpers import network

STREET = network([(0, 0), (1000, 0)])
WITHIN = 205


class Case(NamedTuple):
    """Places along the street, of which the first ``existing`` sites have hubs."""

    homes: list
    demand: list
    sites: list
    capacity: list
    existing: int


@st.composite
def cases(draw):
    """Demands are small, or large and nearly multiples of a unit. Capacities are tight for some sets of them."""
    unit = draw(st.sampled_from([1, 1, 1000, 10**7, 10**8]))
    amounts = st.builds(lambda k, odd: k * unit + (odd if unit > 1 else 0), st.integers(1, 3), st.integers(0, 2))
    places = st.integers(0, 40).map(lambda k: 25 * k)
    homes = draw(st.lists(places, min_size=2, max_size=6))
    demand = [draw(amounts) for _ in homes]
    sites = draw(st.lists(places, min_size=2, max_size=4, unique=True))
    shares = st.lists(st.sampled_from(demand), min_size=1, max_size=3)
    capacity = [max(sum(draw(shares)) + draw(st.integers(-1, 1)), min(demand)) for _ in sites]
    return Case(homes, demand, sites, capacity, draw(st.integers(0, len(sites) - 1)))


def all_choices(case, within=np.inf):
    """The number of hubs, the demand that is served and its total length, for each assignment that is allowed."""
    for hubs in product(range(-1, len(case.sites)), repeat=len(case.homes)):
        served = [(k, hub, abs(case.homes[k] - case.sites[hub])) for k, hub in enumerate(hubs) if hub >= 0]
        loads = [sum(case.demand[k] for k, hub, _ in served if hub == site) for site in range(len(case.sites))]
        if all(length <= within for *_, length in served) and all(np.less_equal(loads, case.capacity)):
            count = case.existing + sum(load > 0 for load in loads[case.existing :])
            yield count, sum(loads), sum(case.demand[k] * length for k, _, length in served)


def planned(case, **aim):
    """The plan and the demand that it covers. No hub may be overfull."""
    sites = gpd.GeoDataFrame({"ports": case.capacity}, geometry=shapely.points(case.sites, 0)).rename(index=str)
    hubs = sites[: case.existing] if case.existing else None
    customers = shapely.points(case.homes, 0)
    options = {"hubs": hubs, "sites": sites[case.existing :], "capacity": "ports", "rng": 1}
    plan = sn.plan(STREET, **aim, customers=customers, demand=case.demand, **options)
    rows = plan.customers.assign(demand=case.demand)
    for hub, load in rows.groupby("hub")["demand"].sum().items():
        assert load <= case.capacity[int(hub)]
    return plan, int(rows["demand"][rows["covered"]].sum())


@given(cases(), st.sampled_from([0.5, 0.75, 1]))
@example(Case([110, 130, 220, 280], [1] * 4, [220, 380, 100], [2] * 3, 2), 1)
@settings(max_examples=settings.default.max_examples * 2)
def test_the_fewest_hubs(case, share):
    choices = list(all_choices(case, WITHIN))
    most = max(served for _, served, _ in choices)
    if not most:
        return
    needed = min(share * sum(case.demand), most)
    fewest = min(count for count, served, _ in choices if served >= needed)
    plan, covered = planned(case, within=WITHIN, share=share)
    assert (len(plan.hubs), plan.met) == (fewest, most >= share * sum(case.demand))
    assert covered >= needed and plan.lower_bound <= fewest
    assert plan.lower_bound == fewest or max(case.demand) > 10**7


@given(cases(), st.integers(0, 1))
def test_the_most_coverage(case, more):
    count = max(case.existing + more, 1)
    most = max(served for hubs, served, _ in all_choices(case, WITHIN) if hubs <= count)
    plan, covered = planned(case, within=WITHIN, count=count)
    assert covered == most <= round(plan.upper_bound * sum(case.demand)) and plan.gap == 0


@given(cases(), st.integers(0, 2))
@example(
    Case([300, 450, 750, 900], [10**7 + 1, 10**7 + 1, 2 * 10**7, 10**7 + 2], [0, 500, 1000], [3 * 10**7 + 1] * 3, 0), 2
)
@example(Case([300, 400, 600, 900], [10**7 + 1] + [2 * 10**7] * 3, [0, 500, 1000], [4 * 10**7] * 3, 0), 2)
def test_the_least_mean(case, more):
    count = int(np.clip(case.existing + more, 1, len(case.sites)))
    choices = [(served, total) for hubs, served, total in all_choices(case) if hubs <= count]
    plan, covered = planned(case, count=count)
    assert (len(plan.hubs), covered) == (count, max(choices)[0])
    least = min(total for served, total in choices if served == covered) / covered if covered else 0
    assert plan.lower_bound <= least * (1 + 1e-6) + 1e-9
    if plan.met or max(case.demand) < 10:
        assert (plan.mean_length, plan.gap) == (pytest.approx(least), 0)


def test_customers_without_demand_go_to_their_nearest_hub():
    case = Case([0, 100, 200, 300, 900, 50, 950], [3, 3, 2, 2, 2, 0, 0], [0, 1000], [6, 6], 1)
    plan, covered = planned(case, count=2)
    assert (covered, plan.met, plan.customers["length"][-2:].tolist()) == (12, True, [50, 50])


def tight_packing():
    """Ten hubs with only just enough room for a hundred customers, which HiGHS needs many seconds for."""
    rng = np.random.default_rng(1)
    demand = rng.integers(5, 60, 100)
    options = {"demand": demand, "capacity": int(demand.sum() // 10 + 1)}
    return shapely.points(rng.uniform(0, 1000, 10), 0), shapely.points(rng.uniform(0, 1000, 100), 0), options


@pytest.mark.parametrize("aim", [{}, {"within": 300}])
def test_highs_is_given_no_more_time_than_the_plan_has(aim, monkeypatch):
    limits = []
    monkeypatch.setattr(highs, "_run", lambda solver, _: limits.append(solver.getOptionValue("time_limit")[1]))
    sites, customers, options = tight_packing()
    sn.plan(STREET, **aim, count=10, sites=sites, customers=customers, **options, time_limit=20, rng=1)
    assert limits and max(limits) <= 20


def test_ctrl_c_stops_highs(monkeypatch):
    from highspy import HighsModelStatus

    run, solvers = highs._run, []

    def pressing_ctrl_c(solver, seconds_left):
        solvers.append(solver)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        run(solver, seconds_left)

    monkeypatch.setattr(highs, "_run", pressing_ctrl_c)
    hubs, customers, options = tight_packing()
    with pytest.raises(KeyboardInterrupt):
        sn.serve(STREET, hubs).connect(customers, **options)
    assert [solver.getModelStatus() for solver in solvers] == [HighsModelStatus.kInterrupt]


LARGE_PLAN = """
import json, os, sys
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
import spatialnet as sn, tessellations as ts
roads = sn.Network.from_tessellation(ts.PoissonVoronoi(0.012).sample(ts.Box([3000, 3000]), 1)).largest_component()
homes = roads.random_points(12_000, 1)
plans = [sn.plan(roads, **aim, customers=homes, n=0, rng=1) for aim in ({"count": 12}, {"within": 400})]
print(json.dumps([[plan.lower_bound, plan.mean_length, plan.hubs.geometry.x.tolist()] for plan in plans]))
"""


@pytest.mark.long
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="the number of cores cannot be set")
def test_a_plan_does_not_depend_on_the_number_of_cores():
    """With over 10,000 customers, BLAS would split its sums."""
    plans = []
    for cores in ("1", "2"):
        variables = os.environ | {"OPENBLAS_NUM_THREADS": cores}
        plans.append(json.loads(subprocess.check_output([sys.executable, "-c", LARGE_PLAN, cores], env=variables)))
    assert plans[0] == plans[1]
