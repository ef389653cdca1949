"""Traces a price in the matrix exactly, as the cost that it is once the equalities in its way are substituted out."""

from dataclasses import replace
from functools import partial

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.exact import ExactTrace
from deckrun.analysis.parametric.segments import End, Segments
from deckrun.analysis.parametric.tracer import Tracer
from deckrun.generator.family.cost_substitution import CostSubstitution
from deckrun.problem.line import Line
from deckrun.solver.result import Values


def trace_price(substitution: CostSubstitution, line: Line, tracer: Tracer) -> None:
    """Trace the line of costs. A stretch on which a limit that was set aside binds is located instead."""

    def locate(low: float, high: float) -> None:
        from deckrun.analysis.parametric.located import trace_located

        tracer.method = "located"
        trace_located(tracer, low, high)

    ExactTrace(line, tracer, Segments(line, tracer, partial(_completed, substitution), locate)).trace()


def _completed(substitution: CostSubstitution, low: float, start: End, high: float, end: End) -> tuple[End, End] | None:
    """Return both ends as solutions of the problem as written, or None unless the line between them holds too."""
    first, last = _as_written(substitution, low, start.values), _as_written(substitution, high, end.values)
    if first is None or last is None:
        return None
    middle, columns = (
        substitution.values(substitution.line.at((low + high) / 2), start.values.value),
        substitution.rows_and_columns[1],
    )
    one, other = first.value[columns], last.value[columns]
    if (abs(2 * middle[columns] - one - other) > tol.STRAIGHT_BETWEEN_ENDS * (abs(one) + abs(other))).any():
        return None
    return start._replace(values=first), end._replace(values=last)


def _as_written(substitution: CostSubstitution, p: float, priced: Values) -> Values | None:
    """Return the values with the substituted rows and columns, or None if a limit that was set aside is broken."""
    problem = substitution.line.at(p)
    x, (rows, columns) = substitution.values(problem, priced.value), substitution.rows_and_columns
    own, sizes = problem.matrix.take(rows).times(x)
    lower, upper = problem.row_lower[rows], problem.row_upper[rows]
    if (np.maximum(lower - own, own - upper) > tol.SUBSTITUTED_RELATIVE * sizes).any():
        return None
    if (np.maximum(problem.lower - x, x - problem.upper)[columns] > tol.SUBSTITUTED_RELATIVE * abs(x[columns])).any():
        return None
    assert priced.dual is not None and priced.reduced_cost is not None
    activity, reduced = priced.activity.copy(), priced.reduced_cost.copy()
    is_at_upper = abs(own - upper) <= tol.SUBSTITUTED_RELATIVE * sizes
    activity[rows] = np.where(is_at_upper, upper, np.clip(own, lower, upper))
    reduced[columns] = 0.0
    return replace(
        priced, value=x, activity=activity, reduced_cost=reduced, dual=priced.dual + substitution.duals(problem)
    )
