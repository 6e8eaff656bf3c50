"""`analyze` of 20 million segments on two workers of 4 GB, against one run on ten copies of Liège.

It needs 15 GB of disk, and takes about a quarter of an hour. An argument sets another number of rows of cities.
"""

import json
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from bench_serving import liege, tenfold
from distributed import Client, LocalCluster

from timing import ROADS, check_same, peak_gigabytes, seconds, show

COLUMNS = 7
ROWS = 36


def write_country(roads, hubs, folder, rows):
    """Write copies that lie a city's height apart, as in `tenfold`, and return the number of segments.

    Each is linked to the next in its column, and those of the first row to each other.
    """
    xy = shapely.get_coordinates(roads.geometry)
    west, south, east, north = (xy[pick(xy[:, axis])] for pick in (np.argmin, np.argmax) for axis in (0, 1))
    steps = 2 * (north - south)[1] * np.array([[1, 0], [0, 1]])
    first = np.array([500_000, 4_000_000]) - xy.mean(axis=0) - steps[0] * (COLUMNS - 1) / 2
    (folder / "roads").mkdir()
    all_hubs, segments = [], 0
    for row in range(rows):
        shifts = [first + column * steps[0] + row * steps[1] for column in range(COLUMNS)]
        if row:
            links = [(north + shift - steps[1], south + shift) for shift in shifts]
        else:
            links = [(east + shift - steps[0], west + shift) for shift in shifts[1:]]
        cities = [
            roads.set_geometry(shapely.transform(roads.geometry, lambda xy, by=by: xy + by), crs=roads.crs)
            for by in shifts
        ]
        table = pd.concat([*cities, gpd.GeoDataFrame(geometry=shapely.linestrings(links), crs=roads.crs)])
        table.to_parquet(folder / "roads" / f"part_{row:02}.parquet", index=False)
        all_hubs += [hubs.translate(*shift) for shift in shifts]
        segments += len(table)
    pd.concat(all_hubs, ignore_index=True).to_frame("geometry").to_parquet(folder / "hubs.parquet")
    return segments


def analyze(roads, hubs, output, *options):
    """The time of the command, its own peak memory, its summary, and the bytes that it wrote."""
    command = ["analyze", str(roads), "--hubs", str(hubs), "--zones", "network", "-o", str(output), *options]
    peak = []
    code = f"from spatialnet.cli import main\nmain({command}, standalone_mode=False)"
    time = seconds(lambda: peak.append(peak_gigabytes(code)))
    written = sum(path.stat().st_size for path in output.iterdir())
    return time, peak[0], json.loads((output / "summary.json").read_text()), written


def own_peak_gigabytes():
    return (
        int(next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line).split()[1])
        / 976_562
    )


def main(folder, rows):
    roads, hubs = liege()
    ten = tenfold(roads, hubs)
    for table, name in zip(ten, ("ten_roads", "ten_hubs"), strict=True):
        table.to_parquet(folder / f"{name}.parquet")
    segments = write_country(roads, hubs, folder, rows)

    def one_run():
        return analyze(folder / "ten_roads.parquet", folder / "ten_hubs.parquet", folder / "ten")

    one_run()  # It may have to compile.
    before, one_peak, of_ten, _ = one_run()
    options = {"threads_per_worker": 1, "memory_limit": 4e9, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        workers = set(client.nthreads())
        files = folder / "roads", folder / "hubs.parquet", folder / "country"
        time, peak, summary, written = analyze(*files, "--scheduler", cluster.scheduler_address)
        assert set(client.nthreads()) == workers, "A worker ran out of memory."
        worker_peak = max(client.run(own_peak_gigabytes).values())
    baseline = (before + one_run()[0]) / 2 / len(ten[0])

    assert summary["components"] == 1 and summary["other_rule"] is not None
    check_same("One run", of_ten["length_m"]["quantiles"]["0.5"], summary["length_m"]["quantiles"]["0.5"], 0.01)
    note = f"{time:.0f} s for {segments:,} segments, in {summary['tiles']['count']} tiles"
    show("time for a segment, in tiles / in one run on ten cities", time / segments / baseline, at_most=1.5, note=note)
    show("one run, microseconds a segment", 1e6 * baseline)
    show("one run, kB of memory a segment", 1e6 * one_peak / len(ten[0]))
    show("peak memory of a worker, GB", worker_peak, at_most=4)
    show("peak memory of the command itself, GB", peak)
    show("kB written a segment", written / 1000 / segments)
    show("report.html, MB", (folder / "country" / "report.html").stat().st_size / 1e6)


if __name__ == "__main__":
    if not (ROADS / "liege.parquet").exists():
        print("Skipped: set SPATIALNET_ROADS to the folder with liege.parquet and liege_hubs.csv.")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else ROWS)
