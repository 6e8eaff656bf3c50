"""The coordinates that tiles are cut in: the file's own, continued across the 180th meridian.

A box is an array of its least x and y, and then its greatest.
"""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from spatialnet.network.projection import convert, on_earth, seam_at, within_degrees
from tessellations.support.arrays import Bools, Floats

# A plane's metres are up to 0.2% off, and the scale is measured at nine points of a box only.
SCALE_ALLOWANCE = 1.02
_STEP = 10.0  # In metres.


@dataclass(frozen=True)
class Frame:
    """Where x jumps at the 180th meridian, it has a ``period``, and is kept within half of that of the ``middle``."""

    crs: CRS | None
    middle: float = 0.0
    period: float | None = None

    @classmethod
    def around(cls, point: Floats, crs: CRS | None) -> "Frame":
        if crs is None or crs.geodetic_crs is None:
            return cls(crs)
        lonlat, earth, degree = on_earth(point[None], crs)
        seam = seam_at(lonlat[0, 1], earth, degree, crs) if within_degrees(lonlat) else None
        return cls(crs, float(point[0]), seam and 2 * seam)

    def of(self, xy: Floats) -> Floats:
        """The frame's coordinates of points in the file's CRS. The CRS takes them back as they are."""
        if self.period is None:
            return xy
        turns = np.nan_to_num(np.round((xy[:, 0] - self.middle) / self.period), posinf=0, neginf=0)
        return np.column_stack([xy[:, 0] - turns * self.period, xy[:, 1]]) if turns.any() else xy

    def units_in_a_metre(self, box: Floats) -> Floats:
        """The most that x and y change over a metre, anywhere in a box."""
        if self.crs is None or self.crs.geodetic_crs is None:
            return np.full(2, 1 if self.crs is None else 1 / self.crs.axis_info[0].unit_conversion_factor)
        points = np.stack(np.meshgrid(*np.linspace(box[:2], box[2:], 3).T), axis=-1).reshape(-1, 2)
        lonlat, earth, degree = on_earth(points, self.crs)
        start = convert(lonlat / degree, earth, self.crs)
        lon, lat = lonlat.T
        geod = earth.get_geod()
        assert geod is not None
        steps = []
        for azimuth in (0.0, 90.0):
            stepped = geod.fwd(lon, lat, np.full(len(lon), azimuth), np.full(len(lon), _STEP))[:2]
            with np.errstate(invalid="ignore"):
                steps.append(self._shortest(convert(np.column_stack(stepped) / degree, earth, self.crs) - start))
        change = np.hypot(*steps) / _STEP
        # A box around roads may have a corner off the Earth, but not all nine points.
        return SCALE_ALLOWANCE * np.where(np.isfinite(change), change, 0).max(axis=0)

    def _shortest(self, step: Floats) -> Floats:
        if self.period is not None:
            step[:, 0] -= self.period * np.round(step[:, 0] / self.period)
        return step


def holds(core: Floats, xy: Floats) -> Bools:
    """Which points are in a core. Its east and north sides belong to its neighbours."""
    x, y = xy.T
    return (x >= core[0]) & (y >= core[1]) & (x < core[2]) & (y < core[3])


def meets(boxes: Floats, box: Floats) -> Bools:
    west, south, east, north = boxes.T
    return (west <= box[2]) & (south <= box[3]) & (east >= box[0]) & (north >= box[1])


def within(boxes: Floats, box: Floats) -> Bools:
    west, south, east, north = boxes.T
    return (west >= box[0]) & (south >= box[1]) & (east <= box[2]) & (north <= box[3])


def box_around(boxes: Floats) -> Floats:
    west, south, east, north = boxes.T
    return np.array([west.min(), south.min(), east.max(), north.max()])


def cut_to(boxes: Floats, box: Floats) -> Floats:
    return np.clip(boxes, np.tile(box[:2], 2), np.tile(box[2:], 2))


def padded(box: Floats, units: Floats) -> Floats:
    """A box that is wider by so much in x and in y."""
    return box + np.concatenate([-units, units])


def boxes_of_runs(boxes: Floats, starts: np.ndarray) -> Floats:
    """The box around each run of boxes, given where the runs start."""
    return np.hstack([np.minimum.reduceat(boxes[:, :2], starts), np.maximum.reduceat(boxes[:, 2:], starts)])
