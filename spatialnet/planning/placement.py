"""Place few hubs on real roads so that a target is met."""

from collections.abc import Callable

import numpy as np

from spatialnet.planning.coverage_search import improve, loss, new_cover, reach_of, toggle
from spatialnet.planning.random_hubs import Target
from spatialnet.serving.stretches import cut_edges
from tessellations.support.arrays import Floats, Ints, expand
from tessellations.support.streams import derive

# Limits on the pairs of site and demand in memory, and on the steps of the search: about ten seconds' worth.
MAX_PAIRS = 30_000_000
BUDGET = 8_000_000_000


class Placement:
    """The roads are cut into short stretches, whose ends are the possible sites. A stretch counts as covered only if
    all of it is, so the search never overrates a placement; each that it proposes is judged by the exact share."""

    def __init__(self, target: Target, seed: int) -> None:
        self.target = target
        self.seed = seed
        graph = target.roads.graph
        step = np.clip(target.roads.length / 4000, target.within / 100, target.within / 20)
        parts = np.ceil(graph.length / step - 1e-9).clip(min=1).astype(np.int64)
        edge, rank = expand(parts + 1)
        places = [
            target.existing,
            target.customers or (edge[:0], graph.length[:0]),
            (edge, graph.length[edge] * rank / parts[edge]),
        ]
        self._edge, self._measure = (np.concatenate(column) for column in zip(*places, strict=True))
        stretches, node = cut_edges(graph.n_nodes, graph.nodes, graph.length, self._edge, self._measure, graph.rounding)
        existing, customers, _ = np.split(node, np.cumsum([len(part[0]) for part in places[:2]]))
        if by_node := target.customers is not None:
            homes, weight = np.unique(customers, return_counts=True)
            demand_at = np.full(stretches.n_nodes, -1)
            demand_at[homes] = np.arange(len(homes))
            self._total = target.n_customers
        else:
            demand_at = np.arange(len(stretches.edge))
            weight = np.ceil((stretches.end - stretches.start) / step * 1e4).astype(np.int64)
            self._total = int(weight.sum())

        def reach(sites: Ints) -> tuple[Ints, np.ndarray]:
            return reach_of(stretches, sites, demand_at, by_node, target.within)

        # If all sites would be too many, a random share of them is used, and of the junctions four times that share.
        rng = np.random.default_rng(seed)
        sites = np.arange(stretches.n_nodes)
        pairs = len(reach(rng.choice(sites, 100))[1]) / 100 * len(sites)
        keep = rng.random(len(sites)) < np.where(sites < graph.n_nodes, 4, 1) * MAX_PAIRS / max(pairs, 1) / 2
        keep[graph.nodes[np.unique(graph.component, return_index=True)[1], 0]] = True
        sites = np.concatenate([existing, sites[keep]])
        offsets, reached = reach(sites)
        if len(missed := np.flatnonzero(np.bincount(reached, minlength=len(weight)) == 0)):
            sites = np.concatenate([sites, homes[missed] if by_node else stretches.nodes[missed, 0]])
            offsets, reached = reach(sites)
        nodes, first = np.unique(node, return_index=True)
        self._place = first[np.searchsorted(nodes, sites)]
        self._cover = new_cover(offsets, reached, weight)
        for site in range(len(existing)):
            toggle(self._cover, site, 1)

    def places(self, sites: Ints) -> tuple[Ints, Floats]:
        return self._edge[self._place[sites]], self._measure[self._place[sites]]

    def greedy(self, most: int) -> Ints:
        """Up to ``most`` sites, each the best given those before it, until all is covered. None stays chosen."""
        chosen: list[int] = []
        while len(chosen) < most and self._cover.gain[best := int(self._cover.gain.argmax())] > 0:
            toggle(self._cover, best, 1)
            chosen.append(best)
        for site in chosen:
            toggle(self._cover, site, -1)
        return np.array(chosen, np.int64)

    def improved(self, order: Ints, is_over: Callable[[], bool]) -> Ints:
        """Take the shortest start of the greedy order that meets the target, then drop hubs while moves make up for
        them. If no start meets it, just improve them all."""
        target = self.target
        cover = self._cover
        best = order[: target.shortest_start(*self.places(order))]
        chosen = best.copy()
        budget = BUDGET
        attempt = 0
        for site in chosen:
            toggle(cover, site, 1)
        while len(chosen):
            exact = target.covered(*self.places(chosen))
            if target.is_met(exact):
                best = chosen.copy()
                weakest = np.argmin([loss(cover, site) for site in chosen])
                toggle(cover, chosen[weakest], -1)
                chosen = np.delete(chosen, weakest)
                continue
            if len(chosen) == len(best):
                best = chosen.copy()
            if is_over():
                break
            attempt += 1
            wanted = max(1, int((target.share - exact) * self._total))
            won, work = improve(cover, chosen, wanted, derive(self.seed, attempt), 2000 + 300 * len(chosen), budget)
            budget -= work
            if not won:
                break
        return best
