"""The apostrophe that keeps a spreadsheet from running a CSV cell as a formula."""

import re

# A spreadsheet that expects another separator starts a new cell after a semicolon, a tab or a line break, even within
# quotation marks.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?='*[ "]*[=+\-@])"""
_UNGUARDED = re.compile(rf"{_CELL_START}{_FORMULA}|^(?='*[\t\r])")
_GUARD = re.compile(rf"{_CELL_START}'{_FORMULA}|^'(?='*[\t\r])")
_SIGNED_NUMBER = re.compile(r"[+-]\d+([.,]\d+)?")


def guarded(text: str) -> str:
    """The text with an apostrophe wherever a formula could start.

    >>> guarded("=1+1"), guarded("a;=1+1"), guarded("-5")
    ("'=1+1", "a;'=1+1", '-5')
    """
    return text if _SIGNED_NUMBER.fullmatch(text) else _UNGUARDED.sub("'", text)


def unguarded(text: str) -> str:
    """The text that `guarded` was given."""
    return _GUARD.sub("", text) if "'" in text else text
