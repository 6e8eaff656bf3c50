"""Put points in an order in which neighbours in the list are neighbours in the plane."""

import numpy as np

from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled


def _hilbert_steps() -> Ints:
    """For (orientation, 4 bits of x, 4 bits of y): the next 8 bits of the key, and the next orientation."""
    mirrored, transposed, x, y = np.mgrid[:2, :2, :16, :16].reshape(4, -1)
    key = np.zeros(1024, np.int64)
    for bit in (3, 2, 1, 0):
        east, north = (np.where(transposed, (y, x), (x, y)) >> bit & 1) ^ mirrored
        key = key << 2 | (3 * east) ^ north
        # Both southern quarters are transposed, and the south-eastern one is mirrored too.
        mirrored = mirrored ^ (east & ~north & 1)
        transposed = transposed ^ (1 - north)
    return mirrored << 9 | transposed << 8 | key


_STEPS = _hilbert_steps()


@compiled
def hilbert_keys(xy: Floats) -> Ints:
    """Each point's 32-bit position along a Hilbert curve through the points' bounding square."""
    left = bottom = np.inf
    right = top = -np.inf
    for i in range(len(xy)):
        left = min(left, xy[i, 0])
        right = max(right, xy[i, 0])
        bottom = min(bottom, xy[i, 1])
        top = max(top, xy[i, 1])
    scale = 65535.0 / max(right - left, top - bottom, 1e-300)
    keys = np.empty(len(xy), np.int64)
    for i in range(len(xy)):
        x = int((xy[i, 0] - left) * scale)
        y = int((xy[i, 1] - bottom) * scale)
        key = 0
        step = 0
        for shift in (12, 8, 4, 0):
            step = _STEPS[step & 0x300 | (x >> shift & 15) << 4 | y >> shift & 15]
            key = key << 8 | step & 255
        keys[i] = key
    return keys


@compiled
def stable_order(keys: Ints) -> Ints:
    """A stable argsort of up to 2**27 keys from 0 to 2**36, by radix: unlike NumPy's, it takes linear time."""
    packed = np.empty(len(keys), np.int64)
    spare = np.empty(len(keys), np.int64)
    largest = 0
    for i in range(len(keys)):
        packed[i] = keys[i] << 27 | i
        largest = largest | keys[i]
    for shift in range(27, 63, 9):
        if not largest >> (shift - 27):
            break
        slot = np.zeros(513, np.int64)
        for item in packed:
            slot[(item >> shift & 511) + 1] += 1
        for digit in range(512):
            slot[digit + 1] += slot[digit]
        for item in packed:
            spare[slot[item >> shift & 511]] = item
            slot[item >> shift & 511] += 1
        packed, spare = spare, packed
    for i in range(len(keys)):
        packed[i] &= (1 << 27) - 1
    return packed
