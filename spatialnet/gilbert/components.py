"""The search through one device's connected component, which several statistics share."""

from spatialnet.gilbert.devices import FOUND, NEAR, RANK, SEEN, Devices, neighbours
from spatialnet.gilbert.domain import Space
from tessellations.support.compiling import nonallocating


@nonallocating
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
        done += 1
        ends += degree
        if acyclic and ends > done + found - 2:
            return found, -1
    return found, ends
