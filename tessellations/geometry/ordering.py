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
_ORIENTATION_BITS = 0x300
_KEY_BITS = 0xFF
_LAST_COLUMN = 65535.0  # Each coordinate gets 16 bits.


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
    scale = _LAST_COLUMN / max(right - left, top - bottom, 1e-300)
    keys = np.empty(len(xy), np.int64)
    for i in range(len(xy)):
        x = int((xy[i, 0] - left) * scale)
        y = int((xy[i, 1] - bottom) * scale)
        key = 0
        step = 0
        for shift in (12, 8, 4, 0):
            x_bits = (x >> shift) & 15
            y_bits = (y >> shift) & 15
            step = _STEPS[(step & _ORIENTATION_BITS) | (x_bits << 4) | y_bits]
            key = (key << 8) | (step & _KEY_BITS)
        keys[i] = key
    return keys
