"""The sheets of an ``.xlsx`` workbook, as rows of cells."""

import io
import re
import zipfile

from hwgen.errors import InputError
from hwgen.formats.tables.cells import Exact
from hwgen.formats.tables.delimited import Row

MAX_CELLS = 20_000_000
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")


def read_sheets(data: bytes, archive: zipfile.ZipFile, source: str) -> dict[str, list[Row]]:
    """The visible sheets by name. A formula gives the value that was saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _check_extent(archive, source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (CalamineError, OSError) as error:
        raise InputError(f"{source} is a damaged workbook ({error}). Save it again.") from error
    return {
        name: [(number, list(map(_cell, row))) for number, row in enumerate(rows, 1)]
        for name, rows in sheets.items()
    }


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return Exact(repr(float(value)).removesuffix(".0"))
    return str(value).strip()


def _check_extent(archive: zipfile.ZipFile, source: str) -> None:
    """The reader fills the whole rectangle, so one stray cell far out can exhaust memory."""
    cells = 0
    for name in archive.namelist():
        rows, letters = 0, set()
        for match in _FILLED_CELL.finditer(archive.read(name) if name.endswith(".xml") else b""):
            letters.add(match[1])
            rows = max(rows, int(match[2]))
        numbers = (sum((c - 64) * 26**i for i, c in enumerate(own[::-1][:8])) for own in letters)
        columns = max(numbers, default=0)
        cells += rows * columns
        if cells > MAX_CELLS:
            raise InputError(
                f"{source} spans {rows:,} rows and {columns:,} columns, and the limit is "
                f"{MAX_CELLS:,} cells. Delete stray cells, or save the samples as .npy."
            )
