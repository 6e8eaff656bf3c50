"""The folder in which a tiled run keeps its roads and its finished tiles, so that they survive a kill.

Every file and folder in it is named after all that it was made from, so what an earlier input or release has left is
never looked at. A tile's folder lists its tables with their checksums. The tile is finished only if all of them are
there and whole, and a table that is listed and absent is an error, never an empty one.
"""

import hashlib
import io
import json
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from spatialnet import __version__
from spatialnet.errors import InputError
from spatialnet.io.locks import locked
from spatialnet.io.write_errors import WriteError, advice_for
from spatialnet.text import literal

NAME = ".spatialnet.tiles"
FORMAT_VERSION = 2
_NAME_LENGTH = 32
_CONTENTS = "contents.json"

Tables = dict[str, pa.Table]


class _Entry(NamedTuple):
    """What a tile's list of contents says of a table."""

    rows: int
    checksum: int


@dataclass(frozen=True)
class WorkFolder:
    path: Path

    def keep(self, content: bytes | pa.Buffer, suffix: str) -> Path:
        """A file with this content."""
        path = self.path / (hashlib.sha256(content).hexdigest()[:_NAME_LENGTH] + suffix)
        if not (path.is_file() and path.read_bytes() == memoryview(content).cast("B")):
            with self._unfinished(path) as unfinished:
                _write_to_disk(unfinished, content)
        return path

    def keep_array(self, array: np.ndarray) -> Path:
        np.save(content := io.BytesIO(), array, allow_pickle=False)
        return self.keep(content.getvalue(), ".npy")

    def place_for(self, *made_from: object) -> Path:
        """Where a tile's tables are, or will be."""
        words = repr((FORMAT_VERSION, __version__, *made_from))
        return self.path / hashlib.sha256(words.encode(errors="backslashreplace")).hexdigest()[:_NAME_LENGTH]

    def keep_tables(self, tables: Tables, place: Path) -> None:
        with self._unfinished(place) as unfinished:
            unfinished.mkdir()
            contents = {}
            for name, table in tables.items():
                content = as_parquet(table)
                _write_to_disk(unfinished / f"{name}.parquet", content)
                contents[name] = _Entry(len(table), zlib.crc32(content))
            _write_to_disk(unfinished / _CONTENTS, json.dumps(contents).encode())

    @contextmanager
    def _unfinished(self, path: Path) -> Iterator[Path]:
        unfinished = self.path / f"{secrets.token_hex(8)}.unfinished"
        try:
            yield unfinished
            unfinished.replace(path)
        except OSError as error:
            if not is_finished(path):  # Otherwise a worker that was thought lost has just made the same.
                raise WriteError(
                    f"{literal(self.path)}: the tiles cannot be written ({error.strerror or error}). "
                    f"{advice_for(error)} The same command then goes on from the finished tiles."
                ) from None


def as_parquet(table: pa.Table, rows_in_a_group: int | None = None) -> pa.Buffer:
    """Numbers are stored as they are, since few of them repeat."""
    texts = [
        field.name for field in table.schema if pa.types.is_string(field.type) or pa.types.is_large_string(field.type)
    ]
    content = pa.BufferOutputStream()
    parquet.write_table(
        table, content, rows_in_a_group, use_dictionary=texts, compression="lz4", write_statistics=False
    )
    return content.getvalue()


def missing_files(folder: Path, finding: str) -> WriteError:
    """The error for work that should be in the folder and is not."""
    return WriteError(
        f"{literal(folder)}: {finding}. Give an `output` on a disk that all workers share and that nothing cleans up. "
        "The finished tiles are kept, and the same command goes on from them."
    )


def is_finished(place: Path) -> bool:
    """Whether a tile has all its tables, and each is whole."""
    try:
        for name, entry in _contents_of(place).items():
            _whole_file(place, name, entry)
    except WriteError:
        return False
    return True


def table_in(place: Path, name: str) -> pa.Table | None:
    """One of a finished tile's tables, or None if the tile made no such table."""
    entry = _contents_of(place).get(name)
    return None if entry is None else parquet.ParquetFile(pa.BufferReader(_whole_file(place, name, entry))).read()


def rows_in(place: Path, name: str) -> int:
    entry = _contents_of(place).get(name)
    return 0 if entry is None else entry.rows


def _contents_of(place: Path) -> dict[str, _Entry]:
    try:
        return {name: _Entry(*entry) for name, entry in json.loads((place / _CONTENTS).read_bytes()).items()}
    except (OSError, ValueError):
        raise missing_files(place.parent, "a finished tile is missing") from None


def _whole_file(place: Path, name: str, entry: _Entry) -> bytes:
    with suppress(OSError):
        content = (place / f"{name}.parquet").read_bytes()
        if zlib.crc32(content) == entry.checksum:
            return content
    raise missing_files(place.parent, "a file of a finished tile is missing or damaged")


def table_of_all(places: list[Path], name: str) -> dict[str, np.ndarray]:
    """The columns of a table of all tiles together. It is empty if none has that table."""
    tables = [table for place in places if (table := table_in(place, name)) is not None]
    return columns_of(pa.concat_tables(tables)) if tables else {}


def columns_of(table: pa.Table) -> dict[str, np.ndarray]:
    return {name: table[name].to_numpy() for name in table.column_names}


@contextmanager
def work_folder(output: Path) -> Iterator[WorkFolder]:
    """The folder within the output. It goes when the run ends well.

    It also goes when the input is refused, unless it holds the work of an earlier run, which a slip must not cost.
    """
    created = [path for path in (output, *output.parents) if not path.exists()]
    path = output.resolve() / NAME
    refusal = f"{literal(output)}: another run is working there. Choose another place."
    is_new = not path.exists()
    is_needed = True
    try:
        with ExitStack() as stack:
            try:
                path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(path / "lock", 0, refusal))
            except OSError as error:
                cause = error.strerror or error
                raise WriteError(f"{literal(output)}: it cannot be written ({cause}). {advice_for(error)}") from None
            yield WorkFolder(path)
        is_needed = False
    except InputError as error:
        is_needed = isinstance(error, WriteError) or not is_new
        raise
    finally:
        if not is_needed:
            shutil.rmtree(path, ignore_errors=True)
            for folder in created:
                with suppress(OSError):  # It goes only if it is empty.
                    folder.rmdir()


def _write_to_disk(path: Path, content: bytes | pa.Buffer) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
