"""Bend streets by shearing the whole plane to and fro.

A shear that follows a zigzag keeps areas and takes different points to different points, so bent streets never cross.
Three of them, a third of a turn apart, lengthen streets of all directions about equally.
"""

from dataclasses import dataclass

import numpy as np

from tessellations.geometry.planar import Graph, cut_at
from tessellations.models.directions import Directions, unit_vectors
from tessellations.support.arrays import Floats, expand

# Each zigzag runs along one of these normals, and shears at right angles to it. No model prefers their directions.
ANGLES = 0.2 + np.arange(3) * 2 * np.pi / 3
NORMALS = unit_vectors(ANGLES)
SHEARS = unit_vectors(ANGLES + np.pi / 2)
# The distances between a zigzag's corners, in street spacings. They differ, so that no pattern repeats.
WIDTHS = np.sqrt([0.19, 0.23, 0.31])
STEEPEST = 4.0
BISECTIONS = 45


@dataclass(frozen=True)
class Bends:
    """The zigzags' ``slope`` and ``widths``, and the bends that they put on a unit of straight street."""

    slope: float
    widths: Floats
    per_length: float

    @classmethod
    def with_factor(cls, factor: float, directions: Directions, spacing: float) -> "Bends":
        """The bends that make streets with these directions so many times as long on average."""
        widths = WIDTHS * spacing
        if factor == 1:
            return cls(0.0, widths, 0.0)
        low = 0.0
        high = STEEPEST
        for _ in range(BISECTIONS):
            slope = (low + high) / 2
            length, advances = _sheared(directions, slope)
            low, high = (slope, high) if length < factor else (low, slope)
        return cls(slope, widths, float((advances / widths).sum()))

    @property
    def farthest_move(self) -> float:
        return float(self.slope * self.widths.sum() / 2)

    def applied_to(self, graph: Graph, rng: np.random.Generator) -> Graph:
        if not self.slope:
            return graph
        for normal, shear, width in zip(NORMALS, SHEARS, self.widths, strict=True):
            graph, phase = _cut_at_whole_numbers(graph, graph.xy @ normal / width + 2 * rng.random())
            zigzag = np.abs(phase % 2 - 1) - 0.5
            graph = Graph(graph.xy + np.outer(self.slope * width * zigzag, shear), graph.edges)
        return graph


def _sheared(directions: Directions, slope: float) -> tuple[float, Floats]:
    """The mean length of a unit of street after all shears, and how far it advances along each zigzag."""
    vectors, weights = directions.quadrature()
    advances = []
    for normal, shear in zip(NORMALS, SHEARS, strict=True):
        advance = vectors @ normal
        advances.append(weights @ np.abs(advance))
        moved = np.outer(slope * advance, shear)
        vectors = np.concatenate([vectors + moved, vectors - moved])
        weights = np.tile(weights / 2, 2)
    return float(weights @ np.hypot(*vectors.T)), np.array(advances)


def _cut_at_whole_numbers(graph: Graph, phase: Floats) -> tuple[Graph, Floats]:
    """Add a vertex wherever a value that is linear along the edges is a whole number. Also return the values."""
    xy, edges = graph
    first, last = phase[edges].T
    lowest = np.ceil(np.minimum(first, last))
    edge, rank = expand((np.ceil(np.maximum(first, last)) - lowest).astype(np.int64))
    whole = lowest[edge] + rank
    fraction = (whole - first[edge]) / (last - first)[edge]
    start, end = xy[edges[edge, 0]], xy[edges[edge, 1]]
    with_bends = Graph(np.concatenate([xy, start + fraction[:, None] * (end - start)]), edges)
    return cut_at(with_bends, edge, fraction, len(xy) + np.arange(len(edge))), np.append(phase, whole)
