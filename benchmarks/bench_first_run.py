"""Commands with an empty cache, in copies of Liège by GeoPandas."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from statistics import median

from timing import COPY, ROADS, check_same, seconds, show

REPEATS = 3
# Each command, the figure that it gives, and its target.
COMMANDS = {
    "demo": ("road_length_m", 8),
    "simulate --roads pvt --kappa 20 -n 2000 --seed 1": ("mean", 7),
    "gilbert --window 20x20 --intensity 2 --at-most 1900 --seed 1": ("probability", 7),
    "boolean --intensity 0.2 --half-width 16 --seed 1": ("probability", 7),
    f"analyze {ROADS.resolve()}/liege.parquet --hubs {ROADS.resolve()}/liege_hubs.csv -o out": ("road_length_m", None),
}


def first_run(line, key):
    """Its time over that of a copy just before and after. A second run, with the cache, must give the same."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        call = partial(subprocess.run, cwd=folder, env=environment, check=True, capture_output=True)
        command = [sys.executable, "-m", "spatialnet", *line.split(), "--json"]
        printed = []
        before = seconds(partial(call, COPY))
        time = seconds(lambda: printed.append(call(command).stdout))
        after = seconds(partial(call, COPY))
        check_same("The second run", json.loads(call(command).stdout)[key], json.loads(printed[0])[key], 1e-12)
    return time / ((before + after) / 2), time


if __name__ == "__main__":
    if not (ROADS / "liege.parquet").exists():
        print("Skipped: set SPATIALNET_ROADS to the folder with liege.parquet and liege_hubs.csv.")
    else:
        for line, (key, target) in COMMANDS.items():
            copies, time = map(median, zip(*(first_run(line, key) for _ in range(REPEATS)), strict=True))
            show(f"{line.split()[0]} with an empty cache / a copy", copies, at_most=target, note=f"{time:.3g} s")
