"""The number of pairs of devices that are out of range."""

from spatialnet.gilbert import interval
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_GAPS, Rule
from spatialnet.gilbert.statistic import Statistic, fewest_with_more_subsets


class Definition(Statistic):
    is_zero_in_a_clique = True

    def value(self, graph: GilbertGraph) -> int:
        return len(graph) * (len(graph) - 1) // 2 - graph.n_edges

    def rule(self, threshold: int) -> Rule:
        return Rule(BY_GAPS, is_count=True, allowed=threshold)

    def least_points(self, threshold: int) -> int:
        return fewest_with_more_subsets(2, threshold)

    def usual_points(self, threshold: int, neighbourhood: float) -> float:
        return (2 * threshold) ** 0.5

    def log_on_interval(self, intensity: float, length: float, threshold: int) -> float | None:
        return interval.log_few_missing(intensity, length, threshold) if threshold <= 1 else None
