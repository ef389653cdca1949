"""A bounded primal and dual simplex, for a few pivots: after a small change, along a trace, or to refine an answer.

On a large problem a call of a solver costs as much as a hundred of these pivots, even where it takes none. What is
found here passes the same check as a solver's answer.
"""

from copy import copy

import numpy as np

from deckrun.basics.arrays import Floats, Ints, distinct, same
from deckrun.problem.problem import LIMITS, Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.check import least_cost
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, Answer, Basis, fitted, limit_at
from deckrun.solver.simplex.lu import Factors
from deckrun.solver.simplex.products import Products
from deckrun.solver.simplex.ratio_test import ratio_test
from deckrun.solver.simplex.vertex import Estimate, Vertex, optimum_at

_MOST_RESTARTS = 4
_INFEASIBLE_FOR_A_PIVOT = 4  # with more infeasible variables than this for each pivot allowed, it does not begin


class GaveUp(Exception):
    """The problem is left to a solver. `farkas` weighs the rows, if no pivot can make one of them feasible."""

    def __init__(self, farkas: Floats | None = None) -> None:
        self.farkas = farkas


class Simplex:
    """A basis of a minimisation, and the pivots from it. Its methods raise GaveUp and SingularBasis."""

    def __init__(self, problem: Problem, basis: Basis) -> None:
        self.problem, self._products = problem, Products(problem.matrix)
        self._lower, self._upper = problem.all_limits()
        self.status = fitted(np.concatenate([basis.columns, basis.rows]), self._lower, self._upper)
        self.values = self.prices = Estimate(np.empty(0), np.empty(0))
        self.pivots = self._most_pivots = 0
        self._least_gain = tol.LEAST_GAIN * least_cost(problem.cost)
        self._known_factors: Factors | None = None
        self._parent: Simplex | None = None  # one with the same basis, which gains by the same factors
        self._last_values: tuple[Vertex, Problem, Estimate] | None = None

    @classmethod
    def at(cls, problem: Problem, optimum: Answer) -> "Simplex":
        """Return a simplex that stands at a solver's optimum, with a guess at the rounding of its numbers."""
        assert optimum.x is not None and optimum.y is not None and optimum.reduced is not None and optimum.basis
        simplex = cls(problem, optimum.basis)
        limits = simplex._lower, simplex._upper
        value = np.concatenate([optimum.x, problem.matrix.times(optimum.x)[0]])
        value = limit_at(simplex.status, *limits, np.clip(value, *limits))
        simplex.values = Estimate(value, tol.ASSUMED_RELATIVE_ERROR * abs(value) + tol.ASSUMED_ABSOLUTE_ERROR)
        price = np.concatenate([optimum.reduced, optimum.y])
        error = tol.ASSUMED_RELATIVE_ERROR * abs(price) + tol.ASSUMED_ABSOLUTE_ERROR * least_cost(problem.cost)
        error[: len(problem.cost)] += tol.ASSUMED_RELATIVE_ERROR * abs(problem.cost)
        simplex.prices = Estimate(price, error)
        return simplex

    @property
    def answer(self) -> Answer:
        """The claim that the present basis is optimal."""
        return optimum_at(self.values.value, self.prices.value, self.status, self.problem.matrix.width)

    @property
    def vertex(self) -> Vertex:
        """The present basis, which later pivots leave as it is."""
        return Vertex(self._products, self.status.copy(), self._factors)

    @property
    def is_feasible(self) -> bool:
        """Whether the values are known, and within their limits."""
        return len(self.values.value) > 0 and not len(self._infeasibilities()[0])

    def values_under(self, problem: Problem) -> Estimate:
        """Return the values that the basis gives under a problem's limits. A change of costs alone needs no solve."""
        vertex, last = self.vertex, self._last_values
        if last and vertex.equals(last[0]) and all(map(same, problem.all_limits(), last[1].all_limits())):
            values = last[2]
        else:
            values = vertex.values(problem)
            self._last_values = vertex, problem, values
        return Estimate(values.value.copy(), values.error.copy())

    def move_to(self, problem: Problem) -> None:
        """Take another problem with the same pattern, and replace a few changed columns in the factors."""
        old, self.problem = self.problem.matrix, problem
        self._lower, self._upper = problem.all_limits()
        self.status = fitted(self.status, self._lower, self._upper)
        self._least_gain = tol.LEAST_GAIN * least_cost(problem.cost)
        if problem.matrix is old:
            return
        self._products = Products(problem.matrix)
        changed = distinct(old.columns[old.values != problem.matrix.values])
        changed = changed[self.status[changed] == BASIC]
        if len(changed) > tol.MOST_COLUMNS_TO_REPLACE:
            self._known_factors = None
        for variable in changed.tolist():
            if self._known_factors is None:
                break
            position, column = self._position_of(variable), self._tableau_column(variable)
            self._update_factors(position, variable, column)
            if abs(column[position]) <= tol.LEAST_REPLACEMENT_PIVOT:
                self._known_factors = None

    def optimize(self, most_pivots: int) -> None:
        """Work out all values and prices anew, and pivot until they are optimal to within their rounding."""
        self._most_pivots = self.pivots + most_pivots
        for _ in range(_MOST_RESTARTS):
            pivots_before = self.pivots
            self.values, self.prices = self.values_under(self.problem), self.vertex.prices(self.problem)
            if not self.is_feasible:
                # The dual simplex needs prices of the right sign, so the costs are shifted while it runs.
                is_shifted = self._gains() > 0
                self.prices.value[is_shifted] = 0.0
                self._dual_simplex()
                if is_shifted.any():
                    self.prices = self.vertex.prices(self.problem)
            self._primal_simplex()
            if self.pivots == pivots_before:
                return
        raise GaveUp

    def move_towards_zero(self, variables: Ints) -> None:
        """Move those nonbasic variables towards 0 as far as the basic ones allow, where they have no price."""
        self._most_pivots += len(variables)
        for variable in variables.tolist():
            if self.status[variable] in (AT_LOWER, AT_UPPER) and self.prices.value[variable] == 0:
                direction = 1.0 if self.status[variable] == AT_LOWER else -1.0
                if direction * self.values.value[variable] < 0:
                    self._enter(variable, direction, stops_at_zero=self._lower[variable] < 0 < self._upper[variable])

    def reoptimized(self, problem: Problem, most_pivots: int) -> "Simplex":
        """Return a simplex at the optimum of a problem with other costs and limits. This one stays at its optimum.

        Only what the change touches is worked out, and nothing is factorised unless it must be.
        """
        twin = copy(self)
        twin.status, twin.pivots, twin._most_pivots = self.status.copy(), 0, most_pivots
        twin.values, twin.prices = (Estimate(value.copy(), error.copy()) for value, error in (self.values, self.prices))
        twin._parent = self
        twin._change_costs(problem.cost)
        twin.problem = problem
        if not all(same(getattr(problem, name), getattr(self.problem, name)) for name in LIMITS):
            twin._change_limits(*problem.all_limits())
        twin._parent = None
        return twin

    def _change_costs(self, cost: Floats) -> None:
        """Update the prices, and regain optimality by the primal simplex."""
        old_cost, price = self.problem.cost, self.prices.value
        if cost is old_cost or not len(changed := np.flatnonzero(cost != old_cost)):
            return
        self._least_gain = min(self._least_gain, tol.LEAST_GAIN * least_cost(cost[changed]) or np.inf)
        price[changed] += cost[changed] - old_cost[changed]
        self.prices.error[changed] += tol.ROUNDING_NOISE * (abs(cost[changed]) + abs(old_cost[changed]))
        if (self.status[changed] == BASIC).any():
            basics = self._factors.basics
            price -= self._weighted_rows(self._factors.solve_transposed(price[basics]))
            price[basics] = 0.0
        self._primal_simplex()

    def _change_limits(self, lower: Floats, upper: Floats) -> None:
        """Update the values, and regain feasibility by the dual simplex."""
        value, width = self.values.value, self.problem.matrix.width
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if not len(changed):
            return
        self._lower, self._upper = lower, upper
        # Where equal limits part, the variable stays at the one that its price points to.
        sides = self.status[changed]
        sides[(sides == FIXED) & (self.prices.value[changed] < 0)] = AT_UPPER
        self.status[changed] = fitted(sides, lower[changed], upper[changed])
        moved = limit_at(self.status[changed], lower[changed], upper[changed], value[changed])
        if (moved != value[changed]).any():
            value[changed] = moved
            activity, magnitude = self.problem.matrix.times(value[:width])
            residual = value[width:] - activity
            residual *= abs(residual) > tol.UNCORRECTED_RESIDUAL * magnitude
            value[self._factors.basics] += self._factors.solve(residual)
        self._dual_simplex()

    @property
    def _factors(self) -> Factors:
        if self._known_factors is None:
            self._known_factors = Factors.of(self.problem.matrix, self.status == BASIC)
            if self._parent and not self.pivots:
                self._parent._known_factors = self._known_factors
        return self._known_factors

    def _update_factors(self, position: int, entering: int, column: Floats) -> None:
        factors = self._factors.exchanged(position, entering, column)
        self._known_factors = factors if len(factors.etas) < tol.MOST_UPDATES else None

    def _position_of(self, variable: int) -> int:
        return int((self._factors.basics == variable).argmax())

    def _gains(self) -> Floats:
        """Return by how much more than its rounding each price has the wrong sign."""
        (price, error), status = self.prices, self.status
        gains = price * ((status == AT_UPPER).view(np.int8) - (status == AT_LOWER))
        np.abs(price, out=gains, where=status == FREE)
        return gains - error - self._least_gain

    def _infeasibilities(self) -> tuple[Ints, Floats]:
        """Return the basic variables that pass a limit by more than their rounding, and by what share of themselves."""
        basic = np.flatnonzero(self.status == BASIC)
        value, error = self.values.value[basic], self.values.error[basic]
        excess = np.maximum(self._lower[basic] - value, value - self._upper[basic])
        is_wrong = excess > error + tol.LEAST_INFEASIBILITY
        return basic[is_wrong], excess[is_wrong] / (1 + abs(value[is_wrong]))

    def _primal_simplex(self) -> None:
        """Pivot by Dantzig's rule until no price has the wrong sign."""
        while (gains := self._gains()).max(initial=0) > 0:
            entering = int(gains.argmax())
            self._enter(entering, -np.sign(self.prices.value[entering]))

    def _dual_simplex(self) -> None:
        """Pivot on the largest infeasibility until there is none."""
        while True:
            variables, excess = self._infeasibilities()
            if not len(variables):
                return
            if len(variables) > _INFEASIBLE_FOR_A_PIVOT * self._most_pivots:
                raise GaveUp
            self._leave(int(variables[excess.argmax()]))

    def _enter(self, entering: int, direction: float, stops_at_zero: bool = False) -> None:
        """Move a nonbasic variable up or down, until it or a basic variable meets a limit."""
        column, basics = self._tableau_column(entering), self._factors.basics
        value, error = self.values
        positions = np.flatnonzero(abs(column) > tol.LEAST_PIVOT)
        rates, moving = -direction * column[positions], basics[positions]
        slack = np.where(rates > 0, self._upper[moving] - value[moving], value[moving] - self._lower[moving])
        blocking, step = ratio_test(np.maximum(slack, 0.0), abs(rates), error[moving])
        end = 0.0 if stops_at_zero else (self._upper if direction > 0 else self._lower)[entering]
        span = abs(end - value[entering])
        if step < span:
            position, side = int(positions[blocking]), AT_UPPER if rates[blocking] > 0 else AT_LOWER
            self._pivot(entering, position, column, self._tableau_row(position), side)
            return
        if span == np.inf:
            raise GaveUp
        # A bound flip: the variable goes to its other limit, and the basis stays.
        self._count_pivot()
        value[basics] -= direction * span * column
        error[basics] += tol.ROUNDING_NOISE * span * abs(column)
        self._put_at(entering, AT_UPPER if direction > 0 else AT_LOWER)
        if stops_at_zero:
            value[entering], self.status[entering] = 0.0, FREE

    def _leave(self, leaving: int) -> None:
        """Bring an infeasible variable to its limit, through the variable whose price allows that first."""
        position, is_high = self._position_of(leaving), self.values.value[leaving] > self._upper[leaving]
        row = self._tableau_row(position)
        candidates = np.flatnonzero(abs(row) > tol.LEAST_PIVOT)
        sides, must_rise = self.status[candidates], (row[candidates] > 0) == is_high
        candidates = candidates[(sides == np.where(must_rise, AT_LOWER, AT_UPPER)) | (sides == FREE)]
        price, error = self.prices
        blocking, step = ratio_test(abs(price[candidates]), abs(row[candidates]), error[candidates])
        if step == np.inf:
            raise GaveUp(row[self.problem.matrix.width :])
        entering = int(candidates[blocking])
        self._pivot(entering, position, self._tableau_column(entering), row, AT_UPPER if is_high else AT_LOWER)

    def _pivot(self, entering: int, position: int, column: Floats, row: Floats, side: int) -> None:
        """Exchange the variable at a position, which leaves to that side, and update values, prices and factors."""
        basics, pivot = self._factors.basics, column[position]
        leaving = int(basics[position])
        self._count_pivot()
        if not abs(pivot - row[entering]) <= tol.PIVOTS_AGREE * abs(row[entering]):
            raise GaveUp

        value, error = self.values
        step = (value[leaving] - (self._upper if side == AT_UPPER else self._lower)[leaving]) / pivot
        step_error = tol.ROUNDING_NOISE * abs(step) + error[leaving] / abs(pivot)
        value[basics] -= step * column
        value[entering] += step
        error[basics] = np.maximum(error[basics], step_error * abs(column))
        error[entering] += step_error

        price, error = self.prices
        touched = np.flatnonzero(row != 0)
        change = price[entering] / row[entering] * row[touched]
        error[touched] += tol.ROUNDING_NOISE * abs(change)
        price[touched] -= change
        leaving_price = price[leaving]
        price[basics] = price[entering] = 0.0
        price[leaving] = leaving_price

        self._update_factors(position, entering, column)
        self.status[entering] = BASIC
        self._put_at(leaving, side)

    def _weighted_rows(self, weights: Floats) -> Floats:
        """Return the sum of the rows of A·x - r, each times its weight."""
        rows = np.flatnonzero(weights != 0)
        part = self.problem.matrix.take(rows)
        return np.concatenate([part.column_sums(part.values * weights[rows].repeat(part.counts)), -weights])

    def _tableau_column(self, variable: int) -> Floats:
        matrix = self.problem.matrix
        column = np.zeros(matrix.height)
        if variable < matrix.width:
            cells = np.flatnonzero(matrix.columns == variable)
            column[matrix.rows[cells]] = matrix.values[cells]
        else:
            column[variable - matrix.width] = -1.0
        return _without_noise(self._factors.solve(column))

    def _tableau_row(self, position: int) -> Floats:
        unit = np.zeros(self.problem.matrix.height)
        unit[position] = 1.0
        return self._weighted_rows(_without_noise(self._factors.solve_transposed(unit)))

    def _put_at(self, variable: int, side: int) -> None:
        self.values.value[variable] = (self._upper if side == AT_UPPER else self._lower)[variable]
        self.status[variable] = FIXED if self._lower[variable] == self._upper[variable] else side

    def _count_pivot(self) -> None:
        self.pivots += 1
        if self.pivots > self._most_pivots:
            raise GaveUp


def _without_noise(line: Floats) -> Floats:
    """Return a line of the tableau with 0 for its rounding, which its own largest entry tells."""
    sizes = abs(line)
    return line * (sizes > tol.TABLEAU_NOISE * sizes.max(initial=0))
