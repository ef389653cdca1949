"""Joins the pieces of an exact trace into segments. A new basis with the same objective makes no breakpoint."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.linear_family import LinearFamily
from deckrun.analysis.parametric.objective import Objective
from deckrun.analysis.parametric.trace import Point, Segment, polynomial_at
from deckrun.analysis.parametric.tracer import Tracer, exchanges
from deckrun.solver.result import Basis, Status, Values


class End(NamedTuple):
    """The solution at one end of a segment."""

    values: Values
    basis: Basis | None


class Piece(NamedTuple):
    """A stretch with one basis. `solution` gives its values at a p, and is called only at the ends of segments."""

    objective: Objective
    solution: Callable[[float], End]


class Segments:
    """Collects pieces from left to right, and adds the segments that they form to a trace.

    Where only costs move, or only limits, the optima of a segment form a convex set, so its two ends give all between.
    """

    def __init__(self, family: LinearFamily, tracer: Tracer) -> None:
        self._family, self._tracer = family, tracer
        self._moves_costs, self._moves_limits = family.line.moves_costs, family.line.moves_limits
        self._moves_both = self._moves_costs and self._moves_limits
        self._open: tuple[float, Piece, float, Piece] | None = None
        self._start: End
        self._last: tuple[Objective, Basis | None] | None = None

    def add(self, low: float, high: float, piece: Piece) -> None:
        """Add the next piece, which extends the open segment if it has the same objective."""
        self._tracer.count_stretch(high)
        has_same_objective = self._open is not None and self._open[1].objective.is_like(piece.objective)
        if self._open and has_same_objective and not self._moves_both:
            self._open = *self._open[:2], high, piece
        else:
            start = piece.solution(low)
            self.close(start)
            self._open = low, piece, high, piece
            self._start = start

    def close(self, following: End | None = None) -> None:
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
        ends = (low, start.values), (high, self._on_the_line_from(start.values, high, end.values))
        entry = tracer.stored_line(*ends[0], *ends[1])
        polynomial = first.objective.polynomial if first.objective.polynomial[2] else first.objective.polynomial[:2]
        points = [Point(p, Status.OPTIMAL, self._objective(polynomial, p, values), entry) for p, values in ends]
        tracer.pieces.append(points[0])
        if self._last and self._last[0].is_like(first.objective):
            tracer.points.pop(low, None)
            tracer.add_segment(replace(tracer.segments.pop(), end=points[1]))
        else:
            entering, leaving = exchanges(self._family.written.base, self._last[1] if self._last else None, start.basis)
            tracer.add_segment(Segment(points[0], points[1], Status.OPTIMAL, polynomial, entering, leaving))
        self._last = first.objective, end.basis if has_own_basis else start.basis

    def _objective(self, polynomial: tuple[float, ...], p: float, values: Values) -> float:
        """Return the polynomial's value, which is the rounder, unless its terms cancel and lose the solution's."""
        value, (own, size) = polynomial_at(polynomial, p), self._family.written.objective_at(p, values.value)
        return value if abs(value - own) <= tol.POLYNOMIAL_RELATIVE * max(size, abs(own)) else own

    def _on_the_line_from(self, start: Values, p: float, end: Values) -> Values:
        """Return the optimum at a segment's end that shares with its start whatever need not move."""
        if not self._moves_limits:
            return self._family.completed(p, replace(end, value=start.value, activity=start.activity))
        return end if self._moves_costs else replace(end, dual=start.dual, reduced_cost=start.reduced_cost)
