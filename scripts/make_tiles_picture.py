"""Draw the tiles into which `analyze --tile-size 500` cuts central Helsinki: the picture in docs/scaling.md."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import shapely

import spatialnet as sn
from spatialnet.network.building import JoiningOptions
from spatialnet.tiles.country import read_country
from spatialnet.tiles.frame import cut_to
from spatialnet.tiles.work_folder import work_folder

ROOT = Path(__file__).parent.parent
STREETS = ROOT / "spatialnet" / "data" / "helsinki_streets.geojson"
TILE_SIZE = 500

if __name__ == "__main__":
    defaults = dict.fromkeys(("layer", "crs", "exclude", "keep", "encoding"))
    with tempfile.TemporaryDirectory() as output, work_folder(Path(output)) as folder:
        roads = read_country(STREETS, folder, TILE_SIZE, JoiningOptions(), **defaults)
    plt.style.use(ROOT / "gallery" / "gallery.mplstyle")
    ax = sn.read_roads(STREETS).plot()
    for number, core in enumerate(roads.cores):
        tile = shapely.box(*cut_to(core, roads.country.extent))
        ax.fill(*tile.exterior.xy, facecolor=f"C{number % 6}", edgecolor="black", alpha=0.25)
    ax.set_title(f"Tiles of about {TILE_SIZE} segments each")
    ax.figure.supxlabel("Map data © OpenStreetMap contributors", x=0.01, ha="left", fontsize="x-small")
    ax.figure.savefig(ROOT / "docs" / "pictures" / "tiles.png", dpi=80, bbox_inches="tight")
