"""Finds how far margins that are smooth functions of p all stay positive: by sampling, and then by Brent's method."""

from collections.abc import Callable
from functools import cache

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.proofs import Margins

_INSIDE = (0.25, 0.5, 0.75)  # where every stretch is checked, besides the grid
_ROUNDS_ON_DIPS, _DIPS_FOR_A_ROUND = 12, 6


class RootSearch:
    """Searches the margins of one proof, and evaluates them once for each p."""

    def __init__(self, margins_at: Callable[[float], Margins | None], resolution: float) -> None:
        self._margins_at = cache(margins_at)
        self._resolution = resolution

    def reach(self, start: float, limit: float, grid: list[float]) -> float:
        """Return the farthest p from `start` towards `limit` before which the margins were found to hold."""
        direction = 1.0 if limit >= start else -1.0
        holding, end = [start], limit
        waiting = [*(p for p in grid if direction * start < direction * p < direction * limit), limit]
        # A basis can lose and regain optimality, so each new end is followed by a look inside.
        for _ in range(_ROUNDS_ON_DIPS):
            for p in sorted(waiting, key=lambda each: direction * each):
                if not self._holds(p):
                    holding = [each for each in holding if direction * each < direction * p]
                    end = self._edge(max(holding, key=lambda each: direction * each), p)
                    if self._holds(end):
                        holding.append(end)
                    break
                holding.append(p)
            inside = [start + fraction * (end - start) for fraction in _INSIDE]
            waiting = [p for p in inside if p not in holding] or self._dips(sorted(set(holding)))
            if not waiting or abs(limit - start) < tol.NEARBY * self._resolution:
                break
        return end

    def _holds(self, p: float) -> bool:
        margins = self._margins_at(p)
        return margins is not None and margins.hold

    def _edge(self, good: float, bad: float) -> float:
        """Return the last p at which the margins hold: by a root where there is one, and else by bisection."""
        while abs(bad - good) > self._resolution / 64 and good != (middle := (good + bad) / 2) != bad:
            root = self._root(good, bad)
            if root is not None and self._holds(root):
                return root
            p = root if root is not None and abs(root - good) < 0.9 * abs(bad - good) else middle
            good, bad = (p, bad) if self._holds(p) else (good, p)
        # An edge that is a jump is most likely at a round number.
        round_number = round(bad, -int(np.log10(self._resolution)) - 2) + 0.0
        return round_number if abs(round_number - bad) <= self._resolution / 16 else good

    def _root(self, good: float, bad: float) -> float | None:
        """Return where the first of the margins that fail at `bad` passes through zero."""
        before, after = self._margins_at(good), self._margins_at(bad)
        if before is None or after is None:
            return None
        failing = after.values < -after.error
        if not failing.any() or not (before.values[failing] > 0).all():
            return None

        from scipy.optimize import brentq  # a third of a second, which each worker of a drain would pay

        def least(p: float) -> float:
            margins = self._margins_at(p)
            return -1.0 if margins is None else float((margins.values[failing] / -after.values[failing]).min())

        return float(brentq(least, good, bad, xtol=tol.ROOT_PRECISION * self._resolution, maxiter=60, disp=False))

    def _dips(self, points: list[float]) -> list[float]:
        """Return the p at which a parabola through three samples of a margin sinks well below them, deepest first."""
        found: list[tuple[float, float]] = []
        for a, b, c in zip(points, points[1:], points[2:]):
            samples = [margins for p in (a, b, c) if (margins := self._margins_at(p))]
            if len(samples) < 3 or min(b - a, c - b) < self._resolution:
                continue
            first, second, third = (sample.values for sample in samples)
            slope = (second - first) / (b - a)
            curvature = ((third - second) / (c - b) - slope) / (c - a)
            with np.errstate(all="ignore"):
                lowest_at = (a + b) / 2 - slope / (2 * curvature)
                lowest = first + (lowest_at - a) * (slope + curvature * (lowest_at - b))
            well_below = 0.9 * np.minimum(np.minimum(first, second), third) - tol.MARGIN_ERRORS * samples[1].error
            dips = (curvature > 0) & (a < lowest_at) & (lowest_at < c) & (lowest < well_below)
            depths = lowest[dips] / (abs(first[dips]) + abs(second[dips]) + abs(third[dips]))
            found += zip(depths.tolist(), lowest_at[dips].tolist())
        deepest = [p for _, p in sorted(found)[:_DIPS_FOR_A_ROUND]]
        return [p for p in deepest if min(abs(p - known) for known in points) > self._resolution]
