"""Choose few sites that cover much demand: greedily, then by taking some out and putting the best back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialnet.network.paths import adjacency, forget, new_search, search
from spatialnet.serving.stretches import Stretches
from tessellations.support.arrays import Ints
from tessellations.support.compiling import compiled, variable
from tessellations.support.streams import uniform


class Cover(NamedTuple):
    """Site s reaches the demands ``reached[offsets[s]:offsets[s + 1]]``, and ``sites`` is the same list inverted.

    ``depth`` is the number of chosen sites that reach a demand, and ``gain`` the uncovered weight that a site reaches.
    Weights are whole numbers, so that taking a site out undoes putting it in exactly.
    """

    offsets: Ints
    reached: NDArray[np.int32]
    site_offsets: Ints
    sites: NDArray[np.int32]
    weight: Ints
    depth: Ints
    gain: Ints


@compiled
def reach_of(
    stretches: Stretches, sites: Ints, demand_at: Ints, by_node: bool, limit: float
) -> tuple[Ints, NDArray[np.int32]]:
    """What each site reaches. ``demand_at`` numbers the nodes with demand, or else the stretches, which must be
    within the limit from end to end."""
    graph = adjacency(stretches.n_nodes, stretches.nodes, stretches.end - stretches.start)
    state = new_search(graph, len(sites))
    zero = np.zeros(1)
    everyone = variable(-1)
    first, half_edge, _, length = graph
    cost = state.cost
    order = state.order
    seen = np.full(len(demand_at), -1, np.int64)
    offsets = np.zeros(len(sites) + 1, np.int64)
    reached = []
    for s in range(len(sites)):
        settled = search(graph, state, sites[s : s + 1], zero, everyone, everyone, limit, 0.0)
        for i in range(settled):
            v = order[i]
            if by_node:
                if demand_at[v] >= 0:
                    reached.append(np.int32(demand_at[v]))
                continue
            for k in range(first[v], first[v + 1]):
                if cost[v] + length[k] <= limit and seen[half_edge[k] >> 1] != s:
                    seen[half_edge[k] >> 1] = s
                    reached.append(np.int32(demand_at[half_edge[k] >> 1]))
        offsets[s + 1] = len(reached)
        forget(state, settled)
    return offsets, np.array(reached, np.int32)


@compiled
def new_cover(offsets: Ints, reached: NDArray[np.int32], weight: Ints) -> Cover:
    slot = np.zeros(len(weight) + 2, np.int64)
    gain = np.zeros(len(offsets) - 1, np.int64)
    for d in reached:
        slot[d + 2] += 1
    for k in range(len(weight)):
        slot[k + 2] += slot[k + 1]
    sites = np.empty(len(reached), np.int32)
    for s in range(len(gain)):
        for k in range(offsets[s], offsets[s + 1]):
            sites[slot[reached[k] + 1]] = s
            slot[reached[k] + 1] += 1
            gain[s] += weight[reached[k]]
    return Cover(offsets, reached, slot[:-1], sites, weight, np.zeros(len(weight), np.int64), gain)


@compiled
def toggle(cover: Cover, site: int, sign: int) -> tuple[int, int]:
    """Put a site in (1) or take it out (-1). Return the change in covered weight, and the steps that this took."""
    offsets, reached, site_offsets, sites, weight, depth, gain = cover
    change = 0
    work = offsets[site + 1] - offsets[site]
    for k in range(offsets[site], offsets[site + 1]):
        d = reached[k]
        depth[d] += sign
        if depth[d] == (sign > 0):
            amount = sign * weight[d]
            change += amount
            work += site_offsets[d + 1] - site_offsets[d]
            for j in range(site_offsets[d], site_offsets[d + 1]):
                gain[sites[j]] -= amount
    return change, work


@compiled
def loss(cover: Cover, site: int) -> int:
    """The weight that only this chosen site covers."""
    offsets, reached, _, _, weight, depth, _ = cover
    total = 0
    for k in range(offsets[site], offsets[site + 1]):
        total += weight[reached[k]] * (depth[reached[k]] == 1)
    return total


@compiled
def improve(cover: Cover, chosen: Ints, wanted: int, seed: int, moves: int, budget: int) -> tuple[int, int]:
    """Move the chosen sites, in place, until ``wanted`` more weight is covered or the moves or the budget of steps
    are used up. Return the weight won and the steps taken.

    A move takes out a site and up to two that overlap it, and puts back as many by best gain, blurred a little.
    It stands unless it loses weight.
    """
    offsets, reached, site_offsets, sites, _, _, gain = cover
    slot_of = np.full(len(gain), -1, np.int64)
    slots = np.empty(3, np.int64)
    old = np.empty(3, np.int64)
    for i in range(len(chosen)):
        slot_of[chosen[i]] = i
    won = work = 0
    out = variable(-1)
    into = variable(1)
    for move in range(moves):
        if won >= wanted or work > budget:
            break
        draw = 64 * move
        slots[0] = int(uniform(seed, draw) * len(chosen))
        size = 1
        site = chosen[slots[0]]
        for attempt in range(int(uniform(seed, draw + 1) * 5) if offsets[site + 1] > offsets[site] else 0):
            for hop in range(2):  # To a demand and on to a site that reaches it, twice: overlapping or just beyond.
                d = reached[
                    offsets[site]
                    + int(uniform(seed, draw + 2 + 4 * attempt + hop) * (offsets[site + 1] - offsets[site]))
                ]
                site = sites[
                    site_offsets[d]
                    + int(uniform(seed, draw + 4 + 4 * attempt + hop) * (site_offsets[d + 1] - site_offsets[d]))
                ]
            for j in range(site_offsets[d], site_offsets[d + 1]):
                slot = slot_of[sites[j]]
                if slot >= 0 and size < 3 and slot != slots[0] and slot != slots[size - 1]:
                    slots[size] = slot
                    size += 1
            site = chosen[slots[0]]
        change = 0
        for i in range(size):
            old[i] = chosen[slots[i]]
            slot_of[chosen[slots[i]]] = -1
            step, steps = toggle(cover, old[i], out)
            change = change + step
            work = work + steps
        for i in range(size):
            best = old[i]
            most = -1.0
            blur = (0.3 if i < size - 1 else 0.0) + 1e-9
            for s in range(len(gain)):
                if gain[s] * (1 + blur) > most:
                    score = gain[s] * (1 + blur * uniform(seed + draw + i + 1, s))
                    if score > most:
                        best = s
                        most = score
            chosen[slots[i]] = best
            step, steps = toggle(cover, best, into)
            change = change + step
            work = work + steps + len(gain)
        for i in range(size):
            if change < 0:
                work += toggle(cover, old[i], into)[1] + toggle(cover, chosen[slots[i]], out)[1]
                chosen[slots[i]] = old[i]
        for i in range(size):
            slot_of[chosen[slots[i]]] = slots[i]
        won += max(change, 0)
    return won, work
