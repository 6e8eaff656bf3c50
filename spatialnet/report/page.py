"""The HTML report: one file, which loads nothing."""

import math
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd

from spatialnet.network.problems import KINDS
from spatialnet.planning.result import quality_in_words
from spatialnet.report import inputs
from spatialnet.report.capacities import capacity_text, fill_columns
from spatialnet.report.charts import coverage_chart, length_chart
from spatialnet.report.map_data import map_data
from spatialnet.report.wording import RULE_WORDS, percent
from spatialnet.text import counted, metres

if TYPE_CHECKING:
    from spatialnet.report.analysis import Analysis

# More rows make the page slow; hubs.csv has them all.
MAX_ROWS = 2000

_HUB_COLUMNS = {
    "road_length": "Road served",
    "mean_length": "Mean length",
    "q95_length": "95% within",
    "max_length": "Longest",
    "distance_to_road": "Moved to the road",
}


def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("spatialnet.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(metres=_metres, percent=percent, counted=counted, thousands="{:,}".format)
    for words in (inputs.format_words, inputs.layer_words, inputs.used_words, inputs.left_out_words):
        environment.filters[words.__name__] = words
    return environment.get_template(name)


def _metres(length: float) -> str:
    return "–" if math.isnan(length) else metres(length)


def render_page(analysis: "Analysis") -> str:
    service = analysis.service
    customers = analysis.customers
    rows = _hub_rows(analysis)
    lengths = np.empty(0) if customers is None else customers.length[customers.hub >= 0]
    curves = service, analysis.other, analysis.comparison, list(analysis.within), lengths
    hub_words = {"names": [row["name"] for row in rows], "notes": [_hub_note(row) for row in rows]}
    return template("analysis.html").render(
        title=analysis.title,
        summary=analysis.summary,
        rule_words=RULE_WORDS,
        problem_kinds=KINDS,
        headings=_HUB_COLUMNS.values(),
        rows=rows[:MAX_ROWS],
        map=map_data(analysis.solution, customers, analysis.problems) | hub_words,
        coverage=coverage_chart(analysis.plan) if analysis.plan and len(analysis.plan.curve) else None,
        quality=analysis.plan and quality_in_words(analysis.plan.gap),
        capacity_words=capacity_text(analysis.summary["capacity"]),
        density=length_chart("pdf", *curves),
        cumulative=length_chart("cdf", *curves),
    )


def _hub_rows(analysis: "Analysis") -> list[dict[str, Any]]:
    hubs = analysis.service.hubs
    counts = [None] * len(hubs) if analysis.customers is None else analysis.customers.count_by_hub(len(hubs)).tolist()
    fills = (
        [None] * len(hubs)
        if analysis.assigned is None
        else pd.DataFrame(fill_columns(analysis.assigned)).to_dict("records")
    )
    rows = zip(hubs["hub"], counts, fills, hubs[list(_HUB_COLUMNS)].to_numpy(float).tolist(), strict=True)
    return [
        {"name": str(name), "customers": count, "room": room, "lengths": lengths} for name, count, room, lengths in rows
    ]


def _hub_note(row: dict[str, Any]) -> str:
    road, mean, *_ = row["lengths"]
    customers = "" if row["customers"] is None else f"{counted(row['customers'], 'customer')}, "
    if row["room"]:
        customers += f"{percent(row['room']['fill'])} full, "
    return f"{customers}{metres(road)} of road, mean length {_metres(mean)}"
