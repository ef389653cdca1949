"""Makes a problem elastic: its rows may give way at a price."""

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.problem.problem import Problem


def elastic(problem: Problem, giving: Ints, prices: Floats) -> tuple[Problem, Ints, Floats]:
    """Return the problem of least total violation, and for each added column its row and its sign there.

    The columns come in the order of the rows that are `giving`, so more of those leave the earlier ones in place.
    """
    places, sides = np.nonzero(np.isfinite(np.column_stack([problem.row_lower[giving], problem.row_upper[giving]])))
    rows, signs, width = giving[places], np.where(sides == 0, 1.0, -1.0), problem.matrix.width
    matrix = problem.matrix.with_cells(rows, width + np.arange(len(rows)), signs, width + len(rows))
    cost = np.concatenate([np.zeros(width), prices[rows]])
    return problem.with_columns(matrix, cost, np.zeros(len(rows)), np.full(len(rows), np.inf)), rows, signs


def least_violation(problem: Problem) -> Problem:
    """Return the problem in which every row may give way at a price of 1. Its duals are a Farkas certificate."""
    return elastic(problem, np.arange(problem.rows.size), np.ones(problem.rows.size))[0]
