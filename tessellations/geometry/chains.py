"""Join segments into the longest polylines that have no junction inside."""

import numpy as np

from tessellations.support.arrays import Ints
from tessellations.support.compiling import compiled


@compiled
def chains(n_vertices: int, ends: Ints, label: Ints) -> tuple[Ints, Ints, Ints]:
    """Offsets of the chains, their vertices, and the segment that starts at each vertex (-1 at a chain's end).

    A chain also ends where the segments' ``label`` changes. It runs the way its lowest segment does.
    """
    # At a vertex of degree 2, the sum of its half-edges less the one we came by is the one to go on with.
    flat = ends.reshape(-1)
    degree = np.zeros(n_vertices, np.int32)
    total = np.zeros(n_vertices, np.int32)
    for h in range(len(flat)):
        degree[flat[h]] += 1
        total[flat[h]] += h
    onward = np.empty(len(flat), np.int32)
    for h in range(len(flat)):
        other = total[flat[h]] - h
        onward[h ^ 1] = other if degree[flat[h]] == 2 and label[h >> 1] == label[other >> 1] else -1
    offsets = np.zeros(len(ends) + 1, np.int64)
    done = np.zeros(len(ends), np.bool_)
    vertex = np.empty(len(flat), np.int64)
    segment = np.empty(len(flat), np.int64)
    count = k = 0
    for s in range(len(ends)):
        if done[s]:
            continue
        h = 2 * s + 1
        while onward[h] >= 0 and onward[h] != 2 * s + 1:  # Back to the start of the chain, or once round a ring.
            h = onward[h]
        h = 2 * s if onward[h] >= 0 else h ^ 1
        vertex[k] = flat[h]
        while h >= 0 and not done[h >> 1]:
            done[h >> 1] = True
            segment[k] = h >> 1
            vertex[k + 1] = flat[h ^ 1]
            k += 1
            h = onward[h]
        segment[k] = -1
        k += 1
        count += 1
        offsets[count] = k
    return offsets[: count + 1], vertex[:k], segment[:k]
