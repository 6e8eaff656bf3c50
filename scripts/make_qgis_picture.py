"""Photograph the project of a design in the QGIS on the PATH, which must start without a screen, as 3.44 does."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parent.parent
DATA = ROOT / "spatialnet" / "data"
IN_QGIS = """
import os
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
from qgis.utils import iface

def arrange():
    window = iface.mainWindow()
    for part in [window.findChild(QDockWidget, "Browser"), window.statusBar(), *window.findChildren(QToolBar)]:
        part.hide()
    window.resize(900, 720)
    iface.addProject(f"geopackage:{os.getcwd()}/design/results.gpkg?projectName=spatialnet")
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        node.setExpanded(node.name() in ("Sites", "Trenches by fibres"))
    QTimer.singleShot(2000, clear)

def clear():
    iface.messageBar().clearWidgets()
    QTimer.singleShot(1000, lambda: iface.mainWindow().grab().save("window.png") and os._exit(0))

QTimer.singleShot(500, arrange)
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        design = ["design", DATA / "helsinki_streets.geojson", "--customers", DATA / "helsinki_addresses.csv"]
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PROJ", "GDAL"))
        }
        command = [sys.executable, "-m", "spatialnet", *design, "--seed", "1", "-o", "design"]
        subprocess.run(command, cwd=folder, env=environment, check=True)
        Path(folder, "photograph.py").write_text(IN_QGIS)
        # QGIS marks the layers in the folder for temporary files, so it is given another.
        settings = {"QT_QPA_PLATFORM": "offscreen", "DISPLAY": ":0", "TMPDIR": f"{folder}/other"}
        Path(settings["TMPDIR"]).mkdir()
        command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", "photograph.py"]
        subprocess.run(command, cwd=folder, env=os.environ | settings, check=True, timeout=120)
        picture = Image.open(Path(folder, "window.png")).convert("RGB")
    quantized = picture.quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    quantized.save(ROOT / "docs" / "pictures" / "qgis.png", optimize=True)
