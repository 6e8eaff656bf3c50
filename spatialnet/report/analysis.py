"""Everything that `analyze` says about one set of roads, hubs and customers."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from textwrap import fill
from typing import Any

import geopandas as gpd

from spatialnet import __version__
from spatialnet.io.account import Account
from spatialnet.io.results import FILES, GEOPACKAGE, HUBS_CSV, REPORT, SUMMARY
from spatialnet.io.writers import FORMAT_VERSION, to_json, write_geopackage, write_points_csv
from spatialnet.network.building import Built
from spatialnet.network.layers import free_names, with_columns
from spatialnet.network.moves import move_problems
from spatialnet.network.problems import Problems, problem_layer
from spatialnet.network.projection import crs_name
from spatialnet.planning.result import Plan
from spatialnet.report.capacities import capacity_figures, capacity_text, fill_columns
from spatialnet.report.comparison import comparison_figures
from spatialnet.report.inputs import input_figures, inputs_text, problem_counts, problems_text
from spatialnet.report.page import render_page
from spatialnet.report.plan_report import plan_figures
from spatialnet.report.summary import customer_figures, road_figures, text_of
from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving.capacities import AssignedConnections
from spatialnet.serving.customers import Connections
from spatialnet.serving.service import Service, solution_of
from spatialnet.serving.solution import Solution
from spatialnet.serving.tables import customer_table, segment_table

_LENGTHS = {
    "zones": ("distance_to_road", "road_length", "mean_length", "q95_length", "max_length"),
    "segments": ("start_length", "end_length", "road_length", "load_length", "transit_length"),
    "customers": ("length", "distance_to_road"),
}
_WIDTH = 100


@dataclass
class Analysis:
    """``other`` is the service under the other zone rule, if it has any road; ``plan`` is where the hubs came from.
    ``built`` tells how the roads were joined, and ``accounts`` what was read from each input."""

    title: str
    service: Service
    other: Service | None
    customers: Connections | None
    within: tuple[float, ...]
    built: Built
    accounts: dict[str, Account]
    warnings: list[str] = field(default_factory=list)
    plan: Plan | None = None

    @property
    def solution(self) -> Solution:
        return solution_of(self.service)

    @property
    def assigned(self) -> AssignedConnections | None:
        """The customers, if their hubs have capacities."""
        return self.customers if isinstance(self.customers, AssignedConnections) else None

    @cached_property
    def comparison(self) -> Comparison | None:
        """The model is for random hubs, so it is not set against a plan."""
        return None if self.plan else Comparison.of(self.solution)

    @cached_property
    def problems(self) -> list[Problems]:
        roads = self.solution.roads
        found = [*self.built.problems(), *move_problems(roads, self.solution.hubs, "hubs")]
        if self.customers is not None:
            found += move_problems(roads, self.customers.places, "customers")
        return found

    @cached_property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        service = self.service
        customers = self.customers
        layers = {
            "zones": self._hub_table(service.zones),
            "segments": _in_metres(segment_table(self.solution, customers), "segments"),
            "hubs": self._hub_table(service.hubs),
        }
        if customers is not None:
            table = self.plan.customers if self.plan else customer_table(self.solution, customers, routes=False)
            layers["customers"] = _in_metres(table, "customers")
        layers["problems"] = problem_layer(self.problems, self.built.projection)
        return layers

    @cached_property
    def summary(self) -> dict[str, Any]:
        service = self.service
        roads = self.service.roads
        customers = self._customer_figures()
        return {
            "format_version": FORMAT_VERSION,
            "spatialnet_version": __version__,
            "crs": crs_name(roads.crs) if roads.crs else None,
            "hubs": len(service.hubs),
            "components": roads.components,
            "road_length_m": roads.length,
            **self._figures(service),
            "other_rule": self._figures(self.other) if self.other else None,
            "customers": customers,
            "capacity": self.assigned and capacity_figures(self.assigned),
            "model": self.comparison and comparison_figures(self.comparison),
            **(plan_figures(self.plan) if self.plan else {}),
            "inputs": input_figures(self.accounts),
            "problems": problem_counts(self.layers["problems"]),
            "warnings": self.warnings,
            "files": list(FILES),
        }

    def _figures(self, service: Service) -> dict[str, Any]:
        return road_figures(service.rule, service.unreachable_length, service.lengths, self.within)

    def _customer_figures(self) -> dict[str, Any] | None:
        if self.customers is None:
            return None
        return customer_figures(self.layers["customers"]["length_m"].to_numpy(float), self.within)

    def _hub_table(self, hubs: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """With customers, each hub's number of them follows our other columns; and with capacities, how full it is."""
        table = _in_metres(hubs, "zones")
        if self.customers is None:
            return table
        added = {"customers": self.customers.count_by_hub(len(table))}
        if self.assigned is not None:
            added |= fill_columns(self.assigned)
        return with_columns(table, 1 + len(_LENGTHS["zones"]), added)

    def write(self, folder: Path) -> None:
        write_geopackage(folder / GEOPACKAGE, self.layers)
        write_points_csv(folder / HUBS_CSV, self.layers["hubs"])
        (folder / REPORT).write_text(render_page(self), "utf-8", errors="backslashreplace")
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


def _in_metres(table: gpd.GeoDataFrame, kind: str) -> gpd.GeoDataFrame:
    """In files, a length's column says its unit, and stops at the millimetre."""
    ours = {name: f"{name}_m" for name in _LENGTHS[kind]}
    theirs = [name for name in table.columns if name not in ours]
    renamed = ours | dict(zip(theirs, free_names(theirs, list(ours.values())), strict=True))
    return table.round(dict.fromkeys(ours, 3)).rename(columns=renamed)
