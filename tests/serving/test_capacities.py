"""Customers at existing hubs with capacities, against integer and linear programs and plain Shapely."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.ops
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import spatialnet as sn
from spatialnet.serving import allocation

from helpers import ORIGIN, network, run, town
from location_models import best, random_town

ROAD = [(0, 0), (1000, 0)]


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), weighted=st.booleans(), hubs=st.integers(1, 6))
def test_as_much_as_fits_at_the_least_length(seed, weighted, hubs):
    place = random_town(seed, sites=hubs)
    weight = place.customers["homes"].to_numpy() if weighted else np.ones(len(place.customers))
    capacity = place.sites["ports"].to_numpy() // (1 if weighted else 2)
    service = sn.serve(place.roads, place.sites)
    rows = service.connect(place.customers, capacity=capacity, demand=weight)

    connected = rows["hub"].notna().to_numpy()
    hub = place.sites.index.get_indexer(rows["hub"][connected])
    assert (np.bincount(hub, weight[connected], hubs) <= capacity).all()
    served = best(place.lengths, weight, capacity, aim="served")
    assert weight[connected].sum() == pytest.approx(served)
    least = best(place.lengths, weight, capacity, needed=served, aim="length")
    assert weight[connected] @ rows["length"][connected] == pytest.approx(least, abs=1e-4)

    routes = rows.geometry.to_numpy()[connected]
    assert shapely.length(routes) == pytest.approx(place.lengths[hub, np.flatnonzero(connected)])
    assert shapely.distance(shapely.get_point(routes, -1), place.sites.geometry.to_numpy()[hub]) == pytest.approx(
        0, abs=1e-6
    )
    segments = service.load(place.customers, capacity=capacity, demand=weight)
    inner = [shapely.ops.substring(line, 1e-4, line.length - 1e-4) for line in segments.geometry]
    passing = shapely.dwithin(np.array(inner)[:, None], routes, 1e-8).sum(axis=1)
    assert (segments["load_customers"] + segments["transit_customers"]).tolist() == passing.tolist()


@pytest.mark.parametrize("capacity", [9, 11, 14])
def test_short_lists_give_the_optimum_of_all_pairs(capacity, monkeypatch):
    monkeypatch.setattr(allocation, "FEW_PAIRS", 0)
    place = random_town(3, customers=150, sites=14, side=900)
    rows = sn.serve(place.roads, place.sites).connect(place.customers, capacity=capacity, routes=False)
    ports = np.repeat(place.lengths, capacity, axis=0)
    matched = ports[optimize.linear_sum_assignment(ports)]
    assert (rows["length"].count(), rows["length"].sum()) == (len(matched), pytest.approx(matched.sum()))


def test_a_large_packing_is_feasible_and_says_how_good_it_is(monkeypatch):
    place = random_town(3, customers=60, sites=6, side=900)
    service = sn.serve(place.roads, place.sites)
    weight = place.customers["homes"].to_numpy()
    capacity = weight.sum() // 5
    least = weight @ service.connect(place.customers, capacity=capacity, demand="homes")["length"]
    monkeypatch.setattr(allocation, "FEW_PAIRS", 0)
    with pytest.warns(sn.SpatialnetWarning, match="might shorten") as caught:
        rows = service.connect(place.customers, capacity=capacity, demand="homes")
    assert rows.groupby("hub")["homes"].sum().max() <= capacity
    stated = float(str(caught[-1].message).split()[-1].rstrip("%.")) / 100
    assert 0 <= 1 - least / (weight @ rows["length"]) <= stated + 1e-4 < 0.05


def test_full_hubs_and_those_left_over_are_named():
    service = sn.serve(network(ROAD, [(0, 50), (9, 50)]), gpd.GeoSeries.from_xy([0, 1000], [0, 0], index=["A", "B"]))
    with pytest.warns(sn.SpatialnetWarning) as caught:
        rows = service.connect([(10, 0), (20, 0), (30, 0), (5, 50)], capacity=1)
    assert rows["hub"].fillna("").tolist() == ["A", "", "B", ""]
    assert "cannot reach any hub: 3" in str(caught[0].message)
    assert "1 customer, with a demand of 1: 1. Full are 2 hubs: A, B" in str(caught[1].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": -1}, "whole number"),
        ({"capacity": 2.5}, "whole number"),
        ({"capacity": "ports"}, "names no column"),
        ({"capacity": 2, "demand": [1, None]}, "Check that of: 1"),
        ({"demand": [1, 2]}, "give that too"),
    ],
)
def test_bad_numbers_are_refused(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.serve(network(ROAD), [(0, 0)]).connect(ROAD, **options)


def test_analyze_says_how_full_each_hub_is(here):
    town().to_file("roads.gpkg")
    x, y = ORIGIN
    (here / "hubs.csv").write_text(f"id;x;y;ports\nA;{x};{y};3,0\nB;{x + 300};{y};4\n")
    rows = "".join(f"{k},{x + 10 * k},{y},{homes}\n" for k, homes in enumerate((2, 1, 2, 9), 1))
    (here / "homes.csv").write_text(f"id,x,y,homes\n{rows}")
    flags = "--hubs", "hubs.csv", "--customers", "homes.csv", "--capacity", "ports", "--demand", "homes"
    summary = json.loads(run("analyze", "roads.gpkg", *flags, "-o", "out", "--json").stdout)
    left_over = {"left_over_customers": 1, "left_over_demand": 9}
    assert summary["capacity"] == {"total": 7, "used": 5, "full_hubs": ["A"], **left_over}
    assert summary["customers"]["length_m"]["max"] == pytest.approx(270)
    assert pd.read_csv("out/hubs.csv")[["demand", "capacity", "fill"]].to_numpy().tolist() == [[3, 3, 1], [2, 4, 0.5]]
    assert "2 of 4" in (here / "out" / "report.html").read_text()
