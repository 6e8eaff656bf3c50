"""Array types, and the grouping steps that the geometry is built from."""

import numpy as np
from numpy.typing import NDArray

from tessellations.support.compiling import bare_inlined, compiled, unsigned

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]
Seed = int | np.random.Generator | np.random.SeedSequence | None
# A few operations on a coordinate are out by less than so many steps of floating point.
ROUNDING_STEPS = 64
# Odd multipliers that spread the bits of a number over its whole word.
MIX = 0x2545F4914F6CDD1D
MIX_AGAIN = 0x5851F42D4C957F2D
# `stable_order` keeps an item's position in so many bits below its key.
POSITION_BITS = 27


def rounding_error(xy: Floats) -> float:
    """The distance below which two points computed from these coordinates are one point."""
    return ROUNDING_STEPS * float(np.finfo(float).eps) * max(float(xy.max()), -float(xy.min()))


def bounds_of(xy: Floats) -> Floats:
    """The least x and y, then the greatest."""
    x, y = xy.T
    return np.array([x.min(), y.min(), x.max(), y.max()])


def in_space(coordinates: Floats) -> Floats:
    """Coordinates as Shapely takes them: those on a line get y = 0."""
    if (dim := coordinates.shape[-1]) > 3:
        raise ValueError(f"Shapely has no geometry in {dim} dimensions. Use `coordinates`.")
    return np.concatenate([coordinates, np.zeros_like(coordinates)], axis=-1) if dim == 1 else coordinates


def offsets_of(counts: Ints) -> Ints:
    """Where each group starts in a flat array, and where the last one ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """The scalar product. BLAS, which ``@`` calls, splits a long one over the cores, which changes its rounding."""
    return float(np.sum(first * second))


def totals_by(group: Ints, values: Floats, n_groups: int) -> Floats:
    """The sum of the values in each group. Those of the group -1 are left out."""
    return np.bincount(group + 1, values, n_groups + 1)[1:].astype(float)


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes: each member's group, and its rank in the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - offsets_of(counts)[group]


def stable_order(keys: Ints) -> Ints:
    """A stable argsort of up to 2**27 keys from 0 to 2**36. NumPy sorts values several times faster than positions."""
    packed = keys << POSITION_BITS | np.arange(len(keys))
    packed.sort()
    return packed & ((1 << POSITION_BITS) - 1)


@bare_inlined
def group_into(keys: np.ndarray, offsets: Ints, members: np.ndarray) -> None:
    """`group_by` into given arrays. ``offsets`` has two more places than there are groups, and the last is spare."""
    for k in range(len(offsets)):
        offsets[k] = 0
    for i in range(len(keys)):
        offsets[unsigned(keys[i] + 2)] += 1
    for k in range(2, len(offsets)):
        offsets[k] += offsets[k - 1]
    for i in range(len(keys)):
        slot = unsigned(keys[i] + 1)
        members[unsigned(offsets[slot])] = i
        offsets[slot] += 1


@compiled
def group_by(keys: Ints, n_groups: int) -> tuple[Ints, Ints]:
    """Counting sort: ``members[offsets[k]:offsets[k + 1]]`` are the positions of key ``k``, in order."""
    offsets = np.empty(n_groups + 2, np.int64)
    members = np.empty(len(keys), np.int64)
    group_into(keys, offsets, members)
    return offsets[:-1], members


def number_points(xy: Floats) -> tuple[Ints, Ints]:
    """Number the distinct points in order of appearance: each point's number, and each number's first point.

    The hash table is our own because ``pandas.factorize`` takes two or three times as long, which would slow down every
    `serve` of a new network. ``benchmarks/bench_fast_paths.py`` measures that.
    """
    xy = np.ascontiguousarray(xy)
    # Large arrays are made here because NumPy asks for huge pages, and Numba does not.
    slots = 1 << (len(xy) * 5 // 4 + 8).bit_length()  # A power of two, of which a fifth or more stay free.
    table = np.full(slots, -1, np.int32)
    return _number_rows(xy, xy.view(np.int64), table, np.empty(len(xy), np.int64), np.empty(len(xy), np.int64))


@compiled
def _number_rows(xy: Floats, bits: Ints, table: NDArray[np.int32], number: Ints, first: Ints) -> tuple[Ints, Ints]:
    mask = len(table) - 1
    count = 0
    for i in range(len(xy)):
        x = xy[i, 0]
        y = xy[i, 1]
        # -0.0 equals 0.0, but has other bits.
        a = bits[i, 0] if x != 0 else 0
        b = bits[i, 1] if y != 0 else 0
        mixed = (a ^ (a >> 32)) * MIX + (b ^ (b >> 32))
        slot = (((mixed ^ (mixed >> 29)) * MIX_AGAIN) >> 32) & mask
        while table[slot] >= 0 and (xy[table[slot], 0] != x or xy[table[slot], 1] != y):
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot] = i
            number[i] = count
            first[count] = i
            count += 1
        else:
            number[i] = number[table[slot]]
    return number, first[:count]


@bare_inlined
def root_of(parent: Ints, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@compiled
def lowest_connected(n: int, pairs: Ints) -> Ints:
    """For each of ``n`` items, the lowest item that a chain of pairs joins it to."""
    parent = np.arange(n)
    for k in range(len(pairs)):
        a = root_of(parent, pairs[k, 0])
        b = root_of(parent, pairs[k, 1])
        parent[max(a, b)] = min(a, b)
    for i in range(n):
        parent[i] = parent[parent[i]]
    return parent


def component_labels(n: int, pairs: Ints) -> Ints:
    """For each of ``n`` items its connected component, numbered from the largest down."""
    lowest = lowest_connected(n, np.ascontiguousarray(pairs))
    _, label, sizes = np.unique(lowest, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(-sizes, kind="stable"))
    return rank[label]
