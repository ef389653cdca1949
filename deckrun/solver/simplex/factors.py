"""A factorised basis of A·x - r = 0, where r are the rows' activities, and its updates in product form."""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.problem.matrix import Matrix
from deckrun.solver.simplex.lu import Kernel, SingularBasis, permutation_sign


class _Update(NamedTuple):
    position: int
    pivot: float
    places: Ints
    values: Floats


class _FirstBasis:
    """A basic row stands at its own position, and the basic columns at those of the tight rows."""

    def __init__(self, matrix: Matrix, is_basic: Flags) -> None:
        is_inner, is_tight = is_basic[: matrix.width], ~is_basic[matrix.width :]
        self.inner, self.tight = np.flatnonzero(is_inner), np.flatnonzero(is_tight)
        if len(self.inner) != len(self.tight):
            raise SingularBasis
        cells = np.flatnonzero(is_inner[matrix.columns])
        rows, places, values = (
            matrix.rows[cells],
            (np.cumsum(is_inner) - 1)[matrix.columns[cells]],
            matrix.values[cells],
        )
        inside = is_tight[rows]
        kernel = (np.cumsum(is_tight) - 1)[rows[inside]], places[inside], values[inside]
        self.kernel = Kernel(*kernel, len(self.tight))
        self._rows, self._places, self._values = rows[~inside], places[~inside], values[~inside]

    def solve(self, right: Floats) -> Floats:
        inner = self.kernel.solve(right[self.tight], False)
        solution = np.bincount(self._rows, self._values * inner[self._places], len(right)) - right
        solution[self.tight] = inner
        return solution

    def solve_transposed(self, right: Floats) -> Floats:
        solution = -right
        known = np.bincount(self._places, self._values * solution[self._rows], len(self.tight))
        solution[self.tight] = self.kernel.solve(right[self.tight] - known, True)
        return solution


class Factors(NamedTuple):
    """`heads` is the variable at each position: a column, or the matrix's width plus a row."""

    first: _FirstBasis
    heads: Ints
    updates: tuple[_Update, ...] = ()

    @classmethod
    def of(cls, matrix: Matrix, is_basic: Flags) -> "Factors":
        first, heads = _FirstBasis(matrix, is_basic), matrix.width + np.arange(matrix.height)
        heads[first.tight] = first.inner
        return cls(first, heads)

    def solve(self, right: Floats) -> Floats:
        solution = self.first.solve(right)
        for position, pivot, places, values in self.updates:
            if step := solution[position] / pivot:
                solution[places] -= step * values
                solution[position] = step
        return solution

    def solve_transposed(self, right: Floats) -> Floats:
        right = right.copy()
        for position, pivot, places, values in reversed(self.updates):
            own, right[position] = right[position], 0.0
            right[position] = (own - values @ right[places]) / pivot
        return self.first.solve_transposed(right)

    def determinant_sign(self) -> float:
        """With the variables in rising order, so that it is the same however the factors came about."""
        negatives = len(self.heads) - len(self.first.tight) + sum(update.pivot < 0 for update in self.updates)
        return (-1.0) ** int(negatives) * self.first.kernel.determinant_sign() * permutation_sign(self.heads.argsort())

    def exchanged(self, position: int, entering: int, column: Floats) -> "Factors":
        """`column` is the entering variable's, solved with these factors."""
        heads, places = self.heads.copy(), np.flatnonzero(column)
        heads[position] = entering
        return Factors(self.first, heads, (*self.updates, _Update(position, column[position], places, column[places])))
