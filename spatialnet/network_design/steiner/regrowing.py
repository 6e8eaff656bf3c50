"""Local search: take a few neighbouring paths out of a tree, and join their ends again in the best way nearby.

The best way comes from Dreyfus and Wagner, "The Steiner problem in graphs", on a window of nodes around the paths.
The rest of the tree is free to use there. That may close cycles, which the next `spanning_tree` opens again.
"""

import numpy as np

from spatialnet.network.paths import Search, adjacency, forget, new_search, search
from spatialnet.network_design.steiner.instance import Instance
from tessellations.support.arrays import Bools, Floats, Ints
from tessellations.support.compiling import compiled, nonallocating
from tessellations.support.streams import uniform

# A window has so many nodes for each node of the paths, and so many more.
WINDOW_PER_NODE = 6
LEAST_WINDOW = 20
MOST_PATHS = 30
# A gain below this share is rounding.
NO_GAIN = 1e-12


@compiled
def regrow(instance: Instance, tree: Bools, degree: Ints, centres: Ints, n_ends: int, seed: int) -> None:
    """Try the paths around each centre, as far as they have so many ends. The tree and its degrees change in place."""
    n_nodes = len(degree)
    state = new_search(instance.graph, 2 * n_nodes)
    place = np.full(n_nodes, -1)
    removed = np.empty(len(tree), np.int64)
    keys = np.empty(MOST_PATHS + 1, np.int64)
    for turn, centre in enumerate(centres):
        if not degree[centre] or (degree[centre] == 2 and not instance.is_terminal[centre]):
            continue
        keys[0] = centre
        n_removed, n_keys = _take_paths(instance, tree, degree, keys, removed, n_ends, seed + turn)
        for edge in _best_joining(instance, tree, state, place, keys[:n_keys], removed[:n_removed]):
            if not tree[edge]:
                tree[edge] = True
                degree[instance.ends[edge, 0]] += 1
                degree[instance.ends[edge, 1]] += 1


@nonallocating
def _take_paths(
    instance: Instance, tree: Bools, degree: Ints, keys: Ints, removed: Ints, n_ends: int, seed: int
) -> tuple[int, int]:
    """Remove paths from the key nodes outward. ``keys`` keeps those that must be joined again. Count both."""
    n_keys = 1
    n_removed = 0
    for turn in range(MOST_PATHS):
        start = -1
        best = np.inf
        for k in range(n_keys):
            is_terminal = instance.is_terminal[keys[k]]
            priority = uniform(seed, turn * MOST_PATHS + k) + (1.0 if is_terminal else 0.0)
            if degree[keys[k]] == 1 and not is_terminal:  # Its last path goes without adding an end.
                priority = -1.0
            if degree[keys[k]] and priority < best:
                start = k
                best = priority
        if start < 0 or (n_keys >= n_ends and best >= 0):
            break
        end, n_removed = _take_path(instance, tree, degree, keys[start], removed, n_removed, uniform(seed, -1 - turn))
        keys[n_keys] = end
        n_keys = _still_needed(instance, degree, keys, n_keys + 1)
    return n_removed, n_keys


@nonallocating
def _take_path(
    instance: Instance, tree: Bools, degree: Ints, node: int, removed: Ints, n_removed: int, luck: float
) -> tuple[int, int]:
    """Remove one of a node's paths. Return its other end, and the new number of removed edges."""
    offsets, half_edge, target, _ = instance.graph
    while True:
        to_skip = int(luck * degree[node])
        slot = offsets[node]
        while to_skip or not tree[half_edge[slot] >> 1]:
            if tree[half_edge[slot] >> 1]:
                to_skip -= 1
            slot += 1
        tree[half_edge[slot] >> 1] = False
        removed[n_removed] = half_edge[slot] >> 1
        n_removed += 1
        degree[node] -= 1
        node = target[slot]
        degree[node] -= 1
        if degree[node] != 1 or instance.is_terminal[node]:
            return node, n_removed


@nonallocating
def _still_needed(instance: Instance, degree: Ints, keys: Ints, n_keys: int) -> int:
    """Drop the keys that repeat, and those that are no terminal and hold nothing any more."""
    kept = 0
    for k in range(n_keys):
        is_needed = instance.is_terminal[keys[k]] or degree[keys[k]] > 0
        for earlier in range(kept):
            is_needed = is_needed and keys[earlier] != keys[k]
        if is_needed:
            keys[kept] = keys[k]
            kept += 1
    return kept


@compiled
def _best_joining(instance: Instance, tree: Bools, state: Search, place: Ints, keys: Ints, removed: Ints) -> Ints:
    """The lightest edges in the window that join the keys, which may be the removed ones."""
    offsets, half_edge, target, _ = instance.graph
    around = np.empty(2 * len(removed), np.int64)
    before = 0.0
    for k in range(len(around)):
        around[k] = instance.ends[removed[k // 2], k % 2]
        before += instance.weight[removed[k // 2]] / 2
    wanted = WINDOW_PER_NODE * len(removed) + LEAST_WINDOW
    size = search(instance.graph, state, around, np.zeros(len(around)), -1, wanted, before / 2, 0.0)
    forget(state, size)
    n_slots = 0
    for k in range(size):
        place[state.order[k]] = k
        n_slots += offsets[state.order[k] + 1] - offsets[state.order[k]]

    edges = np.empty(n_slots, np.int64)
    ends = np.empty((n_slots, 2), np.int64)
    weight = np.empty(n_slots)
    n = 0
    for k in range(size):
        for slot in range(offsets[state.order[k]], offsets[state.order[k] + 1]):
            if place[target[slot]] > k:
                edges[n] = half_edge[slot] >> 1
                ends[n, 0] = k
                ends[n, 1] = place[target[slot]]
                weight[n] = 0.0 if tree[edges[n]] else instance.weight[edges[n]]
                n += 1
    terminals = np.empty(len(keys), np.int64)
    is_inside = len(keys) > 1
    for k in range(len(keys)):
        terminals[k] = place[keys[k]]
        is_inside = is_inside and terminals[k] >= 0
    for k in range(size):
        place[state.order[k]] = -1

    chosen = np.empty(size * 2 * len(keys), np.int64)
    n_chosen = _least_tree(size, ends[:n], weight[:n], terminals, before * (1 - NO_GAIN), chosen) if is_inside else -1
    for k in range(n_chosen):
        chosen[k] = edges[chosen[k]]
    return removed if n_chosen < 0 else chosen[:n_chosen]


@compiled
def _least_tree(n_nodes: int, ends: Ints, weight: Floats, terminals: Ints, limit: float, chosen: Ints) -> int:
    """Write the edges of the least tree into ``chosen`` and count them; or return -1 if it is above the limit.

    For each subset of the terminals but the last, and for each node, it finds the least tree that joins them.
    """
    graph = adjacency(n_nodes, ends, weight)
    state = new_search(graph, n_nodes)
    everyone = 2 ** (len(terminals) - 1) - 1
    cost = np.empty((everyone + 1, n_nodes))
    via = np.empty((everyone + 1, n_nodes), np.int64)
    part = np.zeros((everyone + 1, n_nodes), np.int64)
    nodes = np.arange(n_nodes)
    for subset in range(1, everyone + 1):
        _merge_parts(cost, part, terminals, subset, limit)
        settled = search(graph, state, nodes, cost[subset], -1, -1, limit, 0.0)
        for node in range(n_nodes):
            cost[subset, node] = state.cost[node]
            via[subset, node] = state.via[node]
        forget(state, settled)
    if cost[everyone, terminals[-1]] >= limit:
        return -1

    waiting = [(everyone, terminals[-1])]
    n_chosen = 0
    while waiting:
        subset, node = waiting.pop()
        while via[subset, node] >= 0:
            chosen[n_chosen] = via[subset, node] >> 1
            node = ends[chosen[n_chosen], via[subset, node] & 1]
            n_chosen += 1
        if part[subset, node]:
            waiting.append((part[subset, node], node))
            waiting.append((subset - part[subset, node], node))
    return n_chosen


@nonallocating
def _merge_parts(cost: Floats, part: Ints, terminals: Ints, subset: int, limit: float) -> None:
    """For each node, the best two trees of a split of the subset that meet there."""
    for node in range(cost.shape[1]):
        cost[subset, node] = np.inf
    for k in range(len(terminals)):
        if subset == 1 << k:
            cost[subset, terminals[k]] = 0.0
    some = (subset - 1) & subset
    while some > subset - some:
        for node in range(cost.shape[1]):
            both = cost[some, node] + cost[subset - some, node]
            if both < min(cost[subset, node], limit):
                cost[subset, node] = both
                part[subset, node] = some
        some = (some - 1) & subset
