"""`Design`: a network to build, and what it costs."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialnet.montecarlo.runner import Interruptible
from spatialnet.network_design.tables import Tables
from spatialnet.planning.result import NO_GAP, quality_in_words
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import counted, metres
from tessellations.support import drawing
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Design"]

# For each tier from the customers upward: the colour, the width of its cables, and its marker with its size.
TIER_STYLES = ((drawing.BLUE, 0.7, "o", 22), (drawing.ORANGE, 1.6, "s", 80), (drawing.GREEN, 2.6, "D", 160))


@with_shared_docs
class Design(Interruptible, ShownAsTable):
    """What `design` found. The tables are in the roads' CRS, and their lengths are in metres.

    Attributes
    ----------
    lower_bound : float
        No design that connects the same customers costs less.
    partial : bool
        Whether Ctrl-C or the time limit stopped the search early.

    Examples
    --------
    >>> import geopandas as gpd
    >>> import spatialnet as sn
    >>> roads = sn.Network.from_geodataframe(gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 1000 0)"]))
    >>> network = sn.design(roads, [(400, 10), (500, 10)], [(0, 0)], effort=0.01, rng=1)
    >>> network.sites["site"].tolist(), network.cost["trench"]
    (['0', 'cabinet 001'], 25000.0)
    """

    def __init__(self, tables: Tables, lower_bound: float, *, partial: bool, interrupted: bool) -> None:
        self._tables = tables
        self._interrupted = interrupted
        self.lower_bound = min(lower_bound, self.cost["total"])
        self.partial = partial

    @property
    def cost(self) -> dict[str, float]:
        """The ``"total"``, and its parts ``"trench"``, ``"fibre"`` and ``"sites"``. Drops are not in it."""
        return dict(self._tables.layout.cost)

    @property
    def gap(self) -> float:
        """How far the total is above `lower_bound`, as a share of that."""
        excess = self.cost["total"] - self.lower_bound
        if excess <= NO_GAP * self.cost["total"]:
            return 0.0
        return excess / self.lower_bound if self.lower_bound else math.inf

    @cached_property
    def sites(self) -> gpd.GeoDataFrame:
        """Each ``site`` with its ``tier``, its ``parent``, its ``customers``, and the ``length_m`` to the parent."""
        return self._tables.sites()

    @cached_property
    def customers(self) -> gpd.GeoDataFrame:
        """Each customer's ``site``, ``length_m``, share of the ``cost`` and ``loss_db``; or the ``reason`` for none."""
        return self._tables.customers()

    @cached_property
    def trenches(self) -> gpd.GeoDataFrame:
        """Each stretch of road that is used, with its ``length_m``, its ``cost`` and its ``fibres``."""
        return self._tables.trenches()

    @cached_property
    def cables(self) -> gpd.GeoDataFrame:
        """For each stretch and each ``site`` that serves through it: the ``fibres``, and the cable's ``size``."""
        return self._tables.cables()

    @cached_property
    def routes(self) -> gpd.GeoDataFrame:
        """The whole line from each customer or site, its ``start``, to the ``site`` that serves it."""
        return self._tables.routes()

    @cached_property
    def bill(self) -> pd.DataFrame:
        """The rows of the ``part`` "item" add up to the total, and so do those of "site". Those "apart" are extra."""
        return self._tables.bill()

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The ``cost`` of building only as much of this design as so many ``homes`` need, the cheapest first."""
        return self._tables.shares.curve()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cables and the sites of each tier.

        %(plot_sections)s
        """
        tables = self._tables
        graph = tables.roads.graph
        ax = drawing.map_axes(ax, self.sites.crs)
        roads = graph.lines(np.arange(len(graph.length)), np.zeros(len(graph.length)), graph.length)
        drawing.lines(ax, tables.roads.projection.export(roads), color="#d5d8dc", linewidth=0.5)
        for tier, (colour, width, marker, size) in zip(tables.rules.tiers, TIER_STYLES, strict=False):
            cables = self.cables.geometry[self.cables["tier"] == tier.name].to_numpy()
            if len(cables):
                drawing.lines(ax, cables, color=colour, linewidth=width, capstyle="round")
            x, y = self.sites[self.sites["tier"] == tier.name].get_coordinates().to_numpy().T
            is_shown = drawing.can_draw(tier.name) and not tier.name.startswith("_")  # A legend hides such a label.
            name = tier.name.replace("$", r"\$") if is_shown else f"tier {tables.rules.tiers.index(tier) + 1}"
            label = f"{name} ({len(x):,})"
            style = {"edgecolors": drawing.INK, "linewidths": 0.6, "zorder": 4 + 1 / size}  # Small ones lie on top.
            ax.scatter(x, y, size, colour, marker=marker, label=label, **style)  # type: ignore[arg-type]
        x, y = self.customers[self.customers["site"].isna()].get_coordinates().to_numpy().T
        if len(x):
            view = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
            ax.scatter(x, y, 14, "crimson", marker="x", linewidths=0.8, zorder=5, label=f"not connected ({len(x):,})")
            ax.set(**view)
        ax.legend(loc="upper left", fontsize="small")
        return ax

    def __repr__(self) -> str:
        connected = counted(len(self._tables.rows), "customer")
        return f"<Design: {connected} for {self.cost['total']:,.0f}, {quality_in_words(self.gap)}>"

    def _figures(self) -> dict[str, str]:
        layout = self._tables.layout
        return {
            **{item.capitalize(): f"{cost:,.0f}" for item, cost in self.cost.items()},
            "Customers connected": f"{len(layout.customers):,} of {len(self._tables.homes.weight):,}",
            "Length of trench": metres(layout.problem.length[layout.dug].sum()),
            "Quality": quality_in_words(self.gap),
        }


def tables_of(design: Design) -> Tables:
    return design._tables  # noqa: SLF001
