"""The level at which links, which appear one after another, first join two sides."""

import numpy as np

from tessellations.support.arrays import Floats, Ints, root_of
from tessellations.support.compiling import compiled

# The two sides are the first two items, and all others are numbered after them.
SIDES = 2


def first_crossing(n_items: int, links: Ints, level: Floats) -> float:
    """The least level at which a chain of links leads from side to side. It is infinite if none ever does."""
    order = np.argsort(level)
    needed = _links_needed(SIDES + n_items, links.take(order, axis=0))
    return float(level[order[needed - 1]]) if needed <= len(order) else np.inf


@compiled
def _links_needed(n: int, links: Ints) -> int:
    parent = np.arange(n)
    for k in range(len(links)):
        a = root_of(parent, links[k, 0])
        b = root_of(parent, links[k, 1])
        parent[max(a, b)] = min(a, b)
        if parent[1] == 0:
            return k + 1
    return len(links) + 1
