"""The parts of a QGIS style: symbols, the renderers that choose among them, and labels."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from xml.etree.ElementTree import Element

from spatialnet.report.legends import Ranges, Symbol
from spatialnet.report.qgis.elements import element, options, shown
from tessellations.support.drawing import INK

# Sizes are in millimetres, which is the unit that QGIS assumes. Lines are a little finer than on the page.
_MM_FOR_A_MARK = 0.25
_MM_FOR_A_LINE = 0.2
# Marks have their whole size up to this scale. Farther out they shrink.
_SCALE_FOR_WHOLE_MARKS = 15_000
_BY_AN_EXPRESSION = 3
# So many hubs or sites stay large and keep their labels. Any more get labels only from this scale on.
_MOST_LANDMARKS = 300
_LEAST_OF_A_LANDMARK = 0.6
_SCALE_FOR_ALL_LABELS = 5000
_OPAQUE = 255
_OPACITY = {"fill": 215, "tint": 40, "outline": 0}
_WHITE = "#ffffff"
# The marks that QGIS calls otherwise, or draws as a line.
_MARK_NAMES = {"dot": "circle", "ring": "circle", "cross": "cross2", "wedge": "triangle"}
_LINE_STYLES = {"line": "solid", "dashes": "dash"}


def single(symbol: Symbol) -> Element:
    return _renderer("singleSymbol", [symbol])


def categories(expression: str, symbols: Mapping[str, Symbol], other: Symbol | None = None) -> Element:
    """A symbol for each value of a column or an expression. The values are only compared, and never run."""
    symbols = symbols if other is None else {**symbols, "": other}
    listed = [
        element("category", value=value, label=shown(symbol.label), symbol=number, render="true")
        for number, (value, symbol) in enumerate(symbols.items())
    ]
    return _renderer("categorizedSymbol", symbols.values(), element("categories", *listed), attr=expression)


def rules(symbols: Mapping[str, Symbol]) -> Element:
    """A symbol for the features that meet each condition."""
    listed = [
        element("rule", filter=condition, label=shown(symbol.label), symbol=number, key=f"rule {number}")
        for number, (condition, symbol) in enumerate(symbols.items())
    ]
    return _renderer("RuleRenderer", symbols.values(), element("rules", *listed, key="rules"))


def ranges(expression: str, classes: Ranges) -> Element:
    """As rules, since a graduated renderer does not draw the features whose value is missing."""
    above = [None, *(f"{expression} > {limit!r}" for limit in classes.limits)]
    up_to = [*(f"{expression} <= {limit!r}" for limit in classes.limits), None]
    conditions = [
        " AND ".join(filter(None, ends)) or f"{expression} IS NOT NULL" for ends in zip(above, up_to, strict=True)
    ]
    return rules(dict(zip([*conditions, f"{expression} IS NULL"], classes.all_symbols, strict=True)))


def landmark(symbol: Symbol, count: int) -> Symbol:
    """The mark for so many hubs, or sites of one tier."""
    return symbol._replace(least=_LEAST_OF_A_LANDMARK) if count <= _MOST_LANDMARKS else symbol


def labels(expression: str, counts: Sequence[int]) -> Element:
    """Beside each point, with a white rim. The rows come in groups with these ``counts``, the most important first."""
    if sum(counts) > _MOST_LANDMARKS:
        always = max(total for total in accumulate([0, *counts]) if total <= _MOST_LANDMARKS)
        expression = f'if("fid" <= {always} OR @map_scale < {_SCALE_FOR_ALL_LABELS}, {expression}, NULL)'
    rim = element("text-buffer", bufferDraw=1, bufferSize=0.9, bufferColor=_rgba(_WHITE))
    font = {"fontSize": 8.5, "fontWeight": 75, "namedStyle": "Bold", "textColor": _rgba(INK)}
    text = element("text-style", rim, fieldName=expression, isExpression=1, **font)
    placement = element("placement", placement=0, dist=2.5, priority=8)
    settings = element("settings", text, element("text-format"), placement, element("rendering", drawLabels=1))
    return element("labeling", settings, type="simple")


def _renderer(kind: str, symbols: Iterable[Symbol], *children: Element, **attributes: str) -> Element:
    """Later marks lie on top of earlier ones. Lines and areas are drawn in the order of their rows, which is faster."""
    numbered = [_symbol(symbol, number) for number, symbol in enumerate(symbols)]
    has_levels = numbered[0].get("type") == "marker"
    children = (*children, element("symbols", *numbered))
    return element("renderer-v2", *children, type=kind, symbollevels=int(has_levels), **attributes)


def _symbol(symbol: Symbol, number: int) -> Element:
    if symbol.shape in _LINE_STYLES:
        kind, drawn_by, settings = "line", "SimpleLine", _line(symbol)
    elif symbol.shape in _OPACITY:
        kind, drawn_by, settings = "fill", "SimpleFill", _area(symbol)
    else:
        kind, drawn_by, settings = "marker", "SimpleMarker", _mark(symbol)
    layer = element("layer", options(settings), **{"class": drawn_by})
    if kind == "marker":
        layer.set("pass", str(number))
        layer.append(_shrinking(settings, symbol.least))
    return element("symbol", layer, name=number, type=kind)


def _line(symbol: Symbol) -> dict[str, object]:
    return {
        "line_color": _rgba(symbol.colour),
        "line_width": round(symbol.size * _MM_FOR_A_LINE, 2),
        "line_style": _LINE_STYLES[symbol.shape],
        "capstyle": "round" if symbol.shape == "line" else "flat",
        "joinstyle": "round",
    }


def _area(symbol: Symbol) -> dict[str, object]:
    return {
        "color": _rgba(symbol.colour, _OPACITY[symbol.shape]),
        "outline_color": _rgba(
            _WHITE if symbol.shape == "tint" else symbol.colour
        ),  # A coloured one looks like a road.
        "outline_width": round(symbol.size * _MM_FOR_A_LINE, 2),
    }


def _mark(symbol: Symbol) -> dict[str, object]:
    is_hollow = symbol.shape in ("ring", "cross")
    rim = _WHITE if symbol.colour == INK else INK
    size = round(symbol.size * _MM_FOR_A_MARK, 2)
    return {
        "name": _MARK_NAMES.get(symbol.shape, symbol.shape),
        "angle": 180 if symbol.shape == "wedge" else 0,
        "size": size,
        "color": _rgba(symbol.colour, 0 if is_hollow else _OPAQUE),
        "outline_color": _rgba(symbol.colour if is_hollow else rim),
        "outline_style": "no" if symbol.shape == "dot" else "solid",
        "outline_width": 0.4 if is_hollow else round(size / 10, 2),
    }


def _shrinking(settings: dict[str, object], least: float) -> Element:
    """By expressions, since a size in metres on the ground would give huge marks in the legend."""
    share = f"coalesce(clamp({least}, {_SCALE_FOR_WHOLE_MARKS} / @map_scale, 1), 1)"
    sizes = {"size": settings["size"], "outlineWidth": settings["outline_width"]}
    properties = {
        name: {"active": "true", "type": _BY_AN_EXPRESSION, "expression": f"{size} * {share}"}
        for name, size in sizes.items()
    }
    return element("data_defined_properties", options({"properties": properties, "type": "collection"}))


def _rgba(colour: str, opacity: int = _OPAQUE) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), opacity]))
