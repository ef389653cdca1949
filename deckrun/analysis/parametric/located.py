"""The trace of an LP that is not linear in p, or whose matrix moves: breakpoints are located by root finding."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from deckrun.analysis.parametric.covering import Probe, Stretch, cover
from deckrun.analysis.parametric.regime import Margins, Regime, regime_of
from deckrun.analysis.parametric.search import Search
from deckrun.analysis.parametric.trace import Point, Segment
from deckrun.analysis.parametric.tracer import Tracer, exchanges
from deckrun.basics.arrays import Floats
from deckrun.basics.diagnostics import Fault


def _eased(margins: Margins | None, leeway: Floats) -> Margins | None:
    """Without the state, since a search keeps all that it has seen."""
    return Margins(margins.values + leeway, margins.noise) if margins else None


class Locator:
    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer
        self._family = family = tracer.family
        self._problem_at = lru_cache(maxsize=8)(family.at)
        self._grid = family.grid()
        self._last: Stretch[Regime] | None = None

    def trace(self) -> None:
        family, tracer = self._family, self._tracer
        poles = [p for p in family.poles if self._is_isolated(p)]
        ends = sorted({family.low, family.high, *poles})
        if family.low == family.high:
            point = self._solved(family.low)
            tracer.segments.append(Segment(point, point, point.status))
        for left, right in pairwise(ends):
            self._last = None
            self._solved(left)
            start = left + self._resolution(left) * (left in poles)
            end = max(start, right - self._resolution(right) * (right in poles))
            for low, high, regime in cover(start, end, self._resolution, self._stretch):
                self._add(Stretch(left if low == start else low, right if high == end else high, regime))
            self._solved(right)

    def _resolution(self, p: float) -> float:
        return max(1e-8 * min(1.0, self._family.high - self._family.low), 1e-13 * abs(p))

    def _is_isolated(self, p: float) -> bool:
        nearby = (p + side * 1e3 * self._resolution(p) for side in (-1, 1))
        within = [each for each in nearby if self._family.low <= each <= self._family.high]
        return not any(isinstance(self._problem_at(each), Fault) for each in within)

    def _solved(self, p: float) -> Point:
        if p not in self._tracer.points:
            self._tracer.points[p] = self._tracer.stored(*self._tracer.solved_point(p))
        return self._tracer.points[p]

    def _stretch(self, probe: Probe) -> Stretch[Regime] | None:
        regime = regime_of(self._problem_at(probe.p), self._tracer)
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
        tracer, (low, high, regime), last = self._tracer, stretch, self._last
        tracer.count_stretch()
        start = self._point(regime, low)
        inner = [self._point(regime, p) for p in self._grid if low < p < high and regime.status != "error"]
        end = self._point(regime, high)
        if last and self._continues(last, stretch, start):
            if low not in self._grid:
                del tracer.points[low]
            tracer.segments[-1] = replace(tracer.segments[-1], end=end)
        else:
            problem = self._problem_at((low + high) / 2)
            if isinstance(problem, Fault):
                tracer.gaps[(low + high) / 2] = problem
                inner.append(Point((low + high) / 2, "error"))
            before = last.answer.basis if last else None
            changes = ((), ()) if isinstance(problem, Fault) else exchanges(problem, before, regime.basis)
            tracer.segments.append(Segment(start, end, regime.status, None, *changes))
            inner.append(start)
        for point in (*inner, end):
            tracer.add_point(point)
        self._last = stretch

    def _point(self, regime: Regime, p: float) -> Point:
        """By the regime's own proof where that holds, else by the solver."""
        problem, margins = self._problem_at(p), self._margins(regime, p)
        if isinstance(problem, Fault) or margins is None or not margins.hold:
            return self._solved(p)
        if (state := margins.state) is None or regime.status != "optimal":
            return self._tracer.points.get(p) or Point(p, regime.status)
        return self._tracer.stored(Point(p, "optimal", state.objective(problem) + 0.0), state.values(problem))

    def _continues(self, last: Stretch[Regime], stretch: Stretch[Regime], joint: Point) -> bool:
        """Whether two stretches have one status and one objective function, though their bases differ."""
        if not last.answer.status == stretch.answer.status == joint.status:
            return False
        if joint.status != "optimal":
            return True
        for p in ((last.low + last.high) / 2, (stretch.low + stretch.high) / 2):
            problem = self._problem_at(p)
            one, other = last.answer.state(problem), stretch.answer.state(problem)
            if isinstance(problem, Fault) or one is None or other is None:
                return False
            size = float(abs(problem.cost) @ (abs(one.x) + abs(other.x)))
            if not abs(one.objective(problem) - other.objective(problem)) <= 1e-12 * size:
                return False
        return True
