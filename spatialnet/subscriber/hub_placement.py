"""Path lengths on any road model, from hubs that are placed again and again on a large sample of it.

This is much quicker than the window estimator, and gives no standard error. Two things keep its noise near 1% of the
mean. The number of hubs is fixed, and the sample is scaled by its own length intensity instead of the model's, which
takes out most of the chance that it is denser or sparser than usual.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spatialnet.network.roads import Roads
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.path_trees import downstream
from spatialnet.serving.solution import Solution, solve_at
from tessellations import TessellationModel
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.models.plane import around_origin
from tessellations.support.arrays import Bools, Floats, Ints

Placing = Literal["edges", "vertices", "even"]

# Lengths are in street spacings, 1/γ. A sample's margin is so many roots of κ, and so many spacings more.
MARGIN_ROOTS = 2.5
MARGIN_SPACINGS = 15
# Within the margin a sample has at least this half side, and at least so many roots of κ.
LEAST_HALF_SIDE = 60
HALF_SIDE_ROOTS = 7
# Evenly spread hubs have zones so much alike that this share of the number will do.
EVEN_SHARE = 0.1
# Evenly spread hubs start as so many times their number, and are thinned out over so many rounds. In each, and in a few
# more, they move to the middle of their zones. Further rounds gain less than 1%.
SURPLUS = 2
THINNING_ROUNDS = 8
CENTRING_ROUNDS = 12
PROBES = 4000


@dataclass(frozen=True)
class SimulatedPaths:
    """The path lengths, and the mean straight line to the nearest hub, at a length intensity of 1."""

    lengths: LengthDistribution
    straight_line: float


def simulate_paths(
    streets: TessellationModel, kappa: float, placing: Placing, rule: str, zones: int, seed: int
) -> SimulatedPaths:
    """Measure at least so many zones, if the hubs are random."""
    rng = np.random.default_rng(seed)
    sample = _Sample.of(streets, kappa, rng)
    wanted = zones * EVEN_SHARE if placing == "even" else zones
    starts = []
    ends = []
    straight = []
    for _ in range(int(np.ceil(wanted * sample.road_per_hub / sample.inner_length))):
        solution = solve_at(sample.roads, *sample.hubs(placing, rng), rule)
        counted = sample.branches_inside(solution)
        starts.append(solution.forest.start[counted])
        ends.append(starts[-1] + solution.forest.length[counted])
        straight.append(sample.straight_line(solution.sites, rng))
    lengths = LengthDistribution.from_pieces(np.concatenate(starts) * sample.gamma, np.concatenate(ends) * sample.gamma)
    return SimulatedPaths(lengths, float(np.mean(straight)) * sample.gamma)


@dataclass(frozen=True)
class _Sample:
    """Roads in a square around the origin, of which those within ``half_side`` count."""

    roads: Roads
    half_side: float
    inner_length: float
    kappa: float

    @classmethod
    def of(cls, streets: TessellationModel, kappa: float, rng: np.random.Generator) -> "_Sample":
        spacing = 1 / streets.length_intensity
        half_side = max(LEAST_HALF_SIDE, HALF_SIDE_ROOTS * kappa**0.5) * spacing
        margin = (MARGIN_ROOTS * kappa**0.5 + MARGIN_SPACINGS) * spacing
        roads = Roads.of_model(streets, around_origin(half_side + margin), rng)
        graph = roads.graph
        middles = graph.points(np.arange(len(graph.length)), graph.length / 2)
        return cls(roads, half_side, float(graph.length[np.abs(middles).max(axis=1) < half_side].sum()), kappa)

    @property
    def gamma(self) -> float:
        return self.inner_length / (2 * self.half_side) ** 2

    @property
    def road_per_hub(self) -> float:
        return self.kappa / self.gamma

    def hubs(self, placing: Placing, rng: np.random.Generator) -> tuple[Ints, Floats]:
        graph = self.roads.graph
        n = round(self.roads.length / self.road_per_hub)
        if placing == "edges":
            return graph.random_places(n, rng)
        if placing == "vertices":
            half_edge = np.unique(graph.nodes, return_index=True)[1]
            edge, side = np.divmod(rng.permutation(half_edge)[:n], 2)
            return edge, side * graph.length[edge]
        return self._evenly(n, rng)

    def branches_inside(self, solution: Solution) -> Bools:
        stretches = solution.stretches
        middles = self.roads.graph.points(stretches.edge, (stretches.start + stretches.end) / 2)
        return solution.forest.served & self._is_inside(middles)[solution.forest.half_edge // 2]

    def straight_line(self, sites: Floats, rng: np.random.Generator) -> float:
        graph = self.roads.graph
        xy = graph.points(*graph.random_places(PROBES, rng))
        xy = xy[self._is_inside(xy)]
        return float(np.hypot(*(xy - sites[PowerDiagram(sites, graph.bounds).nearest(xy)]).T).mean())

    def _is_inside(self, xy: Floats) -> Bools:
        return np.abs(xy).max(axis=1) < self.half_side

    def _evenly(self, n: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Hubs that make the mean path short. Those that go are the ones whose paths add up to the least."""
        edge, measure = self._spread(SURPLUS * n, rng)
        for done in range(1, CENTRING_ROUNDS + 1):
            solution = solve_at(self.roads, edge, measure)
            forest = solution.forest
            paths = np.bincount(forest.hub, forest.length * (forest.start + forest.length / 2), len(edge))
            kept = np.argsort(-paths)[: round(n * SURPLUS ** max(1 - done / THINNING_ROUNDS, 0))]
            edge, measure = _centres(solution, edge, measure)
            edge = edge[kept]
            measure = measure[kept]
        return edge, measure

    def _spread(self, n: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """A hub after every so much road, going through strips that are as wide as a zone."""
        graph = self.roads.graph
        x, y = graph.points(np.arange(len(graph.length)), graph.length / 2).T
        strip = np.floor(y * self.gamma / self.kappa**0.5 + rng.random())
        order = np.lexsort((x, strip))
        return graph.places_along((np.arange(n) + rng.random()) * self.roads.length / n, order)


def _centres(solution: Solution, edge: Ints, measure: Floats) -> tuple[Ints, Floats]:
    """Move each hub along its tree to where no branch holds more than half of its road."""
    forest = solution.forest
    stretches = solution.stretches
    half = np.bincount(forest.hub, forest.length, len(edge))[forest.hub] / 2
    excess = downstream(forest.parent, forest.length) - half
    heavy = np.flatnonzero(excess > 0)  # They form a path from the hub, and a later one overwrites an earlier one.
    stretch, backwards = np.divmod(forest.half_edge[heavy], 2)
    along = np.minimum(excess, forest.length)[heavy]
    edge = edge.copy()
    measure = measure.copy()
    edge[forest.hub[heavy]] = stretches.edge[stretch]
    measure[forest.hub[heavy]] = np.where(backwards, stretches.end[stretch] - along, stretches.start[stretch] + along)
    return edge, measure
