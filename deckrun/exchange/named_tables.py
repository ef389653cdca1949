"""Makes a table for each variable, report and constraint of each step, headed so that FROM reads it back."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.columnar import column_texts, texts_of
from deckrun.basics.files import UniqueNames
from deckrun.exchange.cells import BYTE_ORDER_MARK, member_cell, number_cell, text_cell
from deckrun.problem.labels import Block, Layout, Reports, Scalars
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns, Picked, pick
from deckrun.sequencer.trace_states import gives_changes_only, states_of
from deckrun.solver.result import Values
from deckrun.tables.sources.typed import typed_table

_LONGEST_FILE = 80


class NamedTable(NamedTuple):
    """Holds a table, with a part for each point of a PARA. Any other step has one part, with no p."""

    kind: str
    name: str
    indices: tuple[str, ...]
    parts: list[tuple[float | None, Block, Floats]]

    @property
    def block(self) -> Block:
        return self.parts[0][1]

    @property
    def heads(self) -> list[str]:
        return (["p"] if self.parts[0][0] is not None else []) + [*self.indices, self.name]


def tables_of(picked: Picked) -> list[NamedTable]:
    """Return the tables of a step. That of a constraint has its activities."""
    step, tables = picked.step, dict[tuple[str, int], NamedTable]()
    solution, trace = step.solution, step.trace
    states = ((s.point.p, *s[1:]) for s in states_of(trace, gives_changes_only(trace, picked))) if trace else ()
    for p, values, reports in [(None, solution.values, step.reports)] if solution else states:
        for kind, layout, numbers in _layouts(values, reports) if values else ():
            for number, (block, span) in enumerate(_spans(kind, layout, picked)):
                name = block.label if kind == "constraint" else picked.spelled(block.label)
                table = NamedTable(kind, name, tuple(map(picked.spelled, block.index_names)), [])
                tables.setdefault((kind, number), table).parts.append((p, block, numbers[span].copy()))
    return list(tables.values())


def csv_bytes(table: NamedTable) -> bytes:
    lines = [",".join(head if re.fullmatch(r"\w+", head) else text_cell(head) for head in table.heads)]
    for p, block, numbers in table.parts:
        columns = [column_texts(column, block.written(member_cell)).tolist() for column in block.subscripts.T]
        first = [[number_cell(p)] * block.size] if p is not None else []
        lines += map(",".join, zip(*first, *columns, texts_of(numbers, number_cell)))
    text = "\r\n".join(lines) + "\r\n"
    return BYTE_ORDER_MARK * (not text.isascii()) + text.encode()


def typed_bytes(table: NamedTable) -> bytes:
    """Return a table in the form that another job reads."""
    sizes, columns = [block.size for _, block, _ in table.parts], list[tuple[list[Any], Ints]]()
    if table.parts[0][0] is not None:
        columns.append(([p for p, _, _ in table.parts], np.arange(len(sizes)).repeat(sizes)))
    for codes in np.concatenate([block.subscripts for _, block, _ in table.parts]).T:
        distinct, choice = np.unique(codes, return_inverse=True)
        columns.append((list(map(table.block.member, distinct.tolist())), choice))
    values, choice = np.unique(np.concatenate([numbers for _, _, numbers in table.parts]), return_inverse=True)
    return typed_table([(head, *column) for head, column in zip(table.heads, [*columns, (values.tolist(), choice)])])


def table_files(result: JobResult, only: Patterns) -> Iterator[tuple[Path, bytes]]:
    """Yield each file's path within the folder, and its content."""
    folders = UniqueNames()
    for _, _, picks in pick(result, only):
        for picked in picks:
            folder, files = Path(folders.take(picked.step.identification)), UniqueNames()
            printed = UniqueNames(_LONGEST_FILE)
            for file, text in picked.printed:  # first, so that they keep their names
                if file is not None:
                    name = printed.take(file)
                    files.reserve(name.casefold().removesuffix(".csv") if name.casefold().endswith(".csv") else "")
                    yield folder / name, text.encode(errors="replace")
            yield from ((folder / f"{files.take(each.name)}.csv", csv_bytes(each)) for each in tables_of(picked))


def _layouts(values: Values, reports: Reports | None) -> Iterator[tuple[str, Layout, Floats]]:
    yield "variable", values.columns, values.value
    if reports:
        yield "report", reports.layout, reports.value
    yield "constraint", values.rows, values.activity


def _spans(kind: str, layout: Layout, picked: Picked) -> Iterator[tuple[Block, slice]]:
    """Yield the span of each table. The columns of an MPS or LP file make one, by their names, and so do its rows."""
    if isinstance(layout.blocks, Scalars) and picked.things is None:
        yield layout.blocks.as_one_block("columns" if kind == "variable" else "rows"), slice(None)
    else:
        yield from ((block, span) for block, span in layout.spans() if picked.shows(block))
