"""The trace of an LP that is not linear in p, or whose matrix moves: breakpoints are located by root finding."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from deckrun.analysis.parametric.covering import Probe, Stretch, cover
from deckrun.analysis.parametric.regime import Margins, Regime, regime_of
from deckrun.analysis.parametric.search import Search
from deckrun.analysis.parametric.shrunk import ShrunkFamily, Unforeseen
from deckrun.analysis.parametric.trace import Point, Segment
from deckrun.analysis.parametric.tracer import Tracer, exchanges
from deckrun.analysis.parametric.walking import Walker
from deckrun.basics.arrays import Floats
from deckrun.basics.diagnostics import Fault
from deckrun.problem.problem import Problem
from deckrun.solver.result import Basis


def _eased(margins: Margins | None, leeway: Floats) -> Margins | None:
    """Without the state, since a search keeps all that it has seen."""
    return Margins(margins.values + leeway, margins.noise) if margins else None


def trace_located(tracer: Tracer, low: float, high: float) -> None:
    """Goes on with a new reduction if something moves that none of the samples showed."""
    samples = list(tracer.family.samples)
    if not samples:
        samples = [each for each in map(tracer.family.near, tracer.family.grid()) if not isinstance(each, Fault)][:1]
    while True:
        try:
            _Locator(tracer, samples or [tracer.family.start]).trace(low, high)
            return
        except Unforeseen as surprise:
            samples.append(surprise.problem)
            low = max(low, tracer.segments[-1].end.p) if tracer.segments else low


class _Locator:
    def __init__(self, tracer: Tracer, samples: list[Problem]) -> None:
        self._tracer = tracer
        self._family = family = tracer.family
        self._shrunk = ShrunkFamily(family, samples)
        self._problem_at, self._walker = self._shrunk.small_at, Walker(self._shrunk.lens, tracer)
        self._grid = family.grid()
        self._last: Stretch[Regime] | None = None
        self._last_basis: Basis | None = None
        self._by_the_solver: dict[float, Point] = {}

    def trace(self, first: float, last: float) -> None:
        family, tracer = self._family, self._tracer
        poles = [p for p in (*filter(self._is_isolated, family.poles), *family.exceptions) if first <= p <= last]
        if family.low == family.high:
            point = self._solved(first)
            tracer.segments.append(Segment(point, point, point.status))
        for left, right in pairwise(sorted({first, last, *poles})):
            self._last = self._last_basis = None
            start = left + self._resolution(left) * (left in poles)
            end = max(start, right - self._resolution(right) * (right in poles))
            for low, high, regime in cover(start, end, self._resolution, self._stretch):
                self._add(Stretch(left if low == start else low, right if high == end else high, regime))
        for p in poles:
            tracer.points[p] = self._solved(p)

    def _resolution(self, p: float) -> float:
        return max(1e-8 * min(1.0, self._family.high - self._family.low), 1e-13 * abs(p))

    def _is_isolated(self, p: float) -> bool:
        nearby = (p + side * 1e3 * self._resolution(p) for side in (-1, 1))
        within = [each for each in nearby if self._family.low <= each <= self._family.high]
        return not any(isinstance(self._problem_at(each), Fault) for each in within)

    def _solved(self, p: float) -> Point:
        if p not in self._by_the_solver:
            self._by_the_solver[p] = self._tracer.stored(*self._tracer.solved_point(p))
            self._tracer.add_point(self._by_the_solver[p])
        return self._by_the_solver[p]

    def _stretch(self, probe: Probe) -> Stretch[Regime] | None:
        if self._shrunk.lens.is_never_feasible:
            return Stretch(probe.left, probe.right, Regime("infeasible"))
        regime = regime_of(self._problem_at(probe.p), self._walker, self._tracer)
        margins = self._margins(regime, probe.p) if regime else None
        if regime is None or margins is None or not (margins.hold or probe.insists):
            return None
        # What the solver let pass here is let pass elsewhere too.
        leeway = 2 * np.maximum(0.0, -margins.values) * (not margins.hold)
        search = Search(lambda p: _eased(self._margins(regime, p), leeway), self._resolution(probe.p))
        low, high = (search.reach(probe.p, limit, self._grid) for limit in (probe.left, probe.right))
        return Stretch(low, high, regime)

    def _margins(self, regime: Regime, p: float) -> Margins | None:
        self._tracer.check_time()
        with np.errstate(all="ignore"):
            return regime.margins(self._problem_at(p))

    def _add(self, stretch: Stretch[Regime]) -> None:
        """Only the points that the trace keeps are carried back to the whole problem."""
        tracer, (low, high, regime), last = self._tracer, stretch, self._last
        tracer.count_stretch(high)
        goes_on = last is not None and self._continues(last, stretch)
        start, basis = (None, None) if goes_on and low not in self._grid else self._point(regime, low)
        inner = [self._point(regime, p)[0] for p in self._grid if low < p < high and regime.status != "error"]
        before, (end, self._last_basis) = self._last_basis, self._point(regime, high)
        if start is None or goes_on:
            if start is None:
                del tracer.points[low]
            tracer.segments[-1] = replace(tracer.segments[-1], end=end)
        else:
            if isinstance(fault := self._problem_at((low + high) / 2), Fault):
                tracer.gaps[(low + high) / 2] = fault
                inner.append(Point((low + high) / 2, "error"))
            changes = exchanges(self._shrunk.lens.model, before, basis)
            tracer.segments.append(Segment(start, end, regime.status, None, *changes))
            inner.append(start)
        for point in (*inner, end):
            tracer.add_point(point)
        self._last = stretch

    def _point(self, regime: Regime, p: float) -> tuple[Point, Basis | None]:
        """By the regime's own proof where that holds and passes the check, else by the solver."""
        margins, is_end = self._margins(regime, p), p in (self._family.low, self._family.high)
        if margins and margins.hold and regime.status not in ("optimal", "error") and not is_end:
            return self._tracer.points.get(p) or Point(p, regime.status), None
        if margins and margins.hold and margins.state and regime.basis:
            problem, (values, prices) = self._shrunk.whole_at(p), margins.state
            if not isinstance(problem, Fault) and (
                solution := self._shrunk.lens.restored(problem, values.level, prices.level, regime.basis)
            ):
                return self._tracer.stored(Point(p, "optimal", solution.objective), solution.values), solution.basis
        return self._solved(p), None

    def _continues(self, last: Stretch[Regime], stretch: Stretch[Regime]) -> bool:
        """Whether two stretches have one status and one objective function, though their bases differ."""
        joint = self._tracer.points[stretch.low]
        if not last.answer.status == stretch.answer.status == joint.status:
            return False
        if joint.status != "optimal":
            return True
        for p in ((last.low + last.high) / 2, (stretch.low + stretch.high) / 2):
            problem = self._problem_at(p)
            one, other = last.answer.state(problem), stretch.answer.state(problem)
            if isinstance(problem, Fault) or one is None or other is None:
                return False
            size = float(abs(problem.cost) @ (abs(one.values.level) + abs(other.values.level))[: len(problem.cost)])
            if not abs(one.objective(problem) - other.objective(problem)) <= 1e-12 * size:
                return False
        return True
