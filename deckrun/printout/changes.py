"""What a POST changed, and what a PARA moves."""

from collections.abc import Iterator, Sequence

import numpy as np

from deckrun.arrays import Floats
from deckrun.generator.problem import Block, Layout
from deckrun.printout.explanation import more_lines
from deckrun.printout.parts import Part, Table
from deckrun.printout.tables import Columns
from deckrun.sequencer.result import Change, StepResult, Style
from deckrun.solver.outcome import Values

_MOVERS = 8


def data_table(title: str, heads: tuple[str, str], changes: Sequence[Change], style: Style) -> Table:
    table = Columns(style, 3)
    layout = Layout(tuple(Block(change.name, change.subscripts) for change in changes))
    shown = np.zeros(layout.size, bool)
    for _, span in layout.spans():
        shown[span][: None if style.detail == "full" else max(1, style.block_lines // len(changes))] = True
    arrays = [np.concatenate([change.old for change in changes]), np.concatenate([change.new for change in changes])]
    lines = table.body(layout, shown, arrays, is_spaced=False)
    return Table(title, table.heads("DATUM", *heads), [*lines, *more_lines(int(np.count_nonzero(~shown)))])


def change_parts(step: StepResult, earlier: StepResult | None, style: Style) -> Iterator[Part]:
    if step.changes:
        yield data_table("CHANGES OF DATA", ("OLD", "NEW"), step.changes, style)
    if not (earlier and earlier.solution and step.solution):
        return
    table = Columns(style, 3)
    old, new = earlier.solution.objective, step.solution.objective
    body: list[Sequence[str]] = [table.line("the objective", old, new, _difference(old, new))]
    before, after = aligned(earlier.solution.values, step.solution.values), step.solution.values.value
    moves = abs(after - np.nan_to_num(before))
    movers = np.flatnonzero(moves > 1e-9 * abs(after))
    # Rounded, so that equal moves come in the order of the columns.
    order = np.argsort(-moves[movers].astype(np.float32), kind="stable")
    for n in movers[order[:_MOVERS]].tolist():
        body.append(table.line(step.solution.values.columns.name(n), before[n], after[n], after[n] - before[n]))
    title = (
        f"the {_MOVERS} of {len(movers):,} that moved most"
        if len(movers) > _MOVERS
        else f"{len(movers) or 'none'} moved"
    )
    yield Table(f"CHANGES OF THE SOLUTION (of the variables, {title})", table.heads("", "OLD", "NEW", "CHANGE"), body)


def aligned(earlier: Values, later: Values) -> Floats:
    """The earlier values in the later columns; NaN where a column is new."""
    if earlier.columns is later.columns:
        return earlier.value
    return np.append(earlier.value, np.nan)[later.columns.positions_in(earlier.columns)]


def _difference(old: float, new: float) -> float:
    return 0.0 if abs(new - old) <= 1e-13 * abs(old) else new - old
