"""A random network gives the same answer in every format, and in every order of its rows."""

import json
import shutil
import tempfile
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pandas as pd
import pyogrio
import pytest
import shapely
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import spatialnet as sn

from files import osm_xml, overpass_json, way, write, zipped

SIDE = 4
GRID = nx.grid_2d_graph(SIDE, SIDE)


@st.composite
def towns(draw):
    """Walks on a bent grid that share no step, and the position of each grid point, to OpenStreetMap's precision."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    corner = np.array([draw(st.sampled_from([-73.9, -0.002, 24.9])), draw(st.sampled_from([-33.9, 51.5]))])
    at = {point: tuple((corner + 0.002 * (point + 0.4 * rng.random(2))).round(7).tolist()) for point in GRID}
    free, walks = GRID.copy(), []
    for start in draw(st.lists(st.sampled_from(list(GRID)), min_size=2, max_size=12, unique=True)):
        walk = [start]
        while free.degree(walk[-1]) and (len(walk) == 1 or rng.random() < 0.7):
            onward = list(free[walk[-1]])
            walk.append(onward[rng.integers(len(onward))])
            free.remove_edge(*walk[-2:])
        if len(walk) > 1:
            walks.append(walk)
    return walks, at, rng


def table_of(walks, at):
    shapes = [shapely.LineString([at[point] for point in walk]) for walk in walks]
    return gpd.GeoDataFrame({"name": [f"way {k}" for k in range(len(walks))]}, geometry=shapes, crs=4326)


def elements_of(walks, at, rng, geometry=False):
    """Nodes and ways in any order, some of them twice, with ids of both signs."""
    number = dict(zip(at, (rng.permutation(len(at)) * 10**9 - 5 * 10**9 + 1).tolist(), strict=True))
    places = {point: {"lon": lon, "lat": lat} for point, (lon, lat) in at.items()}
    elements = [way(k - 3 or 99, [number[p] for p in walk], highway="path") for k, walk in enumerate(walks)]
    if geometry:
        return [item | {"geometry": [places[p] for p in walk]} for item, walk in zip(elements, walks, strict=True)]
    elements += [{"type": "node", "id": number[point], "tags": {}, **places[point]} for point in at]
    return [elements[k % len(elements)] for k in rng.permutation(len(elements) + 5)]


def by_gdal(name, driver=None, **options):
    def save(walks, at, rng):
        table = table_of(walks, at)
        (table[["geometry"]] if driver == "DXF" else table).to_file(name, driver=driver, **options)
        return name

    return save


def by_method(name, method):
    def save(walks, at, rng):
        method(table_of(walks, at), name)
        return name

    return save


def as_osm(form, geometry=False):
    return lambda walks, at, rng: write("map", form(elements_of(walks, at, rng, geometry)))


def by_osmium(name):
    def save(walks, at, rng):
        with osmium.SimpleWriter(name) as writer:
            osmium.apply(str(write("map.osm", osm_xml(elements_of(walks, at, rng)))), writer)
        return name

    return save


def as_xls(table, name):
    book = xlwt.Workbook()
    sheet = book.add_sheet("roads")
    for k, cell in enumerate(["wkt", *table.geometry.to_wkt(rounding_precision=7)]):
        sheet.write(k, 0, cell)
    book.save(name)


def as_graphml(walks, at, rng):
    graph = nx.Graph(crs="EPSG:4326")
    graph.add_nodes_from((str(point), {"x": x, "y": y}) for point, (x, y) in at.items())
    graph.add_edges_from(step for walk in walks for step in pairwise(map(str, walk)))
    nx.write_graphml(graph, "roads.graphml")
    return "roads.graphml"


def as_topojson(walks, at, rng):
    shapes = [{"type": "LineString", "arcs": [k]} for k in range(len(walks))]
    objects = {"roads": {"type": "GeometryCollection", "geometries": shapes}}
    arcs = [[at[point] for point in walk] for walk in walks]
    return write("roads.topojson", json.dumps({"type": "Topology", "objects": objects, "arcs": arcs}))


def as_tiles(walks, at, rng):
    Path("tiles").mkdir()
    for k in (0, 1):
        table_of(walks, at).iloc[k::2].to_parquet(f"tiles/part-{k}.parquet")
    return shutil.make_archive("tiles", "zip", "tiles") if rng.random() < 0.5 else "tiles"


def as_text(table):
    return pd.DataFrame(table.to_wkt(rounding_precision=7))


WRITERS = {
    "GeoPackage": by_gdal("roads.gpkg"),
    "Shapefile": by_gdal("roads.shp"),
    "FlatGeobuf": by_gdal("roads.fgb"),
    "GeoJSON": by_gdal("roads.geojson"),
    "GeoJSON Lines": by_gdal("roads.geojsonl", "GeoJSONSeq"),
    "GML": by_gdal("roads.gml"),
    "KML": by_gdal("roads.kml", "KML"),
    "DXF": by_gdal("roads.dxf", "DXF"),
    "MIF": by_gdal("roads.mif", "MapInfo File"),
    "Geodatabase": by_gdal("roads.gdb", "OpenFileGDB"),
    "TopoJSON": as_topojson,
    "GeoParquet": by_method("roads.parquet", lambda table, name: table.to_parquet(name)),
    "GeoArrow": by_method("roads.parquet", lambda table, name: table.to_parquet(name, geometry_encoding="geoarrow")),
    "WKB in Parquet": by_method("roads.parquet", lambda table, name: table.to_wkb().to_parquet(name)),
    "WKT in CSV": by_method("roads.csv", lambda table, name: as_text(table).to_csv(name)),
    "hex in gzip": by_method("roads.csv.gz", lambda table, name: table.to_wkb(hex=True).to_csv(name)),
    "XLSX": by_method("roads.xlsx", lambda table, name: as_text(table).to_excel(name)),
    "ODS": by_method("roads.ods", lambda table, name: pyogrio.write_dataframe(as_text(table), name)),
    "XLS": by_method("roads.xls", as_xls),
    "GraphML": as_graphml,
    "tiles": as_tiles,
    "OSM XML": as_osm(osm_xml),
    "OSM XML with geometry": as_osm(osm_xml, geometry=True),
    "Overpass JSON": as_osm(overpass_json),
    "Overpass JSON with geometry": as_osm(overpass_json, geometry=True),
    "PBF": by_osmium("map.osm.pbf"),
    "bzip2": by_osmium("map.osm.bz2"),
}


@pytest.mark.long
@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=max(settings().max_examples // 12, 5))
@given(towns(), st.booleans())
def test_every_format_and_order_gives_what_networkx_gives(writer, town, packed):
    walks, at, rng = town
    graph, geod = nx.Graph(), Geod(ellps="WGS84")
    graph.add_weighted_edges_from((a, b, geod.inv(*at[a], *at[b])[2]) for walk in walks for a, b in pairwise(walk))
    hub = walks[0][0]
    expected = nx.single_source_dijkstra_path_length(graph, hub)

    shuffled = [walks[k][:: rng.choice([1, -1])] for k in rng.permutation(len(walks))]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        file = Path(WRITERS[writer](shuffled, at, rng))
        if packed and file.is_file():
            file = zipped("packed", *Path().glob(f"{file.stem}.*" if file.suffix in (".shp", ".mif") else file.name))
        roads = sn.read_roads(file, crs=4326)

    assert roads.length == pytest.approx(graph.size("weight"), rel=1e-6)
    assert roads.components == nx.number_connected_components(graph)
    found = sn.serve(roads, [at[hub]], "network").connect([at[point] for point in expected], routes=False)
    assert found["length"].tolist() == pytest.approx(list(expected.values()), abs=0.005)
