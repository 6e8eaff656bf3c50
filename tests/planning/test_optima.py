"""Every kind of plan against an exact model of its own, and its bound on the right side of that."""

import numpy as np
import pytest
import shapely

import spatialnet as sn
from spatialnet.planning import candidates, medians, search

from helpers import ROOT, SHARED, long_if, needs_shared, network
from location_models import best, lengths_between, random_town

WITHIN = 170
SEEDS = long_if(range(8), lambda seed: seed >= 2)
each_variant = pytest.mark.parametrize("variant", ["plain", "demand", "capacity", "both", "both and existing"])


def arguments(town, variant):
    """Those of `plan`, and the same for the exact model."""
    existing = 2 if "existing" in variant else 0
    options = {"customers": town.customers, "sites": town.sites[existing:], "rng": 1}
    model = {"weight": np.ones(len(town.customers)), "fixed": existing}
    if existing:
        options["hubs"] = town.sites[:existing]
    if variant.startswith(("demand", "both")):
        options["demand"] = "homes"
        model["weight"] = town.customers["homes"].to_numpy()
    if variant.startswith(("capacity", "both")):
        options["capacity"] = 4 if variant == "capacity" else "ports"
        model["capacity"] = np.full(len(town.sites), 4) if variant == "capacity" else town.sites["ports"].to_numpy()
    return options, model


def assert_feasible(plan, town, model, within=np.inf):
    """Each customer's length is the true one to its hub, no hub is overfull, and the figures are those of the rows."""
    rows = plan.customers
    hub = town.sites.index.get_indexer(rows["hub"].dropna())
    connected = rows["hub"].notna().to_numpy()
    weight = model["weight"][connected]
    assert set(rows["hub"].dropna()) <= set(plan.hubs.index)
    assert rows["length"][connected].to_numpy() == pytest.approx(town.lengths[hub, np.flatnonzero(connected)])
    assert (np.bincount(hub, weight, len(town.sites)) <= model.get("capacity", np.inf)).all()
    assert rows["covered"].tolist() == (rows["length"] <= min(within, 1e9)).tolist() == rows["reason"].isna().tolist()
    assert plan.covered_share == pytest.approx(model["weight"][rows["covered"]].sum() / model["weight"].sum())
    assert plan.mean_length == pytest.approx(np.average(rows["length"][connected], weights=weight))


@pytest.fixture(params=["with proofs", "without"])
def proofs(request, monkeypatch):
    """Without HiGHS, the search and the bound are those of a large town."""
    if request.param == "without":
        monkeypatch.setattr(search, "reduced", lambda *_: None)
        monkeypatch.setattr(medians, "FEW_PAIRS", 0)
    return request.param == "with proofs"


@each_variant
@pytest.mark.parametrize("seed", SEEDS)
def test_the_fewest_hubs(seed, variant, proofs):
    town = random_town(seed)
    options, model = arguments(town, variant)
    total = model["weight"].sum()
    most = best(town.lengths, **model, within=WITHIN, aim="served")
    plan = sn.plan(town.roads, WITHIN, 0.7, **options)
    assert_feasible(plan, town, model, WITHIN)
    fewest = round(best(town.lengths, **model, within=WITHIN, needed=min(0.7 * total, most), aim="count"))
    assert plan.lower_bound <= fewest
    if proofs:
        assert (plan.met, len(plan.hubs), plan.lower_bound) == (most >= 0.7 * total, fewest, fewest)
    else:
        assert len(plan.hubs) <= fewest + 1


@pytest.mark.parametrize("seed", SEEDS)
def test_covering_everyone(seed):
    town = random_town(seed, customers=40, sites=30)
    weight = town.customers["homes"].to_numpy() - 1
    plan = sn.plan(
        town.roads, 120, 1, customers=town.customers, demand=weight, hubs=town.sites[:2], sites=town.sites[2:]
    )
    most = best(town.lengths, weight, within=120, aim="served")
    fewest = best(town.lengths, weight, within=120, fixed=2, needed=most, aim="count")
    assert [len(plan.hubs), plan.lower_bound, plan.covered_share * weight.sum()] == pytest.approx(
        [fewest, fewest, most]
    )


@each_variant
@pytest.mark.parametrize("seed", SEEDS)
def test_the_most_coverage(seed, variant, proofs):
    town = random_town(seed)
    options, model = arguments(town, variant)
    plan = sn.plan(town.roads, WITHIN, count=3, **options)
    assert_feasible(plan, town, model, WITHIN)
    most = best(town.lengths, **model, within=WITHIN, count=3, aim="served") / model["weight"].sum()
    assert len(plan.hubs) == 3 and plan.upper_bound >= most - 1e-9
    assert plan.covered_share == pytest.approx(most, rel=1e-9 if proofs else 0.12)
    assert plan.optimal or not proofs


@each_variant
@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_mean(seed, variant, proofs):
    town = random_town(seed)
    options, model = arguments(town, variant)
    plan = sn.plan(town.roads, count=4, **options)
    assert_feasible(plan, town, model)
    served = plan.covered_share * model["weight"].sum()
    least = best(town.lengths, **model, count=4, needed=served, aim="length") / served
    assert len(plan.hubs) == 4 and plan.lower_bound <= least + 1e-6
    if proofs:
        assert served == pytest.approx(best(town.lengths, **model, count=4, aim="served"))
        assert (plan.mean_length, plan.gap) == (pytest.approx(least), 0)
    elif plan.met:
        assert plan.mean_length == pytest.approx(least, rel=0.1)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_place_on_the_roads_is_better(seed):
    town = random_town(seed, customers=20)
    fine = shapely.get_parts(
        shapely.extract_unique_points(shapely.segmentize(shapely.multilinestrings(town.lines), 12))
    )
    places = town.customers.geometry.__class__([*fine, *town.customers.geometry])
    lengths = lengths_between(town.lines, places, town.customers)
    reaches = np.unique(lengths <= 100, axis=0)
    ones = np.ones(20)

    plan = sn.plan(town.roads, 100, 0.9, customers=town.customers, n=0, rng=1)
    assert plan.optimal and plan.bound_holds_for == "any places on the roads"
    assert len(plan.hubs) <= best(np.where(reaches, 0, np.inf), ones, needed=18, aim="count") + 1e-6
    assert (lengths_between(town.lines, plan.hubs, town.customers).min(axis=0) <= 100 + 1e-6).sum() >= 18

    plan = sn.plan(town.roads, count=2, customers=town.customers, rng=1)
    pairs = np.minimum(lengths[:, None], lengths[None]).mean(axis=2)
    assert plan.optimal and plan.mean_length == pytest.approx(pairs.min())


def test_a_hub_between_two_customers_that_just_reaches_both():
    plan = sn.plan(network([(0, 0), (1000, 0)]), 100, 1, customers=[(123, 0), (323, 0)], n=0)
    assert plan.hubs.geometry.x.tolist() == pytest.approx([223])


@pytest.mark.parametrize("count", [1, 4])
def test_the_road_as_demand_has_closed_forms(count):
    road = network([(0, 0), (8000, 0)])
    plan = sn.plan(road, count=count, rng=1)
    assert 0.98 * 2000 / count <= plan.lower_bound <= 2000 / count <= plan.mean_length + 1e-9 <= 1.01 * 2000 / count
    plan = sn.plan(road, 500, count=count, rng=1)
    assert plan.covered_share == pytest.approx(count / 8, rel=0.02)
    assert count / 8 - 1e-9 <= plan.upper_bound <= 1.03 * count / 8


@pytest.mark.parametrize("aim", [{"within": WITHIN}, {"count": 6}])
def test_sites_are_thinned_to_fit_and_the_bound_says_so(aim, monkeypatch):
    town = random_town(1, customers=150, sites=300, side=900)
    options = {"customers": town.customers, "sites": town.sites, "rng": 1, **aim}
    whole = sn.plan(town.roads, **options)
    monkeypatch.setattr(candidates, "most_entries", lambda *_, **__: 1500 if "within" in aim else 9000)
    thinned = sn.plan(town.roads, **options)
    assert (whole.bound_holds_for, thinned.bound_holds_for[-24:]) == (
        "the 300 allowed sites",
        "of the 300 allowed sites",
    )
    assert thinned.met == whole.met and len(thinned.hubs) <= 1.2 * len(whole.hubs)
    assert thinned.mean_length <= 1.05 * whole.mean_length or "within" in aim


@needs_shared
@pytest.mark.long
def test_beasleys_problems(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import pmedian

    for name, *problem, optimum in list(pmedian.problems(SHARED / "optima" / "pmed"))[:15]:
        total, bound = pmedian.solve(*problem)
        assert 0.99 * optimum <= bound <= optimum + 1e-6 and total == optimum, name
