"""A run in tiles gives what one run gives, which the tests of `serving` check against NetworkX."""

import os
import shutil
import signal
import subprocess
import sys
import time
from itertools import cycle, pairwise
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import spatialnet as sn
import tessellations as ts
from spatialnet import limits
from spatialnet.io import layer
from spatialnet.report import page, tiled
from spatialnet.report.maps import packing
from spatialnet.tiles import cutting, frame, running, serving, snapping, store, survey, work_folder

from browsing import map_data_of
from files import osm_u, osm_xml, write
from helpers import ORIGIN, SHARED, UTM, lines, long_if, needs_shared, on_earth, run
from tiles_checks import assert_same_result, assert_same_summary, layer_of, summary_of

WHOLE, TILED = Path("whole"), Path("tiled")
POINTS = ["--hubs", "hubs.gpkg", "--customers", "homes.gpkg"]
pytestmark = pytest.mark.usefixtures("here", "no_first_margin")


@pytest.fixture
def no_first_margin(monkeypatch):
    """So every metre of margin has to be asked for by a proof."""
    for module in (survey, snapping, serving):
        monkeypatch.setattr(module, "FIRST_MARGIN", 0.0)


def in_tiles(roads, *options, size=60, output=TILED):
    return run("analyze", roads, *options, "--tile-size", size, "--workers", 1, "-o", output)


def both_ways(roads, *options, size=60):
    for done in (run("analyze", roads, *options, "-o", WHOLE), in_tiles(roads, *options, size=size)):
        assert done.exit_code == 0, done.stderr
    assert summary_of(TILED)["tiles"]["count"] > 1 and summary_of(WHOLE)["tiles"] is None
    assert not list(TILED.glob(".*"))


def write_points(name, xy, crs=UTM, **columns):
    gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=crs).to_file(name)


def messy_country(seed, side=12_000, hubs=14, bridges=2):
    """Streets with detours, islands, near misses, repeats, multi-lines and bridges. Hubs and homes go into files."""
    rng = np.random.default_rng(seed)
    edges = ts.PoissonVoronoi(22 / side).sample(ts.Box([side, side]), rng).edges
    ends = shapely.get_coordinates(edges[rng.random(len(edges)) > 0.2]).reshape(-1, 2, 2)
    loose = rng.random(len(ends)) < 0.1
    ends[loose, 1] += rng.normal(0, 0.3, (loose.sum(), 2))
    streets = list(shapely.linestrings(np.stack([ends[:, 0], ends.mean(axis=1) + 20, ends[:, 1]], axis=1)))
    streets += [street.reverse() for street in streets[::25]]
    streets += [shapely.MultiLineString([streets.pop(3), streets.pop(60)]), None]
    streets += list(shapely.linestrings(ends[rng.choice(len(ends), (bridges, 2), replace=False), 0]))
    columns = {"name": [f"Rue {k}é" for k in range(len(streets))], "lanes": rng.integers(1, 4, len(streets))}
    columns["highway"] = rng.choice(["residential", "motorway"], len(streets), p=[0.9, 0.1])
    sites = ends[rng.choice(len(ends), hubs, replace=False), 0] + rng.normal(0, 30, (hubs, 2))
    write_points("hubs.gpkg", ORIGIN + sites, id=[f"H{k}" for k in range(hubs)], head=rng.uniform(0, side / 8, hubs))
    write_points("homes.gpkg", ORIGIN + rng.uniform(0, side, (300, 2)))
    return on_earth(gpd.GeoDataFrame(columns, geometry=streets))


CASES = [
    (4326, "--zones euclidean"),
    (32631, "--zones network --weights head"),
    (32631, "--zones euclidean --weights head --largest-component --max-snap 4000"),
    (3857, "--zones network --join-crossings --tolerance 2"),
    (2263, "--zones network --largest-component --exclude highway=motorway --max-snap 9000"),
    (32631, "--zones euclidean --tolerance 0"),
]


@pytest.mark.parametrize("seed", long_if(range(len(CASES)), lambda seed: seed > 1))
def test_tiles_give_what_one_run_gives(seed, full):
    crs, options = CASES[seed]
    for repeat in range(20 if full else 1):
        roads = messy_country(seed + 10 * repeat)
        roads.to_crs("+proj=utm +zone=31 +datum=WGS84 +units=us-ft" if crs == 2263 else crs).to_parquet("roads.parquet")
        both_ways("roads.parquet", *POINTS, *options.split())
        assert_same_result(TILED, WHOLE, zone_error=0.05 if "network" in options else 1e-3)


def test_a_path_far_around_a_tile_is_found():
    """Two hubs face a village across a river, and the only bridges are 30 km and 40 km away."""
    banks = [[(x, y) for y in range(-40_000, 30_001, 1000)] for x in (0, 100)]
    steps = [pair for bank in banks for pair in pairwise(bank)]
    on_earth(lines(*steps, [(0, 30_000), (100, 30_000)], [(0, -40_000), (100, -40_000)])).to_file("roads.gpkg")
    write_points("hubs.gpkg", ORIGIN + [(0, 0), (0, 5000)])
    write_points("homes.gpkg", ORIGIN + [(110, 10)])
    for rule, length in (("euclidean", 60_090), ("network", 55_090)):
        assert in_tiles("roads.gpkg", *POINTS, "--zones", rule, size=20).exit_code == 0
        assert layer_of(TILED, "customers")["length_m"].tolist() == [length]


@pytest.mark.long
def test_a_tie_goes_to_the_same_hub_in_every_tile():
    grid = [
        [(x, y), (x + dx, y + dy)]
        for x in range(0, 1200, 100)
        for y in range(0, 1200, 100)
        for dx, dy in np.eye(2) * 100
    ]
    on_earth(lines(*grid)).to_file("roads.gpkg")
    write_points("hubs.gpkg", ORIGIN + [(900, 900), (100, 100), (900, 100), (100, 900), (100, 100), (1200, 0)])
    write_points("homes.gpkg", ORIGIN + np.mgrid[:1200:100, :1200:50].reshape(2, -1).T)
    for rule in ("euclidean", "network"):
        both_ways("roads.gpkg", *POINTS, "--zones", rule, size=30)
        assert_same_result(TILED, WHOLE, has_ties=True, zone_error=0.05)


WRITERS = {
    "roads.gpkg": lambda roads, name: roads.to_file(name),
    "roads.parquet": lambda roads, name: roads.to_parquet(name),
    "roads.shp": lambda roads, name: roads.to_file(name, encoding="cp1252"),
    "roads.fgb": lambda roads, name: roads[roads.geometry.notna()].to_file(name, SPATIAL_INDEX="NO"),
    "roads.geojson": lambda roads, name: roads.to_crs(4326).to_file(name),
}


@pytest.mark.parametrize("name", long_if(WRITERS, lambda name: name != "roads.gpkg"))
def test_a_file_is_read_in_parts(name, monkeypatch):
    monkeypatch.setattr(layer, "PART_ROWS", 70)
    monkeypatch.setattr(store, "BLOCK_LINES", 16)
    WRITERS[name](messy_country(1), name)
    both_ways(name, *POINTS, "--keep", "lanes=1,2,3", "--exclude", "name=rue 7é", size=200)
    ours, theirs = (summary_of(folder) for folder in (TILED, WHOLE))
    assert ours["inputs"]["roads"]["left_out"] == theirs["inputs"]["roads"]["left_out"]
    assert ours["length_m"]["mean"] == pytest.approx(theirs["length_m"]["mean"], rel=1e-6)
    segments = layer_of(TILED, "segments")
    assert (segments["name"] == "Rue " + segments["source_row"].astype(str) + "é").all() or name.endswith("fgb")
    assert set(segments["source_row"]) == set(layer_of(WHOLE, "segments")["source_row"])


@pytest.mark.long
def test_a_folder_of_files_with_other_columns_and_crs():
    roads = messy_country(2)
    Path("parts").mkdir()
    roads.iloc[:100].to_file("parts/roads_1.gpkg")
    roads.iloc[100:].assign(lanes="two").rename(columns={"name": "NAME"}).to_crs(4326).to_file("parts/roads_2.gpkg")
    both_ways("parts", *POINTS, size=200)
    assert_same_summary(TILED, WHOLE)
    segments = layer_of(TILED, "segments")
    assert set(segments["lanes"]) == {"1", "2", "3", "two"} and segments["name"].notna().all()
    assert set(segments["source_layer"]) == {"roads_1", "roads_2"}


@pytest.mark.long
def test_nodes_heights_and_levels_keep_lines_apart():
    write("roads.osm", osm_xml(osm_u()))
    assert in_tiles("roads.osm", "--random-hubs", 1, size=1).exit_code == 0
    assert summary_of(TILED)["road_length_m"] == pytest.approx(sn.read_roads("roads.osm").length)
    over = [(0, 500, 9), (500, 500, 9), (1000, 500, 9)]
    under = [(500, 0, 0), (500, 500, 0), (500, 1000, 0)]
    tunnel = [(700, 0, 0), (700, 499.8, 0)]
    on_earth(lines(over, under, tunnel, tunnel=["no", "no", "yes"])).to_file("roads.gpkg")
    write_points("hubs.gpkg", ORIGIN + [(0, 500)])
    for options, pieces in (([], 2), (["--use-heights"], 3)):
        both_ways("roads.gpkg", "--hubs", "hubs.gpkg", *options, size=2)
        assert_same_result(TILED, WHOLE)
        assert summary_of(TILED)["components"] == pieces


@pytest.mark.long
def test_roads_that_no_one_map_is_true_to_have_geodesic_lengths():
    """A band of streets around a square of 2,200 km, across the 180th meridian."""
    rng = np.random.default_rng(1)
    grid = nx.grid_2d_graph(61, 51)
    grid.remove_nodes_from([(i, j) for i, j in grid if 2 < i < 58 and 2 < j < 48])
    at = {node: (170, 30) + 0.4 * (node + rng.uniform(0.02, 0.2, 2)) for node in grid}
    at = {node: ((x + 180) % 360 - 180, y) for node, (x, y) in at.items()}
    for a, b, edge in grid.edges(data=True):
        edge["weight"] = Geod(ellps="WGS84").inv(*at[a], *at[b])[2]
    lines(*[(at[a], at[b]) for a, b in grid.edges]).set_crs(4326).to_parquet("roads.parquet")
    hubs = [(i, j) for i, j in grid if i % 2 == 1 and j % 2 == 1]
    write_points("hubs.gpkg", [at[node] for node in hubs], 4326)
    write_points("homes.gpkg", list(at.values()), 4326)

    done = run("analyze", "roads.parquet", *POINTS, "--zones", "network", "-o", TILED)
    assert done.exit_code == 0 and "each tile has its own projection" in done.stderr
    summary = summary_of(TILED)
    assert (summary["tiles"]["one_projection"], summary["components"], summary["unreachable_length_m"]) == (False, 1, 0)
    assert summary["road_length_m"] == pytest.approx(grid.size("weight"), rel=0.002)
    lengths = nx.multi_source_dijkstra_path_length(grid, hubs)
    assert layer_of(TILED, "customers")["length_m"].tolist() == pytest.approx(
        [lengths[v] for v in grid], rel=0.002, abs=0.01
    )
    segments, zones = layer_of(TILED, "segments"), layer_of(TILED, "zones")
    leaving = segments[segments["start_length_m"] == 0].groupby("hub")["load_length_m"].sum()
    assert leaving.tolist() == pytest.approx(zones["road_length_m"].tolist(), rel=1e-6)
    assert zones.contains(layer_of(TILED, "hubs")).all()
    assert np.ptp(shapely.bounds(shapely.get_parts(segments.geometry))[:, ::2], axis=1).max() < 2


def test_input_past_one_run_goes_into_tiles_by_itself(monkeypatch):
    messy_country(3).to_file("roads.gpkg")
    run("analyze", "roads.gpkg", *POINTS, "-o", WHOLE)
    monkeypatch.setitem(limits.LIMITS, "road segments", 100)
    assert run("analyze", "roads.gpkg", *POINTS, "-o", TILED).exit_code == 0
    assert summary_of(TILED)["tiles"] == {"count": 1, "one_projection": True}
    assert_same_summary(TILED, WHOLE)
    done = run("analyze", "roads.gpkg", *POINTS, "--capacity", 99, "-o", "refused")
    assert (done.exit_code, "limit of 100" in done.stderr) == (2, True)
    monkeypatch.setitem(limits.LIMITS_IN_TILES, "road segments", 200)
    done = run("analyze", "roads.gpkg", *POINTS, "-o", "refused")
    assert (done.exit_code, "limit of 200" in done.stderr, Path("refused").exists()) == (2, True, False)


@pytest.mark.long
def test_a_core_is_halved_to_fit_a_worker_and_refused_if_that_does_not_help(monkeypatch):
    messy_country(4, side=40_000, hubs=60, bridges=0).to_file("roads.gpkg")
    options = [*POINTS, "--zones", "network"]
    monkeypatch.setattr(store, "MOST_SEGMENTS", 520)
    run("analyze", "roads.gpkg", *options, "-o", WHOLE)
    assert in_tiles("roads.gpkg", *options, size=10_000).exit_code == 0
    assert summary_of(TILED)["length_m"]["mean"] == pytest.approx(summary_of(WHOLE)["length_m"]["mean"])
    columns = ["load_length_m", "load_customers"]
    assert layer_of(TILED, "segments")[columns].sum().tolist() == pytest.approx(
        layer_of(WHOLE, "segments")[columns].sum().tolist()
    )
    done = in_tiles("roads.gpkg", "--random-hubs", 1, "--seed", 1, size=10_000, output="refused")
    assert (done.exit_code, "more than 520 road segments" in done.stderr, Path("refused").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("hubs", "options", "message"),
    [
        ([(0, 0), (90_000, 0)], [], "1 hub of 2 more than 1,000 m from any road"),
        ([(0, 0)], ["--customers", "hubs.gpkg", "--capacity", 3], "cannot be used with tiles"),
        ([(0, 0)], ["--exclude", "lanes=1"], "names no column"),
        ([(0, 0)], ["--scheduler", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(hubs, options, message):
    on_earth(lines([(0, 0), (100, 0)], [(100, 0), (200, 0)])).to_file("roads.gpkg")
    write_points("hubs.gpkg", ORIGIN + hubs)
    done = in_tiles("roads.gpkg", "--hubs", "hubs.gpkg", *options, size=1)
    assert (done.exit_code, message in done.stderr, TILED.exists()) == (2, True, False), done.stderr


@pytest.mark.long
def test_random_hubs_are_uniform_on_the_largest_piece():
    on_earth(lines([(0, 0), (100, 0), (1000, 0)], [(1000, 0), (4000, 0)], [(0, 900), (500, 900)])).to_file("roads.gpkg")
    assert in_tiles("roads.gpkg", "--random-hubs", 4000, "--seed", 1, size=1).exit_code == 0
    x, y = (shapely.get_coordinates(layer_of(TILED, "hubs").geometry) - ORIGIN).T
    assert (y == 0).all() and np.abs(np.sort(x) / 4000 - np.linspace(0, 1, 4000)).max() < 2 / 4000**0.5


@pytest.mark.long
def test_the_report_is_bounded(monkeypatch):
    messy_country(5, hubs=40).to_file("roads.gpkg")
    monkeypatch.setattr(packing, "MAX_VERTICES", 200)
    monkeypatch.setattr(page, "MAX_HUBS", 20)
    monkeypatch.setattr(page, "MAX_ROWS", 10)
    both_ways("roads.gpkg", *POINTS, size=200)
    for folder in (WHOLE, TILED):
        text = (folder / "report.html").read_text()
        data = map_data_of(folder / "report.html")
        assert 60 < sum(data["roads"]["shapes"]["sizes"]) < 250
        assert len(data["hubs"]["points"]) == len(data["hubs"]["names"]) == 10
        assert "a sample of the road" in text and "10 of the hubs" in text


def test_a_stopped_run_goes_on_from_its_finished_tiles(monkeypatch):
    messy_country(6).to_file("roads.gpkg")
    run_tile, calls = running._run_tile, []

    def stopping(work, *arguments):
        calls.append(type(work).__name__)
        if calls.count("Serving") == stop_at:
            raise KeyboardInterrupt
        run_tile(work, *arguments)

    monkeypatch.setattr(running, "_run_tile", stopping)
    stop_at = 3
    assert in_tiles("roads.gpkg", *POINTS, size=150).exit_code == 130
    assert [path.name for path in TILED.iterdir()] == [work_folder.NAME]
    count = calls.count("Surveying")

    calls.clear()  # Other options must not take the finished tiles for theirs.
    assert in_tiles("roads.gpkg", *POINTS, "--tolerance", 0, size=150).exit_code == 130
    assert calls.count("Surveying") == count > 3

    calls.clear()
    stop_at = None
    both_ways("roads.gpkg", *POINTS, size=150)
    assert calls == ["Serving"] * (count - 2)
    assert_same_result(TILED, WHOLE)


def stopped_before_writing(monkeypatch):
    """The folders of all tiles of a run that was stopped at its end."""
    messy_country(6).to_file("roads.gpkg")
    with monkeypatch.context() as patch:
        patch.setattr(tiled.TiledRun, "segments", lambda *_: signal.raise_signal(signal.SIGINT))
        assert in_tiles("roads.gpkg", *POINTS, size=300).exit_code == 130
    return sorted(path for path in (TILED / work_folder.NAME).iterdir() if path.is_dir())


def test_tiles_and_roads_that_have_lost_files_or_bytes_are_made_again(monkeypatch):
    places = stopped_before_writing(monkeypatch)
    damages = [
        lambda files: [path.unlink() for path in files],
        lambda files: files[-1].unlink(),
        lambda files: files[-1].write_bytes(files[-1].read_bytes()[:-9]),
        lambda files: files[0].write_bytes(b""),
    ]
    for place, damage in zip(places, cycle(damages)):
        damage(sorted(place.iterdir()))
    for path in (TILED / work_folder.NAME).glob("*.parquet"):
        path.write_bytes(path.read_bytes()[:100])
    both_ways("roads.gpkg", *POINTS, size=300)
    assert_same_result(TILED, WHOLE)


def unseen_roads(work, country, core, place, run_tile=running._run_tile):
    country.store.parts[0].path.unlink()
    run_tile(work, country, core, place)


@pytest.mark.parametrize(
    ("worker", "message"), [(lambda *_: None, "1 tile that workers made did not arrive"), (unseen_roads, "cannot read")]
)
def test_a_worker_without_the_shared_disk_stops_the_run_and_costs_no_tile(worker, message, monkeypatch):
    lost, *finished = stopped_before_writing(monkeypatch)
    shutil.rmtree(lost)
    monkeypatch.setattr(running, "ARRIVAL_SECONDS", 0)
    monkeypatch.setattr(running, "_run_tile", worker)
    done = in_tiles("roads.gpkg", *POINTS, size=300)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
    assert all(map(work_folder.is_finished, finished)) and not (TILED / "summary.json").exists()


def test_a_slip_in_the_command_costs_no_tile(monkeypatch):
    finished = stopped_before_writing(monkeypatch)
    assert in_tiles("roads.gpkg", "--hubs", "misspelt.gpkg", size=300).exit_code == 2
    assert all(map(work_folder.is_finished, finished))


def test_a_file_that_goes_missing_at_the_end_is_no_empty_table(monkeypatch):
    messy_country(6).to_file("roads.gpkg")
    segments = tiled.TiledRun.segments

    def after_a_clean_up(run, zoning, customers):
        (zoning.folders[0] / "attributes.parquet").unlink()
        return segments(run, zoning, customers)

    monkeypatch.setattr(tiled.TiledRun, "segments", after_a_clean_up)
    done = in_tiles("roads.gpkg", *POINTS, size=300)
    assert (done.exit_code, "missing or damaged" in done.stderr, (TILED / "summary.json").exists()) == (2, True, False)


@pytest.mark.parametrize(("table", "total"), [("own", "lines, but"), ("runs", "metres of road, but")])
def test_the_totals_are_checked_against_what_was_read(table, total, monkeypatch):
    messy_country(6).to_file("roads.gpkg")
    keep_tables = work_folder.WorkFolder.keep_tables

    def losing_a_row(folder, tables, place):
        keep_tables(folder, {name: rows[1:] if name == table else rows for name, rows in tables.items()}, place)

    monkeypatch.setattr(work_folder.WorkFolder, "keep_tables", losing_a_row)
    done = in_tiles("roads.gpkg", *POINTS, size=300)
    assert (done.exit_code, total in done.stderr) == (1, True), done.stderr


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=40), st.integers(1, 12))
@settings(max_examples=100)
def test_every_point_is_in_one_core(middles, count):
    cores = cutting.cores_for(np.array(middles, float), np.ones(len(middles)), count, np.ones(2))
    probes = np.mgrid[-1:11:0.5, -1:11:0.5].reshape(2, -1).T
    assert len(cores) <= count and (sum(frame.holds(core, probes) for core in cores) == 1).all()


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def city(name):
    """Its file of roads, and hubs and homes in the working folder."""
    if name == "aachen":
        roads, homes = (
            SHARED / "towns" / "aachen_roads.parquet",
            sn.read_points(SHARED / "towns" / "aachen_premises.csv"),
        )
        hubs = homes.iloc[::200]
    else:
        roads, hubs = SHARED / "roads" / f"{name}.parquet", sn.read_points(SHARED / "roads" / f"{name}_hubs.csv")
        homes = gpd.read_parquet(roads).centroid.iloc[::5].translate(7, 5)
    hubs.geometry.reset_index(drop=True).to_file("hubs.gpkg")
    homes.geometry.reset_index(drop=True).to_file("homes.gpkg")
    return roads


def finished_tiles():
    return sum(path.is_dir() and not path.suffix for path in (TILED / work_folder.NAME).glob("*"))


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "size", "rule"), [("liege", 5000, "euclidean"), ("aleppo", 5000, "network"), ("aachen", 3400, "euclidean")]
)
def test_a_city_in_sixteen_tiles_while_a_worker_is_killed(name, size, rule, client):
    command = ["analyze", city(name), *POINTS, "--zones", rule, "--no-report", "-o"]
    client.wait_for_workers(2)
    victim = min(client.run(os.getpid).values())
    in_tiles = [sys.executable, "-m", "spatialnet", *command, TILED, "--tile-size", str(size)]
    with subprocess.Popen([*in_tiles, "--scheduler", client.scheduler.address]) as process:
        while process.poll() is None and finished_tiles() < 2 * 16 + 3:
            time.sleep(0.02)
        assert process.poll() is None
        os.kill(victim, signal.SIGKILL)
        run(*command, WHOLE)
    assert process.returncode == 0 and summary_of(TILED)["tiles"]["count"] == 16
    assert_same_result(TILED, WHOLE)


@pytest.mark.long
def test_the_command_starts_a_cluster_and_survives_its_own_kill():
    messy_country(7).to_file("roads.gpkg")
    command = [sys.executable, "-m", "spatialnet", "analyze", "roads.gpkg", *POINTS, "--tile-size", "30", "-o", TILED]
    with subprocess.Popen([*command, "--workers", "2"], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and finished_tiles() < 10:
            time.sleep(0.01)
        process.kill()
    assert not (TILED / "summary.json").exists() and finished_tiles() >= 10
    both_ways("roads.gpkg", *POINTS, size=30)
    assert_same_result(TILED, WHOLE)
    assert pd.read_csv(TILED / "hubs.csv")["hub"].tolist() == [f"H{k}" for k in range(14)]
