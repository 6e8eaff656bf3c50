"""`Findings`: what a report is made from, whether that came from one run or from tiles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np

from spatialnet.io.writers import LinesInParts
from spatialnet.network.building import Built
from spatialnet.network.moves import move_problems, off_street
from spatialnet.network.problems import Problems
from spatialnet.network.projection import Projection
from spatialnet.report.map_data import Sketch
from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving.capacities import AssignedConnections
from spatialnet.serving.customers import Connections
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.service import Service, solution_of
from spatialnet.serving.tables import customer_table, segment_table
from tessellations.support.arrays import Floats, Ints


class RoadLengths(NamedTuple):
    """The path lengths over all road, under one zone rule."""

    rule: str
    unreachable_length: float
    lengths: LengthDistribution

    @classmethod
    def of(cls, service: Service) -> "RoadLengths":
        return cls(service.rule, service.unreachable_length, service.lengths)


class CustomerFindings(NamedTuple):
    """Their table, each one's hub or -1, and its path length or NaN."""

    table: gpd.GeoDataFrame
    hub: Ints
    length: Floats

    def count_by_hub(self, n_hubs: int) -> Ints:
        return np.bincount(self.hub[self.hub >= 0], minlength=n_hubs)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The tables have the columns of those of a `Service`, and the ``problems`` lie in the plane of the ``projection``.

    ``other`` is the road under the other zone rule, if it has any. ``assigned`` are the customers if their hubs have
    capacities. The map's ``sketch`` and the ``comparison`` with the road model are made when they are called for.
    """

    projection: Projection
    components: int
    road_length: float
    road: RoadLengths
    other: RoadLengths | None
    hubs: gpd.GeoDataFrame
    zones: gpd.GeoDataFrame
    segments: gpd.GeoDataFrame | LinesInParts
    customers: CustomerFindings | None
    problems: list[Problems]
    sketch: Callable[[], Sketch]
    comparison: Callable[[], Comparison | None] = lambda: None
    assigned: AssignedConnections | None = None
    tiles: dict[str, int | bool] | None = None


def findings_of(service: Service, other: Service | None, customers: Connections | None, built: Built) -> Findings:
    """Those of one run."""
    solution = solution_of(service)
    roads = solution.roads
    problems = [*built.problems(), *move_problems(solution.hubs, off_street(roads, solution.hubs), "hubs")]
    connected = None
    if customers is not None:
        problems += move_problems(customers.places, off_street(roads, customers.places), "customers")
        table = customer_table(solution, customers, routes=False)
        connected = CustomerFindings(table, customers.hub, customers.length)
    return Findings(
        projection=roads.projection,
        components=service.roads.components,
        road_length=roads.length,
        road=RoadLengths.of(service),
        other=None if other is None else RoadLengths.of(other),
        hubs=service.hubs,
        zones=service.zones,
        segments=segment_table(solution, customers),
        customers=connected,
        problems=problems,
        sketch=lambda: Sketch.of(solution, customers),
        comparison=lambda: Comparison.of(solution),
        assigned=customers if isinstance(customers, AssignedConnections) else None,
    )
