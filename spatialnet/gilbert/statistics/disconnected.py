"""Whether some two devices are joined by no chain of links."""

from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.statistics import connected


class Definition(connected.Definition):
    holds_past_the_threshold = True

    def value(self, graph: GilbertGraph) -> int:
        return bool(graph.components.any())
