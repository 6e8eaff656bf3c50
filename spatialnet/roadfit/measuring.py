"""Where a fit measures real roads, and what it counts there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from spatialnet.errors import InputError
from spatialnet.network.roads import Roads
from spatialnet.roadfit.prediction import MIN_BLOCKS
from spatialnet.roadfit.raster import Raster, street_spacing
from spatialnet.roadfit.survey import CHORDS, LENGTH, ROAD, T_JUNCTIONS, VERTICES, Survey, blocks_in, ratio
from spatialnet.serving.zone_polygons import boundary_area
from tessellations.support.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Measurement:
    """A survey of the roads, and the pixels that are ``inside`` the area to fit."""

    roads: Roads
    raster: Raster
    inside: Bools
    survey: Survey
    has_boundary: bool

    @classmethod
    def of(cls, roads: Roads, boundary: Any) -> "Measurement":
        """Measure within a user's polygons, or else in the built-up area."""
        graph = roads.graph
        raster = Raster.over(graph, street_spacing(graph))
        mapped = None
        if boundary is None:
            inside, mapped = raster.built_up()
        else:  # Less one pixel, in case the data ends at the boundary.
            inside = np.zeros(raster.shape[0] * raster.shape[1], bool)
            inside[raster.inside(boundary_area(boundary, graph, roads.projection).buffer(-raster.size))] = True
        measured = cls(roads, raster, inside, Survey.of(graph, raster, inside, mapped), boundary is not None)
        if measured.blocks < MIN_BLOCKS:
            raise InputError(
                f"The {'built-up area' if boundary is None else '`boundary`'} holds {measured.blocks:.0f} blocks of "
                f"streets, and a fit takes at least {MIN_BLOCKS}. Give more roads, or a `boundary` around them."
            )
        return measured

    @cached_property
    def sums(self) -> Floats:
        return self.survey.counts[:, self.inside].sum(axis=1)

    @property
    def blocks(self) -> float:
        return float(blocks_in(self.sums))

    @property
    def t_junctions(self) -> float:
        return float(ratio(self.sums, T_JUNCTIONS, VERTICES))

    @property
    def dead_ends(self) -> float:
        return max(1 - float(ratio(self.sums, LENGTH, ROAD)), 0.0)

    @property
    def bend_factor(self) -> float:
        return max(float(ratio(self.sums, LENGTH, CHORDS)), 1.0)

    @cached_property
    def outline(self) -> shapely.Geometry:
        return self.raster.outline(self.inside)
