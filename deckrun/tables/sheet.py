"""A table's cells as text, whatever kind of file they came from."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Ints
from deckrun.tables.column import Column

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

    columns: list[Column]
    lines: Ints
    widths: Ints
    usual_mark: str | None

    @classmethod
    def of_records(cls, records: Sequence[Sequence[str]], lines: Ints, usual_mark: str | None) -> "Sheet":
        lengths = np.fromiter(map(len, records), np.int64, len(records))
        if len(records) and int(lengths.max()) * len(records) > 20 * int(lengths.sum()) + 1_000_000:
            raise CellFault(int(lines[lengths.argmax()]), "this line has far more cells than the others")
        return cls.of_columns(list(zip_longest(*records, fillvalue="")), lines, usual_mark)

    @classmethod
    def of_columns(cls, cells: Sequence[Sequence[str]], lines: Ints, usual_mark: str | None) -> "Sheet":
        columns, widths = list(map(Column.of, cells)), np.zeros(len(lines), np.int64)
        for number, column in enumerate(columns, 1):
            column.texts = list(map(str.strip, column.texts))
            if not "".join(column.texts).isascii():
                column.texts = [text.strip("\ufeff\u200b") for text in column.texts]
            widths[column.filled] = number
        return cls(columns, lines, widths, usual_mark).where(widths > 0)

    @property
    def height(self) -> int:
        return len(self.lines)

    def row(self, number: int) -> Row:
        return Row(int(self.lines[number]), [column.cell(number) for column in self.columns[: self.widths[number]]])

    def column(self, number: int) -> Column:
        return self.columns[number] if number < len(self.columns) else Column([""], np.zeros(self.height, np.int64))

    def where(self, keep: Flags | slice) -> "Sheet":
        if isinstance(keep, np.ndarray) and keep.all():
            return self
        return Sheet(
            [column.where(keep) for column in self.columns], self.lines[keep], self.widths[keep], self.usual_mark
        )
