"""Linear forms with a constant, and the ranges that bounds give them."""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, sums_by
from deckrun.problem.matrix import Matrix, summed


class Forms(NamedTuple):
    matrix: Matrix
    constants: Floats

    @classmethod
    def of_cells(cls, lines: Ints, columns: Ints, values: Floats, constants: Floats, width: int) -> "Forms":
        return cls(Matrix.from_sorted(*summed(lines, columns, values, width), len(constants), width), constants)

    def take(self, lines: Ints) -> "Forms":
        return Forms(self.matrix.take(lines), self.constants[lines])

    def plus(self, other: "Forms", factor: float, shift: int = 0) -> "Forms":
        """Each line of the other is added to the one that is `shift` further on."""
        mine, its = self.matrix, other.matrix
        constants = np.pad(self.constants, (0, shift + its.height - mine.height))
        constants[shift:] += factor * other.constants
        lines, columns = np.concatenate([mine.rows, its.rows + shift]), np.concatenate([mine.columns, its.columns])
        return Forms.of_cells(lines, columns, np.concatenate([mine.values, factor * its.values]), constants, mine.width)

    def at(self, x: Floats) -> Floats:
        return self.matrix.row_sums(self.matrix.values * x[self.matrix.columns]) + self.constants

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        low, high = (sums_by(self.matrix.rows, each, self.matrix.height) for each in self.cell_range(lower, upper))
        return low + self.constants, high + self.constants

    def cell_range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        ends = (self.matrix.values * each[self.matrix.columns] for each in (lower, upper))
        return np.minimum(first := next(ends), second := next(ends)), np.maximum(first, second)

    def without_bound(self, line: int, is_upper: bool, lower: Floats, upper: Floats) -> tuple[int, bool]:
        """A column that keeps that end of the form from being finite, and whether it lacks its upper bound."""
        one = self.take(np.array([line]))
        cell = int(np.isinf(one.cell_range(lower, upper)[is_upper]).argmax())
        return int(one.matrix.columns[cell]), bool(one.matrix.values[cell] > 0) == is_upper


def difference(one: Floats, other: Floats) -> Floats:
    """Exactly 0 where only rounding keeps them apart, since a coefficient of 1e-17 would upset a solver."""
    gap = one - other
    return np.where(np.isfinite(gap) & (abs(gap) <= 1e-12 * abs(one)), 0.0, gap)
