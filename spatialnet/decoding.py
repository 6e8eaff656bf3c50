"""From bytes to text, in whatever code page people save it."""

import codecs
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from spatialnet.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Those in which Windows saves text around the world, and EUC-JP.
_COMMON_CODE_PAGES = ("cp932", "gb18030", "cp950", "cp949", "euc_jp", "cp874", *(f"cp{k}" for k in range(1250, 1259)))
_START = 20_000


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    if marked is None and start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return marked


def is_known_encoding(encoding: str) -> bool:
    try:
        b"a".decode(encoding, "replace")
    except (LookupError, ValueError):
        return False
    return True


def check_encoding(encoding: str | None) -> None:
    if encoding and not is_known_encoding(encoding):
        raise InputError(f"`encoding` {encoding!r} is not known. Use a name like cp1252.")


def decode_each(values: Sequence[bytes], encoding: str | None) -> list[str]:
    """Decode the cells of one file, which share their encoding."""
    separator = b"\x1f"  # No code page uses it for anything else.
    joined = separator.join(value.replace(separator, b" ") for value in values)
    return decode(joined, encoding).split(separator.decode()) if values else []


def decode(data: bytes, encoding: str | None, makes_sense: Callable[[str], bool] | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-8, else by ``encoding``, else by a guess that is announced.

    A short text says little about its code page, so the guess prefers one in which its start ``makes_sense``.
    """
    marked = marked_encoding(data)
    try:
        try:
            text = data.decode(marked or "utf-8")
        except UnicodeDecodeError:
            if encoding is None and (mended := _with_stray_bytes(data)):
                warn("Its text is UTF-8 with a few stray bytes, which were read as Western letters.")
                return mended.replace("\ufeff", "")
            if encoding is None:
                encoding = _guess(data) if makes_sense is None else _sensible_guess(data, makes_sense)
                remedy = "If names look wrong, set `encoding`, or save it as UTF-8."
                warn(f"Its text is not UTF-8 and was read as {encoding}. {remedy}")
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


def _sensible_guess(data: bytes, makes_sense: Callable[[str], bool]) -> str:
    guess = _guess(data)
    for encoding in (guess, *_COMMON_CODE_PAGES):
        with suppress(UnicodeDecodeError):
            if makes_sense(data.decode(encoding)[:_START]):
                return encoding
    return guess


def _guess(data: bytes) -> str:
    # Western text has accents one or two at a time, and on short files a detector often mistakes it.
    accents = re.findall(rb"[\x80-\xff]+", data)
    in_words = sum(len(run) for run in accents if len(run) > 2)
    if in_words < sum(map(len, accents)) / 3 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(data).best()
    return best.encoding if best else "latin-1"
