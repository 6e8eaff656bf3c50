"""The figures of a summary that one region and the sum of many have in common, and their table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spatialnet.report.wording import QUANTILES, RULE_WORDS, percent, plain_number
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.text import counted, metres
from tessellations.support.arrays import Floats


def road_figures(rule: str, unreachable: float, lengths: LengthDistribution, within: Sequence[float]) -> dict[str, Any]:
    return {
        "zones": rule,
        "unreachable_length_m": unreachable,
        "length_m": _described(lengths.mean(), lengths.std(), lengths.support()[1], lengths.ppf(QUANTILES)),
        "within": {plain_number(x): float(lengths.cdf(x)) for x in within},
    }


def customer_figures(lengths: Floats, within: Sequence[float]) -> dict[str, Any]:
    """A customer who is not connected has the length NaN."""
    count = len(lengths)
    lengths = lengths[~np.isnan(lengths)]
    figures: dict[str, Any] = {"count": count, "connected": len(lengths), "length_m": None, "within": {}}
    if len(lengths):
        quantiles = np.quantile(lengths, QUANTILES, method="inverted_cdf")
        figures["length_m"] = _described(lengths.mean(), lengths.std(), lengths.max(), quantiles)
        figures["within"] = {plain_number(x): float((lengths <= x).mean()) for x in within}
    return figures


def text_of(summary: dict[str, Any]) -> str:
    rows = [(f"Road, {summary['zones']} zones", summary)]
    if (customers := summary["customers"]) and customers["connected"]:
        rows.insert(0, (counted(customers["connected"], "customer"), customers))
    if other := summary.get("other_rule"):
        rows.append((f"Road, with {other['zones']} zones", other))
    table = [["", "mean", "95% within", "longest", *(f"within {x} m" for x in summary["within"])]]
    for name, figures in rows:
        length = figures["length_m"]
        cells = [metres(x) for x in (length["mean"], length["quantiles"]["0.95"], length["max"])]
        table.append([name, *cells, *map(percent, figures["within"].values())])
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = [row[0].ljust(first) + "".join(map(str.rjust, row[1:], [w + 3 for w in widths])) for row in table]
    heading = f"{counted(summary['hubs'], 'hub')} on {metres(summary['road_length_m'])} of road; "
    heading += f"each street goes to {RULE_WORDS[summary['zones']]}."
    if summary["unreachable_length_m"]:
        heading += f"\n{metres(summary['unreachable_length_m'])} of road cannot reach its hub and is left out."
    if customers and customers["connected"] < customers["count"]:
        heading += f"\n{counted(customers['count'] - customers['connected'], 'customer')} cannot be connected."
    return "\n".join([heading, "", *lines])


def _described(mean: float, std: float, longest: float, quantiles: Floats) -> dict[str, Any]:
    by_share = dict(zip(map(str, QUANTILES), quantiles.tolist(), strict=True))
    return {"mean": float(mean), "std": float(std), "max": float(longest), "quantiles": by_share}
