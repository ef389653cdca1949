"""The solver state that lives through a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.problem import Problem
from deckrun.solver.discrete import solve_discrete
from deckrun.solver.linear import LinearSolver
from deckrun.solver.outcome import BASIC, Basis, Outcome
from deckrun.solver.pivoting import Start
from deckrun.solver.reduction import Reduction
from deckrun.solver.scaling import Scaling, scaling_of
from deckrun.solver.verification import checked_vertex


class Mark(NamedTuple):
    """All that the next solve starts from. It never changes, so a later step can come back to it."""

    scaling: Scaling | None = None
    reduction: Reduction | None = None
    start: Start | None = None


class Session:
    """Each solve starts from `mark`. With `folds` off, one-variable rows stay rows, as in an MPS file."""

    def __init__(self, settings: Settings, folds: bool = True) -> None:
        self.settings = settings
        self.mark = Mark()
        self._folds = folds
        self._linear = LinearSolver(settings.lp_solver)

    def solve(self, problem: Problem, deadline: Deadline | None = None) -> Outcome:
        deadline = (deadline or Deadline(None)).capped(self.settings.time_limit)
        scaling = scaling_of(problem, self.mark.scaling)
        reduction, start = Reduction(scaling.scaled, self._folds, self.mark.reduction), self.mark.start
        reached = None
        if (farkas := reduction.contradiction()) is not None:
            outcome = Outcome("infeasible", farkas=farkas)
        elif not len(problem.cost):
            nothing = np.full(0, BASIC, np.int8)
            checked = checked_vertex(reduction, np.empty(0), np.empty(0), Basis(nothing, nothing))
            outcome = Outcome("optimal", checked.solution)
        elif problem.is_discrete:
            outcome = solve_discrete(reduction, start.solution if start else None, self.settings, deadline)
            reached = Start(outcome.solution, reduction) if outcome.solution else None
        else:
            outcome = self._linear.solve(reduction, start, deadline)
            reached = self._linear.reached
        self.mark = Mark(scaling, reduction, reached or start)
        return scaling.restored(outcome)

    @contextmanager
    def excursion(self) -> Iterator[None]:
        """Solves within are warm and exacting; the next one after starts as if they had not been."""
        mark, self._linear.is_tight = self.mark, True
        try:
            yield
        finally:
            self.mark, self._linear.is_tight = mark, False
            self._linear.unload()
