"""Photograph the report of the tutorial's command. It needs the extra `test`, and Chromium."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parent.parent

if __name__ == "__main__":
    tutorial = (ROOT / "docs" / "tutorial.md").read_text().splitlines()
    command = next(line for line in tutorial if line.startswith("spatialnet analyze")).split()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run([sys.executable, "-m", *command, "-o", folder], cwd=ROOT, check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 1050})
        page.goto(Path(folder, "report.html").as_uri())
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(200, dither=Image.Dither.NONE).save(ROOT / "docs" / "pictures" / "report.png", optimize=True)
