"""A design that can be changed and changed back, with its cost kept up to date.

Customers and sites are *members*. A customer has the level 0, and a site of the k-th tier the level k. The cables of
a site form a tree of *steps*: each lies at a node of the graph, and runs along one edge to its parent. A member holds
the step at which its cable begins. A step lives while anything holds it, and an edge is dug while a live step uses it.
So a member is attached or detached in a time that depends only on the steps that are its alone.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.network.paths import Adjacency
from spatialnet.network_design.problem import Problem
from tessellations.geometry import cell_grid
from tessellations.geometry.cell_grid import CELL, NEXT, Chains
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import as_int64, inlined, nonallocating

# Steps and members are chained by their node, as in `cell_grid`. These are their other columns.
PARENT, EDGE, SITE, HOLDS = range(2, 6)
LEVEL, STEP, OLD_STEP, NEW_STEP, ROOT, QUERY = range(2, 8)
UNCHANGED = -2
# A member's amounts: the demand behind it, and its fibres downward and upward.
LOAD, FIBRES_DOWN, FIBRES = range(3)
# An edge's number of live steps, and the latest move in which its trench was kept for the members that return.
USES, KEPT_IN = range(2)
# The columns of the tiers.
SITE_COST, CAPACITY, REACH, FIBRE_COST, SPLIT = range(5)
# The totals: the cost but for the given sites, and the price of the trenches that are kept and not in use.
COST, KEPT_PRICE = range(2)
# The counters. A FREE one is the head of a chain of unused rows, and the rows from an END on have never been used.
MOVE, SEARCH, WORK, N_CHANGED, N_WAITING, BARRED_EDGE, CLOSED_SITE, FREE_STEP, END_STEP, FREE_SITE, END_SITE = range(11)
# The rows of the lists: the members that this move has changed, and those that wait to be attached.
CHANGED, WAITING = range(2)

# One move can make a path through the whole graph for each tier, and one more.
SPARE_PATHS = 4
SPARE_SITES = 64


class State(NamedTuple):
    """The first ``n_customers`` members are customers, and those up to ``n_fixed`` are the given sites."""

    graph: Adjacency
    price: Floats
    tiers: Floats
    n_customers: int
    n_fixed: int
    steps: Chains
    steps_at: Chains
    depth: Floats
    members: Chains
    members_at: Chains
    amounts: Floats
    edges: Ints
    slots: Ints
    totals: Floats
    counters: Ints
    lists: Ints

    @classmethod
    def empty(cls, problem: Problem) -> "State":
        """With the customers that the problem wants, none of whom is attached, and without any site."""
        n = len(problem.customers_with_demand)
        n_fixed = n + (0 if problem.exchanges is None else len(problem.exchanges))
        n_members = n_fixed + n * len(problem.tiers) + SPARE_SITES
        members = np.full((n_members, QUERY + 1), -1, np.int32)
        members[:n, CELL] = problem.customers[problem.customers_with_demand]
        members[:n, LEVEL] = 0
        members[:, OLD_STEP] = UNCHANGED
        amounts = np.zeros((n_members, FIBRES + 1))
        amounts[:n, LOAD] = amounts[:n, FIBRES] = problem.demand[problem.customers_with_demand]
        counters = np.full(END_SITE + 1, -1)
        counters[[MOVE, SEARCH, WORK, N_CHANGED, N_WAITING, END_STEP]] = 0
        counters[END_SITE] = n
        rows = [
            (tier.cost, tier.capacity, tier.reach_m + problem.rounding, tier.fibre_cost_per_m, tier.split)
            for tier in problem.tiers
        ]
        state = cls(
            graph=problem.graph,
            price=problem.price,
            tiers=np.array(rows, float),
            n_customers=n,
            n_fixed=n_fixed,
            steps=np.empty((0, HOLDS + 1), np.int32),
            steps_at=np.full(problem.n_nodes, -1, np.int32),
            depth=np.empty(0),
            members=members,
            members_at=np.full(problem.n_nodes, -1, np.int32),
            amounts=amounts,
            edges=np.tile([0, -1], (len(problem.price), 1)),
            slots=problem.slots.copy(),
            totals=np.zeros(KEPT_PRICE + 1),
            counters=counters,
            lists=np.zeros((WAITING + 1, n_members), np.int64),
        )
        return state.with_more_steps()

    def with_more_steps(self) -> "State":
        more = len(self.steps) + (SPARE_PATHS + 2) * len(self.steps_at) + self.n_fixed
        return self._replace(steps=np.pad(self.steps, ((0, more), (0, 0))), depth=np.pad(self.depth, (0, more)))


@inlined
def has_steps_for(state: State, paths: int) -> bool:
    return len(state.steps) - state.counters[END_STEP] > paths * len(state.steps_at)


@nonallocating
def new_step(state: State, node: int, parent: int, edge: int, site: int, depth: float) -> int:
    """A step that nothing holds yet."""
    step = _new_row(state.steps, state.counters, FREE_STEP, END_STEP)
    cell_grid.push(state.steps_at, state.steps, step, node)
    state.steps[step, PARENT] = parent
    state.steps[step, EDGE] = edge
    state.steps[step, SITE] = site
    state.steps[step, HOLDS] = 0
    state.depth[step] = depth
    return step


@nonallocating
def open_site(state: State, node: int, level: int) -> int:
    """A site that is not attached and serves nothing yet; or -1 if there is no row for it."""
    if state.counters[FREE_SITE] < 0 and state.counters[END_SITE] == len(state.members):
        return -1
    site = _new_row(state.members, state.counters, FREE_SITE, END_SITE)
    cell_grid.push(state.members_at, state.members, site, node)
    root = new_step(state, node, -1, -1, site, 0.0)
    state.steps[root, HOLDS] = 1
    state.members[site, LEVEL] = level
    state.members[site, ROOT] = root
    state.slots[level - 1, node] -= 1
    note(state, site)
    return site


@inlined
def _new_row(rows: Chains, counters: Ints, free: int, end: int) -> int:
    row = counters[free]
    if row >= 0:
        counters[free] = rows[row, NEXT]
        return row
    counters[end] += 1
    return counters[end] - 1


@inlined
def note(state: State, member: int) -> None:
    """Remember where a member was before this move."""
    if state.members[member, OLD_STEP] == UNCHANGED:
        state.members[member, OLD_STEP] = state.members[member, STEP]
        state.lists[CHANGED, state.counters[N_CHANGED]] = member
        state.counters[N_CHANGED] += 1


@inlined
def has_room(state: State, site: int, load: float) -> bool:
    """Whether a site, and each above it, can take so much more."""
    while state.amounts[site, LOAD] + load <= state.tiers[state.members[site, LEVEL] - 1, CAPACITY]:
        if state.members[site, STEP] < 0:
            return True
        site = state.steps[state.members[site, STEP], SITE]
    return False


@nonallocating
def move_to(state: State, member: int, step: int) -> None:
    """Attach a member that is loose to a step, or detach one for -1."""
    note(state, member)
    sign = 1
    if step < 0:
        sign = -1
        step = state.members[member, STEP]
        state.members[member, STEP] = -1
    else:
        state.members[member, STEP] = step
    _hold(state, step, sign)
    load = sign * state.amounts[member, LOAD]
    fibres = sign * state.amounts[member, FIBRES]
    while step >= 0:
        site = state.steps[step, SITE]
        tier = state.members[site, LEVEL] - 1
        state.totals[COST] += fibres * state.depth[step] * state.tiers[tier, FIBRE_COST] - _site_cost(state, site)
        state.amounts[site, LOAD] += load
        state.totals[COST] += _site_cost(state, site)
        state.amounts[site, FIBRES_DOWN] += fibres
        fibres = np.ceil(state.amounts[site, FIBRES_DOWN] / state.tiers[tier, SPLIT]) - state.amounts[site, FIBRES]
        state.amounts[site, FIBRES] += fibres
        step = state.members[site, STEP]


@inlined
def _hold(state: State, step: int, sign: int) -> None:
    """Hold a step or let it go. If that makes it live or die, the same happens to its edge and its parent."""
    turning_point = max(sign, 0)
    while True:
        state.steps[step, HOLDS] += sign
        if state.steps[step, HOLDS] != turning_point:
            return
        edge = state.steps[step, EDGE]
        state.edges[edge, USES] += sign
        if state.edges[edge, USES] == turning_point:
            state.totals[COST] += sign * state.price[edge]
            if state.edges[edge, KEPT_IN] == state.counters[MOVE]:
                state.totals[KEPT_PRICE] -= sign * state.price[edge]
        step = state.steps[step, PARENT]


@inlined
def _site_cost(state: State, site: int) -> float:
    if site < state.n_fixed or not state.amounts[site, LOAD]:
        return 0.0
    return state.tiers[state.members[site, LEVEL] - 1, SITE_COST]


@inlined
def is_idle(state: State, member: int) -> bool:
    """Whether it is a site that serves nothing and may go."""
    return member >= state.n_fixed and not state.amounts[member, LOAD]


@nonallocating
def detach_idle_sites(state: State) -> None:
    """They are among the changed members and their old sites, and that list grows meanwhile."""
    k = 0
    while k < state.counters[N_CHANGED]:
        member = state.lists[CHANGED, k]
        k += 1
        if is_idle(state, member) and state.members[member, STEP] >= 0:
            move_to(state, member, -1)
        old = state.members[member, OLD_STEP]
        if old >= 0 and is_idle(state, state.steps[old, SITE]):
            note(state, state.steps[old, SITE])


@nonallocating
def end_move(state: State, is_kept: bool) -> None:
    """Keep the changes or undo them, and free the steps and sites that are not needed."""
    members = state.members
    changed = state.lists[CHANGED, : state.counters[N_CHANGED]]
    if not is_kept:
        for member in changed:
            if members[member, STEP] >= 0:
                move_to(state, member, -1)
        for member in changed:
            if members[member, OLD_STEP] >= 0:
                move_to(state, member, as_int64(members[member, OLD_STEP]))
    for member in changed:
        _free_steps(state, as_int64(members[member, OLD_STEP]))
        _free_steps(state, as_int64(members[member, NEW_STEP]))
        members[member, OLD_STEP] = UNCHANGED
        members[member, NEW_STEP] = -1
    for member in changed:
        if is_idle(state, member):
            state.steps[members[member, ROOT], HOLDS] = 0
            _free_steps(state, as_int64(members[member, ROOT]))
            state.slots[members[member, LEVEL] - 1, members[member, CELL]] += 1
            _free_row(state.members_at, members, member, state.counters, FREE_SITE)
    state.counters[WORK] += len(changed) + 1
    state.counters[N_CHANGED] = state.counters[N_WAITING] = 0
    state.counters[BARRED_EDGE] = state.counters[CLOSED_SITE] = -1
    state.totals[KEPT_PRICE] = 0.0


@nonallocating
def _free_steps(state: State, step: int) -> None:
    while step >= 0 and state.steps[step, HOLDS] == 0:
        state.steps[step, HOLDS] = -1
        _free_row(state.steps_at, state.steps, step, state.counters, FREE_STEP)
        step = state.steps[step, PARENT]


@inlined
def _free_row(head: Chains, rows: Chains, row: int, counters: Ints, free: int) -> None:
    cell_grid.take_out(head, rows, row)
    rows[row, NEXT] = counters[free]
    counters[free] = row
