"""The report's charts, as inline SVG."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from spatialnet.report.comparison import Comparison
from spatialnet.serving.service import Service
from spatialnet.subscriber.planning import Plan
from tessellations import drawing


@contextmanager
def _chart(name: str) -> Iterator[Axes]:
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": name, "font.size": 11}):
        yield Figure(figsize=(5.6, 3.5)).add_axes((0.14, 0.15, 0.82, 0.82))


def coverage_chart(plan: Plan) -> str:
    with _chart("coverage") as ax:
        return _svg(plan.plot(ax))


def length_chart(
    kind: str, service: Service, other: Service | None, model: Comparison | None, within: list[float]
) -> str:
    """The density or the cumulative curve, with the other zone rule's and the model's behind it."""
    with _chart(kind) as ax:
        service.lengths.plot(ax, kind=kind, color=drawing.BLUE, zorder=3, label=f"{service.rule} zones")
        if other is not None:
            other.lengths.plot(ax, kind=kind, color=drawing.ORANGE, linewidth=1, label=f"{other.rule} zones")
        if model is not None:
            model.plain.plot(ax, kind=kind, color=drawing.GREY, linestyle=":", label="road model")
            model.corrected.plot(
                ax, kind=kind, color=drawing.INK, linestyle="--", linewidth=1, label="model with detours"
            )
        ax.set_xlim(0, service.lengths.ppf(0.995))
        ax.set_xlabel("Connection length (m)")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        if kind == "cdf":
            ax.yaxis.set_major_formatter(PercentFormatter(1))
            ax.plot(within, service.lengths.cdf(within), "o", color=drawing.BLUE, zorder=4)
        else:
            ax.yaxis.set_major_formatter(lambda y, _: f"{1000 * y:.3g}")
            ax.set_ylabel("Density (per km)")
        ax.legend(frameon=False, loc="lower right" if kind == "cdf" else "upper right")
        return _svg(ax)


def _svg(ax: Axes) -> str:
    text = io.StringIO()
    nothing = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    ax.figure.savefig(text, format="svg", metadata=nothing)  # type: ignore[union-attr]
    return text.getvalue()[text.getvalue().index("<svg") :]
