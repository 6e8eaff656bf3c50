"""Whether chains of links join all devices."""

from spatialnet.gilbert import interval
from spatialnet.gilbert.components import explore
from spatialnet.gilbert.devices import Devices
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_SEARCH, Rule
from spatialnet.gilbert.statistic import Statistic
from tessellations.support.compiling import as_value, compiled


class Definition(Statistic):
    takes_threshold = False
    is_monotone = False
    is_zero_in_a_clique = True
    log_rounding = 0.0

    def value(self, graph: GilbertGraph) -> int:
        return not graph.components.any()

    def rule(self, threshold: int) -> Rule:
        return Rule(BY_SEARCH, search=as_value(_apart_from_the_first))

    def log_on_interval(self, intensity: float, length: float, threshold: int) -> float | None:
        return interval.log_connected(intensity, length)


@compiled
def _apart_from_the_first(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    n = devices.state.n_points
    size, _ = explore(space, devices, i, degree, stamp, n, False)
    return n - size
