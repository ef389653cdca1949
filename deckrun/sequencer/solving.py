"""Solves the steps of one run on one solver state, and explains those that have no optimum."""

from collections.abc import Callable
from dataclasses import replace

from deckrun.clock import Deadline
from deckrun.diagnostics import Log
from deckrun.generator.family import Family
from deckrun.generator.problem import Problem
from deckrun.sequencer.result import StepResult
from deckrun.settings import Settings
from deckrun.solver.session import Session
from deckrun.wording import counted, figure


class RunSolver:
    def __init__(self, settings: Settings, log: Log, card_at: Callable[[int], int], is_mps: bool = False) -> None:
        self._settings = settings
        self._log = log
        self._card_at = card_at
        self._is_mps = is_mps
        self._session = Session(settings)

    def solve(self, step: StepResult, problem: Problem, at: int) -> StepResult:
        if step.kind == "INIT":
            self._session = Session(self._settings, folds=not self._is_mps)
        outcome = self._session.solve(problem)
        step = replace(
            step,
            status=outcome.status,
            solution=outcome.solution,
            solver=outcome.solver,
            warm=outcome.warm,
            iterations=outcome.iterations,
            nodes=outcome.nodes,
            bound=outcome.bound,
            remark=outcome.remark,
        )
        if step.status == "infeasible":
            from deckrun.analysis.conflict import find_conflict

            return replace(step, conflict=find_conflict(problem, outcome.farkas, self._settings, self._card_at))
        if step.status == "unbounded":
            from deckrun.analysis.ray import find_runaways

            return replace(step, runaways=find_runaways(problem, self._settings))
        self._report_failure(step, at)
        return self._with_ranges(step, problem, at) if self._settings.ranging and step.solution else step

    def trace(self, step: StepResult, family: Family, at: int) -> StepResult:
        from deckrun.analysis.parametric.methods import trace

        traced = trace(family, self._session)
        places: dict[int, list[float]] = {}
        for p, fault in sorted(traced.gaps.items()):
            places.setdefault(fault.at, []).append(p)
        for place, points in places.items():
            more = f" and {counted(len(points) - 1, 'other point')}" * (len(points) > 1)
            where = f"PARA {{{step.identification}}} has no problem to solve at p = {figure(points[0])}{more}"
            self._log.warn(place, f"{where}: {traced.gaps[points[0]].message}")
        step = replace(
            step,
            status=traced.status,
            trace=traced.trace,
            warm=True,
            iterations=traced.iterations,
            solves=traced.solves,
            remark=traced.remark,
        )
        self._report_failure(step, at)
        return step

    def _report_failure(self, step: StepResult, at: int) -> None:
        if step.has_solver_failure:
            advice = "numbers of very different size are the usual cause, so try other units"
            self._log.error(at, f"no solver gave an answer that passes our check ({step.remark}); {advice}")

    def _with_ranges(self, step: StepResult, problem: Problem, at: int) -> StepResult:
        if step.solution is None or step.solution.basis is None:
            self._log.warn(at, "there is no ranging with discrete variables, since there is no basis; use PARA")
            return step
        from deckrun.analysis.kernel import SingularBasis
        from deckrun.analysis.ranging import ranges

        try:
            found = ranges(problem, step.solution, Deadline(self._settings.analysis_time_limit))
        except SingularBasis:
            self._log.warn(at, "there is no ranging, since the basis is too near to singular")
            return step
        if found is None:
            self._log.warn(at, "there is no ranging, since it was stopped at the limit analysis_time_limit")
        return replace(step, ranges=found)
