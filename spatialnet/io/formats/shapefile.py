"""Shapefiles, whose text is in whatever code page, and whose parts get lost."""

from functools import partial
from pathlib import Path

import pyogrio

from spatialnet.errors import InputError, warn
from spatialnet.io.arrow_tables import is_ascii, recoded
from spatialnet.io.formats import gdal
from spatialnet.io.layer import Contents, Layer, Preview, Request, Source

# Byte 29 of a .dbf file can name a code page. Programs write these values whatever the text is in.
_LANGUAGE_BYTE = 29
_NO_LANGUAGE = (b"", b"\x00", b"\x57")
_LENGTH_BYTES = slice(24, 28)  # A .shp file's own length, in words of two bytes.
_KEEP_TOGETHER = "Keep the .shp, .shx, .dbf and .prj together."


def list_layers(source: Source, request: Request) -> list[Layer]:
    path = gdal.prepared(source, request)
    read = partial(_read, path, request)

    def preview() -> Preview:
        _check_parts(path)
        return gdal.preview(path, None, pyogrio.list_layers(path)[0, 1], read)

    return [Layer(source.stem, source, read, preview)]


def _read(path: Path, request: Request) -> Contents:
    _check_parts(path)
    if not path.with_suffix(".dbf").exists():
        warn(f"Its .dbf file is missing, so it has no ids and no other columns. {_KEEP_TOGETHER}")
    expected = gdal.count_rows(path, None, request)
    return gdal.contents_of(_features(path, request.encoding), request, expected)


def _check_parts(path: Path) -> None:
    if not path.with_suffix(".shx").exists():
        raise InputError(f"its .shx file is missing. {_KEEP_TOGETHER}")
    if path.stat().st_size < 2 * int.from_bytes(_header(path)[_LENGTH_BYTES], "big"):
        raise InputError("it is cut short. Check that it is whole, or export it again.")


def _features(path: Path, encoding: str | None) -> gdal.Features:
    """The code page is that of the .cpg file; else UTF-8, if the text is valid as such; else ``encoding``; else that
    of the header; else a guess."""
    cpg = path.with_suffix(".cpg")
    stated = cpg.read_bytes().strip().upper() if cpg.exists() else b""
    if stated and stated not in (b"UTF-8", b"UTF8", b"65001", b"SYSTEM"):
        return gdal.read_features(path, None)
    features = gdal.read_features(path, None, encoding="ISO-8859-1")  # It keeps every byte.
    if is_ascii(features.columns):
        return features
    dbf = path.with_suffix(".dbf")
    if not stated and encoding is None and _header(dbf)[_LANGUAGE_BYTE:][:1] not in _NO_LANGUAGE:
        try:
            return features._replace(columns=recoded(features.columns, "utf-8", "latin-1"))
        except InputError:
            return gdal.read_features(path, None)
    return features._replace(columns=recoded(features.columns, encoding, "latin-1"))


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)
