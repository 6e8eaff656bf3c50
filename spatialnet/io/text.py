"""From a file's bytes to its text."""

import codecs
import re
from pathlib import Path

from spatialnet.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else by ``encoding``, else by a guess that is announced."""
    data = path.read_bytes()
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:2000].count(0) > len(data[:2000]) / 4:
        marked = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    try:
        try:
            text = data.decode(marked or "utf-8")
        except UnicodeDecodeError:
            if encoding is None and (mended := _with_stray_bytes(data)):
                warn(f"{path.name} is UTF-8 with a few stray bytes, which were read as Western letters.")
                return mended.replace("\ufeff", "")
            if encoding is None:
                encoding = _guess(data)
                warn(f"{path.name} is not UTF-8 and was read as {encoding}. If names look wrong, set `encoding`.")
            text = data.decode(encoding)
    except LookupError:
        raise InputError(f"`encoding` {encoding!r} is not known. Use a name like cp1252.") from None
    except UnicodeDecodeError:
        raise InputError(f"it is not text in {encoding}. Set `encoding`, or save it as UTF-8.") from None
    return text.replace("\ufeff", "").rstrip("\x1a\x00")


def _with_stray_bytes(data: bytes) -> str | None:
    """The text, if it is UTF-8 but for a few bytes, as after pasting from another file."""
    text, stray = data.decode("utf-8", "surrogateescape"), re.compile("[\udc80-\udcff]")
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
