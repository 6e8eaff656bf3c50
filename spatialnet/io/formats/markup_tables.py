"""Tables in HTML and in Excel's XML of 2003, which many programs export under the name ``.xls``."""

import email
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

from spatialnet.decoding import decode, is_known_encoding
from spatialnet.errors import InputError
from spatialnet.io.headers import Row
from spatialnet.network.numbers import StoredNumber

MOST_COLUMNS = 16_384  # Excel's own limit.
_CHARSET = re.compile(rb"""charset\s*=\s*["']?([\w-]+)""", re.IGNORECASE)


def html_tables(data: bytes, encoding: str | None) -> list[list[Row]]:
    """The rows of each table of a page."""
    stated = _CHARSET.search(data[:5000])
    if stated and is_known_encoding(stated[1].decode()) and not stated[1].lower().startswith(b"utf"):
        encoding = encoding or stated[1].decode()
    parser = _TableParser()
    try:
        parser.feed(decode(data, encoding))
        parser.close()
    except AssertionError as error:  # That is how Python's parser refuses a broken declaration.
        raise ValueError(str(error)) from None
    return [[(k, cells) for k, cells in enumerate(table, 1) if any(cells)] for table in parser.tables]


def mhtml_tables(data: bytes, encoding: str | None) -> list[list[Row]]:
    """The same for the pages of a "single file web page"."""
    pages = (part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html")
    return [table for page in pages for table in html_tables(page.get_payload(decode=True), encoding)]  # type: ignore[arg-type]


def xml_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows of each sheet of a workbook, by its name."""
    sheets = {}
    for k, sheet in enumerate(ElementTree.parse(path).getroot().iterfind("{*}Worksheet"), 1):
        rows = []
        number = 0
        for row in sheet.iterfind("{*}Table/{*}Row"):
            number = int(_setting(row, "Index") or number + 1)
            if any(cells := _xml_cells(row)):
                rows.append((number, cells))
        sheets[_setting(sheet, "Name") or f"Sheet{k}"] = rows
    return sheets


def _xml_cells(row: ElementTree.Element) -> list[str]:
    """Empty cells are left out, and the next one then states its column."""
    cells: list[str] = []
    for cell in row.iterfind("{*}Cell"):
        _pad(cells, int(_setting(cell, "Index") or 0) - 1)
        data = cell.find("{*}Data")
        text = "" if data is None else "".join(data.itertext()).strip()
        kind = None if data is None else _setting(data, "Type")
        cells.append(StoredNumber(text) if kind == "Number" else text.removesuffix("T00:00:00.000"))
        _pad(cells, len(cells) + int(_setting(cell, "MergeAcross") or 0))
    return cells


def _setting(element: ElementTree.Element, name: str) -> str | None:
    return next((value for key, value in element.attrib.items() if key.rpartition("}")[2] == name), None)


def _pad(cells: list[str], length: int) -> None:
    if length > MOST_COLUMNS:
        raise InputError(f"a row has more than the limit of {MOST_COLUMNS:,} columns.")
    cells += [""] * (length - len(cells))


class _Table:
    """A table that is being read. ``spanned`` has the last row that a cell above fills, by its column."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.spanned: dict[int, int] = {}
        self.text: list[str] | None = None
        self.settings: dict[str, str | None] = {}

    def end_cell(self) -> None:
        if self.text is None:
            return
        row = self.rows[-1]
        while self.spanned.get(len(row), 0) >= len(self.rows):
            row.append("")
        first = len(row)
        stored = self.settings.get("x:num") or self.settings.get("sdval")  # The text may be rounded for display.
        shown = " ".join("".join(self.text).split())
        is_number = stored and re.fullmatch(r"[+-]?[\d.,' ]+", shown) and not re.match(r"0\d", shown)
        row.append(StoredNumber(stored) if is_number else shown)
        _pad(row, first + self._span("colspan"))
        self.spanned |= dict.fromkeys(range(first, len(row)), len(self.rows) - 1 + self._span("rowspan"))
        self.text = None

    def _span(self, name: str) -> int:
        text = self.settings.get(name) or ""
        return int(text) if text.isdecimal() else 1


class _TableParser(HTMLParser):
    """End tags of cells and rows may be missing, and tables may lie within tables."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._open.append(_Table())
            self.tables.append(self._open[-1].rows)
        elif tag == "br":
            self.handle_data(" ")
        elif self._open and tag in ("tr", "td", "th"):
            table = self._open[-1]
            table.end_cell()
            if tag == "tr" or not table.rows:
                table.rows.append([])
            if tag != "tr":
                table.text = []
                table.settings = dict(attrs)

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag in ("table", "tr", "td", "th"):
            self._open[-1].end_cell()
            if tag == "table":
                self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._open and (text := self._open[-1].text) is not None:
            text.append(data)

    def close(self) -> None:
        super().close()
        if any(table.rows for table in self._open):
            raise InputError("it is cut short within a table. Check that it is whole, or export it again.")
