"""The share of `analyze` that goes to the styles for QGIS, and how smoothly the maps of Aachen move in Chromium."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

from programs import town
from timing import ROADS, TOWNS, show

RUNS = 5
# Two whole runs differ by more than the styles take, so their steps are timed within each run.
TIMED_RUN = """
import sys, time
from spatialnet.cli import main
from spatialnet.report import analysis
from spatialnet.report.qgis import geopackage

def timed(owner, name, sign):
    function = getattr(owner, name)
    def wrapper(*arguments):
        start = time.perf_counter()
        result = function(*arguments)
        seconds.append(sign * (time.perf_counter() - start))
        return result
    setattr(owner, name, wrapper)

seconds = []
timed(analysis.AnalysisLegends, "of", 1)
timed(analysis, "analysis_styles", 1)
timed(analysis, "write_for_qgis", 1)
timed(geopackage, "write_geopackage", -1)
main(sys.argv[1:], standalone_mode=False)
print(sum(seconds))
"""
RECORD_FRAMES = """() => {
    window.frames_ms = [];
    let last = performance.now();
    const record = () => {
        frames_ms.push(performance.now() - last);
        last = performance.now();
        requestAnimationFrame(record);
    };
    requestAnimationFrame(record);
}"""


def styles(name, arguments, folder):
    shares = []
    for _ in range(RUNS):
        start = time.perf_counter()
        command = [sys.executable, "-c", TIMED_RUN, *arguments, "-o", folder]
        added = float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])
        shares.append(added / (time.perf_counter() - start - added))
    show(f"{name}: the styles add to analyze, in %", 100 * median(shares), at_most=5)


def frames(name, report, browser):
    """The baseline is a frame of the same page at rest."""
    page = browser.new_page(viewport={"width": 1200, "height": 950})
    page.goto(report.as_uri())
    page.locator("canvas").hover()
    box = page.locator("canvas").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.evaluate(RECORD_FRAMES)

    def frames_of(action):
        page.wait_for_timeout(1500)
        page.evaluate("frames_ms.length = 0")
        action()
        return np.array(page.evaluate("frames_ms"))

    def drag():
        page.mouse.down()
        page.mouse.move(x, y, steps=60)
        page.mouse.up()

    def zoom():
        page.keyboard.down("Control")
        for turn in [-60] * 10 + [60] * 10:
            page.mouse.wheel(0, turn)
        page.keyboard.up("Control")

    def click():
        page.mouse.click(x, y)
        page.wait_for_timeout(1500)

    at_rest = np.median(frames_of(lambda: page.wait_for_timeout(500)))
    gestures = {"pointing": lambda: page.mouse.move(x + 120, y + 60, steps=60), "dragging": drag, "zooming": zoom}
    for doing, action in gestures.items():
        taken = np.median(frames_of(action))
        show(f"{name}: a frame while {doing} / at rest", taken / at_rest, note=f"{taken:.0f} ms / {at_rest:.0f} ms")
    show(f"{name}: seconds to paint all anew after a click", frames_of(click).max() / 1000)
    show(f"{name}: report.html, MB", report.stat().st_size / 1e6)
    page.close()


def maps(folder):
    from playwright.sync_api import sync_playwright

    design = [
        "design",
        *town("aachen"),
        "--exchanges",
        TOWNS / "aachen_exchange.csv",
        "--effort",
        "0.05",
        "--seed",
        "1",
    ]
    design += ["--rules", TOWNS / "three_tiers.toml", "-o", folder / "design"]
    subprocess.run([sys.executable, "-m", "spatialnet", *design], capture_output=True, check=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in ("analyze", "design"):
            frames(f"Aachen, {name}", folder / name / "report.html", browser)


if __name__ == "__main__":
    if not TOWNS.exists():
        sys.exit(print("Skipped: set SPATIALNET_ROADS to a folder beside the folder towns."))
    subprocess.run([sys.executable, "-m", "spatialnet", "compile"], check=True)  # That is no part of the times.
    with tempfile.TemporaryDirectory() as scratch:
        results = Path(scratch, "analyze")
        styles("The demo", ["demo"], results)
        styles("Liège", ["analyze", ROADS / "liege.parquet", "--hubs", ROADS / "liege_hubs.csv"], results)
        styles("Aachen", ["analyze", *town("aachen"), "--random-hubs", "150", "--seed", "1"], results)
        if shutil.which("chromium"):
            maps(Path(scratch))
