"""`Findings`: what a report is made from. It is the same for one run and for tiles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import geopandas as gpd
import shapely

from spatialnet.io.writers import LinesInParts
from spatialnet.network.moves import OffStreet, move_problems
from spatialnet.network.places import Places
from spatialnet.network.problems import Problems
from spatialnet.network.projection import Projection
from spatialnet.report.maps.sketch import Sketch
from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving import tables
from spatialnet.serving.capacities import AssignedConnections
from spatialnet.serving.customers import CustomerPaths
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.hubs import SnappedHubs
from spatialnet.serving.zoning import Zoning
from tessellations.support.arrays import Floats


class Run(Protocol):
    """All in which `OneRun` and `TiledRun` differ. Each is handed back the zoning and the customers that it made.

    The roads have this ``length`` and so many connected ``components``. Results lie in the plane of the ``projection``.
    """

    projection: Projection
    length: float
    components: int
    road_problems: list[Problems]

    @property
    def tiles(self) -> dict[str, Any] | None:
        """What the summary says of the tiles, if there are any."""

    def random_points(self, count: int, seed: int | None) -> gpd.GeoSeries:
        """Points that are uniform on the largest connected piece of road."""

    def snap_hubs(self, table: Any) -> SnappedHubs:
        """Move each hub to the nearest road."""

    def solve(self, hubs: Places, rule: str, weights: Floats, area: shapely.Geometry | None) -> Zoning:
        """Give each point of road its hub and its shortest path."""

    def under_other_rule(self, zoning: Any) -> Zoning | None:
        """The same hubs under the other zone rule, if that can be found."""

    def connect(self, zoning: Any, customers: Any, max_snap: float, capacity: Any, demand: Any) -> CustomerPaths:
        """Find the customers' hubs and path lengths, as `Service.connect` does."""

    def off_street(self, places: Places, input_name: str) -> OffStreet:
        """The hubs or customers that were moved onto a tunnel, a bridge or a motorway."""

    def segments(self, zoning: Any, customers: Any) -> gpd.GeoDataFrame | LinesInParts:
        """All road, with the columns of `Service.segments`."""

    def sketch(self, zoning: Any, customers: Any) -> Sketch:
        """What the map draws."""

    def comparison(self, zoning: Any) -> Comparison | None:
        """The road model's prediction, if there is one."""


class RoadLengths(NamedTuple):
    """The path lengths over all road, under one zone rule."""

    rule: str
    unreachable_length: float
    lengths: LengthDistribution

    @classmethod
    def of(cls, zoning: Zoning) -> "RoadLengths":
        return cls(zoning.rule, zoning.unreachable_length, zoning.lengths)


@dataclass(frozen=True)
class Findings:
    """The tables have the columns of those of a `Service`."""

    run: Run
    zoning: Zoning
    customers: CustomerPaths | None
    other_zoning: Zoning | None = None

    @cached_property
    def road(self) -> RoadLengths:
        return RoadLengths.of(self.zoning)

    @cached_property
    def other(self) -> RoadLengths | None:
        """The road under the other zone rule, unless none of it reaches its hub there."""
        other = self.other_zoning
        return RoadLengths.of(other) if other and other.serves_any_road else None

    @cached_property
    def hubs(self) -> gpd.GeoDataFrame:
        return tables.hub_table(self.zoning, self.run.projection, shapely.points(self.zoning.sites))

    @property
    def zones(self) -> gpd.GeoDataFrame:
        return tables.hub_table(self.zoning, self.run.projection, self.zoning.polygons)

    @property
    def assigned(self) -> AssignedConnections | None:
        """The customers, if their hubs have capacities."""
        return self.customers if isinstance(self.customers, AssignedConnections) else None

    @cached_property
    def problems(self) -> list[Problems]:
        points = {"hubs": self.zoning.hubs}
        if self.customers is not None:
            points["customers"] = self.customers.places
        problems = list(self.run.road_problems)
        for name, places in points.items():
            problems += move_problems(places, self.run.off_street(places, name), name)
        return problems
