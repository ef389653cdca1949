"""Runs a job: a pure function from a deck, its data files and the settings to a job result."""

import re
import time
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from deckrun.cards.images import Cards, read_cards
from deckrun.cards.source import Source, unpacked
from deckrun.diagnostics import Diagnostic, Fault, Log
from deckrun.generator.family import Family
from deckrun.generator.problem import Problem
from deckrun.generator.store import Cells
from deckrun.language.model import Modification, Run
from deckrun.language.reader import read_deck
from deckrun.sequencer.data import RunData
from deckrun.sequencer.result import JobResult, ProblemSize, RunResult, StepResult, Style
from deckrun.settings import Configuration, Settings

if TYPE_CHECKING:
    from deckrun.sequencer.solving import RunSolver

_MPS_START = re.compile(r"(?:[ \t]*+(?:\*[^\n]*+)?\n)*+(?:NAME|ROWS|OBJSENSE)\b", re.IGNORECASE)


def _ignore(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Observer:
    """Lets a caller follow a job, and keep what its result does not hold. Runs and steps are numbered from 0."""

    identifications: Callable[[list[str]], None] = _ignore  # of a deck without errors, before any step
    step_begins: Callable[[str, str], None] = _ignore
    problem: Callable[[int, int, Problem], None] = _ignore
    family: Callable[[int, int, Family], None] = _ignore


def run_job(
    source: Source,
    configuration: Configuration,
    *,
    solves: bool = True,
    strict: bool = False,
    observer: Observer | None = None,
) -> JobResult:
    """Without `solves`, each sound step ends with status `checked`."""
    return _Job(source, configuration, solves, observer or Observer()).run(strict)


def style_of(settings: Settings) -> Style:
    return Style(**{field.name: getattr(settings, field.name) for field in fields(Style)})


class _Job:
    def __init__(self, source: Source, configuration: Configuration, solves: bool, observer: Observer) -> None:
        self._source = source
        self._configuration = configuration
        self._solves = solves
        self._observer = observer
        self._settings = configuration.settings()
        self._log = Log(self._settings.max_diagnostics)
        self._cards = Cards("", "")

    def run(self, strict: bool) -> JobResult:
        try:
            content = unpacked(self._source.content, self._settings.max_deck_bytes)
        except Fault as fault:
            self._log.error(fault.at, fault.message)
            return self._result(None, (), ())
        self._cards = read_cards(content, self._log)
        if _MPS_START.match(self._cards.text):
            run = self._run_mps()
            return replace(self._result(None, (run,), ()), is_mps=True)
        deck = read_deck(self._cards, self._configuration, self._log, strict)
        if not self._log.errors:
            self._observer.identifications([owner for _, owner in deck.owners if owner is not None])
        runs = tuple(self._run(number, run) for number, run in enumerate(deck.runs))
        return self._result(deck.job_name, runs, deck.owners)

    def _card_at(self, at: int) -> int:
        return self._cards.place(at)[0]

    def _solver(self, settings: Settings, is_mps: bool = False) -> "RunSolver | None":
        if not self._solves:
            return None
        from deckrun.sequencer.solving import RunSolver  # a check never loads OR-Tools

        return RunSolver(settings, self._log, self._card_at, is_mps)

    def _run_mps(self) -> RunResult:
        from deckrun.solver.mps import read_mps

        name, problem = read_mps(self._cards, self._settings, self._log)
        step = StepResult("INIT", name or self._source.job_name, 1, "skipped")
        if problem:
            self._observer.step_begins(step.kind, step.identification)
            self._observer.problem(0, 0, problem)
            began, step = time.perf_counter(), _generated(step, problem)
            if solver := self._solver(self._settings, is_mps=True):
                step = solver.solve(step, problem, 0)
            step = replace(step, seconds=time.perf_counter() - began)
        rows = tuple(block.label for block in problem.rows.blocks) if problem else ()
        return RunResult(step.identification, 1, (step,), rows, style_of(self._settings), is_faulty=problem is None)

    def _run(self, run_number: int, run: Run) -> RunResult:
        modifications = run.modifications
        if not modifications and not run.is_faulty and not run.model.reads:
            modifications = (Modification("INIT", run.identification, (), (0.0, 0.0), False, run.at),)
        data = RunData(run, self._source, self._log)
        data.has_fault = run.is_faulty
        solver = None if run.is_faulty or not modifications else self._solver(run.settings)
        steps = []
        for number, modification in enumerate(modifications):
            self._observer.step_begins(modification.kind, modification.identification)
            began = time.perf_counter()
            status = "skipped" if data.has_fault else "error"
            step = StepResult(modification.kind, modification.identification, self._card_at(modification.at), status)
            data.has_fault |= modification.is_faulty
            if not (data.has_fault and self._log.is_full):
                carry_out = self._parametrize if modification.kind == "PARA" else self._optimize
                step = carry_out(step, modification, data, solver, (run_number, number))
            steps.append(replace(step, seconds=time.perf_counter() - began))
        card, constraints = self._card_at(run.at), tuple(each.identification for each in run.model.constraints)
        return RunResult(run.identification, card, tuple(steps), constraints, style_of(run.settings), run.is_faulty)

    def _optimize(
        self,
        step: StepResult,
        modification: Modification,
        data: RunData,
        solver: "RunSolver | None",
        key: tuple[int, int],
    ) -> StepResult:
        changes = data.apply(modification)
        # Without its INIT, a run's data would all be reported missing.
        problem = None if key[1] == 0 and modification.kind != "INIT" else data.problem(modification)
        if problem is None or data.has_fault:
            return step
        self._observer.problem(*key, problem)
        step = replace(_generated(step, problem), changes=changes)
        return solver.solve(step, problem, modification.at) if solver else step

    def _parametrize(
        self,
        step: StepResult,
        modification: Modification,
        data: RunData,
        solver: "RunSolver | None",
        key: tuple[int, int],
    ) -> StepResult:
        changes = data.directions(modification) if key[1] else ()
        problem = None if data.has_fault else data.problem(modification)
        if problem is None:
            return step
        directions = {change.name: Cells(change.subscripts, change.new) for change in changes}
        family = Family(data.generator, directions, modification.range, modification.at)
        try:
            if family.method == "points" and not family.whole_points():
                self._log.warn(modification.at, "at no p of this range are all moving integers and sizes whole")
        except Fault as fault:
            data.report(fault, modification)
            return step
        self._observer.family(*key, family)
        step = replace(_generated(step, problem), changes=changes, method=family.method)
        return solver.trace(step, family, modification.at) if solver else step

    def _result(
        self, name: str | None, runs: tuple[RunResult, ...], owners: tuple[tuple[int, str | None], ...]
    ) -> JobResult:
        diagnostics = []
        for severity, at, message, identification in self._log.entries():
            place = bisect_right(owners, at, key=lambda owner: owner[0])
            if identification is None and place:
                identification = owners[place - 1][1]
            diagnostics.append(Diagnostic(severity, *self._cards.place(at), message, identification or None))
        style = runs[0].style if runs else style_of(self._settings)
        source = self._source
        return JobResult(name or source.job_name, source.name, self._cards.written, runs, tuple(diagnostics), style)


def _generated(step: StepResult, problem: Problem) -> StepResult:
    matrix = problem.matrix
    size = ProblemSize(matrix.height, matrix.width, len(matrix.values), int(np.count_nonzero(problem.discrete)))
    return replace(step, status="checked", size=size, maximize=problem.maximize)
