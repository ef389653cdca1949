"""Basis algebra: the solution, the multipliers and the margins that a basis gives for any costs and limits."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Floats, Ints, largest
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.kernel import SingularBasis, factorised, permutation_sign
from deckrun.solver.outcome import AT_LOWER, AT_UPPER, BASIC, FREE, Basis, Values
from deckrun.solver.peeling import Peeling
from deckrun.solver.verification import limit_at

_LOCAL_NOISE, _GLOBAL_NOISE = 1e-11, 1e-13
_FEWEST_TO_PEEL = 1000


class State(NamedTuple):
    """All but `noise` is linear in the costs and limits. The basis is optimal while no margin is negative."""

    x: Floats
    activity: Floats
    reduced_cost: Floats
    dual: Floats
    margins: Floats
    noise: Floats

    def vector(self) -> Floats:
        return np.concatenate(self[:4])

    def values(self, problem: Problem) -> Values:
        return Values(problem.columns, problem.rows, *self[:4])

    def objective(self, problem: Problem) -> float:
        return float(problem.cost @ self.x) + problem.offset


def with_held_columns_basic(basis: Basis, matrix: Matrix) -> Basis:
    """The basis of the problem as written, in which a one-variable row is a row. It outlasts changes of pattern."""
    columns = basis.columns.copy()
    columns[matrix.columns[matrix.starts[np.flatnonzero((basis.rows != BASIC) & (matrix.counts == 1))]]] = BASIC
    return Basis(columns, basis.rows)


class Vertex:
    """Only the kernel is factorised: the tight rows with several variables, in the columns that they determine."""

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
        self.tight_rows = rows = matrix.take(self.tight)
        self._cells = cells = is_inner[rows.columns]
        self._pattern = rows.rows[cells], (np.cumsum(is_inner) - 1)[rows.columns[cells]]
        self.kernel = factorised(*self._pattern, rows.values[cells], len(self.tight))

    def in_matrix(self, matrix: Matrix) -> "Vertex":
        """The same basis in another matrix. What follows from a pattern that both have is not worked out again."""
        if matrix is self.matrix:
            return self
        if len(self.tight) < _FEWEST_TO_PEEL or not matrix.has_pattern_of(self.matrix):
            return Vertex(matrix, self.basis)
        values, twin = matrix.values[self._tight_cells], copy(self)
        twin.matrix, twin.held_values = matrix, matrix.values[matrix.starts[self.holders]]
        twin.tight_rows = replace(self.tight_rows, values=values)
        twin.kernel = self._peeling.factorised(values[self._cells])
        return twin

    @cached_property
    def _peeling(self) -> Peeling:
        return Peeling(*self._pattern, len(self.tight))

    @cached_property
    def _tight_cells(self) -> Ints:
        return self.matrix.cells_of(self.tight)

    def state(self, problem: Problem) -> State:
        matrix, rows, columns = self.matrix, self.basis.rows, self.basis.columns
        limits = limit_at(rows, problem.row_lower, problem.row_upper, np.zeros(len(rows)))
        x = limit_at(columns, problem.lower, problem.upper, np.zeros(len(columns)))
        x[self.held] = limits[self.holders] / self.held_values
        x[self.inner] = self.kernel.solve(limits[self.tight] - self.tight_rows.times(x)[0], transposed=False)
        x[self.inner] *= abs(x[self.inner]) > 1e-2 * _GLOBAL_NOISE * largest(x[self.inner])
        activity, row_size = matrix.times(x)
        activity = np.where(rows == BASIC, activity * (abs(activity) > _GLOBAL_NOISE * row_size), limits)

        cost = problem.sense * problem.cost
        y = np.zeros(len(rows))
        y[self.tight] = self.kernel.solve(cost[self.inner], transposed=True)
        y[self.tight] *= abs(y[self.tight]) > 1e-2 * _GLOBAL_NOISE * largest(y[self.tight])
        priced, column_size = self.tight_rows.transposed_times(y[self.tight])
        column_size += abs(cost)
        reduced = (cost - priced) * (abs(cost - priced) > _GLOBAL_NOISE * column_size)
        reduced[self.inner] = 0.0
        y[self.holders] = reduced[self.held] / self.held_values

        x_noise = _GLOBAL_NOISE * largest(x)
        row_noise = _LOCAL_NOISE * row_size + x_noise * matrix.row_sizes
        cost_noise = _LOCAL_NOISE * column_size + _GLOBAL_NOISE * largest(column_size)
        y_noise = _GLOBAL_NOISE * largest(column_size) / np.maximum(matrix.row_sizes, 1e-100)
        y_noise[self.holders] = cost_noise[self.held] / abs(self.held_values)
        parts = [
            *_margins(rows, activity, problem.row_lower, problem.row_upper, row_noise, y, y_noise),
            *_margins(columns, x, problem.lower, problem.upper, _LOCAL_NOISE * abs(x) + x_noise, reduced, cost_noise),
        ]
        margins, noise = (np.concatenate(each) for each in zip(*parts))
        return State(x + 0.0, activity + 0.0, problem.sense * reduced + 0.0, problem.sense * y + 0.0, margins, noise)

    def determinant_sign(self) -> float:
        """Of the whole basis, with rows and columns in the problem's order."""
        return self._order_sign * float(np.sign(self.held_values).prod()) * self.kernel.determinant_sign()

    @cached_property
    def _order_sign(self) -> float:
        partner = np.empty(self.matrix.width, np.int64)
        partner[self.inner], partner[self.held] = self.tight, self.holders
        return permutation_sign(partner[self.basis.columns == BASIC].argsort())


def _margins(
    status: Codes, level: Floats, lower: Floats, upper: Floats, noise: Floats, price: Floats, price_noise: Floats
) -> list[tuple[Floats, Floats]]:
    """A basic one must keep within its limits; for any other they must not cross, and the price must keep its sign."""
    above, below = (np.flatnonzero((status == BASIC) & np.isfinite(limit)) for limit in (lower, upper))
    rising, falling = (np.flatnonzero((status == side) | (status == FREE)) for side in (AT_LOWER, AT_UPPER))
    narrow = np.flatnonzero((status != BASIC) & np.isfinite(lower) & np.isfinite(upper))
    return [
        (upper[narrow] - lower[narrow], _LOCAL_NOISE * (abs(lower[narrow]) + abs(upper[narrow]))),
        (level[above] - lower[above], noise[above] + _LOCAL_NOISE * abs(lower[above])),
        (upper[below] - level[below], noise[below] + _LOCAL_NOISE * abs(upper[below])),
        (price[rising], price_noise[rising]),
        (-price[falling], price_noise[falling]),
    ]
