import csv
import json
import os
import signal
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest

from spatialnet.report import analysis

from helpers import ROOT, run, town

HUBS = "id;x;y;fid;Hub;note\n007;500000;5600000;a;b;=1+1\n@home;500300;5600300;a;c;-5\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town().to_file("roads.gpkg")
    Path("cabinets.csv").write_text(HUBS)
    Path("homes.csv").write_text("id,x,y,flats\n01,500050,5599990,3\n02,500300,5600170,1\n03,509000,5600000,2\n")
    return tmp_path


def analyze(*more):
    return run("analyze", "roads.gpkg", "--hubs", "cabinets.csv", "-o", "out", *more)


def contents(path):
    return {item.name: item.read_bytes() if item.is_file() else None for item in Path(path).iterdir()}


@pytest.mark.parametrize("zones", ["euclidean", "network"])
def test_results(folder, zones):
    result = analyze("--customers", "homes.csv", "--within", "100", "--within", "250.5", "--zones", zones, "--json")
    summary = json.loads(result.stdout)
    assert summary == json.loads(Path("out/summary.json").read_text())
    # From each corner, 2, 4 and 6 streets of 100 m begin at 0, 100 and 200 m.
    assert summary["length_m"]["mean"] == pytest.approx((2 * 50 + 4 * 150 + 6 * 250) / 12)
    assert summary["length_m"]["quantiles"] == pytest.approx({"0.5": 200, "0.9": 280, "0.95": 290, "0.99": 298})
    assert summary["within"] == pytest.approx({"100": 1 / 6, "250.5": 0.7525})
    facts = [
        summary[key] for key in ("format_version", "crs", "hubs", "components", "road_length_m", "unreachable_length_m")
    ]
    assert facts == [1, "EPSG:32631", 2, 1, 2400, 0]
    [warning] = summary["warnings"]
    assert "03" in warning and "--max-snap" in warning and warning in result.stderr

    layers = {
        name: gpd.read_file("out/results.gpkg", layer=name) for name, _ in pyogrio.list_layers("out/results.gpkg")
    }
    assert list(layers) == ["zones", "segments", "hubs", "customers", "problems", "layer_styles"]
    assert layers["zones"][["hub", "fid_input", "Hub_input", "note"]].iloc[0].tolist() == ["007", "a", "b", "=1+1"]
    assert layers["customers"][["id", "hub", "length_m", "flats"]].iloc[1].tolist() == ["02", "@home", 130, 1]
    assert layers["segments"].length.sum() == pytest.approx(2400)
    assert layers["segments"]["load_customers"].sum() == 3
    assert set(layers["segments"]["name"]) == set(town()["name"])


def test_the_hub_table_holds_no_formula_and_reads_back(folder):
    first = json.loads(analyze("--json").stdout)
    rows = list(csv.DictReader(Path("out/hubs.csv").read_text().splitlines()))
    assert [(row["hub"], row["note"]) for row in rows] == [("007", "'=1+1"), ("'@home", "-5")]
    again = run("analyze", "roads.gpkg", "--hubs", "out/hubs.csv", "-o", "again", "--json")
    assert json.loads(again.stdout)["length_m"]["mean"] == pytest.approx(first["length_m"]["mean"])
    assert gpd.read_file("again/results.gpkg", layer="hubs")["hub"].tolist() == ["007", "@home"]


def test_weights_boundary_and_exclude(folder):
    Path("cabinets.csv").write_text("x;y;reach\n500000;5600000;100,5\n500300;5600000;0\n")
    town().dissolve().convex_hull.to_file("area.geojson")
    analyze(
        "--weights",
        "reach",
        "--zones",
        "network",
        "--boundary",
        "area.geojson",
        "--exclude",
        "name=Rue 1é,Rue 2é,Rue 3é,Rue 5é,Rue 6é",
    )
    zones = gpd.read_file("out/results.gpkg", layer="zones")
    assert zones["road_length_m"].tolist() == [500.25, 399.75]
    assert zones.area.sum() == pytest.approx(90_000)


def test_random_hubs_follow_the_seed(folder):
    means = [
        json.loads(run("analyze", "roads.gpkg", "--random-hubs", 5, "--seed", seed, "-o", "out", "--json").stdout)[
            "length_m"
        ]["mean"]
        for seed in (1, 1, 2)
    ]
    assert means[0] == means[1] != means[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--hubs", "nothing.csv"], "nothing.csv: there is no such file"),
        (["--hubs", "homes.csv"], "homes.csv: 1 hub of 3 more than 1,000 m from any road (up to 8,700 m): 03."),
        (["--hubs", "roads.gpkg"], "holds lines"),
        (["--random-hubs", "3"], "either --hubs FILE or --random-hubs N"),
        (["--within", "-1"], "--within must be"),
        (["--tolerance", "nan"], "--tolerance must be"),
        (["--crs", "metres"], "--crs 'metres' is not"),
        (["--layer", "x"], "no layer 'x'"),
        (["--exclude", "kind=a"], "--exclude names no column"),
        (["--weights", "note"], "column note has '=1+1'"),
        (["-o", "homes.csv/results"], "it is a file, not a folder"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(folder, arguments, message):
    before = contents(folder)
    result = analyze(*arguments, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert contents(folder) == before


def test_swapped_longitude_and_latitude_are_suggested(folder):
    Path("cabinets.csv").write_text("id,lon,lat\nA,50.553,3.001\n")
    assert "swapped" in analyze().stderr


def test_other_files_are_never_replaced(folder):
    Path("hubs.csv").write_text(HUBS)
    before = contents(folder)
    assert "this input would be replaced" in analyze("--hubs", "hubs.csv", "-o", ".").stderr
    assert "not an earlier result" in analyze("-o", ".").stderr
    assert contents(folder) == before


@pytest.mark.parametrize(("failure", "code"), [("SIGINT", 130), ("SIGTERM", 130), ("disk", 2), ("locked", 2)])
def test_a_failed_run_leaves_the_earlier_result(folder, monkeypatch, failure, code):
    analyze()
    Path("out/notes.txt").write_text("mine")
    before, replace = contents("out"), Path.replace

    def fail(*_):
        if failure == "disk":
            raise OSError(28, "No space left on device")
        os.kill(os.getpid(), getattr(signal, failure))

    def locked(source, target):
        if source == Path("out/results.gpkg"):
            raise PermissionError(13, "The file is in use")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(*((Path, "replace", locked) if failure == "locked" else (analysis, "render_page", fail)))
        assert analyze("--within", "9").exit_code == code
    assert contents("out") == before
    assert analyze("--within", "9").exit_code == 0
    assert contents("out").keys() == before.keys()
    assert Path("out/notes.txt").read_text() == "mine"


def test_the_demo_is_clean_and_ends_with_a_command_that_works(folder):
    text = run("demo").stdout
    command = text.splitlines()[-4].split()
    summary = json.loads(Path("spatialnet-demo/summary.json").read_text())
    assert [summary[key] for key in ("hubs", "components", "unreachable_length_m", "warnings")] == [22, 1, 0, []]
    assert "road model" not in text
    assert summary["model"]["in_words"] in Path("spatialnet-demo/report.html").read_text().replace("&#39;", "'")
    assert json.loads(run("demo", "--json").stdout) == summary
    assert sum(path.stat().st_size for path in (ROOT / "spatialnet" / "data").iterdir()) < 500_000
    Path("cabinets.csv").rename("hubs.csv")
    Path("homes.csv").rename("addresses.csv")
    assert run(*command[1:]).exit_code == 0


def test_without_a_report_an_earlier_one_goes_and_anyone_elses_stays(folder):
    with_report = json.loads(analyze("--json").stdout)
    without = json.loads(analyze("--json", "--no-report").stdout)
    assert sorted(contents("out")) == sorted(without["files"]) == ["hubs.csv", "results.gpkg", "summary.json"]
    assert without | {"files": with_report["files"]} == with_report
    Path("out/report.html").write_text("mine")
    assert analyze("--no-report").stdout.endswith("The results are in out\n")
    assert Path("out/report.html").read_text() == "mine"


def test_the_writer_of_the_geopackage_may_fail(folder, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    analyze()
    before = contents("out")
    monkeypatch.setattr("spatialnet.report.qgis.geopackage.write_geopackage", full_disk)
    done = analyze("--within", "9")
    assert (done.exit_code, "No space left" in done.stderr, contents("out") == before) == (2, True, True)
