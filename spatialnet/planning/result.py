"""`Plan`: where the hubs go, and how good that is."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import pandas as pd

from spatialnet.montecarlo.runner import Interruptible
from spatialnet.serving.customers import Connections
from spatialnet.serving.service import Service
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import counted, metres
from tessellations.support import drawing
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Plan"]

# A plan within this share of its bound is the best possible, as far as floating point can tell.
NO_GAP = 1e-6


class PlanRequest(NamedTuple):
    """What a report needs beside a plan's public members: what was asked, and how the customers are connected."""

    within: float | None
    share: float | None
    of: str
    was_compared: bool
    obstacles: str
    connections: Connections | None


@with_shared_docs
@dataclass(frozen=True, repr=False, kw_only=True)
class Plan(Interruptible, ShownAsTable):
    """What `plan` found. All counts of hubs include the existing ones.

    Attributes
    ----------
    hubs : geopandas.GeoDataFrame
        The placement, with ``existing`` true for the hubs that were given, and the columns of those and of the sites.
    service : Service
        The network zones of those hubs. They know of no capacities, and ``customers`` does.
    customers : geopandas.GeoDataFrame or None
        Each customer's ``hub`` and ``length``, whether it is ``covered``, and if not, the ``reason``.
    objective : str
        What was asked for: the least ``"count"``, the least ``"mean"``, or the most ``"coverage"``.
    covered_share : float
        The exact share of the demand that is within reach; for the least mean, that has a hub at all.
    mean_length : float
        The mean path of the demand that has a hub, in metres.
    met : bool
        False if the target cannot be met, or the capacities cannot take all demand. The plan is then the best that was
        found.
    lower_bound : float
        No plan has a lower count, or a lower mean. For the most coverage it bounds from above, and is the same as
        `upper_bound`.
    bound_holds_for : str
        The places for new hubs that the bound has considered, in words.
    random_hubs, random_hubs_interval, random_hubs_range : float, tuple or None
        The mean number of hubs that random placement on these roads needs, its 95% confidence interval, and the range
        of nine runs in ten. They are None without two runs, or if 100,000 random hubs do not meet the target.
    model_hubs : int or None
        The number for random placement that the road model predicts, with its detour correction. It is for a share of
        the road, and takes the existing hubs for random too.
    curve : pandas.DataFrame
        The share covered against the number of ``hubs``, for ``greedy`` and for ``random`` placement.
    partial : bool
        Whether Ctrl-C or the time limit stopped the search or the comparison early.

    Examples
    --------
    >>> import geopandas as gpd
    >>> import spatialnet as sn
    >>> roads = sn.Network.from_geodataframe(gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 1000 0)"]))
    >>> result = sn.plan(roads, within=100, customers=[(0, 0), (50, 0), (90, 0)], capacity=2, rng=1)
    >>> len(result.hubs), result.lower_bound, result.optimal
    (2, 2, True)
    """

    hubs: gpd.GeoDataFrame
    service: Service
    customers: gpd.GeoDataFrame | None
    objective: str
    covered_share: float
    mean_length: float
    met: bool
    lower_bound: float
    bound_holds_for: str
    random_hubs: float | None
    random_hubs_interval: tuple[float, float] | None
    random_hubs_range: tuple[float, float] | None
    model_hubs: int | None
    curve: pd.DataFrame
    partial: bool
    _request: PlanRequest = field(compare=False)
    _interrupted: bool = False

    @property
    def upper_bound(self) -> float | None:
        """For the objective ``"coverage"``, a share that no plan exceeds; otherwise None."""
        return self.lower_bound if self.objective == "coverage" else None

    @property
    def gap(self) -> float:
        """How far the plan is from its bound, as a share of that. No plan is better by more."""
        value = {"count": len(self.hubs), "mean": self.mean_length, "coverage": self.covered_share}[self.objective]
        excess = self.lower_bound - value if self.objective == "coverage" else value - self.lower_bound
        if excess <= NO_GAP * value:
            return 0.0
        return excess / self.lower_bound if self.lower_bound else math.inf

    @property
    def optimal(self) -> bool:
        """Whether the plan meets its target, and is proven to be the best possible."""
        return self.met and self.gap == 0

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw coverage against the number of hubs; or, for the least mean, the map.

        %(plot_sections)s
        """
        from matplotlib.ticker import MaxNLocator, PercentFormatter

        if self.objective == "mean":
            return self.service.plot(ax)
        ax = drawing.chart_axes(ax, "Hubs", "Share within reach")
        if self._request.share is not None:
            ax.axhline(self._request.share, color=drawing.GREY, linestyle=":", label="target")
        for kind, colour in (("random", drawing.ORANGE), ("greedy", drawing.BLUE)):
            if len(points := self.curve[["hubs", kind]].dropna()):
                ax.plot(*points.to_numpy().T, color=colour, label=f"{kind} placement")
        ax.plot(len(self.hubs), self.covered_share, "o", color=drawing.INK, label="this plan")
        ax.set(xlim=(0, None), ylim=(0, 1.03))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.legend(frameon=False, loc="lower right")
        return ax

    def __repr__(self) -> str:
        figure = f"covering {self.covered_share:.1%}"
        if self.objective == "mean":
            figure = f"with a mean length of {metres(self.mean_length)}"
        verdict = quality_in_words(self.gap) if self.met else "target not met"
        return f"<Plan: {counted(len(self.hubs), 'hub')} {figure}, {verdict}>"

    def _figures(self) -> dict[str, str]:
        return {
            "Hubs": f"{len(self.hubs):,}",
            "Covered": f"{self.covered_share:.1%}",
            "Mean length": metres(self.mean_length),
            "Quality": quality_in_words(self.gap) if self.met else "the target is not met",
            "Compared with hubs at": self.bound_holds_for,
        }


def request_of(plan: Plan) -> PlanRequest:
    return plan._request  # noqa: SLF001


def quality_in_words(gap: float) -> str:
    """A gap for people. It is rounded up, so that the words stay true.

    >>> quality_in_words(0), quality_in_words(0.0231), quality_in_words(0.00002)
    ('the best possible', 'at most 2.4% from the best', 'at most 0.01% from the best')
    """
    if gap == 0:
        return "the best possible"
    if math.isinf(gap):
        return "of unknown quality"
    steps = 1000 if gap >= 0.001 else 10_000
    return f"at most {100 * math.ceil(gap * steps - 1e-9) / steps:g}% from the best"
