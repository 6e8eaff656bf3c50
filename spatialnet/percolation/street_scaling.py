"""The critical value of devices on random streets in the whole plane, from the crossings of three boxes.

At the threshold, the chances that a box is crossed along its two axes add up to 1, whatever the box's shape and the
model's preferred directions (Cardy, "Critical percolation in finite geometries"). So the critical value of a box is the
middle of its thresholds along both axes together. The box is as much longer than wide as the blocks are, which keeps
both chances near 1/2.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialnet.percolation.crossing_curve import Thresholds, middle_by_ranks
from spatialnet.percolation.scaling import SizeScan
from spatialnet.percolation.street_runs import StreetCrossings, StreetModel
from spatialnet.percolation.street_sample import LineOfSightSample
from tessellations import Box, Irregular, ManhattanLines, Nested, PoissonLine, Superposed, TessellationModel
from tessellations.models.directions import Directions
from tessellations.models.stationary import directions_of
from tessellations.support.streams import derive

# The border shifts a box's value by about the side to minus this power, or to the slow one.
EXPONENT = 1.5
SLOW_EXPONENT = 1.0
# Endless straight streets make the lengths of far blocks depend on each other. Where lengths matter, the shift may then
# fade only so slowly (Weinrib, "Long-range correlated percolation").
SLOW_EXPONENT_WITH_LINES = 0.5
# The mean of the thresholds between these quantiles has less noise than their median.
MIDDLE = 0.25, 0.75


class BlockShape(NamedTuple):
    """The ``angle`` along which a model's blocks are longest, and their length over their width."""

    angle: float
    aspect: float

    @classmethod
    def of(cls, model: TessellationModel) -> BlockShape:
        """A block's extent in a direction is the distance between two streets that a line in that direction crosses."""
        directions = directions_of(model.model if isinstance(model, Irregular) else model)

        def crossings(angle: float) -> float:
            return directions.mean_sine(Directions((angle,), (1.0,)))

        angle = min(directions.angles, key=crossings, default=0.0)
        return cls(angle, crossings(angle + math.pi / 2) / crossings(angle))


class TwoWayThresholds(SizeScan):
    """``values[run, size]`` has the thresholds along both axes."""

    def at_size(self, k: int) -> tuple[float, float]:
        thresholds = self.values[:, k]
        low, high = np.quantile(thresholds, MIDDLE, method="inverted_cdf")
        if not 0 < low < high < math.inf:
            value, error = middle_by_ranks(thresholds.ravel())
            return value, math.sqrt(2) * error  # The two thresholds of a run may be worth only one.
        # A trimmed mean and its error both follow from the values that are clipped to the quantiles.
        inner = MIDDLE[1] - MIDDLE[0]
        clipped = np.clip(thresholds, low, high).mean(axis=1)
        value = (clipped.mean() - MIDDLE[0] * low - (1 - MIDDLE[1]) * high) / inner
        error = clipped.std() / inner / math.sqrt(len(clipped) - 1) if len(clipped) > 1 else math.inf
        return float(value), float(error)


@dataclass(frozen=True, eq=False)
class StreetBoxes:
    """Batches of runs in a box of so many ``blocks``, and in boxes of a half and a quarter of its side."""

    scene: StreetModel
    parameter: str
    blocks: float
    kind = TwoWayThresholds

    @property
    def batch_size(self) -> int:
        return self._crossings[0].batch_size

    def __call__(self, seed: int, first: int, count: int) -> TwoWayThresholds:
        values = [box(_seed_of(seed, k), first, count).values for k, box in enumerate(self._crossings)]
        sides = np.sqrt([box.box.volume for box in self._crossings])
        is_slow = math.isfinite(self.scene.connection_range) and _has_endless_lines(self.scene.streets)
        slow_exponent = SLOW_EXPONENT_WITH_LINES if is_slow else SLOW_EXPONENT
        return TwoWayThresholds(np.stack(values, axis=1), sides, EXPONENT, slow_exponent, 0.0)

    def rebuild_run(self, k: int, seed: int, i: int) -> LineOfSightSample:
        """Run i in box k, turned so that the box lies along the axes."""
        return self._crossings[k].rebuild_run(0, _seed_of(seed, k), i)

    @cached_property
    def _crossings(self) -> list[StreetCrossings]:
        model = self.scene.streets
        assert isinstance(model, TessellationModel)
        angle, aspect = BlockShape.of(model)
        area = self.blocks / model.characteristics.cell_intensity
        boxes = [Box(np.sqrt([area * aspect, area / aspect]) / shrink) for shrink in (1, 2, 4)]
        scenes = [replace(self.scene, window=box, angle=angle) for box in boxes]
        return [
            StreetCrossings(scene, box, (0, 1), self.parameter, Thresholds)
            for scene, box in zip(scenes, boxes, strict=True)
        ]


def _has_endless_lines(model: object) -> bool:
    if isinstance(model, Superposed):
        return _has_endless_lines(model.first) or _has_endless_lines(model.second)
    if isinstance(model, Nested | Irregular):
        return _has_endless_lines(model.outer if isinstance(model, Nested) else model.model)
    return isinstance(model, PoissonLine | ManhattanLines)


def _seed_of(seed: int, box: int) -> int:
    return derive(seed, box) % 2**63


def is_enclosed_by_gaps(scene: StreetModel) -> bool:
    """Whether a Manhattan grid is sure not to percolate, because every place lies within a frame of wide gaps.

    Users bridge a gap of width w along one street with a chance like exp(−cw), where c is the other solution of
    c exp(−c × range) = users × exp(−users × range). Among n parallel streets at the intensity ρ, the widest gap is
    about log(n) / ρ. So none of n streets across it is bridged if c is above ρ.
    """
    model = scene.streets
    if isinstance(model, Irregular) and not model.dead_ends:  # Bends and missing links only lengthen the streets.
        model = model.model
    if not isinstance(model, ManhattanLines) or math.isinf(scene.connection_range):
        return False
    lines = model.length_intensity * max(model.share, 1 - model.share) * scene.connection_range
    users = scene.users * scene.connection_range
    # The function x exp(−x) rises up to 1 and then falls, so c is on the other side of 1 from the users.
    is_higher = users * math.exp(-users) > lines * math.exp(-lines)
    return (users <= 1 or is_higher) if lines <= 1 else (users < 1 and not is_higher)
