"""Join the tiles' tables of road and of zones into those of the whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from spatialnet.io.arrow_tables import attribute_table
from spatialnet.network.layers import free_names
from spatialnet.network.projection import Projection
from spatialnet.serving.zoning import Served
from spatialnet.tiles.serving import LOADS
from spatialnet.tiles.work_folder import rows_in, table_in, table_of_all
from tessellations.support.arrays import Geometries, group_by

# A piece lies on another if its middle is nearer to that than this share of its length.
SAME_PIECE = 1e-3


def road_of(folders: list[Path], name: str) -> tuple[Served, float]:
    """From the tiles' runs of road: all that is served, and the length of the rest."""
    runs = table_of_all(folders, name)
    is_served = runs["hub"] >= 0
    unreachable = float(runs["length"][~is_served].sum())
    return Served(*(runs.pop(column)[is_served] for column in Served._fields)), unreachable


@dataclass(frozen=True)
class Segments:
    """The layer of all road, which stays on the disk."""

    folders: list[Path]

    @cached_property
    def rows(self) -> int:
        return sum(rows_in(folder, "segments") for folder in self.folders)

    def tables(self, every: int = 1) -> Iterator[pd.DataFrame]:
        """Each tile's rows, or one in so many of them. A hub is given by its number, and the last column is WKB."""
        for folder in self.folders:
            ours = table_in(folder, "segments")
            users = table_in(folder, "attributes")
            if ours is None or users is None or not len(ours):
                continue
            if every > 1:
                rows = np.arange(0, len(ours), every)
                ours = ours.take(rows)
                users = users.select([])
            table = self._with_loads_of_others(ours.to_pandas())
            wkb = table.pop("wkb")
            attributes = attribute_table(users, len(table))
            attributes.columns = free_names(users.column_names, [*table.columns, "geometry"])
            yield pd.concat([table, attributes, wkb.rename("geometry")], axis=1)

    @cached_property
    def _loads(self) -> pd.DataFrame:
        return pd.DataFrame(table_of_all(self.folders, "loads"))

    def _with_loads_of_others(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add what other tiles put on these pieces. They may have cut a line at other places, so shapes are matched."""
        line = table.pop("line")
        is_loaded = line.isin(self._loads["line"]).to_numpy()
        receivers = pd.DataFrame({"line": line[is_loaded], "piece": np.flatnonzero(is_loaded)})
        pairs = receivers.merge(self._loads, on="line")
        shapes = shapely.from_wkb(table["wkb"].to_numpy()[pairs["piece"]])
        middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
        pairs["gap"] = shapely.distance(middles, shapely.from_wkb(pairs["wkb"].to_numpy()))
        pairs = pairs[pairs["gap"] <= SAME_PIECE * shapely.length(shapes)]
        pairs = pairs.sort_values("gap", kind="stable").drop_duplicates(["piece", "sender"])
        for name in table.columns.intersection(LOADS):
            table[name] += np.bincount(pairs["piece"], pairs[name], len(table)).astype(table[name].dtype)
        return table


def network_zones(
    folders: list[Path], n_hubs: int, area: shapely.Geometry, output_projection: Projection
) -> Geometries:
    """Each hub's polygon in the plane of the drawing, cut to an area there."""
    zones = np.full(n_hubs, shapely.MultiPolygon(), object)
    found = table_of_all(folders, "zones")
    if not found:
        return zones
    parts = shapely.from_wkb(found["wkb"])
    zones[found["hub"]] = parts
    offsets, members = group_by(np.array(found["hub"]), n_hubs)
    for hub in np.flatnonzero(np.diff(offsets) > 1):  # Those on the border of a tile.
        zones[hub] = shapely.union_all(parts[members[offsets[hub] : offsets[hub + 1]]])
    if not output_projection.is_identity:
        zones = shapely.make_valid(
            shapely.transform(zones, output_projection.to_plane), method="structure", keep_collapsed=False
        )
    shapely.prepare(area)
    is_cut = ~shapely.contains(area, zones)
    zones[is_cut] = shapely.intersection(zones[is_cut], area)
    return _as_multipolygons(zones)


def _as_multipolygons(shapes: Geometries) -> Geometries:
    parts, index = shapely.get_parts(shapes, return_index=True)
    is_polygon = shapely.area(parts) > 0
    merged = np.full(len(shapes), shapely.MultiPolygon(), object)
    if is_polygon.any():
        shapely.multipolygons(parts[is_polygon], indices=index[is_polygon], out=merged)
    return merged
