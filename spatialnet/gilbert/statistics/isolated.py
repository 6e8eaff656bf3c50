"""The number of devices without a link."""

import numpy as np

from spatialnet.gilbert.devices import Devices, neighbours
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_SEARCH, Rule
from spatialnet.gilbert.statistic import Statistic
from tessellations.support.compiling import as_value, compiled


class Definition(Statistic):
    is_monotone = False

    def value(self, graph: GilbertGraph) -> int:
        return int(np.count_nonzero(graph.degrees == 0))

    def rule(self, threshold: int) -> Rule:
        return Rule(BY_SEARCH, is_count=True, allowed=threshold, search=as_value(_count_isolated))


@compiled
def _count_isolated(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    count = 0
    for j in range(devices.state.n_points):
        if not neighbours(space, devices, j):
            count += 1
    return count
