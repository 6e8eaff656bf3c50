"""The map of `analyze` and `plan`, for ``templates/map/analysis.js``."""

from typing import Any, NamedTuple

import pandas as pd

from spatialnet.report import legends
from spatialnet.report.findings import Findings
from spatialnet.report.legends import ZONE_COLOURS, Ranges, Symbol
from spatialnet.report.maps.packing import Grid, legend, legend_of, numbers, problem_marks, sample_of, texts
from spatialnet.report.maps.sketch import LoadedRoads
from tessellations.support.arrays import Ints


class AnalysisLegends(NamedTuple):
    """The classes of the roads' and the customers' path lengths, and the colour of each zone."""

    roads: Ranges
    customers: Ranges
    zone_colours: Ints

    @classmethod
    def of(cls, findings: Findings, targets: tuple[float, ...]) -> "AnalysisLegends":
        roads = legends.road_lengths(float(findings.road.lengths.ppf(0.95)), targets)
        return cls(roads, legends.customer_lengths(targets), legends.zone_colours(findings.zoning.polygons))


def analysis_map(
    findings: Findings, symbols: AnalysisLegends, hubs: Ints, customers: pd.DataFrame | None
) -> dict[str, Any]:
    """Only these ``hubs`` and ``customers`` are drawn. The latter have the columns of `CustomerRows`."""
    sketch = findings.run.sketch(findings.zoning, findings.customers)
    grid = Grid(sketch.bounds)
    roads = sample_of(sketch.roads)
    by_zone = [Symbol("" if k else "One colour a zone", colour) for k, colour in enumerate(ZONE_COLOURS)]
    tints = [Symbol("", colour, "tint", 0) for colour in ZONE_COLOURS]
    return grid.frame() | {
        "isSample": sketch.is_sample or roads.step > 1,
        "roads": {
            "shapes": grid.shapes(sketch.roads[roads]),
            "starts": sketch.road_start[roads].round(1).tolist(),
            "limits": symbols.roads.limits,
            "byLength": legend(symbols.roads.title, symbols.roads.symbols),
            "byZone": legend("", by_zone, symbols.zone_colours[sketch.road_hub[roads]]),
        },
        "unreachable": {
            "shapes": grid.shapes(sketch.unreachable[sample_of(sketch.unreachable)]),
            "legend": legend("", [legends.UNREACHABLE]),
        },
        "zones": {
            "shapes": grid.shapes(grid.simplified(findings.zoning.polygons[hubs])),
            "borders": legend("", [legends.ZONE_BORDER]),
            "tints": legend("", tints, symbols.zone_colours[hubs]),
        },
        "hubs": {"points": grid.points(findings.zoning.sites[hubs]), "legend": legend("", [legends.HUB])},
        "loads": sketch.loaded and _loads(sketch.loaded, grid),
        "customers": None if customers is None else _customers(customers, symbols.customers, grid),
        "problems": problem_marks(findings.problems, grid),
    }


def _loads(loaded: LoadedRoads, grid: Grid) -> dict[str, Any]:
    drawn = sample_of(loaded.roads)
    ranges = legends.street_loads(int(loaded.loads.max(initial=1)))
    return {
        "shapes": grid.shapes(loaded.roads[drawn]),
        "counts": loaded.loads[drawn].tolist(),
        "legend": legend_of(ranges, loaded.loads[drawn]),
        "none": legend(ranges.title, [ranges.missing]),
    }


def _customers(customers: pd.DataFrame, ranges: Ranges, grid: Grid) -> dict[str, Any]:
    return {
        "points": grid.points(customers[["x", "y"]].to_numpy(float)),
        "names": list(map(str, customers["name"])),
        "hubs": texts(customers["hub"]),
        "lengths": numbers(customers["length_m"], 1),
        "reasons": texts(customers["reason"]),
        "legend": legend_of(ranges, customers["length_m"]),
    }
