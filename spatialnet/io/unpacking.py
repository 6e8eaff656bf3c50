"""Find the data files that an input stands for: itself, or those in a folder, an archive or a compressed file."""

import bz2
import gzip
import lzma
import os
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from spatialnet.errors import InputError, naming, warn
from spatialnet.io.damage import damage_explained
from spatialnet.io.layer import Source
from spatialnet.io.recognising import ARCHIVES, UNKNOWN, format_of
from spatialnet.io.scratch import Scratch
from spatialnet.limits import LimitError, check_file_in_parts, check_size

# A folder of zips, a tar in a gzip and a zip of KMZ files take up to three. Without a limit a zip could hold itself.
MAX_NESTING = 4

# Deflate packs at most 1,032 to 1. The last bytes of a file that is cut short are noise, which seldom passes for a size
# between these two ratios. Files that are packed less tightly are stopped while they unpack.
_TIGHT_PACKING = 200
_TIGHTEST_PACKING = 1100

_DECOMPRESSORS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_READ_IN_PARTS = ("FlatGeobuf", "GeoPackage", "Parquet", "Shapefile")
# Files that only accompany a data file, and some of which look like one.
_COMPANIONS = (".shx", ".dbf", ".sbn", ".sbx", ".qix", ".xsd", ".gfs", ".mid", ".html", ".htm", ".qgz", ".odt")
# If a file in a folder has one of these endings and is not recognised, it is damaged.
_DATA_SUFFIXES = (".shp", ".gpkg", ".parquet", ".geojson", ".fgb", ".pbf", ".osm", ".zip", ".gz", ".bz2", ".kml")


def sources_in(path: Path, scratch: Scratch) -> list[Source]:
    """The data files of an input. What is packed is unpacked into the scratch folder."""
    if not path.exists():
        raise InputError("there is no such file. Check the name and the folder.")
    if path.suffix.lower() in (".dbf", ".shx", ".prj") and path.with_suffix(".shp").is_file():
        path = path.with_suffix(".shp")
    if path.is_dir() and not _is_geodatabase(path):
        return list(_in_folder(path, "", scratch, 0))
    return list(_in_file(path, path.name, scratch, 0, alone=True))


def _is_geodatabase(path: Path) -> bool:
    return any(path.glob("a00000001.gdbtable"))


def _in_file(path: Path, name: str, scratch: Scratch, depth: int, *, alone: bool) -> Iterator[Source]:
    if path.is_dir():
        yield Source(path, name, "File Geodatabase")
        return
    size = path.stat().st_size
    if not size:
        raise InputError("it is empty.")
    if alone:
        check_file_in_parts(size)
    with damage_explained("zip"):
        found = format_of(path, alone=alone)
    if found == UNKNOWN and not alone:
        if path.suffix.lower() in _DATA_SUFFIXES:
            raise InputError("it does not hold what its name says. Check that it is whole, or export it again.")
        return
    if found in _READ_IN_PARTS:
        check_file_in_parts(size)
    else:
        check_size(size, "bytes")
    if found not in ARCHIVES:
        yield Source(path, name, found)
    elif depth == MAX_NESTING:
        raise InputError("it holds archives within archives. Unpack it first.")
    elif found in _DECOMPRESSORS:
        plain_name = name.rpartition(".")[0] if name.lower().endswith((".gz", ".bz2", ".xz")) else name
        plain = _decompressed(path, PurePosixPath(plain_name).name, found, scratch)
        yield from _in_file(plain, plain_name, scratch, depth + 1, alone=alone)
    else:
        yield from _in_folder(_extracted(path, found, scratch), "" if alone else f"{name}/", scratch, depth + 1)


def _in_folder(folder: Path, prefix: str, scratch: Scratch, depth: int) -> Iterator[Source]:
    """One damaged file does not make the others unreadable, so it only earns a warning."""
    paths = list(_files(folder))
    for path in paths:
        name = prefix + path.relative_to(folder).as_posix()
        if path.is_file() and not path.stat().st_size and path.suffix.lower() not in _DATA_SUFFIXES:
            continue
        try:
            with naming(name):
                found = list(_in_file(path, name, scratch, depth, alone=False))
        except InputError as error:
            if len(paths) == 1 or isinstance(error, LimitError):
                raise
            warn(f"Left out {error}")
        else:
            yield from found


def _files(folder: Path) -> Iterator[Path]:
    """All but hidden files and the notes that Spark and macOS leave. A geodatabase is one file."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__MACOSX")) or path.name in ("_metadata", "_common_metadata"):
            continue
        if path.is_dir() and not _is_geodatabase(path):
            leads_back = path.is_symlink() and folder.resolve().is_relative_to(path.resolve())
            yield from () if leads_back else _files(path)
        elif path.is_dir() or (path.is_file() and path.suffix.lower() not in _COMPANIONS):
            yield path


def _decompressed(path: Path, name: str, method: str, scratch: Scratch) -> Path:
    target = scratch.folder() / (name or "data")
    if method == "gzip":
        scratch.reserve(_stated_size(path))
    with damage_explained(method), _DECOMPRESSORS[method](path) as stream:
        scratch.unpack(stream, target)
    return target


def _stated_size(path: Path) -> int:
    """The unpacked size at the end of a gzip file, or 0 if that is more than the file can hold, as when it is cut."""
    with path.open("rb") as file:
        packed = file.seek(-4, os.SEEK_END)
        size = int.from_bytes(file.read(4), "little")
    return size if _TIGHT_PACKING * packed < size <= _TIGHTEST_PACKING * packed else 0


def _extracted(path: Path, kind: str, scratch: Scratch) -> Path:
    folder = scratch.folder()
    with damage_explained(kind):
        if kind == "zip":
            with zipfile.ZipFile(path) as archive:
                items = [item for item in archive.infolist() if not item.is_dir()]
                scratch.reserve(sum(item.file_size for item in items))
                for item in items:
                    _check_member(item)
                    scratch.unpack(archive.open(item), _place(folder, item.filename))
        else:
            with tarfile.open(path) as tar:
                for member in filter(tarfile.TarInfo.isfile, tar):
                    scratch.reserve(member.size)
                    scratch.unpack(tar.extractfile(member), _place(folder, member.name))  # type: ignore[arg-type]
    return folder


def _check_member(item: zipfile.ZipInfo) -> None:
    if item.flag_bits & 1:
        raise InputError("it is locked with a password. Unpack it first.")
    if item.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        raise InputError("it is packed by a method that is not read. Unpack it first.")


def _place(folder: Path, member: str) -> Path:
    """Where a member goes, which is never outside the folder."""
    parts = [os.path.splitdrive(part)[1] for part in member.replace("\\", "/").split("/")]
    target = folder.joinpath(*(part for part in parts if part not in ("", ".", "..")))
    target.parent.mkdir(parents=True, exist_ok=True)
    return target
