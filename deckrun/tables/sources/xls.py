"""Worksheets of .xls files."""

import io
from datetime import timedelta
from functools import partial
from typing import Any

import xlrd

from deckrun.basics.settings import Settings
from deckrun.tables.cells import error_cell
from deckrun.tables.sheet import Merge
from deckrun.tables.sources.workbook import Lines, Worksheet


def worksheets(content: bytes, settings: Settings) -> list[Worksheet]:
    options = {"formatting_info": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)
    return [Worksheet(s.name, bool(s.visibility), partial(_lines, s), partial(_merges, s)) for s in book.sheets()]


def _lines(sheet: Any) -> Lines:
    for row, cells in enumerate(sheet.get_rows(), 1):
        yield row, [(n, _value(cell, sheet.book, row, n + 1)) for n, cell in enumerate(cells)]


def _merges(sheet: Any) -> list[Merge]:
    return [Merge(column, above + 1, last) for above, last, column, _ in sheet.merged_cells]


def _value(cell: Any, book: Any, row: int, column: int) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"), row, column)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_958_466:  # the end of the year 9999
        if book.format_map[book.xf_list[cell.xf_index].format_key].format_str.lower().startswith(("[h", "[m", "[s")):
            return timedelta(seconds=round(86400 * cell.value, 3))
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
