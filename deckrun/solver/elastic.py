"""A problem whose rows may give way at a price."""

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.problem.problem import Problem


def elastic(problem: Problem, gives: Flags, prices: Floats) -> tuple[Problem, Ints, Floats]:
    """The problem of least total violation, and for each added column its row and its sign there."""
    floors, ceilings = (np.flatnonzero(gives & np.isfinite(each)) for each in (problem.row_lower, problem.row_upper))
    rows, signs = np.concatenate([floors, ceilings]), np.repeat([1.0, -1.0], [len(floors), len(ceilings)])
    width, added = problem.matrix.width, len(rows)
    matrix = problem.matrix.with_cells(rows, width + np.arange(added), signs, width + added)
    cost = np.concatenate([np.zeros(width), prices[rows]])
    return problem.with_columns(matrix, cost, np.zeros(added), np.full(added, np.inf)), rows, signs


def least_violation(problem: Problem) -> Problem:
    return elastic(problem, np.ones(problem.rows.size, bool), np.ones(problem.rows.size))[0]
