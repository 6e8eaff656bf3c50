"""The folder in which a tiled run keeps its roads and its finished tiles, so that they survive a kill.

Every file and folder in it is named after all that it was made from, and appears whole or not at all. So whatever is
found there is right, and what an earlier input or release has left is never looked at.
"""

import hashlib
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from filelock import FileLock, Timeout
from pyarrow import parquet

from spatialnet import __version__
from spatialnet.errors import InputError
from spatialnet.io.folder import WriteError
from spatialnet.text import literal

NAME = ".spatialnet.tiles"
FORMAT_VERSION = 1
_NAME_LENGTH = 32

Tables = dict[str, pa.Table]


@dataclass(frozen=True)
class WorkFolder:
    path: Path

    def keep(self, content: bytes | pa.Buffer, suffix: str) -> Path:
        """A file with this content."""
        path = self.path / (hashlib.sha256(content).hexdigest()[:_NAME_LENGTH] + suffix)
        if not path.exists():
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
            for name, table in tables.items():
                _write_to_disk(unfinished / f"{name}.parquet", as_parquet(table))

    @contextmanager
    def _unfinished(self, path: Path) -> Iterator[Path]:
        unfinished = self.path / f"{secrets.token_hex(8)}.unfinished"
        try:
            yield unfinished
            unfinished.rename(path)
        except OSError as error:
            if not path.exists():  # Otherwise a worker that was thought lost has just made the same.
                raise WriteError(
                    f"{literal(self.path)}: the tiles cannot be written ({error.strerror or error}). Free some space, "
                    "and run the same command again."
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


def table_in(place: Path, name: str) -> pa.Table | None:
    """One of a tile's tables, if it has that."""
    path = place / f"{name}.parquet"
    if not path.exists():
        return None
    with path.open("rb") as file:
        return parquet.ParquetFile(file).read()


def rows_in(place: Path, name: str) -> int:
    path = place / f"{name}.parquet"
    if not path.exists():
        return 0
    with path.open("rb") as file:
        return int(parquet.ParquetFile(file).metadata.num_rows)


def table_of_all(places: list[Path], name: str) -> dict[str, np.ndarray]:
    """The columns of a table of all tiles together. It is empty if none has that table."""
    tables = [table for place in places if (table := table_in(place, name)) is not None]
    return columns_of(pa.concat_tables(tables)) if tables else {}


def columns_of(table: pa.Table) -> dict[str, np.ndarray]:
    return {name: table[name].to_numpy() for name in table.column_names}


@contextmanager
def work_folder(output: Path) -> Iterator[WorkFolder]:
    """The folder within the output. It stays if the run is stopped, and goes if it ends or its input is refused."""
    created = [path for path in (output, *output.parents) if not path.exists()]
    path = output.resolve() / NAME
    lock = FileLock(path / "lock", timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{literal(output)}: another run is working there. Choose another place.") from None
    except OSError as error:
        raise InputError(f"{literal(output)}: it cannot be written ({error.strerror or error}).") from None
    is_needed = True
    try:
        yield WorkFolder(path)
        is_needed = False
    except InputError as error:
        is_needed = isinstance(error, WriteError)
        raise
    finally:
        lock.release()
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
