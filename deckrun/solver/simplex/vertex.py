"""The values and prices that a basis gives, each with its own rounding. Vectors have the columns, then the rows.

A row's value is its activity, and its price its dual. The rounding of a number is found by sending the rounding of the
rows through the basis, so it owes nothing to a large number that the basis keeps apart from it.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Floats
from deckrun.problem.problem import Problem
from deckrun.solver.check import limit_at
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FREE
from deckrun.solver.simplex.factors import Factors
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.products import Products

NOISE = 2e-14  # of the terms that a number comes from
_MOST_CORRECTIONS = 8


class Noisy(NamedTuple):
    level: Floats
    noise: Floats


class NotConverging(Exception):
    """The factors are of a matrix that is too unlike this one."""


class Vertex(NamedTuple):
    """The `factors` may be those of a matrix nearby, and then take more corrections."""

    products: Products
    status: Codes
    factors: Factors
    is_nearby: bool = False

    def values(self, problem: Problem) -> Noisy:
        width, heads = self.products.matrix.width, self.factors.heads
        value = limit_at(self.status, *limits_of(problem), np.zeros(len(self.status)))

        def lack() -> tuple[Floats, Floats]:
            activity, size = self.products.times(value[:width])
            return value[width:] - activity, size + abs(value[width:])

        def correct(change: Floats) -> Floats:
            value[heads] += change
            return value[heads]

        noise = NOISE * abs(value)
        noise[heads] += self._settled(self.factors.solve, lack, correct) if value.any() else 0.0
        return Noisy(value * (abs(value) > 0.1 * noise) + 0.0, noise)

    def prices(self, problem: Problem) -> Noisy:
        heads, cost = self.factors.heads, problem.cost
        y = np.zeros(len(heads))

        def reduced() -> tuple[Floats, Floats]:
            priced, size = self.products.transposed_times(y)
            return np.concatenate([cost - priced, y]), np.concatenate([size + abs(cost), abs(y)])

        def lack() -> tuple[Floats, Floats]:
            prices, sizes = reduced()
            return prices[heads], sizes[heads]

        def correct(change: Floats) -> Floats:
            return np.add(y, change, out=y)

        if not cost.any():
            return Noisy(np.zeros(len(self.status)), np.zeros(len(self.status)))
        y_noise = self._settled(self.factors.solve_transposed, lack, correct)
        y *= (abs(y) > 0.1 * y_noise) & (self.status[len(cost) :] != BASIC)
        prices, sizes = reduced()
        noise = NOISE * sizes + np.concatenate([self.products.transposed_times(y_noise)[1], y_noise])
        return Noisy(prices * ((abs(prices) > 0.1 * noise) & (self.status != BASIC)) + 0.0, noise)

    def _settled(
        self,
        solve: Callable[[Floats], Floats],
        lack: Callable[[], tuple[Floats, Floats]],
        correct: Callable[[Floats], Floats],
    ) -> Floats:
        """Corrects until what is left is rounding, and gives that."""
        correct(solve(lack()[0]))
        noise = None
        for _ in range(_MOST_CORRECTIONS):
            rest, sizes = lack()
            if noise is None:
                # Two sets of signs, since the terms may cancel under one.
                noise = NOISE * np.maximum(*(abs(solve(signs * sizes)) for signs in _signs(len(sizes))))
            level = correct(change := solve(rest))
            if not np.isfinite(level).all():
                break
            if not self.is_nearby or (abs(change) <= noise + NOISE * abs(level) + 1e-30).all():
                return noise + NOISE * abs(change)
        raise NotConverging if self.is_nearby else SingularBasis


def limits_of(problem: Problem) -> tuple[Floats, Floats]:
    return np.concatenate([problem.lower, problem.row_lower]), np.concatenate([problem.upper, problem.row_upper])


def margins(status: Codes, problem: Problem, values: Noisy, prices: Noisy) -> Noisy:
    """A basis is optimal while none is negative. They are linear in the costs and limits.

    A basic variable must keep within its limits; for any other they must not cross, and its price must keep its sign.
    """
    (lower, upper), is_basic = limits_of(problem), status == BASIC
    above, below = (np.flatnonzero(is_basic & np.isfinite(limit)) for limit in (lower, upper))
    rising, falling = (np.flatnonzero((status == side) | (status == FREE)) for side in (AT_LOWER, AT_UPPER))
    narrow = np.flatnonzero(~is_basic & np.isfinite(lower) & np.isfinite(upper))
    parts = [
        (upper[narrow] - lower[narrow], NOISE * (abs(lower[narrow]) + abs(upper[narrow]))),
        (values.level[above] - lower[above], values.noise[above] + NOISE * abs(lower[above])),
        (upper[below] - values.level[below], values.noise[below] + NOISE * abs(upper[below])),
        (prices.level[rising], prices.noise[rising]),
        (-prices.level[falling], prices.noise[falling]),
    ]
    return Noisy(*(np.concatenate(each) for each in zip(*parts)))


@lru_cache(maxsize=4)
def _signs(size: int) -> Floats:
    draw = np.random.default_rng(0)
    return draw.uniform(0.5, 1.5, (2, size)) * draw.choice([-1.0, 1.0], (2, size))
