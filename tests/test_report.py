"""The report in a real browser."""

import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect, sync_playwright

from helpers import ORIGIN, SHARED, UTM, lines, needs_shared, on_earth, run, town

NASTY = '</script><img src=x onerror="window.attacked=1">'
COUNT_PIXELS = """([r, g, b]) => {
    const canvas = document.querySelector("canvas");
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let count = 0;
    for (let i = 0; i < pixels.length; i += 4) count += pixels[i] == r && pixels[i + 1] == g && pixels[i + 2] == b;
    return count;
}"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("no Chromium on the PATH, so the report was not tested in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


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
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type != "error" or trouble.append(message.text))
    page.on("request", lambda request: request.url == report.as_uri() or trouble.append(request.url))
    page.goto(report.as_uri())
    expect(page.locator("#scale")).not_to_be_empty()
    yield page
    assert trouble == []
    page.close()


def hover(page, east, north):
    """Point so many metres from the middle of the map, going by the scale bar."""
    scale, box = page.locator("#scale"), page.locator("canvas").bounding_box()
    pixels = scale.bounding_box()["width"] / float(scale.inner_text().removesuffix(" m"))
    page.locator("canvas").hover(
        position={"x": box["width"] / 2 + east * pixels, "y": box["height"] / 2 - north * pixels}
    )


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
    page.mouse.wheel(0, -400)
    expect(page.locator("#scale")).to_have_text("10 m")
    page.click("#zoom-all")
    expect(page.locator("#scale")).to_have_text("50 m")


def test_the_map_is_coloured_by_length_or_zone_and_marks_unreachable_road(page):
    shortest, first_zone, unreachable = [0xA5, 0xCF, 0x2E], [0x00, 0x72, 0xB2], [0xD5, 0x5E, 0x00]
    assert page.evaluate(COUNT_PIXELS, shortest) > 100
    assert page.evaluate(COUNT_PIXELS, unreachable) > 100
    expect(page.locator("#legend")).to_contain_text("0 – 50 m")
    page.click("#by-zone")
    page.evaluate("new Promise(requestAnimationFrame)")
    assert page.evaluate(COUNT_PIXELS, first_zone) > 1000
    assert page.evaluate(COUNT_PIXELS, shortest) == 0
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
