"""What each second fast path and each piece of the compiling machinery gains, in whole commands."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import spatialnet as sn

from timing import check_same, seconds, show

REPEATS = 3
SEEDS = 20

STREETS = Path(sn.__file__).parent / "data" / "helsinki_streets.geojson"
SIMULATE = "simulate --roads pvt --kappa 20 -n 2000 --seed 1"
DENSE = "gilbert --window 30x30 --intensity 2 --deviation -0.2 --rel-error 0.005 --seed 1"
SPARSE = "gilbert --window 10x10 --intensity 0.3 --at-most 15 --rel-error 0.0001 --seed 1"
GRAINS = "boolean --intensity 0.3 --half-width 64 --method crude -n 200000 --seed 1"

# Each of these runs before the command, and takes one part away.
GRID_ONLY = """
from spatialnet.gilbert import samplers
grow = samplers.grow
samplers.grow = lambda *arguments: grow(*arguments[:5], -1, *arguments[6:])
"""
SCIPYS_SPLINE = """
from scipy.interpolate import CubicHermiteSpline
from spatialnet.roadfit import mixture
mixture.cubic_hermite = lambda values, slopes, x: CubicHermiteSpline(range(values.shape[1]), values, slopes, axis=1)(x)
"""
NO_INLINING = "from tessellations.support import compiling; compiling.inlined = compiling.nonallocating"
NO_HELPERS = "from spatialnet.precompiling import processes; processes.MOST_HELPERS = 0"
ALWAYS_COMPILE = "from tessellations.support import interpreting; interpreting.SMALL_CALL = -1"
DOCUMENTED_NUMBA = "import os; os.environ['SPATIALNET_DOCUMENTED_NUMBA'] = '1'"


class Command:
    """A command with a cache of compiled code of its own, which is empty at first."""

    def __init__(self, line, before, folder):
        self.code = f"{before}\nfrom spatialnet.cli import main\nmain({[*line.split(), '--json']})"
        self.folder = tempfile.mkdtemp(dir=folder)

    def __call__(self):
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{self.folder}/cache"}
        command = [sys.executable, "-c", self.code]
        done = subprocess.run(command, cwd=self.folder, env=environment, check=True, capture_output=True)
        summary = json.loads(done.stdout)
        self.figure = summary.get("probability") or summary.get("mean") or summary["length_m"]["mean"]


def compare(name, line, without, *, first_run):
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for turn in range(REPEATS):
            if first_run or not turn:
                rivals = Command(line, without, folder), Command(line, "", folder)
            if not first_run and not turn:
                for rival in rivals:
                    rival()
            times.append([seconds(rival) for rival in rivals])
            check_same(f"Without {name}, it", rivals[0].figure, rivals[1].figure, 1e-12)
    slow, fast = map(median, zip(*times, strict=True))
    when = "first" if first_run else "later"
    show(f"without {name} / with, {when} {line.split()[0]}", slow / fast, note=f"{slow:.3g} s / {fast:.3g} s")


def has_more_grains(limit, sample):
    return len(sample) > limit


def changes_that_escape():
    """A checkpoint from another Python knows a function only by repeating runs. Here its probability is changed."""
    escaped = 0
    warnings.simplefilter("ignore", sn.SpatialnetWarning)
    for seed in range(SEEDS):
        with tempfile.TemporaryDirectory() as folder, suppress(sn.InputError):
            options = {"method": "crude", "n": 10_000, "rng": seed, "checkpoint": f"{folder}/run.npz", "workers": 1}
            estimate = partial(sn.BooleanModel(0.2).probability, window=[2, 2], **options)
            estimate(partial(has_more_grains, 10))
            with patch("spatialnet.montecarlo.checkpoint.software", dict):
                estimate(partial(has_more_grains, 9))
            escaped += 1
    show(f"changed functions that repeated runs alone miss, of {SEEDS}", escaped)


if __name__ == "__main__":
    compare("the plane sweep", DENSE, GRID_ONLY, first_run=False)
    compare("bitsets", SPARSE, GRID_ONLY, first_run=False)
    with tempfile.TemporaryDirectory() as fit:
        subprocess.run(
            [sys.executable, "-m", "spatialnet", "fit", STREETS, "-n", "0", "-o", fit], check=True, capture_output=True
        )
        compare("our own spline", f"simulate --fit {fit} --hub-count 200", SCIPYS_SPLINE, first_run=False)
    compare("forced inlining", DENSE, NO_INLINING, first_run=False)
    compare("plain Python for small input", "demo", ALWAYS_COMPILE, first_run=True)
    compare("helper processes", SIMULATE, NO_HELPERS, first_run=True)
    for first_run in (True, False):
        compare("Numba's private parts", GRAINS, DOCUMENTED_NUMBA, first_run=first_run)
    changes_that_escape()
