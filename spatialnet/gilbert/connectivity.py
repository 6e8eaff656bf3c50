"""The statistics that are not monotone: whether the graph is connected, and its number of isolated devices."""

import numpy as np

from spatialnet.gilbert.devices import Devices, link, neighbours, place, restart
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.rules import DISCONNECTED
from spatialnet.gilbert.witnesses import explore
from tessellations.support.arrays import Ints
from tessellations.support.compiling import compiled, flag, variable
from tessellations.support.streams import derive


@compiled
def count_apart(space: Space, devices: Devices, kind: int, sizes: Ints, seed: int, first: int) -> Ints:
    """For runs of these sizes: the devices outside the first one's component, or else the isolated ones."""
    counts = np.zeros(len(sizes), np.int64)
    for run, n in enumerate(sizes):
        restart(devices, derive(seed, first + run))
        for _ in range(n):
            place(space, devices)
            link(space, devices)
        if kind != DISCONNECTED:
            for i in range(n):
                if not neighbours(space, devices, i):
                    counts[run] += 1
        elif n:
            degree = neighbours(space, devices, variable(0))
            counts[run] = n - explore(space, devices, variable(0), degree, variable(1), n, flag(False))[0]
    return counts
