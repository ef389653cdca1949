"""Our own simplex, for the few pivots after a small change, along a trace, or beyond a solver's tolerance.

On a large problem a call of the solver costs as much as a hundred of these pivots, even where it takes none. What is
found here passes the same check as a solver's answer.
"""

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.problem.problem import Problem
from deckrun.solver.check import fitted, least_cost, limit_at
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, Basis
from deckrun.solver.simplex.factors import Factors
from deckrun.solver.simplex.products import Products
from deckrun.solver.simplex.vertex import NOISE, Noisy, Vertex, limits_of

_MOST_UPDATES, _MOST_COLUMNS_TO_REPLACE, _ROUNDS = 50, 10, 4
_LEAST_PIVOT, _LEAST_VIOLATION = 1e-9, 1e-14


class LeftToTheSolver(Exception):
    """`ray` has weights on the rows, if no pivot can mend one of them."""

    def __init__(self, ray: Floats | None = None) -> None:
        self.ray = ray


class Simplex:
    """On a minimisation. Each vector has the columns first, then the rows."""

    def __init__(self, core: Problem, basis: Basis, factors: Factors | None = None) -> None:
        self.core, self.products, self.kept_factors = core, Products(core.matrix), factors
        self._lower, self._upper = limits_of(core)
        self.status = fitted(np.concatenate([basis.columns, basis.rows]), self._lower, self._upper)
        self.values = self.prices = Noisy(np.empty(0), np.empty(0))
        self.pivots = self.most_pivots = 0

    @property
    def basis(self) -> Basis:
        return Basis(self.status[: len(self.core.cost)].copy(), self.status[len(self.core.cost) :].copy())

    @property
    def vertex(self) -> Vertex:
        return Vertex(self.products, self.status, self.factors)

    @property
    def factors(self) -> Factors:
        if self.kept_factors is None or len(self.kept_factors.updates) >= _MOST_UPDATES:
            self.kept_factors = Factors.of(self.core.matrix, self.status == BASIC)
        return self.kept_factors

    @property
    def is_feasible(self) -> bool:
        return not len(self._violations()[0])

    def move_to(self, core: Problem) -> None:
        """Another problem with the same pattern. A few changed columns of the basis are replaced in its factors."""
        old, self.core = self.core.matrix, core
        self._lower, self._upper = limits_of(core)
        self.status = fitted(self.status, self._lower, self._upper)
        if core.matrix is old:
            return
        self.products, changed = Products(core.matrix), np.unique(old.columns[old.values != core.matrix.values])
        changed = changed[self.status[changed] == BASIC]
        for variable in changed.tolist() if len(changed) <= _MOST_COLUMNS_TO_REPLACE else ():
            if self.kept_factors and len(self.kept_factors.updates) < _MOST_UPDATES:
                position, column = int((self.kept_factors.heads == variable).argmax()), self._column(variable)
                is_steady = abs(column[position]) > 0.01
                self.kept_factors = self.kept_factors.exchanged(position, variable, column) if is_steady else None
            else:
                self.kept_factors = None
        self.kept_factors = self.kept_factors if len(changed) <= _MOST_COLUMNS_TO_REPLACE else None

    def optimize(self, most_pivots: int) -> None:
        """To within the rounding of each value and price. Raises LeftToTheSolver and SingularBasis."""
        self.most_pivots = self.pivots + most_pivots
        for _ in range(_ROUNDS):
            self.values, self.prices, before = self.vertex.values(self.core), self.vertex.prices(self.core), self.pivots
            if not self.is_feasible:
                # The dual simplex needs prices of the right sign, so it works with other costs for a while.
                is_wrong = self._gains() > 0
                self.prices.level[is_wrong] = 0.0
                self._dual_pivots()
                self.prices = self.vertex.prices(self.core) if is_wrong.any() else self.prices
            self._primal_pivots()
            if self.pivots == before:
                return
        raise LeftToTheSolver

    def follow(self, core: Problem, value: Floats, price: Floats, most_pivots: int) -> None:
        """From the optimum of the present problem to that of one with other costs and limits. Only what the change
        touches is worked out, and nothing is factorised unless it must be."""
        cost, self.most_pivots = self.core.cost, most_pivots
        self.values = Noisy(value, 1e-13 * abs(value) + 1e-11)
        self.prices = Noisy(price, 1e-13 * abs(price) + 1e-11 * least_cost(core.cost))
        self.prices.noise[: len(cost)] += 1e-13 * abs(core.cost)
        if core.cost is not cost and len(changed := np.flatnonzero(core.cost != cost)):
            price[changed] += core.cost[changed] - cost[changed]
            if (self.status[changed] == BASIC).any():
                heads = self.factors.heads
                price -= self._priced(self.factors.solve_transposed(price[heads]))
                price[heads] = 0.0
            self._primal_pivots()
        lower, upper = limits_of(core)
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self.core, self._lower, self._upper, sides = core, lower, upper, self.status[changed]
        if len(changed):
            sides = np.where((sides == FIXED) & (price[changed] < 0), np.int8(AT_UPPER), sides)
            self.status[changed] = sides = fitted(sides, lower[changed], upper[changed])
            if ((moved := limit_at(sides, lower[changed], upper[changed], value[changed])) != value[changed]).any():
                value[changed] = moved
                activity, magnitude = core.matrix.times(value[: len(cost)])
                lack = value[len(cost) :] - activity
                value[self.factors.heads] += self.factors.solve(lack * (abs(lack) > 1e-15 * magnitude))
            self._dual_pivots()

    def _gains(self) -> Floats:
        """By how much more than its rounding each price has the wrong sign."""
        (price, noise), status = self.prices, self.status
        gains = np.where(status == AT_UPPER, price, -price) * (status < FIXED)
        np.abs(gains, out=gains, where=status == FREE)
        return gains - noise

    def _violations(self) -> tuple[Ints, Floats]:
        basic = np.flatnonzero(self.status == BASIC)
        level, noise = self.values.level[basic], self.values.noise[basic]
        excess = np.maximum(self._lower[basic] - level, level - self._upper[basic])
        wrong = excess > noise + _LEAST_VIOLATION
        return basic[wrong], excess[wrong] / (1 + abs(level[wrong]))

    def _primal_pivots(self) -> None:
        while len(gains := self._gains()) and gains[entering := int(gains.argmax())] > 0:
            self._enter(entering, -np.sign(self.prices.level[entering]))

    def _dual_pivots(self) -> None:
        while len((violations := self._violations())[0]):
            if len(violations[0]) > 4 * self.most_pivots:
                raise LeftToTheSolver
            self._leave(int(violations[0][violations[1].argmax()]))

    def _priced(self, weights: Floats) -> Floats:
        rows = np.flatnonzero(weights)
        part = self.core.matrix.take(rows)
        return np.concatenate([part.column_sums(part.values * weights[rows].repeat(part.counts)), -weights])

    def _column(self, variable: int) -> Floats:
        matrix, column = self.core.matrix, np.zeros(self.core.matrix.height)
        if variable < matrix.width:
            cells = np.flatnonzero(matrix.columns == variable)
            column[matrix.rows[cells]] = matrix.values[cells]
        else:
            column[variable - matrix.width] = -1.0
        return _cleaned(self.factors.solve(column))

    def _row(self, position: int) -> Floats:
        unit = np.zeros(self.core.matrix.height)
        unit[position] = 1.0
        return self._priced(_cleaned(self.factors.solve_transposed(unit)))

    def _enter(self, entering: int, way: float) -> None:
        column, heads, (value, noise) = self._column(entering), self.factors.heads, self.values
        places = np.flatnonzero(abs(column) > _LEAST_PIVOT)
        rates, followers = -way * column[places], heads[places]
        room = np.where(rates > 0, self._upper[followers] - value[followers], value[followers] - self._lower[followers])
        best, step = _first_to_block(np.maximum(room, 0.0), noise[followers], abs(rates))
        span = self._upper[entering] - self._lower[entering]
        if min(step, span) == np.inf:
            raise LeftToTheSolver
        if span > step:
            position = int(places[best])
            self._exchange(entering, position, column, self._row(position), AT_UPPER if rates[best] > 0 else AT_LOWER)
            return
        self._count_pivot()
        value[heads] -= way * span * column
        noise[heads] += NOISE * span * abs(column)
        self._put_at(entering, AT_UPPER if way > 0 else AT_LOWER)

    def _leave(self, leaving: int) -> None:
        position = int((self.factors.heads == leaving).argmax())
        is_high, row = self.values.level[leaving] > self._upper[leaving], self._row(position)
        places = np.flatnonzero(abs(row) > _LEAST_PIVOT)
        sides, pull = self.status[places], row[places] if is_high else -row[places]
        places = places[((sides == AT_LOWER) & (pull > 0)) | ((sides == AT_UPPER) & (pull < 0)) | (sides == FREE)]
        best, step = _first_to_block(abs(self.prices.level[places]), self.prices.noise[places], abs(row[places]))
        if step == np.inf:
            raise LeftToTheSolver(row[len(self.core.cost) :])
        entering = int(places[best])
        self._exchange(entering, position, self._column(entering), row, AT_UPPER if is_high else AT_LOWER)

    def _exchange(self, entering: int, position: int, column: Floats, row: Floats, side: int) -> None:
        factors, (value, value_noise), (price, price_noise) = self.factors, self.values, self.prices
        self._count_pivot()
        leaving = int(factors.heads[position])
        if not abs(column[position] - row[entering]) <= 1e-7 * abs(row[entering]):
            raise LeftToTheSolver
        step = (value[leaving] - (self._upper if side == AT_UPPER else self._lower)[leaving]) / column[position]
        step_noise = NOISE * abs(step) + value_noise[leaving] / abs(column[position])
        value[factors.heads] -= step * column
        value[entering] += step
        value_noise[factors.heads] = np.maximum(value_noise[factors.heads], step_noise * abs(column))
        value_noise[entering] += step_noise
        touched = np.flatnonzero(row)
        price_noise[touched] += NOISE * abs(change := price[entering] / row[entering] * row[touched])
        price[touched] -= change
        self.status[entering] = BASIC
        self._put_at(leaving, side)
        self.kept_factors = factors.exchanged(position, entering, column)
        price[self.kept_factors.heads] = 0.0
        if len(self.kept_factors.updates) >= _MOST_UPDATES:
            self.kept_factors = None

    def _put_at(self, variable: int, side: int) -> None:
        self.values.level[variable] = (self._upper if side == AT_UPPER else self._lower)[variable]
        self.status[variable] = FIXED if self._lower[variable] == self._upper[variable] else side

    def _count_pivot(self) -> None:
        self.pivots += 1
        if self.pivots > self.most_pivots:
            raise LeftToTheSolver


def _cleaned(line: Floats) -> Floats:
    """A line of the tableau owes nothing to costs or limits, so its own largest entry tells what is rounding."""
    sizes = abs(line)
    return line * (sizes > 1e-14 * sizes.max(initial=0))


def _first_to_block(room: Floats, noise: Floats, pivots: Floats) -> tuple[int, float]:
    """Of those that tie to within their rounding, the one with the largest pivot."""
    steps, reach = room / pivots, float(((room + 0.5 * noise) / pivots).min(initial=np.inf))
    best = int((pivots * (steps <= reach)).argmax()) if len(steps) else 0
    return best, float(steps[best]) if len(steps) else np.inf
