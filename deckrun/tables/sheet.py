"""A table's cells as text, whatever kind of file they came from."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from deckrun.arrays import Flags, Ints
from deckrun.columnar import Texts

# What a spreadsheet shows where a formula has no value, or a column is too narrow.
ERROR_CELL = re.compile(r"#(?:N/?[AVDB]|[A-ZÄÖÜ/_0¡¿]{3,12}[!?]|#{2,})")


class CellFault(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line
        self.message = message


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


class Sheet(NamedTuple):
    """Only rows that are not empty. `usual_mark` is the decimal mark that goes with the file's separator, if any."""

    columns: list[Texts]
    lines: Ints
    widths: Ints
    usual_mark: str | None

    @classmethod
    def of_records(cls, records: Sequence[Sequence[str]], lines: Ints, usual_mark: str | None) -> "Sheet":
        lengths = np.fromiter(map(len, records), np.int64, len(records))
        if len(records) and int(lengths.max()) * len(records) > 20 * int(lengths.sum()) + 1_000_000:
            raise CellFault(int(lines[lengths.argmax()]), "this line has far more cells than the others")
        columns, widths = [], np.zeros(len(records), np.int64)
        for number, cells in enumerate(zip_longest(*records, fillvalue=""), 1):
            stripped = list(map(str.strip, cells))
            if not "".join(stripped).isascii():
                stripped = [cell.strip("\ufeff\u200b") for cell in stripped]
            columns.append(np.fromiter(stripped, object, len(records)))
            widths[columns[-1].astype(bool)] = number
        return cls(columns, lines, widths, usual_mark).where(widths > 0)

    @property
    def height(self) -> int:
        return len(self.lines)

    def row(self, number: int) -> Row:
        return Row(int(self.lines[number]), [column[number] for column in self.columns[: self.widths[number]]])

    def column(self, number: int) -> Texts:
        return self.columns[number] if number < len(self.columns) else np.full(self.height, "", object)

    def where(self, keep: Flags | slice) -> "Sheet":
        if isinstance(keep, np.ndarray) and keep.all():
            return self
        return Sheet([column[keep] for column in self.columns], self.lines[keep], self.widths[keep], self.usual_mark)
