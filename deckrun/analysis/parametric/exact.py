"""The exact trace of an LP whose costs and right-hand sides are linear in p."""

from functools import partial

import numpy as np

from deckrun.analysis.parametric.covering import Probe, Stretch, cover
from deckrun.analysis.parametric.regions import bounded_interval, feasible_interval, statuses
from deckrun.analysis.parametric.segments import End, Objective, Piece, Segments, objective_of
from deckrun.analysis.parametric.trace import polynomial_at
from deckrun.analysis.parametric.tracer import Stopped, Tracer
from deckrun.analysis.parametric.walking import Walker
from deckrun.basics.wording import figure
from deckrun.generator.family.line import Line
from deckrun.problem.moving import Moving
from deckrun.solver.result import Basis
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.vertex import Noisy, margins
from deckrun.solver.transforms.chain import Lens

_Parts = tuple[Noisy, Noisy]  # at p = 0, and the rate


def moving_along(line: Line) -> Moving:
    matrix, rates = (
        line.slope.matrix,
        {name: line.rate(name) != 0 for name in ("lower", "upper", "row_lower", "row_upper")},
    )
    entries = np.bincount(matrix.rows[matrix.values != 0] if line.moves_matrix else [], minlength=matrix.height) > 0
    return Moving(
        line.slope.cost != 0, rates["lower"] | rates["upper"], rates["row_lower"] | rates["row_upper"], entries
    )


class ExactTrace:
    def __init__(self, line: Line, tracer: Tracer, segments: Segments) -> None:
        self._line, self._tracer, self._segments = line, tracer, segments
        self._low, self._high = tracer.family.low, tracer.family.high
        self._lens = Lens(line.at(self._low + 0.618 * (self._high - self._low)), moving_along(line))
        base = self._lens.small(line.base)
        assert base
        self._small, self._walker = Line(base, self._lens.rates(line.slope)), Walker(self._lens, tracer)

    def trace(self) -> None:
        try:
            for start, end, status in self._statuses():
                if status != "optimal":
                    self._segments.add_without_optimum(start, end, status)
                    continue
                for stretch in cover(start, end, self._resolution, self._stretch):
                    self._segments.add(*stretch)
        finally:
            self._segments.finish()

    def _resolution(self, p: float) -> float:
        return 1e-12 * max(abs(p), min(self._high - self._low, 1.0))

    def _statuses(self) -> list[tuple[float, float, str]]:
        low, high, line, tracer = self._low, self._high, self._small, self._tracer
        if self._lens.is_never_feasible:
            return [(low, high, "infeasible")]
        at_low = self._walker.optimum(line.at(low), may_fail=False)[0]
        # Both regions are intervals, so what holds at both ends holds between them.
        if low == high or at_low == (at_high := self._walker.status_at(line.at(high))) == "optimal":
            return [(low, high, at_low)]
        is_feasible = "infeasible" not in (at_low, at_high)
        feasible = (low, high) if is_feasible else feasible_interval(line, tracer)
        is_bounded = "optimal" in (at_low, at_high) and not line.slope.cost.any()
        return statuses(low, high, feasible, (low, high) if is_bounded else feasible and bounded_interval(line, tracer))

    def _stretch(self, probe: Probe) -> Stretch[Piece] | None:
        line, simplex = self._small, self._walker.optimum(self._small.at(probe.p))[1]
        if simplex is None:
            return None
        try:
            vertex = simplex.vertex
            values, prices = (
                (vertex.values(line.base), vertex.values(line.slope)),
                (vertex.prices(line.base), vertex.prices(line.slope)),
            )
        except SingularBasis:
            return None
        width = len(line.base.cost)
        objective = objective_of(line, *(each.level[:width] for each in values), self._lens.objective_factor)  # type: ignore[call-arg, arg-type]
        piece = Piece(objective, partial(self._solution, values, prices, simplex.basis, objective))
        (level, noise), (rates, rate_noise) = (
            margins(vertex.status, *each) for each in zip((line.base, line.slope), values, prices)
        )
        if probe.insists:
            here = level + probe.p * rates
            level = level + np.where(here < 0, noise + abs(probe.p) * rate_noise - here, 0.0)
        breaks = np.zeros(len(level), bool)
        for p in (probe.left, probe.right):
            breaks |= level + p * rates < -(10 * (noise + abs(p) * rate_noise) + 1e-13)
        if (rates[breaks] == 0).any():
            return None
        roots, rising = -level[breaks] / rates[breaks], rates[breaks] > 0
        low, high = float(roots[rising].max(initial=probe.left)), float(roots[~rising].min(initial=probe.right))
        return Stretch(min(low, probe.p), max(high, probe.p), piece) if probe.insists else Stretch(low, high, piece)

    def _solution(self, values: _Parts, prices: _Parts, basis: Basis, objective: Objective, p: float) -> End:
        """It must pass the check against the problem as written, and have the objective that the polynomial gives."""
        value, price = (
            (total := base.level + p * rate.level) * (abs(total) > base.noise + abs(p) * rate.noise)
            for base, rate in (values, prices)
        )
        problem = self._line.at(p)
        solution = self._lens.restored(problem, value, price, basis)
        if solution:
            allowance = 1e3 * polynomial_at(objective.noise, abs(p)) + 1e-9 * float(
                abs(problem.cost * solution.values.value).sum()
            )
            if abs(polynomial_at(objective.polynomial, p) - solution.objective) <= allowance + 1e-12:
                return End(solution.values, solution.basis)
        raise Stopped("error", f"the solution at p = {figure(p)} failed our check")
