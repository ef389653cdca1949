"""The values and prices that a basis gives, by iterative refinement, each with an estimate of its rounding error.

That estimate is found by sending the rounding of the rows through the basis, so it owes nothing to a large number that
the basis keeps apart from it.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Floats, same, scrambled
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FREE, Answer, Basis, Status, limit_at
from deckrun.solver.simplex.lu import Factors, SingularBasis
from deckrun.solver.simplex.products import Products


class Estimate(NamedTuple):
    """Numbers, each with about the most that rounding may have done to it."""

    value: Floats
    error: Floats

    def cleaned(self) -> "Estimate":
        """Return the estimate with 0 for each number that lies well within its error."""
        return Estimate(self.value * (abs(self.value) > tol.ZERO_WITHIN_ERROR * self.error) + 0.0, self.error)


class NotConverging(Exception):
    """The factors are of a matrix that is too unlike the one that is solved."""


class Vertex(NamedTuple):
    """A basis with its factors. If it `is_nearby`, they are those of a matrix nearby, and take more corrections."""

    products: Products
    status: Codes
    factors: Factors
    is_nearby: bool = False

    def equals(self, other: "Vertex") -> bool:
        """Return whether the other has the same matrix, factors and statuses."""
        return self.products is other.products and self.factors is other.factors and same(self.status, other.status)

    def values(self, problem: Problem) -> Estimate:
        """Return the value of each variable under the problem's limits."""
        width, basics = self.products.matrix.width, self.factors.basics
        value = limit_at(self.status, *problem.all_limits(), np.zeros(len(self.status)))

        def residual(basic_values: Floats) -> tuple[Floats, Floats]:
            value[basics] = basic_values
            activity, magnitude = self.products.times(value[:width])
            return value[width:] - activity, magnitude + abs(value[width:])

        error = tol.ROUNDING_NOISE * abs(value)
        if value.any():
            value[basics], error[basics] = self._refined(self.factors.solve, residual)
        return Estimate(value, error).cleaned()

    def prices(self, problem: Problem) -> Estimate:
        """Return the reduced cost of each column and the dual of each row under the problem's costs."""
        basics, cost = self.factors.basics, problem.cost
        if not cost.any():
            return Estimate(np.zeros(len(self.status)), np.zeros(len(self.status)))

        def prices_of(y: Floats) -> tuple[Floats, Floats]:
            priced, magnitude = self.products.transposed_times(y)
            return np.concatenate([cost - priced, y]), np.concatenate([magnitude + abs(cost), abs(y)])

        def residual(y: Floats) -> tuple[Floats, Floats]:
            prices, magnitude = prices_of(y)
            return prices[basics], magnitude[basics]

        y, y_error = self._refined(self.factors.solve_transposed, residual).cleaned()
        prices, magnitude = prices_of(y * (self.status[len(cost) :] != BASIC))
        error = tol.ROUNDING_NOISE * magnitude + np.concatenate([self.products.transposed_times(y_error)[1], y_error])
        return Estimate(prices * (self.status != BASIC), error).cleaned()

    def margins(self, problem: Problem, values: Estimate, prices: Estimate) -> Estimate:
        """Return quantities, linear in the costs and limits, that are all at least 0 while the basis is optimal.

        A basic variable must keep within its limits. For any other they must not cross, and its price keeps its sign.
        """
        lower, upper = problem.all_limits()
        status, is_basic = self.status, self.status == BASIC
        boxed = np.flatnonzero(~is_basic & np.isfinite(lower) & np.isfinite(upper))
        above, below = (np.flatnonzero((is_basic | (status == FREE)) & np.isfinite(limit)) for limit in (lower, upper))
        may_rise, may_fall = (np.flatnonzero((status == side) | (status == FREE)) for side in (AT_LOWER, AT_UPPER))
        parts = [
            (upper[boxed] - lower[boxed], tol.ROUNDING_NOISE * (abs(lower[boxed]) + abs(upper[boxed]))),
            (values.value[above] - lower[above], values.error[above] + tol.ROUNDING_NOISE * abs(lower[above])),
            (upper[below] - values.value[below], values.error[below] + tol.ROUNDING_NOISE * abs(upper[below])),
            (prices.value[may_rise], prices.error[may_rise]),
            (-prices.value[may_fall], prices.error[may_fall]),
        ]
        return Estimate(*(np.concatenate(each) for each in zip(*parts)))

    def _refined(
        self, solve: Callable[[Floats], Floats], residual: Callable[[Floats], tuple[Floats, Floats]]
    ) -> Estimate:
        """Return the solution of a system, corrected until only rounding is left of its `residual`."""
        solution = solve(residual(np.zeros(len(self.factors.basics)))[0])
        error = None
        for _ in range(tol.MOST_CORRECTIONS):
            rest, magnitude = residual(solution)
            if error is None:
                # Two sets of signs, since the terms may cancel under one.
                first, second = (abs(solve(signs * magnitude)) for signs in _random_signs(len(magnitude)))
                error = tol.ROUNDING_NOISE * np.maximum(first, second)
            correction = solve(rest)
            solution += correction
            if not np.isfinite(solution).all():
                break
            settled = error + tol.ROUNDING_NOISE * abs(solution) + tol.SETTLED_ABSOLUTE
            if not self.is_nearby or (abs(correction) <= settled).all():
                return Estimate(solution, error + tol.ROUNDING_NOISE * abs(correction))
        raise NotConverging if self.is_nearby else SingularBasis


def optimum_at(values: Floats, prices: Floats, status: Codes, width: int) -> Answer:
    """Return the claim that these values, prices and statuses of the columns and then the rows are optimal."""
    basis = Basis(status[:width].copy(), status[width:].copy())
    return Answer(Status.OPTIMAL, values[:width], prices[width:], prices[:width], basis)


@lru_cache(maxsize=4)
def _random_signs(size: int) -> Floats:
    """Return two lines of numbers with random signs and magnitudes between 0.5 and 1.5."""
    centred = 2 * scrambled(2 * size).reshape(2, size) - 1
    return centred + np.copysign(0.5, centred)
