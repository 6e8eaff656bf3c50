"""Read a TOML file as people type it, and name the slip if it is not valid."""

import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from spatialnet.decoding import check_encoding, decode
from spatialnet.errors import InputError, warn
from spatialnet.limits import MAX_DEPTH, too_deep
from spatialnet.text import literal

MOST_BYTES = 1_000_000
MOST_DIGITS = 100

# A text that is not closed ends with its line, or with the file if it may have several.
_TEXT_OR_COMMENT = re.compile(
    r""" "{3} (?:[^\\]|\\.)*? (?:"{3}|\\?\Z) | '{3} .*? (?:'{3}|\Z)
       | " (?:[^"\\\n]|\\[^\n])* "? | ' [^'\n]* '? | \# [^\n]* """,
    re.VERBOSE | re.DOTALL,
)
_GROUPED_BY_A_POINT = re.compile(r"[=\[,]\s*([1-9]\d{0,2}\.\d{3})(?![\d.e])")
_SHOWN = 60
# What a line that is not valid may show once its texts are taken out, and the advice. The first to match holds.
_SLIPS = {
    "[“”„‟‘’‚«»]": 'It has curly quotation marks, as from a word processor. Type straight ones, like "cabinet".',
    '"': "A quotation mark is opened and not closed.",
    r"=.*[\[,]\s*[^\W\d]": 'Each text in a list needs quotation marks around it, like ["motorway", "trunk"].',
    r"[(){}\[\]]": "Check its brackets: a list is like [12, 24], a table like [trench], and a tier like [[tiers]].",
    r"=\s*[^\w\s]?\s*[.,]?\d": "Numbers are written like 8000 or 0.25, with no unit and no thousands separator.",
    r"=\s*[^\W\d]": 'A text needs quotation marks around it, like "cabinet".',
    "^[^=]*$": "A line holds a key, an equals sign and a value, or starts with # for a comment.",
}


def read_toml(path: Path, encoding: str | None) -> dict[str, Any]:
    check_encoding(encoding)
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}).") from None
    if len(raw) > MOST_BYTES:
        raise InputError("it has more than the limit of 1 MB, so it is no file of rules.")
    text = decode(raw, encoding).replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    bare = _TEXT_OR_COMMENT.sub(_blank, text)
    _check_limits(bare)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {_explained(str(error), text, bare)}") from None
    except RecursionError:
        raise too_deep("it is") from None
    _warn_of_grouped_digits(text, bare)
    return table


def _blank(found: re.Match[str]) -> str:
    """What stands for a text or a comment. The lines keep their numbers."""
    text = found[0]
    if text.startswith("#"):
        return ""
    is_closed = len(text) > 1 and text[-1] == text[0]
    return ("§" if is_closed else '"') + "\n" * text.count("\n")


def _check_limits(bare: str) -> None:
    depth = max(accumulate(1 if sign in "[{" else -1 for sign in re.findall(r"[][{}]", bare)), default=0)
    key_parts = max(part.count(".") for part in re.split(r"[=,\n]", bare))
    if max(depth, key_parts) > MAX_DEPTH:
        raise too_deep("it is")
    if re.search(rf"[\da-fA-F_]{{{MOST_DIGITS + 1}}}", bare):
        raise InputError(f"it has a number with more than the limit of {MOST_DIGITS} digits.")


def _explained(complaint: str, text: str, bare: str) -> str:
    """The parser's complaint, with the line at fault and advice."""
    lines = bare.split("\n")
    place = re.search(r"at line (\d+)", complaint)
    number = int(place[1]) if place else bare.rstrip().count("\n") + 1
    opened = _line_of_open_bracket(lines[: number - 1])
    if opened is not None and (place is None or re.match(r"\s*(\[|\w+\s*=)", lines[number - 1])):
        number = opened
        advice = "A bracket is opened there and not closed."
    elif re.search("overwrite|twice|redefine", complaint):
        advice = "A key or a table is given twice. Each tier starts with [[tiers]], in double brackets."
    elif "\\" in text.split("\n")[number - 1]:
        advice = "Write a text with a backslash in single quotation marks."
    else:
        advice = next((advice for slip, advice in _SLIPS.items() if re.search(slip, lines[number - 1])), "")
    shown = literal(text.split("\n")[number - 1].strip()[:_SHOWN])
    return f"{literal(complaint[: 4 * _SHOWN])}. Line {number} is: {shown}. {advice}".strip()


def _line_of_open_bracket(lines: list[str]) -> int | None:
    opened = []
    for number, line in enumerate(lines, 1):
        for sign in re.findall(r"[][{}]", line):
            if sign in "[{":
                opened.append(number)
            elif opened:
                opened.pop()
    return opened[-1] if opened else None


def _warn_of_grouped_digits(text: str, bare: str) -> None:
    for number, (line, bare_line) in enumerate(zip(text.split("\n"), bare.split("\n"), strict=True), 1):
        if found := _GROUPED_BY_A_POINT.search(bare_line):
            warn(
                f"Line {number} ({literal(line.strip()[:_SHOWN])}) has {found[1]}, which is read as "
                f"{float(found[1]):g}. If the point separates thousands, write {found[1].replace('.', '')}."
            )
