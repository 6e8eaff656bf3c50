"""One reader for each family of formats. A reader lists a file's layers, which are read only when they are chosen."""

from importlib import import_module

from spatialnet.io.layer import Layer, Request, Source
from spatialnet.io.recognising import check_format

# Modules are imported on first use. GDAL's reader takes every format that is not listed.
_READERS = {
    "CSV": "delimited",
    "DXF": "cad",
    "Excel XML": "workbooks",
    "GeoJSON": "geojson",
    "GraphML": "graphml",
    "HTML": "workbooks",
    "KML": "kml",
    "MHTML": "workbooks",
    "ODS": "workbooks",
    "OSM O5M": "osm",
    "OSM OPL": "osm",
    "OSM PBF": "osm",
    "OSM XML": "osm",
    "Overpass JSON": "osm",
    "Parquet": "parquet",
    "Shapefile": "shapefile",
    "VRT": "vrt",
    "XLS": "workbooks",
    "XLSB": "workbooks",
    "XLSX": "workbooks",
}


def list_layers(source: Source, request: Request) -> list[Layer]:
    """What a file holds."""
    check_format(source.format)
    reader = import_module(f"{__name__}.{_READERS.get(source.format, 'gdal')}")
    return reader.list_layers(source, request)
