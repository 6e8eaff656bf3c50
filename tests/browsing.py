"""A report in Chromium, used as a reader would: by its scale bar, its pixels and its words."""

import json
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

COUNT_PIXELS = """([colour, box]) => {
    const canvas = document.querySelector("canvas");
    const pixels = canvas.getContext("2d").getImageData(...(box ?? [0, 0, canvas.width, canvas.height])).data;
    let count = 0;
    for (let i = 0; i < pixels.length; i += 4) count += colour.every((value, k) => pixels[i + k] == value);
    return count;
}"""


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("no Chromium on the PATH, so the report was not tested in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def opened(browser, path, width=1280, height=900):
    """The page must raise no error, and fetch nothing."""
    page, trouble = browser.new_page(offline=True, viewport={"width": width, "height": height}), []
    address = Path(path).absolute().as_uri()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type != "error" or trouble.append(message.text))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    page.goto(address)
    expect(page.locator("#scale")).not_to_be_empty()
    yield page
    assert trouble == []
    page.close()


def map_data_of(path):
    return json.loads(Path(path).read_text().split('id="map-data">')[1].split("</script>")[0])


def position(page, east, north):
    """The pixel so many metres from the middle of the map, going by the scale bar."""
    page.evaluate("new Promise(requestAnimationFrame)")
    scale, box = page.locator("#scale"), page.locator("canvas").bounding_box()
    length, unit = scale.inner_text().split()
    pixels = scale.bounding_box()["width"] / float(length) / {"m": 1, "km": 1000}[unit]
    return {"x": box["width"] / 2 + east * pixels, "y": box["height"] / 2 - north * pixels}


def hover(page, east, north):
    page.locator("canvas").hover(position=position(page, east, north))


def click(page, east, north):
    page.locator("canvas").click(position=position(page, east, north))


def pixels_of(page, colour, near=None):
    """The pixels of this very colour on the whole map, or within 3 pixels of a place."""
    page.evaluate("new Promise(requestAnimationFrame)")
    box = near and [round(value) - 3 for value in position(page, *near).values()] + [7, 7]
    return page.evaluate(COUNT_PIXELS, [list(bytes.fromhex(colour[1:])), box])
