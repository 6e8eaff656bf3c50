"""The styles of an analysis, an estimate and a fit, and those that a design has in common with them."""

from collections.abc import Collection
from xml.etree.ElementTree import Element

import pandas as pd

from spatialnet.report import legends
from spatialnet.report.legends import ZONE_COLOURS, Ranges, Symbol
from spatialnet.report.qgis.project import Style
from spatialnet.report.qgis.renderers import categories, labels, landmark, ranges, single
from tessellations.support.arrays import Ints

# Past so many zones, or if XML cannot hold a name, the legend lists the colours and not each zone.
MOST_ZONES_LISTED = 300


def analysis_styles(zones: pd.DataFrame, zone_colours: Ints, roads: Ranges, customers: Ranges | None) -> list[Style]:
    """A segment has the colour of its far end, so that one with any part beyond the target shows as that."""
    return [
        Style("hubs", "Hubs", [single(landmark(legends.HUB, len(zones))), labels('"hub"', [len(zones)])]),
        problem_style(),
        *([Style("customers", "Customers", [ranges('"length_m"', customers)])] if customers else []),
        Style("segments", "Roads by length", [ranges('"end_length_m"', roads)]),
        Style("zones", "Zones", [zone_renderer("hub", zones["hub"], zone_colours)]),
    ]


def estimate_styles(costs: Ranges) -> list[Style]:
    return [Style("areas", "Cost for each home", [ranges('"cost_per_home"', costs)])]


def fit_styles(densities: Ranges) -> list[Style]:
    return [
        Style("area", "Measured area", [single(legends.MEASURED_AREA)]),
        Style("districts", "Street in km per km²", [ranges('"length_intensity_per_km"', densities)]),
    ]


def problem_style() -> Style:
    return Style("problems", "Problems", [categories("kind", dict(reversed(legends.PROBLEMS.items())))])


def zone_renderer(column: str, names: Collection[object], colours: Ints) -> Element:
    """A zone with the colour -1 has only its border drawn."""
    symbols = [*(Symbol("", colour, "tint", 1.5) for colour in ZONE_COLOURS), legends.ZONE_BORDER]
    if len(colours) <= MOST_ZONES_LISTED and all(str(name).isprintable() for name in names):
        named = zip(map(str, names), colours, strict=True)
        return categories(column, {name: symbols[k]._replace(label=name) for name, k in named}, legends.ZONE_BORDER)
    # Each zone's colour is a digit of one text, at the place of its row. Past the end, the digits repeat.
    digits = "".join(map(str, colours[: legends.MOST_ZONES_TO_COLOUR] % len(symbols)))
    by_digit = {str(k): symbol._replace(label=f"Colour {k + 1}") for k, symbol in enumerate(symbols[:-1])}
    return categories(f"""substr('{digits}', ("fid" - 1) % {len(digits)} + 1, 1)""", by_digit, legends.ZONE_BORDER)
