"""The exact trace of a price that enters through the model's books. Where what was set aside binds, it is located."""

from dataclasses import replace
from functools import partial

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.exact import ExactTrace
from deckrun.analysis.parametric.segments import End, Segments
from deckrun.analysis.parametric.tracer import Tracer
from deckrun.generator.family.cost_substitution import CostSubstitution
from deckrun.generator.family.line import Line
from deckrun.solver.result import Values


def trace_price(books: CostSubstitution, line: Line, tracer: Tracer) -> None:
    def locate(low: float, high: float) -> None:
        from deckrun.analysis.parametric.located import trace_located

        tracer.method = "located"
        trace_located(tracer, low, high)

    ExactTrace(line, tracer, Segments(line, tracer, partial(_completed, books), locate)).trace()


def _completed(books: CostSubstitution, low: float, start: End, high: float, end: End) -> tuple[End, End] | None:
    """What holds at both ends holds between them, if it is linear there."""
    first, last = _as_written(books, low, start.values), _as_written(books, high, end.values)
    if first is None or last is None:
        return None
    middle, columns = books.values(books.line.at((low + high) / 2), start.values.value), books.rows_and_columns[1]
    one, other = first.value[columns], last.value[columns]
    if (abs(2 * middle[columns] - one - other) > tol.STRAIGHT_BETWEEN_ENDS * (abs(one) + abs(other))).any():
        return None
    return start._replace(values=first), end._replace(values=last)


def _as_written(books: CostSubstitution, p: float, priced: Values) -> Values | None:
    """None where a bound or a row that was set aside is broken."""
    problem = books.line.at(p)
    x, (rows, columns) = books.values(problem, priced.value), books.rows_and_columns
    own, sizes = problem.matrix.take(rows).times(x)
    lower, upper = problem.row_lower[rows], problem.row_upper[rows]
    if (np.maximum(lower - own, own - upper) > tol.SUBSTITUTED_RELATIVE * sizes).any():
        return None
    if (np.maximum(problem.lower - x, x - problem.upper)[columns] > tol.SUBSTITUTED_RELATIVE * abs(x[columns])).any():
        return None
    assert priced.dual is not None and priced.reduced_cost is not None
    activity, reduced = priced.activity.copy(), priced.reduced_cost.copy()
    activity[rows], reduced[columns] = (
        np.where(abs(own - upper) <= tol.SUBSTITUTED_RELATIVE * sizes, upper, np.clip(own, lower, upper)),
        0.0,
    )
    return replace(priced, value=x, activity=activity, reduced_cost=reduced, dual=priced.dual + books.duals(problem))
