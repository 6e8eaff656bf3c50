"""GDAL's virtual layers, as long as they point to files on this machine."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pyogrio

from spatialnet.errors import InputError
from spatialnet.io.formats import gdal
from spatialnet.io.gdal_settings import gdal_settings
from spatialnet.io.layer import Layer, Request, Source
from spatialnet.io.recognising import format_of
from spatialnet.io.text import xml_in_utf8
from spatialnet.text import literal

# The formats that cannot point on to anything else.
_PLAIN_FORMATS = ("CSV", "FlatGeobuf", "GeoPackage", "Shapefile")


def list_layers(source: Source, request: Request) -> list[Layer]:
    root = ElementTree.parse(xml_in_utf8(source.path, request.encoding, request.scratch)).getroot()
    for element in root.iter():
        # GDAL ignores case, and takes an attribute for an element of its name.
        settings = {name.lower(): value for name, value in element.attrib.items()}
        settings[element.tag.rpartition("}")[2].lower()] = element.text or ""
        if re.search(r"load_layers|virtualogr", settings.get("srcsql", ""), re.IGNORECASE):
            raise InputError("its SQL opens other data, and reading never goes to the network. Give the data itself.")
        if element.tag.lower() == "srcdatasource":
            element.text = str(_local_alias((element.text or "").strip(), source.path.parent, request))
            element.attrib.clear()
        elif "srcdatasource" in settings:
            raise InputError("it names its data in a way that is not read. Give the data itself.")
    path = request.scratch.write("virtual.vrt", ElementTree.tostring(root, encoding="utf-8"))
    with gdal_settings():
        return gdal.layers_at(path, pyogrio.list_layers(path).tolist(), source, request)


def _local_alias(address: str, folder: Path, request: Request) -> Path:
    name = address.removeprefix("CSV:")
    path = next(filter(Path.is_file, (folder / name, Path(name))), None)
    if path is None:
        raise InputError(
            f"it points to {literal(address)}, which is no file on this machine, and reading never goes to the "
            "network. Download the data, and give that."
        )
    found = format_of(path)
    if found not in _PLAIN_FORMATS:
        raise InputError(f"it points to {literal(address)}, which is not read this way. Give that file itself.")
    if found == "CSV":
        gdal.refuse_pointers(path)
        return request.scratch.alias(path, ".csv", companions=True)
    return gdal.prepared(Source(path, path.name, found), request)
