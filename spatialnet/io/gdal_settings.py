"""The settings that GDAL reads files under."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyogrio

_SETTINGS = {
    # Arcs become chords of one degree, which are 0.001% shorter.
    "OGR_ARC_STEPSIZE": "1",
    # A file may point to others, but reading never follows it to the network.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "LIBKML_EXTERNAL_STYLE": "NO",
    # By default a GeoJSON feature of more than 200 MB is taken for damage.
    "OGR_GEOJSON_MAX_OBJ_SIZE": "0",
}


@contextmanager
def gdal_settings(**more: str) -> Iterator[None]:
    """Apply the settings, which hold for the whole process, and put the earlier ones back afterwards."""
    settings = _SETTINGS | more
    earlier = {name: pyogrio.get_gdal_config_option(name) for name in settings}
    pyogrio.set_gdal_config_options(settings)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(earlier)
