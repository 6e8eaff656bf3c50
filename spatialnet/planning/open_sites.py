"""Which sites are open, and for each demand point the chain of its entries at those sites."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialnet.serving.location_problem import LocationProblem
from tessellations.geometry import cell_grid
from tessellations.geometry.cell_grid import Chains
from tessellations.support.arrays import Bools
from tessellations.support.compiling import inlined

SITE = 2  # A column of the nodes, after those of the grid.


class OpenSites(NamedTuple):
    """``head`` and ``nodes`` are a `cell_grid` whose cells are the points and whose nodes are the entries."""

    is_open: Bools
    head: Chains
    nodes: NDArray[np.int32]

    @classmethod
    def none_of(cls, problem: LocationProblem) -> "OpenSites":
        nodes = np.empty((len(problem.demand), SITE + 1), np.int32)
        return cls(np.zeros(problem.n_sites, bool), np.full(len(problem.weight), -1, np.int32), nodes)


@inlined
def link(problem: LocationProblem, opened: OpenSites, site: int) -> None:
    opened.is_open[site] = True
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        cell_grid.push(opened.head, opened.nodes, entry, problem.demand[entry])
        opened.nodes[entry, SITE] = site


@inlined
def unlink(problem: LocationProblem, opened: OpenSites, site: int) -> None:
    opened.is_open[site] = False
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        cell_grid.take_out(opened.head, opened.nodes, entry)
