"""The customers of an analysis as its page shows them: on the map, and in a table of those that miss the target."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialnet.planning.placement import NO_POSITION
from spatialnet.report.findings import Findings
from spatialnet.report.legends import Ranges
from spatialnet.report.maps.packing import customers_to_draw

CUT_OFF = "its road cannot reach a hub"
NO_ROOM = "no hub has room for it"


class CustomerRows(NamedTuple):
    """Each row has a ``name``, its ``hub`` and ``length_m`` or else a ``reason``, and ``x`` and ``y`` in the plane.

    The tables list the first of those ``beyond`` the shortest target, and of the ``unconnected``. Their ``mark`` is the
    position among those that are ``drawn``, or -1. ``counts`` has the number beyond each target.
    """

    drawn: pd.DataFrame
    beyond: pd.DataFrame
    unconnected: pd.DataFrame
    counts: dict[float, int]
    is_sample: bool

    @classmethod
    def of(cls, findings: Findings, layer: pd.DataFrame, is_plan: bool, ranges: Ranges, most: int) -> "CustomerRows":
        """``layer`` is that of the GeoPackage. A plan's has its own reasons."""
        assert findings.customers is not None
        places = findings.customers.places
        length = layer["length_m"].to_numpy(float)
        reason = layer["reason"].to_numpy(object) if is_plan else _reasons(findings)
        columns = {"name": layer.index.to_flat_index(), "hub": layer["hub"].array, "length_m": length}
        rows = pd.DataFrame(columns | {"reason": np.where(np.isnan(length), reason, np.array(None))})
        rows[["x", "y"]] = places.xy

        beyond = rows[length > ranges.limits[0]].nlargest(most, "length_m")
        unconnected = rows[np.isnan(length)].head(most)
        classes = np.where(np.isfinite(places.distance), ranges.classes(length), -1)
        drawn = rows.iloc[customers_to_draw(classes, np.append(beyond.index, unconnected.index))]
        beyond, unconnected = (each.assign(mark=drawn.index.get_indexer(each.index)) for each in (beyond, unconnected))
        counts = {target: int((length > target).sum()) for target in ranges.limits}
        return cls(drawn, beyond, unconnected, counts, len(drawn) < (classes >= 0).sum())


def _reasons(findings: Findings) -> np.ndarray:
    """Why each customer would have no hub."""
    assert findings.customers is not None
    reasons = np.where(findings.customers.is_placed, np.array(CUT_OFF, object), np.array(NO_POSITION, object))
    if findings.assigned is not None:
        reasons[findings.assigned.is_left_over] = NO_ROOM
    return reasons
