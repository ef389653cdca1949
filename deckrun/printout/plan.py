"""What a planner reads of a solution: its reports, its non-zero variables, and what looks amiss."""

from collections.abc import Iterator

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.basics.columnar import subscript_texts, texts_of
from deckrun.basics.wording import counted, element, harmless, listed, member_text
from deckrun.printout.figures import compact
from deckrun.printout.parts import Line, Part, Table, paragraph
from deckrun.printout.tables import Body, Columns, shown_by
from deckrun.printout.text import padded, width_of, wrapped
from deckrun.problem.labels import Layout, Reports, Scalars
from deckrun.sequencer.result import Style
from deckrun.sequencer.selection import Picked
from deckrun.solver.outcome import Solution

_GAP = 5


def report_parts(reports: Reports, picked: Picked, style: Style) -> Iterator[Part]:
    layout, shown, notes = reports.layout, shown_by(picked, reports.layout), dict[int, str]()
    for number, (block, span) in enumerate(layout.spans() if style.detail != "full" else ()):
        if block.size > style.block_lines and shown[span.start] and (zeros := reports.value[span] == 0).any():
            shown[span], notes[number] = ~zeros, f"{block.shown}: {counted(zeros.sum(), 'line')} not printed (all 0)"
    if not shown.any() and not notes:
        return
    if style.detail == "brief":
        yield Table("REPORTS", "", _packed(layout, np.flatnonzero(shown), reports.value, style.page_width))
    else:
        table = Columns(style, 1)
        yield Table("REPORTS", table.heads("REPORT", "VALUE"), table.body(layout, shown, [reports.value], None, notes))


def non_zero_parts(solution: Solution, picked: Picked, style: Style) -> Iterator[Part]:
    values = solution.values
    if (shown := shown_by(picked, values.columns)).any():
        positions = np.flatnonzero(shown & (values.value != 0))
        title = f"VARIABLES ({len(positions):,} of {np.count_nonzero(shown):,} are not 0)"
        yield Table(title, "", _packed(values.columns, positions, values.value, style.page_width))


def sign_warning(solution: Solution, style: Style) -> Iterator[Line]:
    suspects = np.flatnonzero((solution.values.value < 0) & (solution.lower == -np.inf))
    if len(suspects):
        names = [solution.values.columns.name(position) for position in suspects[:3].tolist()]
        names += [f"{len(suspects) - 3:,} more"] * (len(suspects) > 3)
        verb = "is negative, and has" if len(suspects) == 1 else "are negative, and have"
        text = f"{listed(names)} {verb} no lower bound. Variables are free unless bounded: is `>= 0` missing?"
        yield from paragraph(text, style.page_width, f"  {'NOTE':<12}", "warning")


def _packed(layout: Layout, positions: np.ndarray, values: Floats, page_width: int) -> Body:
    """Each block in as many columns as fit, to be read downwards. Scalars that follow each other go together."""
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


def _in_columns(labels: list[str], values: Floats, page_width: int) -> list[str]:
    if not labels:
        return []
    labels = list(map(harmless, labels))
    numbers = texts_of(values, lambda value: compact(value) if value == value else "no value")
    left, right = max(map(width_of, labels)) + 2, max(map(len, numbers))
    if left + right > page_width:
        return [line for pair in zip(labels, numbers) for line in wrapped("  ".join(pair), page_width, "", "  ")]
    entries = [padded(label, left) + number.rjust(right) for label, number in zip(labels, numbers)]
    height = -(-len(entries) // ((page_width + _GAP) // (left + right + _GAP)))
    return [(" " * _GAP).join(entries[line::height]) for line in range(height)]
