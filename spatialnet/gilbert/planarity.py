"""The left-right planarity test, after Brandes, "The left-right planarity test". It finds no embedding.

NetworkX has the test too, and checks this one; but it cannot be called from compiled code.
"""

import numpy as np

from tessellations.support.arrays import Ints, Record, Records, group_by, record_type
from tessellations.support.compiling import compiled

# An interval of return edges has its lowest and its highest edge, or -1. A conflict pair is a row of two intervals.
INTERVAL = record_type(low=np.int64, high=np.int64)
LEFT, RIGHT = range(2)


@compiled
def is_planar(offsets: Ints, adjacent: Ints) -> bool:
    """For a connected graph whose node v has the neighbours ``adjacent[offsets[v]:offsets[v + 1]]``."""
    n = len(offsets) - 1
    m = offsets[-1] // 2
    if m < n + 3:
        return True
    if m > 3 * n - 6:
        return False
    height, parent, source, target, low, depth = _orient(offsets, adjacent)
    by_depth = group_by(depth, 2 * n + 2)[1]
    starts, order = group_by(source[by_depth], n)
    out = by_depth[order]
    at = starts[:-1].copy()
    pairs = np.empty((m + 1, 2), INTERVAL)
    size = 0
    bottom = np.zeros(m, np.int64)
    below = np.full(m + 1, -1)
    v = 0
    while True:
        if at[v] < starts[v + 1]:
            e = out[at[v]]
            bottom[e] = size
            if e == parent[target[e]]:
                v = target[e]
                continue
            pairs[size, LEFT].low = pairs[size, LEFT].high = -1
            pairs[size, RIGHT].low = pairs[size, RIGHT].high = e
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


@compiled
def _orient(offsets: Ints, adjacent: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints]:
    """Direct the edges by a depth-first search: nodes' heights and tree edges; edges' ends, lowpoints and nesting."""
    n = len(offsets) - 1
    m = offsets[-1] // 2
    height = np.full(n, -1)
    parent = np.full(n, -1)
    at = offsets[:-1].copy()
    table = np.empty((5, m), np.int64)
    source = table[0]
    target = table[1]
    low = table[2]
    second = table[3]
    depth = table[4]
    height[0] = v = made = 0
    while True:
        if at[v] < offsets[v + 1]:
            w = adjacent[at[v]]
            at[v] += 1
            if height[w] >= 0 and height[w] >= height[v] - 1:  # Its parent, or an edge that is directed already.
                continue
            e = made
            made += 1
            source[e] = v
            target[e] = w
            low[e] = height[v]
            second[e] = height[v]
            if height[w] < 0:
                parent[w] = e
                height[w] = height[v] + 1
                v = w
                continue
            low[e] = height[w]
        elif v == 0:
            return height, parent, source, target, low, depth
        else:
            e = parent[v]
            v = source[e]
        is_chordal = second[e] < height[v]
        depth[e] = 2 * low[e] + 1 if is_chordal else 2 * low[e]
        up = parent[v]
        if up >= 0:
            if low[e] < low[up]:
                second[up] = min(low[up], second[e])
                low[up] = low[e]
            else:
                second[up] = min(second[up], low[e] if low[e] > low[up] else second[e])


@compiled
def _constrain(pairs: Records, size: int, below: Ints, low: Ints, e: int, up: int, bottom: int) -> int:
    """Merge the return edges of e with those of its elder siblings. Return the stack's size, or -1 on a conflict."""
    new = pairs[-1]
    for side in (LEFT, RIGHT):
        new[side].low = new[side].high = -1
    while size > bottom:
        size -= 1
        pair = pairs[size]
        if pair[LEFT].high >= 0 and pair[RIGHT].high >= 0:
            return -1
        side = LEFT if pair[LEFT].high >= 0 else RIGHT
        if low[pair[side].low] > low[up]:
            _append(new[RIGHT], pair[side], below)
    while size:
        pair = pairs[size - 1]
        left = pair[LEFT].high >= 0 and low[pair[LEFT].high] > low[e]
        right = pair[RIGHT].high >= 0 and low[pair[RIGHT].high] > low[e]
        if left and right:
            return -1
        if not (left or right):
            break
        _append(new[RIGHT], pair[RIGHT if left else LEFT], below)
        _append(new[LEFT], pair[LEFT if left else RIGHT], below)
        size -= 1
    if new[LEFT].high < 0 and new[RIGHT].high < 0:
        return size
    for side in (LEFT, RIGHT):
        pairs[size, side] = new[side]
    return size + 1


@compiled
def _append(interval: Record, other: Record, below: Ints) -> None:
    if other.high >= 0:
        if interval.high < 0:
            interval.high = other.high
        else:
            below[interval.low] = other.high
        interval.low = other.low


@compiled
def _trim(pairs: Records, size: int, below: Ints, low: Ints, target: Ints, v: int, height: int) -> int:
    """Drop the return edges that end at v."""
    while size:
        pair = pairs[size - 1]
        for side in (LEFT, RIGHT):
            while pair[side].high >= 0 and target[pair[side].high] == v:
                pair[side].high = -1 if pair[side].high == pair[side].low else below[pair[side].high]
        if pair[LEFT].high >= 0 or pair[RIGHT].high >= 0:
            break
        size -= 1
    return size
