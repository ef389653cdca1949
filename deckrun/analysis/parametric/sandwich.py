"""Bounds a concave or convex optimum from both sides, given its tangents at some p: the sandwich algorithm.

Between two solved points the chord bounds the optimum from one side, and their tangents from the other. The two are
furthest apart where the tangents cross. A solve there either finds a new tangent or shows a breakpoint, so the bounds
meet in the end (Eisner and Severance, 1976; Rote, 1992).
"""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.objective import Objective
from deckrun.analysis.parametric.trace import Band
from deckrun.generator.family.family import tidy


class Tangent(NamedTuple):
    """A line that meets the optimum at p. A search that ended early leaves a `gap`, by which it may miss it."""

    p: float
    line: Objective
    gap: float = 0.0

    @property
    def objective(self) -> float:
        """The line's value at its own p."""
        return self.line.at(self.p)


class Interval(NamedTuple):
    """Two neighbouring tangents, which lie `height` off their chord at the p of their `crossing`."""

    left: Tangent
    right: Tangent
    crossing: float
    height: float

    @property
    def band(self) -> float:
        """The most by which the optimum can differ from the chord."""
        return max(self.height, self.left.gap, self.right.gap)


class Sandwich:
    """The intervals between the solved points. `sign` is 1 for a concave optimum, and -1 for a convex one."""

    def __init__(self, ends: Sequence[Tangent], sign: float) -> None:
        self._sign, self._width = sign, ends[-1].p - ends[0].p
        self._open: list[Interval] = []  # the lowest first
        self._closed: list[Interval] = []
        self._lowest, self._highest = (extreme(each.objective for each in ends) for extreme in (min, max))
        for left, right in pairwise(ends):
            self._add(left, right)

    @property
    def rise(self) -> float:
        """The distance between the highest and the lowest objective of the solved points."""
        return self._highest - self._lowest

    @property
    def height(self) -> float:
        """The most by which the tangents lie off a chord."""
        return self._open[-1].height if self._open else 0.0

    def __len__(self) -> int:
        return len(self._open) + len(self._closed)

    def open_intervals(self) -> Iterator[Interval]:
        """Yield the intervals in which the optimum is not yet known, the highest first."""
        return reversed(self._open)

    def intervals(self) -> list[Interval]:
        """Return all intervals from left to right."""
        return sorted([*self._open, *self._closed], key=lambda each: each.left.p)

    def is_closed(self, interval: Interval) -> bool:
        """Return whether the two tangents of an interval are known to be the optimum all through it."""
        place = bisect_left(self._open, _rank(interval), key=_rank)
        return place == len(self._open) or self._open[place] is not interval

    def split(self, interval: Interval, tangent: Tangent) -> None:
        """Put the tangent at an open interval's crossing between its two."""
        del self._open[bisect_left(self._open, _rank(interval), key=_rank)]
        self._lowest, self._highest = min(self._lowest, tangent.objective), max(self._highest, tangent.objective)
        # The two old lines meet here, but one of them may have far less rounding.
        is_new = any(self._excess(each, tangent) > 0 for each in (interval.left, interval.right))
        for left, right in ((interval.left, tangent), (tangent, interval.right)):
            if is_new:
                self._add(left, right)
            else:
                self._closed.append(Interval(left, right, tangent.p, 0.0))

    def band_beyond(self, p: float) -> Band:
        """Return the band of the intervals that reach beyond p."""
        intervals, corners = [each for each in self.intervals() if each.right.p > p], []
        for left, right, crossing, height in intervals:
            share = (crossing - left.p) / (right.p - left.p)
            chord = left.objective + share * (right.objective - left.objective)
            apex = crossing, chord, height, left.gap + share * (right.gap - left.gap)
            corners += [(left.p, left.objective, 0.0, left.gap), apex, (right.p, right.objective, 0.0, right.gap)]
        places, chords, heights, gaps = np.array(corners).reshape(-1, 4).T
        sides = chords + self._sign * heights, chords - self._sign * gaps
        width = max((each.band for each in intervals), default=0.0)
        return Band(width, places.copy(), np.minimum(*sides), np.maximum(*sides))

    def _add(self, left: Tangent, right: Tangent) -> None:
        """Add the interval between two tangents. It is open if they cross inside it, by more than their rounding."""
        at_right, at_left = (max(0.0, self._distance(*pair)) for pair in ((left, right), (right, left)))
        if self._excess(left, right) <= 0 and self._excess(right, left) <= 0:
            self._closed.append(Interval(left, right, right.p, 0.0))
            return
        share = at_left / (at_left + at_right)
        rise, run = (right.line.polynomial[k] - left.line.polynomial[k] for k in (0, 1))
        crossing = min(right.p, max(left.p, tidy(-rise / run, self._width))) if run else left.p if at_right else right.p
        resolution = tol.EXACT_RESOLUTION * abs(crossing)
        if crossing - left.p > resolution and right.p - crossing > resolution:
            insort(self._open, Interval(left, right, crossing, share * at_right), key=_rank)
        else:
            self._closed.append(Interval(left, right, left.p if crossing - left.p <= resolution else right.p, 0.0))

    def _distance(self, tangent: Tangent, other: Tangent) -> float:
        """Return how far a tangent lies off the optimum at the p of another."""
        return self._sign * (tangent.line.at(other.p) - other.objective)

    def _excess(self, tangent: Tangent, other: Tangent) -> float:
        """Return that distance less the rounding of both lines."""
        return self._distance(tangent, other) - tangent.line.noise_at(other.p) - other.line.noise_at(other.p)


def _rank(interval: Interval) -> tuple[float, float]:
    return interval.height, -interval.left.p
