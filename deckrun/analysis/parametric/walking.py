"""Goes from the optimum of a presolved family at one p to that at the next: by our own pivots, or else by a solver."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.presolved import PresolvedFamily
from deckrun.analysis.parametric.tracer import Stopped, Tracer
from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import figure
from deckrun.problem.problem import Problem
from deckrun.solver.check import certificate_answer
from deckrun.solver.lp.warm_start import carried_basis
from deckrun.solver.result import Answer, Basis, Outcome, Status
from deckrun.solver.session import Session
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.pivoting import GaveUp, Simplex


class Walker:
    """Keeps the last optimal basis, which at first is that of the step before the trace."""

    def __init__(self, family: PresolvedFamily, tracer: Tracer) -> None:
        self._family, self._tracer, self._session = family, tracer, Session(tracer.settings, presolves=False)
        self._basis: Basis | None = carried_basis(tracer.start, family.chain) if tracer.start else None
        self._simplex: Simplex | None = None

    def status_at(self, p: float) -> Status:
        """Return the status at p, and leave the walk where it is."""
        simplex, basis, self._simplex = self._simplex, self._basis, None
        status, _ = self.optimum(p, may_fail=False)
        if basis:
            self._simplex, self._basis = simplex, basis
        return status

    def optimum(self, p: float, may_fail: bool = True) -> tuple[Status, Simplex | None]:
        """Return the status at p, and for an optimum the simplex that stands at it until the next call."""
        self._tracer.check_time()
        problem = self._family.presolved_at(p)
        if isinstance(problem, Fault):
            return Status.ERROR, None
        if self._basis and not np.greater(*problem.all_limits()).any() and self._pivots_to(problem, self._basis):
            self._tracer.solves += 1
            return Status.OPTIMAL, self._simplex
        problem_for_a_solver = replace(problem, matrix=problem.matrix.without_zeros())
        outcome = self._tracer.solve(problem_for_a_solver, self._session, may_fail, self._basis)
        if outcome.solution is None or (basis := outcome.solution.basis) is None:
            self._require_as_written(p, problem, outcome)
            return outcome.status, None
        self._simplex = None
        if not self._pivots_to(problem, basis):
            self._simplex, self._basis = Simplex(problem, basis), basis
        return Status.OPTIMAL, self._simplex

    def _pivots_to(self, problem: Problem, basis: Basis) -> bool:
        """Pivot to the problem's optimum, and return whether that has worked."""
        simplex, self._simplex = self._simplex or Simplex(problem, basis), None
        pivots_before = simplex.pivots
        with suppress(GaveUp, SingularBasis), np.errstate(all="ignore"):
            simplex.move_to(problem)
            simplex.optimize(tol.PIVOTS_ALONG_A_TRACE)
            self._simplex, self._basis = simplex, simplex.answer.basis
        self._tracer.iterations += simplex.pivots - pivots_before
        return self._simplex is not None

    def _require_as_written(self, p: float, presolved: Problem, outcome: Outcome) -> None:
        """Stop the trace unless the problem as written lacks an optimum in the way that the presolved one does."""
        if outcome.status == Status.ERROR:
            return
        answer = Answer(outcome.status)
        if outcome.farkas is not None:
            answer = certificate_answer(presolved, outcome.farkas)
        elif outcome.ray:
            answer = answer.but(x=outcome.ray[0], ray=outcome.ray[1])
        original = self._family.original_at(p)
        if isinstance(original, Fault) or self._family.checked(original, answer).grade:
            return
        if self._tracer.solve(replace(original, matrix=original.matrix.without_zeros())).status != outcome.status:
            raise Stopped(Status.ERROR, f"the status at p = {figure(p)} failed our check")
