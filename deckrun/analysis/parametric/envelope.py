"""The exact trace of a problem that is no LP, and whose costs alone move: the envelope of a line for each solution.

This is the method of Eisner and Severance. Where the lines of two solutions cross, either a third solution is better,
or that is a breakpoint.
"""

from functools import lru_cache

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.regions import Interval, bounded_interval, statuses
from deckrun.analysis.parametric.segments import End, Piece, Segments, objective_of
from deckrun.analysis.parametric.trace import polynomial_at
from deckrun.analysis.parametric.tracer import Stopped, Tracer
from deckrun.basics.wording import figure
from deckrun.generator.family.family import tidy
from deckrun.problem.line import Line
from deckrun.problem.term_values import with_term_rates
from deckrun.solver.result import Status


class Envelope:
    """Traces one line of problems."""

    def __init__(self, line: Line, tracer: Tracer) -> None:
        self._line, self._tracer, self._segments = line, tracer, Segments(line, tracer)
        self._low, self._high = tracer.family.low, tracer.family.high
        self._solve = lru_cache(maxsize=4)(lambda p: tracer.solve(line.at(p)))

    def trace(self) -> None:
        """Add the segments of the whole range, or those so far if it is stopped."""
        low, high = self._low, self._high
        is_feasible = self._tracer.solve_aside(self._line.base.without_objective()).status != Status.INFEASIBLE
        bounded = self._bounded_interval() if is_feasible else None
        try:
            for start, end, status in statuses(low, high, (low, high) if is_feasible else None, bounded):
                if status == Status.OPTIMAL:
                    self._add_between(start, end)
                else:
                    self._segments.add_without_optimum(start, end, status)
        finally:
            self._segments.finish()

    def _bounded_interval(self) -> Interval:
        """Return the p at which the objective is bounded. Without terms, the relaxation tells."""
        if self._line.base.terms is None:
            return bounded_interval(self._line, self._tracer)
        low = self._first_bounded(self._low, self._high)
        high = None if low is None else self._first_bounded(self._high, low)
        return None if low is None or high is None else (low, high)

    def _first_bounded(self, p: float, end: float) -> float | None:
        """Return the first p on the way to the end at which no ray gains. Each ray says how far its gain reaches."""
        line = self._line
        while found := self._solve(p).ray:
            ray = with_term_rates(line.base, *found)
            gain, rate = (-line.base.sense * float(each.cost @ ray) for each in (line.base, line.slope))
            if rate * (end - p) >= 0:
                return None
            root = tidy(-gain / rate, self._high - self._low)
            if abs(root - p) <= tol.EXACT_RESOLUTION * abs(p):
                break  # only rounding leaves a gain here
            if abs(root - p) > abs(end - p) + tol.SAME_END * abs(end):
                return None
            p = min(max(root, min(p, end)), max(p, end))
        return p

    def _add_between(self, low: float, high: float) -> None:
        covered = known = low
        current = self._best_at(low, high)
        ahead = [(high, self._best_at(high, low))] if low < high else []
        while ahead:
            p, following = ahead[-1]
            if not self._is_better(following, current, high):
                known, _ = ahead.pop()
                continue
            rise, run = (following.objective.polynomial[k] - current.objective.polynomial[k] for k in (0, 1))
            crossing = min(p, max(known, tidy(-rise / run, high - low))) if run else known
            rival = self._best_at(crossing, p) if known < crossing < p else current
            # The two lines meet here, but one of them may have far less rounding.
            if known < crossing < p and any(self._is_better(rival, each, crossing) for each in (current, following)):
                ahead.append((crossing, rival))
                continue
            if crossing - covered > tol.EXACT_RESOLUTION * abs(crossing):
                self._segments.add(covered, crossing, current)
                covered = crossing
            known, current = ahead.pop()
        if covered < high or low == high:
            self._segments.add(covered, high, current)

    def _best_at(self, p: float, inward: float) -> Piece:
        """Return the line of an optimum at p."""
        # On the very edge of the bounded region, rounding may tip the problem over.
        solution = self._solve(p).solution or self._solve(p + tol.JUST_INSIDE * (inward - p)).solution
        if solution is None:
            raise Stopped(Status.ERROR, f"the solver finds no optimum at p = {figure(p)}, where there must be one")
        end, x = End(solution.values, None), solution.values.value
        return Piece(objective_of(self._line, x, np.zeros(len(x))), lambda _: end)

    def _is_better(self, piece: Piece, rival: Piece, p: float) -> bool:
        one, other = piece.objective, rival.objective
        gain = self._line.base.sense * (polynomial_at(other.polynomial, p) - polynomial_at(one.polynomial, p))
        return gain > polynomial_at(one.noise, abs(p)) + polynomial_at(other.noise, abs(p))
