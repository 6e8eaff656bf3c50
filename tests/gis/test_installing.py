"""`spatialnet qgis`, and the styles, as far as they can be tested without QGIS."""

import ast
import configparser
import io
import json
import re
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import click
import geopandas as gpd
import pytest

from spatialnet.cli import describing, main

from files import points, roads, write
from helpers import ROOT, run

PROFILES = Path("data/QGIS/QGIS3/profiles")
PLUGIN = Path("python/plugins/spatialnet_qgis")


@pytest.fixture(autouse=True)
def home(here, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.delenv("QGIS_CUSTOM_CONFIG_PATH", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(here / "data"))
    monkeypatch.setenv("HOME", str(here))


def test_it_installs_before_qgis_was_ever_started_and_records_the_command():
    summary = json.loads(run("qgis", "--install", "--json").stdout)
    assert summary["files"] == [str((PROFILES / "default" / PLUGIN).absolute())]
    assert "spatialnet_qgis=true" in (PROFILES / "default/QGIS/QGIS3.ini").read_text()
    program = json.loads((PROFILES / "default" / PLUGIN / "commands.json").read_text())["program"]
    assert subprocess.check_output([*program, "--version"], text=True) == run("--version").stdout


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("plugins", [b"", b"[PythonPlugins]\nspatialnet_qgis=false\nother=true\n\n"])
def test_the_users_settings_stay(plugins, end):
    before = (b"[UI]\nstate=@ByteArray(\\0\xff%)\n\n" + plugins + b"[qgis]\nspatialnet_qgis=mine").replace(b"\n", end)
    settings = PROFILES / "work" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_bytes(before)
    settings.chmod(0o600)
    write(PROFILES / "profiles.ini", "[core]\ndefaultProfile=default\nlastProfile=work\n")
    for _ in range(2):
        assert run("qgis", "--install").exit_code == 0
    after = settings.read_bytes()
    assert set(before.split(end)) - set(after.split(end)) <= {b"spatialnet_qgis=false"}
    parsed = configparser.ConfigParser(interpolation=None)
    parsed.read_string(after.decode("latin-1"))
    assert parsed["PythonPlugins"]["spatialnet_qgis"] == "true" and settings.stat().st_mode & 0o777 == 0o600
    assert (PROFILES / "work" / PLUGIN / "metadata.txt").is_file() and not (PROFILES / "default").exists()


@pytest.mark.parametrize(
    ("name", "as_qt_writes_it"),
    [
        ("Zürich", "Zürich"),
        ("Zürich", r"Z\xfcrich"),
        ('Lübeck, "alt"', r'"L\xfc\x62\x65\x63k, \"alt\""'),
        ("東京", r"\x6771\x4eac"),
        ("a😀", r"a\xd83d\xde00"),
        ("@home", "@@home"),
    ],
)
def test_the_last_profile_is_found_whatever_its_name(name, as_qt_writes_it):
    (PROFILES / name).mkdir(parents=True)
    write(PROFILES / "profiles.ini", f"[core]\nlastProfile={as_qt_writes_it}\n")
    assert run("qgis", "--install").exit_code == 0
    assert (PROFILES / name / PLUGIN).is_dir()


def test_another_profile_and_wrong_options():
    (PROFILES / "field").mkdir(parents=True)
    (PROFILES / "field" / "qgis.db").touch()
    assert run("qgis", "--install", "--profile", "field").exit_code == 0 and (PROFILES / "field" / PLUGIN).is_dir()
    assert run("qgis", "--install", "--profile", "some/where").exit_code == 0 and ("some/where" / PLUGIN).is_dir()
    refusals = {
        "--install --profile feild": "Its profiles are: field.",
        "": "Give either --install or --zip FILE.",
        "--install --zip a.zip": "Give either",
        "--zip a.zip --profile field": "--profile is for --install",
    }
    for options, message in refusals.items():
        done = run("qgis", *options.split())
        assert done.exit_code == 2 and message in done.stderr


def test_the_zip_has_the_same_files_and_replaces_no_other():
    run("qgis", "--install")
    assert [run("qgis", "--zip", "new/plugin.zip").exit_code for _ in range(2)] == [0, 0]
    with zipfile.ZipFile("new/plugin.zip") as archive:
        zipped = {name: archive.read(name) for name in archive.namelist()}
    installed = (PROFILES / "default" / PLUGIN).iterdir()
    assert zipped == {f"spatialnet_qgis/{path.name}": path.read_bytes() for path in installed}
    write("mine.zip", "mine")
    assert "would be lost" in run("qgis", "--zip", "mine.zip").stderr and Path("mine.zip").read_text() == "mine"


def test_a_new_option_becomes_a_parameter(monkeypatch):
    new = click.Option(["--depth"], type=float, default=0.6, metavar="METRES", help="How deep to dig.")
    monkeypatch.setattr(main.commands["design"], "params", [new])
    [option] = describing.described_commands()[2]["options"]
    assert [option[key] for key in ("flag", "kind", "label", "default")] == ["--depth", "number", "Depth (metres)", 0.6]


@pytest.mark.parametrize("path", sorted((ROOT / "spatialnet" / "qgis_plugin").glob("*.py")), ids=lambda path: path.name)
def test_the_plugin_needs_only_qgis_and_nothing_that_qt_6_has_removed(path):
    tree = ast.parse(path.read_text(), feature_version=(3, 9))
    imported = [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    imported += [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.level]
    assert {name.partition(".")[0] for name in imported} <= {*sys.stdlib_module_names, "qgis", "processing"}
    # PyQt 6 has no QVariant.Type and no exec_, and a member of an enum must be named through its enum.
    assert not re.search(r"QVariant\.|exec_\(|\bQ\w+\.[A-Z]\w*\b(?![.(\n])", path.read_text().replace(".Type\n", "\n"))


def test_a_result_has_a_style_for_each_layer_and_a_project_whatever_its_names():
    name = "a\x01<b>]]>&\"'"
    roads().to_file("roads.gpkg")
    points((0, 0), (300, 0), id=[name, "[% 1 %]"]).to_file("hubs.gpkg")
    run("analyze", "roads.gpkg", "--hubs", "hubs.gpkg", "--no-report", "-o", "out")
    with closing(sqlite3.connect("out/results.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault"))
        [(content,)] = database.execute("SELECT content FROM qgis_projects")
    layers = gpd.list_layers("out/results.gpkg").dropna().set_index("name")["geometry_type"]
    assert set(styles) == set(layers.index) and layers["problems"] == "Point"
    assert all(ElementTree.fromstring(style).find("renderer-v2") is not None for style in styles.values())
    project = ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(bytes.fromhex(content))).read("spatialnet.qgs"))
    sources = [source.text for source in project.iter("datasource")]
    assert sources == [f"./results.gpkg|layername={layer}" for layer in ("hubs", "problems", "segments", "zones")]


def test_a_program_can_ask_for_the_progress(monkeypatch):
    monkeypatch.setenv("SPATIALNET_PROGRESS", "1")
    roads().to_file("roads.gpkg")
    points((0, 5), (300, 5)).to_file("homes.gpkg")
    said = run("design", "roads.gpkg", "--customers", "homes.gpkg", "--effort", 0.01, "-o", "out").stderr
    assert re.search(r"Step: Reading\n.*Progress: \d+ of \d+ rounds\n.*Step: Writing\n", said, re.S)
