"""Takes one run through its steps."""

import time
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from deckrun.cards.source import Source
from deckrun.diagnostics import Fault, Log
from deckrun.generator.family import Family
from deckrun.generator.problem import Problem
from deckrun.generator.store import Cells
from deckrun.language.model import Modification, Run
from deckrun.sequencer.data import RunData
from deckrun.sequencer.result import ProblemSize, RunResult, StepResult, Style
from deckrun.settings import Settings


def _ignore(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Observer:
    """Lets a caller follow a job, and keep what its result does not hold. Runs and steps are numbered from 0."""

    identifications: Callable[[list[str]], None] = _ignore  # of a deck without errors, before any step
    step_begins: Callable[[str, str], None] = _ignore
    solver_says: Callable[[str], None] | None = None  # how a long solve is going; called from another thread
    problem: Callable[[int, int, Problem], None] = _ignore
    family: Callable[[int, int, Family], None] = _ignore


class Context(NamedTuple):
    """What the runs of a job share."""

    source: Source
    log: Log
    card_at: Callable[[int], int]
    observer: Observer
    solves: bool


def style_of(settings: Settings) -> Style:
    return Style(**{field.name: getattr(settings, field.name) for field in fields(Style)})


def run_ready_made(name: str, problem: Problem | None, settings: Settings, context: Context) -> RunResult:
    """An MPS or LP file is a run of one INIT. It has no problem if it has errors."""
    step, began = StepResult("INIT", name, 1, "skipped"), time.perf_counter()
    if problem is None:
        return RunResult(name, 1, (step,), (), style_of(settings), is_faulty=True)
    context.observer.step_begins(step.kind, name)
    context.observer.problem(0, 0, problem)
    step = _generated(step, problem)
    if context.solves:
        from deckrun.sequencer.solving import RunSolver

        step = RunSolver(settings, context.log, context.card_at, is_mps=True).solve(step, problem, 0)
    step = replace(step, seconds=time.perf_counter() - began)
    return RunResult(name, 1, (step,), problem.rows.labels, style_of(settings))


class RunSequencer:
    def __init__(self, number: int, run: Run, context: Context) -> None:
        self._number, self._run, self._context = number, run, context
        self._data = RunData(run, context.source, context.log)
        self._solver = None
        if context.solves and not run.is_faulty:
            from deckrun.sequencer.solving import RunSolver  # a check never loads OR-Tools

            self._solver = RunSolver(run.settings, context.log, context.card_at)

    def result(self) -> RunResult:
        run, modifications = self._run, self._run.modifications
        if not modifications and not run.is_faulty and not run.model.reads:
            modifications = (Modification("INIT", run.identification, (), (0.0, 0.0), False, run.at),)
        steps = tuple(self._step(*each) for each in enumerate(modifications))
        card, constraints = self._context.card_at(run.at), tuple(each.identification for each in run.model.constraints)
        return RunResult(run.identification, card, steps, constraints, style_of(run.settings), run.is_faulty)

    def _step(self, number: int, modification: Modification) -> StepResult:
        context, data, began = self._context, self._data, time.perf_counter()
        context.observer.step_begins(modification.kind, modification.identification)
        # This status stands unless the step gets as far as a problem.
        status = "skipped" if data.has_fault else "error"
        step = StepResult(modification.kind, modification.identification, context.card_at(modification.at), status)
        data.has_fault |= modification.is_faulty
        if not (data.has_fault and context.log.is_full):
            step = (self._parametrize if step.kind == "PARA" else self._optimize)(number, step, modification)
        return replace(step, seconds=time.perf_counter() - began)

    def _optimize(self, number: int, step: StepResult, modification: Modification) -> StepResult:
        changes = self._data.apply(modification)
        # Without its INIT, a run's data would all be reported missing.
        problem = self._data.problem(modification) if number or step.kind == "INIT" else None
        if problem is None or self._data.has_fault:
            return step
        self._context.observer.problem(self._number, number, problem)
        step = replace(_generated(step, problem), changes=changes)
        return self._solver.solve(step, problem, modification.at) if self._solver else step

    def _parametrize(self, number: int, step: StepResult, modification: Modification) -> StepResult:
        data, at = self._data, modification.at
        changes = data.directions(modification) if number else ()
        problem = None if data.has_fault else data.problem(modification)
        if problem is None:
            return step
        directions = {change.name: Cells(change.subscripts, change.new) for change in changes}
        family = Family(data.generator, directions, modification.range, at)
        try:
            if family.method == "points" and not family.whole_points:
                self._context.log.warn(at, "at no p of this range are all moving integers and sizes whole")
        except Fault as fault:
            data.report(fault, modification)
            return step
        self._context.observer.family(self._number, number, family)
        step = replace(_generated(step, problem), changes=changes, method=family.method)
        return self._solver.trace(step, family, at) if self._solver else step


def _generated(step: StepResult, problem: Problem) -> StepResult:
    matrix = problem.matrix
    size = ProblemSize(matrix.height, matrix.width, len(matrix.values), int(np.count_nonzero(problem.discrete)))
    return replace(step, status="checked", size=size, maximize=problem.maximize)
