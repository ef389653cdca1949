"""Goes from the optimum of one small problem to that of the next: by our own pivots, or else by the solver."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from deckrun.analysis.parametric.tracer import Tracer
from deckrun.problem.problem import Problem
from deckrun.solver.result import Basis
from deckrun.solver.session import Session
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.pivoting import LeftToTheSolver, Simplex
from deckrun.solver.transforms.chain import Lens

_MOST_PIVOTS = 150


class Walker:
    def __init__(self, lens: Lens, tracer: Tracer) -> None:
        start = tracer.start
        self._tracer, self._session = tracer, Session(tracer.settings, folds=False, reduces=False)
        self._basis: Basis | None = lens.carried(start) if start and start.basis else None
        self._simplex: Simplex | None = None

    def status_at(self, problem: Problem) -> str:
        """Leaves the walk where it is."""
        simplex, basis, self._simplex = self._simplex, self._basis, None
        status = self.optimum(problem, may_fail=False)[0]
        if basis:
            self._simplex, self._basis = simplex, basis
        return status

    def optimum(self, problem: Problem, may_fail: bool = True) -> tuple[str, Simplex | None]:
        """The status, and for an optimum the simplex that stands at it until the next call."""
        self._tracer.check_time()
        is_crossed = (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any()
        if self._basis and not is_crossed and self._pivoted(problem, self._basis):
            self._tracer.solves += 1
            return "optimal", self._simplex
        outcome = self._tracer.solve(
            replace(problem, matrix=problem.matrix.without_zeros()), self._session, may_fail, self._basis
        )
        if outcome.solution is None or outcome.solution.basis is None:
            return outcome.status, None
        if not self._pivoted(problem, outcome.solution.basis):
            self._simplex, self._basis = Simplex(problem, outcome.solution.basis), outcome.solution.basis
        return "optimal", self._simplex

    def _pivoted(self, problem: Problem, basis: Basis) -> bool:
        simplex, self._simplex = self._simplex or Simplex(problem, basis), None
        before = simplex.pivots
        with suppress(LeftToTheSolver, SingularBasis), np.errstate(all="ignore"):
            simplex.move_to(problem)
            simplex.optimize(_MOST_PIVOTS)
            self._simplex, self._basis = simplex, simplex.basis
        self._tracer.iterations += simplex.pivots - before
        return self._simplex is not None
