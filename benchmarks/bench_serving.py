"""`serve` and `analyze` on Liège with its 200 hubs, against peers and baselines."""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from time import perf_counter

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

import spatialnet as sn

from timing import COPY, ROADS, check_same, in_turns, peak_gigabytes, show, show_ratio

RULES = ("euclidean", "network")
SEARCH_RADIUS = 20_000  # For pandarm. It just covers the farthest node.


def liege():
    roads = gpd.read_parquet(ROADS / "liege.parquet")
    return roads, sn.read_points(ROADS / "liege_hubs.csv").to_crs(roads.crs)


def tenfold(roads, hubs):
    """Ten copies in a row from north to south, each linked to the next by one road, so that they are one network.

    They lie a city's height apart, so that each hub has the same work as in one copy.
    """
    xy = shapely.get_coordinates(roads.geometry)
    south, north = xy[xy[:, 1].argmin()], xy[xy[:, 1].argmax()]
    shifts = [(0, 2 * k * (north - south)[1]) for k in range(-5, 5)]
    links = shapely.linestrings([(north + shifts[k], south + shifts[k + 1]) for k in range(9)])
    links = gpd.GeoDataFrame(geometry=links, crs=roads.crs)
    copies = [[table.set_geometry(table.translate(*shift)) for shift in shifts] for table in (roads, hubs)]
    return pd.concat([*copies[0], links], ignore_index=True), pd.concat(copies[1], ignore_index=True)


def ours(roads, hubs, zones):
    return sn.serve(sn.Network.from_geodataframe(roads), hubs, zones).lengths.mean()


def nodes_and_edges(roads):
    """Each row of Liège is one straight segment. Hashing its ends as complex numbers is the fastest plain way."""
    node, points = pd.factorize(shapely.get_coordinates(roads.geometry).view(complex).ravel())
    u, v = node.reshape(-1, 2).T
    return points.view(float).reshape(-1, 2), u, v, np.abs(points[u] - points[v])


def floor(roads, sources):
    """The length from each node to the nearest of some nodes: no snapping, no zones and no distribution."""
    xy, u, v, length = nodes_and_edges(roads)
    return dijkstra(coo_array((length, (u, v)), (len(xy),) * 2).tocsr(), False, sources, min_only=True)


def mean_along_the_road(at_nodes, u, v, length):
    """On a segment, the path length rises from both ends to one peak."""
    reached = np.isfinite(at_nodes[u])
    first, last, length = at_nodes[u[reached]], at_nodes[v[reached]], length[reached]
    peak = (first + last + length) / 2
    return (peak**2 - first**2 / 2 - last**2 / 2).sum() / length.sum()


def check_same_answers(roads, graph, sources):
    """With the hubs on nodes, `serve` with network zones and all rivals solve one problem."""
    xy, *edges = graph
    hubs = gpd.GeoDataFrame(geometry=shapely.points(xy[sources]), crs=roads.crs)
    expected = sn.serve(sn.Network.from_geodataframe(roads, tolerance=0), hubs, "network").lengths.mean()
    by_networkx = with_networkx(roads, hubs)
    by_pandarm = with_pandarm(*graph, hubs)[1].to_numpy()
    answers = {
        "the floor": floor(roads, sources),
        "NetworkX": np.array([by_networkx.get(node, np.inf) for node in map(tuple, xy.tolist())]),
        "pandarm": np.where(by_pandarm < SEARCH_RADIUS, by_pandarm, np.inf),
    }
    for name, at_nodes in answers.items():
        check_same(name, mean_along_the_road(at_nodes, *edges), expected, 1e-3)


@contextmanager
def silenced():
    """pandarm prints its progress from C++."""
    saved = os.dup(1)
    with tempfile.TemporaryFile() as sink:
        os.dup2(sink.fileno(), 1)
        yield
        os.dup2(saved, 1)


def with_pandarm(xy, u, v, length, hubs):
    """It is handed its nodes and edges ready made."""
    import pandarm

    with silenced():
        network = pandarm.Network(*map(pd.Series, (*xy.T, u, v)), pd.DataFrame({"length": length}), crs=hubs.crs)
        network.set_pois("hubs", SEARCH_RADIUS, 1, hubs.geometry.x, hubs.geometry.y)
        return network.nearest_pois(SEARCH_RADIUS, "hubs", num_pois=1)


def with_networkx(roads, hubs):
    """Hubs moved to the nearest node, and lengths at the nodes alone."""
    graph = nx.Graph()
    points = list(map(tuple, shapely.get_coordinates(roads.geometry).tolist()))
    graph.add_weighted_edges_from(zip(points[::2], points[1::2], roads.length.tolist(), strict=True))
    nodes = list(graph)
    sources = {nodes[k] for k in KDTree(nodes).query(hubs.get_coordinates())[1]}
    return nx.multi_source_dijkstra_path_length(graph, sources)


def with_spaghetti(roads, hubs):
    """Lengths from the middle of each segment to the nearest hub."""
    import spaghetti

    network = spaghetti.Network(in_data=roads, extractgraph=False)
    network.snapobservations(hubs[["geometry"]].reset_index(drop=True), "hubs")
    network.snapobservations(roads.centroid.to_frame("geometry").reset_index(drop=True), "road")
    return np.nanmin(network.allneighbordistances("road", "hubs"), axis=1)


def against_peers(roads, hubs):
    graph = nodes_and_edges(roads)
    sources = KDTree(graph[0]).query(hubs.get_coordinates())[1]
    check_same_answers(roads, graph, sources)
    times = in_turns(
        **{zones: partial(ours, roads, hubs, zones) for zones in RULES},
        floor=partial(floor, roads, sources),
        pandarm=partial(with_pandarm, *graph, hubs),
        networkx=partial(with_networkx, roads, hubs),
    )
    for zones in RULES:
        show_ratio(f"pandarm (nodes only) / serve, {zones}", times, "pandarm", zones, at_least=10)
        show_ratio(f"serve, {zones} / floor", times, zones, "floor", at_most=2 if zones == "euclidean" else 1.5)
    show_ratio("NetworkX script (nodes only) / serve, network", times, "networkx", "network")

    distance = roads.distance(hubs.geometry.iloc[0])
    for size in (500 * 2**k for k in range(8)):  # Until it takes more than 10 seconds.
        part = roads.loc[distance.nsmallest(size).index]
        near = hubs[hubs.distance(hubs.geometry.iloc[0]) <= distance[part.index].max()]
        start = perf_counter()
        at_middles = with_spaghetti(part, near)
        times = {"spaghetti": perf_counter() - start}
        if times["spaghetti"] > 10:
            break
    reached = np.isfinite(at_middles)
    mean = np.average(at_middles[reached], weights=part.length[reached])
    check_same("spaghetti", mean, ours(part, near, "network"), 0.02)  # It sees only the middles.
    times |= in_turns(ours=partial(ours, part, near, "network"))
    show_ratio(f"spaghetti / serve, on {size:,} segments", times, "spaghetti", "ours")


def scaling(roads, hubs):
    large = tenfold(roads, hubs)
    for zones in RULES:
        # Ten small runs against one large, so that both meet the same noise.
        times = in_turns(
            large=partial(ours, *large, zones), small=lambda z=zones: [ours(roads, hubs, z) for _ in range(10)]
        )
        times["small"] /= 10
        show_ratio(f"ten times the roads and hubs / Liège, {zones}", times, "large", "small", at_most=13)
    code = "from bench_serving import *\nlarge = tenfold(*liege())\nfor zones in RULES: ours(*large, zones)"
    show("peak memory for ten times the roads, GB", peak_gigabytes(code), at_most=2)


def whole_command():
    with tempfile.TemporaryDirectory() as folder:
        python = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        roads = ROADS.resolve() / "liege.parquet"
        analyze = [sys.executable, "-m", "spatialnet", "analyze", roads, "--hubs", roads.with_name("liege_hubs.csv")]
        times = in_turns(
            **{zones: partial(python, [*analyze, "--zones", zones, "-o", "out"]) for zones in RULES},
            copy=partial(python, COPY),
            no_report=partial(python, [*analyze, "--no-report", "-o", "out"]),
        )
    for zones in RULES:
        show_ratio(f"analyze, {zones} / copying the file with GeoPandas", times, zones, "copy", at_most=2.5)
    show_ratio("analyze --no-report / copying the file with GeoPandas", times, "no_report", "copy")


if __name__ == "__main__":
    if not (ROADS / "liege.parquet").exists():
        print("Skipped: set SPATIALNET_ROADS to the folder with liege.parquet and liege_hubs.csv.")
    else:
        against_peers(*liege())
        scaling(*liege())
        whole_command()
