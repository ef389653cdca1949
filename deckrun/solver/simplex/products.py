"""Multiplies with one matrix again and again, through SciPy where that is worth its import."""

from functools import cached_property
from typing import Any

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.problem.matrix import Matrix
from deckrun.solver import tolerances as tol


class Products:
    """The products of `Matrix`: each returns the product, and the sum of the magnitudes that went into it."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._is_large = len(matrix.values) >= tol.FEWEST_FOR_SCIPY

    def times(self, x: Floats) -> tuple[Floats, Floats]:
        """Return A·x and |A|·|x|."""
        return (self._sparse[0] @ x, self._sparse[1] @ abs(x)) if self._is_large else self.matrix.times(x)

    def transposed_times(self, y: Floats) -> tuple[Floats, Floats]:
        """Return y·A and |y|·|A|."""
        return (y @ self._sparse[0], abs(y) @ self._sparse[1]) if self._is_large else self.matrix.transposed_times(y)

    @cached_property
    def _sparse(self) -> tuple[Any, Any]:
        from scipy.sparse import csr_array

        matrix = self.matrix
        pattern = matrix.columns.astype(np.int32), matrix.starts.astype(np.int32)
        shape = matrix.height, matrix.width
        return csr_array((matrix.values, *pattern), shape), csr_array((abs(matrix.values), *pattern), shape)
