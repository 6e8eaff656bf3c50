"""DXF drawings. Each CAD layer is a layer, and a block symbol is a point where it was inserted."""

import codecs
import re
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.io.formats import gdal
from spatialnet.io.layer import Contents, Layer, Preview, Request, Source, single_parts
from spatialnet.io.roles import POINT, ROADS
from spatialnet.io.text import is_utf8
from spatialnet.network.layers import free_names
from spatialnet.network.tags import matches, values_of
from spatialnet.text import counted, literal

_ALL_ENTITIES = "entities"  # GDAL's name for the whole drawing.
_END_BYTES = 100
_ANNOTATION = "CAD annotation"
_ANNOTATION_CLASSES = ".*acdb(m?text|attribute|m?leader|dimension).*"


def list_layers(source: Source, request: Request) -> list[Layer]:
    gdal.refuse_pointers(source.path)
    _check_end(source.path)
    drawing = _read_drawing(request.scratch.alias(source.path, ".dxf"), request)
    annotation = _annotation(drawing, request)
    layers = []
    for name, rows in drawing.groupby(drawing["Layer"].fillna("0"), sort=False).indices.items():
        read = partial(_contents, str(name), drawing.iloc[rows], annotation[rows], request)
        layers.append(Layer(str(name), source, read, partial(Preview.of, read), aliases=(_ALL_ENTITIES,)))
    return layers


def _check_end(path: Path) -> None:
    """GDAL stops in silence where a drawing is cut between two entities."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _END_BYTES, 0))
        if not re.search(rb"EOF|ENDSEC", file.read()):
            raise InputError("it is cut short. Check that it is whole, or export it again.")


def _read_drawing(path: Path, request: Request) -> gpd.GeoDataFrame:
    """Roads may be drawn inside blocks, so for lines the blocks are taken apart."""
    settings = {"DXF_INLINE_BLOCKS": "FALSE" if POINT in request.role.shapes else "TRUE"}
    if is_utf8(path):  # Newer drawings are, whatever code page their header names.
        settings["DXF_ENCODING"] = "UTF-8"
    elif request.encoding:
        settings["DXF_ENCODING"] = codecs.lookup(request.encoding).name.upper()
    drawing = gdal.contents_of(gdal.read_features(path, _ALL_ENTITIES, settings), request).table
    drawing.insert(0, "Text", drawing.pop("Text"))  # Labels that are places are their own ids.
    if "BlockAttributes" not in drawing.columns:
        return drawing
    # A symbol's attributes, such as its number, come as a list of "TAG value".
    listed = drawing["BlockAttributes"].map(lambda items: [] if items is None else list(items))
    attributes = pd.DataFrame([dict(item.partition(" ")[::2] for item in items) for items in listed])
    drawing = drawing.drop(
        columns=["BlockAttributes", "BlockScale", "BlockOCSNormal", "BlockOCSCoords"], errors="ignore"
    )
    for k, name in enumerate(free_names(list(attributes.columns), list(drawing.columns))):
        drawing.insert(k, name, attributes.iloc[:, k])
    return drawing


def _annotation(drawing: gpd.GeoDataFrame, request: Request) -> np.ndarray:
    """The title block, the dimensions and the labels. Labels are places only in a drawing without other points."""
    is_point = shapely.get_dimensions(drawing.geometry.to_numpy()) == POINT
    is_label = is_point & drawing["Text"].notna().to_numpy()
    if "BlockName" in drawing.columns:
        is_label &= drawing["BlockName"].isna().to_numpy()
    on_paper = matches(values_of(drawing, "PaperSpace"), "true|1")
    annotation = on_paper | is_label | matches(values_of(drawing, "SubClasses"), _ANNOTATION_CLASSES)
    if POINT in request.role.shapes and not (is_point & ~annotation).any():
        return annotation & ~(is_label & ~on_paper)
    return annotation


def _contents(name: str, rows: gpd.GeoDataFrame, annotation: np.ndarray, request: Request) -> Contents:
    parts = single_parts(rows.geometry.to_numpy()[~annotation])[0]
    closed = int(shapely.is_closed(parts).sum())
    if closed and request.role is ROADS:
        warn(
            f"Its layer {literal(name)} has {counted(closed, 'closed line')}. All count as road. If they are "
            "the outlines of parcels or buildings, choose other layers with `layer`, or move them to one of their own."
        )
    return Contents(rows[~annotation].reset_index(drop=True), {_ANNOTATION: int(annotation.sum())})
