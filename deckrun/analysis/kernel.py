"""Factorises the square kernel of a basis."""

from typing import Protocol

import numpy as np

from deckrun.arrays import Floats, Ints, starts_of

# Up to this size a whole trace on dense factors takes less time than importing SciPy's sparse ones.
LARGEST_DENSE = 300


class SingularBasis(Exception):
    pass


class Kernel(Protocol):
    def solve(self, right: Floats, transposed: bool) -> Floats:
        """With one step of refinement."""

    def determinant_sign(self) -> float: ...


def factorised(rows: Ints, columns: Ints, values: Floats, size: int) -> Kernel:
    """The cells come in the order of their rows."""
    try:
        return (_Dense if size <= LARGEST_DENSE else _Sparse)(rows, columns, values, size)
    except (np.linalg.LinAlgError, RuntimeError):
        raise SingularBasis from None


def permutation_sign(permutation: Ints) -> float:
    """By the number of cycles. Doubling spreads the least member over each of them."""
    least = np.arange(len(permutation))
    for _ in range(len(permutation).bit_length()):
        least, permutation = np.minimum(least, least[permutation]), permutation[permutation]
    return -1.0 if np.count_nonzero(least != np.arange(len(least))) % 2 else 1.0


class _Dense:
    def __init__(self, rows: Ints, columns: Ints, values: Floats, size: int) -> None:
        self._matrix = np.zeros((size, size))
        self._matrix[rows, columns] = values
        self._inverse = np.linalg.inv(self._matrix)

    def solve(self, right: Floats, transposed: bool) -> Floats:
        matrix, inverse = (self._matrix.T, self._inverse.T) if transposed else (self._matrix, self._inverse)
        first = inverse @ right
        return first + inverse @ (right - matrix @ first)

    def determinant_sign(self) -> float:
        return float(np.linalg.slogdet(self._matrix).sign)


class _Sparse:
    def __init__(self, rows: Ints, columns: Ints, values: Floats, size: int) -> None:
        from scipy.sparse import csc_matrix
        from scipy.sparse.linalg import splu

        # Compressed rows of the kernel are compressed columns of its transpose, which is what is factorised.
        starts = starts_of(np.bincount(rows, minlength=size))
        self._transpose = csc_matrix((values, columns, starts), shape=(size, size))
        self._factors = splu(self._transpose)

    def solve(self, right: Floats, transposed: bool) -> Floats:
        matrix, way = (self._transpose, "N") if transposed else (self._transpose.T, "T")
        first = self._factors.solve(right, way)
        return first + self._factors.solve(right - matrix @ first, way)

    def determinant_sign(self) -> float:
        pivots = float(np.sign(self._factors.U.diagonal()).prod())
        return pivots * permutation_sign(self._factors.perm_r) * permutation_sign(self._factors.perm_c)
