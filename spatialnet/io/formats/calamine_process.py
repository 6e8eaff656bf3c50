"""A script that reads a workbook with Calamine, and prints its sheets as JSON.

A damaged file can make Calamine panic, abort or ask for all memory, so it gets a process of its own.
"""

import json
import sys
from contextlib import suppress
from typing import Any

MOST_BYTES = 8_000_000_000


def sheets_of(path: str) -> dict[str, Any]:
    """Each worksheet's position, name, whether it is hidden, and its rows; or else the error."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    sheets = []
    try:
        book = CalamineWorkbook.from_path(path)
        for position, sheet in enumerate(book.sheets_metadata):
            if sheet.typ == SheetTypeEnum.WorkSheet:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                sheets.append([position, sheet.name, sheet.visible != SheetVisibleEnum.Visible, rows])
    except (CalamineError, OSError) as error:
        return {"error": str(error), "has_password": isinstance(error, PasswordError)}
    return {"sheets": sheets}


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # Not every system has such a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.stdout.write(json.dumps(sheets_of(sys.argv[1]), default=str))
