"""The laws of the path length on a road model with dead ends and bends, for any κ.

A model's laws are held as quantiles at a few shares of dead ends and a few κ. Those of the simple models are shipped;
scripts/make_law_table.py makes them. Those of an iterated model are simulated when they are first needed.
"""

import json
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spatialnet.roadfit.candidates import SIMPLE, ModelChoice
from spatialnet.subscriber.hub_placement import Placing, simulate_paths
from tessellations import Irregular
from tessellations.support.arrays import Floats

KAPPAS = np.array([0.25, 1, 4, 16, 64, 256])
DEAD_ENDS = np.array([0, 0.3, 0.6])
# Quantile k has the share exp(-LEVELS[k]²) of the road beyond it. For a large κ they are about evenly spaced.
LEVELS = np.linspace(0, 3, 25)[1:]
# A law that is needed at once is simulated with so many zones, which leaves about 1% of noise.
QUICK_ZONES = 1500


class Parts(NamedTuple):
    """Parts of a town: each one's share of the road, its road in a unit of area, its dead ends and its bends."""

    share: Floats
    density: Floats
    dead_ends: Floats
    bend_factor: Floats

    def take(self, rows: np.ndarray) -> "Parts":
        return Parts(*(values[rows] for values in self))


def quantiles(choice: ModelChoice, parts: Parts, road_per_hub: Floats, placing: Placing, zones: str) -> Floats:
    """A row for each part: its quantiles, and last its mean straight line to the nearest hub.

    Bends are taken as a factor on all paths. So a part is like straight streets that are sparser by that factor.
    """
    straight_density = parts.density / parts.bend_factor
    kappa = straight_density * road_per_hub / parts.bend_factor
    # In this variable the laws are nearly linear, out to an infinite κ at 0.
    weights = _linear_weights(-1 / np.sqrt(1 + KAPPAS), -1 / np.sqrt(1 + np.maximum(kappa, KAPPAS[0])))
    dead_end_weights = _linear_weights(DEAD_ENDS, np.minimum(parts.dead_ends, DEAD_ENDS[-1]))
    law_at = _laws_of(choice, placing, zones)
    rows = np.zeros((len(kappa), len(LEVELS) + 1))
    for i, j in np.ndindex(len(DEAD_ENDS), len(KAPPAS)):
        weight = dead_end_weights[:, i] * weights[:, j]
        if weight.any():
            rows += np.outer(weight, law_at(i, j))
    rows *= (_unit(kappa) / straight_density)[:, None]
    rows[:, :-1] = np.maximum.accumulate(rows[:, :-1], axis=1) * parts.bend_factor[:, None]
    return rows


def simulate_law(choice: ModelChoice, placing: Placing, zones: str, n: int, i: int, j: int) -> Floats:
    """The row of `quantiles` for the i-th share of dead ends and the j-th κ, in its unit."""
    streets = Irregular(choice.build(), dead_ends=DEAD_ENDS[i]) if DEAD_ENDS[i] else choice.build()
    paths = simulate_paths(streets, KAPPAS[j], placing, zones, n, seed=j)
    return np.append(paths.lengths.ppf(-np.expm1(-(LEVELS**2))), paths.straight_line) / _unit(KAPPAS[j])


def table_key(choice: ModelChoice, placing: Placing, zones: str) -> str:
    return f"{choice.model} {choice.aligned:g} {placing} {zones}"


_simulated_once = lru_cache(maxsize=1000)(simulate_law)


def _laws_of(choice: ModelChoice, placing: Placing, zones: str) -> Callable[[int, int], Floats]:
    standard = choice._replace(length_intensity=1.0, angle=0.0)
    if choice.model not in SIMPLE:
        # Dead ends lengthen the paths of all models by nearly the same factor.
        stit = _laws_of(ModelChoice("stit", 1.0), placing, zones)
        return lambda i, j: _simulated_once(standard, placing, zones, QUICK_ZONES, 0, j) * stit(i, j) / stit(0, j)
    shares = {0.0: 1 - choice.aligned, 1.0: choice.aligned} if choice.model == "stit" else {choice.aligned: 1.0}
    keys = [table_key(standard._replace(aligned=aligned), placing, zones) for aligned in shares]
    laws = np.tensordot(list(shares.values()), [_table()[key] for key in keys], 1)
    return lambda i, j: laws[i, j]


@cache
def _table() -> Any:
    return json.loads((Path(__file__).parent / "tables" / "laws.json").read_text())


def _unit(kappa: Any) -> Any:
    """A length that grows as the paths do: as κ at first, and then as its root."""
    return kappa / (np.sqrt(1 + kappa) + 1)


def _linear_weights(nodes: Floats, x: Floats) -> Floats:
    """For each x, the weights of the nodes' values in the straight line through the nearest two."""
    k = np.clip(np.searchsorted(nodes, x) - 1, 0, len(nodes) - 2)
    along = (x - nodes[k]) / (nodes[k + 1] - nodes[k])
    weights = np.zeros((len(x), len(nodes)))
    weights[np.arange(len(x)), k] = 1 - along
    weights[np.arange(len(x)), k + 1] = along
    return weights
