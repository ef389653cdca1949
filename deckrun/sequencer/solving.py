"""Solves the steps of one run on one solver state, and explains those that have no optimum."""

from collections.abc import Callable
from dataclasses import replace

from deckrun.clock import Deadline
from deckrun.diagnostics import Log
from deckrun.generator.family import Family
from deckrun.generator.problem import Problem
from deckrun.sequencer.patches import patched
from deckrun.sequencer.result import StepResult
from deckrun.settings import Settings
from deckrun.solver.discrete import OUT_OF_REACH
from deckrun.solver.outcome import Outcome, Solution
from deckrun.solver.session import Session
from deckrun.wording import counted, figure


class RunSolver:
    def __init__(self, settings: Settings, log: Log, card_at: Callable[[int], int], is_mps: bool = False) -> None:
        self._settings = settings
        self._log = log
        self._card_at = card_at
        self._is_mps = is_mps
        self._session = Session(settings)
        self._last: tuple[Solution, Solution] | None = None  # whole, and as it is kept

    def solve(self, step: StepResult, problem: Problem, at: int) -> StepResult:
        if step.kind == "INIT":
            self._session = Session(self._settings, folds=not self._is_mps)
        outcome = self._session.solve(problem)
        step = replace(
            step,
            status=outcome.status,
            kept=self._kept(outcome.solution),
            solver=outcome.solver,
            warm=outcome.warm,
            iterations=outcome.iterations,
            nodes=outcome.nodes,
            bound=outcome.bound,
            remark=outcome.remark,
        )
        self._warn_of_doubts(outcome, problem, at)
        if step.status == "infeasible":
            from deckrun.analysis.conflict import find_conflict

            return replace(step, conflict=find_conflict(problem, outcome.farkas, self._settings, self._card_at))
        if step.status == "unbounded":
            from deckrun.analysis.ray import find_runaways

            return replace(step, runaways=find_runaways(problem, self._settings))
        self._report_failure(step, at)
        return self._with_ranges(step, problem, at) if self._settings.ranging and step.kept else step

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

    def _kept(self, solution: Solution | None) -> Solution | None:
        if solution is None:
            return None
        self._last = solution, patched(solution, *self._last) if self._last else solution
        return self._last[1]

    def _warn_of_doubts(self, outcome: Outcome, problem: Problem, at: int) -> None:
        if outcome.big_m_row is not None:
            self._log.warn(
                problem.rows.locate(outcome.big_m_row)[0].at,
                f"the row {problem.rows.name(outcome.big_m_row)} has a big M: a discrete variable that is off by 1e-6"
                " outweighs its other terms, so the solvers may have missed a solution; make M as small as it may be",
                topic="big M",
            )
        if outcome.remark == OUT_OF_REACH:
            self._log.warn(
                at,
                "in no choice of units do all coefficients lie between 1e-9 and 1e15, as the solvers for discrete"
                " variables need, so nothing is proved; leave out terms that are only rounding, and lower any big M",
            )

    def _report_failure(self, step: StepResult, at: int) -> None:
        if step.has_solver_failure:
            advice = "numbers of very different size are the usual cause, so try other units"
            self._log.error(at, f"no solver gave an answer that passes our check ({step.remark}); {advice}")

    def _with_ranges(self, step: StepResult, problem: Problem, at: int) -> StepResult:
        if (solution := step.solution) is None or solution.basis is None:
            self._log.warn(at, "there is no ranging with discrete variables, since there is no basis; use PARA")
            return step
        from deckrun.analysis.ranging import ranges
        from deckrun.solver.kernel import SingularBasis

        try:
            found = ranges(problem, solution, Deadline(self._settings.analysis_time_limit))
        except SingularBasis:
            self._log.warn(at, "there is no ranging, since the basis is too near to singular")
            return step
        if found is None:
            self._log.warn(at, "there is no ranging, since it was stopped at the limit analysis_time_limit")
        return replace(step, ranges=found)
