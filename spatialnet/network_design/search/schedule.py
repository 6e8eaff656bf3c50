"""The search from start to end: a first design along the least trench, and then annealing."""

from collections.abc import Callable

import numpy as np

from spatialnet.network.paths import from_all
from spatialnet.network_design.layout import Layout
from spatialnet.network_design.least_trench import LeastTrench
from spatialnet.network_design.problem import Problem
from spatialnet.network_design.search import state as st
from spatialnet.network_design.search.moves import RandomStream, anneal, begin, connect
from spatialnet.network_design.search.routing import Paths
from spatialnet.network_design.search.state import State
from spatialnet.planning.search import SearchBudget
from tessellations.geometry.cell_grid import CELL
from tessellations.support.arrays import Bools, Ints

# The search visits so many nodes for each customer, and so many more, times the user's effort.
WORK_PER_CUSTOMER = 12_000
LEAST_WORK = 3_000_000
# It is cut into at least so many rounds, of at most so much work. The best design is looked for between them.
LEAST_ROUNDS = 200
MOST_WORK_IN_A_ROUND = 5_000_000
# The temperature falls between these shares of the cost for a customer.
HOT = 0.5
COLD = 0.01
# A small problem has work to spare, and is cooled up to so often.
MOST_COOLINGS = 10
WORK_FOR_A_COOLING = 30_000


def cheap_layout(
    problem: Problem, trench: LeastTrench, budget: SearchBudget, scale: float, on_round: Callable[[int, int], None]
) -> Layout:
    """``scale`` multiplies the work. ``on_round`` is told the rounds that are done, and their number."""
    state = State.empty(problem)
    paths = Paths.of(state)
    begin(state, np.empty(0, np.int64) if problem.exchanges is None else problem.exchanges)
    state = _first_design(problem, trench, state, paths)
    best = _snapshot(state)
    least = _merit(state)

    work = scale * (LEAST_WORK + WORK_PER_CUSTOMER * state.n_customers)
    rounds = max(LEAST_ROUNDS, int(work / MOST_WORK_IN_A_ROUND))
    coolings = int(np.clip(work / (WORK_FOR_A_COOLING * state.n_customers), 1, MOST_COOLINGS))
    odds = np.cumsum(problem.price + (problem.price.mean() or 1))
    random = RandomStream(
        np.array([budget.new_seed(), 0]), problem.stretches.nodes, odds, np.empty(2 * problem.n_nodes, np.int64)
    )
    state.counters[st.WORK] = 0
    for turn in range(rounds):
        if budget.is_over():
            break
        progress = (turn * coolings % rounds) / rounds
        temperature = least[1] / state.n_customers * HOT * (COLD / HOT) ** progress
        while not anneal(state, paths, random, int(work * (turn + 1) / rounds), temperature):
            state = state.with_more_steps()
        if (merit := _merit(state)) < least:
            best = _snapshot(state)
            least = merit
        on_round(turn + 1, rounds)
    return _layout(problem, best)


def _first_design(problem: Problem, trench: LeastTrench, state: State, paths: Paths) -> State:
    """The least trench is free to use, and the customers come from the top tier outward."""
    instance = trench.instance
    tree = trench.tree
    state.edges[tree[: len(problem.price)], st.KEPT_IN] = state.counters[st.MOVE]
    length = np.pad(problem.length, (0, len(tree) - len(problem.length)))
    along_tree = instance.weighted(np.where(tree, length, np.inf))
    distance = from_all(along_tree.graph, np.array([instance.root]), np.zeros(1)).cost
    waiting = np.argsort(distance[problem.customers[problem.customers_with_demand]], kind="stable")
    while len(waiting := waiting[connect(state, paths, waiting) :]):
        state = state.with_more_steps()
    return state


def _is_in_use(state: State) -> Bools:
    """For each member that has ever had a row: whether it is a connected customer, a given site, or a site at work."""
    n = state.counters[st.END_SITE]
    is_in_use = state.amounts[:n, st.LOAD] > 0
    is_in_use[: state.n_customers] = state.members[: state.n_customers, st.STEP] >= 0
    is_in_use[state.n_customers : state.n_fixed] = True
    return is_in_use


def _merit(state: State) -> tuple[float, float]:
    """The demand that is left out, and the cost. Less is better."""
    is_left_out = state.members[: state.n_customers, st.STEP] < 0
    return float(state.amounts[: state.n_customers, st.LOAD] @ is_left_out), max(float(state.totals[st.COST]), 0)


def _snapshot(state: State) -> State:
    n = state.counters[st.END_SITE]
    return state._replace(
        steps=state.steps[: state.counters[st.END_STEP]].copy(),
        members=state.members[:n].copy(),
        amounts=state.amounts[:n].copy(),
        counters=state.counters.copy(),
    )


def _layout(problem: Problem, state: State) -> Layout:
    used = np.flatnonzero(_is_in_use(state))
    step = state.members[used, st.STEP].astype(np.int64)
    parent = np.where(step >= 0, np.searchsorted(used, state.steps[step, st.SITE]), -1)
    owner, half_edge = _routes(problem, state, step)
    return Layout(
        problem=problem,
        customers=problem.customers_with_demand[used[used < state.n_customers]],
        node=state.members[used, CELL].astype(np.int64),
        level=state.members[used, st.LEVEL].astype(np.int64),
        parent=parent,
        owner=owner,
        half_edge=half_edge,
    )


def _routes(problem: Problem, state: State, step: Ints) -> tuple[Ints, Ints]:
    """All members walk to their sites at once. Return each step's member and half-edge, in the order of the routes."""
    walking = np.flatnonzero(step >= 0)
    step = step[walking]
    owners: list[Ints] = []
    steps = []
    while not owners or len(walking):
        goes_on = state.steps[step, st.PARENT] >= 0
        walking = walking[goes_on]
        owners.append(walking)
        steps.append(step[goes_on])
        step = state.steps[steps[-1], st.PARENT]
    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    step = np.concatenate(steps)[order]
    edge = state.steps[step, st.EDGE].astype(np.int64)
    return owner[order], 2 * edge + np.where(problem.stretches.nodes[edge, 0] == state.steps[step, CELL], 0, 1)
