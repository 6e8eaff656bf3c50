"""From a file's bytes to its text."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from spatialnet.errors import InputError, warn
from spatialnet.io.scratch import Scratch

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    if marked is None and start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return marked


def check_encoding(encoding: str | None) -> None:
    try:
        b"a".decode(encoding or "utf-8", "replace")
    except LookupError:
        raise InputError(f"`encoding` {encoding!r} is not known. Use a name like cp1252.") from None


def read_text(path: Path, encoding: str | None) -> str:
    return decode(path.read_bytes(), encoding)


def decode_each(values: Sequence[bytes], encoding: str | None) -> list[str]:
    """Decode the cells of one file, which share their encoding."""
    separator = b"\x1f"  # No code page uses it for anything else.
    joined = separator.join(value.replace(separator, b" ") for value in values)
    return decode(joined, encoding).split(separator.decode()) if values else []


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


def decode(data: bytes, encoding: str | None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else by ``encoding``, else by a guess that is announced."""
    marked = marked_encoding(data)
    try:
        try:
            text = data.decode(marked or "utf-8")
        except UnicodeDecodeError:
            if encoding is None and (mended := _with_stray_bytes(data)):
                warn("Its text is UTF-8 with a few stray bytes, which were read as Western letters.")
                return mended.replace("\ufeff", "")
            if encoding is None:
                encoding = _guess(data)
                warn(f"Its text is not UTF-8 and was read as {encoding}. If names look wrong, set `encoding`.")
            text = data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"it is not text in {encoding}. Set `encoding`, or save it as UTF-8.") from None
    return text.replace("\ufeff", "").rstrip("\x1a\x00")


def _with_stray_bytes(data: bytes) -> str | None:
    """The text, if it is UTF-8 but for a few bytes, as after pasting from another file."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[^\0-\x7f]", text)) <= 3 * len(stray.findall(text)):
        return None
    return stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _guess(data: bytes) -> str:
    # Western text has accents one or two at a time, and on short files a detector often mistakes it.
    accents = re.findall(rb"[\x80-\xff]+", data)
    in_words = sum(len(run) for run in accents if len(run) > 2)
    if in_words < sum(map(len, accents)) / 3 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(data).best()
    return best.encoding if best else "latin-1"
