"""The passes over a country's tiles, one after the other, with the checks and warnings of one run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.network.building import rows_lost, warn_of_islands, warn_of_meetings
from spatialnet.network.moves import move_problems
from spatialnet.network.network import roads_of
from spatialnet.network.places import Places
from spatialnet.network.problems import Problems
from spatialnet.network.projection import Projection
from spatialnet.serving.customers import left_out_customers, warn_of_cut_off
from spatialnet.serving.hubs import checked_hubs, hub_weights, warn_of_twins
from spatialnet.serving.serve import NOTHING_REACHED
from spatialnet.serving.tables import Served
from spatialnet.serving.zone_polygons import area_around, boundary_area, straight_line_zones
from spatialnet.tiles.adding_up import Segments, network_zones, road_of
from spatialnet.tiles.country import CountryInput
from spatialnet.tiles.paths import HUB
from spatialnet.tiles.running import Runner
from spatialnet.tiles.serving import Serving
from spatialnet.tiles.snapping import Drawing, Points, Snapping, spread
from spatialnet.tiles.survey import Survey, Surveying
from spatialnet.tiles.totals import ON_ONE_MAP, ON_OWN_MAPS, check_total
from spatialnet.tiles.work_folder import rows_in, table_of_all
from tessellations.support.arrays import Floats, Geometries, Ints, bounds_of, number_points

# Hubs whose sites agree to so many digits of a metre are on one spot.
SAME_SPOT_DIGITS = 6
_COVER_STEPS = 1000


class Hubs(NamedTuple):
    """The hubs' ``places`` and ``sites`` in the plane of the drawing, and their ``records`` for the tiles."""

    places: Places
    sites: Floats
    records: np.ndarray
    problems: list[Problems]


class Customers(NamedTuple):
    """Each customer's hub, or -1, and path length, or NaN."""

    places: Places
    hub: Ints
    length: Floats
    problems: list[Problems]


@dataclass(frozen=True)
class TiledService:
    """The road under a zone rule, and the tiles' folders that have the rest. ``area`` is that of the polygons."""

    rule: str
    hubs: Hubs
    served: Served
    unreachable_length: float
    area: shapely.Geometry
    drawing: Projection
    places: list[Path]
    homes: Points | None

    @property
    def segments(self) -> Segments:
        return Segments(self.places)

    def polygons(self) -> Geometries:
        if self.rule == "network":
            return network_zones(self.places, len(self.hubs.sites), self.area, self.drawing)
        return straight_line_zones(self.hubs.sites, np.array(self.hubs.records["weight"]), self.area)

    def other_rule(self) -> tuple[Served, float] | None:
        """The road under the other rule, unless a tile could not prove it."""
        if any(rows_in(place, "unproven") for place in self.places):
            return None
        return road_of(self.places, "other_rule")


class TiledRoads:
    """A country whose lines have been joined."""

    def __init__(self, roads: CountryInput, runner: Runner) -> None:
        self.drawing = roads_of(roads.outline).projection
        self.n_tiles = len(roads.cores)
        self.has_one_projection = roads.country.projection is not None
        self._outline = roads_of(roads.outline)
        self._runner = runner
        self._survey = survey = Survey.of(runner.run(Surveying(), roads.country), roads.n_lines, self.drawing)
        self._country = replace(roads.country, piece_file=roads.country.folder.keep_array(survey.piece))
        self._hull = np.empty((0, 2))

        joining = roads.country.joining
        kept = survey.piece_length[:1] if joining.largest_component else survey.piece_length
        self.components = len(kept)
        self.length = float(kept.sum())
        self.problems = [*roads.strays, *survey.problems, survey.islands]
        rows_kept = survey.rows_in_largest if joining.largest_component else survey.rows_with_road
        roads.account.leave_out(rows_lost(roads.rows_with_line, survey.rows_with_road, rows_kept))
        warn_of_meetings(survey.problems, self.drawing)
        if len(survey.piece_length) > 1:
            warn_of_islands(survey.islands, float(survey.piece_length.sum()), joining)

    @property
    def bounds(self) -> Floats:
        """Those of the roads that count, in the plane of the drawing, once the hubs have been placed."""
        return bounds_of(self._hull)

    def random_points(self, count: int, seed: int | None) -> gpd.GeoSeries:
        """Points that are uniform on the largest connected piece."""
        drawing = Drawing.of(count, self._survey, self._country, seed)
        found = table_of_all(self._runner.run(drawing, self._country), "drawn")
        return gpd.GeoSeries(shapely.points(_coordinates(found, count)), crs=self.drawing.crs)

    def place_hubs(self, table: Any, weights: Any, max_snap: float) -> Hubs:
        points = Points.of(table, self._country)
        tiles = self._runner.run(Snapping(points.file, max_snap), self._country)
        hull = table_of_all(tiles, "hull")
        self._hull = self.drawing.to_plane(np.column_stack([hull["x"], hull["y"]]))
        found = table_of_all(tiles, "hubs")
        places, moves = points.placed(found, self._country, self.drawing)
        piece = self._survey.piece[places.edge]
        size = self._survey.piece_length
        places = checked_hubs(places, moves, size[piece] / size[0], max_snap)

        records = np.zeros(len(piece), HUB)
        records["given"] = np.load(points.file)
        records["site"] = _coordinates(found, len(piece))
        records["weight"] = hub_weights(weights, places)
        records["line"] = places.edge
        records["piece"] = piece
        sites = self.drawing.to_plane(np.array(records["site"]))
        spot, first = number_points(sites.round(SAME_SPOT_DIGITS))
        warn_of_twins(places, spot)
        return Hubs(places, sites[first[spot]], records, move_problems(places, moves.off_street, "hubs"))

    def serve(self, hubs: Hubs, rule: str, customers: Any, boundary: Any, max_snap: float) -> TiledService:
        country = self._country
        if boundary is None:
            area = area_around(self._hull)
        else:
            area = boundary_area(boundary, self._outline.graph, self.drawing)
        rim = shapely.get_coordinates(shapely.segmentize(area, area.length / _COVER_STEPS))
        cover = tuple(bounds_of(country.frame.of(self.drawing.from_plane(rim))).tolist())
        homes = None if customers is None else Points.of(customers, country)
        work = Serving(country.folder.keep_array(hubs.records), homes and homes.file, rule, max_snap, cover)
        places = self._runner.run(work, country)

        served, unreachable = road_of(places, "runs")
        tolerance = ON_ONE_MAP if self.has_one_projection else ON_OWN_MAPS
        check_total("metres of road", served.length.sum() + unreachable, self.length, tolerance)
        if not len(served.hub):
            raise InputError(NOTHING_REACHED)
        if any(rows_in(place, "unproven") for place in places):
            warn("The figures under the other zone rule are left out, since some of its paths are too long for a tile.")
        return TiledService(rule, hubs, served, unreachable, area, self.drawing, places, homes)

    def customers_of(self, service: TiledService, max_snap: float) -> Customers | None:
        if service.homes is None:
            return None
        found = table_of_all(service.places, "customers")
        places, moves = service.homes.placed(found, self._country, self.drawing)
        left_out = left_out_customers(places, moves, max_snap)
        hub = spread(found, "hub", len(left_out), -1)
        warn_of_cut_off(places, (hub < 0) & ~left_out)
        length = spread(found, "length", len(hub), np.nan)
        return Customers(places, hub, length, move_problems(places, moves.off_street, "customers"))


def _coordinates(found: dict[str, np.ndarray], count: int) -> Floats:
    return np.column_stack([spread(found, axis, count, np.nan) for axis in "xy"])
