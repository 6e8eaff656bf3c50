"""Spreadsheets, in which each sheet is a layer.

openpyxl reads XLSX, because it gives the number formats that show 7 as 007. Calamine reads ODS, XLS and XLSB.
"""

import html
import re
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from spatialnet.errors import InputError, warn
from spatialnet.io.layer import Contents, Layer, Request, Source
from spatialnet.io.tables import HEAD, Row, find_header, parse_table, preview
from spatialnet.limits import check_size
from spatialnet.text import counted, first_few

_RECALCULATE = "Open the file in a spreadsheet program and save it, which stores their values."
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+\d+)"([^>]*)><(?:\w+:)?f[ >/](.*?)</(?:\w+:)?c>', re.DOTALL)
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_ODS_FORMULA = re.compile(rb"<table:table-cell\b[^>]*\btable:formula=[^>]*>")


class _Sheet(NamedTuple):
    """A sheet's name, whether it is hidden, its rows, and its cells whose formula has no stored value."""

    name: str
    hidden: bool
    rows: Callable[[], Generator[Row, None, None]]
    uncomputed: Callable[[], list[str]]


def list_layers(source: Source, request: Request) -> list[Layer]:
    if source.format != "XLS":
        with zipfile.ZipFile(source.path) as archive:
            check_size(sum(item.file_size for item in archive.infolist()), "bytes")
    sheets = _xlsx_sheets(source.path) if source.format == "XLSX" else _calamine_sheets(source, request)
    usable = [sheet for sheet in sheets if not sheet.hidden and _has_header(sheet)]
    usable = usable or sheets[:1]  # Reading it will say what it lacks.
    layers = []
    for sheet in sheets:
        look = partial(preview, partial(_read_head, sheet, request))
        layers.append(Layer(sheet.name, source, partial(_read, sheet, request), look, hidden=sheet not in usable))
    return layers


def _has_header(sheet: _Sheet) -> bool:
    with closing(sheet.rows()) as rows:
        return find_header(list(islice(rows, HEAD))) is not None


def _read_head(sheet: _Sheet, request: Request) -> Contents:
    with closing(sheet.rows()) as rows:
        return parse_table(islice(rows, 2 * HEAD), request.role.limit)


def _read(sheet: _Sheet, request: Request) -> Contents:
    uncomputed = sheet.uncomputed()
    if not uncomputed:
        return parse_table(sheet.rows(), request.role.limit)
    finding = f"{counted(len(uncomputed), 'formula')} with no stored value ({first_few(uncomputed)})"
    try:
        contents = parse_table(sheet.rows(), request.role.limit)
    except InputError as error:
        raise InputError(f"{error} It also has {finding}. {_RECALCULATE}") from None
    if contents.table.geometry.isna().all():
        raise InputError(f"it has {finding}, and no row has a position. {_RECALCULATE}")
    warn(f"It has {finding}, read as empty. {_RECALCULATE}")
    return contents


@contextmanager
def _xlsx_book(path: Path) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file, closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
        yield book


def _xlsx_sheets(path: Path) -> list[_Sheet]:
    sheets = []
    with _xlsx_book(path) as book:
        for sheet in book.worksheets:
            part = sheet._worksheet_path  # noqa: SLF001 (openpyxl has no public name for it)
            uncomputed = cache(partial(_xlsx_uncomputed, path, part))
            rows = partial(_xlsx_rows, path, sheet.title, uncomputed)
            sheets.append(_Sheet(sheet.title, sheet.sheet_state != "visible", rows, uncomputed))
    return sheets


def _xlsx_rows(path: Path, name: str, uncomputed: Callable[[], list[str]]) -> Generator[Row, None, None]:
    blank = set(uncomputed())
    with _xlsx_book(path) as book:
        book[name].reset_dimensions()  # Some programs store a wrong size.
        for number, row in enumerate(book[name].iter_rows(), 1):
            values = [None if cell.value == 0 and cell.coordinate in blank else cell.value for cell in row]
            cells = [_cell_text(value, cell.number_format) for value, cell in zip(values, row, strict=True)]
            if any(cells):
                yield number, cells


def _xlsx_uncomputed(path: Path, part: str) -> list[str]:
    """Programs that cannot compute store no value, or a 0 for every formula and a request to compute them all."""
    with zipfile.ZipFile(path) as archive:
        sheet = archive.read(part)
        asks_to_compute = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    stored = {}
    for name, attributes, content in _XLSX_CELL.findall(sheet):
        value = _XLSX_VALUE.search(content)
        is_empty_text = b't="str"' in attributes
        if value or not is_empty_text:
            stored[name.decode()] = value and value[1]
    if asks_to_compute and set(stored.values()) == {b"0"}:
        return list(stored)
    return [name for name, value in stored.items() if value is None]


def _calamine_sheets(source: Source, request: Request) -> list[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _calamine_errors():
        book = CalamineWorkbook.from_path(str(request.scratch.alias(source.path, f".{source.format.lower()}")))
    sheets = []
    for position, sheet in enumerate(book.sheets_metadata):
        if sheet.typ == SheetTypeEnum.WorkSheet:
            uncomputed = partial(_ods_uncomputed, source.path, position) if source.format == "ODS" else list
            rows = partial(_calamine_rows, book, sheet.name)
            sheets.append(_Sheet(sheet.name, sheet.visible != SheetVisibleEnum.Visible, rows, uncomputed))
    return sheets


@contextmanager
def _calamine_errors() -> Iterator[None]:
    from python_calamine import CalamineError, PasswordError

    try:
        yield
    except PasswordError:
        raise InputError("it is locked with a password. Save it without one.") from None
    except CalamineError as error:
        raise ValueError(str(error)) from None


def _calamine_rows(book: Any, name: str) -> Generator[Row, None, None]:
    with _calamine_errors():
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    for number, row in enumerate(rows, 1):
        if any(cells := [_cell_text(value, None) for value in row]):
            yield number, cells


def _ods_uncomputed(path: Path, position: int) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        sheet = re.split(rb"<table:table[ >]", archive.read("content.xml"))[position + 1]
    cells = [cell for cell in _ODS_FORMULA.findall(sheet) if b"value-type=" not in cell]
    return [html.unescape(re.findall(rb'formula="(?:\w+:)?([^"]*)', cell)[0].decode()) for cell in cells]


def _cell_text(value: Any, number_format: str | None) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        # The number 7 under the format 000 is the id 007 to whoever looks at the sheet.
        return str(int(value)).zfill(len(number_format) if number_format and set(number_format) == {"0"} else 0)
    return "" if value is None else str(value).strip()
