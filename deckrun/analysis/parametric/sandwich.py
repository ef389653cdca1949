"""Bounds a concave or convex optimum from both sides, given its tangents at some p: the sandwich algorithm.

Between two solved points the chord bounds the optimum from one side, and their tangents from the other. The two are
furthest apart where the tangents cross. A solve there either finds a new tangent or shows a breakpoint, so the bounds
meet in the end (Eisner and Severance, 1976; Rote, 1992).
"""

import math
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
    """A line that meets the optimum at p, with the `objective` there. A search that ended early may miss by a `gap`."""

    p: float
    objective: float
    line: Objective
    gap: float = 0.0

    def at(self, p: float) -> float:
        """Return the line's value at any p. It is reckoned from its own, since the terms of `line` may cancel."""
        return self.objective + self.line.polynomial[1] * (p - self.p)


class Interval(NamedTuple):
    """Two neighbouring tangents, which lie `height` off their chord at the p of their `crossing`.

    The next solve in it is at `probe`. It has none where the two are known to be the optimum, but for their rounding.
    """

    left: Tangent
    right: Tangent
    crossing: float
    height: float
    probe: float | None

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
            self._add(self._between(left, right))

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

    def split(self, interval: Interval, tangent: Tangent) -> None:
        """Put the tangent at an open interval's probe between its two."""
        del self._open[bisect_left(self._open, _rank(interval), key=_rank)]
        self._lowest, self._highest = min(self._lowest, tangent.objective), max(self._highest, tangent.objective)
        # The two old lines meet here, but one of them may have far less rounding.
        is_new = any(self._is_clearly_off(each, tangent) for each in (interval.left, interval.right))
        for part in (self._between(interval.left, tangent), self._between(tangent, interval.right)):
            self._add(part if is_new else part._replace(crossing=tangent.p, probe=None))

    def band_beyond(self, p: float) -> Band:
        """Return the band of the intervals that reach beyond p."""
        intervals, corners = [each for each in self.intervals() if each.right.p > p], []
        for left, right, crossing, height, _ in intervals:
            share = (crossing - left.p) / (right.p - left.p)
            chord = left.objective + share * (right.objective - left.objective)
            # An apex at an end moves inside, so that the bounds are a function of p.
            place = min(max(crossing, math.nextafter(left.p, right.p)), math.nextafter(right.p, left.p))
            apex = place, chord, height, left.gap + share * (right.gap - left.gap)
            corners += [(left.p, left.objective, 0.0, left.gap), apex, (right.p, right.objective, 0.0, right.gap)]
        places, chords, heights, gaps = np.array(corners).reshape(-1, 4).T
        sides = chords + self._sign * heights, chords - self._sign * gaps
        width = max((each.band for each in intervals), default=0.0)
        return Band(width, places.copy(), np.minimum(*sides), np.maximum(*sides))

    def _add(self, interval: Interval) -> None:
        if interval.probe is None:
            self._closed.append(interval)
        else:
            insort(self._open, interval, key=_rank)

    def _between(self, left: Tangent, right: Tangent) -> Interval:
        at_right, at_left = (max(0.0, self._distance(*pair)) for pair in ((left, right), (right, left)))
        height = at_left * at_right / (at_left + at_right) if at_left and at_right else 0.0
        if height <= tol.HEIGHT_WITHIN_NOISE * min(each.line.noise_at(each.p) for each in (left, right)):
            height = 0.0
        are_off = self._is_clearly_off(left, right), self._is_clearly_off(right, left)
        rise, run = (right.line.polynomial[k] - left.line.polynomial[k] for k in (0, 1))
        if not (any(are_off) and run):
            return Interval(left, right, right.p, height, None)
        crossing = min(right.p, max(left.p, tidy(-rise / run, self._width)))
        near, far = (left.p, right.p) if crossing - left.p < right.p - crossing else (right.p, left.p)
        if abs(crossing - near) > tol.EXACT_RESOLUTION * abs(crossing):
            return Interval(left, right, crossing, height, crossing)
        # Where a tangent is nearly upright the two cross at its own p, and yet leave room for more.
        step = tol.JUST_INSIDE * (far - near)
        has_room = all(are_off) and abs(step) > tol.EXACT_RESOLUTION * max(abs(near), min(self._width, 1.0))
        return Interval(left, right, near, height, near + step if has_room else None)

    def _distance(self, tangent: Tangent, other: Tangent) -> float:
        """Return how far a tangent lies off the optimum at the p of another."""
        return self._sign * (tangent.at(other.p) - other.objective)

    def _is_clearly_off(self, tangent: Tangent, other: Tangent) -> bool:
        """Return whether that distance is more than the rounding of both lines."""
        return self._distance(tangent, other) > tangent.line.noise_at(other.p) + other.line.noise_at(other.p)


def _rank(interval: Interval) -> tuple[float, float]:
    return interval.height, -interval.left.p
