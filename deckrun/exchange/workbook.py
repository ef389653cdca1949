"""A job result as a workbook: a sheet of steps, and one for each variable, report and constraint."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import islice
from typing import Any

import xlsxwriter

from deckrun.basics.files import UniqueNames
from deckrun.basics.wording import harmless
from deckrun.exchange.named_tables import NamedTable, tables_of
from deckrun.problem.labels import side_by_side
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns, Picked, pick

_MOST_LINES, _MOST_STEPS, _LONGEST_NAME = 1_048_575, 16_000, 30
_Line = Sequence[str | float | None]


def workbook_bytes(result: JobResult, only: Patterns, date: datetime) -> bytes:
    file, names, runs = io.BytesIO(), UniqueNames(_LONGEST_NAME), pick(result, only)
    with xlsxwriter.Workbook(file, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties({"created": date.replace(tzinfo=None)})
        bold = book.add_format({"bold": True})

        def add(name: str, heads: _Line, lines: Iterable[_Line]) -> None:
            rest, is_first = iter(lines), True
            while (part := list(islice(rest, _MOST_LINES))) or is_first:
                sheet, is_first = book.add_worksheet(names.take(name)), False
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(heads), 16)
                _write(sheet, 0, heads, bold)
                for number, line in enumerate(part, 1):
                    _write(sheet, number, line)

        steps = ((run.identification, each.step) for _, run, picks in runs for each in picks)
        lines = ([run, step.identification, step.kind, step.status, step.objective] for run, step in steps)
        add("steps", ["run", "step", "kind", "status", "objective"], lines)
        for _, _, picks in runs:
            for sheet in _sheets(picks):
                add(*sheet)
    return file.getvalue()


def _sheets(picks: list[Picked]) -> Iterator[tuple[str, _Line, Iterable[_Line]]]:
    """Several steps stand side by side, each in a column. A PARA has sheets of its own, with a column for p."""
    columns: dict[tuple[str, str, int], list[tuple[str, NamedTable]]] = {}
    traces: list[tuple[str, NamedTable]] = []
    for picked in picks:
        for table in tables_of(picked):
            key = table.kind, table.block.label, table.block.occurrence
            (traces if picked.step.trace else columns.setdefault(key, [])).append((picked.step.identification, table))
    for same in columns.values():
        for part in (same[start : start + _MOST_STEPS] for start in range(0, len(same), _MOST_STEPS)):
            block, values = side_by_side([table.parts[0][1:] for _, table in part])
            heads = part[0][1].heads if len(same) == 1 else [*part[0][1].indices, *(step for step, _ in part)]
            yield block.shown, heads, ([*block.members(n), *line] for n, line in enumerate(values.tolist()))
    for step, table in traces:
        lines = ([p, *b.members(n), v] for p, b, numbers in table.parts for n, v in enumerate(numbers.tolist()))
        yield f"{table.block.shown[:14]} {step}", table.heads, lines


def _write(sheet: Any, number: int, line: _Line, style: Any = None) -> None:
    """Never through `write`, which would make formulas and links of text."""
    for column, cell in enumerate(line):
        if isinstance(cell, str):
            sheet.write_string(number, column, harmless(cell)[:32767], style)
        elif cell is not None and math.isfinite(cell):
            sheet.write_number(number, column, cell)
