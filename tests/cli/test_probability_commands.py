import json

import geopandas as gpd
import pytest
import shapely

import spatialnet as sn
from spatialnet.cli import boolean, gilbert
from spatialnet.gilbert import choosing, statistics
from spatialnet.grains import probabilities as grains

from helpers import on_earth, run, town

KEYS = {"probability", "log10_probability", "standard_error", "interval", "n", "method", "reliable", "seconds"}


def summary(command, *paths):
    result = run(*command.split(), *paths, "--json")
    assert result.exit_code == 0, result.stderr
    assert json.loads(result.stdout).keys() >= KEYS
    return json.loads(result.stdout)


def test_the_commands_give_the_librarys_results(tmp_path):
    links = summary("gilbert --window 6x5 --intensity 1 --range 1.2 --at-most 20 --seed 1 --figure", tmp_path / "a.svg")
    assert links["probability"] == sn.GilbertModel([6, 5], 1, 1.2).probability(at_most=20, rng=1).value
    grains = summary(
        "boolean --intensity 0.3 --radius 0.5 --dim 3 --half-width 3 --seed 1 --figure", tmp_path / "b.png"
    )
    assert grains["probability"] == sn.BooleanModel(0.3, 0.5, 3).escape_probability(3, rng=1).value
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.svg", "b.png"]


def test_extreme_answers_are_json():
    tiny = summary("gilbert --window 500 --intensity 2 --statistic missing_edges --at-most 0")
    assert (tiny["probability"], round(tiny["log10_probability"]), tiny["method"]) == (0, -430, "exact")
    none = summary("boolean --intensity 0.05 --half-width 64 --method crude -n 100")
    assert none["log10_probability"] is None and none["interval"][1] > 0.02 and not none["reliable"]
    assert "--method" in none["warnings"][0]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "parquet"])
@pytest.mark.parametrize("crs", [32631, 4326, 3857])
def test_a_window_file_is_in_metres(suffix, crs, tmp_path):
    field = on_earth(gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 100, 50), shapely.box(50, 0, 200, 50)]))
    for table, measure in ((field, 10_000), (town(), 2400)):
        path, table = tmp_path / f"{measure}.{suffix}", table.to_crs(crs)
        table.to_parquet(path) if suffix == "parquet" else table.to_file(path)
        empty = summary("gilbert --intensity 0.01 --statistic largest_clique --at-most 0 --window", path)
        assert empty["log10_probability"] * -2.302585 == pytest.approx(0.01 * measure, rel=0.002)


def test_a_drawing_in_geojson_is_not_taken_for_degrees(tmp_path):
    (path := tmp_path / "square.geojson").write_text(shapely.to_geojson(shapely.box(0, 0, 20, 20)))
    drawn, typed = (summary("gilbert --intensity 2 --at-most 2200 --seed 1 --window", w) for w in (path, "20x20"))
    assert drawn["probability"] == typed["probability"] and "degrees" in drawn["warnings"][0]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("gilbert --window 20x --intensity 1 --at-most 1", "--window must be sides"),
        ("gilbert --window no.gpkg --intensity 1 --at-most 1", "no.gpkg: there is no such file"),
        ("gilbert --window 5 --intensity 1", "--at-most or --at-least"),
        ("gilbert --window 5 --intensity 1 --range 0 --at-most 1", "--range"),
        ("boolean --intensity 1 --half-width 3 --figure a.txt", "--figure must end in"),
        ("boolean --intensity 1 --half-width 3 --proposal -1", "--proposal"),
        ("boolean --intensity 1 --half-width 3 --workers 2 --scheduler a:1", "not both"),
    ],
)
def test_bad_input(command, message):
    result = run(*command.split())
    assert result.exit_code == 2 and message in result.stderr and not result.stdout


def test_the_flags_offer_what_the_library_has():
    def choices(command, name):
        return tuple(next(option for option in command.params if option.name == name).type.choices)

    assert set(choices(gilbert, "statistic")) == set(statistics.NAMES)
    assert (choices(gilbert, "method"), choices(boolean, "method")) == (choosing.METHODS, grains.METHODS)
