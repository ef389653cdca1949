"""Tables of texts in fixed columns. Rich lays out the short ones, and any line whose cells must wrap."""

from collections.abc import Sequence
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
from rich import table
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.padding import Padding
from rich.text import Text

from deckrun.basics.wording import harmless
from deckrun.printout.parts import Line, Rows, Table
from deckrun.printout.text import clipped

_MOST_CELLS_FOR_RICH = 200  # it takes a tenth of a millisecond for each
_WIDEST_LABEL = 36


class Field(NamedTuple):
    """Represents a column of a grid, which stands `gap` blanks after the one before."""

    head: str
    width: int
    justify: Literal["left", "right"] = "left"
    gap: int = 0


class Row(NamedTuple):
    """Holds the cells of one line of a grid."""

    cells: Sequence[str]
    tone: str = ""


class Grid(NamedTuple):
    """Holds some rows, without their heads."""

    fields: Sequence[Field]
    rows: Sequence[Row]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        is_long = len(self.rows) * len(self.fields) > _MOST_CELLS_FOR_RICH
        for (is_plain, tone), rows in groupby(self.rows, lambda row: (is_long and self._fits(row), row.tone)):
            if not is_plain:
                yield self._table(list(rows))
            elif tone:
                yield from (Line(_line(self.fields, row.cells), tone) for row in rows)
            else:
                yield Rows(_line(self.fields, row.cells).rstrip() for row in rows)

    def _fits(self, row: Row) -> bool:
        return all(cell.isprintable() and cell_len(cell) <= each.width for cell, each in zip(row.cells, self.fields))

    def _table(self, rows: Sequence[Row]) -> table.Table:
        grid = table.Table.grid()
        for each in self.fields:
            grid.add_column(width=each.gap + each.width, justify=each.justify, overflow="fold")
        for row in rows:
            cells = zip((Text(harmless(cell)) for cell in row.cells), self.fields)
            grid.add_row(*(Padding.indent(text, f.gap) if f.gap else text for text, f in cells), style=row.tone or None)
        return grid


def heads_of(fields: Sequence[Field]) -> str:
    """Return the line of heads for those columns."""
    return _line(fields, [each.head for each in fields]).rstrip()


def _line(fields: Sequence[Field], cells: Sequence[str]) -> str:
    line = ""
    for cell, each in zip(cells, fields):
        blanks = " " * (each.width - cell_len(cell))
        line += " " * each.gap + (cell + blanks if each.justify == "left" else blanks + cell)
    return line


def grid_tables(
    title: str,
    corner: str,
    labels: Sequence[str],
    heads: Sequence[str],
    cells: Sequence[Sequence[str]],
    page_width: int,
) -> list[Table]:
    """Return a table with as many columns as fit on the page, and further tables for the rest."""
    margin = min(_WIDEST_LABEL, page_width // 3, max(map(cell_len, [corner, *labels])))
    labels = [clipped(label, margin) for label in labels]
    heads = [clipped(head, page_width - margin - 2) for head in heads]
    widths = [2 + max(cell_len(head), *(cell_len(line[n]) for line in cells), 0) for n, head in enumerate(heads)]
    tables, start = [], 0
    while start < len(heads):
        end = start + max(1, int(np.searchsorted(np.cumsum(widths[start:]), page_width - margin, "right")))
        fields = [Field(corner, margin), *(Field(heads[n], widths[n], "right") for n in range(start, end))]
        rows = [Row([label, *line[start:end]]) for label, line in zip(labels, cells)]
        tables.append(Table(f"{title} (further columns)" if start else title, heads_of(fields), [Grid(fields, rows)]))
        start = end
    return tables
