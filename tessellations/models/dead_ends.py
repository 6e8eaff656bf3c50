"""Add dead-end streets to convex cells.

Each cell is hatched by Poisson lines in one random direction, so that its dead ends never cross. A street starts at
either end of such a chord, and runs a uniform share of it. The means are the same for every model: the chords' length
follows from the cells' area, and their number from the perimeter, by Cauchy's formula.
"""

import numpy as np

from tessellations.geometry.planar import Graph, cut_at, keeping
from tessellations.models.directions import unit_vectors
from tessellations.models.plane import Cells
from tessellations.support.arrays import Bools, Floats, Ints, expand, group_by

# A chord is π/2 spacings long on average, and a dead end half of that.
DEAD_ENDS_PER_LENGTH = 4 / np.pi


def with_dead_ends(cells: Cells, present: Bools, length_intensity: float, rng: np.random.Generator) -> Graph:
    """The ``present`` edges, and the dead ends from them into the near cells.

    The ``length_intensity`` is what the dead ends would have if all edges were present.
    """
    (xy, edges), _, sides = cells.mosaic
    cell_of = sides.ravel()
    start = xy[edges.ravel()]  # A half-edge has its cell on the left.
    step = xy[edges[:, ::-1].ravel()] - start
    heading = unit_vectors(2 * np.pi * rng.random(len(cells.near)))[cell_of]
    width = _cross(step, heading)
    may_start = np.repeat(present, 2) & np.append(cells.near, False)[cell_of]

    half_edge = np.repeat(np.arange(len(width)), rng.poisson(length_intensity * np.abs(width) * may_start))
    fraction = rng.random(len(half_edge))
    roots = start[half_edge] + fraction[:, None] * step[half_edge]
    inward = heading[half_edge] * np.sign(width[half_edge])[:, None]
    chords = _way_across(roots, inward, cell_of[half_edge], cell_of, start, step)
    tips = roots + (rng.random(len(roots)) * chords)[:, None] * inward

    root = len(xy) + np.arange(len(roots))
    streets = np.concatenate([edges[present], np.column_stack([root, root + len(roots)])])
    along = np.where(half_edge % 2, 1 - fraction, fraction)
    from_street = np.cumsum(present)[half_edge // 2] - 1
    graph = cut_at(Graph(np.concatenate([xy, roots, tips]), streets), from_street, along, root)
    return keeping(graph, np.ones(len(graph.edges), bool))


def _way_across(roots: Floats, inward: Floats, cell: Ints, cell_of: Ints, start: Floats, step: Floats) -> Floats:
    """How far it is from each root to the far side of its cell."""
    offsets, half_edges = group_by(cell_of + 1, cell_of.max() + 2)
    ray, rank = expand(np.diff(offsets)[cell + 1])
    side = half_edges[offsets[cell[ray] + 1] + rank]
    approach = _cross(inward[ray], step[side])
    ahead = approach > 0
    distance = _cross(start[side] - roots[ray], step[side])[ahead] / approach[ahead]
    across = np.full(len(roots), np.inf)
    np.minimum.at(across, ray[ahead], distance)
    return across


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
