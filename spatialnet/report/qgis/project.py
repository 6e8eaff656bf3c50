"""A QGIS project of the layers in one GeoPackage."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from spatialnet.network.projection import centre_of, convert, on_earth, sample_of
from spatialnet.report.qgis.elements import QGIS_VERSION, element, shown
from tessellations.support.arrays import Floats, bounds_of

# The first view has a margin of this share of its size, and of at least so many of its units.
_MARGIN = 0.04
_LEAST_MARGIN = 1e-3
# Data in degrees is shown in its UTM zone, where shapes are true, unless it spans more degrees of longitude than this.
_WIDEST_FOR_UTM = 40
_UTM_NORTH, _UTM_SOUTH = 32600, 32700
_GEOMETRY_TYPES = {"marker": "Point", "line": "LineString", "fill": "Polygon"}


class Style(NamedTuple):
    """How QGIS shows the ``layer`` of this name. The ``parts`` are its renderer, and any labels and forms."""

    layer: str
    title: str
    parts: Sequence[Element]
    is_shown: bool = True

    @property
    def geometry_type(self) -> str:
        """That which its symbols draw."""
        return _GEOMETRY_TYPES[next(self.parts[0].iter("symbol")).attrib["type"]]

    def in_element(self, tag: str, *children: Element, **attributes: object) -> Element:
        has_labels = any(part.tag == "labeling" for part in self.parts)
        return element(tag, *children, *self.parts, labelsEnabled=int(has_labels), **attributes)


def project(title: str, file_name: str, styles: Sequence[Style], crs: CRS | None, xy: Floats) -> Element:
    """The first layer lies on top. The project opens on the points ``xy``, which are in the layers' ``crs``."""
    view_crs = _crs_to_show(xy, crs)
    layer_system = _system(crs)
    view_system = layer_system if view_crs is crs else _system(view_crs)
    tree = []
    layers = []
    for style in styles:
        source = f"./{file_name}|layername={style.layer}"
        state = {"checked": "Qt::Checked" if style.is_shown else "Qt::Unchecked", "expanded": 0}
        tree.append(
            element("layer-tree-layer", id=_id(style), name=style.title, source=source, providerKey="ogr", **state)
        )
        names = {"id": _id(style), "datasource": source, "layername": style.title, "provider": "ogr"}
        identity = [element(tag, text=text) for tag, text in names.items()]
        layers.append(style.in_element("maplayer", *identity, element("srs", layer_system), type="vector"))
    return element(
        "qgis",
        element("title", text=shown(title)),
        element("projectCrs", view_system),
        element("layer-tree-group", *tree),
        *(_views(convert(xy[sample_of(xy)], crs, view_crs), view_system) if len(xy) else ()),
        element("projectlayers", *layers),
        _properties(),
        version=QGIS_VERSION,
        projectname=shown(title),
    )


def _id(style: Style) -> str:
    return f"spatialnet_{style.layer}"


def _crs_to_show(xy: Floats, crs: CRS | None) -> CRS | None:
    if crs is None or not crs.is_geographic or not len(xy):
        return crs
    lonlat, _, _ = on_earth(xy[sample_of(xy)], crs)
    lon, lat = centre_of(lonlat)
    if np.ptp((lonlat[:, 0] - lon + 180) % 360) > _WIDEST_FOR_UTM:
        return crs
    zone = int((lon + 180) // 6) % 60 + 1
    return CRS.from_epsg((_UTM_NORTH if lat >= 0 else _UTM_SOUTH) + zone)


def _system(crs: CRS | None) -> Element:
    if crs is None:
        return element("spatialrefsys")
    code = crs.to_json_dict().get("id")
    authid = f"{code['authority']}:{code['code']}" if code else ""
    return element("spatialrefsys", element("wkt", text=crs.to_wkt()), element("authid", text=authid))


def _views(xy: Floats, system: Element) -> list[Element]:
    """The desktop takes its first view from the canvas, and other programs take it from the settings."""
    low, high = bounds_of(xy).reshape(2, 2)
    margin = max(_MARGIN * (high - low).max(), _LEAST_MARGIN)
    sides = dict(zip(("xmin", "ymin", "xmax", "ymax"), np.append(low - margin, high + margin).tolist(), strict=True))
    extent = element("extent", *(element(side, text=value) for side, value in sides.items()))
    return [
        element("mapcanvas", extent, element("destinationsrs", system), name="theMapCanvas"),
        element("ProjectViewSettings", element("DefaultViewExtent", system, **sides)),
    ]


def _properties() -> Element:
    """Without the first, QGIS ignores the project's CRS. The second lets the folder be moved."""
    uses_crs = element("SpatialRefSys", element("ProjectionsEnabled", text=1, type="int"))
    has_relative_paths = element("Paths", element("Absolute", text="false", type="bool"))
    return element("properties", uses_crs, has_relative_paths)
