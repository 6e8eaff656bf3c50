"""The least trench that joins the customers to the top tier, as a Steiner problem."""

from dataclasses import dataclass

import numpy as np

from spatialnet.network_design.problem import Problem
from spatialnet.network_design.steiner.ascent import dual_ascent
from spatialnet.network_design.steiner.instance import Instance
from spatialnet.network_design.steiner.solve import light_tree
from spatialnet.planning.search import SearchBudget
from tessellations.support.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class LeastTrench:
    """A light ``tree`` for all customers with demand, and its lower ``bound``. Each top site costs ``top_cost``."""

    problem: Problem
    top_cost: float
    instance: Instance
    tree: Bools
    bound: float

    @classmethod
    def of(cls, problem: Problem, budget: SearchBudget) -> "LeastTrench":
        top_cost = problem.tiers[-1].cost if problem.exchanges is None else 0.0
        instance = _trench_instance(problem, problem.customers_with_demand, top_cost)
        return cls(problem, top_cost, instance, *light_tree(instance, budget))

    def bound_for(self, customers: Ints, top_cost: float) -> float:
        """The bound for the customers that a design connects. It is known already if that is all of them."""
        if top_cost == self.top_cost and np.array_equal(customers, self.problem.customers_with_demand):
            return self.bound
        return dual_ascent(_trench_instance(self.problem, customers, top_cost))[0]


def _trench_instance(problem: Problem, customers: Ints, top_cost: float) -> Instance:
    """The root is a new node. After the stretches come its edges to all places for the top tier, at this cost."""
    root = problem.n_nodes
    tops = np.flatnonzero(problem.slots[-1])
    ends = np.concatenate([problem.stretches.nodes, np.column_stack([np.full(len(tops), root), tops])])
    weight = np.append(problem.price, np.full(len(tops), top_cost))
    return Instance.of(root + 1, ends, weight, np.append(root, problem.customers[customers]))
