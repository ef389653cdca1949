"""Prints what a planner reads of a solution: its reports and texts, and its non-zero variables."""

from collections.abc import Iterator

import numpy as np
from rich.cells import cell_len, chop_cells

from deckrun.basics.arrays import Floats
from deckrun.basics.columnar import subscript_texts, texts_of
from deckrun.basics.wording import counted, element, harmless, listed, member_text
from deckrun.printout.explanation import more_lines
from deckrun.printout.figures import compact
from deckrun.printout.page_budget import Section, summed_parts
from deckrun.printout.parts import Body, Part, Rows, Table, fact
from deckrun.printout.tables import Columns, shown_by
from deckrun.printout.text import padded, wrapped
from deckrun.problem.labels import Layout, Reports, Scalars
from deckrun.sequencer.result import Style
from deckrun.sequencer.selection import Picked
from deckrun.solver.result import Solution

_GAP = 5


def report_section(reports: Reports, picked: Picked, style: Style) -> Section:
    """Return the reports of a step as a section, without the zeros of long ones."""
    layout, shown, notes = reports.layout, shown_by(picked, reports.layout), dict[int, str]()
    for number, (block, span) in enumerate(layout.spans() if style.detail != "full" else ()):
        if block.size > style.block_lines and shown[span.start] and (zeros := reports.value[span] == 0).any():
            shown[span], notes[number] = ~zeros, f"{block.shown}: {counted(zeros.sum(), 'line')} not printed (all 0)"
    return Section("REPORT", layout, reports.value, np.nan_to_num(reports.value) != 0, shown, notes)


def report_parts(reports: Section, style: Style) -> Iterator[Part]:
    """Yield the table of a step's reports, and the sums of those that have no room."""
    layout, shown, values = reports.layout, reports.shown, reports.numbers
    if style.detail == "brief" and (shown.any() or reports.notes):
        yield Table("REPORTS", "", _packed(layout, np.flatnonzero(shown), values, style.page_width))
    elif shown.any() or reports.notes:
        table = Columns(style, 1)
        yield Table("REPORTS", table.heads("REPORT", "VALUE"), table.body(layout, shown, [values], None, reports.notes))
    yield from summed_parts(reports, style)


def printed_parts(picked: Picked, room: float, style: Style) -> Iterator[Part]:
    """Yield the names of a step's printed files, and its printed text. A line wider than the page goes on below."""
    if files := [file for file, _ in picked.printed if file is not None]:
        names = listed([*files[:3], f"{len(files) - 3:,} more"] if len(files) > 3 else files)
        yield fact("FILES", f"{names}; --tables FOLDER writes {'them' if files[1:] else 'it'}")
    for text in (text for file, text in picked.printed if file is None and text):
        lines = text.removesuffix("\n").split("\n")
        shown = lines[: int(min(room, len(lines)))]
        body = Rows(each for line in shown for each in chop_cells(_plain(line), style.page_width) or [""])
        yield Table("PRINTED TEXT", "", [body, *more_lines(len(lines) - len(shown))])


def _plain(line: str) -> str:
    return harmless(line.expandtabs()).rstrip()


def non_zero_section(solution: Solution) -> Section:
    """Return the variables of a solution as a section that shows those which are not 0."""
    values = solution.values.value
    return Section("VARIABLE", solution.values.columns, values, values != 0, values != 0, {})


def non_zero_parts(columns: Section, style: Style) -> Iterator[Part]:
    """Yield the table of the variables that are not 0, and the sums of those that have no room."""
    if columns.layout.size and (columns.shown.any() or not columns.summed):
        title = f"VARIABLES ({np.count_nonzero(columns.matter):,} of {columns.layout.size:,} are not 0)"
        yield Table(
            title, "", _packed(columns.layout, np.flatnonzero(columns.shown), columns.numbers, style.page_width)
        )
    yield from summed_parts(columns, style)


def _packed(layout: Layout, positions: np.ndarray, values: Floats, page_width: int) -> Body:
    """Yield each block in as many columns as fit, to be read downwards. Scalars that follow each other go together."""
    if isinstance(layout.blocks, Scalars):
        yield _in_columns([layout.blocks.labels[n] for n in positions.tolist()], values[positions], page_width)
        return
    ends, labels, done = np.searchsorted(positions, layout.starts).tolist(), list[str](), 0
    for block, first, start, end in zip(layout.blocks, layout.starts.tolist(), ends, ends[1:]):
        if start < end and block.subscripts.shape[1]:
            yield _in_columns(labels, values[positions[done:start]], page_width)
            subscripts = block.subscripts[positions[start:end] - first]
            names = subscript_texts(subscripts, f"{block.shown}[", "]", block.written(member_text))
            yield _in_columns(names, values[positions[start:end]], page_width)
            labels, done = [], end
        elif start < end:
            labels.append(element(block.shown, ()))
    yield _in_columns(labels, values[positions[done:]], page_width)


def _in_columns(labels: list[str], values: Floats, page_width: int) -> Rows:
    if not labels:
        return Rows()
    labels = list(map(harmless, labels))
    numbers = texts_of(values, lambda value: compact(value) if value == value else "no value")
    left, right = max(map(cell_len, labels)) + 2, max(map(len, numbers))
    if left + right > page_width:
        return Rows(line for pair in zip(labels, numbers) for line in wrapped("  ".join(pair), page_width, "", "  "))
    entries = [padded(label, left) + number.rjust(right) for label, number in zip(labels, numbers)]
    height = -(-len(entries) // ((page_width + _GAP) // (left + right + _GAP)))
    return Rows((" " * _GAP).join(entries[line::height]) for line in range(height))
