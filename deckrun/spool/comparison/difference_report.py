"""Writes the text of `deckrun compare`."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from deckrun.analysis.parametric.method import Method
from deckrun.basics.wording import counted, element, figure, listed, rounded_up
from deckrun.printout.figures import polynomial_text
from deckrun.printout.text import clipped, padded
from deckrun.sequencer.result import StepResult
from deckrun.spool.comparison.differences import Differences, Moves, StepPair
from deckrun.spool.comparison.trace_differences import trace_differences
from deckrun.spool.comparison.verification import outcome_text, within_the_band

_LABEL, _CELL = 44, 19


def difference_lines(found: Differences, old: str, new: str, most: int) -> Iterator[str]:
    """Yield the text of a comparison, with about `most` lines for each step's data, reports and variables."""
    yield from (f"OLD  {old}", f"NEW  {new}", "")
    if not found.is_same_deck:
        yield "The decks differ."
    if found.files:
        yield f"Files that differ: {listed(found.files)}."
    yield from (f"The setting {key} was {was}, and is {now}." for key, (was, now) in found.settings.items())
    has_runs, alike = len({pair.run for pair in found.steps}) > 1, 0
    for pair in found.steps:
        step = pair.new or pair.old
        assert step
        title = (f"OPEN {{{pair.run}}} " if has_runs else "") + f"{step.kind} {{{step.identification}}}"
        if not (pair.old and pair.new):
            yield from ("", f"{title} is only in the {'new' if pair.new else 'old'} job: {outcome_text(step)}")
        elif lines := list(_step_lines(pair, pair.old, pair.new, most)):
            yield from ("", _row(title, "OLD", "NEW", "CHANGE", ""), *lines)
        else:
            alike += 1
            if words := within_the_band(pair.old, pair.new, ":"):
                yield from ("", title + words)
    yield from (
        "",
        f"{len(found.steps) - alike:,} of {counted(len(found.steps), 'step')} {_differ(len(found.steps) - alike)}.",
    )


def _step_lines(pair: StepPair, old: StepResult, new: StepResult, most: int) -> Iterator[str]:
    if old.status != new.status:
        yield _row("status", old.status, new.status)
    if _number(old.objective) != _number(new.objective):
        was, now = (np.nan if step.objective is None else step.objective for step in (old, new))
        yield _numbers_row("objective", was, now, "  ")
    traces = [list(_trace_lines(step)) for step in (old, new)]
    are_alike = traces[0] == traces[1]
    if not are_alike and old.trace and new.trace and (old.trace.band or new.trace.band):
        # Their points lie elsewhere, so only what their bands rule out is a difference.
        differences = list(islice(trace_differences(old.trace, new.trace), 1))
        are_alike = not differences and (old.trace.low, old.trace.high) == (new.trace.low, new.trace.high)
        yield from (f"  {each}" for each in differences)
        if are_alike and old.status != new.status:
            yield from filter(None, [within_the_band(old, new, " ")])
    for name, lines in () if are_alike else zip(("old", "new"), traces):
        yield f"  the {name} trace"
        yield from (f"    {line}" for line in lines[:most])
        if len(lines) > most:
            yield f"    and {len(lines) - most:,} more"
    for title, moves in (("data", pair.data or []), ("reports", pair.reports), ("variables", pair.variables)):
        count = sum(each.block.size for each in moves)
        if count:
            lines = list(_largest(moves, most))
            shown = f", and within each these {len(lines)} most" if count > len(lines) else ""
            yield f"  {title}: {count:,} {_differ(count)}{shown}"
            yield from lines
    if pair.data is None and pair.variables:
        yield "  its data follow from a solution, and are not compared"


def _largest(moves: list[Moves], most: int) -> Iterator[str]:
    """Yield lines for the largest changes.

    The blocks differ in their units, so they take turns, and each gets a line.
    """
    candidates = []
    for number, each in enumerate(moves):
        sizes = abs(np.nan_to_num(each.new) - np.nan_to_num(each.old)).astype(np.float32)
        for turn, position in enumerate(np.argsort(-sizes, kind="stable")[:most].tolist()):
            candidates.append((turn, number, position))
    for _, number, position in sorted(sorted(candidates)[: max(most, len(moves))], key=lambda each: each[1]):
        block, old, new, holds = moves[number]
        label, values = element(block.shown, block.members(position)), (old[position], new[position])
        if holds == "numbers":
            yield _numbers_row(label, *values, "    ")
        else:
            absent = "out" if holds == "set" else "none"
            was, now = (absent if v != v else "in" if holds == "set" else str(block.member(int(v))) for v in values)
            yield _row(label, was, now, "", "    ")


def _trace_lines(step: StepResult) -> Iterator[str]:
    for each in step.trace.segments if step.trace else ():
        what = polynomial_text(each.polynomial) if each.polynomial else each.status
        yield f"p from {each.start.p:.9g} to {each.end.p:.9g}: {what}"
    if step.trace and step.trace.band:
        yield f"between its points: within {rounded_up(step.trace.band.width, 3)} of a straight line"
    for point in step.trace.points if step.trace and (step.method != Method.EXACT or step.trace.band) else ():
        yield f"p = {point.p:.9g}: {point.status if point.objective is None else _number(point.objective)}"


def _differ(count: int) -> str:
    return "differs" if count == 1 else "differ"


def _number(value: float | None) -> str:
    return "none" if value is None or value != value else figure(value)


def _numbers_row(label: str, old: float, new: float, indent: str) -> str:
    return _row(label, _number(old), _number(new), "" if np.isnan(new - old) else f"{new - old:+.9g}", indent)


def _row(label: str, old: str, new: str, change: str = "", indent: str = "  ") -> str:
    cells = "".join(f" {clipped(cell, 2 * _CELL):>{_CELL}}" for cell in (old, new, change))
    return (padded(indent + label, _LABEL) + cells).rstrip()
