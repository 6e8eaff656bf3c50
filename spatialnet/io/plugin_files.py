"""The files of the QGIS plugin, in a profile or as a zip file."""

import json
import sys
import zipfile
from pathlib import Path
from typing import Any

from spatialnet.io.folder import check_writable, staged
from spatialnet.io.qgis_profiles import switch_on
from spatialnet.io.write_errors import WriteError
from spatialnet.text import literal

# It is not "spatialnet", which would hide this package from QGIS's Python.
PLUGIN = "spatialnet_qgis"
# -P keeps the working folder off the path of imports.
PROGRAM = [sys.executable, "-P", "-X", "utf8", "-m", "spatialnet"]

_SOURCE = Path(__file__).parent.parent / "qgis_plugin"
_METADATA = "metadata.txt"


def plugin_files(commands: list[dict[str, Any]], version: str) -> dict[str, str]:
    """The text of each file, by its name."""
    paths = sorted(path for path in _SOURCE.iterdir() if path.suffix in (".py", ".svg", ".txt"))
    files = {path.name: path.read_text("utf-8") for path in paths}
    files[_METADATA] = files[_METADATA].format(version=version)
    return files | {"commands.json": json.dumps({"program": PROGRAM, "commands": commands}, indent=1)}


def install(files: dict[str, str], profile: Path) -> Path:
    """Put the plugin into a profile, switch it on, and return its folder."""
    folder = profile / "python" / "plugins" / PLUGIN
    check_writable(folder)
    with staged(folder) as new:
        for name, text in files.items():
            (new / name).write_text(text, "utf-8")
    switch_on(PLUGIN, profile)
    return folder


def write_zip(files: dict[str, str], path: Path) -> Path:
    check_writable(path.parent)
    if path.exists() and not _is_the_plugin(path):
        raise WriteError(f"{literal(path)}: it is not an earlier plugin, and would be lost. Choose another name.")
    with staged(path.parent) as new, zipfile.ZipFile(new / path.name, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"{PLUGIN}/{name}", text)
    return path


def _is_the_plugin(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{PLUGIN}/{_METADATA}" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
