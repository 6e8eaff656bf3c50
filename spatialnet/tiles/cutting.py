"""Divide the plane into cores that hold about the same number of segments."""

import numpy as np

from tessellations.support.arrays import Floats

EVERYWHERE = np.array([-np.inf, -np.inf, np.inf, np.inf])


def cores_for(middles: Floats, segments: Floats, count: int, units: Floats, core: Floats = EVERYWHERE) -> list[Floats]:
    """At most ``count`` boxes that fill a core, for groups of so many ``segments`` at these ``middles``.

    Each cut runs across the longer side in metres, of which x and y have these ``units``.
    """
    if count == 1 or len(middles) < 2:
        return [core]
    axis = int(np.argmax(np.ptp(middles, axis=0) / units))
    order = np.argsort(middles[:, axis], kind="stable")
    before = np.cumsum(segments[order])
    first_count = count // 2
    k = np.clip(np.searchsorted(before, before[-1] * first_count / count), 0, len(order) - 2)
    at = middles[order[k : k + 2], axis].mean()
    is_first = middles[:, axis] < at
    if not is_first.any():
        return [core]
    first, second = cut_in_two(core, axis, at)
    return [
        *cores_for(middles[is_first], segments[is_first], first_count, units, first),
        *cores_for(middles[~is_first], segments[~is_first], count - first_count, units, second),
    ]


def cut_in_two(core: Floats, axis: int, at: float) -> tuple[Floats, Floats]:
    first = core.copy()
    second = core.copy()
    first[axis + 2] = second[axis] = at
    return first, second
