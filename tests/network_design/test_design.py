import json
import shlex
import signal
import threading
import time
import tomllib
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialnet as sn
import tessellations as ts
from spatialnet.network_design import designing
from spatialnet.network_design.rules import EXAMPLE
from spatialnet.network_design.search import schedule

from design_checks import check_design, check_folder, least_cost
from helpers import SHARED, lines, long_if, needs_shared, network, reference, run, town

CABINET = {"name": "cabinet", "cost": 1000, "capacity": 4, "reach_m": 300, "fibre_cost_per_m": 1, "split": 2}
EXCHANGE = {"name": "exchange", "cost": 5000, "capacity": 100, "reach_m": 5000, "fibre_cost_per_m": 0.5}
RULES = {"trench": {"cost_per_m": 10}, "tiers": [CABINET, EXCHANGE]}
QUICK = {"effort": 0.02, "rng": 1}


def tiny(seed):
    """A bent grid; homes, sites and an exchange at its nodes; and rules with one or two tiers."""
    rng = np.random.default_rng(seed)
    graph = nx.grid_2d_graph(3, 4)
    graph.remove_edges_from([((1, 0), (1, 1)), ((1, 2), (2, 2))][: seed % 4])
    xy = {node: 100 * np.array(node) + rng.uniform(-35, 35, 2) for node in graph}
    nx.set_edge_attributes(graph, {(u, v): np.hypot(*(xy[u] - xy[v])) for u, v in graph.edges}, "length")
    nodes = [list(graph)[k] for k in rng.permutation(len(graph))]
    demands = {node: int(rng.integers(1, 4)) for node in nodes[:5]}
    cabinet = CABINET | {"capacity": int(rng.integers(4, 9)), "cost": rng.uniform(200, 2000), "reach_m": 350}
    tiers = [cabinet, EXCHANGE | {"cost": 0, "reach_m": 520}][: 1 if seed % 3 == 2 else 2]
    rules = {"trench": {"cost_per_m": rng.choice([2.0, 5.0, 20.0])}, "tiers": tiers}
    return graph, xy, demands, nodes[3:8], nodes[-1] if len(tiers) == 2 else None, rules


@pytest.mark.parametrize("seeds", long_if([range(3), range(3, 24)], lambda seeds: len(seeds) > 3))
def test_tiny_networks_against_the_optimum(seeds, monkeypatch):
    bounds = []
    bound = designing.lower_bound
    monkeypatch.setattr(designing, "lower_bound", lambda *given: bounds.append(bound(*given)) or bounds[-1])
    gaps = []
    for seed in seeds:
        graph, xy, demands, sites, exchange, rules = tiny(seed)
        if (best := least_cost(graph, demands, sites, exchange, rules)) is None:
            continue
        result = sn.design(
            network(*([xy[u], xy[v]] for u, v in graph.edges)),
            [xy[node] for node in demands],
            exchange and [xy[exchange]],
            rules=rules,
            demand=list(demands.values()),
            sites=[xy[node] for node in sites],
            rng=seed,
        )
        check_design(result, rules)
        assert result.customers["site"].notna().all() and 0.5 * best < bounds[-1] <= best * (1 + 1e-9)
        gaps.append(result.cost["total"] / best - 1)
    assert len(gaps) > 0.6 * len(seeds) and min(gaps) > -2e-4 and np.mean(gaps) < 0.01


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans(), st.booleans())
def test_every_design_is_valid(seed, n_tiers, has_exchanges, has_sites):
    rng = np.random.default_rng(seed)
    streets = ts.PoissonLine(0.012) if seed % 2 else ts.PoissonVoronoi(0.012)
    roads = sn.Network.from_tessellation(streets.sample(ts.Box([700, 700]), rng))
    tiers = [
        {
            "name": f"tier {k}",
            "cost": rng.choice([0, 300, 3000]) * (k + 1.0),
            "capacity": int(rng.integers(3, 9) * 3**k),
            "reach_m": rng.uniform(150, 500) * (k + 1),
            "fibre_cost_per_m": rng.choice([0, 0.3, 2.0]),
            "split": int(rng.integers(1, 5)),
        }
        for k in range(n_tiers)
    ]
    rules = {"trench": {"cost_per_m": rng.choice([0, 5.0, 50])}, "tiers": tiers}
    spots = shapely.get_coordinates(roads.random_points(25, rng))
    homes = np.concatenate([spots[:4], spots + rng.normal(0, 8, spots.shape), spots[:1]])
    demand = np.append(1, rng.integers(0, 5, len(homes) - 1))
    sites = spots[:12] if has_sites and not (has_exchanges and n_tiers == 1) else None
    result = sn.design(
        roads, homes, spots[:2] if has_exchanges else None, rules=rules, demand=demand, sites=sites, **QUICK
    )
    check_design(result, rules)
    if sites is not None:
        placed = result.sites.dropna(subset="allowed_site")
        assert not placed.duplicated(["tier", "allowed_site"]).any()
        assert placed.get_coordinates().to_numpy() == pytest.approx(sites[placed["allowed_site"].astype(int)])
    elif not has_exchanges:
        assert (
            result.customers["site"].notna() == ((demand > 0) & (demand <= min(t["capacity"] for t in tiers)))
        ).all()


def test_a_street_by_hand():
    rules = RULES | {"cables": {"sizes": [2, 1]}, "drops": {"cost_per_m": 3}, "optics": {"budget_db": 5.8}}
    with pytest.warns(sn.SpatialnetWarning, match="over the budget of 5.8 dB.* for 1 customer: 1"):
        result = sn.design(
            network([(0, 0), (2000, 0)]), [(800, 10), (900, 20)], [(0, 0)], rules=rules, demand=[3, 1], **QUICK
        )
    assert result.cost == pytest.approx({"total": 15_900, "trench": 9000, "fibre": 2 * 800 * 0.5 + 100, "sites": 6000})
    assert result.customers["loss_db"].tolist() == pytest.approx([3.5 + 2 + 0.35 * 0.81, 3.5 + 2 + 0.35 * 0.92])
    assert result.customers["cost"].tolist() == pytest.approx([14_800 * 3 / 4, 14_800 / 4 + 1100])
    assert result.curve.to_numpy() == pytest.approx(np.array([[3, 14_800], [4, 15_900]]))
    apart = result.bill[result.bill["part"] == "apart"].set_index("item")
    assert apart["quantity"].to_dict() == pytest.approx(
        {"drops": 30, "cable of 1 fibres": 100, "cable of 2 fibres": 800}
    )
    assert apart["cost"]["drops"] == pytest.approx(90)


@pytest.mark.parametrize(
    ("trench", "ducts", "expected"),
    [
        ({}, None, 4000),
        ({"prices": {"Primary": 12}}, None, 200 * 10 + 200 * 12),
        ({"prices": {"primary": 30}}, None, 6000),
        ({"never": ["primary"]}, None, 6000),
        ({"never": ["primary"]}, [(190, 4), (400, 4)], 190 * 10 + 210),
        ({}, [(-3, 0), (-3, 103), (350, 103)], 450 + 150 * 10),
    ],
)
def test_prices_forbidden_roads_and_ducts(trench, ducts, expected):
    ways = [(0, 0), (200, 0)], [(200, 0), (400, 0)], [(0, 0), (0, 100), (400, 100), (400, 0)]
    roads = sn.Network.from_geodataframe(lines(*ways, kind=["street", "primary", "street"]))
    prices = {"cost_per_m": 10, "column": "kind", "existing_cost_per_m": 1, **trench}
    rules = {"trench": prices, "tiers": [EXCHANGE | {"fibre_cost_per_m": 0}]}
    result = sn.design(roads, [(400, 0)], [(0, 0)], rules=rules, existing=ducts and lines(ducts), **QUICK)
    check_design(result, rules)
    assert [result.cost["trench"], result.lower_bound - 5000] == pytest.approx([expected] * 2)


def test_customers_who_cannot_be_connected_have_reasons():
    roads = network([(0, 0), (9000, 0)], [(0, 500), (50, 500)])
    homes = [(10, 0), (20, 0), (30, 0), (40, 0), (8000, 0), (10, 500), (0, -900), (5250, 0)]
    rules = RULES | {"tiers": [CABINET, EXCHANGE | {"capacity": 5}]}
    with pytest.warns(sn.SpatialnetWarning, match="Not connected: 6 customers"):
        result = sn.design(roads, homes, [(0, 0)], rules=rules, demand=[4, 3, 0, 5, 1, 1, 1, 1], max_snap=100, **QUICK)
    reasons = result.customers["reason"].fillna("").str[:12].tolist()
    assert reasons == [
        "",
        "no room was ",
        "no demand",
        "more demand ",
        "beyond the r",
        "no road that",
        "no position ",
        "",
    ]
    check_design(result, rules)


def test_one_seed_gives_one_design_and_a_stop_gives_the_best_so_far():
    roads = sn.Network.from_geodataframe(town())
    homes = roads.random_points(60, rng=1)
    first, second = (sn.design(roads, homes, rules=RULES, **QUICK) for _ in range(2))
    with pytest.warns(sn.SpatialnetWarning, match="best so far"):
        hurried = sn.design(roads, homes, rules=RULES, time_limit=1e-6, rng=1)
    check_design(hurried, RULES)
    assert first.routes.equals(second.routes) and (first.partial, hurried.partial) == (False, True)
    assert hurried.lower_bound < first.cost["total"] < hurried.cost["total"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("reach_m = 800", "reach = 800", r"key reach in \[\[tiers\]\] number 1 is unknown. Did you mean reach_m"),
        ("cost = 150000", "", r"key cost is missing in \[\[tiers\]\] number 2"),
        ("cost_per_m = 50", "cost_per_m = '50'", r"cost_per_m in \[trench\] must be a number"),
        ("cost_per_m = 50", "cost_per_m = 50,5", "not valid TOML.*line 4"),
        ("cost_per_m = 50", "cost_per_m = nan", "must be a number"),
        ("split = 32", "split = 0.5", "whole number"),
        ("[optics]", "[optic]", "Did you mean optics"),
        ('"exchange"', '"Cabinet"', "same name"),
        ("cost_per_m = 50", "cost_per_m = 50\nnever = ['x']", "needs the key column"),
        ("cost_per_m = 50", "cost_per_m = 50\ncolumn = 'x'", "no values in 'x'"),
    ],
)
def test_wrong_rules_are_named(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(EXAMPLE.read_text().replace(old, new))
    with pytest.raises(sn.InputError, match=message):
        sn.design(network([(0, 0), (9, 0)]), [(1, 0)], rules=tmp_path / "mine.toml")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_rules_as_editors_save_them(tmp_path, encoding, newline):
    (tmp_path / "mine.toml").write_text(
        EXAMPLE.read_text().replace("cabinet", "Verteiler ä").replace(" = ", " =\xa0"), encoding, newline=newline
    )
    result = sn.design(network([(0, 0), (9, 0)]), [(1, 0)], rules=tmp_path / "mine.toml", **QUICK)
    assert result.sites["tier"].tolist() == ["exchange", "Verteiler ä"]


def test_the_command_writes_a_valid_design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    roads = town().to_crs(4326)
    roads.to_file("roads.gpkg")
    roads[:2].to_file("ducts.geojson")
    spots = gpd.GeoSeries(sn.read_roads("roads.gpkg").random_points(30, rng=1), crs=4326)
    names = ["=1+1", "<script>x</script>", *(f"{k:03}" for k in range(28))]
    pd.DataFrame({"id": names, "lon": spots.x, "lat": spots.y, "flats": 20}).to_csv("homes.csv", index=False)
    text = (
        EXAMPLE.read_text().replace("[trench]", "[trench]\nexisting_cost_per_m = 2").replace('"cabinet"', '"=<b>$a_$"')
    )
    Path("mine.toml").write_text(text)
    common = "design", "roads.gpkg", "--customers", "homes.csv", "--effort", 0.02, "--seed", 1, "-o", "out"
    done = run(*common, "--rules", "mine.toml", "--existing", "ducts.geojson", "--demand", "flats", "--json")
    summary = check_folder(Path("out"), tomllib.loads(text))
    assert json.loads(done.stdout) == summary and summary["customers"]["homes_connected"] == 600
    assert summary["existing_m"] > 0 and summary["inputs"]["existing"]["rows_used"] == 2
    page = Path("out/report.html").read_text()
    assert f"{summary['cost']['total']:,.0f}" in page and "<script>x" not in page and "=<b>" not in page
    assert ",=" not in Path("out/bill.csv").read_text()
    assert "made up" in run(*common).stdout
    assert "mine.toml: it cannot be read" in run(*common, "--rules", "no/mine.toml").stderr


def test_ctrl_c_writes_the_best_so_far(here, monkeypatch):
    town().to_file("roads.gpkg")
    gpd.GeoSeries(sn.read_roads("roads.gpkg").random_points(30, rng=1), crs=town().crs).to_file("homes.gpkg")
    anneal = schedule.anneal

    def press_once(*arguments):
        monkeypatch.setattr(schedule, "anneal", anneal)
        time.sleep(1)  # The main thread may still be starting this one, and a Ctrl-C then ends the run as a whole.
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return anneal(*arguments)

    monkeypatch.setattr(schedule, "anneal", press_once)
    done = run("design", "roads.gpkg", "--customers", "homes.gpkg", "--effort", 50, "-o", "out")
    assert done.exit_code == 130 and "cut short" in " ".join(done.stdout.split())
    assert check_folder(Path("out"), tomllib.loads(EXAMPLE.read_text()))["partial"]


@pytest.mark.long
def test_the_demo_ends_with_a_command_that_designs_its_city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = shlex.split(run("demo").stdout.splitlines()[-1])
    assert run(*command[1:], "--effort", 0.05).exit_code == 0
    assert check_folder(Path(command[-1]), tomllib.loads(EXAMPLE.read_text()))["warnings"] == []


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize("name", ["kotka", "north_bayreuth"])
def test_a_town(name, tmp_path):
    roads, homes, exchange = (
        SHARED / "towns" / f"{name}_{part}" for part in ("roads.parquet", "premises.csv", "exchange.csv")
    )
    rules = SHARED / "towns" / "rules.toml"
    options = "--largest-component", "--tolerance", 0, "--effort", 0.3, "--seed", 1, "-o", tmp_path
    run("design", roads, "--customers", homes, "--exchanges", exchange, "--rules", rules, *options)
    summary = check_folder(tmp_path, tomllib.loads(rules.read_text()))
    plain = pd.DataFrame(reference("design.csv")).set_index("town").loc[name].astype(float)
    assert summary["customers"]["connected"] == plain["customers"] and summary["gap"] < 0.12
    assert summary["cost"]["total"] < 0.92 * plain["plain_cost"]
