"""What each hand-written structure, second fast path and undocumented option of Numba gains over doing without."""

import os
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
import shapely

import spatialnet as sn
import tessellations as ts
from spatialnet.gilbert.devices import new_devices
from spatialnet.gilbert.growth import grow
from spatialnet.gilbert.statistics import statistic_named
from tessellations.support.arrays import number_points
from tessellations.support.numba_internals import WITHOUT_OPTIONS

from timing import in_turns, show, show_ratio

FIRST_AND_SECOND_RUN = """
import time, spatialnet as sn
for _ in range(2):
    start = time.perf_counter()
    p = sn.BooleanModel(0.3).escape_probability(64, n=5000, method="crude", rng=1, workers=1)
    print(time.perf_counter() - start)
print(p.value)
"""


def gilbert_path(name, model, statistic, at_most, runs, sure):
    event = model._event("edges", at_most, None, None)
    arguments = (
        event.space,
        statistic_named(statistic).rule(at_most),
        new_devices(event.space, event.most),
        np.full(runs, event.most),
    )
    rivals = {"fast": lambda: grow(*arguments, True, sure, 1, 0), "grid": lambda: grow(*arguments, True, -1, 1, 0)}
    assert np.array_equal(rivals["fast"](), rivals["grid"]())
    show_ratio(f"the grid alone / {name}", in_turns(**rivals), "grid", "fast")


def hash_table():
    xy = shapely.get_coordinates(ts.PoissonVoronoi(intensity=1).sample(ts.Box([160, 160]), rng=1).edges)
    rivals = {"ours": lambda: number_points(xy)[0], "pandas": lambda: pd.factorize(xy.view(complex).ravel())[0]}
    assert np.array_equal(rivals["ours"](), rivals["pandas"]())
    show_ratio(f"pandas.factorize / our hash table, {len(xy):,} vertices", in_turns(**rivals), "pandas", "ours")


def from_an_empty_cache(**environment):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | environment | {"NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output([sys.executable, "-c", FIRST_AND_SECOND_RUN], env=environment)
    return map(float, printed.split())


def numba_options():
    first, second, value = from_an_empty_cache()
    plain_first, plain_second, plain_value = from_an_empty_cache(**{WITHOUT_OPTIONS: "1"})
    assert value == plain_value
    show("documented options only / ours: the first run of grains", plain_first / first, note=f"{first:.3g} s")
    show("documented options only / ours: later runs", plain_second / second, note=f"{second:.3g} s")


if __name__ == "__main__":
    gilbert_path("sweeping, edges in 20 x 20", sn.GilbertModel([20, 20], 2), "edges", 1926, 2000, 660)
    gilbert_path("skimming, edges in 10 x 10", sn.GilbertModel([10, 10], 0.3), "edges", 15, 50_000, 0)
    gilbert_path("skimming, a forest in 10 x 10", sn.GilbertModel([10, 10], 0.3), "forest", 0, 50_000, 0)
    hash_table()
    numba_options()
