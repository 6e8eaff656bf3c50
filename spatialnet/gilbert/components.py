"""The search through one device's connected component, which several statistics share."""

from spatialnet.gilbert.devices import Devices, neighbours
from spatialnet.gilbert.domain import Space
from tessellations.support.compiling import nonallocating


@nonallocating
def explore(
    space: Space, devices: Devices, i: int, degree: int, stamp: int, most: int, acyclic: bool
) -> tuple[int, int]:
    """Stamp the component of i, or more than ``most`` of its points, and list them as ``found``.

    Return their number and the sum of their degrees; or -1 for that at the first cycle, if it is to be ``acyclic``.
    """
    scratch = devices.scratch
    scratch.found[0] = i
    scratch.seen[i] = stamp
    scratch.rank[i] = 0
    done = 0
    found = 1
    ends = 0
    while done < found <= most:
        degree = neighbours(space, devices, scratch.found[done]) if done else degree
        for k in range(degree):
            j = scratch.near[k]
            if scratch.seen[j] != stamp:
                scratch.found[found] = j
                scratch.seen[j] = stamp
                scratch.rank[j] = found
                found += 1
        done += 1
        ends += degree
        if acyclic and ends > done + found - 2:
            return found, -1
    return found, ends
