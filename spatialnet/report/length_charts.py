"""The two charts of lengths in every report, laid out for the template ``chart.html``.

They are plain lines, and importing Matplotlib for them would take a seventh of a whole run on a city.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spatialnet.report.findings import RoadLengths
from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving.distribution import PLOT_BINS, PLOTTED_SHARE, LengthDistribution
from tessellations.support import drawing
from tessellations.support.arrays import Floats

# The sides of the plot within the picture of 400 by 250 points.
LEFT, TOP, RIGHT, BOTTOM = 58, 8, 378, 208
MOST_TICKS = 5
HEADROOM = 1.05


class Style(NamedTuple):
    label: str
    colour: str
    width: float = 1.5
    dashes: str = "none"


@dataclass(frozen=True)
class Curves:
    """The exact curve, with the other zone rule's and the model's behind it, and the connected ``customers``."""

    road: RoadLengths
    other: RoadLengths | None
    model: Comparison | None
    within: tuple[float, ...]
    customers: Floats

    def density(self) -> dict[str, Any]:
        x = self._lengths()
        middles = (x[:-1] + x[1:]) / 2
        lines = [(style, middles, 1000 * np.diff(law.cdf(x)) / np.diff(x)) for style, law in self._laws()]
        top = HEADROOM * max(y.max() for _, _, y in lines)
        return _chart(lines, x[-1], top, "{:.3g}") | {"title": "Density (per km)", "legend_on_top": True}

    def cumulative(self) -> dict[str, Any]:
        x = self._lengths()
        lines = [(style, x, law.cdf(x)) for style, law in self._laws()]
        if len(self.customers):
            share = np.searchsorted(np.sort(self.customers), x, side="right") / len(self.customers)
            lines.append((Style("customers", drawing.GREEN), np.repeat(x, 2)[1:], np.repeat(share, 2)[:-1]))
        marked = np.array([length for length in self.within if length <= x[-1]])
        return _chart(lines, x[-1], HEADROOM, "{:.0%}") | {
            "title": "Share within" if len(self.customers) else "Share of the road within",
            "legend_on_top": False,
            "dots": _placed(marked, self.road.lengths.cdf(marked), x[-1], HEADROOM).tolist(),
        }

    def _laws(self) -> list[tuple[Style, LengthDistribution]]:
        laws = [(Style(f"{self.road.rule} zones", drawing.BLUE), self.road.lengths)]
        if self.other is not None:
            laws.append((Style(f"{self.other.rule} zones", drawing.ORANGE, 1), self.other.lengths))
        if self.model is not None:
            laws.append((Style("road model", drawing.GREY, dashes="1.5 2.5"), self.model.plain))
            laws.append((Style("model with detours", drawing.INK, 1, "4 2"), self.model.corrected))
        return laws

    def _lengths(self) -> Floats:
        longest = self.road.lengths.ppf(PLOTTED_SHARE)
        if len(self.customers):
            longest = max(longest, np.quantile(self.customers, PLOTTED_SHARE))
        return np.linspace(0, longest, PLOT_BINS + 1)


def _chart(lines: list[tuple[Style, Floats, Floats]], right: float, top: float, y_format: str) -> dict[str, Any]:
    x_ticks = _round_steps(right)
    y_ticks = _round_steps(top)
    return {
        "sides": {"left": LEFT, "top": TOP, "right": RIGHT, "bottom": BOTTOM},
        "lines": [(style, " ".join(map(str, _placed(x, y, right, top).ravel()))) for style, x, y in lines],
        "x_ticks": list(zip(_placed(x_ticks, x_ticks, right, top)[:, 0], map("{:,.10g}".format, x_ticks), strict=True)),
        "y_ticks": list(zip(_placed(y_ticks, y_ticks, right, top)[:, 1], map(y_format.format, y_ticks), strict=True)),
        "dots": [],
    }


def _placed(x: Floats, y: Floats, right: float, top: float) -> Floats:
    """Points of the picture, for a plot whose axes end at these values."""
    return np.column_stack([LEFT + x / right * (RIGHT - LEFT), BOTTOM - y / top * (BOTTOM - TOP)]).round(1)


def _round_steps(end: float) -> Floats:
    """Evenly spaced round numbers from 0 up to an end."""
    power = 10.0 ** math.floor(math.log10(end / MOST_TICKS))
    step = next(power * k for k in (1, 2, 2.5, 5, 10) if end / (power * k) < MOST_TICKS + 0.5)
    return step * np.arange(int(end / step) + 1, dtype=float)
