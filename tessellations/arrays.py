"""Array types, and the grouping and ordering steps that the geometry is built from."""

import numpy as np
from numpy.typing import NDArray

from tessellations.compiling import compiled, inlined

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def rounding_error(xy: Floats) -> float:
    """The distance below which two points computed from these coordinates are one point."""
    return 64 * float(np.finfo(float).eps) * max(float(xy.max()), -float(xy.min()))


def offsets_of(counts: Ints) -> Ints:
    """Where each group starts in a flat array, and where the last one ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes: each member's group, and its rank in the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - offsets_of(counts)[group]


@compiled
def group_by(keys: Ints, n_groups: int) -> tuple[Ints, Ints]:
    """Counting sort: ``members[offsets[k]:offsets[k + 1]]`` are the positions of key ``k``, in order."""
    offsets = np.zeros(n_groups + 2, np.int64)
    for key in keys:
        offsets[key + 2] += 1
    for k in range(n_groups):
        offsets[k + 2] += offsets[k + 1]
    members = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        members[offsets[keys[i] + 1]] = i
        offsets[keys[i] + 1] += 1
    return offsets[:-1], members


@compiled
def number_pairs(pairs: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows in order of appearance: each row's number, and each number's first row."""
    bits = 4
    while 1 << bits < len(pairs) + len(pairs) // 4:
        bits += 1
    mask = (1 << bits) - 1
    table = np.full(mask + 1, -1, np.int32)
    number, first = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
    count = 0
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        if i and a == pairs[i - 1, 0] and b == pairs[i - 1, 1]:
            number[i] = number[i - 1]
            continue
        mixed = (a ^ (a >> 32)) * 0x2545F4914F6CDD1D + (b ^ (b >> 32))
        slot = (((mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D) >> (64 - bits)) & mask
        while table[slot] >= 0 and (pairs[table[slot], 0] != a or pairs[table[slot], 1] != b):
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], number[i], first[count] = i, count, i
            count += 1
        else:
            number[i] = number[table[slot]]
    return number, first[:count]


def number_points(xy: Floats) -> tuple[Ints, Ints]:
    """`number_pairs` for coordinates."""
    return number_pairs(np.ascontiguousarray(xy + 0.0).view(np.int64))  # Adding zero turns -0.0 into 0.0.


@inlined
def _root(parent: Ints, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@compiled
def lowest_connected(n: int, pairs: Ints) -> Ints:
    """For each of ``n`` items, the lowest item that a chain of pairs joins it to."""
    parent = np.arange(n)
    for k in range(len(pairs)):
        a, b = _root(parent, pairs[k, 0]), _root(parent, pairs[k, 1])
        parent[max(a, b)] = min(a, b)
    for i in range(n):
        parent[i] = parent[parent[i]]
    return parent


@compiled
def hilbert_keys(xy: Floats) -> Ints:
    """Each point's 32-bit position along a Hilbert curve through the points' bounding square."""
    left = bottom = np.inf
    right = top = -np.inf
    for i in range(len(xy)):
        left, right = min(left, xy[i, 0]), max(right, xy[i, 0])
        bottom, top = min(bottom, xy[i, 1]), max(top, xy[i, 1])
    scale = 65535.0 / max(right - left, top - bottom, 1e-300)
    keys = np.empty(len(xy), np.int64)
    for i in range(len(xy)):
        x, y, key = int((xy[i, 0] - left) * scale), int((xy[i, 1] - bottom) * scale), 0
        for bit in range(15, -1, -1):
            east, north = (x >> bit) & 1, (y >> bit) & 1
            key = key << 2 | (3 * east) ^ north
            # Masks in place of branches: mirror the south-east quarter, transpose both southern ones.
            mirror = -east & (north - 1)
            transpose = (x ^ y) & (north - 1)
            x, y = x ^ mirror ^ transpose, y ^ mirror ^ transpose
        keys[i] = key
    return keys


def stable_order(keys: Ints) -> Ints:
    """Stable argsort of keys below 2**36; sorting key and index as one integer is several times faster."""
    return np.sort(keys << 27 | np.arange(len(keys))) & ((1 << 27) - 1)
