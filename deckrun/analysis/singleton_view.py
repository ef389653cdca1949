"""Shows a deck's singleton rows as the bounds that they stand for, since the report's language has no others.

A variable that such a row holds is shown at that limit, with the row's dual as its reduced cost.
"""

from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Flags, as_slice, sums_by
from deckrun.problem.problem import Problem
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, Basis, Solution
from deckrun.solver.tolerances import TOLERABLE_RELATIVE
from deckrun.solver.transforms.singleton_rows import SingletonRows


class SingletonView:
    """Shows one solution after another, and works the bounds out anew only where they have changed."""

    def __init__(self) -> None:
        self._last: SingletonRows | None = None

    def of(self, solution: Solution, problem: Problem) -> Solution:
        """Return the solution as a printout shows it."""
        # The bounds of discrete variables are shown as they were given, not rounded.
        relaxed = problem.relaxed() if problem.is_discrete else problem
        # Rows that terms have a part in can change with the data, though the pattern stays.
        earlier = self._last.reapply(relaxed) if self._last and problem.terms is None else None
        self._last = link = earlier or SingletonRows(relaxed, _rows_with_terms(problem) if problem.terms else None)
        if not len(link.singletons):
            return solution
        lower, upper, _ = link.bounds
        solution = with_held_columns(solution, problem)
        if basis := solution.basis:
            basis.columns[(lower == upper) & (basis.columns != BASIC)] = FIXED
        return replace(solution, lower=lower, upper=upper, is_bound=link.is_bound)


def with_held_columns(solution: Solution, problem: Problem) -> Solution:
    """Return the solution with each column that a tight singleton row holds made nonbasic, at that row's price."""
    basis, values = solution.basis, solution.values
    if basis is None or values.dual is None or values.reduced_cost is None:
        return solution
    matrix = problem.matrix
    rows, columns, entries = matrix.singletons
    if problem.terms:
        is_bound = ~_rows_with_terms(problem)[rows]
        rows, columns, entries = rows[is_bound], columns[is_bound], entries[is_bound]
    span = as_slice(rows)
    sides = basis.rows[span]
    sides = np.where((entries < 0) & (sides < FIXED), AT_LOWER + AT_UPPER - sides, sides)
    # Of a column and its singleton rows at most one is nonbasic and has a price, and BASIC is the highest code.
    statuses = basis.columns.copy()
    np.minimum.at(statuses, columns, sides)
    reduced_cost = values.reduced_cost + sums_by(columns, values.dual[span] * entries, matrix.width)
    return replace(solution, values=replace(values, reduced_cost=reduced_cost), basis=Basis(statuses, basis.rows))


def with_slack_rows(solution: Solution) -> Solution:
    """Return the solution with each row basic that is slack as written, though a term's column made it tight."""
    if (basis := solution.basis) is None:
        return solution
    activity = solution.values.activity
    distance = np.minimum(activity - solution.row_lower, solution.row_upper - activity)
    is_slack = (distance > TOLERABLE_RELATIVE * (1 + abs(activity))) & (solution.values.dual == 0)
    return replace(solution, basis=Basis(basis.columns, np.where(is_slack, BASIC, basis.rows).astype(np.int8)))


def _rows_with_terms(problem: Problem) -> Flags:
    """Return which rows describe a term, read one or are switched. None of them is a bound."""
    assert problem.terms
    matrix, has_term = problem.matrix, np.arange(problem.matrix.height) >= problem.rows.declared.size
    has_term[matrix.rows[matrix.columns >= problem.columns.declared.size]] = True
    has_term[problem.terms.conditional_rows] = True
    return has_term
