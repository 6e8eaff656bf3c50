"""Small inputs, and answers worked out with plain Shapely and NetworkX."""

import csv
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from click.testing import CliRunner

import spatialnet as sn
from spatialnet.cli import main
from tessellations.support.compiling import USES_INTERNALS

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
UTM = "EPSG:32631"
ORIGIN = np.array([500_000.0, 5_600_000.0])

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is not beside this checkout")
needs_tested_numba = pytest.mark.skipif(not USES_INTERNALS, reason="this release of Numba is used as documented")


def reference(name):
    """A table of values that were computed independently of this package."""
    return list(csv.DictReader((ROOT / "tests" / "reference" / name).read_text().splitlines()))


def long_if(cases, is_long):
    """Parameters of a test, of which some are left to `make test-long`."""
    return [pytest.param(case, marks=[pytest.mark.long] if is_long(case) else []) for case in cases]


def packaged(package, path):
    """A data file inside an installed package."""
    return Path(find_spec(package).origin).parent / path


def lines(*paths, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.LineString(path) for path in paths])


def network(*paths, **options):
    return sn.Network.from_geodataframe(lines(*paths), **options)


def on_earth(table):
    """A drawing in metres, put into Belgium."""
    return table.set_geometry(table.translate(*ORIGIN)).set_crs(UTM)


def town():
    """Three by three blocks of 100 m, with streets that run right through: 2,400 m of road."""
    rows = [[(x, y) for x in range(0, 400, 100)] for y in range(0, 400, 100)]
    streets = [*rows, *zip(*rows, strict=True)]
    return on_earth(lines(*streets, name=[f"Rue {k}é" for k in range(8)], highway=["residential"] * 7 + ["trunk"]))


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def _key(xy):
    return tuple(np.round(xy, 7) + 0.0)


class PlainRoads:
    """Noded lines as a NetworkX graph of straight segments, into which any points on them are inserted."""

    def __init__(self, geometry, points):
        self.graph = nx.Graph()
        points = np.asarray(points)
        for line in shapely.get_parts(geometry):
            for a, b in pairwise(shapely.get_coordinates(line)):
                on_it = points[shapely.distance(shapely.LineString([a, b]), shapely.points(points)) < 1e-8]
                stops = sorted([a, b, *on_it], key=lambda p, a=a: np.hypot(*(p - a)))
                for p, q in pairwise(stops):
                    self.graph.add_edge(self.node(p, add=True), self.node(q, add=True), weight=np.hypot(*(p - q)))

    def node(self, xy, add=False):
        known = np.array(self.graph.nodes).reshape(-1, 2)
        if len(known) and (gaps := np.hypot(*(known - xy).T)).min() < 1e-6:
            return tuple(known[gaps.argmin()])
        assert add, f"{xy} is not on the roads"
        self.graph.add_node(_key(xy))
        return _key(xy)

    def distances(self, sources, targets):
        """Path lengths, one row for each source."""
        found = [nx.single_source_dijkstra_path_length(self.graph, self.node(source)) for source in sources]
        nodes = [self.node(target) for target in targets]
        return np.array([[lengths.get(node, np.inf) for node in nodes] for lengths in found])


def assert_mean(values, expected, precision=None):
    """The mean of independent values (columns, if several) is within 4 standard errors, and these are small."""
    values = np.asarray(values, float)
    mean, error = values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))
    assert np.all(np.abs(mean - expected) <= 4 * error + 1e-12), f"{mean} ± {error}, not {expected}"
    assert precision is None or np.all(error <= precision * np.abs(expected)), f"± {error} on {expected}"


def assert_agrees(estimate, truth, error=0.0, precision=0.06):
    """An estimate is reliable, has at most this relative error, and is within 4 combined standard errors of a value."""
    assert estimate.reliable and estimate.relative_error <= precision, estimate
    gap = abs(estimate.value - truth) / np.hypot(estimate.standard_error, error)
    assert gap <= 4, f"{estimate} is {gap:.1f} standard errors from {truth:.5g}"


def coverage(simulate, truth, **options):
    """The share of 400 seeds whose 95% interval holds the truth."""
    intervals = (simulate(**options, rng=seed, workers=1).confidence_interval() for seed in range(400))
    return np.mean([low <= truth <= high for low, high in intervals])
