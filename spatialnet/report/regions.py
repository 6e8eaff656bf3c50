"""What `merge` says about the results of many regions."""

from collections.abc import Sequence
from typing import Any

from spatialnet import __version__
from spatialnet.io.results import StoredResult
from spatialnet.io.summaries import FORMAT_VERSION
from spatialnet.report.summary import customer_figures, road_figures


def merged_summary(total: StoredResult, regions: int, within: Sequence[float], warnings: list[str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "spatialnet_version": __version__,
        "regions": regions,
        "hubs": total.hubs,
        "components": total.components,
        "road_length_m": total.road_length,
        **road_figures(total.rule, total.unreachable_length, total.lengths, within),
        "customers": None if total.customers is None else customer_figures(total.customers, within),
        "warnings": warnings,
    }
