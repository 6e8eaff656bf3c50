"""Write a GeoPackage with its styles and its project, in the two tables that QGIS keeps them in."""

import io
import json
import sqlite3
import zipfile
from collections.abc import Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.io.writers import Layers, write_geopackage
from spatialnet.report.qgis.elements import QGIS_VERSION
from spatialnet.report.qgis.project import Style, project
from tessellations.support.arrays import Floats

PROJECT_NAME = "spatialnet"

_TABLES = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    f_table_catalog TEXT(256), f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT(30),
    ui TEXT(30), update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
    VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, metadata BLOB, content BLOB);
"""
_ADD_STYLE = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault, description
) VALUES ('', '', :layer, 'geom', 'spatialnet', :qml, 1, :title)
"""


def write_for_qgis(path: Path, layers: Layers, styles: Sequence[Style], title: str, in_view: gpd.GeoSeries) -> None:
    """There is a style for each layer, the topmost first. The project opens on the shapes ``in_view``."""
    assert sorted(layers) == sorted(style.layer for style in styles)
    write_geopackage(path, layers, {style.layer: style.geometry_type for style in styles})
    rows = [
        {"layer": style.layer, "title": style.title, "qml": _as_text(style.in_element("qgis", version=QGIS_VERSION))}
        for style in styles
    ]
    content = _zipped(project(title, path.name, styles, in_view.crs, _corners(in_view)))
    saved = {"last_modified_time": datetime.now().isoformat(timespec="seconds"), "last_modified_user": ""}
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA synchronous = OFF")  # The whole file is put on the disk before it is moved.
            database.executescript(f"BEGIN; {_TABLES}")
            database.executemany(_ADD_STYLE, rows)
            database.execute(
                "INSERT INTO qgis_projects VALUES (?, ?, ?)", (PROJECT_NAME, json.dumps(saved), content.hex())
            )
    except sqlite3.Error as error:
        raise OSError(f"the styles are incomplete: {error}") from error


def _corners(shapes: gpd.GeoSeries) -> Floats:
    corners = shapely.bounds(shapes.to_numpy()).reshape(-1, 2)
    return corners[np.isfinite(corners).all(axis=1)]


def _as_text(root: Element) -> str:
    return tostring(root, encoding="unicode")


def _zipped(root: Element) -> bytes:
    """As a ``.qgz`` file."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{PROJECT_NAME}.qgs", _as_text(root))
    return buffer.getvalue()
