"""Everything that `estimate` says and writes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from textwrap import fill
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np

from spatialnet import __version__
from spatialnet.estimating.result import CostEstimate
from spatialnet.estimating.uncertainty import USUAL_LEVEL
from spatialnet.io.account import Account
from spatialnet.io.results import AREAS_CSV, ESTIMATE_FILES, GEOPACKAGE, REPORT, SUMMARY
from spatialnet.io.summaries import FORMAT_VERSION, to_json
from spatialnet.io.writers import plain_columns, write_csv
from spatialnet.network.layers import attributes_of, with_columns
from spatialnet.network.projection import crs_name
from spatialnet.report.charts import estimated_cost_chart
from spatialnet.report.inputs import input_figures, inputs_text
from spatialnet.report.legends import Ranges, costs_per_home
from spatialnet.report.maps.area_map import estimate_map
from spatialnet.report.page import MAX_ROWS
from spatialnet.report.qgis.geopackage import write_for_qgis
from spatialnet.report.qgis.styles import estimate_styles
from spatialnet.report.templating import template
from spatialnet.report.wording import ROUGH_DIGITS, roughly
from spatialnet.text import counted, metres, printable

SOURCES = {
    "roads": "the roads themselves",
    "road length": "each area's road length",
    "counts alone": "the counts alone. Roads, or each area's road length, would narrow the interval",
}
CSV_DECIMALS = 4
_WIDTH = 100


class Row(NamedTuple):
    """A quantity in the table of totals, as text."""

    name: str
    value: str
    low: str
    high: str


@dataclass
class EstimateReport:
    """``rules`` is the name of their file, or None for the example."""

    title: str
    estimate: CostEstimate
    rules: str | None
    currency: str | None
    seed: int
    accounts: dict[str, Account]
    warnings: list[str]

    @cached_property
    def summary(self) -> dict[str, Any]:
        estimate = self.estimate
        areas = estimate.areas
        intervals = {name: list(estimate.interval(name)) for name in ("cost", "cost_per_home", "trench_m", "fibre_m")}
        sites = {tier: list(estimate.interval(f"sites_{tier}")) for tier in estimate.sites}
        return {
            "format_version": FORMAT_VERSION,
            "spatialnet_version": __version__,
            "crs": crs_name(areas.crs) if areas.crs else None,
            "rules": self.rules,
            "seed": self.seed,
            "currency": self.currency,
            "knowledge": estimate.knowledge,
            "areas": {
                "count": len(areas),
                "with_homes": len(self._with_homes),
                "unusual": int(areas["unusual"].count()),
            },
            "homes": estimate.homes,
            "cost": estimate.cost,
            "cost_per_home": estimate.cost_per_home,
            "trench_m": estimate.trench_m,
            "fibre_m": estimate.fibre_m,
            "sites": estimate.sites,
            "interval": {"level": USUAL_LEVEL, **intervals, "sites": sites},
            "curve": estimate.curve.to_dict("records"),
            "in_words": self._in_words(),
            "inputs": input_figures(self.accounts),
            "warnings": self.warnings,
            "files": list(ESTIMATE_FILES),
        }

    def write(self, folder: Path) -> None:
        areas = with_columns(self.estimate.areas, 0, {"area_id": self.estimate.areas.index})
        costs = costs_per_home(self._with_homes["cost_per_home"].to_numpy(float), self.currency)
        write_for_qgis(folder / GEOPACKAGE, {"areas": areas}, estimate_styles(costs), self.title, areas.geometry)
        own_columns = areas.columns[: areas.columns.get_loc("unusual")]
        write_csv(
            folder / AREAS_CSV, plain_columns(attributes_of(areas)).round(dict.fromkeys(own_columns, CSV_DECIMALS))
        )
        (folder / REPORT).write_text(self._page(costs), "utf-8", errors="backslashreplace")
        (folder / SUMMARY).write_text(to_json(self.summary) + "\n", "utf-8")

    def text(self) -> str:
        """The short summary for people."""
        rows = [Row("", "estimate", "80% from", "to"), *self._totals()]
        width = max(len(printable(row.name)) for row in rows)
        table = [f"{printable(row.name):<{width}} {row.value:>16} {row.low:>16} {row.high:>16}" for row in rows]
        words = fill(printable(self.summary["in_words"]), _WIDTH)
        return "\n\n".join([inputs_text(self.summary["inputs"]), words, "\n".join(table)])

    @cached_property
    def _with_homes(self) -> gpd.GeoDataFrame:
        areas = self.estimate.areas
        own_columns = areas.columns[: areas.columns.get_loc("unusual") + 1]
        return areas.loc[areas["homes"] > 0, [*own_columns, areas.active_geometry_name]]

    def _in_words(self) -> str:
        estimate = self.estimate
        low, high = map(roughly, estimate.interval())
        unit = f" {self.currency}" if self.currency else ""
        prices = "" if self.rules else " The prices are examples, and made up."
        return (
            f"A design for {counted(estimate.homes, 'home')} would cost about {roughly(estimate.cost['total'])}{unit}, "
            f"and eight times in ten from {low} to {high}. This rests on {SOURCES[estimate.knowledge]}. The method was "
            f"tried against designs of real towns, and not against networks that were built.{prices}"
        )

    def _totals(self) -> list[Row]:
        estimate = self.estimate
        quantities = [
            ("Cost", "cost", estimate.cost["total"], roughly),
            ("Cost for each home", "cost_per_home", estimate.cost_per_home, roughly),
            ("Trench", "trench_m", estimate.trench_m, _rough_length),
            ("Fibre", "fibre_m", estimate.fibre_m, _rough_length),
            *((f"Sites: {tier}", f"sites_{tier}", count, roughly) for tier, count in estimate.sites.items()),
        ]
        return [Row(name, *map(shown, (value, *estimate.interval(key)))) for name, key, value, shown in quantities]

    def _page(self, costs: Ranges) -> str:
        areas = self._with_homes
        drawn = estimate_map(areas, costs) if areas.geometry.notna().any() else None
        dearest = np.argsort(-areas["cost_per_home"].to_numpy(), kind="stable")[:MAX_ROWS]
        marks = np.full(len(dearest), -1) if drawn is None else drawn.shape[dearest]
        rows = areas.iloc[dearest].fillna({"unusual": ""})
        return template("estimate.html").render(
            title=self.title,
            summary=self.summary,
            roughly=roughly,
            totals=self._totals(),
            map=drawn,
            curve=estimated_cost_chart(self.estimate.curve),
            dearest=zip(map(str, rows.index), marks, rows.to_dict("records"), strict=True),
            most_rows=MAX_ROWS,
        )


def _rough_length(length: float) -> str:
    return metres(float(f"{length:.{ROUGH_DIGITS}g}"))
