"""Evaluates a problem's terms at a point or along a ray, and tells which of its rows must hold there."""

from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, maxima_by
from deckrun.problem.problem import Problem
from deckrun.problem.terms import Kind

# A value within this share of an argument's terms is the same but for rounding.
_ROUNDING_NOISE = 2e-14


def with_term_values(problem: Problem, x: Floats) -> Floats:
    """Return the point with each term's column at that term's value. A solver leaves it anywhere that costs nothing."""
    return _evaluated(problem, x, None)


def with_term_rates(problem: Problem, x: Floats, ray: Floats) -> Floats:
    """Return the ray with each term's column at the rate that the term has far along it, from the point `x` on."""
    return _evaluated(problem, ray, x)


def as_switched_at(problem: Problem, x: Floats) -> Problem:
    """Return the problem without terms whose rows are those that must hold at a point, which has its term values."""
    if (terms := problem.terms) is None:
        return problem
    switches, semis = terms.of_kind(Kind.SWITCH), terms.of_kind(Kind.SEMI_CONTINUOUS)
    is_on = problem.arguments.take(terms.firsts[switches]).at(x) < 0.5
    held = np.append(terms.subjects[switches[is_on]], terms.starts[semis[x[terms.subjects[semis]] != 0]])
    return replace(problem.without_rows(np.setdiff1d(terms.conditional_rows, held)), terms=None)


def keeps_its_sets(problem: Problem, is_nonzero: Flags) -> bool:
    """Return whether in each ordered set the members that are not 0 are few enough neighbours."""
    if problem.terms is None:
        return True
    rows = problem.terms.starts[problem.terms.of_kind(Kind.ORDERED_SET)]
    members = problem.matrix.take(rows)
    cells = np.flatnonzero(is_nonzero[members.columns])
    last, minus_first = (maxima_by(members.rows[cells], way * members.values[cells], len(rows)) for way in (1, -1))
    return bool((last + minus_first < problem.row_upper[rows]).all())


def first_maxima(groups: Ints, values: Floats, size: int) -> Ints:
    """Return for each of so many groups the first place at which it has its largest value."""
    places = np.flatnonzero(values == maxima_by(groups, values, size)[groups])[::-1]
    firsts = np.zeros(size, np.int64)
    firsts[groups[places]] = places
    return firsts


def _evaluated(problem: Problem, vector: Floats, start: Floats | None) -> Floats:
    """Return a point with its term values, or a ray from `start` with its term rates, in which no constant counts."""
    if (terms := problem.terms) is None:
        return vector
    vector = vector.copy()
    for level in terms.levels:
        matrix, constants = problem.arguments.take(level.arguments)
        values, sizes = matrix.times(vector)
        if start is None:
            values, sizes = values + constants, sizes + abs(constants)
        values[abs(values) <= _ROUNDING_NOISE * sizes] = 0.0
        deciding = first_maxima(np.arange(len(level.terms)).repeat(terms.counts[level.terms]), values, len(level.terms))
        is_product = terms.kinds[level.terms] == Kind.PRODUCT
        deciding[is_product] = level.firsts[is_product] + 1
        factors = np.ones(len(level.terms))
        binaries = problem.arguments.take(level.arguments[level.firsts[is_product]])
        factors[is_product] = binaries.at(vector if start is None else start)
        exact, columns = factors * values[deciding] + 0.0, terms.subjects[level.terms]
        # A value that is right but for rounding stays, since the rows that read it hold with it.
        is_off = ~(abs(vector[columns] - exact) <= _ROUNDING_NOISE * factors * sizes[deciding])
        vector[columns[is_off]] = exact[is_off]
    return vector
