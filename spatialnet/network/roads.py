"""`Roads`: what the library itself works with, under a user's `Network`."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialnet.errors import InputError
from spatialnet.network.layers import layer
from spatialnet.network.projection import Projection, parse_crs
from spatialnet.network.road_graph import RoadGraph
from tessellations import Box, TessellationModel
from tessellations.geometry.planar import framed
from tessellations.models.stationary import edges_in
from tessellations.models.tessellation import Tessellation, cutout_of
from tessellations.support.arrays import Geometries, Ints


@dataclass(frozen=True, eq=False)
class Roads:
    """A graph in the metric plane, its projection, the user's columns, and the row that each input line came from."""

    graph: RoadGraph
    projection: Projection
    attributes: pd.DataFrame
    row_of_line: Ints

    @classmethod
    def of_tessellation(cls, tessellation: Tessellation) -> "Roads":
        xy, edges = cutout_of(tessellation).own_graph
        if not len(edges):
            raise InputError("The tessellation has no edge in its window. Take a larger window.")
        projection = Projection.around(xy, parse_crs(tessellation.crs))
        rows = np.arange(len(edges))
        graph = RoadGraph.from_segments(projection.to_plane(xy), edges, rows)
        return cls(graph, projection, pd.DataFrame(index=pd.RangeIndex(len(edges))), rows)

    @classmethod
    def of_model(cls, model: TessellationModel, box: Box, rng: np.random.Generator) -> "Roads":
        """A sample with a road around the box, which keeps it connected. No polygons are made, so it is quick."""
        xy, edges = framed(edges_in(model, box, rng), box)
        graph = RoadGraph.from_segments(xy, edges, np.zeros(len(edges), np.int64))
        return cls(graph, Projection(), pd.DataFrame(index=pd.RangeIndex(1)), np.zeros(1, np.int64))

    @property
    def length(self) -> float:
        return float(self.graph.length.sum())

    def layer(self, columns: dict[str, Any], lines: Geometries, line: Ints) -> gpd.GeoDataFrame:
        """A table of lines of the plane that are parts of these input lines, with the columns of their source rows."""
        source = self.attributes.take(self.row_of_line[line])
        columns = columns | {"source_row": source.index.to_flat_index()}
        return layer(columns, self.projection.export(lines), self.projection.crs, source)
