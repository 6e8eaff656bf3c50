"""The least trench that joins the customers to the top tier, as a Steiner problem."""

import numpy as np

from spatialnet.design.problem import Problem
from spatialnet.design.steiner.instance import Instance
from tessellations.support.arrays import Ints


def trench_instance(problem: Problem, customers: Ints, top_cost: float) -> Instance:
    """The root is a new node. After the stretches come its edges to all places for the top tier, at this cost."""
    root = problem.n_nodes
    tops = np.flatnonzero(problem.slots[-1])
    ends = np.concatenate([problem.stretches.nodes, np.column_stack([np.full(len(tops), root), tops])])
    weight = np.append(problem.price, np.full(len(tops), top_cost))
    return Instance.of(root + 1, ends, weight, np.append(root, problem.customers[customers]))
