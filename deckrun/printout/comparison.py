"""Sets the steps of a run side by side: their objectives and their reports."""

from collections.abc import Iterator

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.basics.step_kind import StepKind
from deckrun.basics.wording import element
from deckrun.printout.changes import difference
from deckrun.printout.explanation import more_lines
from deckrun.printout.figures import compact
from deckrun.printout.grid import grid_tables
from deckrun.printout.parts import Part, Table
from deckrun.printout.text import clipped
from deckrun.problem.labels import Block, side_by_side
from deckrun.sequencer.result import Style
from deckrun.sequencer.selection import Picked, PickedRun

_WIDEST_LABEL, _NARROWEST_HEAD = 36, 18
_PAGES_OF_REPORTS = 6


def comparison_parts(run: PickedRun, style: Style, has_others: bool) -> Iterator[Part]:
    """Yield the tables that compare the steps of a run. `has_others` says whether the job has more runs."""
    picks = [each for each in run.steps if each.step.kind != StepKind.PARA and each.step.size]
    blocks = _reports_by_name(picks)
    if len(picks) < 2 and not (blocks and style.detail == "summary"):
        return
    of_run, names = (
        f" OF RUN {run.number}" if has_others else "",
        [f"{each.number} {each.step.identification}" for each in picks],
    )
    heads, cells = ["FROM", "OBJECTIVE", "CHANGE"], [_objective_cells(each, run) for each in picks]
    if any(each.step.objective_name is not None for each in picks):
        names_of_aims = (run.run.objective if s.objective_name is None else s.objective_name for _, s, *_ in picks)
        heads.insert(1, "OF")
        cells = [[line[0], clipped(name, _NARROWEST_HEAD), *line[1:]] for line, name in zip(cells, names_of_aims)]
    tables = []
    for parts in blocks.values():
        block, known = side_by_side(list(parts.values()))
        values = np.full((block.size, len(picks)), np.nan)
        values[:, list(parts)] = known
        if block.indices:
            tables.append((block, values))
        elif block.size:
            heads.append(block.shown)
            cells = [[*line, _text(value)] for line, value in zip(cells, values[0].tolist())]
    yield from grid_tables(f"COMPARISON{of_run}", "STEP", names, heads, cells, style.page_width)
    most = max(3, min(style.block_lines, _PAGES_OF_REPORTS * style.page_length // max(1, len(tables))))
    for block, values in tables:
        count = block.size if style.detail == "full" else min(block.size, most)
        yield from _report_tables(f"REPORT {block.shown}{of_run}", block, values[:count], names, style)


def _reports_by_name(picks: list[Picked]) -> dict[str, dict[int, tuple[Block, Floats]]]:
    found: dict[str, dict[int, tuple[Block, Floats]]] = {}
    for column, picked in enumerate(picks):
        if reports := picked.step.reports:
            for block, span in reports.layout.spans():
                if picked.shows(block):
                    found.setdefault(block.label, {})[column] = block, reports.value[span]
    return found


def _objective_cells(picked: Picked, run: PickedRun) -> list[str]:
    step, earlier = picked.step, picked.earlier
    origin = "" if step.origin is None else str(step.origin + 1)
    if step.objective is None:
        return [origin, step.status, ""]
    if earlier is None or earlier.objective is None or not step.has_objective_of(earlier):
        return [origin, _text(step.objective), ""]
    if step.origin is None or run.run.steps[step.origin] is not earlier:
        origin = str(next(number for number, each in enumerate(run.run.steps, 1) if each is earlier))
    change = difference(earlier.objective, step.objective)
    return [origin, _text(step.objective), ("+" if change > 0 else "") + _text(change)]


def _report_tables(title: str, block: Block, values: Floats, steps: list[str], style: Style) -> Iterator[Table]:
    """Yield a report over all steps. The steps are the columns, unless they do not fit and the elements are fewer."""
    if not (count := len(values)):
        return
    labels, corner = [element("", block.members(n))[1:-1] for n in range(count)], ",".join(block.indices)
    cells = [[_text(value) for value in line] for line in values.tolist()]
    widest = max(_NARROWEST_HEAD, (style.page_width - _WIDEST_LABEL) // len(steps) - 2)
    tables = grid_tables(title, corner, labels, [clipped(each, widest) for each in steps], cells, style.page_width)
    if len(tables) > 1 and count < len(steps):
        tables = grid_tables(title, "STEP", steps, labels, list(zip(*cells)), style.page_width)
    yield from tables[:-1]
    yield tables[-1]._replace(body=[*tables[-1].body, *more_lines(block.size - count)])


def _text(value: float) -> str:
    return "" if value != value else compact(value, 14, 4)
