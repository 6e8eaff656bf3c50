"""The moves of the search. Each detaches some members and attaches them anew, and is undone if that costs too much.

A *cut* takes all that runs through an edge, which exchanges a path of the trench or moves the border of two sites.
A *site move* closes a site, opens one, or both. The trenches of the detached members are kept for them free of charge,
so that they come back much as they were. This is "ruin and recreate" under simulated annealing.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.network_design.search import state as st
from spatialnet.network_design.search.routing import (
    ANY_SITE,
    FREE_PLACE,
    NOTHING,
    ORDER,
    Paths,
    RouteQuery,
    attach_waiting,
    explore,
    wait,
)
from spatialnet.network_design.search.state import State, detach_idle_sites, end_move, has_steps_for, move_to, open_site
from tessellations.geometry import cell_grid
from tessellations.geometry.cell_grid import CELL, NEXT
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import as_int64, compiled, inlined, nonallocating
from tessellations.support.streams import uniform

# The chances of the choices within a move.
SITE_MOVE = 0.08
UPPER_SITE = 0.15
ONLY_OPENS = 0.1
ONLY_CLOSES = 0.2
NEAR_THE_MEMBER = 0.25
TAKES_NEARER = 0.5
SECOND_CUT = 0.25
BARRED = 0.7
ONE_LEVEL = 0.4
FROM_SCRATCH = 0.1
LOOKS_FURTHER = 0.3
GREAT_WEIGHT_SHARE = 0.05
# A cut that would detach more steps than this is made with a chance in inverse proportion. A site move takes more.
USUAL_STEPS = 150
USUAL_STEPS_OF_A_SITE = 2000
MORE_NODES = 100
LONGEST_WALK = 25
GREAT_LENGTH_WEIGHT = 1000.0
TRIES_FOR_AN_EDGE = 30


class RandomStream(NamedTuple):
    """The seed and the count of a stream; the edges' ``ends`` and their ``odds`` of being cut; and a ``queue``."""

    stream: Ints
    ends: Ints
    odds: Floats
    queue: Ints


@nonallocating
def _draw(random: RandomStream) -> float:
    random.stream[1] += 1
    return uniform(random.stream[0], random.stream[1])


@compiled
def begin(state: State, exchanges: Ints) -> None:
    """Put the customers and the given sites on their nodes."""
    for customer in range(state.n_customers):
        cell_grid.push(state.members_at, state.members, customer, state.members[customer, CELL])
    for node in exchanges:
        open_site(state, node, len(state.tiers))
    end_move(state, True)


@compiled
def connect(state: State, paths: Paths, customers: Ints) -> int:
    """Attach these customers at any cost, where that is possible. Return how many were tried before steps ran out."""
    for k, customer in enumerate(customers):
        if not has_steps_for(state, st.SPARE_PATHS):
            return k
        wait(state, customer, ANY_SITE)
        end_move(state, attach_waiting(state, paths, np.inf, 1.0, 0, False))
    return len(customers)


@compiled
def anneal(state: State, paths: Paths, random: RandomStream, work: int, temperature: float) -> bool:
    """Make moves until the count of work reaches this. Return False if steps ran out before."""
    while state.counters[st.WORK] < work:
        if not has_steps_for(state, st.SPARE_PATHS):
            return False
        state.counters[st.MOVE] += 1
        before = state.totals[st.COST]
        limit = before - temperature * np.log(_draw(random))
        keeps = _draw(random) > FROM_SCRATCH
        is_site_move = _draw(random) < max(SITE_MOVE, 1 / (state.n_customers + 1))
        is_good = _move_a_site(state, paths, random, keeps) if is_site_move else _cut(state, random, keeps)
        if is_good:
            outsider = int(_draw(random) * state.n_customers)
            if state.members[outsider, st.STEP] < 0 and state.members[outsider, st.OLD_STEP] == st.UNCHANGED:
                wait(state, outsider, ANY_SITE)
                limit = np.inf  # One more customer is worth any cost.
            bundle = _shuffle(state, random)
            length_weight = (
                GREAT_LENGTH_WEIGHT if _draw(random) < GREAT_WEIGHT_SHARE else 1 + (bundle - 1) * _draw(random)
            )
            more_nodes = MORE_NODES if _draw(random) < LOOKS_FURTHER else 0
            is_good = attach_waiting(state, paths, limit, length_weight, more_nodes, True)
        if is_good:
            detach_idle_sites(state)
        end_move(state, is_good and state.totals[st.COST] <= limit)
    return True


@nonallocating
def _cut(state: State, random: RandomStream, keeps: bool) -> bool:
    """Detach what runs through an edge, and perhaps through a second one nearby. Return False if that is too much."""
    edge = 0
    for _ in range(TRIES_FOR_AN_EDGE):
        edge = np.searchsorted(random.odds, _draw(random) * random.odds[-1])
        if state.edges[edge, st.USES]:
            break
    level = int(_draw(random) * len(state.tiers)) if _draw(random) < ONE_LEVEL else -1
    most = int(USUAL_STEPS / _draw(random))
    if _draw(random) < BARRED:
        state.counters[st.BARRED_EDGE] = edge
    for side in range(2):
        if not _take_at(state, random, random.ends[edge, side], edge, level, most, keeps):
            return False
    if _draw(random) < SECOND_CUT:
        return _take_at(state, random, _walk(state, random, random.ends[edge, 0]), -1, level, most, keeps)
    return True


@nonallocating
def _take_at(state: State, random: RandomStream, node: int, edge: int, level: int, most: int, keeps: bool) -> bool:
    """Detach what is behind the steps at a node that have this edge and serve this level. -1 stands for any."""
    step = as_int64(state.steps_at[node])
    while step >= 0:
        is_on_edge = edge < 0 or state.steps[step, st.EDGE] == edge
        is_of_level = level < 0 or state.members[state.steps[step, st.SITE], st.LEVEL] == level + 1
        is_taken = is_on_edge and is_of_level and state.steps[step, st.HOLDS] > 0
        if is_taken and not _take_behind(state, random, step, most, keeps):
            return False
        step = state.steps[step, NEXT]
    return True


@nonallocating
def _take_behind(state: State, random: RandomStream, first: int, most: int, keeps: bool) -> bool:
    """Detach the members whose cables run through a step. Their trench is kept from the first branch on."""
    offsets, half_edge, target, _ = state.graph
    steps = state.steps
    queue = random.queue
    queue[0] = first
    size = 1
    done = 0
    first_waiting = state.counters[st.N_WAITING]
    while done < size:
        step = queue[done]
        node = steps[step, CELL]
        done += 1
        member = as_int64(state.members_at[node])
        while member >= 0:
            if state.members[member, st.STEP] == step:
                wait(state, member, ANY_SITE)
            member = state.members[member, NEXT]
        for slot in range(offsets[node], offsets[node + 1]):
            child = state.steps_at[target[slot]]
            while child >= 0:
                is_child = steps[child, st.PARENT] == step and steps[child, st.EDGE] == half_edge[slot] >> 1
                if is_child and steps[child, st.HOLDS] > 0:
                    if size >= min(most, len(queue)):
                        state.counters[st.WORK] += size
                        return False
                    queue[size] = child
                    size += 1
                child = steps[child, NEXT]
    state.counters[st.WORK] += size

    has_branched = False
    for step in queue[:size]:
        if has_branched and keeps:
            state.edges[steps[step, st.EDGE], st.KEPT_IN] = state.counters[st.MOVE]
        has_branched = has_branched or steps[step, st.HOLDS] > (1 if steps[step, st.PARENT] >= 0 else 2)
    for member in state.lists[st.WAITING, first_waiting : state.counters[st.N_WAITING]]:
        move_to(state, member, -1)
    return True


@nonallocating
def _move_a_site(state: State, paths: Paths, random: RandomStream, keeps: bool) -> bool:
    """Close a site above a random customer, or open one near either of the two, or both."""
    member = int(_draw(random) * state.n_customers)
    if state.members[member, st.STEP] < 0:
        return True
    site = _site_of(state, member)
    while state.members[site, st.STEP] >= 0 and _draw(random) < UPPER_SITE:
        member = site
        site = _site_of(state, member)
    if site < state.n_fixed:
        return False
    level = as_int64(state.members[site, st.LEVEL])
    most = int(USUAL_STEPS_OF_A_SITE / _draw(random))
    kind = _draw(random)
    closes = kind > ONLY_OPENS
    opens = kind < 1 - ONLY_CLOSES
    if closes:
        if not _take_behind(state, random, as_int64(state.members[site, st.ROOT]), most, keeps):
            return False
        state.counters[st.CLOSED_SITE] = site
        if state.members[site, st.STEP] >= 0:
            move_to(state, site, -1)
    if not opens:
        return True

    near = _walk(state, random, as_int64(state.members[member if kind < NEAR_THE_MEMBER else site, CELL]))
    node, _ = explore(state, paths, near, RouteQuery(FREE_PLACE, level - 1, 0.0, 1.0, np.inf, 0))
    new = open_site(state, node, level) if node >= 0 else -1
    if new < 0:
        return False
    if not closes or _draw(random) < TAKES_NEARER:
        _take_nearer(state, paths, new, most)
    for waiting in state.lists[st.WAITING, : state.counters[st.N_WAITING]]:
        state.members[waiting, st.QUERY] = new
    return True


@nonallocating
def _take_nearer(state: State, paths: Paths, site: int, most: int) -> None:
    """Detach the members that are nearer to a new site than to their own, as long as there is room."""
    level = as_int64(state.members[site, st.LEVEL] - 1)
    room = state.tiers[level, st.CAPACITY]
    for waiting in state.lists[st.WAITING, : state.counters[st.N_WAITING]]:
        room -= state.amounts[waiting, st.LOAD]
    query = RouteQuery(NOTHING, level, 0.0, 1.0, 0.0, most)
    _, settled = explore(state, paths, as_int64(state.members[site, CELL]), query)
    for node in paths.marks[ORDER, :settled]:
        member = as_int64(state.members_at[node])
        while member >= 0:
            step = state.members[member, st.STEP]
            is_nearer = step >= 0 and paths.length[node] < state.depth[step]
            if is_nearer and state.members[member, st.LEVEL] == level and state.amounts[member, st.LOAD] <= room:
                room -= state.amounts[member, st.LOAD]
                while state.steps[step, st.PARENT] >= 0 and state.steps[step, st.HOLDS] == 1:
                    state.edges[state.steps[step, st.EDGE], st.KEPT_IN] = state.counters[st.MOVE]
                    step = state.steps[step, st.PARENT]
                move_to(state, member, -1)
                wait(state, member, site)
            member = state.members[member, NEXT]


@inlined
def _site_of(state: State, member: int) -> int:
    return as_int64(state.steps[state.members[member, st.STEP], st.SITE])


@nonallocating
def _walk(state: State, random: RandomStream, node: int) -> int:
    """The end of a short random walk, which turns back only at dead ends."""
    offsets, _, target, _ = state.graph
    before = -1
    for _turn in range(int(LONGEST_WALK ** _draw(random))):
        degree = offsets[node + 1] - offsets[node]
        way = int(_draw(random) * degree)
        if target[offsets[node] + way] == before:
            way = (way + 1) % degree
        before = node
        node = target[offsets[node] + way]
    return node


@nonallocating
def _shuffle(state: State, random: RandomStream) -> float:
    """Put the waiting members in a random order, with the higher levels last. Return the most of any one level."""
    waiting = state.lists[st.WAITING, : state.counters[st.N_WAITING]]
    done = 0
    most = 1
    for level in range(len(state.tiers)):
        first = done
        for k in range(first, len(waiting)):
            member = waiting[k]
            if state.members[member, st.LEVEL] == level:
                place = first + int(_draw(random) * (done - first + 1))
                waiting[k] = waiting[done]
                waiting[done] = waiting[place] if place < done else member
                waiting[place] = member
                done += 1
        most = max(most, done - first)
    return float(most)
