"""Shows a deck's singleton rows as the bounds that they stand for, since the report's language has no others.

A variable that such a row holds is shown at that limit, with the row's dual as its reduced cost.
"""

from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import as_slice, sums_by
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, Basis, Solution
from deckrun.solver.transforms.singleton_rows import SingletonRows


class SingletonView:
    """Shows one solution after another, and works the bounds out anew only where they have changed."""

    def __init__(self) -> None:
        self._last: SingletonRows | None = None

    def of(self, solution: Solution, problem: Problem) -> Solution:
        """Return the solution as a printout shows it."""
        # The bounds of discrete variables are shown as they were given, not rounded.
        problem = problem.relaxed() if problem.is_discrete else problem
        self._last = link = (self._last and self._last.reapply(problem)) or SingletonRows(problem)
        if not len(link.singletons):
            return solution
        lower, upper, _ = link.bounds
        solution = with_held_columns(solution, problem.matrix)
        if basis := solution.basis:
            basis.columns[(lower == upper) & (basis.columns != BASIC)] = FIXED
        return replace(solution, lower=lower, upper=upper, is_bound=link.is_bound)


def with_held_columns(solution: Solution, matrix: Matrix) -> Solution:
    """Return the solution with each column that a tight singleton row holds made nonbasic, at that row's price."""
    basis, values = solution.basis, solution.values
    if basis is None or values.dual is None or values.reduced_cost is None:
        return solution
    rows, columns, entries = matrix.singletons
    span = as_slice(rows)
    sides = basis.rows[span]
    sides = np.where((entries < 0) & (sides < FIXED), AT_LOWER + AT_UPPER - sides, sides)
    # Of a column and its singleton rows at most one is nonbasic and has a price, and BASIC is the highest code.
    statuses = basis.columns.copy()
    np.minimum.at(statuses, columns, sides)
    reduced_cost = values.reduced_cost + sums_by(columns, values.dual[span] * entries, matrix.width)
    return replace(solution, values=replace(values, reduced_cost=reduced_cost), basis=Basis(statuses, basis.rows))
