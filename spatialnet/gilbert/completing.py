"""A Poisson sample around some planted devices, with its components.

An empty lune does not cut a wide neck, since other devices may lead around it. So the devices near a gap are added from
its middle outward, and one that would close it is left out. The space that this forbids depends only on the devices
before, so the chance that it is empty is the weight of the run. Probes measure it on the way, as in `voids`.
"""

import math
from typing import NamedTuple

import numpy as np

from spatialnet.gilbert.devices import Devices, link, neighbours, new_devices, unlink
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.proposals import uniform_places
from spatialnet.gilbert.voids import Void, middles_of
from tessellations.support.arrays import Bools, Floats, Ints, root_of
from tessellations.support.compiling import as_int64, compiled, nonallocating

# A gap is kept open within so many ranges of its middle, where there are so many probes for each device.
GUARDED_RADIUS = 2.0
PROBES_PER_DEVICE = 8


class Completed(NamedTuple):
    """The devices, of which the planted ones come first. Each has its component's first device as its ``label``, and
    its ``links`` to the devices before it. ``log_chance`` is that of the space that was forbidden to be empty."""

    xy: Floats
    labels: Ints
    links: Ints
    log_chance: float

    @property
    def isolated(self) -> int:
        return int(np.count_nonzero(np.bincount(self.labels) == 1))

    @property
    def cliques(self) -> int:
        """The components whose devices are all in range of each other."""
        sizes = np.bincount(self.labels)
        return int(np.count_nonzero((sizes > 0) & (2 * np.bincount(self.labels, self.links) == sizes * (sizes - 1))))


def with_components(event: GraphEvent, xy: Floats) -> Completed:
    return _completed(event, xy, np.zeros(len(xy), bool), 0, 0)


def among_others(event: GraphEvent, planted: Floats, void: Void, rng: np.random.Generator) -> Completed:
    """Some devices, and a Poisson sample outside a void."""
    return with_components(event, np.concatenate([planted, _outside(event, void, rng)]))


def around_gaps(event: GraphEvent, pairs: Floats, void: Void, rng: np.random.Generator) -> Completed:
    """Some pairs of devices, and a Poisson sample outside a void, of which no device near them joins a pair."""
    around = event.surroundings
    middles = middles_of(event, pairs)
    radius = min(GUARDED_RADIUS, around.largest_radius)
    others = _outside(event, void, rng)
    points = [others]
    for k, middle in enumerate(middles):
        probes = around.draw(
            middle, rng.poisson(PROBES_PER_DEVICE * event.mean * around.share(middle, radius)), rng, radius
        )
        is_own = (around.distances(middles[:k, None], probes) > radius).all(axis=0)
        points.append(probes[is_own & ~void.holds(probes)])

    xy = np.concatenate(points)
    distances = around.distances(middles[:, None], xy).min(axis=0)
    order = np.argsort(distances, kind="stable")
    planted = pairs.reshape(-1, event.domain.dim)
    is_probe = np.append(np.zeros(len(planted), bool), order >= len(others))
    guarded = len(planted) + int(np.count_nonzero(distances <= radius))
    return _completed(event, np.concatenate([planted, xy[order]]), is_probe, len(pairs), guarded)


def _outside(event: GraphEvent, void: Void, rng: np.random.Generator) -> Floats:
    others = uniform_places(event, rng.poisson(event.mean), rng)
    return others[~void.holds(others)]


def _completed(event: GraphEvent, xy: Floats, is_probe: Bools, gaps: int, guarded: int) -> Completed:
    devices = new_devices(event.space, len(xy))
    labels, links, forbidden = _add_in_order(event.space, devices, np.ascontiguousarray(xy), is_probe, gaps, guarded)
    kept = devices.xy[: len(labels), : event.domain.dim]
    return Completed(kept, labels, links, forbidden * math.log1p(-1 / PROBES_PER_DEVICE))


@compiled
def _add_in_order(
    space: Space, devices: Devices, xy: Floats, is_probe: Bools, gaps: int, guarded: int
) -> tuple[Ints, Ints, int]:
    """The first rows are the two ends of so many ``gaps``. Up to the row ``guarded``, a point that would close one is
    forbidden. Return the labels and links of the devices that stay, and the number of forbidden probes."""
    parent = np.arange(len(xy))
    links = np.zeros(len(xy), np.int64)
    forbidden = 0
    for row in range(len(xy)):
        i = devices.state.n_points
        for k in range(devices.xy.shape[1]):
            devices.xy[i, k] = xy[row, k] if k < space.dim else 0.0
        link(space, devices)
        degree = neighbours(space, devices, i)
        is_forbidden = 2 * gaps <= row < guarded and _closes_a_gap(devices, parent, degree, gaps)
        if is_forbidden or is_probe[row]:
            forbidden += 1 if is_forbidden and is_probe[row] else 0
            unlink(devices)
            continue
        links[i] = degree
        root = i
        for k in range(degree):
            other = root_of(parent, as_int64(devices.scratch.near[k]))
            parent[max(root, other)] = min(root, other)
            root = min(root, other)
    n = devices.state.n_points
    for i in range(n):
        parent[i] = parent[parent[i]]
    return parent[:n], links[:n], forbidden


@nonallocating
def _closes_a_gap(devices: Devices, parent: Ints, degree: int, gaps: int) -> bool:
    """Whether the neighbours that are ``scratch.near`` are on both sides of a gap."""
    for gap in range(gaps):
        first = root_of(parent, 2 * gap)
        second = root_of(parent, 2 * gap + 1)
        has_first = has_second = False
        for k in range(degree):
            root = root_of(parent, as_int64(devices.scratch.near[k]))
            has_first |= root == first
            has_second |= root == second
        if has_first and has_second:
            return True
    return False
