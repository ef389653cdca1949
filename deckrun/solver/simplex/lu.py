"""Factorises the square kernel of a basis."""

from collections.abc import Callable
from functools import partial

import numpy as np

from deckrun.basics.arrays import Floats, Ints

LARGEST_DENSE = 80


class SingularBasis(Exception):
    pass


class Kernel:
    """The cells come in the order of their rows."""

    def __init__(self, rows: Ints, columns: Ints, values: Floats, size: int) -> None:
        self._cells, self._size = (values, (rows, columns)), size
        self.solve: Callable[[Floats, bool], Floats]
        try:
            if size <= LARGEST_DENSE:
                self.solve = partial(_by_inverse, np.asarray(np.linalg.inv(self._dense()), np.float64))
            else:
                from deckrun.solver.engines.highs_lu import HighsFactors

                self.solve = HighsFactors(rows, columns, values, size).solve
        except np.linalg.LinAlgError:
            raise SingularBasis from None

    def determinant_sign(self) -> float:
        if self._size <= LARGEST_DENSE:
            return float(np.linalg.slogdet(self._dense()).sign)
        from scipy.sparse import csc_matrix
        from scipy.sparse.linalg import splu

        try:
            factors = splu(csc_matrix(self._cells, shape=(self._size, self._size)))
        except RuntimeError:
            raise SingularBasis from None
        return (
            float(np.sign(factors.U.diagonal()).prod())
            * permutation_sign(factors.perm_r)
            * permutation_sign(factors.perm_c)
        )

    def _dense(self) -> Floats:
        matrix = np.zeros((self._size, self._size))
        matrix[self._cells[1]] = self._cells[0]
        return matrix


def _by_inverse(inverse: Floats, right: Floats, transposed: bool) -> Floats:
    return right @ inverse if transposed else inverse @ right


def permutation_sign(permutation: Ints) -> float:
    """By the number of cycles. Doubling spreads the least member over each of them."""
    least = np.arange(len(permutation))
    for _ in range(len(permutation).bit_length()):
        least, permutation = np.minimum(least, least[permutation]), permutation[permutation]
    return -1.0 if np.count_nonzero(least != np.arange(len(least))) % 2 else 1.0
