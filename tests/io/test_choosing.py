import json
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import spatialnet as sn

from files import (
    CORNERS,
    LEGS,
    SHORTCUT,
    about,
    analyzed,
    degrees,
    dxf,
    dxf_at,
    kml,
    kml_folder,
    longest_path,
    placemark,
    points,
    roads,
    said,
    write,
    zipped,
)
from helpers import ORIGIN, UTM, run

pytestmark = pytest.mark.usefixtures("here")
AREA = [(200, -20), (380, -20), (380, 100), (200, -20)]


def package(**layers):
    for name, table in layers.items():
        table.to_file("city.gpkg", layer=name)
    return "city.gpkg"


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("centerlines", "road_closures"), ("roads", "paths"), ("roads", "major_roads"), ("linework", "rivers")],
)
def test_the_layer_that_was_read_is_named_whenever_another_could_be_meant(right, wrong):
    table = roads().set_geometry(shapely.multilinestrings(roads().geometry.to_numpy()[:, None]), crs=UTM)
    network, warned = said(sn.read_roads, package(**{wrong: roads(SHORTCUT), right: table}))
    assert network.length == 1100
    assert f"read from {right}, and not from {wrong}" in warned


def test_layers_are_judged_by_what_they_hold():
    mixed = pd.concat([roads(), points((0, 0))])
    file = package(roads=roads().iloc[:0], streets=points((0, 0), (5, 5)), drawing=mixed)
    network, warned = said(sn.read_roads, file)
    assert (network.length, "not from" in warned) == (1100, False)


def test_layer_may_be_repeated_and_layers_may_differ_in_crs():
    file = package(a=roads(*LEGS[:2], lanes=[1, 2]), b=roads(LEGS[2]).to_crs(4326), c=roads(SHORTCUT))
    summary = analyzed(file, "--layer", "a", "--layer", "B")
    assert (longest_path(summary), summary["inputs"]["roads"]["layers"]) == (about(1100), ["a", "b"])
    edges = sn.read_roads(file, layer=["a", "b"]).to_geodataframe()
    assert edges["source_layer"].tolist() == ["a", "a", "b"]
    assert edges["lanes"].dtype == "Int64"


@pytest.mark.parametrize("name", ["roads.geojson", "roads.parquet", "roads.csv", "roads.shp", "roads.fgb"])
def test_layer_is_never_ignored(name):
    savers = {".parquet": roads().to_parquet, ".csv": roads().to_wkt().to_csv}
    savers.get(Path(name).suffix, roads().to_file)(name)
    assert sn.read_roads(name, layer="roads", crs=UTM).length == 1100
    with pytest.raises(sn.InputError, match=r"no layer 'paths'. Its layers are: roads"):
        sn.read_roads(name, layer="paths")


def test_a_layer_of_no_file_is_refused():
    done = run("analyze", package(roads=roads()), "--random-hubs", 1, "--customers-layer", "homes", "-o", "out")
    assert (done.exit_code, "--customers-layer is given without --customers" in done.stderr) == (2, True)


def test_topojson_objects_are_layers():
    arcs = [[degrees(point) for point in path] for path in (CORNERS, SHORTCUT)]
    objects = {
        name: {"type": "GeometryCollection", "geometries": [{"type": "LineString", "arcs": [arc]}]}
        for name, arc in (("canals", 1), ("lanes", 0))
    }
    file = write("town.json", json.dumps({"type": "Topology", "arcs": arcs, "objects": objects}))
    assert sn.read_roads(file, layer="lanes").length == about(1100)
    with pytest.raises(sn.InputError, match=r"several layers.*canals, lanes"):
        sn.read_roads(file)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "tab", "mif", "gml", "fgb"])
@pytest.mark.parametrize("packed", [False, True])
def test_tiles_are_read_together(suffix, packed):
    Path("tiles").mkdir()
    options = {"driver": "MapInfo File"} if suffix in ("tab", "mif") else {}
    for tile, legs in (("SP", [0, 1]), ("SU", [1, 2])):
        table = roads(*(LEGS[k] for k in legs), identifier=[f"link {k}" for k in legs])
        table.to_file(f"tiles/{tile}_RoadLink.{suffix}", **options)
        points((0, 0), identifier=["node"]).to_file(f"tiles/{tile}_RoadNode.{suffix}", **options)
    write("tiles/readme.txt", "Contains OS data, with x and y in metres.\n")
    write("tiles/notes.xml", '<metadata xmlns:gml="http://www.opengis.net/gml"/>')
    write("tiles/licence.json", '{"name": "OGL"}')
    network, warned = said(sn.read_roads, zipped("oproad.zip", *Path("tiles").iterdir()) if packed else "tiles")
    assert (network.length, network.components, warned) == (about(1100), 1, "")


def test_zips_in_a_folder_and_folders_in_a_zip():
    for k, leg in enumerate(LEGS):
        Path(f"county{k}").mkdir()
        roads(leg).to_file(f"county{k}/edges.shp")
    Path("zips").mkdir()
    for k in range(3):
        zipped(f"zips/{k}.zip", *Path(f"county{k}").iterdir())
    assert sn.read_roads("zips").length == 1100
    assert sn.read_roads(shutil.make_archive("all", "gztar", "zips")).length == 1100
    assert sn.read_roads("zips", layer="1.zip").length == 300


def test_files_of_one_schema_that_hold_other_things_are_no_tiles():
    Path("data").mkdir()
    roads().to_file("data/north.shp")
    roads(SHORTCUT).to_file("data/rivers.shp")
    assert sn.read_roads("data").length == 1100
    roads([(300, 0), (350, 0)]).to_file("data/south.shp")
    network, warned = said(sn.read_roads, "data")
    assert (network.length, "read from north, south, and not from rivers" in warned) == (1150, True)


def test_the_same_points_in_two_files_never_count_twice():
    Path("homes").mkdir()
    points((0, 0), (0, 9), id=["a", "b"]).to_file("homes/tile_1.gpkg")
    points((0, 9), (0, 9), id=["b", "c"]).to_file("homes/tile_2.gpkg")
    assert sn.read_points("homes").index.tolist() == ["a", "b", "c"]
    points((0, 0), (0, 9), id=["a", "b"]).to_file("homes/tile_1.geojson")
    with pytest.raises(sn.InputError, match="several layers could be meant"):
        sn.read_points("homes")


def test_a_damaged_tile_is_named():
    Path("tiles").mkdir()
    for k, leg in enumerate(LEGS):
        roads(leg).to_parquet(f"tiles/part-{k}.parquet")
    Path("tiles/part-2.parquet").write_bytes(Path("tiles/part-2.parquet").read_bytes()[:900])
    network, warned = said(sn.read_roads, "tiles")
    assert (network.length, "Left out part-2" in warned) == (700, True)


def test_a_parquet_folder_has_the_columns_of_its_folders_names():
    for subtype, table in (("road", roads(id=list("abc"))), ("rail", roads(SHORTCUT, id=["d"]))):
        write(f"segments/subtype={subtype}/_SUCCESS", "")
        table.to_parquet(f"segments/subtype={subtype}/part-0.parquet")
    network, warned = said(sn.read_roads, "segments")
    assert (network.length, "(rail 1)" in warned) == (1100, True)


def test_cad_layers():
    entities = [dxf_at("LINE", "ROAD_CL" if leg is not LEGS[2] else "Lanes", *leg) for leg in LEGS]
    entities += [dxf_at("LINE", "PARCEL", *SHORTCUT), dxf_at("LINE", "ROAD_CL", (0, 0), (5, 5), more=[(67, 1)])]
    file = write("plan.dxf", dxf(entities))
    assert sn.read_roads(file, crs=UTM, layer=["road_cl", "Lanes"]).length == 1100
    assert sn.read_roads(file, crs=UTM, layer="entities").length == 1400
    network, warned = said(sn.read_roads, file, crs=UTM)
    assert (network.length, "not from Lanes, PARCEL" in warned) == (700, True)


def test_a_block_symbol_is_one_hub_where_it_was_inserted_and_its_label_is_none():
    block = [[(0, "BLOCK"), (2, "CAB"), (10, 0), (20, 0)], [(0, "LINE"), (10, 0), (20, 0), (11, 9), (21, 9)]]
    entities = [dxf_at("TEXT", "0", (4, 4), more=[(40, 1), (1, "Cabinets")])]
    for number, corner in (("K7", CORNERS[0]), ("K9", CORNERS[3])):
        entities.append(dxf_at("INSERT", "0", corner, more=[(2, "CAB"), (66, 1)]))
        entities += [dxf_at("ATTRIB", "0", (1, 1), more=[(40, 1), (1, number), (2, "NR")]), [(0, "SEQEND")]]
    hubs = sn.read_points(write("hubs.dxf", dxf(entities, [*block, [(0, "ENDBLK")]])), crs=UTM)
    assert (hubs.get_coordinates() - ORIGIN).T.to_dict("list") == {"K7": [0, 0], "K9": [300, 0]}


def test_kml_folders():
    north, south = kml_folder("North", placemark("a", *CORNERS[:3])), kml_folder("South", placemark("b", *LEGS[2]))
    cables = kml_folder("Cables", kml_folder("North", placemark("c", *SHORTCUT)))
    write("doc.kml", kml(kml_folder("Streets", north, south), cables, kml_folder("Cajas", placemark("K1", (0, 0)))))
    file = zipped("design.kmz", "doc.kml")
    assert sn.read_roads(file).length == about(1100)
    assert sn.read_roads(file, layer="Streets").length == about(1100)
    assert sn.read_roads(file, layer=["South", "Cables"]).length == about(700)
    assert sn.read_points(file).index.tolist() == ["K1"]


def test_among_mixed_shapes_the_points_are_the_hubs_and_the_rest_is_reported():
    hubs = write("design.kml", kml(placemark("K1", (0, 0)), placemark("feeder", *CORNERS), placemark("zone", *AREA)))
    summary = analyzed(package(roads=roads()), hubs=hubs)
    assert (summary["hubs"], longest_path(summary)) == (1, about(1100))
    assert summary["inputs"]["hubs"]["left_out"] == {"a line": 1, "a polygon among points": 1}
    assert [warning.rpartition(": ")[2] for warning in summary["warnings"]] == ["feeder.", "zone."]


def test_buildings_count_beside_points():
    shapes = [shapely.Point(ORIGIN), shapely.box(*ORIGIN + 9, *ORIGIN + 19), shapely.box(*ORIGIN, *ORIGIN + 300)]
    gpd.GeoDataFrame({"building": [None, "yes", None]}, geometry=shapes, crs=UTM).to_file("sites.gpkg")
    assert sn.read_points("sites.gpkg").index.tolist() == [1, 2]


def test_a_multi_point_is_several_points():
    shapes = [shapely.multipoints(ORIGIN + [(0, 100), (0, 200), (300, 100)]), shapely.multipoints([ORIGIN])]
    gpd.GeoDataFrame({"id": ["A", "B"]}, geometry=shapes, crs=UTM).to_file("homes.gpkg")
    assert sn.read_points("homes.gpkg").index.tolist() == ["A", "A (2)", "A (3)", "B"]
    summary = analyzed(package(roads=roads()), customers="homes.gpkg")
    assert summary["customers"]["length_m"]["mean"] == about((100 + 200 + 1000 + 0) / 4)
    assert [summary["inputs"]["customers"][key] for key in ("rows_used", "points")] == [2, 4]


def test_the_hubs_of_a_result_are_found_beside_its_problems():
    pd.concat([roads(), roads([(50, 50), (60, 60)])]).to_file("roads.gpkg")
    run("analyze", "roads.gpkg", "--random-hubs", 3, "-o", "out")
    assert sn.read_points("out/results.gpkg").index.tolist() == [1, 2, 3]
