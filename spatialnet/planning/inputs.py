"""What a plan starts from: the customers and their demand, the hubs that exist, and the sites that are allowed."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from spatialnet.errors import InputError, checking, warn
from spatialnet.limits import check_count
from spatialnet.network.moves import off_street, warn_of_moves
from spatialnet.network.places import Places
from spatialnet.network.roads import Roads
from spatialnet.network.tags import column_named
from spatialnet.serving.amounts import counts_for, demand_of
from spatialnet.serving.customers import place_customers
from spatialnet.serving.hubs import place_hubs
from spatialnet.serving.reach import NO_POSITIONS, RoadPositions
from spatialnet.text import counted, metres
from tessellations.geometry.ordering import hilbert_keys
from tessellations.support.arrays import Bools, Floats, Ints, number_points, stable_order, totals_by


def positions_of(places: Places) -> RoadPositions:
    return RoadPositions(places.edge, places.measure)


class Demand(NamedTuple):
    """The customers, which of them have a place on the roads, and the weight of each."""

    places: Places
    is_placed: Bools
    weight: Floats

    @classmethod
    @checking("customers")
    def of(cls, roads: Roads, customers: Any, demand: Any, max_snap: float | None) -> "Demand":
        places, left_out = place_customers(customers, roads, max_snap)
        if left_out.all():
            raise InputError("No customer is near a road. Check their positions and CRS, or raise `max_snap`.")
        weight = demand_of(places, demand)
        if not weight[~left_out].any():
            raise InputError("The `demand` of all customers near the roads is 0.")
        return cls(places, ~left_out, weight)

    @property
    def positions(self) -> RoadPositions:
        """Those of the customers who are placed."""
        return positions_of(self.places).take(self.is_placed)


@checking("sites")
def allowed_sites(roads: Roads, sites: Any, max_snap: float | None) -> Places:
    """The sites on the roads, without those that have no position or are too far from any."""
    places = Places.snap(sites, "sites", roads.graph, roads.projection)
    if not places.ids.is_unique or places.ids.to_flat_index().hasnans:
        warn("The sites' index repeats or lacks labels, so results name each site by its position, from 0.")
        places = replace(places, attributes=places.attributes.reset_index(drop=True))
    is_near = places.distance <= (np.finfo(float).max if max_snap is None else max_snap + roads.graph.rounding)
    near = "near a road" if max_snap is None else f"within {metres(max_snap)} of a road"
    if not is_near.any():
        raise InputError(f"None of the `sites` has a position {near}. Check their CRS, or raise `max_snap`.")
    if not is_near.all():
        warn(f"Left out {counted((~is_near).sum(), 'site')} without a position {near}: {places.named(~is_near)}.")
    warn_of_moves(places, off_street(roads, places), is_near, "site")
    return places.take(np.flatnonzero(is_near))


@dataclass(frozen=True, eq=False)
class PlanInputs:
    """Without ``customers`` the road itself is the demand, and without ``sites`` a hub may stand anywhere on it.

    ``capacity`` has a number for each existing hub and then for each site, or one for all new hubs if there are no
    sites. Without a limit they are infinite.
    """

    roads: Roads
    existing: Places
    sites: Places | None
    customers: Demand | None
    capacity: Floats

    @classmethod
    def of(
        cls,
        roads: Roads,
        *,
        hubs: Any,
        sites: Any,
        customers: Any,
        demand: Any,
        capacity: Any,
        default_capacity: int | None,
        max_snap: float | None,
    ) -> "PlanInputs":
        """Place and check the arguments of `plan`."""
        if customers is None and not (capacity is None and demand is None and default_capacity is None):
            raise InputError("`capacity` and `demand` count customers, so give the `customers` too.")
        existing = Places.on_roads(roads.graph, *NO_POSITIONS) if hubs is None else place_hubs(hubs, roads, max_snap)
        allowed = None if sites is None else allowed_sites(roads, sites, max_snap)
        homes = None if customers is None else Demand.of(roads, customers, demand, max_snap)
        return cls(roads, existing, allowed, homes, _capacities(existing, allowed, capacity, default_capacity))

    @property
    def n_existing(self) -> int:
        return len(self.existing.ids)

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    @cached_property
    def total(self) -> float:
        """All the demand: that of the customers, placed or not, or else the length of the road."""
        return self.roads.length if self.customers is None else float(self.customers.weight.sum())

    def with_existing(self, candidates: RoadPositions) -> tuple[RoadPositions, Floats]:
        """The existing hubs and then these candidates, which are the sites if there are any; and their capacities."""
        new = np.broadcast_to(self.capacity[self.n_existing :], len(candidates.edge))
        return positions_of(self.existing).then(candidates), np.append(self.capacity[: self.n_existing], new)


def _capacities(existing: Places, sites: Places | None, capacity: Any, default: int | None) -> Floats:
    n_places = len(existing.ids) + (1 if sites is None else len(sites.ids))
    if default is not None:
        default = check_count("default_capacity", default, least=0)
    if not isinstance(capacity, str):
        if not isinstance(capacity, Real | None):
            raise InputError(f"`capacity` must be a number or the name of a column, not {capacity!r:.60}.")
        number = default if capacity is None else check_count("capacity", capacity)  # type: ignore[arg-type]
        return np.full(n_places, np.inf if number is None else float(number))

    has_column = [
        places is not None and column_named(places.attributes, capacity) is not None for places in (existing, sites)
    ]
    parts = []
    for places, noun, found in zip((existing, sites), ("hub", "site"), has_column, strict=True):
        size = 1 if places is None else len(places.ids)
        if found or (places is not None and size and (default is None or not any(has_column))):
            parts.append(counts_for(places, capacity, "capacity", noun, default))  # type: ignore[arg-type]
        elif size and (default is None or not any(has_column)):
            raise InputError(
                "`capacity` names a column, which new hubs have only at given `sites`. Give those, or a number, or "
                "a `default_capacity` beside the column of the existing `hubs`."
            )
        else:
            parts.append(np.full(size, default or 0.0))
    return np.concatenate(parts)


def demand_points(inputs: PlanInputs) -> tuple[RoadPositions, Floats, Ints]:
    """The places and weights of the demand points, and the point of each customer who is placed.

    Customers on one spot are one point, unless capacities may part them. Points that are near each other get near
    numbers, which keeps the searches in the processor's cache.
    """
    assert inputs.customers is not None
    positions = inputs.customers.positions
    order = stable_order(hilbert_keys(inputs.roads.graph.points(*positions)))
    point = np.empty(len(order), np.int64)
    if inputs.is_limited:
        point[order] = first = np.arange(len(order))
    else:
        point[order], first = number_points(np.column_stack([positions.edge.astype(float), positions.measure])[order])
    weight = totals_by(point, inputs.customers.weight[inputs.customers.is_placed], len(first))
    return positions.take(order[first]), weight, point
