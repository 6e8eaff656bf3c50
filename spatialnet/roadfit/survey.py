"""What is counted on a real network, after it is tidied to look like a tessellation."""

from dataclasses import dataclass

import numpy as np

from spatialnet.network.road_graph import RoadGraph
from spatialnet.roadfit.raster import Raster
from spatialnet.roadfit.streets import Streets, without_dead_ends
from tessellations.support.arrays import Bools, Floats, Ints

# Junctions joined by less road than this share of 1/γ are one: about 17 m in a town with 12 km of street per km².
CLOSE = 0.2

# The rows of a survey. ROAD is all road, and STRAIGHT what would be left of it without bends.
AREA, ROAD, STRAIGHT = range(3)
# Without dead ends: the length, the same without bends, the junctions and the street segments.
LENGTH, CHORDS, VERTICES, EDGES = range(3, 7)
# The junctions of three streets, of which two go straight on or none do.
T_JUNCTIONS, Y_JUNCTIONS = range(7, 9)
# The chords' lengths times the cosine and the sine of four times their direction.
AXES_X, AXES_Y = range(9, 11)
N_ROWS = 11

TINY = 1e-300


@dataclass(frozen=True)
class Survey:
    """The ``counts`` have a column for each pixel. ``kept`` marks the edges that are not dead ends.

    A segment counts one half at each of its junctions and blocks are segments less junctions, so that sums over
    any set of pixels have no border bias.
    """

    counts: Floats
    kept: Bools

    @classmethod
    def of(cls, graph: RoadGraph, raster: Raster, inside: Bools, mapped: Bools | None = None) -> "Survey":
        """Dead ends are pruned only where the roads are known to be ``mapped``, by default ``inside``: any other may
        be a through road that the data cuts off."""
        node_pixel = raster.at(graph.node_xy)
        kept = without_dead_ends(graph.nodes, (inside if mapped is None else mapped)[node_pixel])
        streets = Streets.of(graph, kept)
        chords = streets.chord_of_edge()
        straightness = np.abs(chords)
        axes = kept * chords**4 / np.maximum(straightness**3, TINY)

        counts = np.zeros((N_ROWS, len(inside)))
        counts[AREA] = raster.size**2
        shares = {ROAD: np.ones(len(kept)), STRAIGHT: straightness, LENGTH: kept, CHORDS: kept * straightness}
        for row, share in (shares | {AXES_X: axes.real, AXES_Y: axes.imag}).items():
            counts[row] = raster.total(raster.pixel, raster.length * share[raster.edge])

        spacing = inside.sum() * raster.size**2 / max(counts[LENGTH, inside].sum(), 1 / raster.size)
        degree, is_t = streets.junctions(CLOSE * spacing)
        pixel = node_pixel[degree > 2]
        counts[VERTICES] = raster.total(pixel)
        counts[EDGES] = raster.total(pixel, degree[degree > 2] / 2)
        counts[T_JUNCTIONS] = raster.total(node_pixel[is_t])
        counts[Y_JUNCTIONS] = raster.total(node_pixel[(degree == 3) & ~is_t])
        return cls(counts, kept)

    def by(self, label: Ints, n: int) -> Floats:
        """A row of sums for each label from 0 to n - 1; -1 is no label."""
        return np.column_stack([np.bincount(label + 1, row, n + 1)[1:] for row in self.counts])


def ratio(sums: Floats, row: int, of: int) -> Floats:
    """One of a survey's sums over another, or 0 if there is neither."""
    return sums[..., row] / np.maximum(sums[..., of], TINY)


def blocks_in(sums: Floats) -> Floats:
    return sums[..., EDGES] - sums[..., VERTICES]


def intensities(sums: Floats, length: int = LENGTH) -> Floats:
    """Length, vertices, edges and cells for each unit of area, from sums of a survey's counts."""
    totals = np.stack([sums[..., length], sums[..., VERTICES], sums[..., EDGES], blocks_in(sums)], axis=-1)
    return totals / np.maximum(sums[..., AREA], TINY)[..., None]


def alignment(sums: Floats) -> Floats:
    """A complex number: the share of street that follows two axes at right angles, and four times their direction."""
    return ratio(sums, AXES_X, CHORDS) + 1j * ratio(sums, AXES_Y, CHORDS)
