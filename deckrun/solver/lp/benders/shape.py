"""Recognises a sizing problem, and divides it into its capacities and the blocks that those tie together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deckrun.basics.arrays import Flags, Ints
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.lp.elastic import elastic
from deckrun.solver.transforms.scale_factors import connected_components


@dataclass(frozen=True)
class Shape:
    """Represents a problem whose dense columns, the capacities, are those that are not `is_sparse`.

    With the capacities fixed, a row of `sparse` without entries is the master's, and one with one entry is a bound.
    """

    problem: Problem
    is_sparse: Flags
    dense: Matrix

    @cached_property
    def sparse(self) -> Matrix:
        """Return the other columns.

        They are copied only when needed, since a warm start may spare the decomposition.
        """
        return self.problem.matrix.take_columns(self.is_sparse)

    @property
    def capacities(self) -> Ints:
        """Return the numbers of the dense columns."""
        return np.flatnonzero(~self.is_sparse)

    def blocks(self) -> list[tuple[Ints, Flags]]:
        """Return the rows and the sparse columns of each independent block. Many small ones are put together."""
        sparse = self.sparse
        firsts = sparse.columns[sparse.starts[sparse.rows]]
        _, component, sizes = np.unique(
            connected_components(firsts, sparse.columns, sparse.width), return_inverse=True, return_counts=True
        )
        of_column = ((sizes.cumsum() - sizes / 2) * tol.MOST_BLOCKS // sparse.width).astype(np.int64)[component]
        of_row = np.full(sparse.height, -1)
        of_row[sparse.rows] = of_column[sparse.columns]
        return [(np.flatnonzero(of_row == each), of_column == each) for each in np.unique(of_column)]


def shape_of(problem: Problem) -> Shape | None:
    """Return the shape of a large problem in which a few dense columns stand in many of the rows, if it is one."""
    matrix = problem.matrix
    if matrix.height < tol.FEWEST_ROWS_TO_DECOMPOSE:
        return None
    is_sparse = np.bincount(matrix.columns, minlength=matrix.width) < tol.DENSE_COLUMN
    if not 0 < np.count_nonzero(~is_sparse) <= min(tol.MOST_CAPACITIES, tol.SHARE_OF_CAPACITIES * matrix.width):
        return None
    dense = matrix.take_columns(~is_sparse)
    if np.count_nonzero(dense.counts) < tol.SHARE_OF_ROWS_WITH_CAPACITIES * matrix.height:
        return None
    return Shape(problem, is_sparse, dense)


def with_elastic_rows(problem: Problem, floors: Flags, ceilings: Flags, price: float) -> tuple[Problem, Ints]:
    """Return a problem in which those limits of rows give way at a price, and the row of each column that is added."""
    lower, upper = np.where(floors, problem.row_lower, -np.inf), np.where(ceilings, problem.row_upper, np.inf)
    giving = replace(problem, row_lower=lower, row_upper=upper)
    relaxed, rows, _ = elastic(giving, np.arange(len(floors)), np.full(len(floors), price))
    cost = np.append(problem.cost, relaxed.cost[problem.matrix.width :])
    return replace(relaxed, cost=cost, row_lower=problem.row_lower, row_upper=problem.row_upper), rows


def part_of(problem: Problem, matrix: Matrix, rows: Ints, columns: Ints) -> Problem:
    """Return a problem with that matrix, and the costs and limits of some rows and columns of another."""
    of_rows = {name: getattr(problem, name)[rows] for name in ("row_lower", "row_upper")}
    return Problem.of_matrix(matrix, **of_rows, **{n: getattr(problem, n)[columns] for n in ("cost", "lower", "upper")})
