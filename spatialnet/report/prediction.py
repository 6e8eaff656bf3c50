"""What `simulate --fit` says about a town: a summary, a table of the curves, and a figure."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatialnet.io.summaries import FORMAT_VERSION
from spatialnet.io.writers import write_csv
from spatialnet.report.figures import DPI
from spatialnet.report.style import plain_style
from spatialnet.report.wording import QUANTILES
from spatialnet.roadfit.road_model import RoadModel
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.text import counted, metres
from tessellations.support import drawing

# docs/background/fitting.md has the measurements behind these.
NETWORK_CAUTION_BY_SPREAD = {
    "random": "For the fitted town, expect an error of up to about 10%; for another, often of 25%.",
    "even": "In the fitted town, the best plan has paths up to about 15% shorter; for another, expect more error.",
}
EUCLIDEAN_CAUTION = "Under straight-line zones, real paths are longer: barriers add a tail that the model lacks."


@dataclass(frozen=True)
class Prediction:
    """The ``area`` is in m², and the ``road_length`` in metres."""

    model: RoadModel
    hubs: int
    zones: str
    spread: str
    area: float
    road_length: float
    lengths: LengthDistribution

    def summary(self, warnings: list[str]) -> dict[str, Any]:
        """It has the keys of a simulation. Nothing is simulated, so there is no number of runs or standard error."""
        lengths = self.lengths
        return {
            "format_version": FORMAT_VERSION,
            "roads": self.model.name,
            "hub_count": self.hubs,
            "spread": self.spread,
            "zones": self.zones,
            "area_km2": self.area / 1e6,
            "road_length_km": self.road_length / 1e3,
            "n": None,
            "mean": lengths.mean(),
            "mean_standard_error": None,
            "std": lengths.std(),
            "density_at_zero": float(lengths.pdf(0)),
            "quantiles": dict(zip(map(str, QUANTILES), lengths.ppf(QUANTILES).tolist(), strict=True)),
            "warnings": warnings,
        }

    def text(self) -> str:
        rows = [("mean", self.lengths.mean()), ("standard deviation", self.lengths.std())]
        rows += [(f"{q:.0%} within", self.lengths.ppf(q)) for q in QUANTILES]
        lines = (f"  {name:<20}{metres(value):>10}" for name, value in rows)
        caution = NETWORK_CAUTION_BY_SPREAD[self.spread] if self.zones == "network" else EUCLIDEAN_CAUTION
        return "\n".join([f"{self._title}:", *lines, caution])

    def write_csv(self, path: Path) -> None:
        x = np.linspace(0, self.lengths.ppf(0.9999), 501)
        columns = {"length": x, "density": self.lengths.pdf(x), "share_within": self.lengths.cdf(x)}
        write_csv(path, pd.DataFrame(columns | {"format_version": FORMAT_VERSION}))

    @plain_style()
    def write_figure(self, path: Path) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(10, 4.2), layout="constrained")
        for ax, kind in zip(figure.subplots(1, 2), ("pdf", "cdf"), strict=True):
            self.lengths.plot(ax, kind=kind, color=drawing.BLUE).set_xlabel("Predicted path length (m)")
        figure.suptitle(self._title)
        figure.savefig(path, dpi=DPI)

    @property
    def _title(self) -> str:
        placed = "at random" if self.spread == "random" else "spread evenly"
        town = f"{self.road_length / 1e3:,.0f} km of road in {self.area / 1e6:,.1f} km²"
        return f"{counted(self.hubs, 'hub')} {placed} on {town}, {self.zones} zones"
