"""What earlier releases offered and stored still works, and the files that they misread are read rightly."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import ROOT, SHARED, needs_shared, run

RELEASES = sorted(path.parent for path in SHARED.glob("released/*/surface.json"))
DATA = ROOT / "spatialnet" / "data"

pytestmark = [needs_shared, pytest.mark.usefixtures("here")]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def passes(script, *arguments):
    done = subprocess.run([sys.executable, "-B", script, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()[-1]


def keys(summary):
    """All keys, with those of the objects within. The keys of ``within`` are the user's own lengths."""
    inner = {name: keys(value) for name, value in summary.items() if isinstance(value, dict) and name != "within"}
    return set(summary) | {f"{name}.{key}" for name, found in inner.items() for key in found}


@pytest.mark.long
def test_the_files_that_were_misread():
    right, _, cases, _ = passes(SHARED / "inputs" / "check.py").split()
    assert int(right) == int(cases) >= 34


@each_release
def test_the_public_surface(release):
    assert passes(release.parent / "surface.py", release / "surface.json") == "0 breaks"


@each_release
@pytest.mark.parametrize("command", ["analyze", "plan"])
def test_stored_results(release, command):
    stored = json.loads((release / command / "summary.json").read_text())
    merged = json.loads(run("merge", release / command, "--json").stdout)
    assert (merged["hubs"], merged["road_length_m"]) == (stored["hubs"], stored["road_length_m"])
    assert merged["length_m"]["mean"] == pytest.approx(stored["length_m"]["mean"], abs=0.001)

    roads, hubs = DATA / "helsinki_streets.geojson", release / command / "hubs.csv"
    again = run("analyze", roads, "--hubs", hubs, "--zones", stored["zones"], "-o", "again", "--json")
    assert json.loads(again.stdout)["length_m"]["mean"] == pytest.approx(stored["length_m"]["mean"], abs=0.01)

    Path("copy").mkdir()
    for file in (release / command).iterdir():
        shutil.copyfile(file, Path("copy", file.name))
    options = ["--hubs", hubs, "--within", 300, "--customers", DATA / "helsinki_addresses.csv"]
    assert run(command, roads, *options, "-o", "copy").exit_code == 0
    replaced = json.loads(Path("copy/summary.json").read_text())
    assert replaced != stored
    assert keys(stored) <= keys(replaced)


@each_release
@pytest.mark.parametrize("name", ["gilbert", "boolean", "simulate"])
@pytest.mark.long
def test_stored_checkpoints(release, name):
    case = json.loads((release / "checkpoints.json").read_text())[name]
    shutil.copyfile(release / f"{name}.npz", "copy.npz")
    done = run(*case["command"].split(), "--checkpoint", "copy.npz", "--json")
    assert done.exit_code == 0, done.stderr
    assert json.loads(done.stdout)[case["key"]] == pytest.approx(case["value"], abs=case["standard_error"])
