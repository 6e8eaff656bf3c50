"""The HTML report: one file, which loads nothing."""

import math
from typing import Any

import jinja2

from spatialnet.errors import counted, metres
from spatialnet.report.charts import coverage_chart, length_chart
from spatialnet.report.comparison import Comparison
from spatialnet.report.map_data import map_data
from spatialnet.report.wording import RULE_WORDS, percent
from spatialnet.serving.service import Service
from spatialnet.subscriber.planning import Plan

# More rows make the page slow; hubs.csv has them all.
MAX_ROWS = 2000


def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("spatialnet.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(metres=_metres, percent=percent, counted=counted)
    return environment.get_template(name)


def _metres(length: float) -> str:
    return "–" if math.isnan(length) else metres(length)


def render_page(
    title: str,
    summary: dict[str, Any],
    service: Service,
    other: Service | None,
    comparison: Comparison | None,
    plan: Plan | None,
) -> str:
    hubs = service.hubs[["hub", "road_length", "mean_length", "q95_length", "max_length", "distance_to_road"]]
    rows: list[Any] = [(str(hub), *figures) for hub, *figures in hubs.itertuples(index=False)]
    notes = [f"{metres(row[1])} of road, mean length {_metres(row[2])}" for row in rows]
    within = [float(x) for x in summary["within"]]
    return template("analysis.html").render(
        title=title,
        summary=summary,
        rule_words=RULE_WORDS,
        rows=rows[:MAX_ROWS],
        map=map_data(service) | {"names": [row[0] for row in rows], "notes": notes},
        coverage=plan and coverage_chart(plan),
        density=length_chart("pdf", service, other, comparison, within),
        cumulative=length_chart("cdf", service, other, comparison, within),
    )
