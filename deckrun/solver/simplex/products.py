"""Products with one matrix, again and again."""

from functools import cached_property
from typing import Any

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.problem.matrix import Matrix

_FEWEST_FOR_SCIPY = 200_000  # non-zeros; with fewer, its import takes longer than it saves


class Products:
    """Each gives the product, and the sum of the magnitudes that went into it."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self._is_large = matrix, len(matrix.values) >= _FEWEST_FOR_SCIPY

    def times(self, x: Floats) -> tuple[Floats, Floats]:
        return (self._sparse[0] @ x, self._sparse[1] @ abs(x)) if self._is_large else self.matrix.times(x)

    def transposed_times(self, y: Floats) -> tuple[Floats, Floats]:
        return (y @ self._sparse[0], abs(y) @ self._sparse[1]) if self._is_large else self.matrix.transposed_times(y)

    def both_ways(self, x: Floats) -> Floats:
        """A·x + Aᵀ·x, of a square matrix, without magnitudes."""
        matrix = self.matrix
        if len(matrix.values) >= 5 * _FEWEST_FOR_SCIPY:
            return self._sparse[0] @ x + x @ self._sparse[0]
        return matrix.row_sums(matrix.values * x[matrix.columns]) + matrix.column_sums(matrix.values * x[matrix.rows])

    @cached_property
    def _sparse(self) -> tuple[Any, Any]:
        from scipy.sparse import csr_array

        matrix = self.matrix
        pattern = matrix.columns.astype(np.int32), matrix.starts.astype(np.int32)
        shape = matrix.height, matrix.width
        return csr_array((matrix.values, *pattern), shape), csr_array((abs(matrix.values), *pattern), shape)
