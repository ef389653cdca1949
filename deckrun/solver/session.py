"""The solver state that lives through a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from deckrun.basics.clock import Deadline, Halt
from deckrun.basics.settings import Settings
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.engines.progress import objective_factor
from deckrun.solver.lp.own_pivots import Start
from deckrun.solver.lp.reduced import ReducedSolver, Starts, solved_at_once
from deckrun.solver.lp.solver import ROWS_FOR_HIGHS
from deckrun.solver.lp.warm_start import is_far
from deckrun.solver.result import Basis, Outcome, Solution
from deckrun.solver.transforms.scaling import Scaling, scaling_of
from deckrun.solver.transforms.singleton_rows import Folding


class Mark(NamedTuple):
    """All that the next solve starts from. It never changes, so a later step can come back to it."""

    scaling: Scaling | None = None
    folding: Folding | None = None
    starts: Starts = Starts()
    optimum: Solution | None = None  # the last, in the user's units


class Session:
    """Each solve starts from `mark`. With `folds` off, one-variable rows stay rows, as in an MPS file."""

    def __init__(
        self,
        settings: Settings,
        folds: bool = True,
        reduces: bool = True,
        foresight: Callable[[Problem], Moving] = Moving.nothing,
    ) -> None:
        self.settings = settings
        self.mark = Mark()
        self._folds = folds
        self._linear = ReducedSolver(settings.lp_solver, reduces, foresight)

    def solve(self, problem: Problem, deadline: Deadline | None = None, guess: Basis | None = None) -> Outcome:
        """`guess` is a basis to start from instead, in a session that does not fold."""
        deadline = (deadline or Deadline(None)).capped(self.settings.time_limit)
        scaling, starts = scaling_of(problem, self.mark.scaling), self.mark.starts
        if (optimum := self.mark.optimum) and problem.matrix.height >= ROWS_FOR_HIGHS and is_far(optimum, problem):
            starts = Starts()
        folding = Folding(scaling.scaled, self._folds, self.mark.folding)
        units = folding.units_in_the_core(scaling.units)
        objective_factor.set(scaling.objective_factor)
        if outcome := solved_at_once(folding):
            pass
        elif problem.is_discrete:
            from deckrun.solver.mip.search import solve_discrete

            outcome = solve_discrete(
                folding, starts.whole.solution if starts.whole else None, self.settings, deadline, units
            )
            starts = Starts(Start(outcome.solution, folding)) if outcome.solution else starts
        else:
            guess = guess and Basis(guess.columns, guess.rows[folding.shape.kept])
            outcome, starts = self._linear.solve(folding, starts, deadline, units, guess)
        if outcome.status == "limit" and Halt.reason:
            outcome = replace(outcome, remark=Halt.reason)
        outcome = scaling.restored(outcome)
        self.mark = Mark(scaling, folding, starts, outcome.solution if outcome.status == "optimal" else optimum)
        return outcome

    @contextmanager
    def excursion(self) -> Iterator[None]:
        """The next solve after it starts as if those within had not been."""
        mark = self.mark
        try:
            yield
        finally:
            self.mark = mark
            self._linear.unload()
