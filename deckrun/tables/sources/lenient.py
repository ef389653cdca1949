"""Worksheets as calamine reads them: of nearly any workbook, but with error cells as empty ones."""

import io
from functools import partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from deckrun.basics.settings import Settings
from deckrun.tables.sources.workbook import Lines, Worksheet


def worksheets(content: bytes, settings: Settings) -> list[Worksheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def lines(name: str) -> Lines:
        return enumerate(map(enumerate, book.get_sheet_by_name(name).to_python(skip_empty_area=False)), 1)

    return [
        Worksheet(each.name, each.visible != SheetVisibleEnum.Visible, partial(lines, each.name), list)
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]
