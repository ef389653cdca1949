"""Writes a job's result as tidy tables, for spreadsheets and data frames."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat

from deckrun.analysis.findings import Ranges
from deckrun.basics.arrays import Floats
from deckrun.basics.columnar import column_texts, texts_of
from deckrun.exchange.cells import BYTE_ORDER_MARK, member_cell, number_cell, text_cell
from deckrun.problem.labels import Block, Reports
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns, Picked, identifications_of, pick
from deckrun.sequencer.trace_states import gives_changes_only, states_of
from deckrun.solver.result import Values

_KEY = ["run_number", "run", "step_number", "step"]
_Keyed = list[tuple[str, Picked]]
FILE_NAMES = ("steps.csv", "variables.csv", "rows.csv", "segments.csv", "points.csv", "reports.csv")


def tidy_files(result: JobResult, only: Patterns) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Yield the name and the content of each file, also of those that have only a header."""
    steps = [
        (f"{number},{text_cell(run.identification)},{picked.number},{text_cell(picked.step.identification)}", picked)
        for number, run, picks in pick(result, only)
        for picked in picks
    ]
    tables = (
        _steps(steps),
        _elements(steps, is_rows=False),
        _elements(steps, is_rows=True),
        _segments(steps),
        _points(steps),
        _reports(steps),
    )
    # Without a byte-order mark Excel misreads UTF-8; with one, some other readers stumble.
    blocks = (
        block
        for _, picked in steps
        for _, values, _ in islice(_solutions(picked), 1)
        for block in islice(values.columns.blocks, 1)
    )
    names = (name for roster in {block.roster for block in blocks} if roster for name in roster.names)
    is_ascii = all(map(str.isascii, chain(identifications_of(result), names))) and (
        not result.is_mps or result.listing.isascii()
    )
    for name, lines in zip(FILE_NAMES, tables):
        yield name, chain([BYTE_ORDER_MARK * (not is_ascii)], (f"{each}\r\n".encode() for each in lines))


def _steps(steps: _Keyed) -> Iterator[str]:
    yield ",".join([*_KEY, "kind", "status", "objective", "warm", "iterations", "method", "band", "case"])
    for key, picked in steps:
        step, case = picked.step, {picked.spelled(name): value for name, value in picked.step.case_by_name.items()}
        cells = [step.kind, step.status, number_cell(step.objective), str(step.warm).lower(), str(step.iterations)]
        band = step.trace.band.width if step.trace and step.trace.band else None
        yield ",".join([key, *cells, step.method or "", number_cell(band), text_cell(json.dumps(case)) if case else ""])


def _segments(steps: _Keyed) -> Iterator[str]:
    yield ",".join([*_KEY, "segment", "from", "to", "status", "objective_from", "objective_to", "c0", "c1", "c2"])
    for key, picked in steps:
        for number, each in enumerate(picked.step.trace.segments if picked.step.trace else (), 1):
            polynomial = (*each.polynomial, 0.0)[:3] if each.polynomial else (None,) * 3
            ends = map(number_cell, (each.start.p, each.end.p))
            yield ",".join([key, str(number), *ends, each.status, *map(number_cell, (*each.objectives, *polynomial))])


def _points(steps: _Keyed) -> Iterator[str]:
    yield ",".join([*_KEY, "p", "status", "objective"])
    for key, picked in steps:
        for point in picked.step.trace.points if picked.step.trace else ():
            yield ",".join([key, number_cell(point.p), point.status, number_cell(point.objective)])


def _solutions(picked: Picked) -> Iterator[tuple[float | None, Values, Ranges | None]]:
    step = picked.step
    if solution := step.solution:
        yield None, solution.values, step.ranges
    for point, values, _ in states_of(step.trace, gives_changes_only(step.trace, picked)) if step.trace else ():
        if values:
            yield point.p, values, None


def _elements(steps: _Keyed, is_rows: bool) -> Iterator[str]:
    firsts = (
        values for _, picked in steps for _, values, _ in [next(_solutions(picked), (None, None, None))] if values
    )
    layouts = (values.rows if is_rows else values.columns for values in firsts)
    depth = max((block.subscripts.shape[1] for layout in layouts for block in layout.blocks), default=0)
    has_ranges = any(picked.step.ranges for _, picked in steps)
    name, *figures = ("identification", "activity", "dual") if is_rows else ("name", "value", "reduced_cost")
    if has_ranges:
        figures += ["rhs_low", "rhs_high"] if is_rows else ["cost_low", "cost_high"]
    if is_rows:
        figures += ["card", "occurrence"]
    yield ",".join([*_KEY, "p", name, *(f"subscript_{n + 1}" for n in range(depth)), *figures])
    for key, picked in steps:
        for p, values, ranges in _solutions(picked):
            arrays: list[Floats | None] = (
                [values.activity, values.dual] if is_rows else [values.value, values.reduced_cost]
            )
            if has_ranges:
                arrays += list((ranges.right_hand_sides if is_rows else ranges.costs).T) if ranges else [None, None]
            for block, span in (values.rows if is_rows else values.columns).spans():
                if block.size and picked.shows(block):
                    cells = [repeat("") if each is None else texts_of(each[span], number_cell) for each in arrays]
                    cells += [repeat(f"{block.card or ''},{block.occurrence}")] if is_rows else []
                    name = block.label if is_rows else picked.spelled(block.label)
                    yield _lines(f"{key},{number_cell(p)},{text_cell(name)}", block, depth, cells)


def _reports(steps: _Keyed) -> Iterator[str]:
    found: list[tuple[str, Picked, Reports]] = []
    for key, picked in steps:
        points = picked.step.trace.points if picked.step.trace else ()
        for p, reports in ((None, picked.step.reports), *((point.p, point.reports) for point in points)):
            found += [(f"{key},{number_cell(p)}", picked, reports)] if reports else []
    depth = max((len(block.indices) for _, _, reports in found for block in reports.layout.blocks), default=0)
    yield ",".join([*_KEY, "p", "name", *(f"subscript_{n + 1}" for n in range(depth)), "value"])
    for key, picked, reports in found:
        for block, span in reports.layout.spans():
            if block.size and picked.shows(block):
                cells = [texts_of(reports.value[span], number_cell)]
                yield _lines(f"{key},{text_cell(picked.spelled(block.label))}", block, depth, cells)


def _lines(key: str, block: Block, depth: int, cells: Sequence[Iterable[str]]) -> str:
    subscripts = [column_texts(column, block.written(member_cell)).tolist() for column in block.subscripts.T]
    lines = zip(repeat(key), *subscripts, *[repeat("")] * (depth - len(subscripts)), *cells)
    return "\r\n".join(map(",".join, lines))
