"""The left-right planarity test, after Brandes, "The left-right planarity test". It finds no embedding.

NetworkX has the test too, and checks this one; but it cannot be called from compiled code.
"""

import numpy as np

from tessellations.support.arrays import Ints, group_by
from tessellations.support.compiling import compiled, internal

# A conflict pair is two intervals of return edges, each with its lowest and its highest edge, or -1.
LOW, HIGH, LEFT, RIGHT = 0, 1, 0, 2


@compiled
def is_planar(offsets: Ints, adjacent: Ints) -> bool:
    """For a connected graph whose node v has the neighbours ``adjacent[offsets[v]:offsets[v + 1]]``."""
    n, m = len(offsets) - 1, offsets[-1] // 2
    if m < n + 3:
        return True
    if m > 3 * n - 6:
        return False
    height, parent, source, target, low, depth = _orient(offsets, adjacent)
    by_depth = group_by(depth, 2 * n + 2)[1]
    starts, order = group_by(source[by_depth], n)
    out, at = by_depth[order], starts[:-1].copy()
    pairs, size = np.empty((m + 1, 4), np.int64), 0
    bottom, below, v = np.zeros(m, np.int64), np.full(m + 1, -1), 0
    while True:
        if at[v] < starts[v + 1]:
            e = out[at[v]]
            bottom[e] = size
            if e == parent[target[e]]:
                v = target[e]
                continue
            pairs[size, 0], pairs[size, 1], pairs[size, 2], pairs[size, 3] = -1, -1, e, e
            size += 1
        elif v == 0:
            return True
        else:
            e = parent[v]
            v = source[e]
            size = _trim(pairs, size, below, low, target, v, height[v])
        if low[e] < height[v] and at[v] > starts[v]:
            size = _constrain(pairs, size, below, low, e, parent[v], bottom[e])
            if size < 0:
                return False
        at[v] += 1


@internal
def _orient(offsets: Ints, adjacent: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints]:
    """Direct the edges by a depth-first search: nodes' heights and tree edges; edges' ends, lowpoints and nesting."""
    n, m = len(offsets) - 1, offsets[-1] // 2
    height, parent, at = np.full(n, -1), np.full(n, -1), offsets[:-1].copy()
    table = np.empty((5, m), np.int64)
    source, target, low, second, depth = table[0], table[1], table[2], table[3], table[4]
    height[0] = v = made = 0
    while True:
        if at[v] < offsets[v + 1]:
            w = adjacent[at[v]]
            at[v] += 1
            if height[w] >= 0 and height[w] >= height[v] - 1:  # Its parent, or an edge that is directed already.
                continue
            e, made = made, made + 1
            source[e], target[e], low[e], second[e] = v, w, height[v], height[v]
            if height[w] < 0:
                parent[w], height[w] = e, height[v] + 1
                v = w
                continue
            low[e] = height[w]
        elif v == 0:
            return height, parent, source, target, low, depth
        else:
            e = parent[v]
            v = source[e]
        depth[e], up = 2 * low[e] + (second[e] < height[v]), parent[v]
        if up >= 0:
            if low[e] < low[up]:
                second[up], low[up] = min(low[up], second[e]), low[e]
            else:
                second[up] = min(second[up], low[e] if low[e] > low[up] else second[e])


@internal
def _constrain(pairs: Ints, size: int, below: Ints, low: Ints, e: int, up: int, bottom: int) -> int:
    """Merge the return edges of e with those of its elder siblings. Return the stack's size, or -1 on a conflict."""
    new = pairs[-1]
    new[:] = -1
    while size > bottom:
        size -= 1
        pair = pairs[size]
        if pair[LEFT + HIGH] >= 0 and pair[RIGHT + HIGH] >= 0:
            return -1
        side = LEFT if pair[LEFT + HIGH] >= 0 else RIGHT
        if low[pair[side + LOW]] > low[up]:
            _append(new, RIGHT, pair, side, below)
    while size:
        pair = pairs[size - 1]
        left = pair[LEFT + HIGH] >= 0 and low[pair[LEFT + HIGH]] > low[e]
        right = pair[RIGHT + HIGH] >= 0 and low[pair[RIGHT + HIGH]] > low[e]
        if left and right:
            return -1
        if not (left or right):
            break
        _append(new, RIGHT, pair, RIGHT if left else LEFT, below)
        _append(new, LEFT, pair, LEFT if left else RIGHT, below)
        size -= 1
    if new[LEFT + HIGH] < 0 and new[RIGHT + HIGH] < 0:
        return size
    for k in range(4):
        pairs[size, k] = new[k]
    return size + 1


@internal
def _append(pair: Ints, side: int, other: Ints, other_side: int, below: Ints) -> None:
    if other[other_side + HIGH] >= 0:
        if pair[side + HIGH] < 0:
            pair[side + HIGH] = other[other_side + HIGH]
        else:
            below[pair[side + LOW]] = other[other_side + HIGH]
        pair[side + LOW] = other[other_side + LOW]


@internal
def _trim(pairs: Ints, size: int, below: Ints, low: Ints, target: Ints, v: int, height: int) -> int:
    """Drop the return edges that end at v."""
    while size:
        pair = pairs[size - 1]
        for side in (LEFT, RIGHT):
            while pair[side + HIGH] >= 0 and target[pair[side + HIGH]] == v:
                pair[side + HIGH] = -1 if pair[side + HIGH] == pair[side + LOW] else below[pair[side + HIGH]]
        if pair[LEFT + HIGH] >= 0 or pair[RIGHT + HIGH] >= 0:
            break
        size -= 1
    return size
