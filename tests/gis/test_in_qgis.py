"""The plugin and the styles in a real QGIS, without a screen.

``QGIS_PYTHON`` is the command that starts its Python. By default that is the one beside the ``qgis`` on the PATH.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

from spatialnet.cli import main

from browsing import map_data_of
from files import points
from helpers import ORIGIN, UTM, lines, on_earth, run, town

NASTY = "<a & 'b'> \"[% 1+1 %]\""
TIER = f"{NASTY}!"
RULES = f"""
[trench]
cost_per_m = 50
[[tiers]]
name = '''{TIER}'''
cost = 500
capacity = 8
reach_m = 400
fibre_cost_per_m = 0.1
[[tiers]]
name = "exchange"
cost = 5000
capacity = 100
reach_m = 5000
fibre_cost_per_m = 0.1
"""
HOUSES = [(x, y + 8) for x in range(20, 300, 60) for y in (0, 100, 300)]
DESIGN = {"ROADS": "roads.gpkg", "CUSTOMERS": "homes.gpkg", "RULES": "rules.toml", "SEED": 1, "EFFORT": 0.01}
DESIGN_FLAGS = "roads.gpkg --customers homes.gpkg --rules rules.toml --seed 1 --effort 0.01"


class Qgis:
    """Each function of inside_qgis.py is a method."""

    def __init__(self, process):
        self._process = process

    def __getattr__(self, name):
        return partial(self._call, name)

    def _call(self, function, *arguments, **options):
        print(json.dumps([function, arguments, options], default=str), file=self._process.stdin, flush=True)
        line = next((line for line in self._process.stdout if line.startswith("answer ")), None)
        assert line, "QGIS has ended"
        answer = json.loads(line.removeprefix("answer "))
        if "failure" in answer:
            pytest.fail(answer["failure"])
        return answer["value"]


def python_of_qgis():
    if os.environ.get("QGIS_PYTHON"):
        return shlex.split(os.environ["QGIS_PYTHON"])
    program = shutil.which("qgis")
    python = program and shutil.which("python3", path=Path(program).parent)
    if not python or subprocess.run([python, "-c", "import qgis.core"], capture_output=True).returncode:
        pytest.skip("there is no QGIS, so the plugin and the styles were not tested in it")
    return [python]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    python = python_of_qgis()
    home = tmp_path_factory.mktemp("qgis")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home))
        assert run("qgis", "--install").exit_code == 0
        environment = os.environ | {
            "QT_QPA_PLATFORM": "offscreen",
            "GDAL_TRAP": "1",
            "PROJ_TRAP": "1",
            "PYTHONTRAP": "1",
        }
    profile = home / "profiles" / "default"
    command = [*python, Path(__file__).with_name("inside_qgis.py"), profile]
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        qgis = Qgis(process)
        qgis.start(profile)
        yield qgis


@pytest.fixture
def qgis(session, here):
    town().to_file("roads.gpkg")
    points(*HOUSES, id=[f"h{k:02}" for k in range(15)], flats=[1, 2, 1] * 5).to_file("homes.gpkg")
    points((0, 0), (300, 300), id=["007", NASTY]).to_file("hubs.gpkg")
    Path("rules.toml").write_text(RULES)
    squares = [shapely.box(x, 0, x + 1000, 1000) for x in (0, 1000, 2000)]
    on_earth(gpd.GeoDataFrame({"homes": [900, 40, 0]}, geometry=squares)).to_file("grid.gpkg")
    session.new_project(here)
    return session


def command(line):
    done = run(*shlex.split(line), "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def summary_of(outcome):
    assert "error" not in outcome, outcome["error"]
    assert outcome["progress"][-1] == 100 and "Writing" in outcome["steps"]
    assert Path(outcome["results"]["REPORT"]).suffix == ".html"
    return json.loads(Path(outcome["results"]["SUMMARY"]).read_text())


def wkt(x, y):
    return shapely.Point(ORIGIN + (x, y)).wkt


def check_project(qgis, path):
    """It opens whole, on its layers, and every feature is drawn, as it is when the layer is opened alone."""
    project = qgis.open_project(Path(path).absolute())
    assert set(project["layers"]) == set(gpd.list_layers(path).dropna()["name"])
    for name, layer in project["layers"].items():
        assert layer["is_valid"] and layer["is_in_view"] and layer["name"][0].isupper(), name
        assert None not in layer["colours"] and layer["colours"] == layer["default_colours"], name
    qgis.render(Path("picture.png").absolute())
    assert (np.asarray(Image.open("picture.png").convert("L")) < 250).mean() > 0.01
    return project


def test_every_option_of_the_commands_is_a_parameter(qgis):
    algorithms = qgis.algorithms()
    assert set(algorithms) == {f"spatialnet:{name}" for name in ("analyze", "plan", "design", "estimate", "fit")}
    for name, algorithm in algorithms.items():
        options = {option.name.upper() for option in main.commands[name.partition(":")[2]].params}
        assert set(algorithm["parameters"]) == options - {"AS_JSON"} | {"LOAD"}
    kinds = algorithms["spatialnet:design"]["parameters"]
    assert [kinds[name] for name in ("ROADS", "START", "RULES", "DEMAND", "BUDGET", "CRS", "JOIN_CROSSINGS")] == [
        *("source", "vector", "file", "field", "number", "crs", "boolean")
    ]


def test_analyze_takes_a_filter_a_selection_and_unsaved_edits(qgis):
    qgis.add_layer("roads.gpkg", "My/streets", where="highway != 'trunk'")
    qgis.add_layer("homes.gpkg", "homes", selected="flats = 1")
    qgis.add_layer("hubs.gpkg", "hubs")
    qgis.edit("hubs", "id = '007'", move_to=(ORIGIN + (100, 100)).tolist())
    qgis.edit("hubs", add=[wkt(100, 100), "Autogenerate", "new"])
    given = {"ROADS": "My/streets", "HUBS": "hubs", "CUSTOMERS": "homes", "ZONES": 1, "WITHIN": "100; 250"}
    outcome = qgis.run("analyze", given | {"OUTPUT": "out"}, selections=["CUSTOMERS"])
    summary = summary_of(outcome)

    town().query("highway != 'trunk'").to_file("some roads.gpkg")
    gpd.read_file("homes.gpkg").query("flats == 1").to_file("some homes.gpkg")
    points((100, 100), (300, 300), (100, 100), id=["007", NASTY, "new"]).to_file("edited.gpkg")
    files = "'some roads.gpkg' --hubs edited.gpkg --customers 'some homes.gpkg'"
    expected = command(f"analyze {files} --zones network --within 100 --within 250 -o plain")
    for key in ("hubs", "road_length_m", "length_m", "within", "customers"):
        assert summary[key] == expected[key]
    assert pd.read_csv("out/hubs.csv", dtype=str)["hub"].tolist() == ["007", NASTY, "new"]
    assert outcome["warnings"] == [f"Warning: {text}" for text in summary["warnings"]]
    assert [text.replace("hubs.gpkg", "edited.gpkg") for text in summary["warnings"]] == expected["warnings"] != []

    renderers = ["singleSymbol", "categorizedSymbol", "RuleRenderer", "RuleRenderer", "categorizedSymbol"]
    names = [f"{name} (out)" for name in ("Hubs", "Problems", "Customers", "Roads by length", "Zones")]
    layers = [[name, True, renderer] for name, renderer in zip(names, renderers, strict=True)]
    assert qgis.layer_tree() == {"My_streets.gpkg with hubs.gpkg (out)": layers}
    assert set(outcome["results"]) == set(qgis.algorithms()["spatialnet:analyze"]["outputs"])
    assert "is in use" in qgis.run("analyze", given | {"OUTPUT": "out"})["error"]
    assert not {"spatialnet", "tessellations", "numba"} & set(qgis.imported_modules())


def test_plan_takes_a_memory_layer_and_a_table_without_geometry(qgis):
    rows = [[line.wkt, 7] for line in town().geometry]
    qgis.add_layer(f"LineString?crs={UTM}&field=fid:integer", "drawn", "memory", rows=rows)
    table = [[None, f"h{k:02}", *(ORIGIN + house).tolist()] for k, house in enumerate(HOUSES)]
    qgis.add_layer("None?field=id:string&field=x:double&field=y:double", "addresses", "memory", rows=table)
    given = {"ROADS": "drawn", "CUSTOMERS": "addresses", "CRS": UTM, "WITHIN": 120, "SHARE": 1, "N": 0, "SEED": 1}
    outcome = qgis.run("plan", given | {"OUTPUT": "TEMPORARY_OUTPUT"})
    summary = summary_of(outcome)
    expected = command("plan roads.gpkg --customers homes.gpkg --within 120 --share 1 -n 0 --seed 1 -o plain")
    for key in ("hubs", "covered_share", "lower_bound", "customers"):
        assert summary[key] == expected[key]
    check_project(qgis, Path(outcome["results"]["OUTPUT"], "results.gpkg"))


def test_a_layer_with_nested_values_and_columns_that_differ_only_in_case(qgis):
    columns = {"tags": {"a": 1}, "list": ["x", "é"], "fixme": "low", "FIXME": "high", "day": "2020-01-02"}
    place = points((0, 0)).to_crs(4326).geometry[0].__geo_interface__
    hub = {"type": "Feature", "properties": {"id": "A", **columns}, "geometry": place}
    Path("hub.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [hub]}))
    qgis.add_layer("hub.geojson", "gpkg: -hub")
    summary_of(qgis.run("analyze", {"ROADS": "roads.gpkg", "HUBS": "gpkg: -hub", "OUTPUT": "out"}))
    row = pd.read_csv("out/hubs.csv").iloc[0]
    assert [json.loads(row["tags"]), json.loads(row["list"]), *row[["fixme", "FIXME_input", "day"]]] == [
        *columns.values()
    ]


def test_a_cabinet_is_moved_and_fixed_and_the_changes_show(qgis):
    first = summary_of(qgis.run("design", DESIGN | {"OUTPUT": "first"}))
    assert first == command(f"design {DESIGN_FLAGS} -o plain")
    assert [qgis.widgets("Sites (first)")[column] for column in ("fixed", "tier")] == ["CheckBox", "ValueMap"]
    before = gpd.read_file("first/results.gpkg", layer="sites")
    moved = before["site"].iloc[-1]
    qgis.edit("Sites (first)", f"fid = {len(before)}", move_to=(ORIGIN + (250, 200)).tolist(), values={"fixed": True})
    qgis.edit("Sites (first)", add=[wkt(0, 250), "Autogenerate", "added", TIER])
    qgis.edit("Sites (first)", "site = 'added'", values={"fixed": True})

    outcome = qgis.run("design", DESIGN | {"START": "Sites (first)", "OUTPUT": "second"})
    unsaved = summary_of(outcome)
    sites = gpd.read_file("second/results.gpkg", layer="sites").set_index("site")
    assert sites.geometry[[moved, "added"]].to_wkt().tolist() == [wkt(250, 200), wkt(0, 250)]
    assert sites["fixed"].sum() == 2 and unsaved["changes"]["sites_moved"] >= 1
    assert ["Changes (second)", True, "categorizedSymbol"] in qgis.layer_tree()["A design for roads.gpkg (second)"]
    assert ["Routes (second)", False, "categorizedSymbol"] in qgis.layer_tree()["A design for roads.gpkg (second)"]
    assert set(outcome["results"]) == set(qgis.algorithms()["spatialnet:design"]["outputs"])

    qgis.edit("Sites (first)", save=True)
    assert unsaved == command(f"design {DESIGN_FLAGS} --start first -o saved")
    qgis.add_layer("hubs.gpkg", "hubs")
    assert "no layer of a design" in qgis.run("design", DESIGN | {"START": "hubs", "OUTPUT": "third"})["error"]

    qgis.new_project(Path.cwd())
    project = check_project(qgis, "second/results.gpkg")
    assert project["layers"]["sites"]["has_labels"]
    assert project["layers"]["sites"]["colours"] == sites["tier"].map({"exchange": "#cc79a7", TIER: "#e69f00"}).tolist()
    assert qgis.legend_in_a_layout("Sites")[0].replace("\u2060", "") == TIER


def test_estimate_and_fit(qgis):
    qgis.add_layer("grid.gpkg", "grid")
    summary = summary_of(qgis.run("estimate", {"AREAS": "grid", "HOMES": "homes", "SEED": 1, "OUTPUT": "estimate"}))
    assert summary == command("estimate grid.gpkg --homes homes --seed 1 -o plain")
    dense, sparse, empty = check_project(qgis, "estimate/results.gpkg")["layers"]["areas"]["colours"]
    assert (dense, sparse, empty) == ("#fde725", "#440154", "#c9ced5")

    rows = [[(x, y) for x in range(0, 1600, 100)] for y in range(0, 1600, 100)]
    on_earth(lines(*rows, *zip(*rows, strict=True))).to_parquet("city.parquet")  # Not every QGIS can read this.
    summary = summary_of(qgis.run("fit", {"ROADS": "city.parquet", "N": 0, "SEED": 1, "OUTPUT": "fit"}))
    assert summary == command("fit city.parquet -n 0 --seed 1 -o plain_fit")
    check_project(qgis, "fit/fit.gpkg")


def test_a_cancelled_run_stops_and_writes_nothing(qgis):
    outcome = qgis.run_and_cancel("design", DESIGN | {"EFFORT": 1000, "OUTPUT": "out"})
    assert (outcome["children_before"], outcome["children_after"]) == (1, 0)
    assert not outcome["results"] and list(Path().glob("out/*")) == []


def test_errors_come_as_they_are(qgis):
    outcome = qgis.run("analyze", {"ROADS": "roads.gpkg", "HUB": "hubs.gpkg", "OUTPUT": "out"})
    assert outcome["warnings"] == ["Warning: There is no parameter HUB, so its value is not used."]
    assert outcome["error"].strip() == run("analyze", "roads.gpkg", "-o", "out").stderr.strip()
    assert (
        "'2.5' is not a valid integer"
        in qgis.run("plan", {"ROADS": "roads.gpkg", "COUNT": 2.5, "OUTPUT": "out"})["error"]
    )


def test_the_command_gets_no_variables_of_qgis_and_is_missed_if_it_is_gone(qgis):
    other = Path("other command").absolute()
    other.write_text(f"#!{sys.executable}\nimport os, sys\nsys.exit('Error: ' + ' '.join(os.environ))\n")
    other.chmod(0o755)
    given = {"ROADS": "roads.gpkg", "OUTPUT": "out"}
    qgis.set_command(other)
    try:
        names = qgis.run("fit", given)["error"].split()
        other.unlink()
        missed = qgis.run("fit", given)["error"]
    finally:
        qgis.set_command("")
    assert "PATH" in names and [name for name in names if name.startswith(("PYTHON", "PROJ_", "GDAL_"))] == []
    assert "spatialnet qgis --install" in missed and str(other) in missed


def test_in_a_model_and_in_qgis_process(qgis, here):
    assert qgis.run_model(here / "roads.gpkg", here / "homes.gpkg", here / "plan", here / "again")
    planned, again = (json.loads(Path(name, "summary.json").read_text()) for name in ("plan", "again"))
    assert again["hubs"] == 3 and again["length_m"] == planned["length_m"] and list(again["within"]) == ["120"]

    given = ["ROADS=roads.gpkg", "HUBS=hubs.gpkg", "ZONES=network", "EXCLUDE=highway=trunk", "OUTPUT=out"]
    done = qgis.qgis_process("run", "spatialnet:analyze", "--", *given)
    assert done["status"] == 0, done["output"]
    expected = command("analyze roads.gpkg --hubs hubs.gpkg --zones network --exclude highway=trunk -o plain")
    assert json.loads(Path("out/summary.json").read_text()) == expected


def test_the_colours_break_at_the_target(qgis):
    pd.concat([town(), on_earth(lines([(20, 150), (80, 150)]))]).to_crs(4326).to_file("degrees.gpkg")
    points((0, 0), (300, 300), id=["a\x07b", NASTY]).to_file("odd.gpkg")
    command("analyze degrees.gpkg --hubs odd.gpkg --customers homes.gpkg --within 170 -o 'a & b'")
    Path("a & b").rename("moved")
    project = check_project(qgis, "moved/results.gpkg")
    layers = project["layers"]
    assert (project["crs"], layers["hubs"]["crs"]) == (UTM, "EPSG:4326") and 300 < project["size"] < 400
    assert list(layers) == ["hubs", "problems", "customers", "segments", "zones"]

    ends = gpd.read_file("moved/results.gpkg", layer="segments")["end_length_m"]
    red, _, blue = np.array([list(bytes.fromhex(colour[1:])) for colour in layers["segments"]["colours"]]).T
    assert ((blue > red) == (ends <= 170)).all() and ends.hasnans
    assert set(np.array(layers["segments"]["colours"])[ends.isna()]) == {"#d55e00"}
    lengths = gpd.read_file("moved/results.gpkg", layer="customers")["length_m"]
    assert ((np.array(layers["customers"]["colours"]) == "#f0a500") == (lengths > 170)).all()
    assert layers["zones"]["colours"] == ["#0072b2", "#e69f00"]


def test_the_projects_of_phases_of_many_zones_and_of_a_drawing(qgis):
    command(f"design {DESIGN_FLAGS} --phases 25000,15000 -o phases")
    layers = check_project(qgis, "phases/results.gpkg")["layers"]
    phase = gpd.read_file("phases/results.gpkg", layer="trenches")["phase"]
    assert layers["trenches"]["colours"] == phase.map({1: "#0072b2", 2: "#e69f00"}).tolist()
    assert set(layers["customers"]["colours"]) == {"#4a5563", "#a9b0ba"}

    lines([(0, 0), (900, 0)], [(0, 0), (0, 900)]).set_crs('LOCAL_CS["site",UNIT["metre",1]]').to_file("drawing.gpkg")
    command("analyze drawing.gpkg --random-hubs 400 --seed 1 -o many")
    colours = check_project(qgis, "many/results.gpkg")["layers"]["zones"]["colours"]
    tints = map_data_of("many/report.html")["zones"]["tints"]
    assert colours == [tints["symbols"][k]["colour"] for k in tints["classes"]]


def test_a_result_that_qgis_has_restyled_and_saved_is_still_read(qgis):
    analysis = command("analyze roads.gpkg --hubs hubs.gpkg -o analysis")
    assert check_project(qgis, "analysis/results.gpkg")["layers"]["zones"]["colours"] == ["#0072b2", "#e69f00"]
    assert [label.replace("\u2060", "") for label in qgis.legend_in_a_layout("Zones")[:2]] == ["007", NASTY]
    design = command(f"design {DESIGN_FLAGS} -o design")
    for folder in ("analysis", "design"):
        qgis.open_project(Path(folder, "results.gpkg").absolute())
        qgis.restyle_and_save()
        qgis.new_project(Path.cwd())
        assert "mine" in gpd.read_file(f"{folder}/results.gpkg", layer="layer_styles")["styleName"].tolist()
    assert command("analyze roads.gpkg --hubs analysis/results.gpkg -o again")["length_m"] == analysis["length_m"]
    assert command("merge analysis")["length_m"]["mean"] == pytest.approx(analysis["length_m"]["mean"])
    assert command(f"design {DESIGN_FLAGS} --start design --effort 0 -o priced")["cost"] == pytest.approx(
        design["cost"]
    )
