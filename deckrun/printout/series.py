"""Prints the tables of a loop's rounds, and of a study over two things."""

from collections.abc import Iterator

from deckrun.basics.wording import counted
from deckrun.printout.figures import compact
from deckrun.printout.grid import grid_tables
from deckrun.printout.parts import Paragraph, Part, Table
from deckrun.sequencer.result import LoopResult, Style
from deckrun.sequencer.selection import Picked, PickedRun
from deckrun.sequencer.series import Grid, loops_of, two_way_studies


def series_parts(run: PickedRun, style: Style) -> Iterator[Part]:
    """Yield the objectives of each loop by round, and those of each study by its two things."""
    for loop, grid in loops_of(run.run, run.steps):
        yield from _tables(f"OBJECTIVES IN THE LOOP {grid.title}", "ROUND", grid, style)
        yield Paragraph(end_in_words(loop), "", "" if loop.is_met else "warning")
    for grid in two_way_studies(run.steps):
        down, across = grid.things
        yield from _tables(f"OBJECTIVES OF {grid.title} ({down} down, {across} across)", down, grid, style)


def end_in_words(loop: LoopResult) -> str:
    """Return a sentence on why a loop has ended."""
    rounds = counted(loop.rounds, "round")
    if loop.is_met:
        return f"Its condition held after {rounds}."
    return f"It {'ran out' if loop.has_run_out else 'was cut short'} after {rounds}, before its condition held."


def _tables(title: str, corner: str, grid: Grid, style: Style) -> list[Table]:
    down, across = grid.down, grid.across
    cells = [[_outcome(grid.cells.get((line, column))) for column in across] for line in down]
    return grid_tables(title, corner, down, across, cells, style.page_width)


def _outcome(picked: Picked | None) -> str:
    if picked is None:
        return ""
    step = picked.step
    if step.objective is None:
        return step.status
    return compact(step.objective, 14, 4) + ("" if step.status == "optimal" else f" ({step.status})")
