"""Which columns hold the coordinates, the ids and the numbers, in tables as people really have them."""

import datetime
import sqlite3
from contextlib import closing

import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import spatialnet as sn
from spatialnet.network.numbers import DECIMAL_MARK, numbers_in

from files import CORNERS, about, analyzed, degrees, longest_path, points, roads, said, write, zipped
from helpers import ORIGIN, UTM, run

pytestmark = pytest.mark.usefixtures("here")
U = sn.Network.from_geodataframe(roads())
LON, LAT = degrees(CORNERS[3])
X, Y = ORIGIN + CORNERS[3]
each_case = pytest.mark.parametrize("case", [str, str.upper, str.lower])


def at_the_tip(table):
    return table.to_crs(UTM).get_coordinates().to_numpy().tolist() == [pytest.approx([X, Y], abs=0.02)]


def read(text, encoding="utf-8", /, **options):
    return sn.read_points(write("table.csv", text, encoding), U, **options)


@each_case
@pytest.mark.parametrize(
    ("header", "encodings"),
    [
        ("緯度;経度", "cp932 euc_jp"),
        ("代表点緯度(世界測地系);代表点経度(世界測地系)", "cp932"),
        ("纬度;经度", "gb18030"),
        ("緯度;經度", "cp950"),
        ("위도;경도", "cp949"),
        ("Широта;Долгота", "cp1251"),
        ("Szerokość geograficzna;Długość geograficzna", "cp1250"),
        ("Γεωγραφικό πλάτος;Γεωγραφικό μήκος", "cp1253"),
        ("Enlem;Boylam", "cp1254"),
        ("خط العرض;خط الطول", "cp1256"),
        ("ละติจูด;ลองจิจูด", "cp874"),
        ("Vĩ độ;Kinh độ", "utf-16"),
        ("Breite;Länge", "cp1252"),
        ("homeLat;homeLon", "utf-16"),
        ("Position (lat);Position (lon)", "utf-16"),
    ],
)
def test_national_headers_in_their_code_pages(header, encodings, case):
    for encoding in ("utf-8", *encodings.split()):
        assert at_the_tip(read(f"{case(header)}\n{LAT};{LON}\n", encoding))


def test_a_length_and_a_breadth_are_no_coordinates_beside_true_ones():
    table, warned = said(read, f"Länge;Breite;xmin;ymin;x;y\n12;8;0;0;{X};{Y}")
    assert at_the_tip(table) and not warned


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("location", f"({LAT}, {LON})"),
        ("Location 1", f"1 High St\nTown\n({LAT}, {LON})"),
        ("geo_point_2d", f"{LAT},{LON}"),
        ("where", f"{LON} {LAT}"),
        ("coordinates", f"[{LON}, {LAT}]"),
        ("Standort", f"{LAT}; {LON}".replace(".", ",")),
        ("gps", f"{LAT}°N {LON}°E"),
        ("lat,lon", f"{LAT},{LON}"),
        ("grid", f"{Y:.0f} / {X:.0f}"),
    ],
)
def test_both_coordinates_in_one_column(name, cell, separator):
    table = read(f'id{separator}"{name}"\nB{separator}\nA{separator}"{cell}"\n')
    assert at_the_tip(table) and table.index.tolist() == ["A"]


def test_without_roads_the_order_in_one_column_is_said():
    table, warned = said(sn.read_points, write("a.csv", f'id,place\nA,"{LAT}, {LON}"'))
    assert at_the_tip(table) and "which number comes first" in warned
    table, warned = said(sn.read_points, write("a.csv", f'id,lon_lat\nA,"{LON}, {LAT}"'))
    assert at_the_tip(table) and "comes first" not in warned


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_columns_that_no_list_has_can_be_named(suffix):
    table = pd.DataFrame({"id": ["no"], "tunnus": ["K7"], "x": [1], "y": [2], "pöhja": [Y], "ida": [X]})
    {"csv": table.to_csv, "xlsx": table.to_excel, "parquet": table.to_parquet}[suffix](f"a.{suffix}", index=False)
    for xy in ("ida,pöhja", ("IDA", "PÖHJA"), "ida, pöhja"):
        found, warned = said(sn.read_points, f"a.{suffix}", U, xy=xy, id="Tunnus")
        assert at_the_tip(found) and (found.index.tolist(), warned) == (["K7"], "")
    for option, message in (({"xy": "a,b"}, "`xy` fits no table"), ({"id": "a"}, "`id` names no column.*tunnus")):
        with pytest.raises(sn.InputError, match=message):
            sn.read_points(f"a.{suffix}", **option)


def test_the_flags_for_columns_are_suggested_and_apply_to_each_table():
    roads().to_file("roads.gpkg")
    hubs = write("hubs.csv", "id,tag,p,q\n1,North,{},{}".format(*ORIGIN))
    homes = write("homes.csv", f"id,tag,u,v\n1,South,{X},{Y}")
    command = ["analyze", "roads.gpkg", "--hubs", hubs, "--customers", homes, "-o", "out"]
    assert "--xy" in run(*command).stderr
    for flags in (["--xy", "p,q", "--xy", "u,v"], ["--hubs-xy", "p,q", "--xy", "u,v"]):
        summary = analyzed("roads.gpkg", *flags, "--hubs-id", "tag", hubs=hubs, customers=homes)
        columns = [summary["inputs"][name]["id_column"] for name in ("hubs", "customers")]
        assert (longest_path(summary), columns) == (about(1100), ["tag", "id"])
    assert "--id names no column" in run(*command, *flags, "--id", "tog").stderr


@each_case
@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"gid": [1, 2, 3], "nd_code": ["N4", "N7", "N5"], "nd_nom": ["Elm", "Oak", "Ash"]}, "nd_code"),
        ({"id": [1, 2, 4], "siteRef": ["N4", "N7", "N5"]}, "siteRef"),
        ({"building_name": ["Elm House", "Oak", "Ash"], "UPRN": [10023, 10077, 10051]}, "UPRN"),
        ({"No": [1, 2, 3], "cleabs": ["BAT04", "BAT07", "BAT05"]}, "cleabs"),
        ({"house_no": [4, 9, 7], "addressId": [71, 45, 88]}, "addressId"),
        ({"id": [1, 2, 3], "postcode": ["AB1", "AB2", "AB3"], "name": ["Elm", "Oak", "Ash"]}, "id"),
        ({"id": [17, 4, 209], "site_code": ["N4", "N7", "N5"]}, "id"),
        ({"hub": [1, 2, 3], "site_code": ["N4", "N7", "N5"]}, "hub"),
        ({"name": ["Elm", "Oak", "Ash"], "region_code": ["R1", "R1", "R2"]}, "name"),
        ({"n": [5, 5, 5], "hubId": ["a", "b", "c"]}, "hubId"),
    ],
)
def test_a_code_is_the_id_before_a_row_number_or_a_name(columns, chosen, case):
    pd.DataFrame(columns | {"x": X, "y": Y}).rename(columns=case).to_csv("a.csv", index=False)
    assert sn.read_points("a.csv", U).index.tolist() == columns[chosen]


def demands(text):
    """The homes at the one hub, by the command."""
    roads().to_file("roads.gpkg")
    options = ["--capacity", 10**7, "--demand", "Homes"]
    summary = analyzed("roads.gpkg", *options, customers=write("homes.csv", text))
    return pd.read_csv("out/hubs.csv")["demand"].item(), " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("text", "homes"),
    [
        (f'x,y,homes\n{X + 0.5},{Y},"2,000"\n{X},{Y},2', 2002),
        (f"x;y;HOMES\n{X + 0.5};{Y};2_000\n{X};{Y};2".replace(".", ",").replace("_", "."), 2002),
        (f"x;y;homes\n{X + 0.5};{Y};1_234".replace(".", ",").replace("_", "."), 1234),
        (f"x;y;homes\n{X + 0.5};{Y};2,000".replace(".", ","), 2),
        (f"x;y;homes\n{X:.0f};{Y:.0f};2.000\n{X:.0f};{Y:.0f};1.000.000", 1_002_000),
        (f"x;y;area;homes\n{X:.0f};{Y:.0f};12,5;2.000", 2000),
        (f"lon;lat;homes\n{LON:.3f};{LAT:.3f};2,000", 2000),
        (f"x;y;homes\n{X:.0f};{Y:.0f};2 000", 2000),
    ],
)
def test_the_decimal_mark_is_that_of_the_rest_of_the_file(text, homes):
    assert demands(text)[0] == homes


@pytest.mark.parametrize("cell", ["2,000", "2.000", "1.234"])
def test_a_number_that_stays_unclear_is_refused_with_its_cell(cell):
    from_text = read(f"x;y;homes\n{X:.0f};{Y:.0f};{cell}")
    pd.DataFrame({"x": [X + 0.5], "y": [Y], "homes": [cell]}).to_excel("a.xlsx", index=False)
    for table in (from_text, sn.read_points("a.xlsx", U), points(CORNERS[3], homes=[cell])):
        with pytest.raises(sn.InputError, match=f"has '{cell}'"):
            sn.plan(U, count=1, customers=table, demand="homes")


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.integers(0, 3),
)
def test_numbers_come_back_in_any_convention(wholes, marks, decimals):
    numbers = [whole / 10**decimals for whole in wholes]
    table = pd.DataFrame({"n": [f"{number:,.{decimals}f}".translate(str.maketrans(",.", marks)) for number in numbers]})
    table.attrs[DECIMAL_MARK] = marks[1]
    assert numbers_in(table, "n").tolist() == numbers


def test_a_blank_demand_is_none_and_is_said():
    homes, warned = demands(f"id,x,y,homes\nA,{X},{Y},3\nB,{X},{Y},\nC,{X},{Y},n/a")
    assert homes == 3 and "blank or no number for 2 customers, and was taken as 0: B, C" in warned
    with pytest.raises(sn.InputError, match="holds no numbers"):
        sn.plan(U, count=1, customers=points(CORNERS[3], homes=["many"]), demand="homes")


@pytest.mark.parametrize(
    ("column", "current", "ended"),
    [
        ("einddatumtijdvakgeldigheid", "", "2014-06-12"),
        ("END_DATE", "9999-12-31", "20140612"),
        ("endLifespanVersion", "1899-12-30", "2014-06-12T09:00:00Z"),
        ("gültig_bis", "31.12.2999", "31.12.2014"),
        ("DATE_RETIRED", "", "6/30/2014"),
        ("valid_to", "n/a", "12 Jun 2014"),
        ("valid_to", "73050", "41802"),
        ("ValidTo", "0", "1402531200000"),
        ("einddatum", "", "2014061200000000"),
        ("廃止日", "", "2014年6月12日"),
        ("status", "Naamgeving uitgegeven", "Naamgeving ingetrokken"),
        ("Address Status", "Current", "Retired"),
        ("LOGICAL_STATUS", "1", "8"),
    ],
)
def test_the_ended_rows_of_a_register_are_left_out_and_said(column, current, ended):
    text = f"x;y;{column}\n{X};{Y};{ended}\n{X};{Y};{current}\n"
    table, warned = said(read, text)
    assert len(table) == 1 and str(table[column].iloc[0]) != ended
    assert "1 of 2 rows that have ended" in warned and len(read(text, keep_ended=True)) == 2


def test_other_end_dates_and_a_file_of_only_ended_rows_lose_nothing():
    assert len(read(f"x;y;contract_end_date\n{X};{Y};2014-06-12\n{X};{Y};")) == 2
    table, warned = said(read, f"x;y;end_date\n{X};{Y};2014-06-12")
    assert len(table) == 1 and "All its rows have ended" in warned


@pytest.mark.parametrize(
    "command", [["analyze"], ["analyze", "--tile-size", 2, "--workers", 1], ["plan", "--count", 2]]
)
def test_a_date_stays_a_date(command):
    for name, shapes in (("roads", roads()), ("homes", points(*CORNERS[:3]))):
        days = [datetime.date(2024, 3, 1), None, datetime.date(9999, 12, 31)]
        table = pa.table({"signed": days, "geom": shapely.to_wkb(shapes.geometry.array)})
        pyogrio.write_arrow(table, f"{name}.gpkg", geometry_name="geom", geometry_type="Unknown", crs=UTM)
    points(CORNERS[0], signed=[datetime.date(2024, 3, 1)]).to_parquet("hubs.parquet")
    done = run(
        command[0], "roads.gpkg", *command[1:], "--hubs", "hubs.parquet", "--customers", "homes.gpkg", "-o", "out"
    )
    assert done.exit_code == 0, done.stderr
    with closing(sqlite3.connect("out/results.gpkg")) as database:
        for layer in ("segments", "customers", "hubs"):
            kinds = database.execute(f"SELECT type FROM pragma_table_info('{layer}') WHERE name = 'signed'").fetchall()
            assert (kinds, database.execute(f"SELECT min(signed) FROM {layer}").fetchone()) == (
                [("DATE",)],
                ("2024-03-01",),
            )
    assert pd.read_csv("out/hubs.csv")["signed"][0] == "2024-03-01"


@pytest.mark.parametrize("name", ["addresses.dsv", "ADDRESSES.DAT", "addresses"])
def test_a_table_in_a_zip_under_any_name(name):
    files = write(name, f"id|lat|lon\nA|{LAT}|{LON}\n"), write("README.txt", "Open data,\nfree to use.\n")
    assert at_the_tip(sn.read_points(zipped("all.zip", *files, write("LICENSE", "a, b\nc, d\n")), U))


HTML = f"""<table border=1><tr><td colspan=3><b>Cabinets</b></tr><tr><th>id<th>lon<th>lat
<tr><td>K&ouml;7</td><td x:num="{LON}">3.00</td><td> {LAT}&nbsp;</td></tr></table>"""
EXCEL_XML = f"""<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"
xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Notes"/><Worksheet ss:Name="Hubs"><Table>
<Row><Cell><Data>id</Data></Cell><Cell><Data>note</Data></Cell><Cell><Data>lon</Data></Cell><Cell><Data>lat</Data></Cell
></Row> <Row><Cell><Data>Kö7</Data></Cell><Cell ss:Index="3"><Data ss:Type="Number">{LON}</Data></Cell> <Cell><Data
ss:Type="Number">{LAT}</Data></Cell></Row></Table></Worksheet></Workbook>"""


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HTML, "utf-8"),
        (f"<!DOCTYPE html><html><body><table><tr><td>{HTML}</td></tr></table></body></html>", "utf-16"),
        (f'<html><meta charset="windows-1250">{HTML.replace("&ouml;", "ö")}', "cp1250"),
        (f"MIME-Version: 1.0\nContent-Type: text/html\n\n<html>{HTML}</html>", "ascii"),
        (EXCEL_XML, "utf-8"),
    ],
)
def test_an_xls_that_is_markup(text, encoding):
    table = sn.read_points(write("hubs.xls", text, encoding), U)
    assert at_the_tip(table) and table.index.tolist() == ["Kö7"]


def test_a_page_that_is_cut_short_is_refused():
    with pytest.raises(sn.InputError, match="cut short"):
        sn.read_points(write("hubs.xls", HTML.removesuffix("</table>")))


def test_waypoints_go_before_the_points_of_a_track():
    track = '<trk><trkseg><trkpt lat="50" lon="3"/><trkpt lat="50.1" lon="3"/></trkseg></trk>'
    waypoint = f'<wpt lat="{LAT}" lon="{LON}"><name>K1</name></wpt>'
    table, warned = said(sn.read_points, write("a.gpx", f'<gpx version="1.1">{waypoint}{track}</gpx>'))
    assert at_the_tip(table) and table.index.tolist() == ["K1"] and "not from track_points" in warned
    assert len(sn.read_points(write("b.gpx", f'<gpx version="1.1">{track}</gpx>'))) == 2


def test_a_local_grid_takes_the_given_crs():
    grid = 'LOCAL_CS["Site grid",UNIT["metre",1]]'
    roads().set_crs(grid, allow_override=True).to_file("roads.gpkg")
    points(CORNERS[3]).set_crs(grid, allow_override=True).to_file("homes.gpkg")
    summary = analyzed("roads.gpkg", "--crs", UTM, customers="homes.gpkg")
    assert (summary["crs"], longest_path(summary)) == (UTM, about(1100))
    assert sn.read_points("homes.gpkg", U).crs == UTM
    done = run("analyze", "roads.gpkg", "--hubs", write("hubs.csv", f"lon,lat\n{LON},{LAT}"), "-o", "out", "--json")
    assert (done.exit_code, "local grid with --crs" in done.stderr) == (2, True), done.stderr
