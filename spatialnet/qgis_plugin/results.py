"""Add the layers of a result to the project, in the order and under the names of its own project."""

from __future__ import annotations

import io
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsProcessingUtils

# QGIS calls these after the algorithm is gone, and does not keep their Python objects alive.
_WAITING: list[Any] = []


class ResultLayer(NamedTuple):
    name: str
    title: str
    is_shown: bool
    source: str


def read_project(geopackage: Path) -> tuple[str, list[ResultLayer]]:
    """Its title, and its layers from the top down."""
    with closing(sqlite3.connect(geopackage)) as database:
        (content,) = database.execute("SELECT content FROM qgis_projects").fetchone()
    with zipfile.ZipFile(io.BytesIO(bytes.fromhex(content))) as archive:
        project = ElementTree.fromstring(archive.read(archive.namelist()[0]))
    layers = []
    for node in project.iter("layer-tree-layer"):
        name = node.attrib["source"].rpartition("=")[2]
        is_shown = node.attrib["checked"] == "Qt::Checked"
        layers.append(ResultLayer(name, node.attrib["name"], is_shown, f"{geopackage}|layername={name}"))
    return project.findtext("title", ""), layers


def load_on_completion(title: str, layers: list[ResultLayer], run: str, context: QgsProcessingContext) -> None:
    """They go into a new group. The name of the ``run`` tells them from those of other runs."""
    group = _Group(f"{title} ({run})")
    for rank, layer in enumerate(layers):
        hint = QgsProcessingUtils.LayerHint.Vector
        details = QgsProcessingContext.LayerDetails(f"{layer.title} ({run})", context.project(), layer.name, hint)
        details.forceName = True
        _WAITING.append(_Placer(group, rank, layer.is_shown))
        details.setPostProcessor(_WAITING[-1])
        context.addLayerToLoadOnCompletion(layer.source, details)


class _Group:
    """QGIS loads the layers in an order of its own, and the group is made for the first."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._node: Any = None
        self._ranks: dict[str, int] = {}

    def take(self, root: Any, layer: Any, rank: int, is_shown: bool) -> None:
        loaded = root.findLayer(layer.id())
        if self._node is None:
            self._node = root.insertGroup(0, self._name)
        self._ranks[layer.id()] = rank
        ranks = [self._ranks[child.layerId()] for child in self._node.children()]  # QGIS may have put it here already.
        node = self._node.insertLayer(next((k for k, other in enumerate(ranks) if other > rank), len(ranks)), layer)
        node.setItemVisibilityChecked(is_shown)
        node.setExpanded(False)
        if loaded is not None:
            loaded.parent().removeChildNode(loaded)


class _Placer(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, group: _Group, rank: int, is_shown: bool) -> None:
        super().__init__()
        self._group = group
        self._rank = rank
        self._is_shown = is_shown

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        layer.loadDefaultStyle()  # Processing leaves that out.
        self._group.take(context.project().layerTreeRoot(), layer, self._rank, self._is_shown)
