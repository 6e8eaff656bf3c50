"""The HTML report of `design`. In its tables, a row's ``mark`` is its number on the map, or -1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spatialnet.network.problems import KINDS, Problems
from spatialnet.network_design.result.bill import APART, COUNTED, ITEM, SITE
from spatialnet.network_design.result.changes import TRENCH_ADDED, TRENCH_REMOVED
from spatialnet.network_design.result.design import Design
from spatialnet.network_design.result.named import NamedSolution
from spatialnet.planning.result import quality_in_words
from spatialnet.report.charts import cost_chart
from spatialnet.report.design_figures import bill_rows, worst_stretches
from spatialnet.report.design_legends import DesignLegends
from spatialnet.report.maps.design_map import DesignMap
from spatialnet.report.page import MAX_ROWS
from spatialnet.report.templating import template
from spatialnet.text import counted

DEAREST = 20


def render_design_page(
    title: str,
    summary: dict[str, Any],
    design: Design,
    named: NamedSolution,
    symbols: DesignLegends,
    problems: Sequence[Problems],
) -> str:
    has_extra_cost = named.evaluation.problem.goal.is_selective
    customers = _customer_table(design, has_extra_cost)
    dearest = customers[customers["cost"] > 0].nlargest(DEAREST, "per_home")
    left_out = customers.dropna(subset="reason").sort_values("extra_cost", kind="stable", na_position="first")
    left_out = left_out.head(MAX_ROWS)
    at_risk = worst_stretches(named)

    listed_edges = np.array([row["edge"] for row in at_risk], np.int64)
    drawn = DesignMap(design, named, symbols, problems, np.append(dearest.index, left_out.index), listed_edges)
    marks = pd.Series(pd.Index(drawn.customers).get_indexer(customers.index))
    site_marks = {name: mark for mark, name in enumerate(named.site_names)}
    return template("design.html").render(
        title=title,
        summary=summary,
        quality=quality_in_words(design.gap),
        map=drawn.data() | {"phaseNotes": _phase_notes(summary.get("phases", []))},
        one_in=drawn.one_in,
        curve=cost_chart(design.curve, summary["bend"]),
        items=bill_rows(design.bill, ITEM),
        apart=bill_rows(design.bill, APART, COUNTED),
        by_site=[row | {"mark": site_marks[row["item"]]} for row in bill_rows(design.bill, SITE)],
        dearest=dearest.assign(mark=marks[dearest.index]).to_dict("records"),
        left_out=left_out.assign(mark=marks[left_out.index]).to_dict("records"),
        changes=_change_rows(design),
        n_changes=len(design.changes),
        has_extra_cost=has_extra_cost,
        at_risk=[row | {"mark": np.searchsorted(drawn.edges, row["edge"])} for row in at_risk],
        problem_kinds=KINDS,
        most_rows=MAX_ROWS,
    )


def _customer_table(design: Design, has_extra_cost: bool) -> pd.DataFrame:
    customers = design.customers
    columns = {name: customers[name].array for name in ("site", "demand", "cost", "length_m", "reason")}
    table = pd.DataFrame({"name": list(map(str, customers.index)), **columns})
    table["extra_cost"] = customers["extra_cost"].array if has_extra_cost else np.nan
    table["per_home"] = table["cost"] / np.maximum(table["demand"], 1)
    return table


def _change_rows(design: Design) -> list[dict[str, Any]]:
    changes = pd.DataFrame(design.changes).drop(columns="geometry")
    changes["mark"] = np.where(design.changes.geometry.notna(), np.arange(len(changes)), -1)
    changes = changes[~changes["change"].isin([TRENCH_ADDED, TRENCH_REMOVED])]
    return list(changes.head(MAX_ROWS).fillna({"before": "", "after": ""}).to_dict("records"))


def _phase_notes(phases: list[dict[str, Any]]) -> list[str]:
    """For each place of the slider."""
    homes, cost = (np.cumsum([phase[key] for phase in phases]) for key in ("homes", "cost"))
    return [f"Up to phase {k + 1}: {counted(homes[k], 'new home')} for {cost[k]:,.0f}" for k in range(len(phases))]
