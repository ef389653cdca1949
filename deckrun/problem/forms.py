"""Linear forms with a constant, and the ranges that bounds give them."""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.problem.matrix import Matrix, summed
from deckrun.problem.rounding import remainder, settled

# Two sums that differ by less than this share are the same but for rounding.
_SAME = 2e-14
# A range becomes a big M, which is moved into a limit. Were it tight, what is left of that limit would pass for
# an exact 0, and the rounding in the M would get no leeway.
_LEEWAYS = 4


class Forms(NamedTuple):
    """Each form is a row of the matrix times the columns, plus its constant."""

    matrix: Matrix
    constants: Floats

    @classmethod
    def of_cells(cls, lines: Ints, columns: Ints, values: Floats, constants: Floats, width: int) -> "Forms":
        """Return the forms with these cells, which may come in any order and more than once."""
        return cls(Matrix.from_sorted(*summed(lines, columns, values, width), len(constants), width), constants)

    @classmethod
    def of_columns(cls, columns: Ints, width: int) -> "Forms":
        """Return a form for each of those columns alone."""
        return cls(Matrix.unit_rows(columns, width), np.zeros(len(columns)))

    def take(self, lines: Ints) -> "Forms":
        """Return some of the forms."""
        return Forms(self.matrix.take(lines), self.constants[lines])

    def scaled(self, factors: Floats | float, shifts: Floats | float = 0.0) -> "Forms":
        """Return each form times its factor, plus its shift."""
        factors = np.broadcast_to(factors, len(self.constants))
        matrix = self.matrix.with_values(self.matrix.values * factors[self.matrix.rows])
        return Forms(matrix, self.constants * factors + shifts)

    def minus(self, other: "Forms") -> "Forms":
        """Return the differences of these forms and as many others."""
        mine, its = self.matrix, other.matrix
        lines, columns = np.append(mine.rows, its.rows), np.append(mine.columns, its.columns)
        constants = difference(self.constants, other.constants)
        return Forms.of_cells(lines, columns, np.append(mine.values, -its.values), constants, mine.width)

    def above(self, other: "Forms") -> "Forms":
        """Return these forms followed by the others."""
        return Forms(self.matrix.above(other.matrix), np.append(self.constants, other.constants))

    def at(self, x: Floats) -> Floats:
        """Return the values of the forms at a point."""
        return self.matrix.row_sums(self.matrix.values * x[self.matrix.columns]) + self.constants

    def range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest value of each form within those bounds, widened by their rounding."""
        least, most = cell_ranges(self.matrix, lower, upper)
        return self._extreme(least, -1), self._extreme(most, 1)

    def _extreme(self, terms: Floats, outward: int) -> Floats:
        sums, magnitudes = self.matrix.row_sums(terms), self.matrix.row_sums(abs(terms))
        extreme = difference(sums, -self.constants, magnitudes)
        _, leeway = remainder(extreme, magnitudes + abs(self.constants))
        return extreme + outward * _LEEWAYS * leeway


def cell_ranges(matrix: Matrix, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the least and the greatest that each entry times its column can be."""
    at_lower, at_upper = matrix.values * lower[matrix.columns], matrix.values * upper[matrix.columns]
    return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)


def difference(one: Floats, other: Floats, magnitudes: Floats | None = None) -> Floats:
    """Return one - other without their rounding, since an entry of 1e-17 would upset a solver.

    `magnitudes` are those of the terms of `one`, if it is a sum.
    """
    gap = settled(one - other, (abs(one) if magnitudes is None else magnitudes) + abs(other))
    return np.where(np.isfinite(gap) & (abs(gap) <= _SAME * abs(one)), 0.0, gap)
