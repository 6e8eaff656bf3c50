"""The four intensities of a real network, after it is tidied to look like a tessellation."""

from dataclasses import dataclass

import numpy as np

from spatialnet.network.road_graph import RoadGraph
from spatialnet.roadfit.raster import Raster
from tessellations.geometry.chains import chains
from tessellations.support.arrays import Bools, Floats, Ints, group_by, lowest_connected
from tessellations.support.compiling import compiled

# Junctions joined by less road than this share of 1/γ are one: about 17 m in a town with 12 km of street per km².
CLOSE = 0.2
AREA, ROAD, LENGTH, VERTICES, EDGES = range(5)


@dataclass(frozen=True)
class Survey:
    """For each pixel: its area, all its road, and the length, junctions and street segments after tidying.

    A segment counts one half at each of its junctions and blocks are segments less junctions, so that sums over
    any set of pixels have no border bias. ``kept`` marks the edges that are not dead ends.
    """

    counts: Floats
    kept: Bools

    @classmethod
    def of(cls, graph: RoadGraph, raster: Raster, inside: Bools, mapped: Bools | None = None) -> "Survey":
        """Dead ends are pruned only where the roads are known to be ``mapped``, by default ``inside``: any other may
        be a through road that the data cuts off."""
        node_pixel = raster.at(graph.node_xy)
        kept = _without_dead_ends(graph.nodes, (inside if mapped is None else mapped)[node_pixel])
        length = raster.total(raster.pixel, np.where(kept[raster.edge], raster.length, 0.0))

        offsets, vertex, segment = chains(graph.n_nodes, graph.nodes[kept], np.zeros(kept.sum(), np.int64))
        ends = np.column_stack([vertex[offsets[:-1]], vertex[offsets[1:] - 1]])
        along = np.append(0, np.cumsum(np.append(graph.length[kept], 0)[segment]))
        short = np.diff(along[offsets]) * length[inside].sum() < CLOSE * inside.sum() * raster.size**2
        junction = lowest_connected(graph.n_nodes, ends[short])
        degree = np.bincount(junction[ends[~short]].ravel(), minlength=graph.n_nodes)
        pixel = node_pixel[degree > 2]
        degree = degree[degree > 2]
        area = np.full(len(length), raster.size**2)
        road = raster.total(raster.pixel, raster.length)
        return cls(np.array([area, road, length, raster.total(pixel), raster.total(pixel, degree / 2)]), kept)

    def by(self, label: Ints, n: int) -> Floats:
        """A row of sums for each label from 0 to n - 1; -1 is no label."""
        return np.column_stack([np.bincount(label + 1, row, n + 1)[1:] for row in self.counts])


def intensities(sums: Floats) -> Floats:
    """Length, vertices, edges and cells for each unit of area, from sums of a survey's counts."""
    area, _, length, vertices, edges = np.moveaxis(sums, -1, 0)
    return np.stack([length, vertices, edges, edges - vertices], axis=-1) / np.maximum(area, 1e-300)[..., None]


@compiled
def _without_dead_ends(nodes: Ints, may_prune: Bools) -> Bools:
    ends = nodes.reshape(-1)
    offsets, half_edges = group_by(ends, len(may_prune))
    kept = np.ones(len(nodes), np.bool_)
    degree = np.zeros(len(may_prune), np.int64)
    for end in ends:
        degree[end] += 1
    for start in range(len(may_prune)):
        v = start
        while degree[v] == 1 and may_prune[v]:
            k = int(offsets[v])
            while not kept[half_edges[k] >> 1]:
                k += 1
            kept[half_edges[k] >> 1] = False
            degree[v] = 0
            v = int(ends[half_edges[k] ^ 1])
            degree[v] -= 1
    return kept
