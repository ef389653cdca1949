"""The objective of a solution that is linear in p, as a polynomial that knows its own rounding."""

from typing import NamedTuple

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.trace import polynomial_at
from deckrun.basics.arrays import Floats
from deckrun.problem.line import Line


class Objective(NamedTuple):
    """The objective as a polynomial in p. `noise` is the rounding in each coefficient."""

    polynomial: tuple[float, ...]
    noise: tuple[float, ...]

    def is_like(self, other: "Objective") -> bool:
        """Return whether a neighbour's polynomial is the same. Continuity settles the constant."""
        return all(abs(self.polynomial[k] - other.polynomial[k]) <= self.noise[k] + other.noise[k] for k in (1, 2))

    def at(self, p: float) -> float:
        """Return its value at p."""
        return polynomial_at(self.polynomial, p)

    def noise_at(self, p: float) -> float:
        """Return the rounding in that value."""
        return polynomial_at(self.noise, abs(p))


def objective_of(line: Line, x: Floats, dx: Floats, factor: float = 1.0) -> Objective:
    """Return the objective of the solution x + p × dx."""
    base, rate = line.base, line.slope
    terms = base.cost * x, np.concatenate([base.cost * dx, rate.cost * x]), rate.cost * dx
    offsets = base.offset, rate.offset, 0.0
    noise = [
        tol.POLYNOMIAL_RELATIVE * float(abs(each).sum()) + tol.POLYNOMIAL_OF_THE_CONSTANT * abs(offset)
        for each, offset in zip(terms, offsets)
    ]
    sums = [float(each.sum()) + offset for each, offset in zip(terms, offsets)]
    is_zero = [abs(total) <= tol.ZERO_WITHIN_NOISE * rounding for total, rounding in zip(sums, noise)]
    polynomial = (0.0 if vanishes else factor * total for total, vanishes in zip(sums, is_zero))
    return Objective(tuple(polynomial), tuple(abs(factor) * each for each in noise))
