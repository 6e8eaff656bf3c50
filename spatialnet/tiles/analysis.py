"""The steps of `analyze` that differ for a country: each is a pass over its tiles."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.errors import warn
from spatialnet.network.building import rows_lost, warn_of_islands, warn_of_meetings
from spatialnet.network.moves import OffStreet
from spatialnet.network.network import roads_of
from spatialnet.network.places import Places
from spatialnet.network.projection import Projection
from spatialnet.serving.customers import left_out_customers, warn_of_cut_off
from spatialnet.serving.hubs import SnappedHubs
from spatialnet.serving.zone_polygons import area_around
from spatialnet.serving.zone_rules import other_rule
from spatialnet.serving.zoning import Served, Zoning
from spatialnet.tiles.adding_up import network_zones, road_of
from spatialnet.tiles.country import CountryInput
from spatialnet.tiles.paths import HUB
from spatialnet.tiles.running import Runner
from spatialnet.tiles.serving import Serving
from spatialnet.tiles.snapping import Points, RandomHubs, Snapping, in_point_order
from spatialnet.tiles.survey import Survey, Surveying
from spatialnet.tiles.totals import ON_ONE_MAP, ON_OWN_MAPS, check_total
from spatialnet.tiles.work_folder import rows_in, table_of_all
from tessellations.support.arrays import Bools, Floats, Geometries, Ints, bounds_of, number_points

# Hubs whose sites agree to so many digits of a metre are on one spot.
SAME_SPOT_DIGITS = 6
_COVER_STEPS = 1000


class TiledCustomers(NamedTuple):
    """Whether each customer is near enough to a road; its hub, or -1; and its path length, or NaN."""

    places: Places
    is_placed: Bools
    hub: Ints
    length: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class TiledZoning(Zoning):
    """It is added up from the tiles' ``folders``, whose ``table`` has the road under this rule.

    The sites, the polygons and the roads' ``hull`` lie in the plane of the ``projection``.
    """

    folders: list[Path]
    table: str
    projection: Projection
    hull: Floats

    @property
    def served(self) -> Served:
        return self._road[0]

    @property
    def unreachable_length(self) -> float:
        return self._road[1]

    @cached_property
    def _road(self) -> tuple[Served, float]:
        return road_of(self.folders, self.table)

    def _area_around_roads(self) -> shapely.Geometry:
        return area_around(self.hull)

    def _network_zones(self, area: shapely.Geometry) -> Geometries:
        return network_zones(self.folders, self.n_hubs, area, self.projection)


class TiledRoads:
    """A country whose lines have been joined. Its steps are called in their order, and each builds on those before.

    Results lie in the plane of the ``projection``. The ``customers`` are given at the start, since the pass that finds
    the paths also connects them.
    """

    def __init__(self, roads: CountryInput, runner: Runner, customers: Any, max_snap: float) -> None:
        self.projection = roads_of(roads.outline).projection
        self.tiles = {"count": len(roads.cores), "one_projection": roads.country.projection is not None}
        self._runner = runner
        self._max_snap = max_snap
        self._survey = survey = Survey.of(runner.run(Surveying(), roads.country), roads.n_lines, self.projection)
        self._country = replace(roads.country, piece_file=roads.country.folder.keep_array(survey.piece))
        self._customers = None if customers is None else Points.of(customers, self._country)
        self._hull = np.empty((0, 2))
        self._hub_records = np.empty(0, HUB)

        joining = roads.country.joining
        kept = survey.piece_length[:1] if joining.largest_component else survey.piece_length
        self.components = len(kept)
        self.length = float(kept.sum())
        self.road_problems = [*roads.strays, *survey.problems, survey.islands]
        self._off_street: dict[str, OffStreet] = {}
        rows_kept = survey.rows_in_largest if joining.largest_component else survey.rows_with_road
        roads.account.leave_out(rows_lost(roads.rows_with_line, survey.rows_with_road, rows_kept))
        warn_of_meetings(survey.problems, self.projection)
        if len(survey.piece_length) > 1:
            warn_of_islands(survey.islands, float(survey.piece_length.sum()), joining)

    def random_points(self, count: int, seed: int | None) -> gpd.GeoSeries:
        sampling = RandomHubs.of(count, self._survey, self._country, seed)
        found = table_of_all(self._runner.run(sampling, self._country), "drawn")
        return gpd.GeoSeries(shapely.points(_coordinates(found, count)), crs=self.projection.crs)

    def snap_hubs(self, table: Any) -> SnappedHubs:
        points = Points.of(table, self._country)
        folders = self._runner.run(Snapping(points.file, self._max_snap), self._country)
        hull = table_of_all(folders, "hull")
        self._hull = self.projection.to_plane(np.column_stack([hull["x"], hull["y"]]))
        found = table_of_all(folders, "hubs")
        places, moves = points.placed(found, self._country, self.projection)
        self._off_street["hubs"] = moves.off_street
        piece = self._survey.piece[places.edge]

        self._hub_records = records = np.zeros(len(piece), HUB)
        records["given"] = np.load(points.file)
        records["site"] = _coordinates(found, len(piece))
        records["line"] = places.edge
        records["piece"] = piece
        piece_length = self._survey.piece_length
        return SnappedHubs(places, moves, piece_length[piece] / piece_length[0])

    def solve(self, hubs: Places, rule: str, weights: Floats, area: shapely.Geometry | None) -> TiledZoning:
        country = self._country
        self._hub_records["weight"] = weights
        hub_file = country.folder.keep_array(self._hub_records)
        customer_file = self._customers and self._customers.file
        cover = self._box_in_frame(area_around(self._hull) if area is None else area)
        folders = self._runner.run(Serving(hub_file, customer_file, rule, self._max_snap, cover), country)

        sites = self.projection.to_plane(np.array(self._hub_records["site"]))
        spot, first = number_points(sites.round(SAME_SPOT_DIGITS))
        zoning = TiledZoning(
            rule=rule,
            hubs=hubs,
            sites=sites[first[spot]],
            first_on_spot=first[spot],
            weights=weights,
            area=area,
            folders=folders,
            table="runs",
            projection=self.projection,
            hull=self._hull,
        )
        tolerance = ON_OWN_MAPS if country.projection is None else ON_ONE_MAP
        check_total("metres of road", zoning.served.length.sum() + zoning.unreachable_length, self.length, tolerance)
        return zoning

    def under_other_rule(self, zoning: TiledZoning) -> TiledZoning | None:
        if any(rows_in(folder, "unproven") for folder in zoning.folders):
            warn("The figures under the other zone rule are left out, since some of its paths are too long for a tile.")
            return None
        return replace(zoning, rule=other_rule(zoning.rule), table="other_rule")

    def connect(
        self, zoning: TiledZoning, customers: Any, max_snap: float, capacity: None, demand: None
    ) -> TiledCustomers:
        """Gather what `solve` found for the customers. Tiles cannot keep to capacities."""
        assert self._customers is not None and self._customers.table is customers
        found = table_of_all(zoning.folders, "customers")
        places, moves = self._customers.placed(found, self._country, self.projection)
        self._off_street["customers"] = moves.off_street
        left_out = left_out_customers(places, moves, max_snap)
        hub = in_point_order(found, "hub", len(left_out), -1)
        warn_of_cut_off(places, (hub < 0) & ~left_out)
        return TiledCustomers(places, ~left_out, hub, in_point_order(found, "length", len(hub), np.nan))

    def off_street(self, places: Places, input_name: str) -> OffStreet:
        return self._off_street[input_name]

    def _box_in_frame(self, area: shapely.Geometry) -> tuple[float, ...]:
        rim = shapely.get_coordinates(shapely.segmentize(area, area.length / _COVER_STEPS))
        return tuple(bounds_of(self._country.frame.of(self.projection.from_plane(rim))).tolist())


def _coordinates(found: dict[str, np.ndarray], count: int) -> Floats:
    return np.column_stack([in_point_order(found, axis, count, np.nan) for axis in "xy"])
