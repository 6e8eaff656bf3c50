"""A binary heap of nodes by their cost, in two arrays. The caller keeps its size."""

from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import inlined


@inlined
def push(costs: Floats, nodes: Ints, size: int, cost: float, node: int) -> int:
    """Add a node, and return the new size."""
    i = size
    while i and costs[(i - 1) >> 1] > cost:
        costs[i] = costs[(i - 1) >> 1]
        nodes[i] = nodes[(i - 1) >> 1]
        i = (i - 1) >> 1
    costs[i] = cost
    nodes[i] = node
    return size + 1


@inlined
def drop_first(costs: Floats, nodes: Ints, size: int) -> int:
    """Remove the cheapest node, which is in place 0, and return the new size."""
    size -= 1
    i = 0
    last = costs[size]
    while 2 * i + 1 < size:
        child = 2 * i + 2 if costs[2 * i + 2] < costs[2 * i + 1] else 2 * i + 1
        if costs[child] >= last:
            break
        costs[i] = costs[child]
        nodes[i] = nodes[child]
        i = child
    costs[i] = last
    nodes[i] = nodes[size]
    return size
