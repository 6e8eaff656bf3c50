"""The text of files."""

import re
from pathlib import Path

from spatialnet.decoding import check_encoding, decode, marked_encoding
from spatialnet.io.scratch import Scratch


def read_text(path: Path, encoding: str | None) -> str:
    return decode(path.read_bytes(), encoding)


def xml_in_utf8(path: Path, encoding: str | None, scratch: Scratch) -> Path:
    """An XML file as it is if it is clean UTF-8, and else a copy that is. Editors leave the declaration stale."""
    with path.open("rb") as file:
        head = file.read(200)
    declared = re.match(rb"""\W*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    stated = declared[1].decode() if declared and not declared[1].upper().startswith(b"UTF") else None
    is_relabelled = declared is not None and declared[1].upper() != b"UTF-8"
    if head.startswith(b"<") and not marked_encoding(head) and not is_relabelled and is_utf8(path):
        return path
    check_encoding(stated)
    text = re.sub(r"\A\s*(<\?xml[^>]*>)?", "", read_text(path, stated or encoding))
    return scratch.write(path.name, f'<?xml version="1.0" encoding="UTF-8"?>{text}'.encode())


def is_utf8(path: Path) -> bool:
    with path.open(encoding="utf-8") as file:
        try:
            while file.read(1 << 22):
                continue
        except UnicodeDecodeError:
            return False
    return True
