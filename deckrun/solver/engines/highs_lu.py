"""HiGHS's factorisation of a basis, which on a large one is a hundred times as quick as a general sparse one."""

import math
import threading
from typing import Any

import highspy
import numpy as np

from deckrun.basics.arrays import Floats, Ints, largest, starts_of


class HighsFactors:
    """Of a square matrix, whose cells come in the order of their rows. Raises LinAlgError if it is singular."""

    def __init__(self, rows: Ints, columns: Ints, values: Floats, size: int) -> None:
        self._highs: Any = highspy.Highs()
        for name, value in (("output_flag", False), ("small_matrix_value", 1e-12), ("large_matrix_value", 1e20)):
            self._highs.setOptionValue(name, value)
        zeros, starts = np.zeros(size), starts_of(np.bincount(rows, minlength=size))
        self._highs.passModel(size, size, len(values), 2, 1, 0.0, *[zeros] * 5, starts, columns, values, zeros)
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = (
            [each] * size for each in (highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower)
        )
        basis.alien = False
        self._highs.setBasis(basis)
        status, self._order = self._highs.getBasicVariables()
        if status.name == "kError" or (self._order < 0).any():
            raise np.linalg.LinAlgError
        self._lock = threading.Lock()

    def solve(self, right: Floats, transposed: bool) -> Floats:
        """HiGHS drops what is below 1e-14, so the right-hand side is made large first."""
        factor, solution = 2.0 ** min(600, 100 - math.frexp(largest(right))[1]), np.empty(len(right))
        with self._lock:
            if transposed:
                return self._highs.getBasisTransposeSolve(factor * right[self._order])[1] / factor
            solution[self._order] = self._highs.getBasisSolve(factor * right)[1]
        return solution / factor
