"""The basis of a solution in the problem as written."""

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.problem.matrix import Matrix
from deckrun.solver.result import BASIC, Basis
from deckrun.solver.simplex.lu import SingularBasis


def with_held_columns_basic(basis: Basis, matrix: Matrix) -> Basis:
    """The basis of the problem as written, in which a one-variable row is a row. It outlasts changes of pattern."""
    columns = basis.columns.copy()
    columns[matrix.columns[matrix.starts[np.flatnonzero((basis.rows != BASIC) & (matrix.counts == 1))]]] = BASIC
    return Basis(columns, basis.rows)


class Vertex:
    """Its kernel is the tight rows with several variables, in the columns that they determine."""

    def __init__(self, matrix: Matrix, basis: Basis) -> None:
        self.matrix, self.basis = matrix, basis
        is_active = basis.rows != BASIC
        self.holders: Ints = np.flatnonzero(is_active & (matrix.counts == 1))
        self.held: Ints = matrix.columns[matrix.starts[self.holders]]
        self.held_values: Floats = matrix.values[matrix.starts[self.holders]]
        self.tight: Ints = np.flatnonzero(is_active & (matrix.counts != 1))
        is_inner = basis.columns == BASIC
        is_inner[self.held] = False
        self.inner: Ints = np.flatnonzero(is_inner)
        if len(self.inner) != len(self.tight) or np.count_nonzero(is_active) != len(self.inner) + len(self.held):
            raise SingularBasis
