"""The exact trace of an LP whose costs and right-hand sides are linear in p, by the parametric simplex."""

from functools import partial
from typing import NamedTuple

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.covering import Probe, Stretch, cover
from deckrun.analysis.parametric.presolved import PresolvedLine
from deckrun.analysis.parametric.regions import bounded_interval, feasible_interval, statuses
from deckrun.analysis.parametric.segments import End, Objective, Piece, Segments, objective_of
from deckrun.analysis.parametric.trace import polynomial_at
from deckrun.analysis.parametric.tracer import Stopped, Tracer
from deckrun.analysis.parametric.walking import Walker
from deckrun.basics.arrays import Codes, Floats
from deckrun.basics.wording import figure
from deckrun.problem.line import Line
from deckrun.solver.result import Status
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.ratio_test import ratio_test
from deckrun.solver.simplex.vertex import Estimate, optimum_at


class _Linear(NamedTuple):
    """Numbers that are `base` + p × `rate`."""

    base: Estimate
    rate: Estimate

    def error_at(self, p: float) -> Floats:
        return self.base.error + abs(p) * self.rate.error

    def at(self, p: float) -> Floats:
        """Return the numbers at p, with 0 for those that lie within their rounding error."""
        values = self.base.value + p * self.rate.value
        return values * (abs(values) > self.error_at(p))


class ExactTrace:
    """Covers the range with the intervals on which one basis is optimal."""

    def __init__(self, line: Line, tracer: Tracer, segments: Segments) -> None:
        self._tracer, self._segments = tracer, segments
        self._low, self._high = tracer.family.low, tracer.family.high
        self._family = PresolvedLine(line, self._low, self._high)
        self._walker = Walker(self._family, tracer)

    def trace(self) -> None:
        """Add the segments of the whole range, or those so far if it is stopped."""
        try:
            for start, end, status in self._statuses():
                if status != Status.OPTIMAL:
                    self._segments.add_without_optimum(start, end, status)
                    continue
                for stretch in cover(start, end, self._resolution, self._stretch):
                    self._segments.add(*stretch)
        finally:
            self._segments.finish()

    def _resolution(self, p: float) -> float:
        return tol.EXACT_RESOLUTION * max(abs(p), min(self._high - self._low, 1.0))

    def _statuses(self) -> list[tuple[float, float, Status]]:
        """Return the range cut into stretches of one status."""
        low, high, line, tracer = self._low, self._high, self._family.line, self._tracer
        at_low, _ = self._walker.optimum(low, may_fail=False)
        at_high = at_low if low == high else self._walker.status_at(high)
        # The feasible and the bounded p are intervals, so what holds at both ends holds between them.
        if low == high or at_low == at_high == Status.OPTIMAL:
            return [(low, high, at_low)]
        feasible = feasible_interval(line, tracer) if Status.INFEASIBLE in (at_low, at_high) else (low, high)
        if Status.OPTIMAL in (at_low, at_high) and not line.slope.cost.any():
            return statuses(low, high, feasible, (low, high))
        return statuses(low, high, feasible, feasible and bounded_interval(line, tracer))

    def _stretch(self, probe: Probe) -> Stretch[Piece] | None:
        """Return the interval on which the optimal basis at the probe stays optimal, with its solutions."""
        line, (_, simplex) = self._family.line, self._walker.optimum(probe.p)
        if simplex is None:
            return None
        try:
            vertex = simplex.vertex
            values = _Linear(vertex.values(line.base), vertex.values(line.slope))
            prices = _Linear(vertex.prices(line.base), vertex.prices(line.slope))
        except SingularBasis:
            return None
        width, factor = line.base.matrix.width, self._family.chain.scaling.objective_factor
        objective = objective_of(line, values.base.value[:width], values.rate.value[:width], factor)
        piece = Piece(objective, partial(self._solution, values, prices, vertex.status, objective))
        margins = _Linear(
            vertex.margins(line.base, values.base, prices.base), vertex.margins(line.slope, values.rate, prices.rate)
        )
        interval = _interval_of(margins, probe)
        return interval and Stretch(*interval, piece)

    def _solution(self, values: _Linear, prices: _Linear, status: Codes, objective: Objective, p: float) -> End:
        """Return the solution at p, which must pass the check and have the objective that the polynomial gives."""
        answer = optimum_at(values.at(p), prices.at(p), status, self._family.line.base.matrix.width)
        if solution := self._family.solution(p, answer):
            allowance = tol.POLYNOMIAL_ERRORS * polynomial_at(objective.noise, abs(p)) + tol.OBJECTIVE_ABSOLUTE
            allowance += tol.OBJECTIVE_RELATIVE * float(abs(solution.cost * solution.values.value).sum())
            if abs(polynomial_at(objective.polynomial, p) - solution.objective) <= allowance:
                return End(solution.values, solution.basis)
        raise Stopped(Status.ERROR, f"the solution at p = {figure(p)} failed our check")


def _interval_of(margins: _Linear, probe: Probe) -> tuple[float, float] | None:
    """Return where, between the probe's ends, no margin is negative; None if one is so at every p."""
    base, rates = margins.base.value, margins.rate.value
    if probe.insists:
        # What the solver has let pass at the probe is let pass elsewhere too.
        at_probe = base + probe.p * rates
        base = base + np.where(at_probe < 0, margins.error_at(probe.p) - at_probe, 0.0)
    fails = np.zeros(len(base), bool)
    for p in (probe.left, probe.right):
        fails |= base + p * rates < -(tol.MARGIN_ERRORS * margins.error_at(p) + tol.MARGIN_ABSOLUTE)
    if (rates[fails] == 0).any():
        return None
    rising, falling = fails & (rates > 0), fails & (rates < 0)
    low = max(probe.left, -ratio_test(base[rising], rates[rising])[1])
    high = min(probe.right, ratio_test(base[falling], -rates[falling])[1])
    return (min(low, probe.p), max(high, probe.p)) if probe.insists else (low, high)
