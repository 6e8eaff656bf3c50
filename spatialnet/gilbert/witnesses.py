"""The searches for a witness around one point, whose neighbours are already NEAR. `rules` calls them by address."""

import numpy as np

from spatialnet.gilbert.devices import FOUND, KEPT, NEAR, RANK, SEEN, Devices, joined, neighbours
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.planarity import is_planar
from tessellations.support.compiling import bare, compiled, flag


@compiled
def large_degree(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    scratch = devices.scratch
    for k in range(degree):
        scratch[KEPT, k] = scratch[NEAR, k]
    for k in range(degree):
        if neighbours(space, devices, scratch[KEPT, k]) > level:
            return 1
    return 0


@compiled
def large_component(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    return int(explore(space, devices, i, degree, stamp, level, flag(False))[0] > level)


@compiled
def cycle(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    return int(explore(space, devices, i, degree, stamp, len(devices.xy), flag(True))[1] < 0)


@compiled
def not_planar(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    n, ends = explore(space, devices, i, degree, stamp, len(devices.xy), flag(False))
    if ends < 2 * n + 6:  # It takes four independent cycles.
        return 0
    offsets = np.zeros(n + 1, np.int64)
    adjacent = np.empty(ends, np.int64)
    for v in range(n):
        degree = neighbours(space, devices, devices.scratch[FOUND, v])
        for k in range(degree):
            adjacent[offsets[v] + k] = devices.scratch[RANK, devices.scratch[NEAR, k]]
        offsets[v + 1] = offsets[v] + degree
    return int(not is_planar(offsets, adjacent))


@bare
def explore(
    space: Space, devices: Devices, i: int, degree: int, stamp: int, most: int, acyclic: bool
) -> tuple[int, int]:
    """Stamp the component of i, or more than ``most`` of its points, and list them as FOUND. Return their number and
    the sum of their degrees; or -1 for that at the first cycle, if it is to be ``acyclic``."""
    scratch = devices.scratch
    scratch[FOUND, 0] = i
    scratch[SEEN, i] = stamp
    scratch[RANK, i] = 0
    done = 0
    found = 1
    ends = 0
    while done < found <= most:
        degree = neighbours(space, devices, scratch[FOUND, done]) if done else degree
        for k in range(degree):
            j = scratch[NEAR, k]
            if scratch[SEEN, j] != stamp:
                scratch[FOUND, found] = j
                scratch[SEEN, j] = stamp
                scratch[RANK, j] = found
                found += 1
        done = done + 1
        ends = ends + degree
        if acyclic and ends > done + found - 2:
            return found, -1
    return found, ends


@compiled
def large_clique(space: Space, devices: Devices, i: int, degree: int, size: int, stamp: int) -> int:
    """Whether the points that are NEAR hold a clique of this size. Branches are cut by a greedy colouring, since
    a clique needs as many colours as it has points."""
    if size < 2:
        return 1
    xy = devices.xy
    options = np.empty((size, 2, degree), np.int64)
    left = np.empty(size, np.int64)
    depth = 0
    fresh = True
    for k in range(degree):
        options[0, 0, k] = devices.scratch[NEAR, k]
    left[0] = degree
    while depth >= 0:
        points = options[depth, 0]
        colours = options[depth, 1]
        done = colour = 0
        while fresh and done < left[depth]:
            start = done
            colour = colour + 1
            for k in range(start, left[depth]):
                other = start
                while other < done and not joined(space, xy, points[k], points[other]):
                    other += 1
                if other == done:
                    points[done], points[k], colours[done] = points[k], points[done], colour
                    done += 1
        fresh = left[depth] > 0 and depth + colours[left[depth] - 1] >= size
        if not fresh:
            depth -= 1
            continue
        if depth + 1 == size:
            return 1
        left[depth] -= 1
        left[depth + 1] = 0
        for k in range(left[depth]):
            if joined(space, xy, points[k], points[left[depth]]):
                options[depth + 1, 0, left[depth + 1]] = points[k]
                left[depth + 1] += 1
        depth += 1
    return 0
