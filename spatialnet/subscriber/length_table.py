"""The shipped table of path-length laws, which scripts/make_length_table.py makes."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from spatialnet.serving.distribution import LengthDistribution
from spatialnet.subscriber.families import GRID, mixture_cdf, scale_of
from tessellations import PoissonDelaunay, PoissonLine, PoissonVoronoi
from tessellations.palm.poisson_models import PoissonModel
from tessellations.support.arrays import Floats

BASIC: dict[str, type[PoissonModel]] = {"plt": PoissonLine, "pvt": PoissonVoronoi, "pdt": PoissonDelaunay}
TABLE_RANGE = (1, 2000)
# A law ends where less than this share is left. A mixture of laws is held at so many lengths.
NEGLIGIBLE_TAIL = 1e-9
BLEND_POINTS = 1200


@cache
def _table() -> Any:
    return json.loads((Path(__file__).parent / "tables" / "lengths.json").read_text())


@cache
def _rows(roads: str, hubs: str, zones: str) -> Floats:
    """For each κ: itself, the mean straight line to the nearest hub over the scale, and the mixture's shares."""
    return np.array(_table()[f"{roads} {hubs} {zones}"])


def look_up(roads: str, hubs: str, zones: str, kappa: float, degree: float = 2) -> tuple[Floats, float, float]:
    """At γ = 1: the distribution function on the grid, the grid's unit, and the mean straight line to the nearest hub.

    ``degree`` roads leave a hub. Beyond the table the nearest row is scaled as the limit on that side is.
    """
    rows = _rows(roads, hubs, zones)
    inside = min(max(kappa, rows[0, 0]), rows[-1, 0])
    k = min(int(np.searchsorted(rows[:, 0], inside, side="right")), len(rows) - 1)
    t = np.log(inside / rows[k - 1, 0]) / np.log(rows[k, 0] / rows[k - 1, 0])
    row = (1 - t) * rows[k - 1] + t * rows[k]
    unit = scale_of(inside)
    cdf = mixture_cdf(row[2:], degree / inside * unit)
    unit *= (kappa / inside) ** (1 if kappa < inside else 0.5)
    return cdf, unit, row[1] * unit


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


def blend(laws: list[tuple[Floats, float]], weights: Floats) -> Approximation:
    """The mixture of laws, each a distribution function on the grid and the grid's unit."""
    units = np.array([unit for _, unit in laws])
    typical = np.exp(np.average(np.log(units), weights=weights))
    x = typical * np.sinh(np.linspace(0, np.arcsinh(GRID[-1] * units.max() / typical), BLEND_POINTS))
    cdf = sum(weight * np.interp(x / unit, GRID, law) for (law, unit), weight in zip(laws, weights, strict=True))
    return Approximation(x, cdf / weights.sum())
