"""Plans that cover: the fewest hubs for a share of the demand, or the most demand for a number of hubs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spatialnet.planning import placement
from spatialnet.planning.candidates import best_for_covering, mean_list_size, most_entries, within_budget
from spatialnet.planning.fewest import fewest
from spatialnet.planning.greedy import greedy, greedy_owners
from spatialnet.planning.inputs import PlanInputs, demand_points, positions_of
from spatialnet.planning.placement import Placement, places_in_words
from spatialnet.planning.random_hubs import Target
from spatialnet.planning.relaxation import Pricing
from spatialnet.planning.road_cover import RoadCover
from spatialnet.planning.search import SearchBudget, Selection, best_selection, first_multipliers, with_fixed
from spatialnet.serving.allocation import allocate
from spatialnet.serving.location_problem import LocationProblem
from spatialnet.serving.reach import RoadPositions, RoadReach, SiteAccess
from tessellations.geometry.ordering import hilbert_keys
from tessellations.support.arrays import Floats, Ints, number_points, stable_order, totals_by


@dataclass(frozen=True, eq=False)
class Covering:
    """The demand points and candidate sites of a target, as `LocationProblem`.

    ``point`` gives each placed customer's demand point, and ``pool`` each site's number among the ``candidates``.
    Where the road is the demand, ``road`` makes up for its being cut into points.
    """

    inputs: PlanInputs
    target: Target
    reach: RoadReach
    point: Ints
    road: RoadCover | None
    candidates: RoadPositions
    pool: Ints
    problem: LocationProblem
    bound_holds_for: str

    @classmethod
    def of(cls, inputs: PlanInputs, target: Target, count: int | None, budget: SearchBudget) -> "Covering":
        graph = inputs.roads.graph
        road = RoadCover.of(graph, target) if inputs.customers is None else None
        positions, weight, point = (road.middles, road.length, np.empty(0, np.int64)) if road else demand_points(inputs)
        reach = RoadReach.of(graph, positions)
        radius = road.radius if road else np.full(len(weight), target.within)
        new, is_enough = _candidates(inputs, reach, radius, count, road)
        candidates, capacity = inputs.with_existing(new)
        starts = reach.starts(candidates)

        cheap = road is None and not inputs.is_limited
        square = number_points(np.floor(graph.points(*candidates) / target.within))[0]
        priority = budget.new_rng().random(len(square))
        pool = within_budget(reach, starts, radius, square, priority, np.arange(inputs.n_existing), cheap=cheap)
        if len(pool) < len(square):  # A point that has lost all its sites gets the nearest back.
            nearest, length = reach.nearest_to_points(starts)
            is_missed = (reach.nearest_to_points(starts.take(pool))[1] > radius) & (length <= radius + reach.rounding)
            pool = np.union1d(pool, nearest[is_missed])
        lists = reach.lists(starts.take(pool), radius, with_lengths=False)
        problem = LocationProblem(*lists, weight, np.ones(len(weight)), capacity[pool], inputs.n_existing)
        words = places_in_words(
            inputs, len(pool) - inputs.n_existing, is_all=len(pool) == len(square), is_enough=is_enough
        )
        return cls(inputs, target, reach, point, road, candidates, pool, problem, words)

    def fewest_hubs(self, most: int, budget: SearchBudget) -> Placement:
        """The fewest new hubs that meet the target. If none do, the fewest that cover all that can be covered.

        If that takes more than ``most``, it is the best that so many can do.
        """
        first, allowed, worth = self._good_enough(budget)
        selection, least, multipliers = fewest(
            self.problem, allowed, first, worth, budget, self._uncovered_road if self.road else None
        )
        if self.road:
            least = math.ceil(self._pricing_on_road(multipliers).least_count(self.problem.n_fixed, allowed))
        if len(selection.sites) - self.problem.n_fixed > most:
            selection = self._best_of(most, budget)[0]
        return self._placement(selection, self.problem.n_fixed + least, budget)

    def most_covered(self, count: int, budget: SearchBudget) -> Placement:
        """So many new hubs that cover most, with a bound on their share."""
        selection, bound, pricing = self._best_of(count, budget)
        if self.road:
            bound = max(self._pricing_on_road(pricing.multipliers).bound(self.problem.n_fixed, count), 0)
        else:
            bound = np.ceil(bound - 1e-6)  # Demands are whole numbers.
        return self._placement(selection, (self.problem.weight.sum() - bound) / self.inputs.total, budget)

    @cached_property
    def _greedy(self) -> tuple[Ints, Floats]:
        """All sites that add anything, in greedy order, and the uncovered weight before the first and after each."""
        return greedy(self.problem, self.problem.n_sites, 0.0)[:2]

    def _best_of(self, count: int, budget: SearchBudget) -> tuple[Selection, float, Pricing]:
        problem = self.problem
        order, left = self._greedy
        last = min(count, len(order))
        worth = left[last - 1] - left[last] if last else 1.0
        multipliers = first_multipliers(problem, worth, lambda pricing: pricing.bound(problem.n_fixed, count))
        first = with_fixed(problem, order[:count])
        selection, bound, pricing = best_selection(
            problem, count, first, multipliers, budget, step=0.0 if self.road else 1.0
        )
        spare = np.setdiff1d(np.arange(problem.n_sites), selection.sites)
        spare = spare[np.argsort(-np.diff(problem.offsets)[spare], kind="stable")]
        sites = np.union1d(selection.sites, spare[: problem.n_fixed + count - len(selection.sites)])
        return selection._replace(sites=sites), bound, pricing

    def _good_enough(self, budget: SearchBudget) -> tuple[Selection, float, float]:
        """A first choice that meets the target or covers all it can; what may stay uncovered; and a site's worth."""
        problem = self.problem
        order, left = self._greedy
        allowed = problem.weight.sum() - self.target.needed
        if self.road:
            left = self.inputs.total * (1 - self.target.shares(self._positions(order)))
        else:
            allowed = np.floor(allowed)
        if left[-1] > allowed and problem.is_limited and left[-1] > problem.weight[~self._can_be_covered].sum():
            everywhere = best_selection(
                problem.all_open(), 0, np.arange(problem.n_sites), problem.outside / 2, budget, 1.0
            )[0]
            assert everywhere.owner is not None
            used = np.setdiff1d(everywhere.owner, np.arange(-1, problem.n_fixed))
            return everywhere._replace(sites=with_fixed(problem, used)), max(allowed, everywhere.cost), 1.0

        allowed = max(allowed, left[-1])
        count = int(np.argmax(left <= allowed))
        sites = with_fixed(problem, order[:count])
        owner = greedy_owners(problem, order[:count]) if problem.is_limited else None
        return Selection(sites, left[count], owner), allowed, left[count - 1] - left[count] if count else 1.0

    @cached_property
    def _largest_in_reach(self) -> Floats:
        """For each point, the largest capacity of a site that reaches it, or -1."""
        return self.problem.most_by_point(self.problem.capacity)

    @property
    def _can_be_covered(self) -> np.ndarray:
        return self._largest_in_reach >= self.problem.weight

    def _positions(self, sites: Ints) -> RoadPositions:
        return self.candidates.take(self.pool[sites])

    def _uncovered_road(self, sites: Ints) -> float:
        return self.inputs.total * (1 - self.target.shares(self._positions(sites[self.problem.n_fixed :]))[-1])

    def _pricing_on_road(self, multipliers: Floats) -> Pricing:
        assert self.road is not None
        sites = self._positions(np.arange(self.problem.n_sites))
        return self.road.pricing(sites, self.problem.n_fixed, multipliers)

    def _placement(self, selection: Selection, bound: float, budget: SearchBudget) -> Placement:
        n_fixed = self.problem.n_fixed
        hubs = self._positions(selection.sites)
        served = {} if self.road else self._served(selection, self.reach.starts(hubs), budget)
        return Placement(
            hubs=hubs,
            chosen=self.pool[selection.sites[n_fixed:]] - n_fixed,
            capacity=self.problem.capacity[selection.sites],
            bound=bound,
            bound_holds_for=self.bound_holds_for,
            greedy_shares=(self.problem.weight.sum() - self._greedy[1]) / self.inputs.total,
            **served,
        )

    def _served(self, selection: Selection, hubs: SiteAccess, budget: SearchBudget) -> dict[str, Any]:
        """Each placed customer's hub, length, and reason for not being covered."""
        hub, length = self.reach.nearest_to_points(hubs)
        is_in_reach = length <= self.target.within + self.reach.rounding
        if self.problem.is_limited:
            hub, length = self._allocation(selection, hubs, budget)
        reasons = {
            "": length <= self.target.within + self.reach.rounding,
            placement.NO_SITE: self._largest_in_reach < 0,
            placement.TOO_LARGE: ~self._can_be_covered,
            placement.FULL: is_in_reach,
        }
        reason = np.select(list(reasons.values()), list(reasons), placement.NO_HUB).astype(object)
        return {"hub": hub[self.point], "length": length[self.point], "reason": reason[self.point]}

    def _allocation(self, selection: Selection, hubs: SiteAccess, budget: SearchBudget) -> tuple[Ints, Floats]:
        """Cover as much as the search did, at the least length. The rest get the room that is left, however far."""
        weight = self.problem.weight
        capacity = self.problem.capacity[selection.sites]
        radius = np.full(len(weight), self.target.within)
        hub, length, *_ = allocate(self.reach, hubs, weight, capacity, radius, budget.seconds_left)
        if weight[hub < 0].sum() > selection.cost:  # Rounding the shortest flow packs less well than the search did.
            listed = LocationProblem(*self.reach.lists(hubs, radius), weight, radius, capacity, len(capacity))
            hub, length = listed.given(selection.positions())
        rest = np.flatnonzero(hub < 0)
        room = capacity - totals_by(hub, weight, len(capacity))
        if len(rest) and len(room):
            farther = replace(self.reach, demand_node=self.reach.demand_node[rest])
            hub[rest], length[rest], *_ = allocate(farther, hubs, weight[rest], room, seconds_left=budget.seconds_left)
        return hub, length


def _candidates(
    inputs: PlanInputs, reach: RoadReach, radius: Floats, count: int | None, road: RoadCover | None
) -> tuple[RoadPositions, bool]:
    """The places for new hubs, and whether no other place on the roads could do better."""
    if inputs.sites is not None:
        return positions_of(inputs.sites), True
    graph = inputs.roads.graph
    if road:
        return reach.positions(np.arange(reach.stretches.n_nodes)), False
    at_points = SiteAccess.at_nodes(reach.demand_node)
    if mean_list_size(reach, at_points, radius) * len(radius) > most_entries(len(radius), cheap=True):
        return reach.positions(np.arange(reach.stretches.n_nodes)), False
    best = best_for_covering(reach, radius[0])
    if inputs.is_limited:  # A busy spot may need several hubs, so there is a place for each customer too.
        best = best.then(reach.positions(reach.demand_node))
    elif count is not None and len(best.edge) < count:
        best = best.then(reach.positions(np.arange(reach.stretches.n_nodes)))
    return best.take(stable_order(hilbert_keys(graph.points(*best)))), not inputs.is_limited
