"""The solver state that lives through a run."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from deckrun.clock import Deadline
from deckrun.generator.problem import Problem
from deckrun.settings import Settings
from deckrun.solver.discrete import solve_discrete
from deckrun.solver.linear import LinearSolver
from deckrun.solver.outcome import BASIC, Basis, Outcome, Solution
from deckrun.solver.reduction import Reduction
from deckrun.solver.verification import checked_vertex


class Session:
    """Each solve starts from the one before. With `folds` off, one-variable rows stay rows, as in an MPS file."""

    def __init__(self, settings: Settings, folds: bool = True) -> None:
        self.settings = settings
        self._folds = folds
        self._linear = LinearSolver(settings.lp_solver)
        self._reduction: Reduction | None = None
        self._last: Solution | None = None

    def solve(self, problem: Problem, deadline: Deadline | None = None) -> Outcome:
        deadline = (deadline or Deadline(None)).capped(self.settings.time_limit)
        reduction = self._reduction = Reduction(problem, self._folds, self._reduction)
        if (farkas := reduction.contradiction()) is not None:
            return Outcome("infeasible", farkas=farkas)
        if not len(problem.cost):
            nothing = np.full(0, BASIC, np.int8)
            return Outcome(
                "optimal", checked_vertex(reduction, np.empty(0), np.empty(0), Basis(nothing, nothing)).solution
            )
        if problem.is_discrete:
            outcome = solve_discrete(reduction, self._last, self.settings, deadline)
        else:
            outcome = self._linear.solve(reduction, self._last, deadline)
        self._last = outcome.solution or self._last
        return outcome

    @contextmanager
    def excursion(self) -> Iterator[None]:
        """Solves within are warm and exacting; the next one after starts as if they had not been."""
        last, self._linear.is_tight = self._last, True
        try:
            yield
        finally:
            self._last, self._linear.is_tight = last, False
            self._linear.unload()
