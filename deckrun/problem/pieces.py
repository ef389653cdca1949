"""Replaces each term by one of its linear pieces: the one that a point is on, or the only one that bounds allow."""

from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, maxima_by, sums_by
from deckrun.problem.convexity import Usage, usage_of
from deckrun.problem.problem import Problem
from deckrun.problem.term_values import as_switched_at, first_maxima, with_term_values
from deckrun.problem.terms import Kind

# A row within this share of its terms from a limit counts as tight there.
_TIGHT = 1e-9


def on_pieces(problem: Problem, x: Floats, is_local: bool = False) -> Problem:
    """Return the problem without terms in which each keeps to the piece that a feasible point is on. It has no big M.

    It has the same rows and columns, and each of its points is as good a point of the problem as written. If it
    `is_local`, that holds only near `x`: rows that are slack there tie no term to a piece, so they distort no dual.
    """
    if (terms := problem.terms) is None:
        return problem
    x = with_term_values(problem, with_clear_zeros(problem, x))
    switched = as_switched_at(problem, x)
    zeros = np.append(_switched_off(problem, x), _outside_their_windows(problem, x))
    lower, upper = np.array(problem.lower), np.array(problem.upper)
    lower[zeros], upper[zeros] = np.maximum(lower[zeros], 0.0), np.minimum(upper[zeros], 0.0)
    products = terms.of_kind(Kind.PRODUCT)
    is_on = problem.arguments.take(terms.firsts[products]).at(x) > 0.5
    lower[terms.subjects[products[~is_on]]] = upper[terms.subjects[products[~is_on]]] = 0.0
    row_lower, row_upper = switched.row_lower.copy(), switched.row_upper.copy()
    factor_rows = terms.starts[products[is_on]] + 1
    row_lower[factor_rows] = row_upper[factor_rows] = problem.row_lower[factor_rows]

    chosen = largest_arguments(problem, x)
    floors, ceilings = row_lower > -np.inf, row_upper < np.inf
    if is_local:
        activity, magnitude = problem.matrix.times(x)
        floors &= activity - row_lower <= _TIGHT * magnitude
        ceilings &= row_upper - activity <= _TIGHT * magnitude
    maxima = terms.of_kind(Kind.MAX)
    ceilings[terms.rows[chosen[maxima]]] = True
    # With the switches set, their conditions use no term any more.
    usage = usage_of(problem, floors, ceilings, counts_switches=False)
    fixed = replace(problem, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
    return replace(with_maxima_fixed(fixed, maxima[usage.gains_large[maxima]], chosen, usage), terms=None)


def with_maxima_fixed(problem: Problem, maxima: Ints, chosen: Ints, usage: Usage | None) -> Problem:
    """Return the problem in which those maxima equal their chosen arguments.

    Given their usage, one that gains nothing by being too small loses its other rows, which could only take duals
    away from the declared ones.
    """
    terms = problem.terms
    assert terms
    row_lower, row_upper, rows = np.array(problem.row_lower), np.array(problem.row_upper), terms.rows[chosen[maxima]]
    if usage:
        row_lower[terms.rows[terms.arguments_of(maxima[~usage.gains_small[maxima]])]] = -np.inf
    row_lower[rows] = row_upper[rows] = problem.row_lower[rows]
    return replace(problem, row_lower=row_lower, row_upper=row_upper)


def largest_arguments(problem: Problem, x: Floats) -> Ints:
    """Return for each term the first of its largest arguments at a point."""
    assert problem.terms
    return first_maxima(problem.terms.owners, problem.arguments.at(x), len(problem.terms.kinds))


def decided_maxima(problem: Problem, lower: Floats, upper: Floats) -> tuple[Flags, Ints]:
    """Return which terms are maxima with an argument that is the largest all through those bounds, and each one's."""
    terms = problem.terms
    assert terms
    # Such an argument is the largest inside the bounds too, and only its equals tie with it there.
    with np.errstate(invalid="ignore"):
        inside = np.select(
            [np.isfinite(upper - lower), np.isfinite(lower), np.isfinite(upper)],
            [(lower + upper) / 2, lower + abs(lower) + 1, upper - abs(upper) - 1],
        )
    chosen = largest_arguments(problem, inside)
    excess = maxima_by(terms.owners, excess_over(problem, chosen, lower, upper), len(terms.kinds))
    return (terms.kinds == Kind.MAX) & (excess <= 0), chosen


def excess_over(problem: Problem, chosen: Ints, lower: Floats, upper: Floats) -> Floats:
    """Return by how much each argument can pass the chosen one of its term, within those bounds."""
    assert problem.terms
    return problem.arguments.minus(problem.arguments.take(chosen[problem.terms.owners])).range(lower, upper)[1]


def with_clear_zeros(problem: Problem, x: Floats) -> Floats:
    """Return the point with 0 for the semi-continuous variables and members of sets that a solver left just off it."""
    terms, x = problem.terms, x.copy()
    assert terms
    semis = terms.of_kind(Kind.SEMI_CONTINUOUS)
    columns, rows = terms.subjects[semis], terms.starts[semis]
    distance = np.maximum(problem.row_lower[rows] - x[columns], x[columns] - problem.row_upper[rows])
    x[columns[abs(x[columns]) < distance]] = 0.0
    x[_outside_their_windows(problem, x)] = 0.0
    return x


def window_starts(problem: Problem, sets: Ints, x: Floats) -> Floats:
    """Return for each of those ordered sets the rank at which the neighbours begin that have most of its values."""
    assert problem.terms
    rows = problem.terms.starts[sets]
    members, lengths = problem.matrix.take(rows), problem.row_upper[rows]
    places = members.starts[members.rows] + members.values.astype(np.int64) - 1
    sizes = sums_by(places, abs(x[members.columns]), len(places))
    ranks = np.arange(len(places)) - members.starts[members.rows] + 1.0
    in_window = sizes + (lengths[members.rows] > 1) * np.roll(sizes, -1)
    fits = ranks + lengths[members.rows] - 1 <= members.counts[members.rows]
    return ranks[first_maxima(members.rows, np.where(fits, in_window, -1.0), len(rows))]


def _outside_their_windows(problem: Problem, x: Floats) -> Ints:
    """Return the members of ordered sets that must be 0 on the piece that a point is on."""
    assert problem.terms
    sets = problem.terms.of_kind(Kind.ORDERED_SET)
    rows = problem.terms.starts[sets]
    members = problem.matrix.take(rows)
    offsets = members.values - window_starts(problem, sets, x)[members.rows]
    return members.columns[(offsets < 0) | (offsets >= problem.row_upper[rows][members.rows])]


def _switched_off(problem: Problem, x: Floats) -> Ints:
    """Return the semi-continuous variables that are 0, and cannot move from there without a jump."""
    terms = problem.terms
    assert terms
    semis = terms.of_kind(Kind.SEMI_CONTINUOUS)
    rows, columns = terms.starts[semis], terms.subjects[semis]
    return columns[(x[columns] == 0) & ((problem.row_lower[rows] > 0) | (problem.row_upper[rows] < 0))]
