"""Everything that `design` says and writes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from textwrap import fill
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd

from spatialnet import __version__
from spatialnet.io.account import Account
from spatialnet.io.results import BILL_CSV, BILL_XLSX, DESIGN_FILES, GEOPACKAGE, REPORT, SUMMARY
from spatialnet.io.summaries import FORMAT_VERSION, known, to_json
from spatialnet.io.workbook import write_workbook
from spatialnet.io.writers import Layers, LinesInParts, write_csv
from spatialnet.network.building import BuiltNetwork
from spatialnet.network.moves import move_problems, off_street
from spatialnet.network.problems import Problems, problem_layer
from spatialnet.network.projection import crs_name
from spatialnet.network_design.result.bill import ITEM
from spatialnet.network_design.result.changes import change_figures
from spatialnet.network_design.result.contents import LAYERS, Computed
from spatialnet.network_design.result.design import Design, contents_of
from spatialnet.network_design.result.named import NamedSolution
from spatialnet.network_design.result.trenches import route_layer_in_parts, route_members
from spatialnet.report.design_figures import bend_of, bill_rows, phase_figures
from spatialnet.report.design_legends import DesignLegends
from spatialnet.report.design_page import render_design_page
from spatialnet.report.design_words import in_words
from spatialnet.report.inputs import input_figures, inputs_text, problem_counts, problems_text
from spatialnet.report.order import order_sheets
from spatialnet.report.qgis.design_styles import design_styles
from spatialnet.report.qgis.geopackage import write_for_qgis
from spatialnet.text import printable

LIMITS_PRINTED = 10
_WIDTH = 100


class Settings(NamedTuple):
    """The names of the file of ``rules``, which is None for the example, and of earlier designs' folders."""

    rules: str | None
    start: str | None
    built: str | None
    seed: int
    effort: float
    revenue: float | str | None
    must: str | None


@dataclass
class DesignReport:
    title: str
    design: Design
    settings: Settings
    network: BuiltNetwork
    accounts: dict[str, Account]
    warnings: list[str]

    @property
    def _named(self) -> NamedSolution:
        contents = contents_of(self.design)
        assert isinstance(contents, Computed)
        return contents.named

    @property
    def _has_earlier(self) -> bool:
        return self._named.brief.earlier is not None

    @cached_property
    def _found_problems(self) -> list[Problems]:
        brief = self._named.brief
        homes = brief.homes.places
        moves = move_problems(homes, off_street(brief.groundwork.access, homes), "customers")
        return [*self.network.problems(), *moves]

    @cached_property
    def _problems(self) -> gpd.GeoDataFrame:
        return problem_layer(self._found_problems, self.network.projection)

    def _layers(self) -> Layers:
        named = self._named
        projection = self.network.projection

        def route_tables() -> Iterator[pd.DataFrame]:
            return (part.to_wkb() for part in route_layer_in_parts(named))

        routes = LinesInParts(route_tables, len(route_members(named)), projection.crs, projection.seam is not None)
        names = [name for name in LAYERS if name != "changes" or self._has_earlier]
        layers = {name: routes if name == "routes" else getattr(self.design, name) for name in names}
        return layers | {"problems": self._problems}

    @cached_property
    def summary(self) -> dict[str, Any]:
        design = self.design
        catalogue = self._named.evaluation.catalogue
        loads = self._named.loads
        customers = design.customers
        new_homes = loads.new_homes.sum()
        new_drops = design.drops[~design.drops["built"]]
        budget = catalogue.optics.budget_db
        evaluation = self._named.evaluation
        goal = evaluation.problem.goal
        figures = {
            "format_version": FORMAT_VERSION,
            "spatialnet_version": __version__,
            "crs": crs_name(customers.crs) if customers.crs else None,
            **self.settings._asdict(),
            "currency": catalogue.currency,
            "cost": design.cost,
            "cost_per_home": design.cost["total"] / new_homes if new_homes else None,
            "lower_bound": design.lower_bound,
            "gap": known(design.gap),
            **({"budget": goal.budget, "upper_bound": design.upper_bound} if goal.has_budget else {}),
            "total_revenue": evaluation.value if goal.has_revenue else None,
            **({"phases": phase_figures(self._named)} if evaluation.n_phases else {}),
            "partial": design.partial,
            "trench_m": float(design.trenches["length_m"].sum()),
            "existing_m": float(design.trenches["length_m"][design.trenches["existing"]].sum()),
            "off_road_m": float(design.trenches["length_m"][design.trenches["kind"] == "off-road"].sum()),
            "sites": {tier.name: int((design.sites["tier"] == tier.name).sum()) for tier in catalogue.tiers},
            "customers": {
                "count": len(customers),
                "connected": int(customers["site"].count()),
                "homes_connected": int(loads.connected_homes.sum()),
                "new_homes": int(new_homes),
            },
            "not_connected": {reason: int(n) for reason, n in customers["reason"].value_counts().items()},
            "drops": {
                "length_m": float(new_drops["length_m"].sum()),
                "cost": float(new_drops["cost"].sum()),
                "in_total": catalogue.drops.in_total,
            },
            "loss_db": {
                "max": float(customers["loss_db"].max()),
                "budget": budget,
                "over_budget": None if budget is None else int(customers["over_budget"].sum()),
            },
            **({"changes": change_figures(design.changes)} if self._has_earlier else {}),
            "broken_limits": design.broken_limits,
            "curve": design.curve.to_dict("records"),
            "bend": bend_of(design.curve),
        }
        return figures | {
            "in_words": in_words(figures, design.gap, has_built=bool(loads.is_built.any())),
            "inputs": input_figures(self.accounts),
            "problems": problem_counts(self._problems),
            "warnings": self.warnings,
            "files": list(DESIGN_FILES),
        }

    def write(self, folder: Path) -> None:
        evaluation = self._named.evaluation
        symbols = DesignLegends.of(self.design, evaluation.n_phases)
        has_optical_budget = evaluation.catalogue.optics.budget_db is not None
        styles = design_styles(
            self.design, symbols, has_changes=self._has_earlier, has_optical_budget=has_optical_budget
        )
        near_roads = self.design.customers.geometry[self._named.brief.customers.is_placed]
        in_view = pd.concat([near_roads, self.design.sites.geometry, self.design.zones.geometry.explode()])
        write_for_qgis(folder / GEOPACKAGE, self._layers(), styles, self.title, in_view)
        decimals = {name: 3 if name.startswith("quantity") else 2 for name in self.design.bill.columns}
        write_csv(folder / BILL_CSV, self.design.bill.round(decimals))
        write_workbook(folder / BILL_XLSX, order_sheets(self.design, evaluation.catalogue, self._run()))
        page = render_design_page(self.title, self.summary, self.design, self._named, symbols, self._found_problems)
        (folder / REPORT).write_text(page, "utf-8", errors="backslashreplace")
        (folder / SUMMARY).write_text(to_json(self.summary) + "\n", "utf-8")

    def text(self) -> str:
        """The short summary for people."""
        summary = self.summary
        items = bill_rows(self.design.bill, ITEM)
        width = max((len(printable(row["item"])) for row in items), default=0)
        bill = [f"{printable(row['item']):<{width}} {row['amount']:>12} {row['cost']:>14,.0f}" for row in items]
        limits = summary["broken_limits"]
        more = [f"{SUMMARY} has {len(limits) - LIMITS_PRINTED:,} more."] * (len(limits) > LIMITS_PRINTED)
        paragraphs = [
            inputs_text(summary["inputs"]),
            fill(printable(summary["in_words"]), _WIDTH),
            "\n".join(bill),
            "\n".join(map(printable, limits[:LIMITS_PRINTED] + more)),
            fill(problems_text(summary["problems"]), _WIDTH),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def _run(self) -> dict[str, Any]:
        """What the design was made from, for the workbook."""
        summary = self.summary
        files = {f"input {name}": figures["file"] for name, figures in summary["inputs"].items()}
        return {
            "total cost": round(summary["cost"]["total"], 2),
            "broken limits": len(summary["broken_limits"]),
            **files,
            **self.settings._asdict(),
            "rules": self.settings.rules or "the example rules, whose prices are made up",
            "seed": str(self.settings.seed),  # A spreadsheet would round a long number.
            "budget": summary.get("budget"),
            **{f"amount of phase {phase['phase']}": phase["amount"] for phase in summary.get("phases", ())},
            "search cut short": summary["partial"],
            "spatialnet version": __version__,
        }
