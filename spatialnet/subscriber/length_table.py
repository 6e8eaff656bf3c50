"""Path-length laws from the shipped table, which scripts/make_length_table.py makes, or simulated in its place."""

from __future__ import annotations

import json
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spatialnet.serving.distribution import LengthDistribution
from spatialnet.subscriber.families import GRID, fit_mixture, mixture_cdf, scale_of
from tessellations import PoissonDelaunay, PoissonLine, PoissonVoronoi, TessellationModel
from tessellations.palm.poisson_models import PoissonModel
from tessellations.support.arrays import Floats

if TYPE_CHECKING:
    from spatialnet.subscriber.hub_placement import Placing

BASIC: dict[str, type[PoissonModel]] = {"plt": PoissonLine, "pvt": PoissonVoronoi, "pdt": PoissonDelaunay}
TABLE_RANGE = (1, 2000)
# A law ends where less than this share is left.
NEGLIGIBLE_TAIL = 1e-9
# A model that is not in the table is simulated with so many zones, or for a large κ with so much road in all.
ZONES = 20_000
MOST_WORK = 6e6


@cache
def _table() -> Any:
    return json.loads((Path(__file__).parent / "tables" / "lengths.json").read_text())


@cache
def _rows(roads: str, hubs: str, zones: str) -> Floats:
    """For each κ: itself, and the mixture's shares."""
    return np.array(_table()[f"{roads} {hubs} {zones}"])


def law_of(streets: TessellationModel, hubs: Placing, zones: str, kappa: float, degree: float) -> tuple[Floats, float]:
    """At γ = 1: the distribution function on the grid, and the grid's unit. ``degree`` roads leave a hub."""
    for name, model in BASIC.items():
        if isinstance(streets, model):
            shares = _shares(_rows(name, hubs, zones), kappa)
            return mixture_cdf(shares, degree / kappa * scale_of(kappa)), scale_of(kappa)
    return _simulated(streets, hubs, zones, kappa, degree)


def _shares(rows: Floats, kappa: float) -> Floats:
    inside = min(max(kappa, rows[0, 0]), rows[-1, 0])
    k = min(int(np.searchsorted(rows[:, 0], inside, side="right")), len(rows) - 1)
    t = np.log(inside / rows[k - 1, 0]) / np.log(rows[k, 0] / rows[k - 1, 0])
    return (1 - t) * rows[k - 1, 1:] + t * rows[k, 1:]


@lru_cache
def _simulated(
    streets: TessellationModel, hubs: Placing, zones: str, kappa: float, degree: float
) -> tuple[Floats, float]:
    from spatialnet.subscriber.hub_placement import simulate_paths

    lengths = simulate_paths(streets, kappa, hubs, zones, min(ZONES, int(MOST_WORK / kappa)), seed=0).lengths
    unit = lengths.mean()
    at_zero = degree / kappa * unit
    return mixture_cdf(fit_mixture(lengths.cdf(GRID * unit), at_zero), at_zero), unit


class Approximation(LengthDistribution):
    """A smooth law, held as its distribution function on a fine grid."""

    def __init__(self, x: Floats, cdf: Floats, at_zero: float | None = None) -> None:
        end = min(int(np.searchsorted(cdf, cdf[-1] - NEGLIGIBLE_TAIL)) + 1, len(x))
        super().__init__(x[:end], np.maximum(np.diff(cdf[:end]), 0) / np.diff(x[:end]))
        self._density = np.gradient(self._below, self._knots) / self._total
        if at_zero is not None:
            self._density[0] = at_zero

    def pdf(self, x: Any) -> Any:
        return np.interp(x, self._knots, self._density, 0, 0)
