"""The estimators that simulate independent typical zones: along all their road, or at random customers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spatialnet.serving.path_trees import Forest
from spatialnet.subscriber.length_sums import LengthSums, add_pieces, add_subtrees, new_sums
from spatialnet.subscriber.zone_kernel import ZoneParameters, typical_zone
from spatialnet.subscriber.zone_on_plane import PlaneParameters
from tessellations.palm.surroundings import Simulator, simulator_of
from tessellations.support.arrays import Floats
from tessellations.support.compiling import compiled
from tessellations.support.streams import derive, exponential

if TYPE_CHECKING:
    from spatialnet.subscriber.typical_zone import TypicalZone


@dataclass(frozen=True)
class ZoneBatches:
    """With ``customers`` on a unit of length, path lengths are counted at those alone, each spread evenly over
    ``bandwidth`` to both sides. ``per_length`` is the standard tessellation's length intensity, inverted."""

    parameters: ZoneParameters | PlaneParameters
    scales: tuple[float, float]
    per_length: float
    customers: float = 0.0
    bandwidth: float = 0.0

    def __call__(self, seed: int, first: int, count: int) -> LengthSums:
        sums = new_sums()
        counting = self.scales, self.customers, self.bandwidth
        if isinstance(self.parameters, ZoneParameters):
            _batch(sums, self.parameters, simulator_of(self.parameters.kind), *counting, seed, first, count)
        else:
            for i in range(first, first + count):
                _add_zone(sums, self.parameters.zone(derive(seed, i)).forest, *counting, derive(seed, i))
        return LengthSums(count, sums)

    def rebuild_run(self, seed: int, i: int, length_intensity: float) -> "TypicalZone":
        from spatialnet.subscriber.typical_zone import TypicalZone

        return TypicalZone(self.parameters, derive(seed, i), 1 / (self.per_length * length_intensity))


@compiled
def _batch(
    sums: Floats,
    parameters: ZoneParameters,
    simulator: Simulator,
    scales: tuple[float, float],
    customers: float,
    bandwidth: float,
    seed: int,
    first: int,
    count: int,
) -> None:
    for i in range(first, first + count):
        zone = typical_zone(parameters, simulator, derive(seed, i))
        _add_zone(sums, zone.forest, scales, customers, bandwidth, derive(seed, i))


@compiled
def _add_zone(
    sums: Floats, forest: Forest, scales: tuple[float, float], customers: float, bandwidth: float, seed: int
) -> None:
    road = np.empty(len(forest.length))
    for k in range(len(road)):
        road[k] = forest.length[k] if forest.served[k] else 0.0
    add_subtrees(sums[1], 1.0, forest.parent, road, scales[1])
    if customers:
        start, length, road = _customers(forest.start, road, customers, bandwidth, derive(seed, -3))
        add_pieces(sums[0], 1.0, start, length, road, scales[0])
    else:
        add_pieces(sums[0], 1.0, forest.start, road, road, scales[0])


@compiled
def _customers(start: Floats, road: Floats, rate: float, bandwidth: float, seed: int) -> tuple[Floats, Floats, Floats]:
    """Poisson customers as pieces that each stand for ``1 / rate`` of road. What falls below 0 is folded back."""
    low = []
    width = []
    weight = []
    k = 0
    along = exponential(seed, k) / rate
    for i in range(len(start)):
        while along < road[i]:
            middle = start[i] + along
            low.append(max(middle - bandwidth, 0.0))
            width.append(bandwidth + min(middle, bandwidth))
            weight.append(width[-1] / (2 * bandwidth * rate) if bandwidth else 1 / rate)
            if middle < bandwidth:
                low.append(0.0)
                width.append(bandwidth - middle)
                weight.append(width[-1] / (2 * bandwidth * rate))
            k += 1
            along += exponential(seed, k) / rate
        along -= road[i]
    return np.array(low), np.array(width), np.array(weight)
