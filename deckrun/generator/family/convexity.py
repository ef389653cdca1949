"""Tells whether the terms of a PARA's problems leave them LPs all through its range."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Flags
from deckrun.problem.convexity import nonconvex_terms, usage_of
from deckrun.problem.line import Line, on_pattern, with_all_cells
from deckrun.problem.pieces import decided_maxima, with_maxima_fixed
from deckrun.problem.problem import LIMITS, Problem
from deckrun.problem.propagation import implied_bounds


def ever_nonconvex(samples: Sequence[Problem]) -> Flags:
    """Return which terms are not convex in one of these problems of one shape, or may not be between them."""
    model = with_all_cells(list(samples))
    assert model.terms
    on_terms = model.matrix.columns >= model.columns.declared.size
    alike = [each for each in (on_pattern(sample, model) for sample in samples) if each]
    weights = np.array(
        [np.append(each.matrix.values[on_terms], each.cost[model.columns.declared.size :]) for each in alike]
    )
    # Where the weights of nested terms change sign apart, a use may lie between the samples that none of them shows.
    if model.terms.heights.any() and ((weights.min(axis=0) < 0) & (weights.max(axis=0) > 0)).any():
        return np.ones(len(model.terms.kinds), bool)
    return np.any([nonconvex_terms(each, usage_of(each)) for each in alike], axis=0)


def on_one_piece(line: Line, terms: Flags, low: float, high: float) -> Line | None:
    """Return the line with each of those terms on the piece that the bounds decide for the whole range, if they do."""
    hull = _hull(line, low, high)
    is_decided, chosen = decided_maxima(hull, *implied_bounds(hull)[:2])
    if (terms & ~is_decided).any():
        return None
    base, slope = (with_maxima_fixed(each, np.flatnonzero(terms), chosen, None) for each in (line.base, line.slope))
    return Line(base, slope)


def _hull(line: Line, low: float, high: float) -> Problem:
    """Return a relaxation of every problem in the range. The terms' own constants move with p, as its last column."""
    base, (first, last) = line.base, (line.at(low), line.at(high))
    assert base.terms
    loosest = (np.minimum, np.maximum, np.minimum, np.maximum)
    limits = {name: widen(getattr(first, name), getattr(last, name)) for name, widen in zip(LIMITS, loosest)}
    limits["row_lower"][base.terms.rows] = base.row_lower[base.terms.rows]
    rates, width = line.rate("row_lower"), base.matrix.width
    rows = base.terms.rows[rates[base.terms.rows] != 0]
    matrix = base.matrix.with_cells(rows, np.full(len(rows), width), -rates[rows], width + 1)
    return replace(base, **limits).with_columns(matrix, np.zeros(width + 1), np.array([low]), np.array([high]))
