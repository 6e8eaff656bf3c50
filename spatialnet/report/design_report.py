"""Everything that `design` says and writes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from textwrap import fill
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialnet import __version__
from spatialnet.io.account import Account
from spatialnet.io.results import BILL_CSV, DESIGN_FILES, GEOPACKAGE, REPORT, SUMMARY
from spatialnet.io.summaries import FORMAT_VERSION, known, to_json
from spatialnet.io.writers import write_csv, write_geopackage
from spatialnet.network.building import BuiltNetwork
from spatialnet.network.moves import move_problems, off_street
from spatialnet.network.problems import problem_layer
from spatialnet.network.projection import crs_name
from spatialnet.network_design.result import Design, tables_of
from spatialnet.planning.result import quality_in_words
from spatialnet.report.charts import cost_chart, design_map
from spatialnet.report.inputs import input_figures, inputs_text, problem_counts, problems_text
from spatialnet.report.page import MAX_ROWS
from spatialnet.report.templating import template
from spatialnet.text import counted, metres, printable

DEAREST = 20
_WIDTH = 100


@dataclass
class DesignReport:
    """``rules`` is the name of the user's file, or None for the example."""

    title: str
    design: Design
    rules: str | None
    built: BuiltNetwork
    accounts: dict[str, Account]
    warnings: list[str]

    @cached_property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        tables = tables_of(self.design)
        homes = tables.homes.places
        problems = [*self.built.problems(), *move_problems(homes, off_street(tables.roads, homes), "customers")]
        layers = {name: getattr(self.design, name) for name in ("sites", "trenches", "cables", "routes", "customers")}
        return layers | {"problems": problem_layer(problems, self.built.projection)}

    @cached_property
    def summary(self) -> dict[str, Any]:
        design = self.design
        tables = tables_of(design)
        customers = design.customers
        homes = int(tables.layout.demand.sum())
        drops = float(customers["drop_m"].sum())
        budget = tables.rules.optics.budget_db
        figures = {
            "format_version": FORMAT_VERSION,
            "spatialnet_version": __version__,
            "crs": crs_name(customers.crs) if customers.crs else None,
            "rules": self.rules,
            "cost": design.cost,
            "cost_per_home": design.cost["total"] / homes,
            "lower_bound": design.lower_bound,
            "gap": known(design.gap),
            "partial": design.partial,
            "trench_m": float(design.trenches["length_m"].sum()),
            "existing_m": float(design.trenches["length_m"][design.trenches["existing"]].sum()),
            "sites": {tier.name: int((design.sites["tier"] == tier.name).sum()) for tier in tables.rules.tiers},
            "customers": {"count": len(customers), "connected": len(tables.rows), "homes_connected": homes},
            "not_connected": {reason: int(n) for reason, n in customers["reason"].value_counts().items()},
            "drops": {"length_m": drops, "cost": drops * tables.rules.drops.cost_per_m},
            "loss_db": {
                "max": float(tables.loss.max()),
                "budget": budget,
                "over_budget": None if budget is None else int((tables.loss > budget).sum()),
            },
            "curve": design.curve.to_dict("records"),
        }
        return figures | {
            "in_words": _in_words(figures, design.gap),
            "inputs": input_figures(self.accounts),
            "problems": problem_counts(self.layers["problems"]),
            "warnings": self.warnings,
            "files": list(DESIGN_FILES),
        }

    def write(self, folder: Path) -> None:
        write_geopackage(folder / GEOPACKAGE, self.layers)
        write_csv(folder / BILL_CSV, self.design.bill.round({"quantity": 3, "cost": 2}))
        (folder / REPORT).write_text(self._page(), "utf-8", errors="backslashreplace")
        (folder / SUMMARY).write_text(to_json(self.summary) + "\n", "utf-8")

    def text(self) -> str:
        """The short summary for people."""
        summary = self.summary
        items = self._bill("item")
        width = max(len(printable(row["item"])) for row in items)
        bill = [f"{printable(row['item']):<{width}} {row['amount']:>12} {row['cost']:>14,.0f}" for row in items]
        paragraphs = [
            inputs_text(summary["inputs"]),
            fill(printable(summary["in_words"]), _WIDTH),
            "\n".join(bill),
            fill(problems_text(summary["problems"]), _WIDTH),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def _bill(self, part: str) -> list[dict[str, Any]]:
        rows = self.design.bill[self.design.bill["part"] == part].to_dict("records")
        return [
            row | {"amount": metres(row["quantity"]) if row["unit"] == "m" else f"{row['quantity']:,.0f}"}
            for row in rows
        ]

    def _page(self) -> str:
        customers = self.design.customers
        columns = {name: customers[name].array for name in ("site", "demand", "cost", "length_m", "reason")}
        table = pd.DataFrame({"name": list(map(str, customers.index)), **columns})
        table["per_home"] = table["cost"] / np.maximum(table["demand"], 1)
        return template("design.html").render(
            title=self.title,
            summary=self.summary,
            quality=quality_in_words(self.design.gap),
            map=design_map(self.design),
            curve=cost_chart(self.design.curve),
            items=self._bill("item"),
            apart=self._bill("apart"),
            by_site=self._bill("site"),
            dearest=table.dropna(subset="site").nlargest(DEAREST, "per_home").to_dict("records"),
            left_out=table.dropna(subset="reason").head(MAX_ROWS).to_dict("records"),
            most_rows=MAX_ROWS,
        )


def _in_words(figures: dict[str, Any], gap: float) -> str:
    customers = figures["customers"]
    sentences = [
        f"Connecting {customers['connected']:,} of {counted(customers['count'], 'customer')} costs "
        f"{figures['cost']['total']:,.0f}, or {figures['cost_per_home']:,.0f} a home, with "
        f"{metres(figures['trench_m'])} of trench.",
        f"This is {quality_in_words(gap)}: no design for these customers, with the same candidate sites, "
        "costs less than "
        f"{np.floor(figures['lower_bound']):,.0f}.",
        f"The {metres(figures['drops']['length_m'])} of drops from the road to the houses are not in that cost.",
        f"The highest optical loss is {figures['loss_db']['max']:.1f} dB.",
    ]
    if figures["rules"] is None:
        sentences.append("The prices are those of the example rules, and made up.")
    if figures["partial"]:
        sentences.append("The search was cut short, so a longer one may do better.")
    return " ".join(sentences)
