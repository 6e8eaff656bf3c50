"""The layer of segments and the map of a run in tiles, which are read from the disk a tile at a time."""

import math
from collections.abc import Iterator

import pandas as pd
import shapely

from spatialnet.io.writers import LinesInParts
from spatialnet.report.maps import packing
from spatialnet.report.maps.sketch import LoadedRoads, Sketch
from spatialnet.serving.tables import hub_labels
from spatialnet.tiles.adding_up import Segments
from spatialnet.tiles.analysis import TiledCustomers, TiledRoads, TiledZoning
from tessellations.support.arrays import bounds_of


class TiledRun(TiledRoads):
    """A `Run` on a country."""

    def segments(self, zoning: TiledZoning, customers: TiledCustomers | None) -> LinesInParts:
        segments = Segments(zoning.folders)

        def labelled() -> Iterator[pd.DataFrame]:
            for table in segments.tables():
                yield table.assign(hub=hub_labels(zoning.hubs, table["hub"].to_numpy()))

        return LinesInParts(labelled, segments.rows, self.projection.crs, self.projection.seam is not None)

    def sketch(self, zoning: TiledZoning, customers: TiledCustomers | None) -> Sketch:
        segments = Segments(zoning.folders)
        every = math.ceil(2 * segments.rows / packing.MAX_VERTICES)
        table = pd.concat(segments.tables(every), ignore_index=True)
        lines = shapely.transform(shapely.from_wkb(table["geometry"].to_numpy()), self.projection.to_plane)
        is_served = table["reachable"].to_numpy()
        loaded = None
        if customers is not None:
            load = (table["load_customers"] + table["transit_customers"]).to_numpy()
            loaded = LoadedRoads(lines[load > 0], load[load > 0])
        return Sketch(
            bounds=bounds_of(zoning.hull),
            roads=lines[is_served],
            road_hub=table["hub"].to_numpy()[is_served],
            road_start=table["start_length"].to_numpy()[is_served],
            unreachable=lines[~is_served],
            loaded=loaded,
            is_sample=every > 1,
        )

    def comparison(self, zoning: TiledZoning) -> None:
        """No road model is fitted to a country."""
