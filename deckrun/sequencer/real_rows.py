"""Gives the rows with terms that were made linear their real activities."""

from dataclasses import replace

import numpy as np

from deckrun.analysis.parametric.trace import Delta, Point, Trace
from deckrun.generator.family.family import Family
from deckrun.problem.problem import Problem
from deckrun.solver.result import BASIC, Basis, Solution


def with_real_rows(solution: Solution, problem: Problem) -> Solution:
    """A row that is switched off has no limits."""
    if problem.terms is None:
        return solution
    rows, activities, is_off = problem.terms.real_rows(solution.values.value)
    activity, lower, upper, basis = (
        solution.values.activity.copy(),
        solution.row_lower.copy(),
        solution.row_upper.copy(),
        solution.basis,
    )
    differs = abs(activities - activity[rows]) > 1e-9 * (1 + abs(activities))
    activity[rows[differs]], lower[rows[is_off]], upper[rows[is_off]] = activities[differs], -np.inf, np.inf
    if basis:
        basis = Basis(basis.columns, basis.rows.copy())
        basis.rows[rows[differs]] = BASIC
    return replace(
        solution, values=replace(solution.values, activity=activity), row_lower=lower, row_upper=upper, basis=basis
    )


def trace_with_real_rows(trace: Trace, family: Family) -> Trace:
    terms = family.start.terms
    if terms is None or not (terms.rows.columns >= terms.width).any():
        return trace
    segments = (
        replace(s, start=real_point(s.start, trace, family), end=real_point(s.end, trace, family))
        for s in trace.segments
    )
    return replace(
        trace, segments=tuple(segments), points=tuple(real_point(each, trace, family) for each in trace.points)
    )


def real_point(point: Point, trace: Trace, family: Family) -> Point:
    values = trace.values(point) if family.start.terms else None
    problem = family.at(point.p) if values else None
    if not (values and isinstance(problem, Problem) and problem.terms and problem.rows.declared.matches(values.rows)):
        return point
    return replace(point, activities=Delta(*problem.terms.real_rows(values.value)[:2]))
