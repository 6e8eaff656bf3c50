"""CSV and its relatives, with any separator and in any code page."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import islice

from spatialnet.errors import InputError
from spatialnet.io.layer import Contents, Layer, Request, Source
from spatialnet.io.tables import HEAD, Row, find_header, parse_table, preview
from spatialnet.io.text import read_text


def list_layers(source: Source, request: Request) -> list[Layer]:
    read = partial(_read, source, request)
    return [Layer(source.stem, source, read, partial(preview, partial(read, 2 * HEAD)))]


def _read(source: Source, request: Request, most: int | None = None) -> Contents:
    text = read_text(source.path, request.encoding).replace("\r\n", "\n")
    csv.field_size_limit(2**31 - 1)

    def header_width(separator: str) -> float:
        head = list(islice(_rows(text, separator), HEAD))
        if (header := find_header(head)) is None:
            rarity = 1 / (1 + text[:2000].count(separator))
            return -rarity - 1 if separator == " " else -rarity
        return 0.5 if separator == " " else len(head[header[0]][1])  # Names have spaces in them too.

    separator = max(",;\t| ", key=header_width)
    try:
        return parse_table(islice(_rows(text, separator, strict=most is None), most), request.role.limit)
    except csv.Error as error:
        if "end of data" in str(error):
            raise InputError("a quotation mark is opened and never closed. Remove or close it.") from None
        return parse_table(_rows(text, separator), request.role.limit)


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells
