"""Plans with a given number of hubs, and the least mean length."""

from dataclasses import replace

import numpy as np

from spatialnet.errors import InputError
from spatialnet.planning import placement
from spatialnet.planning.candidates import evenly_spaced
from spatialnet.planning.inputs import PlanInputs, demand_points, positions_of
from spatialnet.planning.medians import least_length
from spatialnet.planning.placement import Placement, places_in_words
from spatialnet.planning.search import SearchBudget
from spatialnet.serving.reach import RoadPositions, RoadReach
from tessellations.support.arrays import Bools, Floats

# Where the road is the demand, it is cut into so many stretches for each hub, within these bounds for all.
STRETCHES_PER_HUB = 100
LEAST_STRETCHES = 2000
MOST_STRETCHES = 200_000
# An island gets a new hub only if it has this share of a mean hub's demand. Any other would take one from the town.
WORTH_A_HUB = 0.5


def shortest(inputs: PlanInputs, count: int, budget: SearchBudget) -> Placement:
    """Place so many new hubs. The bound is on the mean length of the demand that they serve."""
    graph = inputs.roads.graph
    if inputs.customers is None:
        stretches = np.clip(STRETCHES_PER_HUB * (count + inputs.n_existing), LEAST_STRETCHES, MOST_STRETCHES)
        positions, weight = evenly_spaced(graph, inputs.roads.length / stretches)
        point = np.empty(0, np.int64)
    else:
        positions, weight, point = demand_points(inputs)
    everyone = RoadReach.of(graph, positions)
    fits = weight <= inputs.capacity.max()
    is_counted = _on_pieces_with_hubs(inputs, positions, np.where(fits, weight, 0), count) & fits
    if not weight[is_counted].any():
        raise InputError(
            "No customer can be served: each is cut off from all `sites`, or has more `demand` than any `capacity`."
        )
    reach = replace(everyone, demand_node=everyone.demand_node[is_counted])
    candidates, capacity = inputs.with_existing(_candidates(inputs, reach, weight[is_counted], count))
    starts = reach.starts(candidates)
    n_fixed = inputs.n_existing
    count = min(count, len(capacity) - n_fixed)
    selection, lengths, bound, considered = least_length(
        reach, starts, capacity, n_fixed, weight[is_counted], count, budget
    )

    hubs = starts.take(selection.sites)
    hub, length = everyone.nearest_to_points(hubs)
    reason = np.select([~fits, hub < 0], [placement.TOO_LARGE, placement.ON_AN_ISLAND], placement.FULL).astype(object)
    if inputs.is_limited:
        hub[:] = -1
        hub[is_counted] = selection.positions()
        length[is_counted] = lengths
    if inputs.customers is None:  # A stretch's points are a quarter of its length from its middle, on average.
        bound -= (weight[is_counted] ** 2).sum() / 4
    reason[hub >= 0] = ""
    return Placement(
        hubs=candidates.take(selection.sites),
        chosen=selection.sites[n_fixed:] - n_fixed,
        capacity=capacity[selection.sites],
        bound=max(bound, 0) / (weight[hub >= 0].sum() or 1),
        bound_holds_for=places_in_words(
            inputs, considered - n_fixed, is_all=considered == len(capacity), is_enough=not inputs.is_limited
        ),
        hub=hub[point],
        length=length[point],
        reason=reason[point],
    )


def _on_pieces_with_hubs(inputs: PlanInputs, positions: RoadPositions, weight: Floats, count: int) -> Bools:
    """Which points are on a connected piece that has a hub, or that is worth one of the new ones and may have it."""
    component = inputs.roads.graph.component
    demand = np.bincount(component[positions.edge], weight, component.max() + 1)
    has_hub = np.isin(np.arange(len(demand)), component[inputs.existing.edge])
    may_have_one = np.isin(np.arange(len(demand)), component if inputs.sites is None else component[inputs.sites.edge])
    possible = np.where(has_hub | may_have_one, demand, 0)
    enough = min(WORTH_A_HUB * possible.sum() / (count + inputs.n_existing), possible.max())
    without_hub = np.flatnonzero(~has_hub & (possible >= enough))
    has_hub[without_hub[np.argsort(-demand[without_hub], kind="stable")[:count]]] = True
    return has_hub[component[positions.edge]]


def _candidates(inputs: PlanInputs, reach: RoadReach, weight: Floats, count: int) -> RoadPositions:
    """The allowed sites; or else the junctions and the demand points, among which Hakimi showed the best to lie."""
    if inputs.sites is not None:
        return positions_of(inputs.sites)
    n_nodes = reach.stretches.n_nodes
    demand = np.bincount(reach.demand_node, weight, n_nodes)
    is_junction = np.diff(reach.graph.offsets) > 2
    nodes = np.flatnonzero(is_junction | np.isin(np.arange(n_nodes), reach.demand_node))
    component = inputs.roads.graph.component
    nodes = nodes[np.isin(component[reach.positions(nodes).edge], component[reach.positions(reach.demand_node).edge])]
    hubs_needed = np.ceil(demand[nodes] / max(inputs.capacity[-1], 1)).astype(np.int64)
    return reach.positions(np.repeat(nodes, np.clip(hubs_needed, 1, max(count, 1))))
