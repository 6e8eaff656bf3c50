"""The HTML report of `analyze` and `plan`: one file, which loads nothing."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatialnet.network.problems import KINDS
from spatialnet.report.capacities import capacity_text, fill_columns
from spatialnet.report.customer_rows import CustomerRows
from spatialnet.report.findings import Findings
from spatialnet.report.length_charts import Curves
from spatialnet.report.maps.analysis_map import AnalysisLegends, analysis_map
from spatialnet.report.templating import metres_or_dash, template
from spatialnet.report.wording import RULE_WORDS, percent
from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving.customers import count_by_hub
from spatialnet.text import counted, metres
from tessellations.support.arrays import Ints

if TYPE_CHECKING:
    from spatialnet.planning.result import Plan

# More rows, or more hubs on the map, make the page slow; hubs.csv has them all.
MAX_ROWS = 2000
MAX_HUBS = 5000

_HUB_COLUMNS = {
    "road_length": "Road served",
    "mean_length": "Mean length",
    "q95_length": "95% within",
    "max_length": "Longest",
    "distance_to_road": "Moved to the road",
}


def render_page(
    title: str,
    summary: dict[str, Any],
    findings: Findings,
    symbols: AnalysisLegends,
    customer_layer: pd.DataFrame | None,
    comparison: Comparison | None,
    plan: "Plan | None",
) -> str:
    customers = findings.customers
    shown = _hubs_to_show(len(findings.hubs))
    rows = _hub_rows(findings, shown)
    lengths = np.empty(0) if customers is None else customers.length[customers.hub >= 0]
    curves = Curves(findings.road, findings.other, comparison, tuple(symbols.customers.limits), lengths)
    marks = None
    if customer_layer is not None:
        marks = CustomerRows.of(findings, customer_layer, plan is not None, symbols.customers, MAX_ROWS)
    map_data = analysis_map(findings, symbols, shown, marks and marks.drawn)
    map_data["hubs"] |= {"names": [row["name"] for row in rows], "notes": [_hub_note(row) for row in rows]}
    return template("analysis.html").render(
        title=title,
        summary=summary,
        rule_words=RULE_WORDS,
        problem_kinds=KINDS,
        headings=_HUB_COLUMNS.values(),
        rows=rows[:MAX_ROWS],
        map=map_data,
        marks=marks,
        capacity_words=capacity_text(summary["capacity"]),
        density=curves.density(),
        cumulative=curves.cumulative(),
        **_plan_parts(plan),
    )


def _plan_parts(plan: "Plan | None") -> dict[str, str | None]:
    if plan is None:
        return {"coverage": None, "quality": None}
    from spatialnet.planning.result import quality_in_words
    from spatialnet.report.charts import coverage_chart

    return {"coverage": coverage_chart(plan) if len(plan.curve) else None, "quality": quality_in_words(plan.gap)}


def _hubs_to_show(count: int) -> Ints:
    """All, or else as many as the table has rows, evenly spread through the list."""
    return np.arange(count) if count <= MAX_HUBS else np.arange(MAX_ROWS) * count // MAX_ROWS


def _hub_rows(findings: Findings, shown: Ints) -> list[dict[str, Any]]:
    hubs = findings.hubs.iloc[shown]
    counts = fills = [None] * len(shown)
    if findings.customers is not None:
        counts = count_by_hub(findings.customers, len(findings.hubs))[shown].tolist()
    if findings.assigned is not None:
        fills = pd.DataFrame(fill_columns(findings.assigned)).iloc[shown].to_dict("records")
    rows = zip(hubs["hub"], counts, fills, hubs[list(_HUB_COLUMNS)].to_numpy(float).tolist(), strict=True)
    return [
        {"name": str(name), "customers": count, "room": room, "lengths": lengths} for name, count, room, lengths in rows
    ]


def _hub_note(row: dict[str, Any]) -> str:
    road, mean, *_ = row["lengths"]
    customers = "" if row["customers"] is None else f"{counted(row['customers'], 'customer')}, "
    if row["room"]:
        customers += f"{percent(row['room']['fill'])} full, "
    return f"{customers}{metres(road)} of road, mean length {metres_or_dash(mean)}"
