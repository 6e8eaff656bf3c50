"""The number of links."""

from spatialnet.gilbert import interval
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_LINKS, Rule
from spatialnet.gilbert.statistic import Statistic, fewest_with_more_subsets


class Definition(Statistic):
    most_attached = 14

    def value(self, graph: GilbertGraph) -> int:
        return graph.n_edges

    def rule(self, threshold: int) -> Rule:
        return Rule(BY_LINKS, is_count=True, allowed=threshold)

    def least_points(self, threshold: int) -> int:
        return fewest_with_more_subsets(2, threshold)

    def usual_points(self, threshold: int, neighbourhood: float) -> float:
        return (2 * threshold / neighbourhood) ** 0.5

    def planted_degree(self, threshold: int) -> int:
        return 1

    def log_on_interval(self, intensity: float, length: float, threshold: int) -> float | None:
        return interval.log_few_edges(intensity, length, threshold) if threshold <= 1 else None
