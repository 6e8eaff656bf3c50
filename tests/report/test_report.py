"""The report of `analyze` in a real browser."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from browsing import click, hover, opened, pixels_of
from files import points
from helpers import ORIGIN, SHARED, UTM, lines, needs_shared, on_earth, run, town

NASTY = '</script><img src=x onerror="window.attacked=1">'


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    pd.concat([town(), on_earth(lines([(20, 150), (80, 150)]))]).to_file(folder / "roads.gpkg")
    points = shapely.points(ORIGIN + [(0, 0), (300, 300), (300, 300)])
    gpd.GeoDataFrame({"id": ["007", NASTY, "<b>twin"]}, geometry=points, crs=UTM).to_file(folder / "hubs.gpkg")
    run("analyze", folder / "roads.gpkg", "--hubs", folder / "hubs.gpkg", "--within", 100, "-o", folder / "out")
    return folder / "out" / "report.html"


@pytest.fixture
def page(browser, report):
    with opened(browser, report) as page:
        yield page


def test_it_leads_with_the_answer(page):
    assert page.locator("#answer dd").all_inner_texts() == ["183 m", "290 m", "16.7%"]
    expect(page.locator("#other-rule")).to_contain_text("nearest by road")
    expect(page.locator("#answer")).to_contain_text("60 m of road cannot reach its hub")
    assert page.locator("figure svg").count() == 2


def test_the_map_names_the_hub_of_a_zone_and_names_stay_text(page):
    hover(page, -145, 125)
    expect(page.locator("#tip b")).to_have_text("Hub 007")
    hover(page, -125, 145)
    expect(page.locator("#tip b")).to_have_text(f"Hub {NASTY}")
    hover(page, 175, 0)
    expect(page.locator("#tip")).to_be_hidden()
    assert page.locator("#hubs td button").all_inner_texts() == ["007", NASTY, "<b>twin"]
    expect(page.locator("#warnings")).to_contain_text(f"<b>twin with {NASTY}")
    assert page.locator("img").count() == 0


def test_the_map_zooms(page):
    expect(page.locator("#scale")).to_have_text("50 m")
    page.click("#zoom-in")
    expect(page.locator("#scale")).to_have_text("20 m")
    page.locator("canvas").hover()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -400)
    page.keyboard.up("Control")
    expect(page.locator("#scale")).to_have_text("10 m")
    page.click("#zoom-all")
    expect(page.locator("#scale")).to_have_text("50 m")


def test_the_wheel_alone_scrolls_the_page(page):
    page.locator("canvas").hover()
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 300)
    page.wait_for_function(f"() => scrollY >= {before} + 299")
    expect(page.locator("#scale")).to_have_text("50 m")


def test_no_tip_stays_behind(page):
    page.get_by_role("button", name="007").click()
    expect(page.locator("#tip")).to_be_visible()
    page.locator("#zoom-all").dispatch_event("click")
    expect(page.locator("#tip")).to_be_hidden()


def test_a_drag_moves_the_map_and_selects_nothing(page):
    hover(page, 0, 20)
    page.mouse.down()
    hover(page, -150, -130)
    page.mouse.up()
    expect(page.locator("#selection")).to_have_text("")
    hover(page, 0, 0)
    expect(page.locator("#tip")).to_contain_text(f"Hub {NASTY}")
    expect(page.locator("#tip")).to_contain_text("Hub <b>twin")


def test_hubs_have_labels(page):
    assert any(pixels_of(page, "#22262b", (east, -150)) for east in (-142, -139, -136))


def test_the_map_is_coloured_by_length_or_zone_and_marks_unreachable_road(page):
    shortest, first_zone, unreachable = "#8ec4e8", "#0072b2", "#d55e00"
    assert pixels_of(page, shortest) > 100
    assert pixels_of(page, unreachable) > 100
    assert pixels_of(page, "#1b1f5e", (-55, -150)) and pixels_of(page, "#f0a500", (-45, -150))  # The target is 100 m.
    expect(page.locator("#legend")).to_contain_text("0 – 50 m")
    page.click("#by-zone")
    assert pixels_of(page, first_zone) > 1000
    assert pixels_of(page, shortest) == 0
    expect(page.locator("#legend")).to_contain_text("Unreachable")


def test_the_table_sorts_and_finds_a_hub(page):
    for _ in range(2):
        page.get_by_role("button", name="Road served").click()
    assert page.locator("#hubs td button").first.inner_text() == "<b>twin"
    page.get_by_role("button", name="007").click()
    expect(page.locator("#tip b")).to_have_text("Hub 007")


@needs_shared
def test_the_report_of_a_city_is_small(tmp_path):
    roads = SHARED / "roads"
    run("analyze", roads / "liege.parquet", "--hubs", roads / "liege_hubs.csv", "--zones", "network", "-o", tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10e6


@pytest.fixture(scope="module")
def with_customers(browser, report):
    """Three customers on the southern street, one out of reach, and a gap of 2 m."""
    folder = report.parent.parent
    pd.concat([town(), on_earth(lines([(100, 100), (150, 150), (150, 198)]))]).to_file(folder / "streets.gpkg")
    points((0, 0), (300, 300), id=["K1", "K2"], customers=["a", "b"]).to_file(folder / "cabinets.gpkg")
    points((40, -9), (150, -9), (160, -9), (-60, 250)).to_file(folder / "homes.gpkg")
    files = ["--hubs", folder / "cabinets.gpkg", "--customers", folder / "homes.gpkg", "-o", folder / "homes"]
    text = run("analyze", folder / "streets.gpkg", *files, "--max-snap", 50, "--within", 100).stdout
    with opened(browser, folder / "homes" / "report.html") as page:
        yield page, text, folder / "homes"


def test_the_customers_come_first_and_every_hub_has_its_count(with_customers):
    page, text, folder = with_customers
    assert page.locator("#answer dd").all_inner_texts() == ["3", "117 m", "160 m", "33.3%"]
    expect(page.locator("#answer")).to_contain_text("1 of 4 customers cannot be connected")
    assert page.locator("#hubs td:nth-child(2)").all_inner_texts() == ["3", "0"]
    tables = [
        pd.read_csv(folder / "hubs.csv"),
        *(gpd.read_file(folder / "results.gpkg", layer=k) for k in ("hubs", "zones")),
    ]
    for table in tables:
        assert table[["customers", "customers_input"]].to_numpy().tolist() == [[3, "a"], [0, "b"]]
    assert text.index("3 customers") < text.index("Road, euclidean zones")


def test_customers_beyond_the_target_are_marked_counted_and_listed(with_customers):
    page = with_customers[0]
    expect(page.locator("#beyond-count")).to_contain_text("2 of the 3 connected customers are beyond 100 m.")
    assert page.locator("#beyond td").all_inner_texts() == ["3", "K1", "160.0 m", "2", "K1", "150.0 m"]
    assert page.locator("#not-connected td").all_inner_texts() == ["4", "no position near a road"]
    assert pixels_of(page, "#f0a500", (0, -159)) and not pixels_of(page, "#f0a500", (-110, -159))


def test_a_customer_gives_its_own_hub_or_the_reason_for_none(browser, here):
    """The first lies in the zone of B and joins the road of A. The next is cut off, and the third finds no room."""
    on_earth(lines([(0, 0), (100, 0), (100, 200), (200, 200)], [(150, 0), (200, 0)])).to_file("roads.gpkg")
    points((0, 0), (200, 200), id=["A", "B"]).to_file("hubs.gpkg")
    points((150, 80), (180, 10), (110, 190), id=["x", "y", "z"]).to_file("homes.gpkg")
    command = "analyze", "roads.gpkg", "--hubs", "hubs.gpkg", "--customers", "homes.gpkg", "--within", 150, "-o"
    run(*command, "out")
    with opened(browser, "out/report.html") as page:
        hover(page, 60, -20)
        expect(page.locator("#tip b")).to_have_text("Hub B")
        hover(page, 50, -20)
        expect(page.locator("#tip")).to_have_text("Customer xHub A, 180.0 m along the roads: beyond 150 m.")
        click(page, 80, -90)
        expect(page.locator("#selection")).to_have_text("Customer yNot connected: its road cannot reach a hub.")
    points((0, 0), id=["A"]).to_file("hubs.gpkg")
    run(*command, "full", "--capacity", 1)
    with opened(browser, "full/report.html") as page:
        hover(page, 10, 90)
        expect(page.locator("#tip")).to_have_text("Customer zNot connected: no hub has room for it.")


def test_the_map_shows_the_customers_and_their_load(with_customers):
    page, customer = with_customers[0], "#4a5563"
    page.click("#by-load")
    for east, load in ((-80, 3), (-20, 2)):
        hover(page, east, -149)
        expect(page.locator("#tip")).to_contain_text(f"It carries {load} customers.")
    assert pixels_of(page, customer) > 10
    page.click("#show-customers")
    assert pixels_of(page, customer) == 0


def test_the_report_says_what_was_read_and_leads_to_each_problem(with_customers):
    page, text, _ = with_customers
    hubs = ["Hubs", "cabinets.gpkg GeoPackage", "cabinets", "EPSG:32631", "id", "2", "2", "none"]
    assert page.locator("#inputs tbody tr:nth-child(2) td").all_inner_texts() == hubs
    assert "cabinets.gpkg (GeoPackage), layer cabinets, EPSG:32631" in text
    page.get_by_role("button", name="Gap left open").click()
    expect(page.locator("#tip")).to_have_text("Gap left openRow 8 and road row 2, 2.0 m")
    page.locator("canvas").hover()
    expect(page.locator("#tip b")).to_have_text("Gap left open")


@pytest.mark.parametrize("length", [3, 900, 16_000, 19_000, 140_000])
@pytest.mark.long
def test_axis_labels_stay_apart(browser, tmp_path, length):
    on_earth(lines([(0, 0), (0, length)])).to_file(tmp_path / "road.gpkg")
    points((0, 0)).to_file(tmp_path / "hub.gpkg")
    run("analyze", tmp_path / "road.gpkg", "--hubs", tmp_path / "hub.gpkg", "-o", tmp_path / "out")
    page = browser.new_page(offline=True)
    page.goto((tmp_path / "out" / "report.html").as_uri())
    for chart in page.locator("figure svg").all():
        frame = chart.bounding_box()
        labels = [
            shapely.box(b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"])
            for b in (t.bounding_box() for t in chart.locator("text").all())
        ]
        assert len(labels) > 8
        assert shapely.union_all(labels).area == pytest.approx(shapely.area(labels).sum())
        assert (
            frame["x"]
            <= shapely.total_bounds(labels)[0]
            < shapely.total_bounds(labels)[2]
            <= frame["x"] + frame["width"]
        )
    page.close()
