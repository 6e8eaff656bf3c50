"""The maps of `design`, `estimate` and `fit`, and what all pages share: the keyboard, a narrow window and paper."""

import json
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from playwright.sync_api import expect

import spatialnet as sn
from spatialnet.report import legends
from spatialnet.report.maps import area_map, packing

from browsing import click, hover, map_data_of, opened, pixels_of
from files import points
from helpers import ORIGIN, lines, on_earth, run

LIT = "#d1127a"
NASTY = '</script><img src=x onerror="window.attacked=1">'
RULES = """
[trench]
cost_per_m = 5000
[[tiers]]
name = "cabinet"
cost = 500
capacity = 3
reach_m = 250
fibre_cost_per_m = 0.1
[[tiers]]
name = "exchange"
cost = 5000
capacity = 100
reach_m = 5000
fibre_cost_per_m = 0.1
"""
# A road along the x axis, with the exchange at 0, and a side road at 300 that goes north and south. Its middle is 0, 0.
ROADS = [[(-400, 0), (0, 0), (300, 0), (400, 0)], [(300, -200), (300, 0), (300, 200)]]
HOUSES = {"west": (-400, 20), "near": (-300, -20), "north": (280, 200), "south": (280, -200), NASTY: (400, 20)}
WEST_ROAD, EAST_ROAD, NORTH_ROAD, SOUTH_ROAD = (-100, 0), (150, 0), (300, 100), (300, -100)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        on_earth(lines(*ROADS, [(-300, 150), (-200, 150)], name=["Long", "Side", "Island"])).to_file("roads.gpkg")
        points(*HOUSES.values(), (-250, 160), id=[*HOUSES, "cut off"]).to_file("homes.gpkg")
        points((0, 0), id=["X"]).to_file("exchange.gpkg")
        points((-200, 0), (300, 0)).to_file("sites.gpkg")
        Path("rules.toml").write_text(RULES)
        design("-o", "design")
        design("--phases", "2100000,4100000", "-o", "phases")
        design("--start", "design", "--budget", 2_100_000, "-o", "changed")
        squares = [shapely.box(x, 0, x + 1000, 1000) for x in (0, 1000, 2000)]
        areas = gpd.GeoDataFrame({"id": ["town", NASTY, "farms"], "homes": [900, 200, 20]}, geometry=squares)
        on_earth(areas).to_crs(4326).to_file("grid.gpkg")
        run("estimate", "grid.gpkg", "--homes", "homes", "--seed", 1, "-o", "estimate")
        streets = [[(x, y) for x in range(0, 1600, 100)] for y in range(0, 1600, 100)]
        on_earth(lines(*streets, *zip(*streets, strict=True))).to_file("city.gpkg")
        run("fit", "city.gpkg", "-n", 0, "--seed", 1, "-o", "fit")
        homes = ["--customers", "homes.gpkg"]
        run("plan", "roads.gpkg", *homes, "--within", 150, "--share", 0.6, "-n", 0, "--seed", 1, "-o", "plan")
        run("analyze", "city.gpkg", "--random-hubs", 60, "--seed", 1, "-o", "analyze")
    return folder


PAGES = ["analyze", "plan", "design", "phases", "changed", "estimate", "fit"]


def page_of(folder, name):
    return next((folder / name).glob("*.html"))


def design(*more):
    files = "roads.gpkg --customers homes.gpkg --exchanges exchange.gpkg --sites sites.gpkg --rules rules.toml"
    done = run("design", *files.split(), "--seed", 1, "--effort", 0.05, *more)
    assert done.exit_code == 0, done.stderr


@pytest.fixture
def page(browser, folder):
    with opened(browser, folder / "design" / "report.html") as page:
        yield page


def lit_roads(page):
    return [road for road in (WEST_ROAD, EAST_ROAD, NORTH_ROAD, SOUTH_ROAD) if pixels_of(page, LIT, road)]


def test_a_click_on_a_home_lights_its_route_with_its_length_loss_and_cost(page, folder):
    north = sn.read_design(folder / "design").customers.loc["north"]
    click(page, *HOUSES["north"])
    expect(page.locator("#selection")).to_have_text(
        "Customer northIts route to X is 520 m long. It goes through cabinet 002. "
        f"The loss is {north['loss_db']:.1f} dB, and its share of the cost is {north['cost']:,.0f}."
    )
    assert lit_roads(page) == [EAST_ROAD, NORTH_ROAD]
    click(page, -250, 160)
    expect(page.locator("#selection")).to_contain_text("Not connected: no road that may be dug leads to")
    click(page, *HOUSES[NASTY])
    expect(page.locator("#selection b")).to_have_text(f"Customer {NASTY}")
    click(page, 0, -150)
    expect(page.locator("#selection")).to_have_text("")
    assert pixels_of(page, LIT) == 0 and page.locator("img").count() == 0


def test_a_click_on_a_site_or_a_trench_shows_what_depends_on_it(page):
    def lit_homes():
        return [name for name, house in HOUSES.items() if pixels_of(page, LIT, house)]

    click(page, 300, 0)
    expect(page.locator("#selection")).to_contain_text("It serves 3 customers with 3 homes, and costs 500. It is 300 m")
    assert lit_roads(page) == [NORTH_ROAD, SOUTH_ROAD] and lit_homes() == ["north", "south", NASTY]
    click(page, *WEST_ROAD)
    expect(page.locator("#selection")).to_contain_text("A cut here would darken 2 homes.")
    assert lit_homes() == ["west", "near"]
    click(page, *SOUTH_ROAD)
    expect(page.locator("#selection")).to_contain_text("A cut here would darken 1 home.")
    assert lit_homes() == ["south"]
    click(page, 0, 0)
    assert len(lit_roads(page)) == 4 and lit_homes() == list(HOUSES)


def test_the_slider_shows_each_phase(browser, folder):
    first, second = json.loads((folder / "phases" / "summary.json").read_text())["phases"]
    with opened(browser, folder / "phases" / "report.html") as page:
        expect(page.locator("#phase-note")).to_have_text(
            f"Up to phase 2: 5 new homes for {first['cost'] + second['cost']:,.0f}"
        )
        assert pixels_of(page, "#0072b2", WEST_ROAD) and pixels_of(page, "#e69f00", EAST_ROAD)
        page.locator("#phase").press("ArrowLeft")
        expect(page.locator("#phase-note")).to_have_text(f"Up to phase 1: 2 new homes for {first['cost']:,.0f}")
        assert pixels_of(page, "#0072b2", WEST_ROAD) and not pixels_of(page, "#e69f00", EAST_ROAD)
        hover(page, *HOUSES["north"])
        expect(page.locator("#tip")).to_be_hidden()


@pytest.mark.parametrize("name", ["plan", "design", "changed", "estimate"])
def test_every_name_in_a_table_leads_to_its_place_and_the_focus_follows(browser, folder, name):
    with opened(browser, page_of(folder, name)) as page:
        buttons = page.locator("td button").all()
        assert len(buttons) >= 3
        for button in buttons:
            button.press("Enter")
            expect(page.locator("canvas")).to_be_focused()
            expect(page.locator("#tip")).to_be_in_viewport()
            is_a_road = button.get_attribute("data-layer") == "trenches"
            homes_at_risk = is_a_road and button.locator("xpath=../../td[2]").inner_text()
            expect(page.locator("#selection")).to_contain_text(
                f"darken {homes_at_risk} home" if is_a_road else button.inner_text()
            )
            page.keyboard.press("Escape")
            expect(button).to_be_focused()


def test_the_map_is_queried_by_keyboard(page):
    page.locator("#show-problems").press("Tab")
    expect(page.locator("#cross")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.locator("#selection b")).to_have_text("X")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#tip b")).to_have_text("Trench")
    page.keyboard.press("Enter")
    expect(page.locator("#selection")).to_contain_text("would darken 2 homes")
    visited = []
    for key in "nnnp":
        page.keyboard.press(key)
        visited.append(page.locator("#selection b").inner_text())
    assert set(visited) == {"X", "cabinet 001", "cabinet 002"} and visited[3] == visited[1]
    page.keyboard.press("Escape")
    assert pixels_of(page, LIT) == 0


def test_an_area_gives_its_figures(browser, folder):
    farms = gpd.read_file(folder / "estimate" / "results.gpkg", layer="areas").iloc[2]
    with opened(browser, folder / "estimate" / "report.html") as page:
        hover(page, 1000, 0)
        expect(page.locator("#tip")).to_contain_text(f"Area farms20 homes for about {float(f'{farms.cost:.3g}'):,.0f}")
        assert pixels_of(page, "#fde725", (-1000, 0)) == pixels_of(page, "#440154", (1000, 0)) == 49


def test_the_page_of_a_fit_has_the_models_own_counts(browser, folder):
    summary = json.loads((folder / "fit" / "fit.json").read_text())
    with opened(browser, folder / "fit" / "fit.html") as page:
        assert summary["best_model"] == "manhattan"
        gamma = summary["length_intensity_per_km"]
        exact = [gamma, gamma**2 / 4, gamma**2 / 2, gamma**2 / 4]
        assert page.locator("#counts td:last-child").all_inner_texts() == [f"{count:.1f}" for count in exact]
        expect(page.locator("main")).to_contain_text("lower is better")
        hover(page, 100, 100)
        expect(page.locator("#tip")).to_contain_text("km of street")


def test_the_words_say_what_a_figure_is_of(browser, folder):
    with opened(browser, folder / "plan" / "report.html") as page:
        assert {"Covered, of all the customers", "Within 150 m, of those connected"} < set(
            page.locator("dt").all_inner_texts()
        )
    with opened(browser, folder / "design" / "report.html") as page:
        assert page.locator("tr", has_text="drops").locator("td").all_inner_texts() == ["drops", "100 m", "–"]


@pytest.mark.parametrize("name", PAGES)
def test_in_a_narrow_window_nothing_is_hidden_or_broken(browser, folder, name):
    with opened(browser, page_of(folder, name), 390, 700) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        canvas, legend = (page.locator(part).bounding_box() for part in ("canvas", "#legend"))
        assert legend["y"] > canvas["y"] + canvas["height"] and canvas["width"] > 340
        assert all(figure.bounding_box()["height"] < 50 for figure in page.locator("dd").all())
        assert page.evaluate("[...document.querySelectorAll('dd')].every(dd => dd.scrollWidth <= dd.clientWidth)")
        page.click("summary")
        expect(page.locator("#legend")).to_be_hidden()


@pytest.mark.parametrize("name", ["analyze", "design", "estimate", "fit"])
def test_on_paper_every_table_is_whole(browser, folder, name):
    with opened(browser, page_of(folder, name), 680) as page:
        page.emulate_media(media="print")
        is_whole = "box => box.scrollHeight <= box.clientHeight && box.scrollWidth <= box.clientWidth"
        assert page.evaluate(f"[...document.querySelectorAll('.scroll')].every({is_whole})")


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "colour"),
    [("analyze", "#8ec4e8"), ("plan", "#8ec4e8"), ("design", "#8ec4e8"), ("estimate", "#fde725"), ("fit", "#d55e00")],
)
def test_firefox_draws_each_map(folder, tmp_path, name, colour):
    firefox = shutil.which("firefox-esr") or shutil.which("firefox") or pytest.skip("no Firefox on the PATH")
    picture = tmp_path / "page.png"
    options = ["--headless", "--offline", "--profile", tmp_path, "--window-size", "1280,2200", "--screenshot", picture]
    subprocess.run([firefox, *options, page_of(folder, name).as_uri()], check=True, capture_output=True, timeout=120)
    left_of_the_legend = np.asarray(Image.open(picture).convert("RGB"))[:, :900]
    assert (left_of_the_legend == list(bytes.fromhex(colour[1:]))).all(axis=2).sum() > 100


def test_a_large_design_shows_whole_serving_areas_and_exact_figures(browser, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(packing, "MAX_CUSTOMERS", 3)
    monkeypatch.setattr("spatialnet.report.design_page.DEAREST", 0)
    design("-o", tmp_path)
    names = set(map_data_of(tmp_path / "report.html")["homes"]["names"]) - {"cut off"}
    assert names in ({"west", "near"}, {"north", "south", NASTY})
    with opened(browser, tmp_path / "report.html") as page:
        expect(page.locator("main")).to_contain_text("Of every 2 sites of the first tier, one is drawn")
        page.locator("#at-risk button").first.click()
        expect(page.locator("#selection")).to_contain_text("would darken 3 homes")


def test_many_areas_are_pooled(browser, here, monkeypatch):
    monkeypatch.setattr(area_map, "MAX_AREAS", 10)
    cells = [shapely.box(x, y, x + 1000, y + 1000) for x in range(0, 4000, 1000) for y in range(0, 4000, 1000)]
    on_earth(gpd.GeoDataFrame({"homes": range(10, 170, 10)}, geometry=cells)).to_file("grid.gpkg")
    run("estimate", "grid.gpkg", "--homes", "homes", "--seed", 1, "-o", "out")
    notes = map_data_of("out/report.html")["areas"]["notes"]
    assert len(notes) == 4 and sum(int(note.split()[0]) for note in notes) == 1360
    with opened(browser, "out/report.html") as page:
        page.locator("#areas button").first.click()
        expect(page.locator("#selection")).to_contain_text("4 areas in a square of 2,001 m140 homes")


@given(st.floats(0.5, 1e6), st.lists(st.floats(0.1, 1e6), min_size=1, max_size=3, unique=True).map(sorted))
def test_each_target_is_a_limit_and_the_first_turns_the_colours(top, targets):
    ranges = legends.road_lengths(top, targets)
    assert set(targets) <= set(ranges.limits) and ranges.limits == sorted(set(ranges.limits))
    red, _, blue = np.array([list(bytes.fromhex(symbol.colour[1:])) for symbol in ranges.symbols]).T
    at, beyond = ranges.classes(np.array([targets[0], np.nextafter(targets[0], np.inf)]))
    assert beyond == at + 1 and (blue > red).tolist() == [k <= at for k in range(len(red))]


@given(st.lists(st.lists(st.tuples(st.floats(0, 900), st.floats(0, 900)), min_size=2, max_size=5), max_size=4))
def test_packed_lines_come_back_within_half_a_step(paths):
    grid = packing.Grid(np.array([*ORIGIN, *ORIGIN + 900]))
    shapes = np.array([shapely.LineString(ORIGIN + path) for path in paths], object)
    packed = grid.shapes(shapes)
    xy = np.cumsum(np.reshape(packed["steps"], (-1, 2)), axis=0) * [grid.step, -grid.step] + ORIGIN + [0, 900]
    assert packed["sizes"] == list(map(len, paths))
    assert np.abs(xy - shapely.get_coordinates(shapes)).max(initial=0) <= 0.501 * grid.step
