"""`plan` against the time of one `analyze`: for the roads of Liège, and for the premises of Aachen."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import spatialnet as sn

from timing import ROADS, TOWNS, in_turns, seconds, show, show_ratio

TARGET = ["--within", "400", "--share", "0.95", "--seed", "1", "-n", "0"]


class Command:
    """A run of the program, which keeps its summary and its peak memory."""

    def __init__(self, *arguments):
        self.arguments = [sys.executable, "-m", "spatialnet", *arguments, "--json"]

    def __call__(self):
        with (
            tempfile.TemporaryDirectory() as folder,
            subprocess.Popen([*self.arguments, "-o", folder], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run,
        ):
            self.summary = json.load(run.stdout)
            self.gigabytes = os.wait4(run.pid, 0)[2].ru_maxrss * 1024 / 1e9


def liege():
    roads = ROADS / "liege.parquet"
    plan = Command("plan", roads, "--within", "1000", "--share", "0.95", "--seed", "1")
    analyze = Command("analyze", roads, "--hubs", ROADS / "liege_hubs.csv")
    analyze()
    show_ratio(
        "Liège: plan / analyze", {"plan": seconds(plan), "analyze": seconds(analyze)}, "plan", "analyze", at_most=20
    )
    figures = plan.summary
    counts = "{hubs} / {random_hubs:.0f}; model {model_hubs}; bound {lower_bound}".format(**figures)
    show("Liège: planned hubs / random hubs", figures["hubs"] / figures["random_hubs"], at_most=0.5, note=counts)


def aachen():
    town = [TOWNS / "aachen_roads.parquet", "--customers", TOWNS / "aachen_premises.csv"]
    times = in_turns(1, analyze=Command("analyze", *town, "--random-hubs", "150", "--seed", "1"))
    for name, limit in (("Aachen", []), ("Aachen, capacity 192", ["--capacity", "192"])):
        plan = Command("plan", *town, *TARGET, *limit)
        times["plan"] = seconds(plan)
        counts = (
            f"{plan.summary['hubs']} hubs; bound {plan.summary['lower_bound']} for {plan.summary['bound_holds_for']}"
        )
        show(f"{name}: % above the bound", 100 * plan.summary["gap"], at_most=3, note=counts)
        show_ratio(f"{name}: plan / analyze", times, "plan", "analyze", at_most=10)
        show(f"{name}: GB", plan.gigabytes, at_most=2)


def ten_aachens():
    roads = gpd.read_parquet(TOWNS / "aachen_roads.parquet")
    roads = roads.to_crs(roads.estimate_utm_crs())
    homes = sn.read_points(TOWNS / "aachen_premises.csv").geometry.to_crs(roads.crs)
    step = 1.1 * np.ptp(roads.total_bounds[::2])
    times = {}
    plans = {}
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "roads.parquet"), Path(folder, "homes.parquet")
        for copies in (1, 10):
            for path, layer in zip(files, (roads.geometry, homes), strict=True):
                side_by_side = pd.concat([layer.translate(k * step) for k in range(copies)], ignore_index=True)
                gpd.GeoDataFrame(geometry=side_by_side).to_parquet(path)
            plans[copies] = Command("plan", files[0], "--customers", files[1], *TARGET)
            times[copies] = seconds(plans[copies])
    show_ratio("Ten Aachens / one", times, 10, 1, at_most=15)
    ten = plans[10].summary
    counts = f"{ten['hubs']} hubs; bound {ten['lower_bound']} for {ten['bound_holds_for']}"
    show("Ten Aachens: GB", plans[10].gigabytes, note=counts)


if __name__ == "__main__":
    if not (ROADS / "liege.parquet").exists() or not TOWNS.exists():
        sys.exit(print("Skipped: set SPATIALNET_ROADS to the folder with liege.parquet, beside the folder towns."))
    for capacity in ([], ["--capacity", "48"]):  # Compiling is no part of the times.
        Command(
            "plan", TOWNS / "kotka_roads.parquet", "--customers", TOWNS / "kotka_premises.csv", *TARGET, *capacity
        )()
    for part in sys.argv[1:] or ("liege", "aachen", "ten_aachens"):
        globals()[part]()
