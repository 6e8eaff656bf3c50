"""Attach the members that wait: each searches the roads until it meets the cable of a site with room."""

from typing import NamedTuple

import numpy as np

from spatialnet.network import heap
from spatialnet.network_design.search import state as st
from spatialnet.network_design.search.state import State, has_room, has_steps_for, move_to, new_step, open_site
from tessellations.geometry.cell_grid import CELL, NEXT
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import as_int64, inlined, nonallocating

# What a search looks for, unless it is one particular site.
ANY_SITE, FREE_PLACE, NOTHING = -1, -2, -3
# The rows of a search's results: the number of the latest search that saw a node, the node and the slot that it was
# reached from, and the nodes in the order in which they were settled.
SEEN_IN, BEFORE, SLOT, ORDER = range(4)
# A price for a metre that makes a path's length all that counts.
SHORTEST = 1e9


class Paths(NamedTuple):
    """The working arrays and the result of `explore`."""

    cost: Floats
    length: Floats
    marks: Ints
    heap_cost: Floats
    heap_node: Ints

    @classmethod
    def of(cls, state: State) -> "Paths":
        n = len(state.steps_at)
        room = len(state.graph.target) + 2
        return cls(
            np.zeros(n), np.zeros(n), np.zeros((ORDER + 1, n), np.int64), np.zeros(room), np.zeros(room, np.int64)
        )


class RouteQuery(NamedTuple):
    """A search for a member of this ``level`` and ``load``.

    A metre of it costs ``per_metre``, and it may dig for up to the ``budget``. It settles so many ``more_nodes`` after
    its first find, or in all if it looks for nothing.
    """

    target: int
    level: int
    load: float
    per_metre: float
    budget: float
    more_nodes: int


@nonallocating
def explore(state: State, paths: Paths, start: int, query: RouteQuery) -> tuple[int, int]:
    """Dijkstra on fibre and new trench. Return the step or the node that is found, or -1; and the nodes settled."""
    offsets, half_edge, target, length = state.graph
    cost, so_far, marks, heap_cost, heap_node = paths
    edges = state.edges
    move = state.counters[st.MOVE]
    barred = state.counters[st.BARRED_EDGE]
    reach = state.tiers[query.level, st.REACH]
    state.counters[st.SEARCH] += 1
    search = state.counters[st.SEARCH]
    marks[SEEN_IN, start] = search
    marks[BEFORE, start] = -1
    cost[start] = so_far[start] = 0.0
    size = heap.push(heap_cost, heap_node, 0, 0.0, start)
    found = -1
    least = np.inf
    settled = 0
    last = query.more_nodes if query.target == NOTHING else len(cost)
    while size and heap_cost[0] < least and settled < last:
        node = heap_node[0]
        is_stale = heap_cost[0] > cost[node]
        size = heap.drop_first(heap_cost, heap_node, size)
        if is_stale:
            continue
        marks[ORDER, settled] = node
        settled += 1
        if query.target == FREE_PLACE and state.slots[query.level, node] > 0:
            found = node
            break
        step = state.steps_at[node] if query.target >= ANY_SITE else -1
        while step >= 0:
            total = cost[node] + query.per_metre * state.depth[step]
            if total < least and so_far[node] + state.depth[step] <= reach and _takes(state, step, query):
                found = step
                least = total
                last = min(last, settled + query.more_nodes)
            step = state.steps[step, NEXT]
        trench = cost[node] - query.per_metre * so_far[node]
        for slot in range(offsets[node], offsets[node + 1]):
            edge = half_edge[slot] >> 1
            price = 0.0 if edges[edge, st.USES] or edges[edge, st.KEPT_IN] == move else state.price[edge]
            if edge == barred or so_far[node] + length[slot] > reach or (price and trench + price > query.budget):
                continue
            offer = cost[node] + price + query.per_metre * length[slot]
            other = target[slot]
            if marks[SEEN_IN, other] != search or offer < cost[other]:
                marks[SEEN_IN, other] = search
                marks[BEFORE, other] = node
                marks[SLOT, other] = slot
                cost[other] = offer
                so_far[other] = so_far[node] + length[slot]
                size = heap.push(heap_cost, heap_node, size, offer, other)
    state.counters[st.WORK] += settled
    return found, settled


@inlined
def _takes(state: State, step: int, query: RouteQuery) -> bool:
    site = state.steps[step, st.SITE]
    if state.steps[step, st.HOLDS] <= 0 or state.members[site, st.LEVEL] != query.level + 1:
        return False
    is_wanted = site != state.counters[st.CLOSED_SITE] if query.target == ANY_SITE else site == query.target
    return is_wanted and has_room(state, site, query.load)


@nonallocating
def attach_waiting(state: State, paths: Paths, limit: float, length_weight: float, more_nodes: int, digs: bool) -> bool:
    """Attach all members that wait, from the last, and say whether that worked within a limit on the cost.

    The first member of each level weighs its length ``length_weight`` times. Without ``digs``, a new site is preferred
    to a new trench.
    """
    level_before = -1
    while state.counters[st.N_WAITING]:
        state.counters[st.N_WAITING] -= 1
        member = state.lists[st.WAITING, state.counters[st.N_WAITING]]
        level = as_int64(state.members[member, st.LEVEL])
        is_first = level != level_before
        level_before = level
        per_metre = state.tiers[level, st.FIBRE_COST] * max(state.amounts[member, st.FIBRES], 1.0)
        query = RouteQuery(
            as_int64(state.members[member, st.QUERY]),
            level,
            state.amounts[member, st.LOAD],
            max(per_metre, 1 / SHORTEST) * (length_weight if is_first else 1.0),
            max(limit - state.totals[st.COST] - state.totals[st.KEPT_PRICE], 0.0),
            more_nodes if is_first else 0,
        )
        if not has_steps_for(state, 1) or not _attach(state, paths, member, query, digs):
            return False
        if state.totals[st.COST] > limit:
            return False
    return True


@nonallocating
def _attach(state: State, paths: Paths, member: int, query: RouteQuery, digs: bool) -> bool:
    """Try the wished site, any site, and a new site. Where cost is no object, try the shortest paths too."""
    _, level, load, per_metre, budget, more_nodes = query
    is_given = level == len(state.tiers) - 1 and state.n_fixed > state.n_customers
    can_open = budget >= state.tiers[level, st.SITE_COST] and not is_given
    first_budget = 0.0 if can_open and not digs else budget
    attempts = (
        (query.target >= 0, query.target, per_metre, budget),
        (True, ANY_SITE, per_metre, first_budget),
        (can_open, FREE_PLACE, per_metre, budget),
        (budget == np.inf, ANY_SITE, SHORTEST, budget),
        (budget == np.inf and can_open, FREE_PLACE, SHORTEST, budget),
    )
    for is_tried, target, price, allowed in attempts:
        if not is_tried:
            continue
        trial = RouteQuery(target, level, load, price, allowed, more_nodes)
        step, _ = explore(state, paths, as_int64(state.members[member, CELL]), trial)
        if step >= 0 and target == FREE_PLACE:
            site = open_site(state, step, level + 1)
            step = state.members[site, st.ROOT] if site >= 0 else -1
        if step >= 0:
            _lay_cable(state, paths, member, step)
            return True
    return False


@nonallocating
def _lay_cable(state: State, paths: Paths, member: int, step: int) -> None:
    """Follow the latest search back from a step to the member. A new site that now serves something waits in turn."""
    site = as_int64(state.steps[step, st.SITE])
    node = as_int64(state.steps[step, CELL])
    while paths.marks[BEFORE, node] >= 0:
        slot = paths.marks[SLOT, node]
        node = paths.marks[BEFORE, node]
        depth = state.depth[step] + state.graph.length[slot]
        step = new_step(state, node, step, state.graph.half_edge[slot] >> 1, site, depth)
    is_new = state.members[site, st.STEP] < 0 and state.members[site, st.LEVEL] < len(state.tiers)
    move_to(state, member, step)
    state.members[member, st.NEW_STEP] = step
    if is_new:
        wait(state, site, ANY_SITE)


@nonallocating
def wait(state: State, member: int, wished_site: int) -> None:
    state.members[member, st.QUERY] = wished_site
    state.lists[st.WAITING, state.counters[st.N_WAITING]] = member
    state.counters[st.N_WAITING] += 1
