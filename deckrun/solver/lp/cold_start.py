"""Chooses the algorithms for a solve from scratch, by the problem's shape.

No one algorithm serves: the best differs more than tenfold from problem to problem. So the likeliest gets a budget
of about what the next would need, and then gives way. Budgets count work, not seconds, so the same deck gives the
same bytes. docs/performance.md has the measurements.
"""

from typing import NamedTuple

import numpy as np

from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.engine import Algorithm, Request, Solver


class Attempt(NamedTuple):
    """A solver, and how it is to work."""

    solver: Solver
    request: Request


LAST_RESORTS = (
    Attempt(Solver.GLOP, Request(presolves=False)),
    Attempt(Solver.GLOP, Request(Algorithm.PRIMAL, presolves=False, scales=False)),
    Attempt(Solver.HIGHS, Request(presolves=False, is_tight=True)),
)


def cold_attempts(problem: Problem, choice: str) -> list[Attempt]:
    """Return the attempts in the order in which they are made, under that value of the setting `lp_solver`."""
    nonzeros = len(problem.matrix.values)
    highs = Attempt(Solver.HIGHS, Request())
    glop = Attempt(Solver.GLOP, Request(presolves=nonzeros >= tol.FEWEST_FOR_GLOP_PRESOLVE))
    if choice == "glop":
        return [glop, highs]
    if choice == "highs" or nonzeros < tol.FEWEST_FOR_BUDGETS:
        return [highs, glop]
    return [_likeliest(problem), Attempt(Solver.HIGHS, Request(Algorithm.INTERIOR)), highs, glop]


def effort_budget(matrix: Matrix) -> float:
    """Return about what the interior-point method would take, in GLOP's deterministic time."""
    return tol.EFFORT_FOR_A_NONZERO * len(matrix.values)


def _likeliest(problem: Problem) -> Attempt:
    matrix = problem.matrix
    nonzeros, effort = len(matrix.values), effort_budget(matrix)
    if nonzeros >= max(tol.LONG_COLUMN * matrix.width, tol.FEWEST_FOR_LONG_COLUMNS):
        algorithm = Algorithm.PRIMAL if _is_mostly_feasible_at_rest(problem) else Algorithm.DUAL
        return Attempt(Solver.GLOP, Request(algorithm, presolves=False, effort=effort))
    if matrix.width >= tol.COLUMNS_FOR_PRIMAL * matrix.height and nonzeros >= tol.FEWEST_FOR_PRIMAL:
        return Attempt(Solver.GLOP, Request(Algorithm.PRIMAL, effort=effort))
    return Attempt(Solver.HIGHS, Request(iterations=_pivot_budget(matrix)))


def _pivot_budget(matrix: Matrix) -> int:
    """Return about what the interior-point method would take, in pivots of HiGHS's dual simplex."""
    if matrix.height >= tol.ROWS_FOR_PATIENCE:
        return 2 * (matrix.height + tol.SPARE_PIVOTS)
    return matrix.height + max(tol.SPARE_PIVOTS, matrix.width // tol.COLUMNS_FOR_A_SPARE_PIVOT)


def _is_mostly_feasible_at_rest(problem: Problem) -> bool:
    """Return whether most rows hold with every variable as near to 0 as its bounds allow."""
    activity, _ = problem.matrix.times(np.clip(0.0, problem.lower, problem.upper))
    return bool(((problem.row_lower <= activity) & (activity <= problem.row_upper)).mean() > 0.5)
