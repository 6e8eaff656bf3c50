"""Save what QGIS has open as files for the command, with its selection, its filter and its unsaved edits."""

from __future__ import annotations

import json
import re
import shutil
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType

_KEY = "fid"
_LONGEST_NAME = 50
_RESERVED_FOR_TABLES = ("gpkg", "sqlite_")
# Not every QGIS can write these, so they are handed over as JSON.
_NESTED_TYPES = (QMetaType.Type.QVariantMap, QMetaType.Type.QVariantList, QMetaType.Type.QStringList)


def file_of(layer: Any) -> Path | None:
    """The file that a layer is read from, if there is one."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).resolve() if path else None


def open_layers(context: QgsProcessingContext) -> list[Any]:
    return list(context.project().mapLayers().values()) if context.project() else []


def export(
    source: QgsProcessingFeatureSource, folder: Path, context: QgsProcessingContext, feedback: QgsProcessingFeedback
) -> str:
    """Write a GeoPackage, or a CSV for a table without geometry. Its name is the layer's, since messages show that."""
    is_table = source.wkbType() == QgsWkbTypes.Type.NoGeometry
    path = _free_path(folder, source.sourceName(), ".csv" if is_table else ".gpkg")
    new_keys = None if is_table else _new_keys(source)
    options = _csv_options() if is_table else _geopackage_options(path.stem, source.fields(), new_keys is not None)
    nested = [place for place, field in enumerate(source.fields()) if field.type() in _NESTED_TYPES]
    fields = _writable(source.fields())
    writer = QgsVectorFileWriter.create(
        str(path), fields, source.wkbType(), source.sourceCrs(), context.transformContext(), options
    )
    for feature in _features(source, QgsFeatureRequest()):
        if feedback.isCanceled() or writer.hasError():
            break
        if new_keys and not isinstance(feature[_KEY], int):
            feature[_KEY] = next(new_keys)
        for place in nested:
            if isinstance(feature[place], (list, dict)):
                feature[place] = json.dumps(feature[place], ensure_ascii=False, default=str)
        writer.addFeature(feature)
    failure = writer.errorMessage() if writer.hasError() else None
    del writer  # That closes the file.
    if failure is not None:
        raise QgsProcessingException(f"The layer {source.sourceName()} cannot be handed to spatialnet: {failure}")
    return path.name


def with_unsaved_edits(geopackage: Path, folder: Path, context: QgsProcessingContext) -> Path:
    """The folder of a design; or, if its layers have unsaved edits, a copy of it that has them.

    Filters and selections do not count here, since a site that they hide would count as deleted.
    """
    edited = [
        layer
        for layer in open_layers(context)
        if isinstance(layer, QgsVectorLayer) and layer.isModified() and file_of(layer) == geopackage
    ]
    if not edited:
        return geopackage.parent
    copy = _free_path(folder, geopackage.parent.name, "")
    copy.mkdir()
    for summary in geopackage.parent.glob("*.json"):
        shutil.copyfile(summary, copy / summary.name)
    with closing(sqlite3.connect(geopackage)) as original, closing(sqlite3.connect(copy / geopackage.name)) as target:
        original.backup(target)  # Unlike a copy of the file, this has what is saved only in its log so far.
    for layer in edited:
        _save_edits(layer, copy / geopackage.name)
    return Path(copy.name)


def _save_edits(layer: QgsVectorLayer, geopackage: Path) -> None:
    """Each changed row of the copy is deleted, and added anew."""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    which = f"layername={parts['layerName']}" if parts.get("layerName") else f"layerid={parts.get('layerId') or 0}"
    copy = QgsVectorLayer(f"{geopackage}|{which}", "copy", "ogr")
    edits = layer.editBuffer()
    changed = {*edits.changedGeometries(), *edits.changedAttributeValues()}
    added = sorted(edits.addedFeatures(), reverse=True)  # Their ids count down from -1.
    features = []
    for feature in map(layer.getFeature, [*changed, *added]):
        row = _without_placeholders(feature)
        row[_KEY] = None if feature.id() in added else feature.id()
        features += QgsVectorLayerUtils.makeFeatureCompatible(row, copy)
    provider = copy.dataProvider()
    gone = [*changed, *edits.deletedFeatureIds()]
    if not (copy.isValid() and provider.deleteFeatures(gone) and provider.addFeatures(features)[0]):
        raise QgsProcessingException(f"The edits in {layer.name()} cannot be read. Save the layer, and run again.")


def _csv_options() -> Any:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "CSV"
    options.fileEncoding = "UTF-8"
    return options


def _geopackage_options(name: str, fields: QgsFields, is_keyed: bool) -> Any:
    """Unless the column ``fid`` is to be the key, the key gets a name that no column has."""
    taken = set() if is_keyed else {column.lower() for column in fields.names()}
    key = next((key for key in (_KEY, "ogc_fid") if key not in taken), "pkuid")
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.fileEncoding = "UTF-8"
    options.layerName = "layer" if name.lower().startswith(_RESERVED_FOR_TABLES) else name
    options.layerOptions = [f"FID={key}", "GEOMETRY_NAME=spatialnet_geometry", "SPATIAL_INDEX=NO"]
    return options


def _writable(fields: QgsFields) -> QgsFields:
    """Nested ones become text. Of names that differ only in case, as fixme and FIXME do, the later gets longer."""
    result = QgsFields()
    for field in fields:
        name = field.name()
        while name.lower() in map(str.lower, result.names()):
            name += "_input"
        if field.type() in _NESTED_TYPES:  # A memory layer makes it, since Qt 5 and Qt 6 name the type differently.
            field = QgsVectorLayer("None?field=text:string(0)", "", "memory").fields().at(0)
        field.setName(name)
        result.append(field)
    return result


def _features(source: QgsProcessingFeatureSource, request: QgsFeatureRequest) -> Any:
    """Invalid geometry is left to the command, which mends it or says what it has left out."""
    features = source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    return (_without_placeholders(feature) if feature.id() < 0 else feature for feature in features)


def _without_placeholders(feature: QgsFeature) -> QgsFeature:
    """Until it is saved, a new row has a text such as "Autogenerate" in place of a number that the file will give."""
    for place, field in enumerate(feature.fields()):
        if field.isNumeric() and not isinstance(feature[place], (int, float)):
            feature[place] = None
    return feature


def _new_keys(source: QgsProcessingFeatureSource) -> Any:
    """Numbers for the rows that have no ``fid`` yet; or None if there is no such column that can be the file's key."""
    if _KEY not in source.fields().names() or not source.fields().field(_KEY).isNumeric():
        return None
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    keys = [feature[_KEY] for feature in _features(source, request) if isinstance(feature[_KEY], (int, float))]
    is_a_key = all(isinstance(key, int) and key >= 0 for key in keys) and len(set(keys)) == len(keys)
    return count(max(keys, default=0) + 1) if is_a_key else None


def _free_path(folder: Path, name: str, suffix: str) -> Path:
    stem = re.sub(r"[^\w (),+-]", "_", name)[:_LONGEST_NAME].strip(" (),+-") or "layer"
    paths = (folder / f"{stem}{f' {number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())
