"""A grid on up to three axes, whose cells each hold a chain of nodes that can change while a simulation runs.

``head[cell]`` is the cell's newest node, or -1. A row of ``nodes`` begins with the NEXT node of its chain and its CELL,
and may have more columns for its owner. The owner also says which cells a place falls into.
"""

import numpy as np
from numpy.typing import NDArray

from tessellations.support.compiling import inlined, unsigned

Chains = NDArray[np.int32]

NEXT, CELL = range(2)


@inlined
def cell_number(a: int, b: int, c: int, cells_b: int, cells_c: int) -> int:
    """The cell at these places on the three axes, of which the last two have so many cells."""
    return (a * cells_b + b) * cells_c + c


@inlined
def push(head: Chains, nodes: Chains, node: int, cell: int) -> None:
    """Put a node at the start of a cell's chain."""
    nodes[unsigned(node), NEXT] = head[unsigned(cell)]
    nodes[unsigned(node), CELL] = cell
    head[unsigned(cell)] = node


@inlined
def take_out(head: Chains, nodes: Chains, node: int) -> None:
    """Take a node out of its chain. Its row stays as it is."""
    before = head[nodes[node, CELL]]
    if before == node:
        head[nodes[node, CELL]] = nodes[node, NEXT]
    else:
        while nodes[before, NEXT] != node:
            before = nodes[before, NEXT]
        nodes[before, NEXT] = nodes[node, NEXT]


@inlined
def empty(head: Chains, nodes: Chains, n_nodes: int) -> None:
    """Empty a grid that holds so many nodes, in a time that does not depend on its cells."""
    for node in range(n_nodes):
        head[unsigned(nodes[node, CELL])] = -1
