"""Where a problem that is linear in p is feasible, and where its objective is bounded. Each is one interval."""

from dataclasses import replace

import numpy as np

from deckrun.analysis.parametric.tracer import Tracer
from deckrun.basics.arrays import Floats
from deckrun.generator.family.family import tidy
from deckrun.generator.family.line import LIMITS, Line
from deckrun.problem.labels import Layout
from deckrun.problem.problem import Problem
from deckrun.solver.session import Session

Interval = tuple[float, float] | None


def feasible_interval(line: Line, tracer: Tracer) -> Interval:
    """A limit that moves becomes a row of its own, unless the other limit of its row moves with it."""
    base, rates = line.base.relaxed(), {name: line.rate(name) for name in LIMITS}
    shift = np.where(base.row_lower > -np.inf, rates["row_lower"], rates["row_upper"])
    apart = np.flatnonzero(np.isfinite(base.row_upper) & (rates["row_upper"] != shift))
    floors, ceilings = np.flatnonzero(rates["lower"]), np.flatnonzero(rates["upper"])
    matrix = base.matrix.take(np.concatenate([np.arange(base.matrix.height), apart]))
    problem = replace(
        base,
        rows=Layout.numbered(matrix.height),
        matrix=matrix,
        row_lower=np.concatenate([base.row_lower, np.full(len(apart), -np.inf)]),
        row_upper=np.concatenate(
            [np.where(rates["row_upper"] == shift, base.row_upper, np.inf), base.row_upper[apart]]
        ),
    ).with_bounds_as_rows(floors, ceilings)
    shifts = [shift, rates["row_upper"][apart], rates["lower"][floors], rates["upper"][ceilings]]
    return _extremes(problem, np.concatenate(shifts), tracer)


def bounded_interval(line: Line, tracer: Tracer) -> Interval:
    """Where the dual of the relaxation is feasible."""
    base, matrix = line.base, line.base.matrix
    cost = base.sense * base.cost
    dual = Problem(
        columns=Layout.numbered(matrix.height),
        rows=Layout.numbered(matrix.width),
        matrix=matrix.transposed(),
        cost=np.zeros(matrix.height),
        offset=0.0,
        maximize=False,
        discrete=np.zeros(matrix.height, bool),
        row_lower=np.where(base.lower > -np.inf, -np.inf, cost),
        row_upper=np.where(base.upper < np.inf, np.inf, cost),
        lower=np.where(base.row_upper < np.inf, -np.inf, 0.0),
        upper=np.where(base.row_lower > -np.inf, np.inf, 0.0),
    )
    return _extremes(dual, base.sense * line.slope.cost, tracer)


def statuses(low: float, high: float, feasible: Interval, bounded: Interval) -> list[tuple[float, float, str]]:
    """The range cut into stretches of one status. One that holds at a single p has no width."""
    if feasible is None:
        return [(low, high, "infeasible")]
    first, last = feasible
    middle = [(first, last, "unbounded")]
    if bounded and (start := max(first, bounded[0])) <= (end := min(last, bounded[1])) + 1e-12 * abs(start):
        start = min(start, last)
        end = max(start, end)
        middle = [(first, start, "unbounded"), (start, end, "optimal"), (end, last, "unbounded")]
        middle = [part for part in middle if part[0] < part[1] or part[2] == "optimal"]
    return [(low, first, "infeasible")] * (low < first) + middle + [(last, high, "infeasible")] * (last < high)


def _extremes(problem: Problem, shift: Floats, tracer: Tracer) -> Interval:
    """The least and greatest p of the range for which the limits + p × shift can be met, with p as a variable."""
    low, high = tracer.family.low, tracer.family.high
    rows, width = np.flatnonzero(shift), problem.matrix.width
    matrix = problem.matrix.with_cells(rows, np.full(len(rows), width), -shift[rows], width + 1)
    with_p = problem.with_columns(matrix, np.append(np.zeros(width), 1.0), np.array([low]), np.array([high]))
    ends, session = [], Session(tracer.settings)
    for maximize in (False, True):
        solution = tracer.solve_aside(replace(with_p, maximize=maximize), session=session).solution
        if solution is None:
            return None
        p = tidy(solution.objective, high - low)
        ends.append(next((end for end in (low, high) if abs(p - end) <= 1e-13 * abs(end)), min(high, max(low, p))))
    return min(ends), max(ends)
