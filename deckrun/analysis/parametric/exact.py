"""The exact trace of an LP whose costs and right-hand sides are linear in p."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.analysis.parametric.covering import Probe, Stretch, cover
from deckrun.analysis.parametric.regions import bounded_interval, feasible_interval, statuses
from deckrun.analysis.parametric.trace import Entry, Point, Segment, polynomial_at
from deckrun.analysis.parametric.tracer import Tracer, exchanges
from deckrun.analysis.vertex import Vertex, with_held_columns_basic
from deckrun.basics.arrays import Floats
from deckrun.generator.family.line import Line
from deckrun.solver.kernel import SingularBasis
from deckrun.solver.outcome import Basis


class Piece(NamedTuple):
    """A solution that is `level` + p × `slope`. `noise` is the rounding in each coefficient of its objective."""

    level: Floats
    slope: Floats
    polynomial: tuple[float, ...]
    noise: tuple[float, ...]
    basis: Basis | None


def piece_of(line: Line, level: Floats, slope: Floats, basis: Basis | None) -> Piece:
    base, rate = line
    x, dx = level[: len(base.cost)], slope[: len(base.cost)]
    terms = base.cost * x, np.concatenate([base.cost * dx, rate.cost * x]), rate.cost * dx
    offsets = base.offset, rate.offset, 0.0
    noise = tuple(1e-11 * float(abs(each).sum()) + 1e-15 * abs(offset) for each, offset in zip(terms, offsets))
    sums = [float(each.sum()) + offset for each, offset in zip(terms, offsets)]
    polynomial = tuple(total if abs(total) > 0.01 * rounding else 0.0 for total, rounding in zip(sums, noise))
    return Piece(level, slope, polynomial, noise, basis)


class ExactSegments:
    """Joins pieces into segments. A change of basis that leaves the objective as it is, is no breakpoint."""

    def __init__(self, line: Line, tracer: Tracer) -> None:
        self._problem = line.base
        self._tracer = tracer
        self._first: Piece | None = None  # of the last segment
        self._last: Piece | None = None

    def add_without_optimum(self, low: float, high: float, status: str) -> None:
        self._first = self._last = None
        self._tracer.segments.append(Segment(Point(low, status), Point(high, status), status))

    def add(self, low: float, high: float, piece: Piece) -> None:
        tracer = self._tracer
        tracer.count_stretch()
        tracer.slopes.append(piece.slope)
        entry = Entry(tracer.levels.append(piece.level), self._problem.columns, self._problem.rows)
        polynomial = piece.polynomial if piece.polynomial[2] else piece.polynomial[:2]
        start, end = (Point(p, "optimal", polynomial_at(polynomial, p), entry) for p in (low, high))
        tracer.pieces.append(start)
        if self._first and _has_same_objective(self._first, piece):
            tracer.segments[-1] = replace(tracer.segments[-1], end=end)
        else:
            changes = exchanges(self._problem, self._last.basis if self._last else None, piece.basis)
            tracer.segments.append(Segment(start, end, "optimal", polynomial, *changes))
            self._first = piece
        self._last = piece

    def add_points(self) -> None:
        for segment in self._tracer.segments:
            self._tracer.add_point(segment.start)
            self._tracer.add_point(segment.end)


def trace_exactly(line: Line, tracer: Tracer) -> None:
    low, high = tracer.family.low, tracer.family.high
    segments = ExactSegments(line, tracer)

    def resolution(p: float) -> float:
        return 1e-12 * max(abs(p), min(high - low, 1.0))

    try:
        for start, end, status in _statuses(line, tracer):
            if status != "optimal":
                segments.add_without_optimum(start, end, status)
                continue
            for stretch in cover(start, end, resolution, lambda probe: _stretch(line, tracer, probe)):
                segments.add(*stretch)
    finally:
        segments.add_points()


def _statuses(line: Line, tracer: Tracer) -> list[tuple[float, float, str]]:
    low, high = tracer.family.low, tracer.family.high
    at_high, at_low = (tracer.solve(line.at(p)).status for p in (high, low))
    # Both regions are intervals, so what holds at both ends holds between them.
    if low == high or at_low == at_high == "optimal":
        return [(low, high, at_low)]
    is_feasible = "infeasible" not in (at_low, at_high)
    feasible = (low, high) if is_feasible else feasible_interval(line, tracer)
    return statuses(low, high, feasible, bounded_interval(line, tracer) if feasible else None)


def _stretch(line: Line, tracer: Tracer, probe: Probe) -> Stretch[Piece] | None:
    solution = tracer.solve(line.at(probe.p)).solution
    if solution is None or solution.basis is None:
        return None
    try:
        vertex = Vertex(line.base.matrix, with_held_columns_basic(solution.basis, line.base.matrix))
    except SingularBasis:
        return None
    level, slope = vertex.state(line.base), vertex.state(line.slope)
    piece = piece_of(line, level.vector(), slope.vector(), solution.basis)
    # The factorisation must reproduce the checked solution that it came from.
    allowance = 1e4 * polynomial_at(piece.noise, abs(probe.p)) + 1e-9
    if not abs(polynomial_at(piece.polynomial, probe.p) - solution.objective) <= allowance:
        return None

    margins, rates = level.margins, slope.margins
    if probe.insists:
        here = margins + probe.p * rates
        margins = margins + np.where(here < 0, level.noise + abs(probe.p) * slope.noise - here, 0.0)
    breaks = np.zeros(len(margins), bool)
    for p in (probe.left, probe.right):
        breaks |= margins + p * rates < -(level.noise + abs(p) * slope.noise)
    if (rates[breaks] == 0).any():
        return None
    roots, rising = -margins[breaks] / rates[breaks], rates[breaks] > 0
    low, high = float(roots[rising].max(initial=probe.left)), float(roots[~rising].min(initial=probe.right))
    return Stretch(min(low, probe.p), max(high, probe.p), piece) if probe.insists else Stretch(low, high, piece)


def _has_same_objective(one: Piece, other: Piece) -> bool:
    """The objective is continuous, so the constant follows from the other coefficients."""
    return all(abs(one.polynomial[k] - other.polynomial[k]) <= one.noise[k] + other.noise[k] for k in (1, 2))
