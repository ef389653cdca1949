"""Reads a worksheet. Its cells become the text that a CSV file would have, with a decimal point."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import date, time

import numpy as np
from python_calamine import CalamineWorkbook

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.settings import Settings
from deckrun.basics.wording import folded, listed
from deckrun.tables.sheet import Sheet


def read_worksheet(content: bytes, file: str, sheet: str | None, settings: Settings) -> Sheet:
    _require_room(content, file, settings)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if sheet is None or folded(name) == folded(sheet)]
        rows = book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False) if len(names) == 1 else None
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as problem:  # a panic in the library is no Exception
        raise UsageError(f"cannot read the workbook {file}: {problem}") from None
    if rows is None:
        known = listed([f"`{name}`" for name in book.sheet_names[:20]])
        what = f"has no sheet `{sheet}`" if sheet else f"has several sheets, so name one as in {{{file}#{names[0]}}}"
        raise UsageError(f"{file} {what}; it has {known}")
    first = min((next((n for n, cell in enumerate(row) if cell != ""), len(row)) for row in rows), default=0)
    return Sheet.of_records([[_text(cell) for cell in row[first:]] for row in rows], np.arange(len(rows)) + 1, ".")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return cell.isoformat().removesuffix("T00:00:00") if isinstance(cell, date | time) else str(cell)


def _require_room(content: bytes, file: str, settings: Settings) -> None:
    """The library holds the whole rectangle up to a sheet's last cell, however few are filled."""
    with suppress(zipfile.BadZipFile, NotImplementedError, RuntimeError, EOFError, OSError, ValueError):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > 5 * settings.max_deck_bytes:
                raise UsageError(
                    f"{file} unpacks to far more than the limit max_deck_bytes = {settings.max_deck_bytes}"
                )
            sheets = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
        for text in sheets:
            height = max(map(int, re.findall(rb'<row r="([0-9]{1,9})"', text)), default=0)
            columns = set(re.findall(rb'<c r="([A-Z]{1,4})[0-9]+"[^>/]*>', text))
            width = max((sum((c - 64) * 26**n for n, c in enumerate(each[::-1])) for each in columns), default=0)
            if height * width > settings.max_terms:
                raise UsageError(
                    f"a sheet of {file} reaches over more cells than the limit max_terms = {settings.max_terms}"
                )
