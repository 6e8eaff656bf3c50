"""Give each demand point, whole, to a hub with room: as much demand as fits, at the least total length."""

from typing import NamedTuple

import numpy as np

from spatialnet.serving.highs import Clock, no_limit, no_time
from spatialnet.serving.integer_program import solve_exactly
from spatialnet.serving.location_problem import LocationProblem
from spatialnet.serving.reach import Reach, SiteAccess
from spatialnet.serving.transport import Flow, cheapest_flow
from tessellations.support.arrays import Floats, Ints, dot, totals_by

# Up to so many pairs of point and hub, all are listed, and HiGHS settles what the split optimum leaves open.
FEW_PAIRS = 10_000
# A radius that was too short grows to this many times what is known to be needed.
RADIUS_GROWTH = 1.3
SAME_COST = 1e-9


class Allocation(NamedTuple):
    """Each point's ``hub`` and ``length``, or -1 and NaN.

    No allocation leaves less weight out than ``least_left_over``, or has less length for as much than ``least_length``.
    """

    hub: Ints
    length: Floats
    least_left_over: float
    least_length: float


def allocate(
    reach: Reach,
    hubs: SiteAccess,
    weight: Floats,
    capacity: Floats,
    radius: Floats | None = None,
    seconds_left: Clock = no_limit,
) -> Allocation:
    """With a ``radius`` for each point, hubs that are farther away do not count for it."""
    if radius is None:
        problem, flow = _listing_enough(reach, hubs, weight, capacity)
    else:
        problem = _choices(reach, hubs, weight, capacity, radius)
        flow = cheapest_flow(problem)
    entry, bound = whole_entries(problem, flow, seconds_left)
    hub = np.append(problem.site_of_entries(), -1)[entry]
    length = np.append(problem.cost, np.nan)[entry]
    if radius is None:
        _fit_in_anywhere(reach, hubs, weight, capacity, hub, length)
    penalty = problem.outside.max(initial=1)
    least_left_over = np.floor(bound / penalty + SAME_COST)
    return Allocation(hub, length, least_left_over, max(bound - penalty * weight[hub < 0].sum(), 0))


def whole_entries(problem: LocationProblem, flow: Flow, seconds_left: Clock = no_time) -> tuple[Ints, float]:
    """Each point's entry or -1, from a flow that may split some; and a lower bound on the cost.

    If there is time, HiGHS improves on the rounded flow.
    """
    bound = flow.total(problem)
    entry = _main_entries(problem, flow.amount)
    if (np.append(flow.amount, 0)[entry] == problem.weight)[entry >= 0].all():
        return entry, bound
    entry = _rounded(problem, flow, entry)
    if seconds_left() > 0 and len(problem.demand) <= FEW_PAIRS and problem.total(entry) > bound * (1 + SAME_COST):
        proof = solve_exactly(problem.all_open(), 0, problem.total(entry), seconds_left, only_to_prove=False)
        bound = max(bound, proof.bound)
        if proof.entry is not None and problem.total(proof.entry) < problem.total(entry):
            entry = proof.entry
    return entry, bound


def _choices(reach: Reach, hubs: SiteAccess, weight: Floats, capacity: Floats, radius: Floats) -> LocationProblem:
    """Staying outside costs more than all lengths together, so as much demand as possible is served."""
    lists = reach.lists(hubs, np.where(weight <= capacity.max(initial=0), radius, -np.inf))
    farthest = np.zeros(len(weight))
    np.maximum.at(farthest, lists.demand, lists.length)
    penalty = dot(weight, farthest) + reach.longest
    return LocationProblem(*lists, weight, np.full(len(weight), penalty), capacity, len(capacity))


def _listing_enough(reach: Reach, hubs: SiteAccess, weight: Floats, capacity: Floats) -> tuple[LocationProblem, Flow]:
    """Start with each point's nearest hubs, and list more until the prices show that no other is better for it."""
    hub, length = reach.nearest(hubs)
    gap = np.append(reach.gaps(hub, length, len(capacity)), 0)
    radius = (length + gap[hub])[reach.demand_node]
    if len(weight) * len(capacity) <= FEW_PAIRS:
        radius[:] = np.inf
    while True:
        problem = _choices(reach, hubs, weight, capacity, radius)
        flow = cheapest_flow(problem)
        best, paid = reach.nearest_to_points(hubs, flow.price)
        needed = paid - flow.price[best]
        is_short = (needed > radius) & (paid < flow.multipliers(problem)) & (weight <= capacity.max())
        if not is_short.any():
            return problem, flow
        radius[is_short] = RADIUS_GROWTH * needed[is_short]


def _main_entries(problem: LocationProblem, amount: Floats) -> Ints:
    """The entry that has most of each point; for a point without weight, its cheapest."""
    is_weightless = problem.weight[problem.demand] == 0
    used = np.flatnonzero((amount > 0) | is_weightless)
    used = used[np.lexsort((-problem.costs()[used], amount[used]))]
    entry = np.full(len(problem.weight), -1)
    entry[problem.demand[used]] = used
    return entry


def _rounded(problem: LocationProblem, flow: Flow, main: Ints) -> Ints:
    """Place the points of several units where they fit, the unsplit first. The single ones then fill in exactly."""
    site = problem.site_of_entries()
    weight = problem.weight
    entry = np.where((np.append(flow.amount, -1)[main] == weight) & (weight != 1), main, -1)
    room = problem.capacity - np.bincount(site[entry[entry >= 0]], weight[entry >= 0], problem.n_sites)
    options = np.flatnonzero(((entry < 0) & (weight > 1))[problem.demand])
    priced = problem.costs()[options] + flow.price[site[options]]
    point = problem.demand[options]
    for option in options[np.lexsort((priced, -flow.amount[options], point, -weight[point]))].tolist():
        waiting = problem.demand[option]
        is_worth_it = not len(problem.cost) or problem.cost[option] <= problem.outside[waiting]
        if entry[waiting] < 0 and weight[waiting] <= room[site[option]] and is_worth_it:
            entry[waiting] = option
            room[site[option]] -= weight[waiting]

    singles = problem._replace(weight=np.where(weight == 1, 1.0, 0.0), capacity=room)
    filled = np.flatnonzero(cheapest_flow(singles).amount)
    entry[problem.demand[filled]] = filled
    return entry


def _fit_in_anywhere(
    reach: Reach, hubs: SiteAccess, weight: Floats, capacity: Floats, hub: Ints, length: Floats
) -> None:
    """Rounding may leave points out although a hub beyond their lists has room. Give them the nearest, in place."""
    room = capacity - totals_by(hub, weight, len(capacity))
    for units in np.unique(weight[hub < 0])[::-1]:
        while (fitting := np.flatnonzero(room >= units)).size:
            nearest, distance = reach.nearest_to_points(hubs.take(fitting))
            waiting = np.flatnonzero((hub < 0) & (weight == units) & (nearest >= 0))
            if not len(waiting):
                break
            for point in waiting[np.argsort(distance[waiting], kind="stable")].tolist():
                if room[fitting[nearest[point]]] >= units:
                    hub[point] = fitting[nearest[point]]
                    length[point] = distance[point]
                    room[hub[point]] -= units
