"""Tidy tables of a job result, for spreadsheets and data frames."""

import math
from collections.abc import Iterator
from itertools import chain, repeat
from pathlib import Path

from deckrun.analysis.findings import Ranges
from deckrun.arrays import Floats
from deckrun.columnar import texts_of
from deckrun.files import write_atomically
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns, Picked, identifications_of, pick
from deckrun.solver.outcome import Values
from deckrun.wording import harmless

_KEY = ["run_number", "run", "step_number", "step"]
_Keyed = list[tuple[str, Picked]]
FILE_NAMES = ("steps.csv", "variables.csv", "rows.csv", "segments.csv", "points.csv")


def write_tables(result: JobResult, only: Patterns, folder: Path) -> None:
    """All five files are always written, so that none is left over from an earlier job."""
    steps = [
        (f"{number},{_text(run.identification)},{picked.number},{_text(picked.step.identification)}", picked)
        for number, run, picks in pick(result, only)
        for picked in picks
    ]
    tables = (
        _steps(steps),
        _elements(steps, is_rows=False),
        _elements(steps, is_rows=True),
        _segments(steps),
        _points(steps),
    )
    # Without a byte-order mark Excel misreads UTF-8; with one, some other readers stumble.
    is_ascii = all(each.isascii() for each in identifications_of(result)) and (
        not result.is_mps or result.listing.isascii()
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in zip(FILE_NAMES, tables):
        write_atomically(
            folder / name, chain([b"\xef\xbb\xbf" * (not is_ascii)], (f"{each}\r\n".encode() for each in lines))
        )


def _text(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, quoted or not."""
    text = harmless(text)
    guarded = "'" + text if text.startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠")) else text
    return '"' + guarded.replace('"', '""') + '"'


def _number(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else repr(float(value) + 0.0)


def _steps(steps: _Keyed) -> Iterator[str]:
    yield ",".join([*_KEY, "kind", "status", "objective", "warm", "iterations", "method"])
    for key, (_, step, _, _) in steps:
        cells = [step.kind, step.status, _number(step.objective), str(step.warm).lower(), str(step.iterations)]
        yield ",".join([key, *cells, step.method or ""])


def _segments(steps: _Keyed) -> Iterator[str]:
    yield ",".join([*_KEY, "segment", "from", "to", "status", "objective_from", "objective_to", "c0", "c1", "c2"])
    for key, picked in steps:
        for number, each in enumerate(picked.step.trace.segments if picked.step.trace else (), 1):
            polynomial = (*each.polynomial, 0.0)[:3] if each.polynomial else (None,) * 3
            ends = map(_number, (each.start.p, each.end.p))
            yield ",".join([key, str(number), *ends, each.status, *map(_number, (*each.objectives, *polynomial))])


def _points(steps: _Keyed) -> Iterator[str]:
    yield ",".join([*_KEY, "p", "status", "objective"])
    for key, picked in steps:
        for point in picked.step.trace.points if picked.step.trace else ():
            yield ",".join([key, _number(point.p), point.status, _number(point.objective)])


def _solutions(picked: Picked) -> Iterator[tuple[float | None, Values, Ranges | None]]:
    step = picked.step
    if solution := step.solution:
        yield None, solution.values, step.ranges
    for point in step.trace.points if step.trace else ():
        if step.trace and (values := step.trace.values(point)):
            yield point.p, values, None


def _elements(steps: _Keyed, is_rows: bool) -> Iterator[str]:
    firsts = (
        values for _, picked in steps for _, values, _ in [next(_solutions(picked), (None, None, None))] if values
    )
    layouts = (values.rows if is_rows else values.columns for values in firsts)
    depth = max((block.subscripts.shape[1] for layout in layouts for block in layout.blocks), default=0)
    has_ranges = any(picked.step.ranges for _, picked in steps)
    name, *figures = ("identification", "activity", "dual") if is_rows else ("name", "value", "reduced_cost")
    figures += [f"{'rhs' if is_rows else 'cost'}_{end}" for end in ("low", "high")] * has_ranges
    yield ",".join([*_KEY, "p", name, *(f"subscript_{n + 1}" for n in range(depth)), *figures])
    for key, picked in steps:
        for p, values, ranges in _solutions(picked):
            arrays: list[Floats | None] = (
                [values.activity, values.dual] if is_rows else [values.value, values.reduced_cost]
            )
            if has_ranges:
                arrays += list((ranges.right_hand_sides if is_rows else ranges.costs).T) if ranges else [None, None]
            for block, span in (values.rows if is_rows else values.columns).spans():
                if len(block.subscripts) and (picked.shows_row(block.label) if is_rows else picked.rows is None):
                    subscripts = [map(str, column.tolist()) for column in block.subscripts.T]
                    cells = [repeat("") if each is None else texts_of(each[span], _number) for each in arrays]
                    start = repeat(f"{key},{_number(p)},{_text(block.label)}")
                    lines = zip(start, *subscripts, *[repeat("")] * (depth - len(subscripts)), *cells)
                    yield "\r\n".join(map(",".join, lines))
