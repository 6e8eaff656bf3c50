import json
import sys
import threading
from contextlib import nullcontext
from dataclasses import astuple
from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats
from scipy.interpolate import CubicHermiteSpline

import spatialnet as sn
import tessellations as ts
from spatialnet.network.network import roads_of as inner_roads
from spatialnet.roadfit import ranking
from spatialnet.roadfit.doubling import doubled_share
from spatialnet.roadfit.law_table import LEVELS
from spatialnet.roadfit.mixture import Mixture, cubic_hermite
from spatialnet.roadfit.streets import without_dead_ends
from spatialnet.subscriber.length_table import BASIC
from tessellations.support.compiling import Kernel

from helpers import ORIGIN, SHARED, UTM, assert_mean, long_if, needs_shared, network, run, town

GAMMA = 0.012
PLACES = [f"roads/{city}" for city in ("aleppo", "douala", "liege", "slc", "wuhan")]
PLACES += [f"towns/{town}_roads" for town in ("aachen", "liechtenstein", "north_bayreuth")]
SIMPLE = BASIC | {"stit": ts.STIT, "manhattan": ts.ManhattanLines}


def sample_of(model, cells=2000, rng=0, shift=0):
    side = (cells / model.characteristics.cell_intensity) ** 0.5
    return model.sample(
        gpd.GeoSeries([shapely.box(*ORIGIN + (shift, 0), *ORIGIN + (shift + side, side))], crs=UTM), rng
    )


def roads_of(*arguments, **options):
    return sn.Network.from_tessellation(sample_of(*arguments, **options))


@pytest.mark.parametrize("roads", BASIC)
@pytest.mark.parametrize(("hubs", "kappa"), [("edges", 1.2), ("edges", 6.7), ("vertices", 13), ("edges", 45)])
@pytest.mark.long
def test_the_table_is_near_a_new_simulation(roads, hubs, kappa):
    model = sn.SubscriberLineModel(BASIC[roads](0.3), kappa, hubs)
    law, simulated = model.approximate(), model.path_lengths(20_000, rng=1)
    x = simulated.ppf(np.linspace(0, 1, 500))
    assert np.abs(law.cdf(x) - simulated.cdf(x)).max() < 0.01
    weibull = model.approximate("weibull")
    assert np.abs(weibull.cdf(x) - simulated.cdf(x)).max() < 0.1
    for family in (law, weibull):
        assert [family.pdf(0), family.cdf(x[-1] * 1e-7) / (x[-1] * 1e-7)] == pytest.approx(
            [model.density_at_zero] * 2, rel=0.02
        )


@pytest.mark.parametrize(("roads", "hubs"), [("plt", "edges"), ("pdt", "vertices")])
@pytest.mark.long
def test_the_table_for_network_zones_is_near_the_window_estimate(roads, hubs):
    model = sn.SubscriberLineModel(BASIC[roads](1), 14, hubs, zones="network")
    simulated = model.path_lengths(15_000, rng=2)
    x = simulated.ppf([0.1, 0.5, 0.9, 0.99])
    assert (
        np.abs(model.approximate().cdf(x) - simulated.cdf(x)) < 0.003 + 4 * simulated.standard_error("cdf", x)
    ).all()


def test_the_table_has_its_limits():
    for model in (
        sn.SubscriberLineModel(ts.PoissonLine(1), 2001),
        sn.SubscriberLineModel(ts.STIT(1), 9, weights=stats.uniform(0, 1)),
    ):
        with pytest.raises(sn.InputError, match="The table holds"):
            model.approximate()


def test_a_grid_is_measured_without_its_dead_ends_bends_and_staggers():
    streets = [[(x, y) for y in range(0, 3001, 50)] for x in range(0, 3001, 100)]
    # Cross streets stop at each junction, and go on 3 m to the side.
    streets += [
        [(x, y + 3 * (x // 100 % 2)), (x + 100, y + 3 * (x // 100 % 2))]
        for x in range(0, 3000, 100)
        for y in range(100, 3000, 100)
    ]
    stubs = [[(x, y), (x + 20, y), (x + 20, y + 10)] for x in range(0, 3000, 100) for y in range(50, 3000, 100)]
    result = sn.fit(network(*streets, *stubs), n=0)
    area = result.area[0]
    junctions = shapely.contains_xy(area, *np.mgrid[:3001:100, :3001:100]).sum()
    length = (shapely.multilinestrings([shapely.LineString(street) for street in streets]) & area).length
    expected = np.array([length, junctions, 2 * junctions, junctions]) / area.area
    assert astuple(result.characteristics) == pytest.approx(expected.tolist(), rel=0.01)
    assert result.dead_ends == pytest.approx(0.3 / 2.3, abs=0.005) and result.bend_factor < 1.001
    assert result.area.within(shapely.box(0, 0, 3000, 3000)).all() and result.area.area[0] > 5e6


@pytest.mark.parametrize("name", SIMPLE)
def test_the_true_model_is_named(name):
    samples = [sample_of(SIMPLE[name](GAMMA), rng=seed) for seed in range(25)]
    fits = [sn.fit(sn.Network.from_tessellation(sample), n=0) for sample in samples]
    assert [result.best_model for result in fits] == [name] * 25
    ratios = [f.length_intensity / s.characteristics.length_intensity for f, s in zip(fits, samples, strict=True)]
    # A few long lines make up a Manhattan sample, so the part that is fitted differs more from the whole.
    assert_mean(ratios, 1, 0.01 if name == "manhattan" else 0.005)


@pytest.mark.parametrize("name", BASIC)
@pytest.mark.long
def test_the_test_keeps_its_level(name):
    towns = 60
    fits = (sn.fit(roads_of(BASIC[name](GAMMA), 300, rng=seed), n=19, rng=seed) for seed in range(towns))
    p_values = np.array([result.p_value for result in fits])
    assert (p_values <= 0.05).sum() <= stats.binom.isf(1e-4, towns, 0.05)
    assert_mean(p_values, 0.525, precision=0.1)  # Uniform on 0.05, 0.1, ..., 1.


def test_the_shape_of_streets_is_measured():
    # A wall of bricks has only Ts. Its upright streets are two sides of a triangle with the sides 50, 50 and 80.
    rows = [[(x, y) for x in range(0, 4001, 100)] for y in range(0, 4001, 80)]
    places = [(x + y // 80 % 2 * 100, y) for x in range(0, 3900, 200) for y in range(0, 4000, 80)]
    result = sn.fit(network(*rows, *([(x, y), (x + 30, y + 40), (x, y + 80)] for x, y in places)), n=0)
    assert (result.t_junctions, result.dead_ends) == (1, 0)
    assert result.bend_factor == pytest.approx(300 / 280, abs=0.002)


def test_the_parameters_of_irregular_streets_are_found_again():
    streets = ts.Irregular(ts.STIT(GAMMA, aligned=0.8, angle=20), dead_ends=0.25, bend_factor=1.06)
    result = sn.fit(roads_of(streets, 4000), n=0)
    found = result.road_model.streets
    assert result.best_model == "stit" and found.model == result.model
    assert (found.model.aligned, found.model.angle / 100) == pytest.approx((0.8, 0.2), abs=0.11)
    assert (found.dead_ends, found.bend_factor) == pytest.approx((0.25, 1.06), abs=0.025)
    assert found.length_intensity == pytest.approx(streets.length_intensity, rel=0.1)


def test_an_iterated_model_is_told_from_the_basic_ones():
    result = sn.fit(roads_of(ts.Nested(ts.PoissonDelaunay(0.006), ts.PoissonVoronoi(0.006))), n=0)
    assert isinstance(result.model, ts.Nested | ts.Superposed)
    assert result.length_intensity == pytest.approx(GAMMA, rel=0.05)


@pytest.fixture(scope="module")
def two_towns():
    dense, sparse = sample_of(ts.PoissonVoronoi(0.02), 1500), sample_of(ts.PoissonDelaunay(0.01), 800, shift=4000)
    lines = pd.concat([sample.to_geodataframe("edges") for sample in (dense, sparse)], ignore_index=True)
    districts = gpd.GeoDataFrame({"name": ["west", "east"]}, geometry=[dense.window, sparse.window], crs=UTM)
    return sn.Network.from_geodataframe(lines, tolerance=0), districts


def test_districts_get_their_own_models_and_predictions_mix_by_length(two_towns):
    roads, districts = two_towns
    result = sn.fit(roads, districts=districts.to_crs(4326), n=0)
    table = result.districts
    assert table["name"].tolist() == ["west", "east"]
    assert table["fitted_length_intensity"].tolist() == pytest.approx([0.02, 0.01], rel=0.08)
    hubs = round(roads.length / 2000)
    exact = np.mean([sn.serve(roads, roads.random_points(hubs, seed), "network").lengths.mean() for seed in range(12)])
    assert result.predict(hubs, "network").mean() == pytest.approx(exact, rel=0.04)
    squares = sn.fit(roads, districts=1000, n=0).districts
    assert squares["road_length"].sum() == pytest.approx(roads.length)
    assert squares.union_all().covers(roads.to_geodataframe().union_all())


@pytest.mark.parametrize("zones", ["euclidean", "network"])
def test_on_model_roads_the_prediction_holds_and_there_is_no_detour(zones):
    roads = roads_of(ts.PoissonVoronoi(GAMMA), 20_000)
    result, hubs = sn.fit(roads, n=0, rng=1), round(roads.length / 2500)
    exact = np.mean([sn.serve(roads, roads.random_points(hubs, rng), zones).lengths.mean() for rng in range(4)])
    assert [result.predict(hubs, zones, local=local).mean() for local in (True, False)] == pytest.approx(
        [exact] * 2, rel=0.04
    )
    assert result.detour(hubs, zones) == pytest.approx(1, abs=0.04)


def test_the_spline_is_that_of_scipy():
    values, slopes = np.random.default_rng(1).normal(size=(2, 3, 6))
    x = np.linspace(0, 5, 41)
    expected = CubicHermiteSpline(np.arange(6), values, slopes, axis=1)(x)
    assert cubic_hermite(values, slopes, x) == pytest.approx(expected, abs=1e-12)


PATH_SEARCHES = (
    "spatialnet.network.paths",
    "spatialnet.serving.path_trees",
    "spatialnet.serving.reach",
    "spatialnet.serving.solution",
    "scipy.sparse.csgraph",
    "networkx",
)


def path_searches_in(work):
    """The modules for shortest paths whose functions are called, whether those are plain or compiled."""
    modules = set()

    def note(frame, event, function):
        kernel = frame.f_locals.get("self") if frame.f_code is Kernel.__call__.__code__ else None
        called = function if event == "c_call" else kernel
        modules.add(str(getattr(called, "__module__", frame.f_globals.get("__name__"))))

    for module in (sys, threading):
        module.setprofile(note)
    try:
        work()
    finally:
        for module in (sys, threading):
            module.setprofile(None)
    return {module for module in modules if module.startswith(PATH_SEARCHES)}


@pytest.mark.parametrize("options", [{}, {"districts": 600}], ids=["local counts", "districts"])
def test_without_the_detour_neither_the_fit_nor_its_prediction_follows_a_path(options):
    roads = roads_of(ts.PoissonVoronoi(GAMMA), 500)

    def predict(detour):
        result = sn.fit(roads, n=0, rng=1, **options)
        spreads = ["random"] if detour else ["random", "even"]
        for zones, local, spread in product(["euclidean", "network"], [True, False], spreads):
            result.predict(300, zones, local=local, spread=spread, detour=detour).ppf(0.95)

    predict(detour=False)  # Importing and compiling would be slow under the profiler.
    assert path_searches_in(lambda: predict(detour=False)) == set()
    assert "spatialnet.serving.solution" in path_searches_in(lambda: predict(detour=True))


@needs_shared
@pytest.mark.parametrize("place", long_if(PLACES, lambda place: "douala" not in place))
def test_on_real_towns_local_counts_predict_within_a_tenth(place):
    roads = sn.read_roads(SHARED / f"{place}.parquet", largest_component=True)
    result = sn.fit(roads, n=0, rng=1)
    assert result.best_model == ("plt/pvt" if "wuhan" in place else "stit") and result.t_junctions > 0.55
    for road_per_hub in (1000, 5000, 20_000):
        hubs = round(roads.length / road_per_hub)
        throws = [roads.random_points(hubs, seed) for seed in range(2 + 2000 // hubs)]
        exact = sn.LengthDistribution.merge(*(sn.serve(roads, points, "network").lengths for points in throws))
        for law in (result.predict(hubs, "network"), result.predict(hubs, "network", detour=True)):
            assert law.mean() == pytest.approx(exact.mean(), rel=0.1)
        assert result.predict(hubs, "network").ppf(0.95) == pytest.approx(exact.ppf(0.95), rel=0.1)


def test_doubled_road_is_that_beside_a_parallel_street():
    rungs = [[(x, 0), (x, 10), (x, 300)] for x in (0, 1000)]
    roads = inner_roads(
        network(*rungs, *([(0, y), (1000, y)] for y in (0, 10, 300)), [(500, 300), (501, 290), (900, 290)])
    )
    graph = roads.graph
    places = graph.places_along(np.arange(0.5, roads.length))
    is_through = without_dead_ends(graph.nodes, np.ones(graph.n_nodes, bool))
    assert doubled_share(graph, is_through, *places, spacing=100) == pytest.approx(2000 / 3600, abs=0.002)
    assert doubled_share(graph, is_through, *places, spacing=30) == 0


def test_the_law_is_that_of_an_exact_number_of_hubs():
    """On a ring of 1 km with n hubs, a point's path is longer than x with the chance (1 - x / 500)ⁿ."""
    n = 5
    poisson = np.append(LEVELS**2 * 500 / n, np.nan)
    law = Mixture(np.ones(1), poisson[None], np.array([n / 500]), n).law()
    assert law.cdf([50, 150, 300]) == pytest.approx(1 - (1 - np.array([50, 150, 300]) / 500) ** n, abs=0.002)


@pytest.mark.long
def test_evenly_spread_hubs_are_like_those_of_a_plan():
    roads = roads_of(ts.PoissonVoronoi(GAMMA), 900)
    planned = sn.serve(roads, sn.plan(roads, count=60, rng=1).hubs, "network").lengths
    result = sn.fit(roads, n=0)
    law = result.predict(60, "network", spread="even")
    # The plan is the best that a search finds, so it is somewhat better; random hubs are 60% worse.
    assert 1 < law.mean() / planned.mean() < 1.12 and 1 < law.ppf(0.95) / planned.ppf(0.95) < 1.2
    with pytest.raises(sn.InputError, match="random hubs"):
        result.predict(60, spread="even", detour=True)


@pytest.mark.long
def test_an_iterated_model_predicts_with_its_own_law():
    streets = ts.Nested(ts.PoissonDelaunay(0.006), ts.PoissonVoronoi(0.006))
    result = sn.fit(roads_of(streets), n=0)
    law = result.predict(result.road_model.road_length / 1000, "network", local=False)
    simulated = sn.SubscriberLineModel(streets, GAMMA * 1000, zones="network").path_lengths(3000, rng=1)
    assert "/" in result.best_model and law.mean() == pytest.approx(simulated.mean(), rel=0.05)


@pytest.fixture(scope="module")
def stored_fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    sample_of(ts.Irregular(ts.STIT(GAMMA), dead_ends=0.2), 3000).to_geodataframe("edges").to_file(folder / "roads.gpkg")
    assert run("fit", folder / "roads.gpkg", "-n", 0, "--tolerance", 0, "-o", folder).exit_code == 0
    return folder


def test_a_stored_fit_predicts_for_a_denser_town(stored_fit):
    model = sn.read_fit(stored_fit)
    fitted = sn.fit(sn.read_roads(stored_fit / "roads.gpkg", tolerance=0), n=0)
    assert model.predict(200).ppf([0.5, 0.95]) == pytest.approx(fitted.predict(200).ppf([0.5, 0.95]), rel=1e-4)

    other = roads_of(ts.Irregular(ts.STIT(2.5 * GAMMA), dead_ends=0.2), 4000, rng=1)
    area = sn.fit(other, n=0).road_model.area
    exact = sn.LengthDistribution.merge(
        *(sn.serve(other, other.random_points(300, k), "network").lengths for k in range(5))
    )
    town = ["--area", area / 1e6, "--road-length", other.length / 1e3, "--hub-count", 300, "--zones", "network"]
    files = ["--figure", stored_fit / "town.png", "--csv", stored_fit / "town.csv"]
    summary = json.loads(run("simulate", "--fit", stored_fit / "fit.json", *town, *files, "--json").stdout)
    assert [summary["mean"], summary["quantiles"]["0.95"]] == pytest.approx([exact.mean(), exact.ppf(0.95)], rel=0.07)
    curve = pd.read_csv(stored_fit / "town.csv")
    assert np.interp(0.95, curve["share_within"], curve["length"]) == pytest.approx(
        summary["quantiles"]["0.95"], rel=0.01
    )
    assert (stored_fit / "town.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--hub-count", 50, "--area", 9], "both its --area and its --road-length"),
        (["--hub-count", 50, "--kappa", 9], "--kappa does not go with --fit"),
        ([], "--hub-count is missing"),
    ],
)
def test_simulate_says_what_a_fit_needs(stored_fit, options, message):
    result = run("simulate", "--fit", stored_fit, *options)
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("zones", "spread", "caution"),
    [("network", "random", "about 10%"), ("network", "even", "the best plan"), ("euclidean", "even", "barriers")],
)
def test_a_prediction_says_how_far_it_can_be_trusted(stored_fit, zones, spread, caution):
    printed = run("simulate", "--fit", stored_fit, "--hub-count", 50, "--zones", zones, "--spread", spread).stdout
    assert caution in printed.splitlines()[-1]


@pytest.mark.parametrize("road_per_hub", [100, 1000, 10_000, 100_000])
def test_a_predicted_density_starts_with_two_roads_from_each_hub_and_has_no_steps(stored_fit, road_per_hub):
    model = sn.read_fit(stored_fit)
    town = {"area": 100 * model.area, "road_length": 100 * model.road_length}
    law = model.predict(town["road_length"] / road_per_hub, "network", **town)
    assert law.pdf(0) == pytest.approx(2 / road_per_hub, rel=0.03)
    density = law.pdf(np.linspace(0, law.ppf(0.5), 60))
    assert np.abs(np.diff(density, 2)).max() < 0.012 * density.max()


def test_doubtful_predictions_warn(stored_fit):
    with pytest.warns(sn.SpatialnetWarning, match="Check the units"):
        sn.read_fit(stored_fit).predict(50, area=30, road_length=400)
    with pytest.warns(sn.SpatialnetWarning, match="fewer than 10 hubs"):
        sn.read_fit(stored_fit).predict(3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:900], "damaged"),
        (lambda text: text.replace('"model": "stit"', '"model": "other"'), "damaged"),
        (lambda text: text.replace('"doubled": ', '"doubled": -'), "damaged"),
        (lambda text: text.replace('"spacing_m": ', '"spacing_m": -'), "damaged"),
        (lambda text: text.replace('"road_model"', '"other"'), "Run the fit again"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "later release"),
    ],
)
def test_a_fit_that_cannot_predict_is_refused(stored_fit, tmp_path, change, message):
    (tmp_path / "fit.json").write_text(change((stored_fit / "fit.json").read_text()), "utf-16")
    with pytest.raises(sn.InputError, match=message):
        sn.read_fit(tmp_path)


def grid_file(folder):
    steps = range(0, 3001, 100)
    rows = [[(x, y) for x in steps] for y in steps]
    streets = ORIGIN + [*rows, *zip(*rows, strict=True)]
    gpd.GeoSeries(shapely.linestrings(streets), crs=UTM).to_file(folder / "grid.gpkg")
    return folder / "grid.gpkg"


@pytest.mark.long
def test_the_command_says_when_every_model_is_rejected(tmp_path):
    grid_file(tmp_path)
    gpd.GeoSeries([shapely.box(*ORIGIN, *ORIGIN + 3000)], crs=UTM).to_file(tmp_path / "area.gpkg")
    options = ["--boundary", tmp_path / "area.gpkg", "-n", 19, "--seed", 1, "-o", tmp_path, "--json"]
    summary = json.loads(run("fit", tmp_path / "grid.gpkg", *options).stdout)
    assert (summary["all_rejected"], summary["p_value"], summary["best_model"]) == (
        True,
        0.05,
        summary["ranking"][0]["model"],
    )
    assert summary["measured"]["length_intensity_per_km"] == pytest.approx(20, rel=0.1)
    assert "Every model is rejected" in summary["warnings"][0]
    assert [(tmp_path / "fit.html").read_text().count(part) for part in ("data:image/png", "<canvas")] == [1, 1]
    assert gpd.read_file(tmp_path / "fit.gpkg", layer="districts")["road_length_m"].sum() == pytest.approx(62 * 3000)


@pytest.mark.parametrize("side", range(300, 1000, 100))
def test_a_grid_of_districts_of_any_side_holds_all_the_road(side):
    roads = roads_of(ts.PoissonVoronoi(GAMMA), 150)
    assert sn.fit(roads, districts=side, n=0).districts["road_length"].sum() == pytest.approx(roads.length)


def test_a_checkpoint_of_format_1_is_not_mixed_with_new_tests(tmp_path):
    roads = roads_of(ts.PoissonVoronoi(GAMMA), 40)
    expected = sn.fit(roads, n=19, rng=1, checkpoint=tmp_path / "fit.npz").p_value
    stored = dict(np.load(tmp_path / "fit.npz"))
    format_1 = {"format_version": 1, "begun_in": 1, "parameters": {"simulation": "fit", "samples": "19.0"}}
    stored["header"] = json.dumps(json.loads(stored["header"].item()) | format_1)
    stored["1/tally/values"] = -stored["1/tally/values"]
    np.savez(tmp_path / "fit.npz", **stored)
    with pytest.warns(sn.SpatialnetWarning, match="tests start again"):
        assert sn.fit(roads, n=19, rng=1, checkpoint=tmp_path / "fit.npz").p_value == expected > 0.05


def test_a_small_town_is_fitted_and_tested():
    result = sn.fit(roads_of(ts.PoissonVoronoi(GAMMA), 40), n=19, rng=1)
    assert result.length_intensity == pytest.approx(GAMMA, rel=0.25) and 0.05 < result.p_value <= 1


def test_too_few_blocks_are_refused():
    for roads in (sn.Network.from_geodataframe(town()), network([(0, 0), (900, 0)])):
        with pytest.raises(sn.InputError, match="at least 10"):
            sn.fit(roads)


def test_the_demo_sets_the_model_against_the_exact_curve(tmp_path):
    summary = json.loads(run("demo", "-o", tmp_path, "--json").stdout)
    model, page = summary["model"], (tmp_path / "report.html").read_text()
    assert model["with_detour"]["mean_m"] == pytest.approx(model["detour"] * model["plain"]["mean_m"])
    assert f"{abs(model['plain']['mean_m'] / summary['length_m']['mean'] - 1):.0%}" in model["in_words"]
    assert "model with detours" in page and "roundabout" in page


def test_too_few_samples_cannot_reject_and_say_so(tmp_path):
    grid_file(tmp_path)
    result = run("fit", tmp_path / "grid.gpkg", "-n", 9, "-o", tmp_path / "fit")
    assert "cannot reject" in result.stdout and "cannot reject" in result.stderr
    assert "does not reject" not in result.stdout


def test_a_runner_up_must_also_pass_a_full_test(monkeypatch):
    # The best fails. The second passes its small test by luck, and the third passes both.
    p_values = iter([0.01, 0.3, 0.02, 0.4, 0.5])
    sizes = []

    def rank_among(samples, observed):
        sizes.append(len(samples))
        return next(p_values)

    monkeypatch.setattr(ranking, "rank_among", rank_among)
    monkeypatch.setattr(ranking, "distance_from", lambda *_: 1.0)
    result = sn.fit(roads_of(ts.PoissonVoronoi(GAMMA), 40), n=25, rng=1)
    assert sizes == [25, 19, 199, 19, 199]
    assert result.ranking["p_value"].dropna().tolist() == [0.01, 0.02, 0.5]


@pytest.mark.long
@pytest.mark.parametrize("command", [["fit"], ["plan", "--within", 900, "--share", 0.1]], ids=["fit", "plan"])
@pytest.mark.parametrize("after", [0, 2])
def test_ctrl_c_exits_with_130_and_replaces_nothing(command, after, tmp_path, monkeypatch):
    def press(done, total):
        if done >= after:
            raise KeyboardInterrupt

    command = [*command, grid_file(tmp_path), "-o", tmp_path / "out"]
    hurried = run(*command, "--time-limit", 1e-6, "--json")
    assert hurried.exit_code == 0 and json.loads(hurried.stdout)["partial"]
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    monkeypatch.setattr("spatialnet.cli.running.progress_bar", lambda *_: nullcontext(press))
    result = run(*command)
    assert (result.exit_code, result.stdout) == (130, "")
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
