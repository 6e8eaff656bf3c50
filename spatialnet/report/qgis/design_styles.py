"""The styles of a design's layers, and the form in which its sites are edited."""

from xml.etree.ElementTree import Element

from spatialnet.network_design.result.design import Design
from spatialnet.network_design.result.reasons import BY_CHOICE
from spatialnet.report import legends
from spatialnet.report.design_legends import CHANGES, DesignLegends
from spatialnet.report.qgis.elements import element, options
from spatialnet.report.qgis.project import Style
from spatialnet.report.qgis.renderers import categories, labels, landmark, ranges, rules, single
from spatialnet.report.qgis.styles import problem_style, zone_renderer
from tessellations.support.drawing import GREY

_SITE_LABEL = """concat("site", if("fixed" AND NOT "built", ' (fixed)', ''))"""
_NO_TIER = legends.Symbol("No tier", GREY, "circle", 13)


def design_styles(
    design: Design, symbols: DesignLegends, *, has_changes: bool, has_optical_budget: bool
) -> list[Style]:
    """The layers of cables lie in the trenches, so they are switched off at first."""
    counts = [(design.sites["tier"] == tier.label).sum() for tier in symbols.tiers]
    tiers = {tier.label: landmark(tier, count) for tier, count in zip(symbols.tiers, counts, strict=True)}
    cables = categories("tier", {cable.label: cable for cable in symbols.cables})
    column = "phase" if symbols.phases else "fibres"
    trenches = ranges(f'if("built", NULL, "{column}")', symbols.phases or symbols.fibres)
    site_labels = labels(_SITE_LABEL, counts[::-1])
    return [
        Style("sites", "Sites", [categories("tier", tiers, _NO_TIER), site_labels, _site_form(list(tiers))]),
        *([Style("changes", "Changes", [categories("change", CHANGES)])] if has_changes else []),
        problem_style(),
        Style("closures", "Closures", [single(legends.CLOSURE)], is_shown=False),
        Style("customers", "Customers", [_customers(has_optical_budget)]),
        Style("cable_runs", "Cables to order", [cables], is_shown=False),
        Style("cables", "Cables by stretch", [cables], is_shown=False),
        Style("routes", "Routes", [cables], is_shown=False),
        Style("trenches", f"Trenches by {column}", [trenches]),
        Style("drops", "Drops", [single(legends.DROP)]),
        Style("zones", "Zones", [zone_renderer("site", design.zones["site"], symbols.zone_colours)]),
    ]


def _customers(has_optical_budget: bool) -> Element:
    by_choice = ", ".join(f"'{reason}'" for reason in BY_CHOICE)
    symbols = {f'"reason" IN ({by_choice})': legends.LEFT_OUT, '"site" IS NOT NULL': legends.CUSTOMER}
    if has_optical_budget:
        symbols['"over_budget"'] = legends.OVER_OPTICAL_BUDGET
    return rules(symbols | {f'"reason" NOT IN ({by_choice})': legends.NOT_CONNECTED})


def _site_form(tiers: list[str]) -> Element:
    """``fixed`` is a box to tick, and the ``tier`` is chosen from a list."""
    widgets = {"fixed": ("CheckBox", {}), "tier": ("ValueMap", {"map": {tier: tier for tier in tiers}})}
    fields = [
        element("field", element("editWidget", element("config", options(settings)), type=widget), name=column)
        for column, (widget, settings) in widgets.items()
    ]
    return element("fieldConfiguration", *fields)
