"""The probability that two uniform points of a window are in range, with the border taken into account."""

import math

import numpy as np
import shapely

from spatialnet.gilbert.domain import BOX, TORUS, Domain
from tessellations.geometry.windows import ball_volume, polygon_of
from tessellations.support.arrays import Floats, Ints, expand

# The integrals over pairs of segments take up to about so many terms, in chunks of a tenth.
MOST_TERMS = 5_000_000
# Their cost is judged around so many segments. Outer integrals have so many panels in a range, and nodes.
PROBES = 200
PANELS_PER_RANGE = 64
MOST_NODES = 2e5
LEAST_NODES = 500
GAUSS_NODES = 4


def pair_probability(domain: Domain, reach: float) -> float:
    if domain.diameter <= reach:
        return 1.0
    if domain.kind in (BOX, TORUS):
        return _in_box(domain.sides / reach, domain.kind == TORUS)
    if domain.segments is not None:
        return min(1.0, _over_pairs((domain.segments - domain.box.low) / reach, False) / (domain.measure / reach) ** 2)
    assert domain.region is not None
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon_of(domain.region))))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    border = np.stack([xy[:-1], xy[1:]], axis=1)[ring[1:] == ring[:-1]]
    area = domain.measure / reach**2
    return min(1.0, (math.pi * area - _over_pairs((border - domain.box.low) / reach, True)) / area**2)


def _in_box(sides: Floats, torus: bool) -> float:
    dim = len(sides)
    if torus and sides.min() >= 2:
        return ball_volume(dim) / sides.prod()
    if not torus and sides.min() >= 1:
        # The integral of Π(1 − |u_k| / side_k) over the unit ball, multiplied out.
        terms = (
            c * math.pi ** ((dim - s) / 2) / math.gamma(1 + (dim + s) / 2) for s, c in enumerate(np.poly(1 / sides))
        )
        return float(sum(terms) / sides.prod())
    # A thin box: the distance's distribution function, built up axis by axis from the shortest.
    radius = np.linspace(0, 1, 4001)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(200)
    within = np.ones(len(radius))
    for side in np.sort(sides):
        longest = np.minimum(radius, side / 2 if torus else side)
        gap = longest * (nodes + 1) / 2
        density = 2 / side * (1 if torus else 1 - gap / side)
        inner = np.interp(np.sqrt(radius**2 - gap**2), radius[:, 0], within)
        within = (longest / 2 * weights * density * inner).sum(axis=1)
    return float(within[-1])


def _over_pairs(segments: Floats, border: bool) -> float:
    """A double integral over the points of the segments that are within 1 of each other. Along streets it is of 1.
    For a polygon's ``border`` it is the loss to the outside, by Gauss's theorem: the cosine between the two segments
    times (ρ² − 1)/4 − log(ρ)/2. The inner integral is exact, and the outer is by Gauss-Legendre."""
    step = segments[:, 1] - segments[:, 0]
    length = np.hypot(*step.T)
    segments = segments[length > 0]
    unit = step[length > 0] / length[length > 0, None]
    length = length[length > 0]
    tree = shapely.STRtree(shapely.linestrings(segments))
    probe = shapely.points(segments[:: len(segments) // PROBES + 1].mean(axis=1))
    budget = MOST_TERMS * len(probe) / tree.query(probe, "dwithin", 1.0).shape[1]
    nodes = _gauss_nodes if budget >= GAUSS_NODES * len(length) else _even_nodes
    owner, along, weight = nodes(length, budget)
    xy = segments[owner, 0] + along[:, None] * unit[owner]
    total = 0.0
    for chunk in np.array_split(np.arange(len(xy)), 10):
        point, other = tree.query(shapely.points(xy[chunk]), "dwithin", 1.0)
        point = chunk[point]
        direction = unit[other]
        offset = segments[other, 0] - xy[point]
        start = (offset * direction).sum(axis=1)
        aside = np.abs(offset[:, 0] * direction[:, 1] - offset[:, 1] * direction[:, 0])
        half = np.sqrt(np.maximum(1 - aside**2, 0))
        t = np.clip([start, start + length[other]], -half, half)
        if border:
            logarithm = t * np.log(t**2 + aside**2 + 1e-300) / 2 - t + aside * np.arctan2(t, aside)
            t = ((t**3 / 3 + (aside**2 - 1) * t) / 4 - logarithm / 2) * (unit[owner[point]] * direction).sum(axis=1)
        total += float(((t[1] - t[0]) * weight[point]).sum())
    return total


def _gauss_nodes(length: Floats, budget: float) -> tuple[Ints, Floats, Floats]:
    """Nodes on every segment: the segment of each, how far along it is, and its weight."""
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_NODES)
    finest = PANELS_PER_RANGE / min(1, np.median(length))
    affordable = min(budget, MOST_NODES) / (2 * GAUSS_NODES) / length.sum()
    parts = np.ceil(length * min(finest, affordable)).astype(np.int64)
    owner, rank = expand(parts)
    size = (length / parts)[owner, None]
    along = (rank[:, None] + (nodes + 1) / 2) * size
    return owner.repeat(GAUSS_NODES), along.ravel(), (size * weights / 2).ravel()


def _even_nodes(length: Floats, budget: float) -> tuple[Ints, Floats, Floats]:
    """The same for evenly spaced nodes, where there are too many segments for each to have its own."""
    count = max(int(budget), LEAST_NODES)
    ends = np.cumsum(length)
    at = (np.arange(count) + 0.5) * ends[-1] / count
    owner = np.searchsorted(ends, at)
    return owner, at - (ends - length)[owner], np.full(count, ends[-1] / count)
