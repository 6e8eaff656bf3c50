"""A cost below which no design connects the same customers. It is the sum of bounds on parts of the cost.

- The trench joins the customers to the top tier, so it costs at least a Steiner tree.
- Each home has a share of a fibre all the way to the top, which is no shorter than the shortest path.
- The first tier's sites and the rest of its fibre cost at least a solution of the location problem, whose bound is
  Lagrangian as in `planning.relaxation`.
- Each other tier has enough sites for the demand.
"""

import math

import numpy as np

from spatialnet.network_design.layout import Layout
from spatialnet.network_design.least_trench import LeastTrench
from spatialnet.planning.candidates import mean_list_size, most_entries
from spatialnet.planning.relaxation import best_site_of_points, priced
from spatialnet.planning.search import SearchBudget
from spatialnet.serving.location_problem import LocationProblem
from spatialnet.serving.reach import Reach, SiteAccess
from tessellations.support.arrays import dot, totals_by

# The multipliers are corrected so often, each time by this power of their error, which counts as at most this factor.
CORRECTIONS = 12
MOST_GROWTH = 4.0
DAMPING = 0.5
# The radii shrink by this factor until their lists fit, up to so often.
SHRINKING = 0.85
MOST_SHRINKINGS = 30


def lower_bound(layout: Layout, trench: LeastTrench, budget: SearchBudget) -> float:
    problem = layout.problem
    tiers = problem.tiers
    site_costs = [tier.cost for tier in tiers]
    total = 0.0
    for_the_tree = 0.0
    if problem.exchanges is not None:
        total += len(problem.exchanges) * site_costs[-1]
        site_costs[-1] = 0.0
    else:  # The tree pays for its roots. With one tier, it leaves half of that to the location problem.
        for_the_tree = site_costs[-1] / 2 if len(tiers) == 1 else site_costs[-1]
        site_costs[-1] -= for_the_tree
    total += trench.bound_for(layout.customers, for_the_tree)

    homes_on_a_fibre = np.cumprod([1.0, *(tier.split for tier in tiers[:-1])])
    all_the_way = min(tier.fibre_cost_per_m / homes for tier, homes in zip(tiers, homes_on_a_fibre, strict=True))
    if problem.exchanges is None:
        all_the_way = 0.0
    total += all_the_way * dot(layout.demand, problem.distance_to_top[problem.customers[layout.customers]])

    by_count = [
        cost * math.ceil(layout.demand.sum() / tier.capacity) for cost, tier in zip(site_costs, tiers, strict=True)
    ]
    per_metre = tiers[0].fibre_cost_per_m - all_the_way
    if site_costs[0] and per_metre and not budget.is_over():
        by_count[0] = max(by_count[0], _location_bound(layout, site_costs[0], per_metre, budget))
    return float(total + sum(by_count))


def _location_bound(layout: Layout, site_cost: float, per_metre: float, budget: SearchBudget) -> float:
    """The sum of multipliers that the homes offer, such that no site gains more from them than it costs."""
    location = _location_problem(layout, site_cost, per_metre)
    multipliers = location.outside
    best = 0.0
    for _ in range(CORRECTIONS):
        values = priced(location, multipliers).values
        best_dual_value = np.append(values, 0)[best_site_of_points(location, multipliers, values)]
        factor = site_cost / np.maximum(best_dual_value, site_cost / MOST_GROWTH)
        # A value shrinks at least as its multipliers.
        best = max(best, dot(location.weight, multipliers * np.minimum(factor, 1)))
        multipliers = np.minimum(multipliers * factor**DAMPING, location.outside)
        if budget.is_over():
            break
    return float(best)


def _location_problem(layout: Layout, site_cost: float, per_metre: float) -> LocationProblem:
    """A home lists the sites within a radius, and its multiplier stays too low for any beyond. The design tells how
    far."""
    problem = layout.problem
    tier = problem.tiers[0]
    n = len(layout.customers)
    site = layout.parent[:n]
    share = site_cost / layout.load[site]
    usual = totals_by(site, layout.demand * layout.length[:n], layout.n_members)[site] / layout.load[site]
    radius = np.minimum(np.maximum(layout.length[:n], usual) + share / per_metre, tier.reach_m)
    reach = Reach(problem.graph, problem.customers[layout.customers], problem.rounding)
    sites = SiteAccess.at_nodes(np.flatnonzero(problem.slots[0]))
    for _ in range(MOST_SHRINKINGS):
        if mean_list_size(reach, sites, radius) * len(sites.nodes) <= most_entries(n, cheap=False):
            break
        radius = radius * SHRINKING
    else:
        radius = np.full(n, -1.0)
    offsets, homes, length = reach.lists(sites, radius)
    length *= per_metre
    most = np.where(radius >= tier.reach_m, per_metre * radius + share, per_metre * np.maximum(radius, 0))
    return LocationProblem(
        offsets, homes, length, layout.demand, most, np.full(len(sites.nodes), float(tier.capacity)), 0
    )
