"""The charts that Matplotlib draws for reports, as inline SVG or PNG."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatialnet.report.figures import DPI
from spatialnet.report.style import plain_style
from tessellations.support import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from spatialnet.planning.result import Plan


@contextmanager
def _chart(name: str) -> Iterator["Axes"]:
    with plain_style({"svg.fonttype": "none", "svg.hashsalt": name, "font.size": 11}):
        from matplotlib.figure import Figure

        yield Figure(figsize=(5.6, 3.5)).add_axes((0.15, 0.15, 0.8, 0.82))


def coverage_chart(plan: "Plan") -> str:
    with _chart("coverage") as ax:
        return _svg(plan.plot(ax))


def cost_chart(curve: pd.DataFrame, bend: dict[str, Any] | None) -> str:
    with _chart("cost") as ax:
        ax.plot(curve["homes"], curve["cost"], color=drawing.BLUE, marker="o" if len(curve) == 1 else None)
        if bend:
            ax.plot(bend["homes"], bend["cost"], "o", color=drawing.ORANGE)
        return _cost_against_homes(ax, "Homes connected, in the best order")


def estimated_cost_chart(curve: pd.DataFrame) -> str:
    with _chart("cost") as ax:
        homes, cost, low, high = ([0, *curve[name]] for name in ("homes", "cost", "cost_low", "cost_high"))
        ax.fill_between(homes, low, high, color=drawing.SKY, alpha=0.3, linewidth=0)
        ax.plot(homes, cost, color=drawing.BLUE)
        return _cost_against_homes(ax, "Homes, the cheapest areas first")


def _cost_against_homes(ax: "Axes", x_label: str) -> str:
    ax.set(xlim=(0, None), ylim=(0, None), xlabel=x_label, ylabel="Cost")
    ax.spines[["top", "right"]].set_visible(False)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.yaxis.set_major_formatter(lambda amount, _: _in_short(amount))
    return _svg(ax)


def _in_short(amount: float) -> str:
    for unit, letter in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if amount >= unit:
            return f"{amount / unit:g}{letter}"
    return f"{amount:g}"


def embedded_png(figure: Any) -> str:
    """A figure in Base64, for a page that loads nothing."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=DPI)
    return base64.b64encode(buffer.getvalue()).decode()


def _svg(ax: "Axes") -> str:
    ax.locator_params(axis="x", nbins=5, steps=[1, 2, 2.5, 5, 10])  # Labels as wide as 100,000 then stay apart.
    text = io.StringIO()
    nothing = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    ax.figure.savefig(text, format="svg", metadata=nothing)  # type: ignore[union-attr]
    return text.getvalue()[text.getvalue().index("<svg") :]
