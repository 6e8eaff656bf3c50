"""The report's charts, as inline SVG."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatialnet.design.result import Design
from spatialnet.planning.result import Plan
from spatialnet.report.comparison import Comparison
from spatialnet.report.figures import DPI
from spatialnet.report.style import plain_style
from spatialnet.serving.service import Service
from tessellations.support import drawing
from tessellations.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Steps enough for a smooth curve, however many customers there are.
_CUSTOMER_STEPS = 400


@contextmanager
def _chart(name: str) -> Iterator["Axes"]:
    with plain_style({"svg.fonttype": "none", "svg.hashsalt": name, "font.size": 11}):
        from matplotlib.figure import Figure

        yield Figure(figsize=(5.6, 3.5)).add_axes((0.15, 0.15, 0.8, 0.82))


def coverage_chart(plan: Plan) -> str:
    with _chart("coverage") as ax:
        return _svg(plan.plot(ax))


def cost_chart(curve: pd.DataFrame) -> str:
    with _chart("cost") as ax:
        ax.plot(curve["homes"], curve["cost"], color=drawing.BLUE, marker="o" if len(curve) == 1 else None)
        ax.set(xlim=(0, None), ylim=(0, None), xlabel="Homes connected, the cheapest first", ylabel="Cost")
        ax.spines[["top", "right"]].set_visible(False)
        ax.xaxis.set_major_formatter("{x:,.10g}")
        ax.yaxis.set_major_formatter(lambda y, _: f"{y / 1e6:g}M" if y >= 1e6 else f"{y / 1e3:g}k" if y else "0")
        return _svg(ax)


def design_map(design: Design) -> str:
    with plain_style():
        from matplotlib.figure import Figure

        figure = Figure(figsize=(10, 8), layout="constrained")
        design.plot(figure.add_subplot())
        return embedded_png(figure)


def embedded_png(figure: Any) -> str:
    """A figure in Base64, for a page that loads nothing."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=DPI)
    return base64.b64encode(buffer.getvalue()).decode()


def length_chart(
    kind: str, service: Service, other: Service | None, model: Comparison | None, within: list[float], customers: Floats
) -> str:
    """The density or the cumulative curve, with the other zone rule's and the model's behind it.

    The cumulative one also shows the lengths of the connected ``customers``, if there are any.
    """
    with _chart(kind) as ax:
        service.lengths.plot(ax, kind=kind, color=drawing.BLUE, zorder=3, label=f"{service.rule} zones")
        if other is not None:
            other.lengths.plot(ax, kind=kind, color=drawing.ORANGE, linewidth=1, label=f"{other.rule} zones")
        if model is not None:
            model.plain.plot(ax, kind=kind, color=drawing.GREY, linestyle=":", label="road model")
            model.corrected.plot(
                ax, kind=kind, color=drawing.INK, linestyle="--", linewidth=1, label="model with detours"
            )
        longest = service.lengths.ppf(0.995)
        if len(customers):
            longest = max(longest, np.quantile(customers, 0.995))
        if len(customers) and kind == "cdf":
            x = np.linspace(0, longest, _CUSTOMER_STEPS)
            share = np.searchsorted(np.sort(customers), x, side="right") / len(customers)
            ax.step(x, share, where="post", color=drawing.GREEN, zorder=5, label="customers")
            ax.set_ylabel("Share within")
        ax.set_xlim(0, longest)
        ax.set_xlabel("Connection length (m)")
        ax.xaxis.set_major_formatter("{x:,.10g}")
        if kind == "cdf":
            ax.yaxis.set_major_formatter("{x:.0%}")
            ax.plot(within, service.lengths.cdf(within), "o", color=drawing.BLUE, zorder=4)
        else:
            ax.yaxis.set_major_formatter(lambda y, _: f"{1000 * y:.3g}")
            ax.set_ylabel("Density (per km)")
        ax.legend(frameon=False, loc="lower right" if kind == "cdf" else "upper right")
        return _svg(ax)


def _svg(ax: "Axes") -> str:
    ax.locator_params(axis="x", nbins=5, steps=[1, 2, 2.5, 5, 10])  # Labels as wide as 100,000 then stay apart.
    text = io.StringIO()
    nothing = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    ax.figure.savefig(text, format="svg", metadata=nothing)  # type: ignore[union-attr]
    return text.getvalue()[text.getvalue().index("<svg") :]
