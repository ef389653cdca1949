"""What a POST changed, and what a PARA moves."""

from collections.abc import Iterator, Sequence

import numpy as np

from deckrun.arrays import Floats
from deckrun.generator.problem import Block, Layout
from deckrun.printout.explanation import more_lines
from deckrun.printout.parts import Part, Table
from deckrun.printout.tables import Columns
from deckrun.sequencer.result import Change, Style
from deckrun.solver.outcome import Solution, Values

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


def change_parts(
    changes: Sequence[Change], earlier: Solution | None, later: Solution | None, style: Style
) -> Iterator[Part]:
    if changes:
        yield data_table("CHANGES OF DATA", ("OLD", "NEW"), changes, style)
    if not (earlier and later):
        return
    table = Columns(style, 3)
    old, new = earlier.objective, later.objective
    body: list[Sequence[str]] = [table.line("the objective", old, new, _difference(old, new))]
    before, after = aligned(earlier.values, later.values), later.values.value
    movers = np.flatnonzero(after != before)
    moves = abs(after[movers] - np.nan_to_num(before[movers]))
    matters = moves > 1e-9 * abs(after[movers])
    movers, moves = movers[matters], moves[matters]
    # Rounded, so that equal moves come in the order of the columns.
    order = np.argsort(-moves.astype(np.float32), kind="stable")
    for n in movers[order[:_MOVERS]].tolist():
        body.append(table.line(later.values.columns.name(n), before[n], after[n], after[n] - before[n]))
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
