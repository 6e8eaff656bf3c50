"""The steps of `analyze` for roads that fit into memory."""

from typing import Any

import geopandas as gpd
import shapely

from spatialnet.network.building import BuiltNetwork
from spatialnet.network.moves import OffStreet, off_street
from spatialnet.network.network import Network, roads_of
from spatialnet.network.places import Places
from spatialnet.report.maps.sketch import Sketch
from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving.capacities import connections
from spatialnet.serving.customers import Connections
from spatialnet.serving.hubs import SnappedHubs
from spatialnet.serving.solution import Solution, solve
from spatialnet.serving.tables import segment_table
from spatialnet.serving.zone_rules import other_rule
from tessellations.support.arrays import Floats


class OneRun:
    """A `Run` on a whole network."""

    tiles = None

    def __init__(self, network: Network, built: BuiltNetwork) -> None:
        self._network = network
        self._roads = roads_of(network)
        self.projection = self._roads.projection
        self.length = self._roads.length
        self.components = network.components
        self.road_problems = built.problems()

    def random_points(self, count: int, seed: int | None) -> gpd.GeoSeries:
        return self._network.largest_component().random_points(count, seed)

    def snap_hubs(self, table: Any) -> SnappedHubs:
        return SnappedHubs.of(table, self._roads)

    def solve(self, hubs: Places, rule: str, weights: Floats, area: shapely.Geometry | None) -> Solution:
        return solve(self._roads, hubs, rule, weights, area)

    def under_other_rule(self, zoning: Solution) -> Solution:
        return self.solve(zoning.hubs, other_rule(zoning.rule), zoning.weights, None)

    def connect(self, zoning: Solution, customers: Any, max_snap: float, capacity: Any, demand: Any) -> Connections:
        return connections(zoning, customers, max_snap, capacity, demand)

    def off_street(self, places: Places, input_name: str) -> OffStreet:
        return off_street(self._roads, places)

    def segments(self, zoning: Solution, customers: Connections | None) -> gpd.GeoDataFrame:
        return segment_table(zoning, customers)

    def sketch(self, zoning: Solution, customers: Connections | None) -> Sketch:
        return Sketch.of(zoning, customers)

    def comparison(self, zoning: Solution) -> Comparison | None:
        return Comparison.of(zoning)
