"""Finds the terms that some rows read, directly or through other terms."""

import numpy as np

from deckrun.basics.arrays import Flags, Ints, spread
from deckrun.problem.problem import Problem
from deckrun.problem.terms import Kind


def with_their_terms(problem: Problem, rows: Ints) -> Ints:
    """Return those rows together with the rows of their switches and of all terms that they read, in order."""
    if (terms := problem.terms) is None:
        return rows
    switches = terms.of_kind(Kind.SWITCH)
    parts = [rows, terms.starts[switches[np.isin(terms.subjects[switches], rows)]]]
    is_read = np.zeros(problem.matrix.width, bool)
    is_read[problem.matrix.take(np.concatenate(parts)).columns] = True
    for level in reversed(terms.levels):
        parts.append(terms.rows[terms.arguments_of(level.terms[is_read[terms.subjects[level.terms]]])])
        is_read[problem.matrix.take(parts[-1]).columns] = True
    return np.unique(np.concatenate(parts))


def condition_columns(problem: Problem) -> Flags:
    """Return which columns are the binary variables of switches and products. Those terms mean nothing otherwise."""
    if (terms := problem.terms) is None:
        return np.zeros(problem.matrix.width, bool)
    rows = with_their_terms(problem, terms.starts[terms.of_kind(Kind.SWITCH)])
    factors = problem.arguments.take(terms.firsts[terms.of_kind(Kind.PRODUCT)]).matrix.columns
    columns = np.append(problem.matrix.take(rows).columns, factors)
    return spread(problem.discrete[columns], columns, problem.matrix.width)


def rows_of_sets(problem: Problem) -> Ints:
    """Return the rows that describe ordered sets and semi-continuous variables, which no other row reads."""
    terms = problem.terms
    return terms.starts[:-1][terms.kinds >= Kind.SEMI_CONTINUOUS] if terms else np.empty(0, np.int64)
