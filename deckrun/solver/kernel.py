"""Factorises the square kernel of a basis."""

from typing import Protocol

import numpy as np

from deckrun.basics.arrays import Floats, Ints, starts_of

# Up to this size a whole trace on dense factors takes less time than importing SciPy's sparse ones.
LARGEST_DENSE = 300
_WORTH_ORDERING = 60


class SingularBasis(Exception):
    pass


class Kernel(Protocol):
    def solve(self, right: Floats, transposed: bool) -> Floats:
        """With one step of refinement."""

    def determinant_sign(self) -> float: ...


def factorised(rows: Ints, columns: Ints, values: Floats, size: int, largest_dense: int = 0) -> Kernel:
    """The cells come in the order of their rows."""
    try:
        return (_Dense if size <= max(LARGEST_DENSE, largest_dense) else _Sparse)(rows, columns, values, size)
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
        self._inverse = np.zeros((size, size))
        for block_rows, block_columns, is_diagonal in triangular_blocks(rows, columns, size):
            lines = self._matrix[block_rows]
            known = np.flatnonzero(lines.any(axis=0))
            right = -lines[:, known] @ self._inverse[known]
            right[np.arange(len(block_rows)), block_rows] += 1
            if is_diagonal:
                self._inverse[block_columns] = right / self._matrix[block_rows, block_columns][:, None]
            else:
                self._inverse[block_columns] = np.linalg.solve(lines[:, block_columns], right)

    def solve(self, right: Floats, transposed: bool) -> Floats:
        matrix, inverse = (self._matrix.T, self._inverse.T) if transposed else (self._matrix, self._inverse)
        first = inverse @ right
        return first + inverse @ (right - matrix @ first)

    def determinant_sign(self) -> float:
        return float(np.linalg.slogdet(self._matrix).sign)


def triangular_blocks(rows: Ints, columns: Ints, size: int) -> list[tuple[Ints, Ints, bool]]:
    """Rows and the columns that they determine, in the order of substitution, and whether they pair off one to one.

    Most of a basis is triangular: a row with one cell is solved first, and a column with one cell last.
    """
    first: list[tuple[Ints, Ints, bool]] = []
    last: list[tuple[Ints, Ints, bool]] = []
    row_is_left, column_is_left = np.ones(size, bool), np.ones(size, bool)
    while size >= _WORTH_ORDERING and len(rows):
        alone_in_row, alone_in_column = (np.bincount(each)[each] == 1 for each in (rows, columns))
        is_early = np.count_nonzero(alone_in_row) > np.count_nonzero(alone_in_column)
        pivots = alone_in_row if is_early else alone_in_column
        if np.count_nonzero(pivots) < 3:
            break
        (first if is_early else last).append((rows[pivots], columns[pivots], True))
        row_is_left[rows[pivots]] = column_is_left[columns[pivots]] = False
        stays = row_is_left[rows] & column_is_left[columns]
        rows, columns = rows[stays], columns[stays]
    # A singular matrix leaves a core that is singular, or not square.
    return [*first, (np.flatnonzero(row_is_left), np.flatnonzero(column_is_left), False), *reversed(last)]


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
