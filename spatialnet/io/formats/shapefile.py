"""Shapefiles, whose text is in whatever code page, and whose parts get lost."""

from collections.abc import Iterator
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
_EVERY_BYTE = "ISO-8859-1"  # Text that is read as this keeps all its bytes.
_KEEP_TOGETHER = "Keep the .shp, .shx, .dbf and .prj together."


def list_layers(source: Source, request: Request) -> list[Layer]:
    path = gdal.prepared(source, request)
    read = partial(_read, path, request)

    def preview() -> Preview:
        _check_parts(path)
        return gdal.preview(path, None, pyogrio.list_layers(path)[0, 1], read)

    return [Layer(source.stem, source, read, preview, in_parts=partial(_parts, path, request))]


def _read(path: Path, request: Request) -> Contents:
    expected = _count_rows(path, request)
    return gdal.contents_of(_features(path, request.encoding), request, expected)


def _parts(path: Path, request: Request) -> Iterator[Contents]:
    expected = _count_rows(path, request)
    yield from gdal.parts_of(_features_in_parts(path, request.encoding), request, expected)


def _count_rows(path: Path, request: Request) -> int:
    _check_parts(path)
    if not path.with_suffix(".dbf").exists():
        warn(f"Its .dbf file is missing, so it has no ids and no other columns. {_KEEP_TOGETHER}")
    return gdal.count_rows(path, None, request)


def _check_parts(path: Path) -> None:
    if not path.with_suffix(".shx").exists():
        raise InputError(f"its .shx file is missing. {_KEEP_TOGETHER}")
    if path.stat().st_size < 2 * int.from_bytes(_header(path)[_LENGTH_BYTES], "big"):
        raise InputError("it is cut short. Check that it is whole, or export it again.")


def _features(path: Path, encoding: str | None) -> gdal.Features:
    """The code page is that of the .cpg file; else UTF-8, if the text is valid as such; else ``encoding``; else that
    of the header; else a guess."""
    if _states_code_page(path):
        return gdal.read_features(path, None)
    features = gdal.read_features(path, None, encoding=_EVERY_BYTE)
    if _header_decides(path, encoding) and not _is_utf8(features):
        return gdal.read_features(path, None)
    return _decoded(features, encoding)


def _features_in_parts(path: Path, encoding: str | None) -> Iterator[gdal.Features]:
    """The same, a part at a time."""
    undecoded = partial(gdal.features_in_parts, path, None, encoding=_EVERY_BYTE)
    if _states_code_page(path) or (_header_decides(path, encoding) and not all(map(_is_utf8, undecoded()))):
        return gdal.features_in_parts(path, None)
    return (_decoded(features, encoding) for features in undecoded())


def _stated(path: Path) -> bytes:
    cpg = path.with_suffix(".cpg")
    return cpg.read_bytes().strip().upper() if cpg.exists() else b""


def _states_code_page(path: Path) -> bool:
    return _stated(path) not in (b"", b"UTF-8", b"UTF8", b"65001", b"SYSTEM")


def _header_decides(path: Path, encoding: str | None) -> bool:
    dbf = path.with_suffix(".dbf")
    has_language = dbf.exists() and _header(dbf)[_LANGUAGE_BYTE:][:1] not in _NO_LANGUAGE
    return has_language and not _stated(path) and encoding is None


def _is_utf8(features: gdal.Features) -> bool:
    try:
        _decoded(features, "utf-8")
    except InputError:
        return False
    return True


def _decoded(features: gdal.Features, encoding: str | None) -> gdal.Features:
    if is_ascii(features.columns):
        return features
    return features._replace(columns=recoded(features.columns, encoding, "latin-1"))


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)
