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
from spatialnet.planning.placement import Placement, places_in_words
from spatialnet.planning.random_hubs import Target
from spatialnet.planning.relaxation import Pricing
from spatialnet.planning.road_cover import RoadCover
from spatialnet.planning.search import Choice, Effort, best_choice, first_rates, with_fixed
from spatialnet.planning.setting import Setting, demand_points, spots_of
from spatialnet.serving.allocation import allocate
from spatialnet.serving.choices import Choices
from spatialnet.serving.reach import RoadReach, Spots, Starts
from tessellations.geometry.ordering import hilbert_keys
from tessellations.support.arrays import Floats, Ints, number_points, stable_order, totals_by


@dataclass(frozen=True, eq=False)
class Covering:
    """The demand points and candidate sites of a target, as `Choices`.

    ``point`` gives each placed customer's demand point, and ``pool`` each site's number among the ``candidates``.
    Where the road is the demand, ``road`` makes up for its being cut into points.
    """

    setting: Setting
    target: Target
    reach: RoadReach
    point: Ints
    road: RoadCover | None
    candidates: Spots
    pool: Ints
    choices: Choices
    bound_holds_for: str

    @classmethod
    def of(cls, setting: Setting, target: Target, count: int | None, effort: Effort) -> "Covering":
        graph = setting.roads.graph
        road = RoadCover.of(graph, target) if setting.customers is None else None
        spots, weight, point = (road.middles, road.length, np.empty(0, np.int64)) if road else demand_points(setting)
        reach = RoadReach.of(graph, spots)
        radius = road.radius if road else np.full(len(weight), target.within)
        new, is_enough = _candidates(setting, reach, radius, count, road)
        candidates, capacity = setting.with_existing(new)
        starts = reach.starts(candidates)

        cheap = road is None and not setting.is_limited
        square = number_points(np.floor(graph.points(*candidates) / target.within))[0]
        priority = effort.new_rng().random(len(square))
        pool = within_budget(reach, starts, radius, square, priority, np.arange(setting.n_existing), cheap=cheap)
        if len(pool) < len(square):  # A point that has lost all its sites gets the nearest back.
            nearest, length = reach.nearest_to_points(starts)
            is_missed = (reach.nearest_to_points(starts.take(pool))[1] > radius) & (length <= radius + reach.rounding)
            pool = np.union1d(pool, nearest[is_missed])
        lists = reach.lists(starts.take(pool), radius, with_lengths=False)
        choices = Choices(*lists, weight, np.ones(len(weight)), capacity[pool], setting.n_existing)
        words = places_in_words(
            setting, len(pool) - setting.n_existing, is_all=len(pool) == len(square), is_enough=is_enough
        )
        return cls(setting, target, reach, point, road, candidates, pool, choices, words)

    def fewest_hubs(self, most: int, effort: Effort) -> Placement:
        """The fewest new hubs that meet the target. If none do, the fewest that cover all that can be covered.

        If that takes more than ``most``, it is the best that so many can do.
        """
        first, allowed, worth = self._good_enough(effort)
        choice, least, rates = fewest(
            self.choices, allowed, first, worth, effort, self._uncovered_road if self.road else None
        )
        if self.road:
            least = math.ceil(self._pricing_on_road(rates).least_count(self.choices.n_fixed, allowed))
        if len(choice.sites) - self.choices.n_fixed > most:
            choice = self._best_of(most, effort)[0]
        return self._placement(choice, self.choices.n_fixed + least, effort)

    def most_covered(self, count: int, effort: Effort) -> Placement:
        """So many new hubs that cover most, with a bound on their share."""
        choice, bound, pricing = self._best_of(count, effort)
        if self.road:
            bound = max(self._pricing_on_road(pricing.rates).bound(self.choices.n_fixed, count), 0)
        else:
            bound = np.ceil(bound - 1e-6)  # Demands are whole numbers.
        return self._placement(choice, (self.choices.weight.sum() - bound) / self.setting.total, effort)

    @cached_property
    def _greedy(self) -> tuple[Ints, Floats]:
        """All sites that add anything, in greedy order, and the uncovered weight before the first and after each."""
        return greedy(self.choices, self.choices.n_sites, 0.0)[:2]

    def _best_of(self, count: int, effort: Effort) -> tuple[Choice, float, Pricing]:
        choices = self.choices
        order, left = self._greedy
        last = min(count, len(order))
        worth = left[last - 1] - left[last] if last else 1.0
        rates = first_rates(choices, worth, lambda pricing: pricing.bound(choices.n_fixed, count))
        first = with_fixed(choices, order[:count])
        choice, bound, pricing = best_choice(choices, count, first, rates, effort, step=0.0 if self.road else 1.0)
        spare = np.setdiff1d(np.arange(choices.n_sites), choice.sites)
        spare = spare[np.argsort(-np.diff(choices.offsets)[spare], kind="stable")]
        sites = np.union1d(choice.sites, spare[: choices.n_fixed + count - len(choice.sites)])
        return choice._replace(sites=sites), bound, pricing

    def _good_enough(self, effort: Effort) -> tuple[Choice, float, float]:
        """A first choice that meets the target or covers all it can; what may stay uncovered; and a site's worth."""
        choices = self.choices
        order, left = self._greedy
        allowed = choices.weight.sum() - self.target.needed
        if self.road:
            left = self.setting.total * (1 - self.target.shares(self._spots(order)))
        else:
            allowed = np.floor(allowed)
        if left[-1] > allowed and choices.is_limited and left[-1] > choices.weight[~self._can_be_covered].sum():
            everywhere = best_choice(
                choices.all_open(), 0, np.arange(choices.n_sites), choices.outside / 2, effort, 1.0
            )[0]
            assert everywhere.owner is not None
            used = np.setdiff1d(everywhere.owner, np.arange(-1, choices.n_fixed))
            return everywhere._replace(sites=with_fixed(choices, used)), max(allowed, everywhere.cost), 1.0

        allowed = max(allowed, left[-1])
        count = int(np.argmax(left <= allowed))
        sites = with_fixed(choices, order[:count])
        owner = greedy_owners(choices, order[:count]) if choices.is_limited else None
        return Choice(sites, left[count], owner), allowed, left[count - 1] - left[count] if count else 1.0

    @cached_property
    def _largest_in_reach(self) -> Floats:
        """For each point, the largest capacity of a site that reaches it, or -1."""
        return self.choices.most_by_point(self.choices.capacity)

    @property
    def _can_be_covered(self) -> np.ndarray:
        return self._largest_in_reach >= self.choices.weight

    def _spots(self, sites: Ints) -> Spots:
        return self.candidates.take(self.pool[sites])

    def _uncovered_road(self, sites: Ints) -> float:
        return self.setting.total * (1 - self.target.shares(self._spots(sites[self.choices.n_fixed :]))[-1])

    def _pricing_on_road(self, rates: Floats) -> Pricing:
        assert self.road is not None
        sites = self._spots(np.arange(self.choices.n_sites))
        return self.road.pricing(sites, self.choices.n_fixed, rates)

    def _placement(self, choice: Choice, bound: float, effort: Effort) -> Placement:
        n_fixed = self.choices.n_fixed
        hubs = self._spots(choice.sites)
        served = {} if self.road else self._served(choice, self.reach.starts(hubs), effort)
        return Placement(
            hubs=hubs,
            chosen=self.pool[choice.sites[n_fixed:]] - n_fixed,
            capacity=self.choices.capacity[choice.sites],
            bound=bound,
            bound_holds_for=self.bound_holds_for,
            greedy_shares=(self.choices.weight.sum() - self._greedy[1]) / self.setting.total,
            **served,
        )

    def _served(self, choice: Choice, hubs: Starts, effort: Effort) -> dict[str, Any]:
        """Each placed customer's hub, length, and reason for not being covered."""
        hub, length = self.reach.nearest_to_points(hubs)
        is_in_reach = length <= self.target.within + self.reach.rounding
        if self.choices.is_limited:
            hub, length = self._allocation(choice, hubs, effort)
        reasons = {
            "": length <= self.target.within + self.reach.rounding,
            placement.NO_SITE: self._largest_in_reach < 0,
            placement.TOO_LARGE: ~self._can_be_covered,
            placement.FULL: is_in_reach,
        }
        reason = np.select(list(reasons.values()), list(reasons), placement.NO_HUB).astype(object)
        return {"hub": hub[self.point], "length": length[self.point], "reason": reason[self.point]}

    def _allocation(self, choice: Choice, hubs: Starts, effort: Effort) -> tuple[Ints, Floats]:
        """Cover as much as the search did, at the least length. The rest get the room that is left, however far."""
        weight = self.choices.weight
        capacity = self.choices.capacity[choice.sites]
        radius = np.full(len(weight), self.target.within)
        hub, length, *_ = allocate(self.reach, hubs, weight, capacity, radius, effort.seconds_left)
        if weight[hub < 0].sum() > choice.cost:  # Rounding the shortest flow packs less well than the search did.
            listed = Choices(*self.reach.lists(hubs, radius), weight, radius, capacity, len(capacity))
            hub, length = listed.given(choice.positions())
        rest = np.flatnonzero(hub < 0)
        room = capacity - totals_by(hub, weight, len(capacity))
        if len(rest) and len(room):
            farther = replace(self.reach, demand_node=self.reach.demand_node[rest])
            hub[rest], length[rest], *_ = allocate(farther, hubs, weight[rest], room, seconds_left=effort.seconds_left)
        return hub, length


def _candidates(
    setting: Setting, reach: RoadReach, radius: Floats, count: int | None, road: RoadCover | None
) -> tuple[Spots, bool]:
    """The places for new hubs, and whether no other place on the roads could do better."""
    if setting.sites is not None:
        return spots_of(setting.sites), True
    graph = setting.roads.graph
    if road:
        return reach.spots(np.arange(reach.stretches.n_nodes)), False
    at_points = Starts.at_nodes(reach.demand_node)
    if mean_list_size(reach, at_points, radius) * len(radius) > most_entries(len(radius), cheap=True):
        return reach.spots(np.arange(reach.stretches.n_nodes)), False
    best = best_for_covering(reach, radius[0])
    if setting.is_limited:  # A busy spot may need several hubs, so there is a place for each customer too.
        best = best.then(reach.spots(reach.demand_node))
    elif count is not None and len(best.edge) < count:
        best = best.then(reach.spots(np.arange(reach.stretches.n_nodes)))
    return best.take(stable_order(hilbert_keys(graph.points(*best)))), not setting.is_limited
