"""Prints what a POST changed, and what a PARA moves."""

from collections.abc import Iterator, Sequence

import numpy as np

from deckrun.basics.arrays import Floats, places_of_largest
from deckrun.basics.wording import element, listed
from deckrun.printout.explanation import capped, more_lines
from deckrun.printout.parts import Paragraph, Part, Table
from deckrun.printout.tables import Columns
from deckrun.problem.labels import Block, Layout
from deckrun.sequencer.result import Change, ModelChange, StepResult, Style
from deckrun.solver.result import Values

_MOVERS = 8


def data_table(title: str, heads: tuple[str, str], changes: Sequence[Change], style: Style) -> Table:
    """Return a table of changed data, with their two numbers under those heads."""
    table = Columns(style, 3)
    layout = Layout(tuple(block_of_change(change) for change in changes))
    shown = np.zeros(layout.size, bool)
    lines_in_all = min(style.block_lines, _MOVERS) if style.detail == "brief" else style.block_lines
    for _, span in layout.spans():
        shown[span][: None if style.detail == "full" else max(1, lines_in_all // len(changes))] = True
    arrays = [np.concatenate([change.old for change in changes]), np.concatenate([change.new for change in changes])]
    lines = table.body(layout, shown, arrays, is_spaced=False)
    return Table(title, table.heads("DATUM", *heads), [*lines, *more_lines(int(np.count_nonzero(~shown)))])


def model_change_parts(changes: Sequence[ModelChange], style: Style) -> Iterator[Part]:
    """Yield what a step has changed in the model."""
    shown, rest = capped(changes, style)
    lines = [Paragraph(f"{each.what}   (card {each.card})", f"{each.verb:<10}") for each in shown]
    if lines:
        yield Table("CHANGES OF THE MODEL", "", [*lines, *rest])


def change_parts(step: StepResult, origin: StepResult | None, discrete: Sequence[str], style: Style) -> Iterator[Part]:
    """Yield what a POST has changed in the data, and how the solution has moved, the `discrete` variables first."""
    changes = step.changes
    if named := [change for change in changes if change.holds != "numbers"]:
        texts = (text for change in named for text in change_in_words(change, style))
        yield Table("CHANGES OF SETS AND MEMBERS", "", [Paragraph(text, indent="  ") for text in texts])
    if numbers := [change for change in changes if change.holds == "numbers"]:
        yield data_table("CHANGES OF DATA", ("OLD", "NEW"), numbers, style)
    earlier, later = origin.solution if origin else None, step.solution
    if not (origin and earlier and later):
        return
    table = Columns(style, 3)
    old, new = earlier.objective, later.objective
    body = []
    if step.has_objective_of(origin):
        body.append(table.line("the objective", old, new, difference(old, new)))
    before, after = aligned(earlier.values, later.values), later.values.value
    movers = np.flatnonzero(after != before)
    moves = abs(after[movers] - np.nan_to_num(before[movers]))
    matters = moves > 1e-9 * abs(after[movers])
    movers, moves = movers[matters], moves[matters]
    # Rounded, so that equal moves come in the order of the columns.
    columns, sizes = later.values.columns, moves.astype(np.float32)
    is_discrete = np.isin(columns.labels, discrete)[np.searchsorted(columns.starts, movers, "right") - 1]
    ranked = [movers[part][places_of_largest(sizes[part], _MOVERS)] for part in (is_discrete, ~is_discrete)]
    for n in np.concatenate(ranked)[:_MOVERS].tolist():
        body.append(table.line(later.values.columns.name(n), before[n], after[n], after[n] - before[n]))
    title = (
        f"the {_MOVERS} of {len(movers):,} that moved most" + (", discrete ones first" if is_discrete.any() else "")
        if len(movers) > _MOVERS
        else f"{len(movers) or 'none'} moved"
    )
    yield Table(f"CHANGES OF THE SOLUTION (of the variables, {title})", table.heads("", "OLD", "NEW", "CHANGE"), body)


def block_of_change(change: Change) -> Block:
    """Return the labels of the cells that have changed."""
    return Block(change.name, change.subscripts, roster=change.roster, spelling=change.spelling)


def change_in_words(change: Change, style: Style) -> Iterator[str]:
    """Yield sentences on the change of a set or of a member."""
    block, most = block_of_change(change), None if style.detail == "full" else style.block_lines
    if change.holds == "member":
        for n, (old, new) in enumerate(zip(change.old[:most].tolist(), change.new.tolist())):
            was = f"was {block.member(int(old))}, and " if old == old else ""
            yield f"{element(block.shown, block.members(n))} {was}" + (
                f"is now {block.member(int(new))}" if new == new else "follows its default"
            )
        return
    for verb, lines in (("gains", np.flatnonzero(change.new)), ("loses", np.flatnonzero(change.old))):
        members = [element("", block.members(line))[1:-1] for line in lines[:most].tolist()]
        members = [f"({each})" for each in members] if change.subscripts.shape[1] > 1 else members
        if members:
            rest = len(lines) - len(members)
            yield f"{block.shown} {verb} {listed([*members, f'{rest:,} more'] if rest else members)}"


def aligned(earlier: Values, later: Values) -> Floats:
    """Return the earlier values in the order of the later columns, with NaN where a column is new."""
    if earlier.columns is later.columns:
        return earlier.value
    return np.append(earlier.value, np.nan)[later.columns.positions_in(earlier.columns)]


def difference(old: float, new: float) -> float:
    """Return the new value minus the old, or 0 if that is only rounding."""
    return 0.0 if abs(new - old) <= 1e-13 * abs(old) else new - old
