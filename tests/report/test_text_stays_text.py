import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import spatialnet as sn
from spatialnet.cli import main
from spatialnet.io.formula_guard import guarded, unguarded

from files import points, roads, write
from helpers import run

pytestmark = pytest.mark.usefixtures("here")


def test_no_cell_of_the_hub_table_becomes_a_formula_under_any_separator():
    notes = ["a\r=1+1", "a;=1+1", 'a;"=1+1', "a\t@SUM(1)", "a\n-1+1", "'=1", " =1", "plain; text"]
    points(*((0, 50 * k) for k in range(len(notes))), id=range(len(notes)), note=notes).to_file("hubs.gpkg")
    roads().to_file("roads.gpkg")
    run("analyze", "roads.gpkg", "--hubs", "hubs.gpkg", "-o", "out")
    text = Path("out/hubs.csv").read_bytes().decode()
    assert len(list(csv.reader(io.StringIO(text, newline="")))) == len(notes) + 1
    for separator in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]
        assert [cell for cell in cells if re.match(r"\s*[=+\-@]", cell)] == []
    assert sn.read_points("out/hubs.csv")["note"].tolist() == notes


@given(st.text("a1'\" =+-@;\t\r\n", max_size=6))
def test_the_guard_comes_off_again(text):
    assert unguarded(guarded(text)) == text


def test_an_id_on_the_terminal_is_neither_obeyed_nor_rewritten():
    roads().to_file("roads.gpkg")
    ids = ["`crs`", "\x1b]0;title\x07\x1b[2J", "a\rError: b"]
    points((0, 0), (0, 0), (0, 0), id=ids).to_file("hubs.gpkg", layer="\x1b[31m`json`")
    arguments = ["analyze", "roads.gpkg", "--hubs", "hubs.gpkg", "-o", "out"]
    shown = CliRunner().invoke(main, arguments, color=True).output
    assert r"\x1b]0;title\x07\x1b[2J with `crs`, a\rError: b with `crs`" in shown
    assert r"layer \x1b[31m`json`" in shown
    assert not re.search("[\x00-\x09\x0b-\x1f]", shown)


@pytest.mark.parametrize("console", ["cp932", "cp1252"])
def test_a_console_that_lacks_a_sign_shows_its_meaning(console):
    def shown(command):
        done = CliRunner(charset=console).invoke(main, command.split(), catch_exceptions=False)
        assert done.exit_code == 0
        return done.stdout

    assert "P(edges <= 0)" in shown("gilbert --window 5 --intensity 1 --at-most 0")
    assert "P(edges >= 0)" in shown("gilbert --window 5 --intensity 1 --at-least 0")
    assert re.search(r"Map data (©|\(c\)) OpenStreetMap", shown("demo"))


@pytest.mark.long
def test_a_users_matplotlib_settings_do_not_reach_the_report():
    roads().to_file("roads.gpkg")
    arguments = ["plan", "roads.gpkg", "--within", "200", "-n", "0", "--seed", "1", "-o"]
    run(*arguments, "plain")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "axes.facecolor": "black"}):
        run(*arguments, "styled")

    write("matplotlibrc", "# Réglages\ntext.usetex: True\n", "cp1252")
    environment = os.environ | {"MPLBACKEND": "that_of_a_notebook"}
    subprocess.run([sys.executable, "-m", "spatialnet", *arguments, "fresh"], env=environment, check=True)
    assert len({Path(name, "report.html").read_bytes() for name in ("plain", "styled", "fresh")}) == 1
