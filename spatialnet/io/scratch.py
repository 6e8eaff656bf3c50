"""A temporary folder for one input, so that nothing is ever written beside it.

Libraries get their files from here under plain names. GDAL would take ``!`` and ``;`` in a path for the parts of a
URL, cannot open a name that is not UTF-8, and goes by a file's ending more than by its content. libosmium opens only
ASCII names on Windows and under some locales.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from spatialnet.limits import LIMITS, LimitError, check_size

_CHUNK = 1 << 22
_PLAIN_PATH = re.compile(r"[\w ./\\:~+-]*", re.ASCII)
# Where a folder can be made if the user's own temporary folder has no plain name.
_SYSTEM_FOLDERS = ("/tmp", "/var/tmp") if os.name == "posix" else (os.environ.get("PUBLIC", ""), r"C:\Windows\Temp")


class Scratch:
    """The folder, and the number of bytes that were unpacked into it."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._unpacked = 0

    def folder(self) -> Path:
        """A new, empty folder."""
        return Path(tempfile.mkdtemp(dir=self._root))

    def write(self, name: str, data: bytes) -> Path:
        """A new file with this name."""
        path = self.folder() / name
        path.write_bytes(data)
        return path

    def alias(self, path: Path, suffix: str, *, companions: bool = False) -> Path:
        """The file under a plain name with this ending, and beside it, if asked, those that share its name."""
        stem = re.sub(r"[^\w -]", "_", path.stem, flags=re.ASCII)[:100] or "data"
        alias = self.folder() / f"{stem}{suffix}"
        link(path, alias)
        for other in path.parent.iterdir() if companions else ():
            shares_name = other.stem.casefold() == path.stem.casefold() and other != path and other.is_file()
            if shares_name and not (beside := alias.with_name(stem + other.suffix.lower())).exists():
                link(other, beside)
        return alias

    def reserve(self, size: int) -> None:
        """Refuse at once what would unpack to more than the limit."""
        check_size(self._unpacked + size, "bytes")

    def unpack(self, stream: IO[bytes], target: Path) -> None:
        """Copy a stream into a file, and stop as soon as the limit is passed."""
        with target.open("wb") as file:
            while chunk := stream.read(_CHUNK):
                self._unpacked += len(chunk)
                if self._unpacked > LIMITS["bytes"]:
                    raise LimitError(
                        f"its unpacked bytes are more than the limit of {LIMITS['bytes']:,}. "
                        "Cut the data into regions and run each by itself."
                    )
                file.write(chunk)


@contextmanager
def scratch_folder() -> Iterator[Scratch]:
    with ExitStack() as stack:
        root = stack.enter_context(_temporary_folder(None))
        usable = (folder for folder in _SYSTEM_FOLDERS if os.access(folder, os.W_OK | os.X_OK))
        if not _PLAIN_PATH.fullmatch(str(root)) and (system_folder := next(usable, None)):
            plain = stack.enter_context(_temporary_folder(system_folder)) / "files"
            link(root, plain)  # As a link, it keeps the files on the disk that the user chose for them.
            root = plain
        yield Scratch(root)


@contextmanager
def _temporary_folder(parent: str | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="spatialnet-", dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def link(path: Path, alias: Path) -> None:
    try:
        alias.symlink_to(path.resolve(), target_is_directory=path.is_dir())
    except OSError:  # Windows allows links only to some users.
        (shutil.copytree if path.is_dir() else shutil.copyfile)(path, alias)
