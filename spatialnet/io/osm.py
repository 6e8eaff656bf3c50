"""OpenStreetMap files, through GDAL's driver."""

import re
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

# Values of the highway tag that are not a way on the ground today.
_NOT_ROADS = (
    "abandoned",
    "bus_stop",
    "construction",
    "corridor",
    "elevator",
    "no",
    "planned",
    "platform",
    "proposed",
    "razed",
    "rest_area",
    "services",
)


def read_osm(path: Path, layer: str) -> gpd.GeoDataFrame:
    """One of the driver's layers. Of the lines, only the roads."""
    # The default index needs ascending ids, which files saved by an editor do not have.
    table = pyogrio.read_dataframe(path, layer=layer, on_invalid="ignore", USE_CUSTOM_INDEXING="NO")
    if layer != "lines":
        return table
    roads = table[table["highway"].notna() & ~table["highway"].isin(_NOT_ROADS)]
    return roads[["osm_id", "name", "highway", "other_tags", "geometry"]].reset_index(drop=True)


def tag_values(table: pd.DataFrame, key: str) -> pd.Series:
    """The values of a tag that has no column of its own."""
    return table["other_tags"].astype("string").str.extract(f'(?:^|,)"{re.escape(key)}"=>"([^"]*)"', expand=False)
