"""The parts of a QGIS style: symbols, the renderers that choose among them, and labels."""

from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element

from spatialnet.report.legends import Ranges, Symbol
from spatialnet.report.qgis.elements import element, options, shown
from tessellations.support.drawing import INK

# Sizes are in millimetres, which is the unit that QGIS assumes. Lines are a little finer than on the page.
_MM_FOR_A_MARK = 0.25
_MM_FOR_A_LINE = 0.2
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
    """A symbol for the features that meet each condition. Later marks lie on top of earlier ones."""
    listed = [
        element("rule", filter=condition, label=shown(symbol.label), symbol=number, key=f"rule {number}")
        for number, (condition, symbol) in enumerate(symbols.items())
    ]
    renderer = _renderer("RuleRenderer", symbols.values(), element("rules", *listed, key="rules"))
    for number, layer in enumerate(renderer.iterfind(".//layer[@class='SimpleMarker']")):
        layer.set("pass", str(number))
    return renderer


def ranges(expression: str, classes: Ranges) -> Element:
    """As rules, since a graduated renderer does not draw the features whose value is missing."""
    above = [None, *(f"{expression} > {limit!r}" for limit in classes.limits)]
    up_to = [*(f"{expression} <= {limit!r}" for limit in classes.limits), None]
    conditions = [
        " AND ".join(filter(None, ends)) or f"{expression} IS NOT NULL" for ends in zip(above, up_to, strict=True)
    ]
    return rules(dict(zip([*conditions, f"{expression} IS NULL"], classes.all_symbols, strict=True)))


def labels(expression: str) -> Element:
    """Beside each point, with a white rim."""
    rim = element("text-buffer", bufferDraw=1, bufferSize=0.9, bufferColor=_rgba(_WHITE))
    font = {"fontSize": 8.5, "fontWeight": 75, "namedStyle": "Bold", "textColor": _rgba(INK)}
    text = element("text-style", rim, fieldName=expression, isExpression=1, **font)
    placement = element("placement", placement=0, dist=2.5, priority=8)
    settings = element("settings", text, element("text-format"), placement, element("rendering", drawLabels=1))
    return element("labeling", settings, type="simple")


def _renderer(kind: str, symbols: Iterable[Symbol], *children: Element, **attributes: str) -> Element:
    numbered = [_symbol(symbol, number) for number, symbol in enumerate(symbols)]
    return element("renderer-v2", *children, element("symbols", *numbered), type=kind, **attributes)


def _symbol(symbol: Symbol, number: int) -> Element:
    if symbol.shape in _LINE_STYLES:
        kind, drawn_by, settings = "line", "SimpleLine", _line(symbol)
    elif symbol.shape in _OPACITY:
        kind, drawn_by, settings = "fill", "SimpleFill", _area(symbol)
    else:
        kind, drawn_by, settings = "marker", "SimpleMarker", _mark(symbol)
    layer = element("layer", options(settings), **{"class": drawn_by})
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
    return {
        "name": _MARK_NAMES.get(symbol.shape, symbol.shape),
        "angle": 180 if symbol.shape == "wedge" else 0,
        "size": round(symbol.size * _MM_FOR_A_MARK, 2),
        "color": _rgba(symbol.colour, 0 if is_hollow else _OPAQUE),
        "outline_color": _rgba(symbol.colour if is_hollow else rim),
        "outline_style": "no" if symbol.shape == "dot" else "solid",
        "outline_width": 0.4 if is_hollow else round(symbol.size / 40, 2),
    }


def _rgba(colour: str, opacity: int = _OPAQUE) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), opacity]))
