"""`read_roads` on OpenStreetMap extracts, against GDAL's OSM driver, and as they grow."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import osmium
import pyogrio

import spatialnet as sn

from timing import in_turns, peak_gigabytes, show, show_ratio

NODES_IN_A_ROAD = 11
ROAD_SHARE = 0.4  # Of the nodes. It is high for a real extract, and lets ten million nodes stay within the limit.
SPACING = 2e-4  # In degrees.


def write_extract(path, n_nodes):
    """A bent grid of named streets, in which every tenth row and column is a street, and square buildings."""
    rng = np.random.default_rng(0)
    step = NODES_IN_A_ROAD - 1
    side = int(np.sqrt(ROAD_SHARE * n_nodes * step**2 / (2 * step - 1))) // step * step + 1
    i, j = np.divmod(np.arange(side**2), side)
    on_street = np.flatnonzero((i % step == 0) | (j % step == 0))
    number = np.zeros(side**2, int)
    number[on_street] = np.arange(1, len(on_street) + 1)
    grid = number.reshape(side, side)
    streets = [row[k : k + step + 1] for row in (*grid[::step], *grid.T[::step]) for k in range(0, side - 1, step)]

    n_buildings = (n_nodes - len(on_street)) // 4
    corners = rng.random((n_buildings, 1, 2)) * side + 0.5 * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    bent = np.column_stack([i, j])[on_street] + 0.3 * rng.random((len(on_street), 2))
    lonlat = (9, 48) + SPACING * np.concatenate([bent, corners.reshape(-1, 2)])
    buildings = len(on_street) + 4 * np.arange(n_buildings)[:, None] + [1, 2, 3, 4, 1]

    ways = [(f"highway=residential,name=Street%20%{k // 3},surface=asphalt", nodes) for k, nodes in enumerate(streets)]
    ways += [("building=yes", nodes) for nodes in buildings]
    text = path.with_suffix(".opl")
    with text.open("w") as file:
        file.writelines(f"n{k} x{lon:.7f} y{lat:.7f}\n" for k, (lon, lat) in enumerate(lonlat.tolist(), 1))
        for k, (tags, nodes) in enumerate(ways, 1):
            file.write(f"w{k} T{tags} Nn{',n'.join(map(str, nodes.tolist()))}\n")
    with osmium.SimpleWriter(str(path)) as writer:
        osmium.apply(str(text), writer)
    return path


def with_gdal(path, **options):
    lines = pyogrio.read_dataframe(path, layer="lines", **options)
    roads = lines.loc[lines["highway"].notna(), ["osm_id", "name", "highway", "other_tags", "geometry"]]
    return sn.Network.from_geodataframe(roads)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small = write_extract(Path(folder, "small.osm.pbf"), 10**6)
        large = write_extract(Path(folder, "large.osm.pbf"), 10**7)
        readers = {
            "ours": partial(sn.read_roads, small),
            "any_ids": partial(with_gdal, small, USE_CUSTOM_INDEXING="NO"),
            "rising_ids": partial(with_gdal, small),
        }
        lengths = [read().length for read in readers.values()]
        assert np.allclose(lengths, lengths[0], rtol=1e-9), lengths

        times = in_turns(**readers)
        show_ratio("a million nodes / GDAL's driver, set for ids in any order", times, "ours", "any_ids", at_most=1.5)
        show_ratio("a million nodes / GDAL's driver, for rising ids only", times, "ours", "rising_ids")
        times = in_turns(3, large=partial(sn.read_roads, large), small=readers["ours"])
        show_ratio("ten million nodes / one million", times, "large", "small", at_most=13)
        show(
            "peak memory for ten million nodes, GB",
            peak_gigabytes(f"import spatialnet; spatialnet.read_roads({str(large)!r})"),
        )
