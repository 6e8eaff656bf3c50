"""Local search for covering with capacities: swap sites, and then shift points between them to make room.

The state is a feasible assignment at all times. After a swap, a search from the sites that reach unserved points looks
for a chain of full sites that ends at one with room, and points shift along it. For points of equal weight, that finds
the most that the sites can cover. Within a swap the search stays near, and the swap is undone if too much is lost.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.planning.open_sites import SITE, OpenSites, link, unlink
from spatialnet.serving.location_problem import LocationProblem
from tessellations.geometry.cell_grid import NEXT
from tessellations.support.arrays import Floats, Ints, Record, new_record, record_type
from tessellations.support.compiling import compiled, inlined, nonallocating, unsigned
from tessellations.support.streams import exponential

# After a swap, the searches for room look at the points of at most so many sites.
MOST_VISITS = 20

# The weight without an owner, the stamp of the latest search, and the points whose owner the latest swap has changed.
COUNTERS = record_type(unserved=np.float64, stamp=np.int64, n_changed=np.int64)
UNCHANGED = -2


class _State(NamedTuple):
    """Each point's ``owner`` or -1, and a record of `COUNTERS`.

    For each open site: its ``room``, and the weight that is ``unserved`` in its reach.
    ``changed`` and ``owner_before`` undo a swap. The rest is scratch for searches.
    """

    opened: OpenSites
    owner: Ints
    room: Floats
    unserved: Floats
    counters: Record
    changed: Ints
    owner_before: Ints
    seen: Ints
    parent: Ints
    queue: Ints
    near: Ints
    shared: Floats


class Packing:
    """A choice of sites that can be changed, with the same members as `Swaps`."""

    def __init__(self, problem: LocationProblem, sites: Ints, owner: Ints | None = None) -> None:
        """``owner`` gives the points a site to start from."""
        self.problem = problem
        points = len(problem.weight)
        per_site = {name: np.zeros(problem.n_sites, np.int64) for name in ("seen", "parent", "queue", "near")}
        counters = new_record(COUNTERS)
        counters.unserved = problem.weight.sum()
        self._state = _State(
            opened=OpenSites.none_of(problem),
            owner=np.full(points, -1),
            room=problem.capacity.copy(),
            unserved=np.zeros(problem.n_sites),
            counters=counters,
            changed=np.zeros(points, np.int64),
            owner_before=np.full(points, UNCHANGED),
            shared=np.zeros(problem.n_sites),
            **per_site,
        )
        _change(problem, self._state, sites, sites[:0], self._state.owner if owner is None else owner)

    @property
    def sites(self) -> Ints:
        return np.flatnonzero(self._state.opened.is_open)

    @property
    def owner(self) -> Ints:
        return self._state.owner

    @property
    def cost(self) -> float:
        return float(self._state.counters.unserved)

    @property
    def paid(self) -> Floats:
        return np.where(self.owner < 0, 1.0, 0.0)

    def open(self, site: int) -> None:
        _change(self.problem, self._state, np.array([site]), np.empty(0, np.int64), self.owner)

    def close_weakest(self) -> None:
        weakest = np.array([_weakest(self.problem, self._state)])
        _change(self.problem, self._state, weakest[:0], weakest, self.owner)

    def sweep(self, order: Ints, temperature: float, seed: int) -> None:
        _sweep(self.problem, self._state, order, temperature, seed)
        _change(self.problem, self._state, order[:0], order[:0], self.owner)


@compiled
def _change(problem: LocationProblem, state: _State, opening: Ints, closing: Ints, owner: Ints) -> None:
    """Open and close sites, give points these owners, and then cover all that searches without a limit can."""
    for site in opening:
        _open(problem, state, site)
    for site in closing:
        _close(problem, state, site)
    for point in range(len(owner)):
        if owner[point] != state.owner[point]:
            _give(problem, state, point, owner[point])
    for site in range(len(state.room)):
        if state.opened.is_open[site] and state.unserved[site] > 0:
            _take_unserved(problem, state, site)
    for site in range(len(state.room)):
        state.near[0] = site
        if state.opened.is_open[site] and state.unserved[site] > 0:
            _make_room(problem, state, 1, len(state.room) * MOST_VISITS)
    _keep_changes(state)


@compiled
def _sweep(problem: LocationProblem, state: _State, order: Ints, temperature: float, seed: int) -> None:
    for turn, site in enumerate(order):
        if state.opened.is_open[site]:
            continue
        closing = _most_overlapping(problem, state, site)
        if closing < 0:
            continue
        allowed = temperature * exponential(seed, turn)
        if _least_loss(problem, state, site, closing) <= allowed:
            _try_swap(problem, state, site, closing, allowed)


@nonallocating
def _try_swap(problem: LocationProblem, state: _State, site: int, closing: int, allowed: float) -> None:
    before = state.counters.unserved
    _open(problem, state, site)
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        point = problem.demand[entry]
        if state.owner[point] == closing and problem.weight[point] <= state.room[site]:
            _give(problem, state, point, site)
    _close(problem, state, closing)
    _make_room(problem, state, _sites_around(problem, state, site, closing), MOST_VISITS)
    if state.counters.unserved > before + allowed:
        _open(problem, state, closing)
        for point in state.changed[: state.counters.n_changed]:
            _give(problem, state, point, state.owner_before[point])
        _close(problem, state, site)
    _keep_changes(state)


@nonallocating
def _most_overlapping(problem: LocationProblem, state: _State, site: int) -> int:
    """The free site that would have least left if this one took over all that it reaches of its points; or -1."""
    n_near = 0
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        point = unsigned(problem.demand[unsigned(entry)])
        owner = state.owner[point]
        if owner >= problem.n_fixed and problem.weight[point]:
            if not state.shared[owner]:
                state.near[n_near] = owner
                n_near += 1
            state.shared[owner] += problem.weight[point]
    best = -1
    least = np.inf
    for other in state.near[:n_near]:
        left = problem.capacity[other] - state.room[other] - state.shared[other]
        if left < least:
            best = other
            least = left
        state.shared[other] = 0.0
    return best


@nonallocating
def _least_loss(problem: LocationProblem, state: _State, site: int, closing: int) -> float:
    """What a swap loses at least, but for chains: the points that only the old site reaches, less the unserved ones."""
    nodes = state.opened.nodes
    loss = -state.unserved[closing]
    for entry in range(problem.offsets[closing], problem.offsets[closing + 1]):
        point = unsigned(problem.demand[unsigned(entry)])
        if nodes[state.opened.head[point], NEXT] < 0:
            loss += problem.weight[point]
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        point = unsigned(problem.demand[unsigned(entry)])
        first = state.opened.head[point]
        if state.owner[point] < 0 or (nodes[first, NEXT] < 0 and nodes[first, SITE] == closing):
            loss -= problem.weight[point]
    return loss


@compiled
def _weakest(problem: LocationProblem, state: _State) -> int:
    """The free open site that covers least."""
    weakest = -1
    least = np.inf
    for site in range(problem.n_fixed, len(state.room)):
        if state.opened.is_open[site] and problem.capacity[site] - state.room[site] < least:
            weakest = site
            least = problem.capacity[site] - state.room[site]
    return weakest


@nonallocating
def _give(problem: LocationProblem, state: _State, point: int, site: int) -> None:
    """Give a point to a site, or to none for -1."""
    old = state.owner[point]
    weight = problem.weight[point]
    if state.owner_before[point] == UNCHANGED:
        state.owner_before[point] = old
        state.changed[state.counters.n_changed] = point
        state.counters.n_changed += 1
    state.owner[point] = site
    if old >= 0:
        state.room[old] += weight
    if site >= 0:
        state.room[site] -= weight
    if (old < 0) != (site < 0):
        more_unserved = weight if site < 0 else -weight
        state.counters.unserved += more_unserved
        entry = state.opened.head[point]
        while entry >= 0:
            state.unserved[state.opened.nodes[entry, SITE]] += more_unserved
            entry = state.opened.nodes[entry, NEXT]


@inlined
def _keep_changes(state: _State) -> None:
    for point in state.changed[: state.counters.n_changed]:
        state.owner_before[point] = UNCHANGED
    state.counters.n_changed = 0


@nonallocating
def _open(problem: LocationProblem, state: _State, site: int) -> None:
    link(problem, state.opened, site)
    state.unserved[site] = 0.0
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        if state.owner[problem.demand[entry]] < 0:
            state.unserved[site] += problem.weight[problem.demand[entry]]


@nonallocating
def _close(problem: LocationProblem, state: _State, site: int) -> None:
    unlink(problem, state.opened, site)
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        if state.owner[problem.demand[entry]] == site:
            _give(problem, state, problem.demand[entry], -1)


@nonallocating
def _take_unserved(problem: LocationProblem, state: _State, site: int) -> None:
    for entry in range(problem.offsets[site], problem.offsets[site + 1]):
        if state.room[site] <= 0 or state.unserved[site] <= 0:
            return
        point = problem.demand[entry]
        if state.owner[point] < 0 and problem.weight[point] <= state.room[site]:
            _give(problem, state, point, site)


@nonallocating
def _sites_around(problem: LocationProblem, state: _State, site: int, closed: int) -> int:
    """List as ``near`` the open sites that share a point with either of these and reach an unserved one. Count them."""
    state.counters.stamp += 1
    n_near = 0
    for centre in (site, closed):
        for own in range(problem.offsets[centre], problem.offsets[centre + 1]):
            entry = state.opened.head[problem.demand[own]]
            while entry >= 0:
                other = state.opened.nodes[entry, SITE]
                if state.unserved[other] > 0 and state.seen[other] != state.counters.stamp:
                    state.seen[other] = state.counters.stamp
                    state.near[n_near] = other
                    n_near += 1
                entry = state.opened.nodes[entry, NEXT]
    return n_near


@nonallocating
def _make_room(problem: LocationProblem, state: _State, n_near: int, visits: int) -> None:
    """Let the ``near`` sites take the unserved points in their reach, and shift others along chains to make room."""
    for site in state.near[:n_near]:
        _take_unserved(problem, state, site)
    while visits > 0:
        before = state.counters.unserved
        end, visits = _chain_to_room(problem, state, n_near, visits)
        while end >= 0:
            _take_unserved(problem, state, end)
            if state.parent[end] >= 0:
                _shift(problem, state, state.parent[end], end)
            end = state.parent[end]
        if state.counters.unserved == before:
            return


@nonallocating
def _chain_to_room(problem: LocationProblem, state: _State, n_near: int, visits: int) -> tuple[int, int]:
    """Search from the near sites with unserved points to a site with room, or -1. Also return the visits left."""
    state.counters.stamp += 1
    stamp = state.counters.stamp
    nodes = state.opened.nodes
    size = 0
    for site in state.near[:n_near]:
        if state.unserved[site] > 0:
            state.seen[site] = stamp
            state.parent[site] = -1
            state.queue[size] = site
            size += 1
    done = 0
    while done < size and done < visits:
        site = state.queue[done]
        done += 1
        for own in range(problem.offsets[site], problem.offsets[site + 1]):
            point = unsigned(problem.demand[unsigned(own)])
            entry = state.opened.head[point] if state.owner[point] == site else -1
            while entry >= 0:
                other = unsigned(nodes[unsigned(entry), SITE])
                if state.seen[other] != stamp:
                    state.seen[other] = stamp
                    state.parent[other] = site
                    if state.room[other] >= problem.weight[point] > 0:
                        return int(other), visits - done
                    state.queue[size] = other
                    size += 1
                entry = nodes[unsigned(entry), NEXT]
    return -1, 0


@nonallocating
def _shift(problem: LocationProblem, state: _State, source: int, target: int) -> None:
    """Move all points of one site that fit into another that reaches them, the nearest to that first."""
    for entry in range(problem.offsets[target], problem.offsets[target + 1]):
        point = unsigned(problem.demand[unsigned(entry)])
        if state.owner[point] == source and problem.weight[point] <= state.room[target]:
            _give(problem, state, int(point), target)
