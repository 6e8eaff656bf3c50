"""What the benchmarks share: timing in turns, peak memory, and the printed table."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

ROADS = Path(os.environ.get("SPATIALNET_ROADS", Path(__file__).parent.parent.parent / "shared" / "roads"))
TOWNS = ROADS.parent / "towns"
OPTIMA = ROADS.parent / "optima"
# The unit for whole commands: a script that imports GeoPandas, reads Liège and writes it as a GeoPackage.
_LIEGE = str(ROADS.resolve() / "liege.parquet")
COPY = [sys.executable, "-c", f"import geopandas; geopandas.read_parquet({_LIEGE!r}).to_file('copy.gpkg')"]


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def in_turns(repeats=5, **functions):
    """The median time of each function, after one run to warm up. Taking turns spreads the machine's noise."""
    times = [{name: seconds(function) for name, function in functions.items()} for _ in range(repeats + 1)]
    return {name: median(turn[name] for turn in times[1:]) for name in functions}


def peak_gigabytes(code):
    """The peak resident memory of a new interpreter that runs this code in the benchmarks' folder (Linux)."""
    code += "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    command = [sys.executable, "-W", "ignore", "-c", code]
    done = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e9


def check_same(rival, theirs, ours, relative_tolerance):
    """A ratio of times means nothing unless both sides give the same answer."""
    if not abs(theirs / ours - 1) <= relative_tolerance:
        raise AssertionError(f"{rival} gives {theirs:.6g}, and spatialnet {ours:.6g}.")


def show(name, value, *, at_least=None, at_most=None, note=""):
    target = ""
    if at_least is not None:
        target = f">= {at_least:<5g}{'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        target = f"<= {at_most:<5g}{'met' if value <= at_most else 'MISSED'}"
    print(f"{name:<66}{value:>9.2f}  {target:<16}{note}", flush=True)


def show_ratio(name, times, over, under, **target):
    show(name, times[over] / times[under], note=f"{times[over]:.3g} s / {times[under]:.3g} s", **target)
