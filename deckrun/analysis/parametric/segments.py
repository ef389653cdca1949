"""Joins the pieces of an exact trace into segments. A new basis with the same objective makes no breakpoint."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.trace import Point, Segment, polynomial_at
from deckrun.analysis.parametric.tracer import Tracer, exchanges
from deckrun.basics.arrays import Floats
from deckrun.problem.line import Line
from deckrun.solver.result import Basis, Status, Values


class Objective(NamedTuple):
    """The objective as a polynomial in p. `noise` is the rounding in each coefficient."""

    polynomial: tuple[float, ...]
    noise: tuple[float, ...]

    def is_like(self, other: "Objective") -> bool:
        """Return whether a neighbour's polynomial is the same. Continuity settles the constant."""
        return all(abs(self.polynomial[k] - other.polynomial[k]) <= self.noise[k] + other.noise[k] for k in (1, 2))


class End(NamedTuple):
    """The solution at one end of a segment."""

    values: Values
    basis: Basis | None


class Piece(NamedTuple):
    """A stretch with one basis. `solution` gives its values at a p, and is called only at the ends of segments."""

    objective: Objective
    solution: Callable[[float], End]


def objective_of(line: Line, x: Floats, dx: Floats, factor: float = 1.0) -> Objective:
    """Return the objective of the solution x + p × dx."""
    base, rate = line.base, line.slope
    terms = base.cost * x, np.concatenate([base.cost * dx, rate.cost * x]), rate.cost * dx
    offsets = base.offset, rate.offset, 0.0
    noise = [
        tol.POLYNOMIAL_RELATIVE * float(abs(each).sum()) + tol.POLYNOMIAL_OF_THE_CONSTANT * abs(offset)
        for each, offset in zip(terms, offsets)
    ]
    sums = [float(each.sum()) + offset for each, offset in zip(terms, offsets)]
    is_zero = [abs(total) <= tol.ZERO_WITHIN_NOISE * rounding for total, rounding in zip(sums, noise)]
    polynomial = (0.0 if vanishes else factor * total for total, vanishes in zip(sums, is_zero))
    return Objective(tuple(polynomial), tuple(abs(factor) * each for each in noise))


class Segments:
    """Collects pieces from left to right, and adds the segments that they form to a trace.

    Where only costs move, or only limits, the optima of a segment form a convex set, so its two ends give all between.

    `completed` turns the solutions at two p into those of the problem as written, or gives None where it cannot. Such a
    stretch goes to `otherwise`, and so does an unbounded one.
    """

    def __init__(
        self,
        line: Line,
        tracer: Tracer,
        completed: Callable[[float, End, float, End], tuple[End, End] | None] | None = None,
        otherwise: Callable[[float, float], None] | None = None,
    ) -> None:
        self._line, self._tracer, self._completed, self._otherwise = line, tracer, completed, otherwise
        self._moves_costs, self._moves_limits = bool(line.slope.cost.any()), line.moves_limits
        self._moves_both = self._moves_costs and self._moves_limits
        self._open: tuple[float, Piece, float, Piece] | None = None
        self._start: End
        self._left_over: tuple[float, float] | None = None
        self._last: tuple[Objective, Basis | None] | None = None

    def add(self, low: float, high: float, piece: Piece) -> None:
        """Add the next piece, which extends the open segment if it has the same objective."""
        self._tracer.count_stretch(high)
        has_same_objective = self._open is not None and self._open[1].objective.is_like(piece.objective)
        if self._open and has_same_objective and not self._moves_both:
            self._open = *self._open[:2], high, piece
        else:
            start = piece.solution(low)
            self._close(start)
            self._open = low, piece, high, piece
            self._start = start

    def add_without_optimum(self, low: float, high: float, status: Status) -> None:
        """Add an infeasible or unbounded stretch."""
        self._close()
        if self._otherwise and status != Status.INFEASIBLE:
            self._leave_over(low, high)
        else:
            self._hand_over()
            self._append(Segment(Point(low, status), Point(high, status), status))
        self._last = None

    def finish(self) -> None:
        """Add what is still open to the trace."""
        self._close()
        self._hand_over()

    def _close(self, following: End | None = None) -> None:
        """End the open segment. At a breakpoint any optimal duals fit any optimal values, so `following` may serve."""
        if self._open is None:
            return
        low, first, high, last = self._open
        self._open = None
        start, tracer = self._start, self._tracer
        if high == low:
            end = start
        elif following and not self._moves_both and start.values.columns.size > tol.FEW_COLUMNS:
            end = following
        else:
            end = last.solution(high)
        has_own_basis = following is None or end.basis is not following.basis
        if not self._moves_limits:
            end = end._replace(values=replace(end.values, value=start.values.value, activity=start.values.activity))
        elif not self._moves_costs:
            end = end._replace(
                values=replace(end.values, dual=start.values.dual, reduced_cost=start.values.reduced_cost)
            )
        if (ends := self._completed(low, start, high, end) if self._completed else (start, end)) is None:
            self._leave_over(low, high)
            return
        self._hand_over()
        entry = tracer.stored_line(low, ends[0].values, high, ends[1].values)
        polynomial = first.objective.polynomial if first.objective.polynomial[2] else first.objective.polynomial[:2]
        points = [Point(p, Status.OPTIMAL, polynomial_at(polynomial, p), entry) for p in (low, high)]
        tracer.pieces.append(points[0])
        if self._last and self._last[0].is_like(first.objective):
            tracer.points.pop(low, None)
            self._append(replace(tracer.segments.pop(), end=points[1]))
        else:
            entering, leaving = exchanges(self._line.base, self._last[1] if self._last else None, start.basis)
            self._append(Segment(points[0], points[1], Status.OPTIMAL, polynomial, entering, leaving))
        self._last = first.objective, end.basis if has_own_basis else start.basis

    def _append(self, segment: Segment) -> None:
        self._tracer.segments.append(segment)
        self._tracer.add_point(segment.start)
        self._tracer.add_point(segment.end)

    def _leave_over(self, low: float, high: float) -> None:
        self._left_over, self._last = (self._left_over[0] if self._left_over else low, high), None

    def _hand_over(self) -> None:
        stretch, self._left_over = self._left_over, None
        if stretch and self._otherwise:
            self._otherwise(*stretch)
