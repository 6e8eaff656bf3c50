"""Everything that `analyze` says about one set of roads, hubs and customers."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from spatialnet import __version__
from spatialnet.io.account import Account
from spatialnet.io.results import FILES, GEOPACKAGE, HUBS_CSV, REPORT, SUMMARY
from spatialnet.io.summaries import FORMAT_VERSION, to_json
from spatialnet.io.writers import LinesInParts, write_points_csv
from spatialnet.network.layers import free_names, with_columns
from spatialnet.network.problems import problem_layer
from spatialnet.network.projection import crs_name
from spatialnet.report.capacities import capacity_figures, capacity_text, fill_columns
from spatialnet.report.comparison import comparison_figures
from spatialnet.report.findings import Findings
from spatialnet.report.inputs import input_figures, inputs_text, problem_counts, problems_text
from spatialnet.report.maps.analysis_map import AnalysisLegends
from spatialnet.report.page import render_page
from spatialnet.report.qgis.geopackage import write_for_qgis
from spatialnet.report.qgis.styles import analysis_styles
from spatialnet.report.summary import customer_figures, road_figures, text_of
from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving.customers import count_by_hub
from spatialnet.serving.tables import customer_table

if TYPE_CHECKING:
    from spatialnet.planning.result import Plan

_LENGTHS = {
    "zones": ("distance_to_road", "road_length", "mean_length", "q95_length", "max_length"),
    "segments": ("start_length", "end_length", "road_length", "load_length", "transit_length"),
    "customers": ("length", "distance_to_road"),
}
_WIDTH = 100


@dataclass
class Analysis:
    """``accounts`` tell what was read from each input, and ``plan`` is where the hubs came from."""

    title: str
    findings: Findings
    within: tuple[float, ...]
    accounts: dict[str, Account]
    warnings: list[str] = field(default_factory=list)
    plan: "Plan | None" = None
    files: tuple[str, ...] = FILES

    @cached_property
    def comparison(self) -> Comparison | None:
        """The model is for random hubs, so it is not set against a plan."""
        return None if self.plan else self.findings.run.comparison(self.findings.zoning)

    @cached_property
    def layers(self) -> dict[str, Any]:
        findings = self.findings
        projection = findings.run.projection
        layers = {
            "zones": self._hub_table(findings.zones),
            "segments": _segments_in_metres(findings.run.segments(findings.zoning, findings.customers)),
            "hubs": self._hub_table(findings.hubs),
        }
        if findings.customers is not None:
            table = (
                self.plan.customers
                if self.plan
                else customer_table(findings.zoning.hubs, findings.customers, projection)
            )
            layers["customers"] = _in_metres(table, "customers")
        layers["problems"] = problem_layer(findings.problems, projection)
        return layers

    @cached_property
    def summary(self) -> dict[str, Any]:
        findings = self.findings
        crs = findings.run.projection.crs
        return {
            "format_version": FORMAT_VERSION,
            "spatialnet_version": __version__,
            "crs": crs_name(crs) if crs else None,
            "hubs": len(findings.hubs),
            "components": findings.run.components,
            "road_length_m": findings.run.length,
            **road_figures(*findings.road, self.within),
            "other_rule": findings.other and road_figures(*findings.other, self.within),
            "customers": self._customer_figures(),
            "capacity": findings.assigned and capacity_figures(findings.assigned),
            "model": self.comparison and comparison_figures(self.comparison),
            "tiles": findings.run.tiles,
            **self._plan_figures(),
            "inputs": input_figures(self.accounts),
            "problems": problem_counts(self.layers["problems"]),
            "warnings": self.warnings,
            "files": list(self.files),
        }

    def _plan_figures(self) -> dict[str, Any]:
        if self.plan is None:
            return {}
        from spatialnet.report.plan_report import plan_figures

        return plan_figures(self.plan)

    def _customer_figures(self) -> dict[str, Any] | None:
        if self.findings.customers is None:
            return None
        return customer_figures(self.layers["customers"]["length_m"].to_numpy(float), self.within)

    def _hub_table(self, hubs: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """With customers, each hub's number of them follows our other columns; and with capacities, how full it is."""
        table = _in_metres(hubs, "zones")
        if self.findings.customers is None:
            return table
        added = {"customers": count_by_hub(self.findings.customers, len(table))}
        if self.findings.assigned is not None:
            added |= fill_columns(self.findings.assigned)
        return with_columns(table, 1 + len(_LENGTHS["zones"]), added)

    def write(self, folder: Path) -> None:
        symbols = AnalysisLegends.of(self.findings, self.within)
        zones = self.layers["zones"]
        customers = self.layers.get("customers")
        customer_lengths = None if customers is None else symbols.customers
        styles = analysis_styles(zones, symbols.zone_colours, symbols.roads, customer_lengths)
        write_for_qgis(folder / GEOPACKAGE, self.layers, styles, self.title, zones.geometry.explode())
        write_points_csv(folder / HUBS_CSV, self.layers["hubs"])
        if REPORT in self.files:
            page = render_page(self.title, self.summary, self.findings, symbols, customers, self.comparison, self.plan)
            (folder / REPORT).write_text(page, "utf-8", errors="backslashreplace")
        (folder / SUMMARY).write_text(to_json(self.summary) + "\n", "utf-8")

    def text(self) -> str:
        """The short summary for people."""
        summary = self.summary
        paragraphs = [
            inputs_text(summary["inputs"]),
            fill(summary.get("in_words", ""), _WIDTH),
            text_of(summary),
            fill(capacity_text(summary["capacity"]), _WIDTH),
            fill(problems_text(summary["problems"]), _WIDTH),
        ]
        return "\n\n".join(filter(None, paragraphs))


def _segments_in_metres(segments: gpd.GeoDataFrame | LinesInParts) -> gpd.GeoDataFrame | LinesInParts:
    if not isinstance(segments, LinesInParts):
        return _in_metres(segments, "segments")
    return segments._replace(tables=lambda: (_in_metres(table, "segments") for table in segments.tables()))


def _in_metres(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """In files, a length's column says its unit, and stops at the millimetre."""
    ours = {name: f"{name}_m" for name in _LENGTHS[kind]}
    theirs = [name for name in table.columns if name not in ours]
    renamed = ours | dict(zip(theirs, free_names(theirs, list(ours.values())), strict=True))
    return table.round(dict.fromkeys(ours, 3)).rename(columns=renamed)
