import json
from contextlib import nullcontext
from dataclasses import astuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import spatialnet as sn
import tessellations as ts
from spatialnet.roadfit import ranking
from spatialnet.subscriber.length_table import BASIC

from helpers import ORIGIN, SHARED, UTM, assert_mean, needs_shared, network, run, town

GAMMA = 0.012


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
        sn.SubscriberLineModel(ts.Nested(*[ts.PoissonLine(1)] * 2), 9),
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
    assert result.area.within(shapely.box(0, 0, 3000, 3000)).all() and result.area.area[0] > 5e6


@pytest.mark.parametrize("name", BASIC)
def test_the_true_model_is_named(name):
    samples = [sample_of(BASIC[name](GAMMA), rng=seed) for seed in range(25)]
    fits = [sn.fit(sn.Network.from_tessellation(sample), n=0) for sample in samples]
    assert [result.best_model for result in fits] == [name] * 25
    assert_mean(
        [f.length_intensity / s.characteristics.length_intensity for f, s in zip(fits, samples, strict=True)], 1, 0.005
    )


@pytest.mark.parametrize("name", BASIC)
@pytest.mark.long
def test_the_test_keeps_its_level(name):
    towns = 60
    fits = (sn.fit(roads_of(BASIC[name](GAMMA), 300, rng=seed), n=19, rng=seed) for seed in range(towns))
    p_values = np.array([result.p_value for result in fits])
    assert (p_values <= 0.05).sum() <= stats.binom.isf(1e-4, towns, 0.05)
    assert_mean(p_values, 0.525, precision=0.1)  # Uniform on 0.05, 0.1, ..., 1.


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
    parts = [
        sn.SubscriberLineModel(streets, streets.length_intensity * 2000).approximate()
        for streets in (ts.PoissonVoronoi(0.02), ts.PoissonDelaunay(0.01))
    ]
    expected = np.average([part.mean() for part in parts], weights=table["road_length"])
    assert result.predict(roads.length / 2000).mean() == pytest.approx(expected, rel=0.04)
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


@needs_shared
def test_on_a_real_city_the_correction_closes_the_gap():
    roads = sn.read_roads(SHARED / "roads" / "douala.parquet", largest_component=True)
    result = sn.fit(roads, n=0, rng=1)
    exact = np.mean([sn.serve(roads, roads.random_points(600, rng), "network").lengths.mean() for rng in range(3)])
    assert result.predict(600, "network").mean() < 0.9 * exact
    assert result.predict(600, "network", detour=True).mean() == pytest.approx(exact, rel=0.1)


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
    assert (tmp_path / "fit.html").read_text().count("data:image/png") == 2
    assert gpd.read_file(tmp_path / "fit.gpkg", layer="districts")["road_length_m"].sum() == pytest.approx(62 * 3000)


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
