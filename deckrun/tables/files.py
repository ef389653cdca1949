"""The tables of one job. Each file is read once, however many portions it feeds."""

from deckrun.cards.source import Source
from deckrun.diagnostics import UsageError
from deckrun.settings import Settings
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
        from deckrun.tables.csv_file import read_csv

        content = self._source.unpacked_file(name, settings)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise CellFault(1, "this is a workbook, not a CSV file; save the sheet as CSV")
        return read_csv(content)
