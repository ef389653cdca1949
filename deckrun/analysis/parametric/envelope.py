"""The exact trace of a discrete problem whose costs alone move: the envelope of one line for each solution."""

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.regions import bounded_interval, statuses
from deckrun.analysis.parametric.segments import End, Piece, Segments, objective_of
from deckrun.analysis.parametric.trace import polynomial_at
from deckrun.analysis.parametric.tracer import Stopped, Tracer
from deckrun.basics.wording import figure
from deckrun.generator.family.family import tidy
from deckrun.generator.family.line import Line
from deckrun.solver.result import Status


def trace_envelope(line: Line, tracer: Tracer) -> None:
    low, high = tracer.family.low, tracer.family.high
    segments = Segments(line, tracer)
    is_feasible = tracer.solve_aside(line.base.without_objective()).status != Status.INFEASIBLE
    bounded = bounded_interval(line, tracer) if is_feasible else None
    try:
        for start, end, status in statuses(low, high, (low, high) if is_feasible else None, bounded):
            if status == Status.OPTIMAL:
                _between(start, end, line, tracer, segments)
            else:
                segments.add_without_optimum(start, end, status)
    finally:
        segments.finish()


def _between(low: float, high: float, line: Line, tracer: Tracer, segments: Segments) -> None:
    """Where the lines of two solutions cross, either a third is better, or that is a breakpoint."""
    sense = line.base.sense
    covered = known = low
    current = _best_at(low, high, line, tracer)
    ahead = [(high, _best_at(high, low, line, tracer))] if low < high else []
    while ahead:
        p, following = ahead[-1]
        if not _is_better(following, current, p, sense):
            known, _ = ahead.pop()
            continue
        rise, run = (following.objective.polynomial[k] - current.objective.polynomial[k] for k in (0, 1))
        crossing = min(p, max(known, tidy(-rise / run, high - low))) if run else known
        rival = _best_at(crossing, p, line, tracer) if known < crossing < p else current
        if _is_better(rival, current, crossing, sense):
            ahead.append((crossing, rival))
            continue
        if crossing - covered > tol.EXACT_RESOLUTION * abs(crossing):
            segments.add(covered, crossing, current)
            covered = crossing
        known, current = ahead.pop()
    if covered < high or low == high:
        segments.add(covered, high, current)


def _best_at(p: float, inward: float, line: Line, tracer: Tracer) -> Piece:
    # On the very edge of the bounded region, rounding may tip the problem over.
    for near in (p, p + tol.JUST_INSIDE * (inward - p)):
        if solution := tracer.solve(line.at(near)).solution:
            end, x = End(solution.values, None), solution.values.value
            return Piece(objective_of(line, x, np.zeros(len(x))), lambda p: end)  # noqa: B023
    raise Stopped(Status.ERROR, f"the solver finds no optimum at p = {figure(p)}, where there must be one")


def _is_better(piece: Piece, rival: Piece, p: float, sense: float) -> bool:
    one, other = piece.objective, rival.objective
    gain = sense * (polynomial_at(other.polynomial, p) - polynomial_at(one.polynomial, p))
    return gain > polynomial_at(one.noise, abs(p)) + polynomial_at(other.noise, abs(p))
