import json
import math
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import optimize, sparse

import spatialnet as sn
import tessellations as ts

from helpers import network, run, town

ROAD = [(0, 0), (10_000, 0)]


def fewest(reaches, share):
    """The optimum of the integer program, given which sites (columns) reach which equal demands (rows)."""
    demands, sites = reaches.shape
    cost = np.append(np.ones(sites), np.zeros(demands))
    constraints = [
        optimize.LinearConstraint(sparse.hstack([sparse.csr_matrix(reaches * 1.0), -sparse.eye(demands)]), lb=0),
        optimize.LinearConstraint(1 - cost, lb=np.ceil(share * demands)),
    ]
    return round(optimize.milp(cost, constraints=constraints, integrality=cost, bounds=(0, 1)).fun)


@pytest.mark.parametrize(
    ("streets", "share"), [(ts.PoissonVoronoi(1), 0.95), (ts.PoissonLine(1), 1), (ts.PoissonDelaunay(1), 0.9)]
)
def test_a_placement_is_within_a_tenth_of_the_optimum(streets, share):
    sample = streets.sample(ts.Box([14, 14]), rng=1)
    graph, places = nx.Graph(), {}
    for u, v, edge in sample.to_networkx().edges(data=True):  # Sites and customers at every tenth of a unit.
        parts = int(np.ceil(edge["length"] / 0.1))
        path = [u, *((u, v, k) for k in range(1, parts)), v]
        nx.add_path(graph, path, weight=edge["length"] / parts)
        start, end = (np.array(sample._graph.xy[w]) for w in (u, v))
        places |= dict(zip(path, np.linspace(start, end, parts + 1), strict=True))
    nodes = list(graph)
    chosen = np.random.default_rng(0).choice(len(nodes), 150, replace=False)
    near = [nx.single_source_dijkstra_path_length(graph, nodes[k], cutoff=1.5) for k in chosen]
    reaches = np.array([[node in reached for node in nodes] for reached in near])
    best = fewest(np.unique(reaches, axis=1), share)

    customers = [places[nodes[k]] for k in chosen]
    result = sn.plan(sn.Network.from_tessellation(sample), 1.5, share, customers=customers, n=2, rng=1)
    assert best >= 15 and len(result.hubs) <= 1.1 * best
    assert result.covered_share == (result.service.connect(customers)["length"] <= 1.5 + 1e-9).mean() >= share


@pytest.mark.parametrize(("share", "best"), [(0.5, 5), (0.95, 10), (1, 10)])
def test_on_one_road_each_hub_covers_twice_the_reach(share, best):
    result = sn.plan(network(ROAD), 500, share, n=2, rng=1)
    assert best <= len(result.hubs) <= 1.1 * best
    assert result.met and result.covered_share == pytest.approx(result.service.lengths.cdf(500))


def test_random_placement_on_a_ring_has_a_closed_form():
    ring = network([(0, 0), (2500, 0), (2500, 2500), (0, 2500), (0, 0)])
    result = sn.plan(ring, 1000, 1, n=300, rng=1)
    # Stevens: n random arcs of a fifth of a circle leave a gap with this probability.
    gap = [sum((-1) ** (k + 1) * math.comb(n, k) * (1 - k / 5) ** (n - 1) for k in range(1, 5)) for n in range(1, 200)]
    low, high = result.random_hubs_interval
    assert result.random_hubs == pytest.approx(1 + sum(gap), abs=high - low) and high - low < 2
    expected = 1 - 0.8 ** result.curve["hubs"]
    assert result.curve["random"].to_numpy() == pytest.approx(expected, abs=4 * 0.1 / 300**0.5)


@pytest.mark.long
def test_the_model_agrees_with_simulation_on_model_roads():
    roads = sn.Network.from_tessellation(ts.PoissonVoronoi(1).sample(ts.Box([70, 70]), rng=2))
    result = sn.plan(roads, 4, 0.9, n=10, rng=1, max_hubs=1)
    assert result.model_hubs == pytest.approx(result.random_hubs, rel=0.12)


def test_existing_hubs_stay_and_are_counted():
    existing = gpd.GeoDataFrame(
        {"floor": [1, 2]}, geometry=gpd.points_from_xy([500, 600], [5, 0]), index=["007", "N001"]
    )
    hubs = sn.plan(network(ROAD), 500, 0.49, hubs=existing, n=2, rng=1).hubs
    assert hubs.index.tolist() == ["007", "N001", "N002", "N003", "N004", "N005"]
    assert hubs[hubs["existing"]].geometry.tolist() == existing.geometry.tolist()
    assert len(sn.plan(network(ROAD), 500, 0.1, hubs=existing, n=2, rng=1).hubs) == 2


def test_islands_get_hubs_of_their_own():
    result = sn.plan(network([(0, 0), (90, 0)], [(0, 9), (9, 9)], [(0, 20), (1, 20)]), 500, 1, n=2, rng=1)
    assert (len(result.hubs), result.covered_share) == (3, pytest.approx(1))


def test_a_target_that_cannot_be_met_is_reported_with_the_best():
    with pytest.warns(sn.SpatialnetWarning, match="cannot be met.* 30.0% with 3 hubs"):
        assert not sn.plan(network(ROAD), 500, 0.95, max_hubs=3, n=2, rng=1).met
    with pytest.warns(sn.SpatialnetWarning, match="50.0% with 1 hub, and the other customers.*no position near a road"):
        result = sn.plan(network(ROAD), 500, 0.95, customers=[(0, 0), (0, 900)], max_snap=100, n=2, rng=1)
    assert result.random_hubs is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share": 95}, "share"),
        ({"within": 0.01}, "at least 0.2 m"),
        ({"hubs": ROAD, "max_hubs": 1}, "exist already"),
        ({"customers": []}, "No customer"),
        ({"within": None}, "Give `within`, `count` or both"),
        ({"count": 2, "share": 0.5}, "neither `share`"),
        ({"count": 3, "sites": ROAD}, "only 2 `sites`"),
        ({"capacity": 5}, "customers"),
        ({"customers": ROAD, "demand": [1, 2.5]}, "whole"),
        ({"customers": ROAD, "demand": "flats"}, "flats"),
    ],
)
def test_impossible_plans_are_refused(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.plan(network(ROAD), **{"within": 500} | options)


@pytest.mark.parametrize("crs", [32631, 4326])
@pytest.mark.long
def test_analyze_confirms_the_commands_placement(tmp_path, monkeypatch, crs):
    monkeypatch.chdir(tmp_path)
    town().to_crs(crs).to_file("roads.gpkg")
    Path("old.csv").write_text("id,lon,lat\n007,3.0001,50.5521\n")
    planned = json.loads(
        run("plan", "roads.gpkg", "--within", 120, "--hubs", "old.csv", "--seed", 1, "-o", "plan", "--json").stdout
    )
    checked = json.loads(
        run(
            "analyze",
            "roads.gpkg",
            "--hubs",
            "plan/hubs.csv",
            "--zones",
            "network",
            "--within",
            120,
            "-o",
            "out",
            "--json",
        ).stdout
    )
    assert planned["hubs"] == checked["hubs"] < planned["random_hubs"]
    assert 0.95 <= planned["covered_share"] == pytest.approx(checked["within"]["120"], abs=1e-5)
    assert gpd.read_file("out/results.gpkg", layer="hubs")["hub"].tolist()[:2] == ["007", "N001"]
    assert "greedy placement" in Path("plan/report.html").read_text()


def homes_at(*metres, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(metres, [0] * len(metres)))


def test_each_obstacle_is_named_with_its_customers():
    homes = homes_at(0, 10, 20, 30, 5000, flats=[2, 2, 1, 9, 1]).set_axis(list("abcde"))
    with pytest.warns(sn.SpatialnetWarning, match=r"cannot be met.*no allowed site in reach \(.*e.*\)"):
        result = sn.plan(network(ROAD), 100, 1, customers=homes, demand="flats", sites=[(15, 0)], capacity=4)
    assert result.customers["reason"].dropna().to_dict() == {
        "c": "the hubs in reach are full",
        "d": "more demand than any hub in reach can take",
        "e": "no allowed site in reach",
    }
    assert (result.met, result.optimal, result.covered_share) == (False, False, pytest.approx(4 / 15))


def test_a_default_capacity_is_for_hubs_without_one():
    options = {"customers": homes_at(*range(0, 100, 10)), "hubs": homes_at(50, ports=[4]), "capacity": "ports"}
    result = sn.plan(network(ROAD), 500, 1, default_capacity=3, **options, rng=1)
    assert sorted(result.customers["hub"].value_counts()) == [3, 3, 4] and result.optimal
    with pytest.raises(sn.InputError, match="default_capacity"):
        sn.plan(network(ROAD), 500, 1, **options)


def test_a_small_island_takes_no_hub_from_the_town():
    homes = [*((x, 0) for x in (0, 1, 2, 900, 901, 902)), (0, 50)]
    with pytest.warns(sn.SpatialnetWarning, match="mean is over the 85.7%.*island"):
        result = sn.plan(network(ROAD, [(0, 50), (9, 50)]), count=2, customers=homes, rng=1)
    assert (result.hubs.geometry.x.tolist(), result.mean_length) == (pytest.approx([1, 901]), pytest.approx(4 / 6))


@pytest.mark.parametrize(
    "aim", [{"within": 60}, {"within": 60, "capacity": 4}, {"count": 9}, {"count": 9, "within": 60}]
)
def test_a_time_limit_gives_a_valid_plan_and_a_seed_gives_one_plan(aim):
    roads = sn.Network.from_geodataframe(town())
    options = {"customers": roads.random_points(60, rng=1), "n": 0, "rng": 5, **aim}
    with pytest.warns(sn.SpatialnetWarning, match="best so far"):
        hurried = sn.plan(roads, time_limit=1e-6, **options)
    first, second = (sn.plan(roads, **options) for _ in range(2))
    assert hurried.partial and hurried.met and not first.partial
    assert shapely.equals_exact(first.hubs.geometry, second.hubs.geometry, 0).all()
    if first.objective == "coverage":
        assert hurried.covered_share <= first.covered_share <= hurried.upper_bound
    elif first.objective == "mean":
        assert hurried.lower_bound <= first.mean_length <= hurried.mean_length
    else:
        assert hurried.lower_bound <= len(first.hubs) <= len(hurried.hubs)


def test_the_command_takes_sites_capacities_and_demand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gpd.GeoSeries.from_wkt(["LINESTRING (500000 5600000, 501000 5600000)"], crs=32631).to_file("roads.gpkg")
    Path("homes.csv").write_text("id;x;y;flats\na;500000;5600000;3\nb;500100;5600000;2\nc;500900;5600000;1\n")
    Path("sites.csv").write_text("id,x,y,ports\n007,500000,5600000,4\n008,500500,5600000,3\n009,500900,5600000,1\n")
    common = (
        "roads.gpkg",
        "--customers",
        "homes.csv",
        "--demand",
        "flats",
        "--capacity",
        "ports",
        "--crs",
        32631,
        "--json",
    )
    planned = json.loads(run("plan", *common, "--sites", "sites.csv", "--count", 2, "-o", "plan").stdout)
    assert planned["mean_length_m"] == pytest.approx(3 * 400 / 6, rel=1e-3) == planned["lower_bound"]
    assert (
        planned["optimal"] and "the best possible, with new hubs chosen from the 3 allowed sites" in planned["in_words"]
    )
    hubs = gpd.read_file("plan/results.gpkg", layer="hubs")
    assert hubs[["hub", "demand", "fill"]].to_numpy().tolist() == [["007", 3, 0.75], ["008", 3, 1]]
    checked = json.loads(run("analyze", *common, "--hubs", "plan/hubs.csv", "-o", "out").stdout)
    assert checked["capacity"] == planned["capacity"] and checked["capacity"]["full_hubs"] == ["008"]
