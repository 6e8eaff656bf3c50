"""KML from Google Earth. Each folder is a layer, and also answers to the names of the folders that hold it."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

import pyogrio

from spatialnet.errors import warn
from spatialnet.io.formats import gdal
from spatialnet.io.gdal_settings import gdal_settings
from spatialnet.io.layer import Contents, Layer, Preview, Request, Source
from spatialnet.io.text import xml_in_utf8
from spatialnet.limits import MAX_DEPTH, too_deep
from spatialnet.text import counted

_CONTAINERS = ("Document", "Folder")


class _Folder(NamedTuple):
    name: str
    parents: tuple[str, ...]
    placemarks: int


def list_layers(source: Source, request: Request) -> list[Layer]:
    path = request.scratch.alias(xml_in_utf8(source.path, request.encoding, request.scratch), ".kml")
    gdal.refuse_pointers(path)
    root = _parsed(path)
    links = sum(_tag(element) == "NetworkLink" for element in root.iter())
    if links:
        warn(f"It has {counted(links, 'link')} to data elsewhere, which was not followed. Save that data by itself.")

    folders: dict[str, deque[_Folder]] = defaultdict(deque)
    for folder in _folders(root, ()):
        folders[folder.name].append(folder)
    with gdal_settings():
        names = pyogrio.list_layers(path)[:, 0].tolist()
    layers = []
    for name in names:
        plain_name = name if name in folders else re.sub(r" \(#\d+\)$", "", name)  # GDAL numbers repeated names.
        folder = folders[plain_name].popleft() if folders.get(plain_name) else _Folder(name, (), -1)
        read = partial(_read, path, name, request, folder.placemarks)
        layers.append(Layer(name, source, read, partial(Preview.of, read), aliases=(plain_name, *folder.parents)))
    return layers


def _parsed(path: Path) -> ElementTree.Element:
    """Parse without namespaces, since Google Earth writes prefixes that it never declares."""
    builder = ElementTree.TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    with path.open("rb") as file:
        parser.ParseFile(file)
    root = builder.close()
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise too_deep("it is")
    return root


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition(":")[2]


def _folders(element: ElementTree.Element, parents: tuple[str, ...]) -> Iterator[_Folder]:
    """The folders that hold placemarks or nothing at all, as GDAL lists them."""
    children = [child for child in element if _tag(child) in _CONTAINERS]
    if _tag(element) in _CONTAINERS:
        name = next((child.text or "" for child in element if _tag(child) == "name"), "").strip()
        placemarks = sum(_tag(child) == "Placemark" for child in element)
        if placemarks or not children:
            yield _Folder(name, parents, placemarks)
        parents = (*parents, name) if name else parents
    for child in children:
        yield from _folders(child, parents)


def _read(path: Path, name: str, request: Request, placemarks: int) -> Contents:
    return gdal.contents_of(gdal.read_features(path, name), request, placemarks)
