"""The number of triples of devices that are all linked."""

from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_TRIANGLES, Rule
from spatialnet.gilbert.statistic import Statistic, fewest_with_more_subsets


class Definition(Statistic):
    most_attached = 19

    def value(self, graph: GilbertGraph) -> int:
        import networkx as nx

        return sum(nx.triangles(graph.to_networkx()).values()) // 3

    def rule(self, threshold: int) -> Rule:
        return Rule(BY_TRIANGLES, is_count=True, allowed=threshold, least_degree=2, needs_triangle=True)

    def least_points(self, threshold: int) -> int:
        return fewest_with_more_subsets(3, threshold)

    def usual_points(self, threshold: int, neighbourhood: float) -> float:
        return (6 * threshold / neighbourhood**2) ** (1 / 3)

    def planted_degree(self, threshold: int) -> int:
        return 2
