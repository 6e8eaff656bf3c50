"""Places in the input that deserve a look, of the kinds that the ``problems`` layer marks."""

from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.network.layers import layer
from spatialnet.network.projection import Projection
from tessellations.support.arrays import Floats


class Kind(NamedTuple):
    """What a kind of problem is called, and what to do about it."""

    title: str
    remedy: str


# The gravest come first.
KINDS = {
    "stray_vertex": Kind("Stray vertex", "Move or delete the vertex in your GIS."),
    "different_heights": Kind("Lines joined at different heights", "If one is a bridge, use --use-heights."),
    "moved_off_street": Kind(
        "Point moved off its street",
        "Its nearest road is a motorway, bridge or tunnel. Move the point, or leave such roads out with --exclude.",
    ),
    "moved_far": Kind("Point far from any road", "Correct its position, or add the road that leads to it."),
    "island": Kind("Island of road", "Draw the missing link, or drop the islands with --largest-component."),
    "crossing": Kind("Crossing without a junction", "If these are junctions, use --join-crossings."),
    "gap_open": Kind("Gap left open", "If the lines should meet, join them in your GIS or raise --tolerance."),
    "gap_closed": Kind("Gap closed", "If the lines should not meet, lower --tolerance."),
}


class Problems(NamedTuple):
    """Problems of one ``kind`` in one ``input`` (roads, hubs or customers), at points of the plane.

    ``ids`` label the rows at fault and ``other_ids`` the roads that they meet. ``metres`` is the size of each:
    the gap, the jump, the move or the island's length.
    """

    kind: str
    input: str
    xy: Floats
    ids: pd.Index
    metres: Floats
    other_ids: pd.Index | None = None

    def in_plane(self, projection: Projection) -> "Problems":
        """Problems that were found in the user's CRS, less those that are off the map."""
        xy = projection.to_plane(self.xy)
        shown = np.isfinite(xy).all(axis=1)
        other_ids = None if self.other_ids is None else self.other_ids[shown]
        return Problems(self.kind, self.input, xy[shown], self.ids[shown], self.metres[shown], other_ids)


def problem_layer(found: Sequence[Problems], projection: Projection) -> gpd.GeoDataFrame:
    """All problems as one layer of points in the roads' CRS, the gravest first."""
    found = sorted(found, key=lambda problems: list(KINDS).index(problems.kind))
    counts = [len(problems.xy) for problems in found]
    ids: list[str] = []
    other_ids: list[str | None] = []
    for problems, count in zip(found, counts, strict=True):
        ids.extend(map(str, problems.ids))
        other_ids.extend([None] * count if problems.other_ids is None else map(str, problems.other_ids))
    metres = np.concatenate([problems.metres for problems in found])
    columns = {
        "kind": np.repeat([problems.kind for problems in found], counts),
        "problem": np.repeat([KINDS[problems.kind].title for problems in found], counts),
        "input": np.repeat([problems.input for problems in found], counts),
        "id": pd.array(ids, dtype="string"),
        "other_id": pd.array(other_ids, dtype="string"),
        "size_m": np.where(np.isfinite(metres), metres.round(3), np.nan),
    }
    points = shapely.points(np.concatenate([problems.xy for problems in found]))
    return layer(columns, projection.export(points), projection.crs)
