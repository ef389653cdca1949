"""Follows a change of costs or limits from the last basis: with no pivot, or with a few.

On a large problem a call of the solver costs as much as a hundred of these pivots, even where it takes none. What is
found here passes the same check as a solver's answer.
"""

from dataclasses import dataclass

import numpy as np

from deckrun.basics.arrays import Floats, largest
from deckrun.problem.problem import Problem
from deckrun.solver.factors import Factors
from deckrun.solver.kernel import SingularBasis
from deckrun.solver.outcome import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, Basis, Solution
from deckrun.solver.reduction import Reduction
from deckrun.solver.verification import Grade, checked_vertex, fitted, limit_at

# Below the first, the solver is quicker than factorising; below the second, than importing SciPy for it.
FEWEST_NONZEROS, _FEWEST_FOR_SCIPY, _LARGEST_DENSE = 10_000, 50_000, 500
_MOST_PIVOTS, _MOST_UPDATES = 40, 60
_TOLERANCE, _LEAST_PIVOT = 1e-11, 1e-8


@dataclass(eq=False)
class Start:
    """A solution to start from. `factors` are those of its basis, once a step has needed them."""

    solution: Solution
    reduction: Reduction
    factors: Factors | None = None


class _LeftToTheSolver(Exception):
    pass


def followed(start: Start, reduction: Reduction) -> tuple[Start, int] | None:
    """The optimum of a problem with the same matrix, and the pivots that it took."""
    if start.solution.basis is None or start.reduction.shape is not reduction.shape:
        return None
    simplex = _Simplex(start)
    try:
        with np.errstate(all="ignore"):
            simplex.change_costs(reduction.core.cost)
            simplex.change_limits(reduction.core)
    except (_LeftToTheSolver, SingularBasis):
        return None
    width, status = reduction.core.matrix.width, simplex.status
    basis = Basis(status[:width], status[width:])
    grade, solution = checked_vertex(reduction, simplex.value[:width], simplex.reduced[width:], basis)
    return (Start(solution, reduction, simplex.kept_factors), simplex.pivots) if grade == Grade.EXACT else None


class _Simplex:
    """Each vector has the columns first, then the rows. A row's value is its activity, its reduced cost its dual."""

    def __init__(self, start: Start) -> None:
        values, basis, kept = start.solution.values, start.solution.basis, start.reduction.shape.kept
        assert basis and values.dual is not None and values.reduced_cost is not None
        self._start, self._core = start, start.reduction.core
        self._matrix = self._core.matrix
        self.status = np.concatenate([basis.columns, basis.rows[kept]])
        self.value = np.concatenate([values.value, values.activity[kept]])
        self.reduced = start.reduction.problem.sense * np.concatenate([values.reduced_cost, values.dual[kept]])
        self._lower, self._upper = _limits(self._core)
        self.kept_factors = start.factors
        self.pivots = 0

    def change_costs(self, cost: Floats) -> None:
        """By the primal simplex, since the solution stays feasible."""
        if cost is self._core.cost or not len(changed := np.flatnonzero(cost != self._core.cost)):
            return
        self.reduced[changed] += cost[changed] - self._core.cost[changed]
        if (self.status[changed] == BASIC).any():
            self._clear_basic_costs()
        tolerance = _TOLERANCE * 1e-2 * largest(cost)
        while True:
            gains = np.where(self.status == AT_UPPER, self.reduced, -self.reduced) * (self.status < FIXED)
            np.abs(gains, out=gains, where=self.status == FREE)
            if gains[entering := int(gains.argmax())] <= tolerance:
                return
            self._enter(entering, -np.sign(self.reduced[entering]))

    def change_limits(self, core: Problem) -> None:
        """By the dual simplex, since the prices stay right."""
        lower, upper = _limits(core)
        if not len(changed := np.flatnonzero((lower != self._lower) | (upper != self._upper))):
            return
        self._lower, self._upper = lower, upper
        sides = self.status[changed]
        sides = np.where((sides == FIXED) & (self.reduced[changed] < 0), np.int8(AT_UPPER), sides)
        self.status[changed] = sides = fitted(sides, lower[changed], upper[changed])
        moved = limit_at(sides, lower[changed], upper[changed], self.value[changed])
        if (moved != self.value[changed]).any():
            self.value[changed] = moved
            self._settle_basic_values()
        while True:
            basic = np.flatnonzero(self.status == BASIC)
            level = self.value[basic]
            excess = np.maximum(lower[basic] - level, level - upper[basic]) / (1 + abs(level))
            if not (wrong := np.count_nonzero(excess > _TOLERANCE)):
                return
            if wrong > 4 * _MOST_PIVOTS:
                raise _LeftToTheSolver
            self._leave(int(basic[excess.argmax()]))

    @property
    def _factors(self) -> Factors:
        if self.kept_factors is None or len(self.kept_factors.updates) >= _MOST_UPDATES:
            is_basic, matrix = self.status == BASIC, self._matrix
            is_dense = np.count_nonzero(is_basic[: matrix.width]) <= _LARGEST_DENSE
            if len(matrix.values) < (FEWEST_NONZEROS if is_dense else _FEWEST_FOR_SCIPY):
                raise _LeftToTheSolver
            self.kept_factors = Factors.of(matrix, is_basic, _LARGEST_DENSE)
            if not self.pivots:
                self._start.factors = self.kept_factors
        return self.kept_factors

    def _settle_basic_values(self) -> None:
        """From what the rows lack, so that rounding does not pile up from step to step."""
        activity, magnitude = self._matrix.times(self.value[: self._matrix.width])
        lack = self.value[self._matrix.width :] - activity
        self.value[self._factors.heads] += self._factors.solve(lack * (abs(lack) > 1e-15 * magnitude))

    def _clear_basic_costs(self) -> None:
        heads = self._factors.heads
        self.reduced -= self._priced(self._factors.solve_transposed(self.reduced[heads]))
        self.reduced[heads] = 0.0

    def _priced(self, weights: Floats) -> Floats:
        rows = np.flatnonzero(weights)
        part = self._matrix.take(rows)
        return np.concatenate([part.column_sums(part.values * weights[rows].repeat(part.counts)), -weights])

    def _column(self, variable: int) -> Floats:
        matrix, column = self._matrix, np.zeros(self._matrix.height)
        if variable < matrix.width:
            cells = np.flatnonzero(matrix.columns == variable)
            column[matrix.rows[cells]] = matrix.values[cells]
        else:
            column[variable - matrix.width] = -1.0
        return self._factors.solve(column)

    def _row(self, position: int) -> Floats:
        unit = np.zeros(self._matrix.height)
        unit[position] = 1.0
        return self._priced(self._factors.solve_transposed(unit))

    def _enter(self, entering: int, way: float) -> None:
        column, heads = self._column(entering), self._factors.heads
        places = np.flatnonzero(abs(column) > _LEAST_PIVOT)
        rates, followers = -way * column[places], heads[places]
        room = np.where(rates > 0, self._upper[followers], self._lower[followers]) - self.value[followers]
        best, step = _first_to_block(np.maximum(room / rates, 0.0), abs(rates))
        span = self._upper[entering] - self._lower[entering]
        if min(step, span) == np.inf:
            raise _LeftToTheSolver
        if span > step:
            position = int(places[best])
            self._exchange(entering, position, column, self._row(position), AT_UPPER if rates[best] > 0 else AT_LOWER)
            return
        self._count_pivot()
        self.value[heads] -= way * span * column
        self._put_at(entering, AT_UPPER if way > 0 else AT_LOWER)

    def _leave(self, leaving: int) -> None:
        position = int((self._factors.heads == leaving).argmax())
        is_high, row = self.value[leaving] > self._upper[leaving], self._row(position)
        places = np.flatnonzero(abs(row) > _LEAST_PIVOT)
        sides, pull = self.status[places], row[places] if is_high else -row[places]
        places = places[((sides == AT_LOWER) & (pull > 0)) | ((sides == AT_UPPER) & (pull < 0)) | (sides == FREE)]
        best, step = _first_to_block(abs(self.reduced[places] / row[places]), abs(row[places]))
        if step == np.inf:
            raise _LeftToTheSolver
        entering = int(places[best])
        self._exchange(entering, position, self._column(entering), row, AT_UPPER if is_high else AT_LOWER)

    def _exchange(self, entering: int, position: int, column: Floats, row: Floats, side: int) -> None:
        factors = self._factors
        self._count_pivot()
        leaving = int(factors.heads[position])
        if not abs(column[position] - row[entering]) <= 1e-7 * abs(row[entering]):
            raise _LeftToTheSolver
        limit = (self._upper if side == AT_UPPER else self._lower)[leaving]
        step = (self.value[leaving] - limit) / column[position]
        self.value[factors.heads] -= step * column
        self.value[entering] += step
        self.reduced -= self.reduced[entering] / row[entering] * row
        self.status[entering] = BASIC
        self._put_at(leaving, side)
        self.kept_factors = factors.exchanged(position, entering, column)
        self.reduced[self.kept_factors.heads] = 0.0

    def _put_at(self, variable: int, side: int) -> None:
        self.value[variable] = (self._upper if side == AT_UPPER else self._lower)[variable]
        self.status[variable] = FIXED if self._lower[variable] == self._upper[variable] else side

    def _count_pivot(self) -> None:
        self.pivots += 1
        if self.pivots > _MOST_PIVOTS:
            raise _LeftToTheSolver


def _limits(core: Problem) -> tuple[Floats, Floats]:
    return np.concatenate([core.lower, core.row_lower]), np.concatenate([core.upper, core.row_upper])


def _first_to_block(steps: Floats, pivots: Floats) -> tuple[int, float]:
    """Of those that tie, the one with the largest pivot."""
    least = float(steps.min(initial=np.inf))
    return (int((pivots * (steps <= least * (1 + 1e-12))).argmax()) if len(steps) else 0), least
