import json
import os
import signal
from contextlib import contextmanager
from itertools import product

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import spatialnet as sn
import tessellations as ts

from helpers import assert_mean, long_if, reference, run

STREETS = {"plt": ts.PoissonLine, "pvt": ts.PoissonVoronoi, "pdt": ts.PoissonDelaunay}
DEGREE = {"plt": 4, "pvt": 3, "pdt": 6}
SIX = list(product(STREETS, ["edges", "vertices"]))
QUANTILES = [0.5, 0.9, 0.95, 0.99]


def agree(first, second, of="mean", at=None):
    values = [getattr(result, of)(*[at] * (at is not None)) for result in (first, second)]
    return np.all(
        np.abs(values[0] - values[1]) <= 4 * np.hypot(first.standard_error(of, at), second.standard_error(of, at))
    )


@pytest.mark.parametrize(
    "row",
    long_if(reference("subscriber.csv"), lambda row: float(row["kappa"]) > 20),
    ids=lambda row: "-".join(list(row.values())[:3]),
)
def test_reference_values(row, full):
    kappa = float(row["kappa"])
    n = 50_000 if full else int(25_000 / max(kappa, 1) ** 0.5)
    lengths = sn.SubscriberLineModel(STREETS[row["roads"]](1), kappa, row["hubs"]).path_lengths(n, rng=1)
    error = np.hypot(lengths.standard_error(), float(row["mean_standard_error"]))
    assert lengths.mean() == pytest.approx(float(row["mean"]), abs=4 * error)
    expected = np.array([float(row[key]) for key in ("std", "q50", "q90", "q95", "q99")])
    ours, errors = (
        [lengths.std(), *lengths.ppf(QUANTILES)],
        [lengths.standard_error("std"), *lengths.standard_error("ppf", QUANTILES)],
    )
    allowed = expected * [0.02, 0.02, 0.02, 0.02, 0.03] if n == 50_000 else 4 * np.hypot(errors, 0.005 * expected)
    assert (np.abs(ours - expected) <= allowed).all()


@pytest.mark.parametrize(
    ("roads", "hubs", "kappa"), [(*model, 12) for model in SIX] + [(roads, "edges", 1) for roads in STREETS]
)
@pytest.mark.long
def test_road_in_a_zone_and_density_at_zero(roads, hubs, kappa):
    gamma = 0.015
    model = sn.SubscriberLineModel(STREETS[roads](gamma), kappa, hubs)
    lengths = model.path_lengths(20_000, rng=2)
    mean, error = lengths.zone_road_length
    assert mean == pytest.approx(kappa / gamma, abs=4 * error) and error < 0.007 * mean
    at_zero = (2 if hubs == "edges" else DEGREE[roads]) * gamma / kappa
    assert model.density_at_zero == pytest.approx(at_zero)
    for result in (lengths, lengths.unbiased):
        assert result.pdf(0) == pytest.approx(at_zero, abs=4 * result.standard_error("pdf", 0) + 1e-12)
    assert lengths.unbiased.cdf(np.inf) == pytest.approx(mean * gamma / kappa)


def recomputed(zone):
    """The polygon, and the path length at both ends and the middle of each piece, by Shapely and NetworkX."""
    frame = shapely.box(*np.array([-1, -1, 1, 1]) * 2 * zone.radius)
    polygon = shapely.voronoi_polygons(shapely.multipoints(zone.hubs), extend_to=frame, ordered=True).geoms[0]
    graph, origin = zone.tessellation.to_networkx(), shapely.Point(0, 0)
    edges = list(graph.edges(data="geometry"))
    lines = np.array([line for *_, line in edges])
    position = {v: shapely.Point(xy) for v, xy in graph.nodes(data="pos")}
    home = np.flatnonzero(shapely.dwithin(origin, lines, 1e-11))
    graph.add_edges_from(("hub", v, {"length": origin.distance(position[v])}) for k in home for v in edges[k][:2])
    cost = nx.single_source_dijkstra_path_length(graph, "hub", weight="length")
    probes = shapely.line_interpolate_point(
        zone.segments.geometry.to_numpy()[:, None], [0, 0.5, 1], normalized=True
    ).ravel()
    lengths = [
        origin.distance(probe) if k in home else min(cost[v] + probe.distance(position[v]) for v in edges[k][:2])
        for probe, k in zip(probes, shapely.STRtree(lines).nearest(probes), strict=True)
    ]
    return polygon, shapely.length(lines & polygon).sum(), np.reshape(lengths, (-1, 3))


@given(
    st.sampled_from(SIX), st.sampled_from([0.02, 0.5, 2.5, 12, 40]), st.sampled_from([1, 7.5]), st.integers(0, 2**32)
)
def test_a_zone_is_what_shapely_and_networkx_find_also_when_grown(kind, kappa, gamma, seed):
    model = sn.SubscriberLineModel(STREETS[kind[0]](gamma), max(kappa, 12 * (kind[1] == "vertices")), kind[1])
    zone = model.typical_zone(seed)
    larger = zone.grown(2 * zone.radius + 3 / gamma)
    polygon, road, lengths = recomputed(larger)
    assert shapely.hausdorff_distance(zone.polygon, polygon) < 1e-9
    assert larger.segments["road_length"].sum() == pytest.approx(road, abs=1e-9)
    assert (
        pytest.approx(lengths, abs=1e-9)
        == np.linspace(larger.segments["start_length"], larger.segments["end_length"], 3).T
    )
    for column in ("start_length", "end_length", "load_length"):
        assert np.sort(zone.segments[column]) == pytest.approx(np.sort(larger.segments[column]), abs=1e-9)
    assert nx.is_arborescence(zone.to_networkx())


COMPOSED = [
    ts.Nested(ts.PoissonLine(0.4), ts.PoissonVoronoi(1), 0.6),
    ts.Superposed(ts.PoissonVoronoi(0.7), ts.PoissonDelaunay(0.6)),
    ts.STIT(2, aligned=0.5),
    ts.Nested(ts.ManhattanLines(0.5), ts.STIT(1)),
]


@settings(max_examples=settings.default.max_examples // 3)
@given(
    st.sampled_from(COMPOSED), st.sampled_from(["edges", "vertices"]), st.sampled_from([7, 20]), st.integers(0, 2**32)
)
def test_so_is_a_zone_on_iterated_and_divided_roads(streets, hubs, kappa, seed):
    zone = sn.SubscriberLineModel(streets, kappa, hubs).typical_zone(seed)
    larger = zone.grown(1.5 * zone.radius)
    polygon, road, lengths = recomputed(larger)
    assert shapely.hausdorff_distance(zone.polygon, polygon) < 1e-9
    assert zone.segments["road_length"].sum() == pytest.approx(road, abs=1e-9)
    assert np.sort(zone.segments["end_length"]) == pytest.approx(np.sort(lengths[:, 2]), abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize(("streets", "hubs"), [(COMPOSED[0], "edges"), (COMPOSED[1], "vertices")], ids=repr)
def test_typical_zones_of_iterated_roads_agree_with_windows_and_the_approximation(streets, hubs, full):
    model = sn.SubscriberLineModel(streets, 7, hubs)
    typical = model.path_lengths(10_000 if full else 700, method="typical", rng=1, workers=1)
    window = model.path_lengths(50_000 if full else 5000, rng=1, workers=1)
    assert (typical.method, window.method) == ("typical", "window")
    assert agree(typical, window) and agree(typical, window, "cdf", [0.5, 1.5, 3])
    assert typical.standard_error() < 0.025 * typical.mean()
    road, error = typical.zone_road_length
    assert road == pytest.approx(model.zone_road_length, abs=4 * error)
    assert typical.pdf(0) == pytest.approx(model.density_at_zero, abs=4 * typical.standard_error("pdf", 0))
    x = window.ppf([0.1, 0.5, 0.9])
    assert (np.abs(model.approximate().cdf(x) - window.cdf(x)) < 0.005 + 4 * window.standard_error("cdf", x)).all()


@pytest.mark.long
def test_the_approximation_on_irregular_streets_agrees_with_windows():
    streets = ts.Irregular(ts.STIT(0.01), missing=0.1, dead_ends=0.2, bend_factor=1.1)
    model = sn.SubscriberLineModel(streets, 10, zones="network")
    window = model.path_lengths(3000, rng=1, workers=1)
    law = model.approximate()
    assert window.reliable and law.mean() == pytest.approx(window.mean(), abs=4 * window.standard_error())
    assert law.pdf(0) == pytest.approx(model.density_at_zero)


def test_the_estimators_are_the_papers_sums_over_the_replications():
    model = sn.SubscriberLineModel(ts.PoissonLine(2), 6)
    with pytest.warns(sn.SpatialnetWarning, match="not reliable"):
        result = model.path_lengths(40, rng=3)
    zones = [result.replication(i).segments for i in range(40)]
    assert result.replication(0).polygon == model.typical_zone(3).polygon and not result.reliable
    road = np.array([zone["road_length"].sum() for zone in zones])
    for lengths, ends in (
        (result, [(zone["start_length"], zone["end_length"]) for zone in zones]),
        (result.subtree_lengths, [(zone["load_length"] - zone["road_length"], zone["load_length"]) for zone in zones]),
    ):
        x = lengths._knots[200]
        sums = {
            "pdf": [((a <= x) & (x < b)).sum() for a, b in ends],
            "cdf": [(np.clip(x, a, b) - a).sum() for a, b in ends],
            "moment": [(b**4 - a**4).sum() / 4 for a, b in ends],
        }
        for of, values in sums.items():
            at, ratio = 3 if of == "moment" else x, np.sum(values) / road.sum()
            assert getattr(lengths.unbiased, of)(at) == pytest.approx(np.mean(values) * 2 / 6, rel=1e-9)
            assert lengths.unbiased.standard_error(of, at) == pytest.approx(stats.sem(values) * 2 / 6)
            assert getattr(lengths, of)(at) == pytest.approx(ratio, rel=1e-9)
            assert lengths.standard_error(of, at) == pytest.approx(stats.sem(values - ratio * road) / road.mean())


@pytest.mark.long
def test_standard_errors_are_the_spread_between_seeds():
    model = sn.SubscriberLineModel(ts.PoissonVoronoi(1), 2)
    runs = [model.path_lengths(600, rng=seed) for seed in range(250)]
    for of, at in (("mean", None), ("std", None), ("pdf", 1.0), ("cdf", 1.0), ("ppf", 0.9)):
        values = np.array([getattr(run, of)(*[at] * (at is not None)) for run in runs])
        low, high = np.transpose([run.confidence_interval(0.95, of, at) for run in runs])
        assert np.std(values) == pytest.approx(np.mean([run.standard_error(of, at) for run in runs]), rel=4 / 500**0.5)
        assert ((low < values.mean()) & (values.mean() < high)).mean() == pytest.approx(0.95, abs=4 * 0.0138)


@pytest.mark.parametrize(
    ("roads", "hubs", "kappa"), [("plt", "edges", 8), ("pvt", "vertices", 8), ("pdt", "edges", 20)]
)
@pytest.mark.long
def test_windows_agree_with_typical_zones(roads, hubs, kappa, full):
    model, n = sn.SubscriberLineModel(STREETS[roads](0.5), kappa, hubs), 20_000 if full else 10_000
    typical, window = model.path_lengths(n, rng=4), model.path_lengths(n, method="window", rng=4)
    assert window.reliable and window.standard_error() < 2.1 / n**0.5 * window.mean()
    assert agree(typical, window) and agree(typical, window, "cdf", typical.ppf([0.1, 0.5, 0.9]))
    assert agree(typical.unbiased.subtree_lengths, window.unbiased.subtree_lengths)


@pytest.mark.long
def test_windows_serve_iterated_roads():
    two = sn.SubscriberLineModel(ts.Superposed(ts.PoissonLine(0.3), ts.PoissonLine(0.7)), 10).path_lengths(8000, rng=5)
    assert two.method == "window" and two.reliable
    assert agree(two, sn.SubscriberLineModel(ts.PoissonLine(1), 10).path_lengths(rng=5))


@pytest.mark.parametrize(
    ("zones", "weights"), [("network", None), ("network", stats.uniform(0, 2)), ("euclidean", stats.uniform(0, 2))]
)
@pytest.mark.long
def test_windows_with_other_zones_are_what_serve_gives(zones, weights, full):
    model = sn.SubscriberLineModel(ts.PoissonDelaunay(1), 8, zones=zones, weights=weights)
    lengths, totals = model.path_lengths(3000 if full else 1500, rng=6), []
    for i in range(lengths.replications):
        window = lengths.replication(i)
        pieces = sn.serve(window.roads, window.hubs.geometry, zones, weights=window.hubs["weight"]).segments
        pieces = pieces[pieces["hub"].isin(counted := window.hubs.index[window.hubs["counted"]])]
        middle = (pieces["start_length"] + pieces["end_length"]) / 2
        totals.append([len(counted), pieces["road_length"].sum(), pieces["road_length"] @ middle])
    n, road, moment = np.transpose(totals)
    assert (lengths.n, lengths.mean(), lengths.reliable) == (n.sum(), pytest.approx(moment.sum() / road.sum()), True)
    assert_mean(road - 8 * n, 0)


@pytest.mark.parametrize("zones", ["euclidean", "network"])
def test_too_narrow_a_margin_is_noticed(zones):
    with pytest.warns(sn.SpatialnetWarning, match="Raise `margin`"):
        assert (
            not sn.SubscriberLineModel(ts.PoissonLine(1), 10, zones=zones)
            .path_lengths(2000, method="window", margin=4, rng=1)
            .reliable
        )


def test_customers_give_the_same_law_with_more_noise():
    model, x = sn.SubscriberLineModel(ts.PoissonLine(1), 5), np.array([0.5, 1.5, 3])
    exact, counted, smooth = (
        model.path_lengths(20_000, method=method, customers_per_zone=2, rng=7).unbiased
        for method in ("typical", "customers", "kernel")
    )
    assert agree(exact, counted, "cdf", x) and agree(exact, counted) and agree(exact, smooth, "pdf", x)
    # Given the zones, the count is Poisson, which adds F(x) / (customers in all) to the variance.
    added = counted.standard_error("cdf", x) ** 2 - exact.standard_error("cdf", x) ** 2
    assert added == pytest.approx(exact.cdf(x) / 40_000, rel=0.1)


def test_scaling_needs_no_new_simulation():
    standard, metric = (
        sn.SubscriberLineModel(ts.PoissonVoronoi(gamma), 7).path_lengths(600, rng=8) for gamma in (1, 0.02)
    )
    assert standard.scaled(0.02).mean() == pytest.approx(metric.mean()) == pytest.approx(50 * standard.mean())
    assert metric.pdf(100) == pytest.approx(standard.pdf(2) / 50)
    assert standard.scaled(0.02).replication(3).polygon.area == pytest.approx(
        2500 * standard.replication(3).polygon.area
    )


@pytest.mark.long
def test_the_limits_are_approached():
    def gap(kappa, limit, n):
        model = sn.SubscriberLineModel(ts.PoissonVoronoi(3), kappa)
        x = model.limit_law(limit).ppf(np.linspace(0, 0.999))
        return np.abs(model.path_lengths(n, rng=9).cdf(x) - model.limit_law(limit).cdf(x)).max()

    assert gap(0.01, "small", 20_000) < 0.01 < 0.03 < gap(2.5, "small", 2000)
    assert gap(1000, "large", 600) < 0.05 < 0.08 < gap(20, "large", 2000)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: sn.SubscriberLineModel("pvt", 20), "streets"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 0), "kappa"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 1e9), "kappa"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(5), 3, "vertices"), "3.14159"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3, weights=stats.norm()), "bounded"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3, zones="network").typical_zone(), "window"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3).path_lengths(0), "`n`"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3).path_lengths(rel_error=-1), "rel_error"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3).path_lengths(workers=0), "workers"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3).path_lengths(rng="a"), "rng"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3).path_lengths(method="window", margin=1e7), "memory"),
        (lambda: sn.SubscriberLineModel(ts.PoissonLine(1), 3).path_lengths(9, rng=1).replication(9), "below"),
        (lambda: sn.SubscriberLineModel(ts.Irregular(ts.STIT(1)), 9).typical_zone(), "not Irregular"),
        (lambda: sn.SubscriberLineModel(ts.Irregular(ts.STIT(1)), 9, "vertices"), "every bend"),
    ],
)
def test_impossible_requests_are_refused(request_, message):
    with pytest.raises(sn.InputError, match=message):
        request_()


def test_a_hub_at_every_vertex_is_allowed():
    assert sn.SubscriberLineModel(ts.PoissonVoronoi(1), 2, "vertices").path_lengths(500, rng=1).unbiased.pdf(
        0
    ) == pytest.approx(1.5)


def test_the_command(tmp_path):
    files = ["--csv", tmp_path / "curves.csv", "--figure", tmp_path / "new" / "figure.png"]
    summary = json.loads(
        run("simulate", "--roads", "pvt", "--kappa", 20, "-n", 2000, "--seed", 1, "--json", *files).stdout
    )
    lengths = sn.SubscriberLineModel(ts.PoissonVoronoi(1), 20).path_lengths(2000, rng=1)
    keys = ("n", "mean", "mean_standard_error", "std", "density_at_zero")
    assert [summary[key] for key in keys] == pytest.approx(
        [2000, lengths.mean(), lengths.standard_error(), lengths.std(), 0.1]
    )
    assert summary["quantiles"] == dict(zip(map(str, QUANTILES), lengths.ppf(QUANTILES), strict=True))
    curves = pd.read_csv(tmp_path / "curves.csv")
    assert np.trapezoid(curves["density"], curves["length"]) == pytest.approx(1, abs=0.002)
    assert plt.imread(tmp_path / "new" / "figure.png").std() > 0.05

    refused = run("simulate", "--roads", "pdt", "--kappa", 5, "--hubs", "vertices")
    assert refused.exit_code == 2 and "11.528" in refused.stderr
    assert (
        json.loads(run("simulate", "--roads", "plt", "--kappa", 5, "-n", 1, "--json").stdout)["mean_standard_error"]
        is None
    )


def test_ctrl_c_prints_a_partial_result_and_keeps_an_earlier_file(tmp_path, monkeypatch):
    @contextmanager
    def impatient(*_):
        yield lambda done, total: done and os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr("spatialnet.cli.running.progress_bar", impatient)
    (tmp_path / "curves.csv").write_text("earlier")
    result = run("simulate", "--roads", "plt", "--kappa", 5, "-n", 10**5, "--csv", tmp_path / "curves.csv", "--json")
    assert (result.exit_code, json.loads(result.stdout)["partial"]) == (130, True)
    assert (tmp_path / "curves.csv").read_text() == "earlier"
