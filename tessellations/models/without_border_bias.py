"""Simulate a Poisson tessellation so far beyond a box that nothing farther out can change it inside."""

import numpy as np

from tessellations.geometry.planar import Graph, all_crossings, cut_at_crossings
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.geometry.windows import Box, uniform_in, widened
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled

# Lines are drawn in a box that is wider by this share, so that none ends in the box itself.
LINE_MARGIN = 0.01
# A margin that was too narrow grows by this factor.
GROWTH = 1.6


def poisson_lines(length_intensity: float, box: Box, rng: np.random.Generator) -> Graph:
    """All lines that meet the box, cut where they cross."""
    # Their number follows from the perimeter; each enters through a side, at an angle with a cosine law.
    outer = widened(box, LINE_MARGIN * float((box.high - box.low).min()))
    size = outer.high - outer.low
    n = rng.poisson(length_intensity * 2 * size.sum() / np.pi)
    axis = np.where(rng.random(n) < size[0] / size.sum(), 1, 0)
    far = rng.random(n) < 0.5
    start = uniform_in(outer, n, rng)
    sine = rng.uniform(-1, 1, n)
    rows = np.arange(n)
    start[rows, axis] = np.where(far, outer.high[axis], outer.low[axis])
    direction = np.column_stack([sine, sine])
    direction[rows, axis] = np.sqrt(1 - sine**2) * np.where(far, -1, 1)
    length = ((np.where(direction > 0, outer.high, outer.low) - start) / direction).min(axis=1, keepdims=True)
    chords = Graph(np.concatenate([start, start + length * direction]), np.column_stack([rows, rows + n]))
    return cut_at_crossings(chords, all_crossings(chords))[0]


def first_margin(intensity: float, box: Box) -> float:
    """A margin that is usually enough; the largest gap along a border grows with the border's logarithm."""
    along = 2 * float((box.high - box.low).sum()) * intensity**0.5
    return 2 * ((2 + np.log1p(along)) / (np.pi * intensity)) ** 0.5


def poisson_diagram(intensity: float, box: Box, rng: np.random.Generator, *, voronoi: bool) -> tuple[PowerDiagram, Box]:
    """Poisson points in a region that grows until their Voronoi diagram, or triangulation, is final in the box."""
    margin = first_margin(intensity, box)
    points = np.empty((0, 2))
    known = None
    while True:
        region = widened(box, margin)
        more = uniform_in(region, rng.poisson(intensity * region.volume), rng)
        # The points so far are kept: drawing them anew would favour samples without large gaps.
        points = more if known is None else np.concatenate([points, more[~known.contains(more)]])
        if len(points):
            diagram = PowerDiagram(points, np.concatenate([region.low, region.high]))
            arrays = diagram.xy, diagram.corner, diagram.twin, diagram.centres
            if _is_final(*arrays, box.low, box.high, margin, voronoi):
                return diagram, region
        known = region
        margin = GROWTH * margin


@compiled
def _is_final(
    xy: Floats, corner: Ints, twin: Ints, centres: Floats, low: Floats, high: Floats, margin: float, voronoi: bool
) -> bool:
    """A triangle is final if its circle lies in the simulated region.

    The triangulation is final in the box if no other triangle's circle meets it. The Voronoi diagram is if no other
    triangle's dual edges meet it and no corner of the box is farther than the margin from a point: a new cell
    would have to take a part of the box's border, and would take one of those places first.
    """
    mx = (low[0] + high[0]) / 2
    my = (low[1] + high[1]) / 2
    wide = (high[0] - low[0]) / 2
    tall = (high[1] - low[1]) / 2
    for t in range(len(centres)):
        x = centres[t, 0] - mx
        y = centres[t, 1] - my
        radius = np.sqrt((xy[corner[3 * t], 0] - centres[t, 0]) ** 2 + (xy[corner[3 * t], 1] - centres[t, 1]) ** 2)
        if max(abs(x) - wide, abs(y) - tall) + radius <= margin:
            continue
        if not voronoi and max(abs(x) - wide, 0) ** 2 + max(abs(y) - tall, 0) ** 2 <= radius**2:
            return False
        for h in range(3 * t, 3 * t + 3):
            if voronoi and twin[h] >= 0:
                dx = (centres[twin[h] // 3, 0] - mx - x) / 2
                dy = (centres[twin[h] // 3, 1] - my - y) / 2
                overlaps = abs(x + dx) <= wide + abs(dx) and abs(y + dy) <= tall + abs(dy)
                if overlaps and abs(x * dy - y * dx) <= wide * abs(dy) + tall * abs(dx):
                    return False
    if not voronoi:
        return True
    for x, y in ((mx - wide, my - tall), (mx + wide, my - tall), (mx - wide, my + tall), (mx + wide, my + tall)):
        least = np.inf
        for i in range(len(xy) - 3):
            least = min(least, (xy[i, 0] - x) ** 2 + (xy[i, 1] - y) ** 2)
        if least > margin**2:
            return False
    return True
