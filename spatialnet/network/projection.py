"""The plane in which lengths are metres, and the way to and from the user's CRS."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.crs import CoordinateOperation, ProjectedCRS
from pyproj.exceptions import CRSError, ProjError

from spatialnet.errors import InputError, warn
from tessellations.support.arrays import Floats, Geometries, Ints, number_points

MAX_SCALE_ERROR = 0.002
WGS84 = CRS.from_epsg(4326)
# The scale is measured at about so many points. They may miss the very worst, so a new plane must do a little better.
SCALE_SAMPLE = 200
SCALE_SAFETY = 0.95
# Roads in degrees are not in the open sea around (0, 0), span at most so many degrees, and have steps below this.
OPEN_SEA = 2
MOST_LATITUDE_SPAN = 15
LONGEST_USUAL_STEP = 0.03
# Within so many degrees of the equator, a cone is too nearly a cylinder.
EQUATOR = 0.1


class SpreadError(InputError):
    """No one map is true to scale over all the points."""


def parse_crs(crs: Any) -> CRS | None:
    """Read anything that names a CRS, without its heights."""
    if crs is None:
        return None
    try:
        parsed = CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f"`crs` {crs!r} is not a known CRS. Use a code like EPSG:32631.") from None
    if parsed.is_geocentric or len(parsed.axis_info) < 2:
        raise InputError(f"The CRS {parsed.name} is not one for maps. Give another `crs`.")
    return parsed.to_2d() if len(parsed.axis_info) > 2 else parsed


def is_local_grid(crs: CRS | None) -> bool:
    """Whether it is a site's own grid, which does not say where on Earth it lies."""
    return crs is not None and crs.geodetic_crs is None


def crs_name(crs: CRS) -> str:
    """The authority's code if there is one, otherwise the full definition."""
    return ":".join(crs.to_authority() or ()) or crs.to_wkt()


def within_degrees(xy: Floats) -> bool:
    """Whether the numbers could be longitudes and latitudes."""
    return bool((np.abs(xy[:, 0]) <= 360).all() and (np.abs(xy[:, 1]) <= 90).all())


def looks_like_degrees(xy: Floats, line: np.ndarray) -> bool:
    """Whether lines without a CRS are a place on Earth, not a drawing in small numbers."""
    if not within_degrees(xy) or np.abs(xy).max() <= OPEN_SEA or np.ptp(xy[:, 1]) > MOST_LATITUDE_SPAN:
        return False
    steps = np.hypot(*np.diff(xy, axis=0)[line[1:] == line[:-1]].T)
    return bool(np.median(steps) < LONGEST_USUAL_STEP)


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        remedy = " Give the true CRS of the local grid with `crs`." if any(map(is_local_grid, (source, target))) else ""
        raise InputError(f"Coordinates in {source.name} cannot be converted to {target.name}.{remedy}") from None


def convert(xy: Floats, source: CRS | None, target: CRS | None) -> Floats:
    """Coordinates in another CRS; infinite where there are none."""
    if source is None or target is None or source.srs == target.srs or not len(xy):
        return xy
    # Lists, because pyproj takes an array of one point for a scalar.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(_transformer(source, target).transform(x, y))


@dataclass(frozen=True)
class Projection:
    """The user's ``crs``, and the CRS of the ``plane`` that the work is done in.

    Both are None for a drawing. ``unit`` is the plane's unit in metres, and ``seam`` the x of the 180th
    meridian if the data comes near it.
    """

    crs: CRS | None = None
    plane: CRS | None = None
    unit: float = 1.0
    seam: float | None = None

    @classmethod
    def around(cls, xy: Floats, crs: CRS | None) -> "Projection":
        """Keep ``crs`` if it is true to scale over these points; otherwise centre a projection on them."""
        if crs is None:
            return cls()
        if is_local_grid(crs):
            return cls(crs, crs, crs.axis_info[0].unit_conversion_factor)
        lonlat, earth, degree = _sample_on_earth(xy, crs)
        if crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1:
            scale = _scale(lonlat, earth, degree, crs)
            if np.abs(scale - 1).max() < MAX_SCALE_ERROR:
                return cls(crs, crs)
        plane, unit = _local_plane(lonlat, earth, degree)
        return cls(crs, plane, unit, _seam(lonlat, earth, degree, crs))

    @classmethod
    def for_drawing(cls, xy: Floats, crs: CRS) -> "Projection":
        """For points that no map is true to: one that keeps shapes, and whose lengths are right at its centre only."""
        lonlat, earth, degree = on_earth(xy, crs)
        lon, lat = centre_of(lonlat)
        plane = _plane(f"stere +lon_0={lon:.4f} +lat_0={lat:.4f}", earth)
        return cls(crs, plane, 1.0, _seam(lonlat, earth, degree, crs))

    @classmethod
    def for_areas(cls, xy: Floats, crs: CRS | None) -> "Projection":
        """For points of any spread: one that keeps areas. Its lengths are within 3% up to 3,000 km from its centre."""
        if crs is None or is_local_grid(crs):
            return cls.around(xy, crs)
        lonlat, earth, degree = _sample_on_earth(xy, crs)
        lon, lat = centre_of(lonlat)
        plane = _plane(f"laea +lon_0={lon:.4f} +lat_0={lat:.4f}", earth)
        return cls(crs, plane, 1.0, _seam(lonlat, earth, degree, crs))

    @property
    def is_identity(self) -> bool:
        """Whether the user's coordinates are those of the plane."""
        return self.plane is self.crs and self.unit == 1

    def to_plane(self, xy: Floats, crs: CRS | None = None) -> Floats:
        """Plane coordinates of points in ``crs``, by default the user's."""
        if self.seam is not None and crs is None:  # 180° east and 180° west are one place.
            xy = np.where(xy == [-self.seam, np.nan], self.seam, xy)
        xy = convert(convert(xy, crs, self.crs), self.crs, self.plane)
        return xy if self.unit == 1 else xy * self.unit

    def from_plane(self, xy: Floats) -> Floats:
        """The user's coordinates of points of the plane."""
        return convert(xy if self.unit == 1 else xy / self.unit, self.plane, self.crs)

    def export(self, geometry: Geometries) -> Geometries:
        """Geometries of the plane in the user's CRS; those across the 180th meridian are cut there."""
        if self.is_identity:
            return geometry
        geometry = shapely.transform(geometry, self.from_plane)
        if self.seam is not None:
            west, _, east, _ = shapely.bounds(geometry).T
            for i in np.flatnonzero(east - west > self.seam):
                geometry[i] = _cut_at_seam(geometry[i], self.seam)
        bent = np.flatnonzero(shapely.get_dimensions(geometry) == 2)
        bent = bent[~shapely.is_valid(geometry[bent])]
        geometry[bent] = shapely.make_valid(geometry[bent], method="structure", keep_collapsed=False)
        return geometry

    def export_lines(self, xy: Floats, offsets: Ints) -> Geometries:
        """`export` for lines that share many vertices, as routes do. Each vertex is converted once."""
        needs_cutting = self.seam is not None
        if not needs_cutting:
            vertex, distinct = number_points(xy)
            xy = self.from_plane(xy[distinct])[vertex]
        lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, xy, (offsets,))
        return self.export(lines) if needs_cutting else lines

    def place(self, xy: Floats) -> str:
        """A point of the plane as people would type it into their GIS."""
        x, y = self.from_plane(xy[None])[0]
        digits = 6 if self.crs is not None and self.crs.is_geographic else 1
        return f"({x:.{digits}f} {y:.{digits}f})"


def crs_of_lines(xy: Floats, line: np.ndarray, crs: CRS | None) -> CRS | None:
    """The CRS of these vertices, where ``line`` numbers the line that each belongs to."""
    if crs is None and looks_like_degrees(xy, line):
        warn("The roads have no CRS and were read as longitude and latitude (WGS 84).")
        return WGS84
    return crs


def sample_of(xy: Floats) -> Ints:
    """The points at which a projection is tried: the outermost, and some of the rest."""
    extremes = [pick(xy[:, axis]) for axis in (0, 1) for pick in (np.argmin, np.argmax)]
    return np.concatenate([extremes, np.arange(0, len(xy), len(xy) // SCALE_SAMPLE + 1)])


def on_earth(xy: Floats, crs: CRS) -> tuple[Floats, CRS, float]:
    """The longitudes and latitudes in degrees, their geodetic CRS, and the degrees in its unit."""
    earth = crs.geodetic_crs
    assert earth is not None
    degree = np.degrees(earth.axis_info[0].unit_conversion_factor)
    return convert(xy, crs, earth) * degree, earth, degree


def _sample_on_earth(xy: Floats, crs: CRS) -> tuple[Floats, CRS, float]:
    """`on_earth` for the `sample_of` the points, which must be possible in the CRS."""
    lonlat, earth, degree = on_earth(xy[sample_of(xy)], crs)
    if not within_degrees(lonlat):
        raise InputError(
            f"The coordinates (such as {xy[0, 0]:.10g}, {xy[0, 1]:.10g}) are not possible in {crs.name}. "
            "Check that x and y are not swapped, and give the right CRS with `crs`."
        )
    return lonlat, earth, degree


def seam_at(latitude: float, earth: CRS, degree: float, crs: CRS) -> float | None:
    """The x of the 180th meridian, if the CRS jumps there."""
    west, east = convert(np.array([[-180, latitude], [180, latitude]]) / degree, earth, crs)[:, 0]
    return float(east) if 1 < east < np.inf and np.isclose(west, -east) else None


def _seam(lonlat: Floats, earth: CRS, degree: float, crs: CRS) -> float | None:
    """The x of the 180th meridian, if the points come near it and the CRS jumps there."""
    if np.ptp(lonlat[:, 0]) <= 180 and not (np.abs(np.abs(lonlat[:, 0]) - 180) < 1).any():
        return None
    return seam_at(lonlat[0, 1], earth, degree, crs)


def _scale(lonlat: Floats, earth: CRS, degree: float, plane: CRS) -> Floats:
    """Map length over geodesic length, for short steps in four directions from each point."""
    lon, lat = np.repeat(lonlat, 4, axis=0).T
    azimuth = np.tile([0.0, 45, 90, 135], len(lonlat))
    step = np.full(len(lon), 10.0)
    stepped = earth.get_geod().fwd(lon, lat, azimuth, step)[:2]  # type: ignore[union-attr]
    start, end = (convert(np.column_stack(p) / degree, earth, plane) for p in ((lon, lat), stepped))
    return np.hypot(*(end - start).T) / step


def centre_of(lonlat: Floats) -> tuple[float, float]:
    """The middle of their box, which may lie across the 180th meridian."""
    east = (lonlat[:, 0] - lonlat[0, 0] + 180) % 360 - 180
    lon = (lonlat[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
    return lon, (lonlat[:, 1].min() + lonlat[:, 1].max()) / 2


def _plane(projection: str, earth: CRS) -> CRS:
    conversion: CoordinateOperation = CRS(f"+proj={projection}").coordinate_operation  # type: ignore[assignment]
    return ProjectedCRS(conversion, name="a local plane", geodetic_crs=earth)


def _local_plane(lonlat: Floats, earth: CRS, degree: float) -> tuple[CRS, float]:
    """The first conformal projection that is true to scale, and the factor that centres its error on 0."""
    lon, lat = centre_of(lonlat)
    centre = f"+lon_0={lon:.4f} +lat_0={lat:.4f}"
    along_parallel = f"lcc {centre} +lat_1={lat:.4f}" if abs(lat) > EQUATOR else f"merc {centre}"
    for projection in (f"tmerc {centre}", f"sterea {centre}", along_parallel):
        plane = _plane(projection, earth)
        scale = _scale(lonlat, earth, degree, plane)
        unit = 2 / (scale.min() + scale.max())
        if scale.max() * unit - 1 < SCALE_SAFETY * MAX_SCALE_ERROR:
            return plane, float(unit)
    raise SpreadError(
        "The roads spread too far for one projection with errors below 0.2% (the limit is about 1,500 km). "
        "Remove stray rows, or cut the data into regions, as the command analyze does by itself."
    )


def _cut_at_seam(geometry: shapely.Geometry, seam: float) -> shapely.Geometry:
    turn = np.array([2 * seam, 0])
    whole = shapely.make_valid(shapely.transform(geometry, lambda xy: np.where(xy[:, :1] < 0, xy + turn, xy)))
    _, south, _, north = whole.bounds
    west, east = (whole & shapely.box(x, south - 1, x + seam, north + 1) for x in (0, seam))
    parts = shapely.get_parts([west, shapely.transform(east, lambda xy: xy - turn)])
    return shapely.union_all(parts[shapely.get_dimensions(parts) == shapely.get_dimensions(geometry)])
