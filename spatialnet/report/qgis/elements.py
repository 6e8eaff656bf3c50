"""XML elements in which any text stays text."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from spatialnet.text import printable

# The oldest release that is tested. Later ones read what it would write.
QGIS_VERSION = "3.22.0"
# XML has no way to write these.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WORD_JOINER = "\u2060"


def element(tag: str, /, *children: Element, text: object = None, **attributes: object) -> Element:
    node = Element(tag, {name: _for_xml(value) for name, value in attributes.items()})
    node.text = None if text is None else _for_xml(text)
    node.extend(children)
    return node


def options(values: Mapping[str, object], **attributes: object) -> Element:
    """A dict in the form that QGIS stores one in. Its values may be dicts too."""
    children = [
        options(value, name=name)
        if isinstance(value, dict)
        else element("Option", name=name, value=value, type="QString")
        for name, value in values.items()
    ]
    return element("Option", *children, type="Map", **attributes)


def shown(text: str) -> str:
    """Users' text for a legend. In a print layout, QGIS would run what follows ``[%`` as an expression."""
    return printable(text).replace("[%", f"[{_WORD_JOINER}%")


def _for_xml(value: object) -> str:
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], str(value))
