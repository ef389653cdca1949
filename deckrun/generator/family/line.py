"""A family of problems whose costs and limits are linear in p."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.problem.matrix import ROUNDING
from deckrun.problem.problem import Problem

LIMITS = ("row_lower", "row_upper", "lower", "upper")


class Line(NamedTuple):
    """The problem at p is `base` + p × `slope`, in costs and limits. Both have the same matrix and infinities."""

    base: Problem
    slope: Problem

    def at(self, p: float) -> Problem:
        rates = {name: self.rate(name) for name in ("cost", *LIMITS)}
        fields = {name: moved(getattr(self.base, name), rate, p) for name, rate in rates.items() if rate.any()}
        return replace(self.base, offset=self.base.offset + p * self.slope.offset, **fields)  # type: ignore[arg-type]

    def rate(self, name: str) -> Floats:
        return _finite(getattr(self.slope, name))

    @property
    def moves_limits(self) -> bool:
        return any(self.rate(name).any() for name in LIMITS)


def moved(start: Floats, rate: Floats, p: float) -> Floats:
    """start + p × rate, and exactly 0 where the two cancel."""
    shift = p * rate
    values = start + shift
    values[abs(values) <= ROUNDING * abs(shift)] = 0.0
    return values


def numbers_of(problem: Problem) -> Floats:
    """The costs, the constant and the limits that exist, end to end."""
    limits = (getattr(problem, name) for name in LIMITS)
    return np.concatenate([problem.cost, [problem.offset], *(each[np.isfinite(each)] for each in limits)])


def with_numbers(problem: Problem, numbers: Floats) -> Problem:
    done, fields = len(problem.cost) + 1, {}
    for name in LIMITS:
        fields[name] = limits = getattr(problem, name).copy()
        exists = np.flatnonzero(np.isfinite(limits))
        limits[exists], done = numbers[done : done + len(exists)], done + len(exists)
    return replace(problem, cost=numbers[: len(problem.cost)], offset=float(numbers[len(problem.cost)]), **fields)


def has_shape_of(one: Problem, other: Problem) -> bool:
    """The same rows and columns, and the same limits missing."""
    pairs = ((getattr(one, name), getattr(other, name)) for name in LIMITS)
    is_alike = one.rows.matches(other.rows) and one.columns.matches(other.columns)
    return is_alike and all(mine is its or np.array_equal(np.isinf(mine), np.isinf(its)) for mine, its in pairs)


def has_matrix_of(one: Problem, other: Problem) -> bool:
    mine, its = one.matrix, other.matrix
    return mine is its or (mine.has_pattern_of(its) and np.allclose(mine.values, its.values, rtol=ROUNDING, atol=0))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
