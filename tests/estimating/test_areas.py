"""The areas in every form that users have them in, and the command."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import spatialnet as sn
from spatialnet.estimating import drawing
from spatialnet.limits import LIMITS

from helpers import lines, run

pytestmark = pytest.mark.usefixtures("here")

EUROPE = "EPSG:3035"
PLACES = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 2), (5, 1)]


def census():
    corners = 1000 * np.array(PLACES) + (3_500_000, 2_300_000)
    columns = {"cell": list("abcdefg"), "homes": [1200, 340, 0, 75, 2100, 9, 30]}
    columns["road_m"] = [14_000, 9000, 800, 5200, 19_000, 2500, 3100]
    return gpd.GeoDataFrame(columns, geometry=shapely.box(*corners.T, *(corners + 1000).T), crs=EUROPE)


def centres(crs=EUROPE):
    return census().set_geometry(census().centroid).to_crs(crs)


def cost_of(areas, **options):
    return sn.estimate_cost(areas, road_length="road_m", **options).cost["total"]


def estimated(*arguments):
    done = run("estimate", *arguments, "-o", "out", "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("crs", [EUROPE, "EPSG:4326", "EPSG:3857", "EPSG:32630"])
def test_cells_and_their_centres_give_one_estimate_in_any_crs(crs):
    expected = cost_of(census())
    assert cost_of(census().to_crs(crs)) == pytest.approx(expected, rel=0.005)
    with pytest.warns(sn.SpatialnetWarning, match=r"centres of grid cells, about (99\d|1,00\d) m wide"):
        assert cost_of(centres(crs)) == pytest.approx(expected, rel=0.005)
    assert cost_of(centres(crs), area=1) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(("west", "south"), [(10, 60), (179.98, -17), (-70, 0)])
def test_the_cells_of_a_grid_in_degrees_have_their_geodesic_area(west, south):
    step = 1 / 120
    xy = ((np.array(PLACES) + 0.5) * step + (west + 180, south)) % (360, 360) - (180, 360 * (south < 0))
    points = gpd.GeoDataFrame({"homes": [50] * len(xy)}, geometry=shapely.points(xy.round(5)), crs=4326)
    expected = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(0, south, step, south + step))[0]
    assert sn.estimate_cost(points).areas["area_km2"].tolist() == pytest.approx([expected / 1e6] * len(xy), rel=0.005)


def test_points_that_are_no_grid_need_their_sizes():
    scattered = gpd.GeoDataFrame(geometry=shapely.points(np.random.default_rng(1).random((200, 2)) * 3e4)).assign(
        homes=9
    )
    for points in (scattered, scattered[:3], scattered[:1], scattered.set_geometry(scattered.set_precision(1))):
        with pytest.raises(sn.InputError, match="Give each one's size with `area`"):
            sn.estimate_cost(points)
    assert sn.estimate_cost(scattered.assign(area_ha=50)).areas.area.tolist() == pytest.approx([5e5] * 200)


@pytest.mark.parametrize(
    ("name", "size", "options"),
    [
        ("Area (km²)", 1, {}),
        ("Fläche_ha", 100, {}),
        ("ALAND20", 1e6, {}),
        ("area_sq_mi", 0.386102, {}),
        ("area", 1e6, {}),
        ("area", 1, {}),
        ("size", 100, {"area": "size", "area_unit": "ha"}),
    ],
)
def test_a_table_has_its_sizes_in_any_unit(name, size, options):
    table = census().drop(columns="geometry").assign(area_code=range(7), homes_per_km2=3.0, **{name: size})
    guess = sn.estimate_cost(table, road_length="road_m", **options)
    assert guess.areas["area_km2"].tolist() == pytest.approx([1] * 7)
    # The table does not know of the empty land before the last two cells.
    adjoining = sn.estimate_cost(census()[:5], road_length="road_m").areas["trench_m"]
    assert guess.areas["trench_m"][:5].tolist() == pytest.approx(adjoining.tolist(), rel=0.001)


def test_withheld_and_fractional_counts_are_said():
    with pytest.warns(sn.SpatialnetWarning, match="blank or negative for 2 areas, and was taken as 0: 2, 5"):
        assert sn.estimate_cost(census().assign(homes=[10, 10, -9999, 10, 10, None, 10])).homes == 50
    with pytest.warns(sn.SpatialnetWarning, match="the total stays the same"):
        assert sn.estimate_cost(census().assign(homes=[0.4] * 5 + [3.5, 2.5])).homes == 8
    with pytest.warns(sn.SpatialnetWarning, match="blank or 0 for 2 areas with 1,540 homes"):
        guess = sn.estimate_cost(census().assign(road_m=[0, None] + [900] * 5), road_length="road_m")
    assert guess.areas["knowledge"].fillna("").tolist()[:4] == ["counts alone", "counts alone", "", "road length"]
    with pytest.warns(sn.SpatialnetWarning, match="Some areas overlap.*: 0, 1, whole"):
        whole = census()[:2].dissolve(aggfunc="sum").set_axis(["whole"]).translate(100)
        sn.estimate_cost(pd.concat([census()[:2], gpd.GeoDataFrame({"homes": [1540]}, ["whole"], geometry=whole)]))
    in_km = census().assign(road_km=census()["road_m"] / 1000)
    assert sn.estimate_cost(in_km, road_length="road_km").cost["total"] == pytest.approx(cost_of(census()))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda grid: grid, {"homes": "dwellings"}, "`homes` names no column .* cell, homes, road_m"),
        (lambda grid: grid, {"homes": "cell"}, "holds no numbers"),
        (lambda grid: grid.assign(homes=0), {}, "No area has a home"),
        (lambda grid: grid.assign(homes=np.inf), {}, "infinite"),
        (lambda grid: grid[:0], {}, "no rows"),
        (lambda grid: grid.drop(columns="geometry"), {}, "give the column of their sizes"),
        (lambda grid: grid.assign(km2=[1, 0, 0, 1, 1, 1, 1]), {"area": "km2"}, "size is unknown or below 1 m²: 1\\."),
        (lambda grid: grid.set_geometry(grid.geometry.mask(grid.index == 3)), {}, "another shape or none: 3"),
        (lambda grid: grid.set_geometry(grid.boundary), {}, "must all be polygons"),
        (lambda grid: grid.set_crs(4326, allow_override=True), {}, "not possible in WGS 84"),
        (lambda grid: grid.geometry, {}, "must be a GeoDataFrame or a DataFrame"),
    ],
)
def test_bad_areas_get_their_cause(change, options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.estimate_cost(change(census()), **options)


def test_too_many_areas_are_refused(monkeypatch):
    monkeypatch.setitem(LIMITS, "areas", 6)
    with pytest.raises(sn.InputError, match="7 areas are more than the limit of 6"):
        sn.estimate_cost(census())


def test_the_command_writes_four_files_that_agree():
    census().assign(cell=["=1+1", "<script>x</script>", *"cdefg"], cost="mine").to_file("grid.gpkg")
    summary = estimated("grid.gpkg", "--homes", "homes", "--road-length", "road_m")
    guess = sn.estimate_cost(census(), road_length="road_m")
    assert (summary["cost"], summary["trench_m"], summary["sites"]) == (guess.cost, guess.trench_m, guess.sites)
    assert summary["interval"]["level"] == 0.8 and summary["knowledge"] == "road length"
    assert [summary["interval"][name] for name in ("cost", "trench_m")] == [
        list(guess.interval(name)) for name in ("cost", "trench_m")
    ]
    assert json.loads(Path("out/summary.json").read_text()) == summary
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(summary["files"])

    layer, table = gpd.read_file("out/results.gpkg", layer="areas"), pd.read_csv("out/areas.csv")
    assert layer.geometry.geom_equals(census().geometry).all() and layer.crs == EUROPE
    assert layer["cost"].sum() == pytest.approx(guess.cost["total"]) == table["cost"].sum()
    assert table["cost_input"].eq("mine").all() and table["area_id"][0] == "'=1+1"
    page = Path("out/report.html").read_text()
    assert "<script>x" not in page and "&lt;script&gt;x" in page and "<canvas" in page and "<svg" in page


def test_the_command_with_roads():
    census().to_file("grid.gpkg")
    x, y = 3_500_000, 2_300_500
    lines([(x, y), (x + 2100, y), (x + 2100, y + 1000), (x, y + 1000)], highway=["residential"]).set_crs(
        EUROPE
    ).to_file("roads.gpkg")
    centres().assign(x=centres().geometry.x, y=centres().geometry.y).drop(columns="geometry").to_csv("grid.csv")
    of_cells, of_centres = (
        estimated(name, "--homes", "homes", "--roads", "roads.gpkg", "--seed", 1) for name in ("grid.gpkg", "grid.csv")
    )
    guess = sn.estimate_cost(census(), roads=sn.read_roads("roads.gpkg"), rng=1)
    assert of_cells["knowledge"] == "roads" and of_cells["cost"] == guess.cost == pytest.approx(
        of_centres["cost"], rel=1e-3
    )


@pytest.mark.parametrize("name", ["districts.csv", "districts.xlsx", "districts.parquet", "spreadsheet.csv"])
def test_a_table_without_geometry_is_read_from_any_file(name):
    table = pd.DataFrame({"district": ["Nord", "Süd"], "Homes": [12_500, 800], "area_km2": [4.5, 12.25]})
    table.to_csv("districts.csv", index=False)
    table.to_excel("districts.xlsx", index=False)
    table.to_parquet("districts.parquet")
    saved = "Census of homes\n\ndistrict;Homes;area_km2\nNord;12.500;4,5\nSüd;800;12,25\nTotal;13.300;16,75\n"
    Path("spreadsheet.csv").write_text(saved, "utf-16")
    summary = estimated(name, "--homes", "homes")
    assert summary["cost"] == sn.estimate_cost(table).cost and summary["homes"] == 13_300
    assert gpd.read_file("out/results.gpkg", layer="areas")["area_id"].tolist() == ["Nord", "Süd"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--homes", "flats"], "table.csv: it has no column 'flats'. Its columns are: homes, km2"),
        (["--homes", "homes", "--road-length", "m"], "table.csv: --road-length names no column"),
        (["--homes", "homes", "--road-length", "km2", "--roads", "roads.gpkg"], "not both"),
        (["--homes", "homes", "--roads", "roads.gpkg"], "no geometry to lay over the --roads"),
        (["--homes", "homes", "--layer", "grid"], "The areas' layer is --areas-layer"),
    ],
)
def test_the_command_names_the_cause_and_writes_nothing(options, message):
    Path("table.csv").write_text("homes,km2\n100,2\n")
    lines([(0, 0), (900, 0)]).set_crs(EUROPE).to_file("roads.gpkg")
    done = run("estimate", "table.csv", *options, "-o", "out")
    assert done.exit_code == 2 and message in done.stderr and not Path("out").exists()


def test_a_map_of_many_areas_pools_their_cost_and_homes(monkeypatch):
    from matplotlib.figure import Figure

    guess = sn.estimate_cost(census())
    assert len(guess.plot(Figure().add_subplot()).collections[0].get_paths()) == 6
    monkeypatch.setattr(drawing, "MOST_SHAPES", 3)
    pooled = guess.plot(Figure().add_subplot()).collections[0].get_array()
    first_square = guess.areas.iloc[[0, 1, 3, 4]]
    assert pooled.count() == 3 and pooled[0, 0] == pytest.approx(
        first_square["cost"].sum() / first_square["homes"].sum()
    )
    assert "80% interval" in guess._repr_html_() and "counts alone" in repr(guess)
