"""The method for a few links where usually there are none: attach new devices to a graph without links.

Taking away a linked device in proportion to its degree, again and again, leads from any graph to one without links. A
device that holds its component together is never taken: that would leave lone devices close to each other, which
samples hardly ever have. A run goes the other way. It starts from a Poisson sample, which fails if it has a link, and
adds one device after another in range of an *anchor*. Each graph on its way counts, if it is in the event, with the
chance of the way back over the chance of the way there.

The links may form pairs, chains or one clump, and whichever is likeliest must not be starved. So each run has one of
several preferences for anchors that have a link already, and the chance of the way there is the mean over all of them.

In a polygon or on streets, a small patch may hold few of the devices but most of the rare groups. There the anchor of a
new pair is itself planted, where much of the window is in range, and the way back takes both devices of a pair at once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.proposals import PointProposal
from spatialnet.gilbert.samplers import RunByRun, uniform_coordinates
from tessellations.support.arrays import Floats, Ints

# The chance that an anchor is chosen among the devices with a link, and not among all.
PREFERENCES = np.array([0.0, 0.5, 1.0])
# A run ends when a graph adds less than this share to its weight, or after so many devices more than the threshold.
LOG_NEGLIGIBLE = math.log(1e-6)
SPARE_STEPS = 25


def can_attach(event: GraphEvent) -> bool:
    return (
        event.upper and event.threshold <= event.statistic.most_attached and not event.surroundings.overlap_themselves
    )


@dataclass(frozen=True, eq=False)
class Attached(RunByRun):
    """Without ``places`` to plant them at, all anchors are devices of the sample."""

    places: PointProposal | None = None

    def run(self, seed: int, i: int) -> GilbertGraph:
        """One of the graphs on the way, drawn by what each adds, with the weight of all."""
        event = self.event
        rng = np.random.default_rng([seed % 2**64, i])
        shown = uniform_coordinates(event, rng.poisson(event.mean), seed, i)
        log_total = -math.inf
        if not (len(shown) or self.places) or event.graph(shown).n_edges:
            return event.graph(shown, log_total)

        for xy, degrees, log_weight in self._way(shown, rng):
            # Devices without a link have no part in these events, which go on to hold once they do.
            if log_total > -math.inf or event.happens_in(event.graph(xy[degrees > 0])):
                log_total = float(np.logaddexp(log_total, log_weight))
                if log_weight - log_total > -rng.exponential():
                    shown = xy
                if log_weight < log_total + LOG_NEGLIGIBLE:
                    break
        return event.graph(shown, log_total)

    def _way(self, xy: Floats, rng: np.random.Generator) -> Iterator[tuple[Floats, Ints, float]]:
        """Each graph's points and degrees, and the logarithm of its weight."""
        import networkx as nx

        around = self.event.surroundings
        degrees = np.zeros(len(xy), np.int64)
        links = nx.Graph()
        preference = rng.choice(PREFERENCES)
        log_there = np.zeros(len(PREFERENCES))
        log_back = 0.0
        for _ in range(self.event.threshold + SPARE_STEPS):
            linked = np.flatnonzero(degrees)
            prefers_linked = rng.random() < preference and len(linked)
            if prefers_linked or self.places is None:
                anchor = rng.choice(linked) if prefers_linked else rng.integers(len(xy))
            elif (planted := self.places.draw(rng)) is None or around.in_range(xy, planted).any():
                return
            else:
                anchor = len(xy)
                xy = np.vstack([xy, planted])
                degrees = np.append(degrees, 0)
            new = around.draw(xy[anchor], 1, rng)
            if not len(new):  # It fell outside the window.
                return
            neighbours = np.union1d(np.flatnonzero(around.in_range(xy, new[0])), [anchor])
            links.add_edges_from((len(xy), neighbour) for neighbour in neighbours.tolist())
            holding_together = list(nx.articulation_points(links))
            if len(xy) in holding_together:  # There is no way back.
                return

            densities = np.array([1 / around.share(xy[j]) for j in neighbours])
            if self.places is None:
                among_all = densities.sum() / len(xy)
            else:
                among_all = 0.0 if prefers_linked else densities[0] * self.places.density(xy[anchor]) / self.event.mean
            among_linked = densities[degrees[neighbours] > 0].sum() / len(linked) if len(linked) else among_all
            with np.errstate(divide="ignore"):
                log_there += np.log(PREFERENCES * among_linked + (1 - PREFERENCES) * among_all)

            xy = np.concatenate([xy, new])
            degrees[neighbours] += 1
            degrees = np.append(degrees, len(neighbours))
            removable = degrees.sum() - degrees[holding_together].sum()
            log_back += math.log(self.event.mean * len(neighbours) / removable)
            yield xy, degrees, log_back - float(np.logaddexp.reduce(log_there)) + math.log(len(PREFERENCES))
