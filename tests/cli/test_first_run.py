import json
import os
import subprocess
import sys
from itertools import count
from types import SimpleNamespace
from unittest.mock import Mock

import numba
import numpy as np
import pytest

import spatialnet as sn
from spatialnet.precompiling import samples
from tessellations.support import interpreting
from tessellations.support.compiling import Kernel

from helpers import ROOT, needs_tested_numba, run

DATA = ROOT / "spatialnet" / "data"
ROADS, HUBS, HOMES = (str(DATA / f"helsinki_{name}") for name in ("streets.geojson", "post_boxes.csv", "addresses.csv"))


def command(*arguments, **environment):
    words = [sys.executable, "-X", "importtime", "-m", "spatialnet", *map(str, arguments)]
    done = subprocess.run(words, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return done


def modules_of(done):
    """What a process that ran with ``-X importtime`` has imported."""
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_help_imports_no_heavy_library():
    imported = modules_of(command("--help"))
    assert "click" in imported
    assert imported.isdisjoint({"numpy", "scipy", "pandas", "shapely", "numba", "matplotlib", "networkx"})


@pytest.mark.long
def test_the_demo_gives_the_same_with_an_empty_cache_and_loads_only_what_it_needs(here):
    done = command("demo", "--json", NUMBA_CACHE_DIR=str(here / "cache"))
    service = sn.serve(sn.read_roads(ROADS), sn.read_points(HUBS))
    assert json.loads(done.stdout)["length_m"]["mean"] == pytest.approx(service.lengths.mean(), rel=1e-12)
    imported = modules_of(done)
    assert "geopandas" in imported
    assert imported.isdisjoint({"matplotlib", "networkx", "highspy", "distributed", "spatialnet.planning.result"})


def test_a_simulation_that_writes_no_file_loads_no_tables():
    imported = modules_of(command("simulate", "--roads", "pvt", "--kappa", "20", "-n", "50", "--json"))
    assert "spatialnet.subscriber.model" in imported
    assert imported.isdisjoint({"pandas", "geopandas", "pyogrio", "matplotlib"})


@pytest.mark.long
def test_compiling_is_said_once_and_only_on_the_first_run(here):
    question = ["boolean", "--intensity", "0.3", "--half-width", "3"]
    arguments = [*question, "--method", "crude", "-n", "50", "--seed", "1", "--json"]
    first, second = (command(*arguments, NUMBA_CACHE_DIR=str(here / "cache")) for _ in range(2))
    assert [done.stderr.count("Compiling") for done in (first, second)] == [1, 0]
    assert "NumbaWarning" not in first.stderr
    assert len({json.loads(done.stdout)["probability"] for done in (first, second, run(*arguments))}) == 1


def test_kernels_are_compiled_for_a_large_call_or_once_runs_have_cost_enough(monkeypatch, tmp_path):
    monkeypatch.setattr(interpreting, "SMALL_CALL", 4)
    monkeypatch.setattr(interpreting, "time", SimpleNamespace(perf_counter=count(step=12).__next__))

    def ways(*sizes):
        """In one run, where each plain call takes 12 seconds."""
        kernel = Kernel(len, {}, allocates=True)
        kernel.plain = lambda _: "plain"
        kernel.entry = Mock(return_value="compiled", is_compiled=lambda: False, cache_folder=tmp_path)
        with interpreting.compiling_if_it_pays():
            return [kernel((np.zeros(size),)) for size in sizes]

    assert ways(4, 5, 1) == ["plain", "compiled", "compiled"]
    assert [ways(1, 1), ways(1, 1)] == [["plain", "plain"], ["plain", "compiled"]]


def test_compile_needs_a_cache():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-m", "spatialnet", "compile"], env=environment, capture_output=True)
    assert (done.returncode, b"NUMBA_CACHE_DIR" in done.stderr) == (2, True)


@needs_tested_numba
@pytest.mark.long
def test_the_samples_call_every_kernel_that_the_commands_do(here, monkeypatch):
    """So after `spatialnet compile`, no command compiles."""
    called = set()

    def noting(kernel, *arguments):
        if kernel.allocates:
            result = kernel.entry(*arguments)
            called.add((kernel.__module__, kernel.__name__, *map(numba.typeof, arguments)))
            return result
        return kernel.plain(*arguments)

    monkeypatch.setattr(Kernel, "__call__", noting)
    for sample in samples.SAMPLES.values():
        sample()
    compiled = called.copy()
    for line in (
        "demo",
        f"analyze {ROADS} --hubs {HUBS} --customers {HOMES} --capacity 99 -o a",
        f"analyze {ROADS} --hubs {HUBS} --customers {HOMES} --zones network --tile-size 400 --workers 1 -o b",
        f"plan {ROADS} --within 300 --customers {HOMES} --share 0.5 -n 2 -o c",
        f"design {ROADS} --customers {HOMES} --effort 0.01 -o d",
        f"fit {ROADS} -n 0 -o e",
        "simulate --roads plt --kappa 20 -n 50",
        "gilbert --window 9x9 --intensity 2 --at-most 350 -n 50",
        "boolean --intensity 0.2 --half-width 16 -n 50",
    ):
        assert run(*line.split()).exit_code == 0, line
    assert len(compiled) > 60 and called - compiled == set()
