"""The tables of one job. Each file is read once, however many portions it feeds."""

import re

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.settings import Settings
from deckrun.cards.source import Source
from deckrun.tables.request import Found, Request
from deckrun.tables.sheet import CellFault, Sheet

_KEPT_SHEETS = 4


class Tables:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._sheets: dict[str, Sheet] = {}

    def find(self, name: str, request: Request, settings: Settings) -> Found:
        """Raises UsageError, with the file and the line."""
        from deckrun.tables.pieces import find_cells

        try:
            self._sheets[name] = sheet = self._sheets.pop(name, None) or self._read(name, settings)
            if len(self._sheets) > _KEPT_SHEETS:
                del self._sheets[next(iter(self._sheets))]
            return find_cells(sheet, request)
        except CellFault as fault:
            raise UsageError(f"{name}, line {fault.line}: {fault.message}") from None

    def release(self) -> None:
        """Cells as text take far more memory than the problem that they give."""
        self._sheets.clear()

    def _read(self, name: str, settings: Settings) -> Sheet:
        file, sheet = (name, None) if name in self._source.files else file_and_sheet(name)
        content = self._source.unpacked_file(file, settings)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            from deckrun.tables.workbook import read_worksheet

            return read_worksheet(content, file, sheet or file_and_sheet(name)[1], settings)
        from deckrun.tables.csv_file import read_csv

        return read_csv(content)


def file_and_sheet(name: str) -> tuple[str, str | None]:
    match = re.fullmatch(r"(.*?\.(?:xls[xmb]?|ods))\s*#\s*(.*)", name, re.IGNORECASE)
    return (match[1], match[2] or None) if match else (name, None)
