"""A target of coverage, and how many hubs it takes if they are placed on the roads at random."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialnet.limits import LIMITS
from spatialnet.montecarlo.draws import Draws
from spatialnet.network.paths import Adjacency, new_search, search
from spatialnet.network.roads import Roads
from spatialnet.planning.inputs import PlanInputs, positions_of
from spatialnet.roadfit.candidates import ModelChoice
from spatialnet.roadfit.prediction import Predictor
from spatialnet.serving.reach import NO_POSITIONS, RoadPositions, RoadReach
from tessellations.support.arrays import Floats, Ints, totals_by
from tessellations.support.compiling import compiled

# A share that is short by less than this is rounding.
SHARE_ROUNDING = 1e-12
# A run first places so many hubs for each reach of road, and then so many times more until they are enough.
FIRST_COUNT = 2
COUNT_GROWTH = 4
# The model's count is found in so many steps, with this exponent, and the detour is measured at these.
MODEL_STEPS = 12
MODEL_EXPONENT = 1.3
DETOUR_STEPS = (3, 7)


@dataclass(frozen=True, eq=False)
class Target:
    """A share of the demand within a path length of a hub."""

    inputs: PlanInputs
    within: float
    share: float

    @property
    def needed(self) -> float:
        return (self.share - SHARE_ROUNDING) * self.inputs.total

    def is_met(self, covered: Any) -> Any:
        return covered >= self.share - SHARE_ROUNDING

    def shares(self, hubs: RoadPositions) -> Floats:
        """The exact share with the existing hubs, and as each of these is added. Capacities play no part."""
        inputs = self.inputs
        customers = inputs.customers
        homes = NO_POSITIONS if customers is None else customers.positions
        reach = RoadReach.of(inputs.roads.graph, homes.then(positions_of(inputs.existing)).then(hubs))
        home_node, hub_node = np.split(reach.demand_node, [len(homes.edge)])
        if customers is None:
            gains = _road_gained(reach.graph, hub_node, self.within)
        else:
            weight = totals_by(home_node, customers.weight[customers.is_placed], reach.stretches.n_nodes)
            gains = _weight_gained(reach.graph, hub_node, weight, self.within + reach.rounding)
        return np.minimum(np.append(0, np.cumsum(gains))[inputs.n_existing :] / inputs.total, 1)


class HubsNeeded(Draws):
    """The first column has each run's count. Checkpoints of format 1 have more, which are not used."""

    def __add__(self, other: Draws) -> "HubsNeeded":
        return HubsNeeded(np.concatenate([self.values[:, :1], other.values[:, :1]]))


@dataclass(frozen=True)
class RandomPlacements:
    """Each run adds random hubs one by one until the target is met. Its count is infinite if the limit comes first."""

    target: Target

    def __call__(self, seed: int, first: int, count: int) -> HubsNeeded:
        return HubsNeeded(np.array([[self._needed(seed, i)] for i in range(first, first + count)]))

    def mean_shares(self, seed: int, runs: int, hubs: int) -> Floats:
        """The mean share over the first runs, for each number of hubs up to so many."""
        return np.mean([self.target.shares(self._random_hubs(seed, i).take(slice(hubs))) for i in range(runs)], axis=0)

    def _random_hubs(self, seed: int, i: int) -> RoadPositions:
        return RoadPositions(
            *self.target.inputs.roads.graph.random_places(LIMITS["hubs"], np.random.default_rng([seed, i]))
        )

    def _needed(self, seed: int, i: int) -> float:
        hubs = self._random_hubs(seed, i)
        count = int(FIRST_COUNT * self.target.inputs.roads.length / self.target.within) + 1
        while True:
            is_met = self.target.is_met(self.target.shares(hubs.take(slice(count))))
            if np.any(is_met):
                return float(np.argmax(is_met))
            if count >= len(hubs.edge):
                return np.inf
            count *= COUNT_GROWTH


def hubs_by_the_model(roads: Roads, within: float, share: float, seed: int) -> int | None:
    """The number of random hubs that the fitted road model predicts for a share of the road.

    Lengths fall with at least the root of that number, so steps towards a fixed point find it.
    """
    if share == 1:  # No number of random hubs makes that certain.
        return None
    predictor = Predictor(roads, None, seed)
    selection = predictor.simple_choice or ModelChoice("stit", 1.0)  # Roads without blocks meet in Ts.
    hubs = max(1.0, roads.length / within / 2)
    factor = 1.0
    for step in range(MODEL_STEPS):
        mixture = predictor.mixture(selection, hubs, "network")
        if step in DETOUR_STEPS:
            factor = predictor.detour(mixture, hubs, "network")
        reach = mixture.law(factor).ppf(share)
        hubs = float(np.clip(hubs * (reach / within) ** MODEL_EXPONENT, 1, LIMITS["hubs"]))
    return int(np.ceil(hubs)) if hubs < LIMITS["hubs"] else None


@compiled
def _weight_gained(graph: Adjacency, hubs: Ints, weight: Floats, within: float) -> Floats:
    """No search is forgotten, so each settles only the nodes that its hub is nearer to than all before it."""
    state = new_search(graph, 1)
    zero = np.zeros(1)
    gains = np.zeros(len(hubs))
    for k in range(len(hubs)):
        for v in state.order[: search(graph, state, hubs[k : k + 1], zero, -1, -1, within, 0.0)]:
            gains[k] += weight[v]
            weight[v] = 0.0
    return gains


@compiled
def _road_gained(graph: Adjacency, hubs: Ints, within: float) -> Floats:
    """The same for the length of road."""
    state = new_search(graph, 1)
    cost = state.cost
    zero = np.zeros(1)
    gains = np.zeros(len(hubs))
    covered = np.zeros(len(graph.target) // 2)
    for k in range(len(hubs)):
        for v in state.order[: search(graph, state, hubs[k : k + 1], zero, -1, -1, within, 0.0)]:
            for slot in range(graph.offsets[v], graph.offsets[v + 1]):
                from_both_ends = within - cost[v] + max(within - cost[graph.target[slot]], 0.0)
                now = min(from_both_ends, graph.length[slot])
                gains[k] += now - covered[graph.half_edge[slot] >> 1]
                covered[graph.half_edge[slot] >> 1] = now
    return gains
