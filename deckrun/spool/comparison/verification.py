"""Solves an archived job again, and tells a real difference from another optimum that is just as good."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from deckrun.analysis.parametric.trace import Point, Trace
from deckrun.basics.settings import Configuration
from deckrun.basics.wording import figure
from deckrun.cards.source import Source
from deckrun.problem.problem import Problem
from deckrun.sequencer.context import Observer
from deckrun.sequencer.job import run_job
from deckrun.sequencer.result import JobResult, StepResult
from deckrun.solver.outcome import Solution

_TOLERANCE = 1e-6


class Finding(NamedTuple):
    subject: str
    is_difference: bool
    text: str


class _Enough(Exception):
    pass


def verify(archived: JobResult, source: Source, configuration: Configuration, finished: int | None) -> list[Finding]:
    """Of a job that was killed at a limit, only the steps that it had `finished` are taken."""
    if finished is not None:
        *whole, last = archived.runs
        archived = replace(archived, runs=(*whole, replace(last, steps=last.steps[:-1])))
    so_far: list[Callable[[], JobResult]] = []
    taken = count()

    def step_begins(*_: object) -> None:
        if next(taken) == finished:
            raise _Enough

    flaws: dict[tuple[int, int], str | None] = {}
    steps = {(r, s): step for r, run in enumerate(archived.runs) for s, step in enumerate(run.steps)}

    def examine(run: int, step: int, problem: Problem) -> None:
        if (run, step) in steps and (solution := steps[run, step].solution):
            flaws[run, step] = _flaw(solution, problem)

    try:
        observer = Observer(step_begins=step_begins, problem=examine, run_begins=so_far.append)
        fresh = run_job(source, configuration, observer=observer)
    except _Enough:
        fresh = so_far[-1]()
    findings = []
    if archived.return_code != fresh.return_code:
        findings.append(Finding("the job", True, f"return code {archived.return_code} then, {fresh.return_code} now"))
    for r, (old_run, new_run) in enumerate(zip_longest(archived.runs, fresh.runs)):
        run = f"OPEN {{{(old_run or new_run).identification}}}"
        for s, (old, new) in enumerate(zip_longest(old_run.steps if old_run else (), new_run.steps if new_run else ())):
            subject = f"{run} {(old or new).kind} {{{(old or new).identification}}}"
            findings.append(Finding(subject, *_compared(old, new, flaws.get((r, s)))))
    return findings


def _compared(old: StepResult | None, new: StepResult | None, flaw: str | None) -> tuple[bool, str]:
    if old is None or new is None:
        return True, f"this step is only in the {'archive' if old else 'new result'}"
    if old.status != new.status or not _near(old.objective, new.objective):
        return True, f"{outcome_text(old)} then, {outcome_text(new)} now"
    if flaw:
        return True, f"the archived solution is wrong: {flaw}"
    if old.trace and new.trace and (difference := next(_trace_differences(old.trace, new.trace), None)):
        return True, difference
    if (then := old.solution) and (now := new.solution):
        before, after = then.values.value, now.values.value
        if moved := np.count_nonzero(abs(before - after) > _TOLERANCE * np.maximum(1.0, abs(after))):
            return (
                False,
                f"{outcome_text(new)}; another, equally good solution, which differs in {moved:,} of the variables",
            )
    return False, outcome_text(new)


def outcome_text(step: StepResult | Point) -> str:
    return step.status if step.objective is None else f"{step.status} {figure(step.objective)}"


def _near(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return abs(one - other) <= 0.1 * _TOLERANCE * max(abs(one), abs(other)) + 1e-9


def _flaw(solution: Solution, problem: Problem) -> str | None:
    """What is wrong with the archived values in the problem as it is generated now."""
    x = solution.values.value
    if not solution.values.columns.matches(problem.columns):
        return "it has other columns than the problem"
    activity, size = problem.matrix.times(x)
    excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    if not (holds := excess <= _TOLERANCE * (1 + size)).all():
        return f"it breaks the row {problem.rows.name(int(holds.argmin()))} by {figure(excess[holds.argmin()])}"
    off = np.maximum(np.maximum(problem.lower - x, x - problem.upper), abs(x - np.rint(x)) * problem.discrete)
    if not (fits := off <= _TOLERANCE).all():
        return f"{problem.columns.name(int(fits.argmin()))} cannot be {figure(x[fits.argmin()])}"
    objective = float(problem.cost @ x) + problem.offset
    if abs(objective - solution.objective) > 0.1 * _TOLERANCE * float(
        1 + abs(problem.cost) @ abs(x) + abs(problem.offset)
    ):
        return f"its values give the objective {figure(objective)}"
    return None


def _trace_differences(old: Trace, new: Trace) -> Iterator[str]:
    """Exact traces are compared between all their breakpoints, others by their statuses and common points."""
    if old.method != new.method:
        yield f"method {old.method} then, {new.method} now"
    ends = sorted({end.p for trace in (old, new) for each in trace.segments for end in (each.start, each.end)})
    inside = [a + f * (b - a) for a, b in pairwise(ends) if b - a > 1e-6 * max(1.0, abs(a)) for f in (0.1, 0.5, 0.9)]
    pairs: list[tuple[Point | None, Point | None]]
    if old.method == new.method == "exact":
        pairs = [(old.exact_point(p), new.exact_point(p)) for p in (*ends[:1], *inside, *ends[-1:])]
    else:
        before, after = ({point.p: point for point in trace.points} for trace in (old, new))
        common = before.keys() | after.keys() if old.method == "points" else before.keys() & after.keys()
        pairs = [(before.get(p), after.get(p)) for p in sorted(common)]
        pairs += [(_status_at(old, p), _status_at(new, p)) for p in inside]
    for one, other in pairs:
        if (known := one or other) and not (
            one and other and one.status == other.status and _near(one.objective, other.objective)
        ):
            then, now = (outcome_text(each) if each else "nothing" for each in (one, other))
            yield f"at p = {figure(known.p)}: {then} then, {now} now"


def _status_at(trace: Trace, p: float) -> Point | None:
    return next((Point(p, each.status) for each in trace.segments if each.start.p <= p <= each.end.p), None)
