"""Tells in which directions each term is used, and so whether its own rows are all that it needs.

The rows t >= f of a maximum keep its column from being too small. Where nothing gains by its being too large, the
term is *convex as it is used*, and they are enough.
"""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Ints, spread
from deckrun.problem.problem import Problem
from deckrun.problem.terms import Kind


class Usage(NamedTuple):
    """For each term, whether the objective or some row would gain if its column were too small, and too large."""

    gains_small: Flags
    gains_large: Flags

    def union(self, other: "Usage") -> "Usage":
        """Return the usage that covers both."""
        return Usage(self.gains_small | other.gains_small, self.gains_large | other.gains_large)


def usage_of(
    problem: Problem, floors: Flags | None = None, ceilings: Flags | None = None, counts_switches: bool = True
) -> Usage:
    """Return how the terms are used, from the outermost in.

    `floors` and `ceilings` may say which rows' lower and upper limits are to count. For an argument of a maximum, the
    ceiling is the claim that the maximum is no larger than this argument.
    """
    terms, matrix = problem.terms, problem.matrix
    assert terms
    is_term_row = np.zeros(matrix.height, bool)
    is_term_row[terms.rows] = True
    floors = (problem.row_lower > -np.inf) & (True if floors is None else floors)
    ceilings = ((problem.row_upper < np.inf) | is_term_row) & (True if ceilings is None else ceilings)
    small, large = problem.sense * problem.cost > 0, problem.sense * problem.cost < 0
    own_columns = np.full(matrix.height, -1)
    own_columns[terms.rows] = np.where(terms.has_value, terms.subjects, -1)[terms.owners]

    def press(rows: Ints, counts_floor: Flags, counts_ceiling: Flags) -> None:
        part = matrix.take(rows)
        # The rows that describe a term use its arguments, and not the term itself.
        is_read = part.columns != own_columns[rows][part.rows]
        rises, falls = is_read & (part.values > 0), is_read & (part.values < 0)
        counts_floor, counts_ceiling = counts_floor[part.rows], counts_ceiling[part.rows]
        large[part.columns[(rises & counts_floor) | (falls & counts_ceiling)]] = True
        small[part.columns[(falls & counts_floor) | (rises & counts_ceiling)]] = True

    rows = np.flatnonzero(~is_term_row)
    press(rows, floors[rows], ceilings[rows])
    # A row gains by being switched off, which is where the form of its switch is large.
    switches = np.flatnonzero((terms.kinds == Kind.SWITCH) & counts_switches)
    press(terms.starts[switches], np.zeros(len(switches), bool), (floors | ceilings)[terms.subjects[switches]])
    for level in reversed(terms.levels[1:]):
        rows, owners = terms.rows[level.arguments], terms.owners[level.arguments]
        press(rows, floors[rows] & small[terms.subjects[owners]], ceilings[rows] & large[terms.subjects[owners]])
    valued = np.flatnonzero(terms.has_value)
    return Usage(*(spread(each[terms.subjects[valued]], valued, len(terms.kinds)) for each in (small, large)))


def nonconvex_terms(problem: Problem, usage: Usage) -> Flags:
    """Return which terms need more than their own rows, and are used at all."""
    terms = problem.terms
    assert terms
    limited_rows = np.where(terms.kinds == Kind.SWITCH, terms.subjects, terms.starts[:-1])
    has_limit = (problem.row_lower[limited_rows] > -np.inf) | (problem.row_upper[limited_rows] < np.inf)
    is_maximum, is_product = terms.kinds == Kind.MAX, terms.kinds == Kind.PRODUCT
    return np.select([is_maximum, is_product], [usage.gains_large, usage.gains_large | usage.gains_small], has_limit)


def is_convex(problem: Problem) -> bool:
    """Return whether the problem's rows alone say all that its terms do."""
    return problem.terms is None or not nonconvex_terms(problem, usage_of(problem)).any()
