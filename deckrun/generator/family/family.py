"""The problems of a PARA: one for each p, and what about them really moves."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, joined, largest
from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted
from deckrun.generator.evaluation.faults import PastLimit
from deckrun.generator.evaluation.seam import WHOLE_WITHIN, Evaluator
from deckrun.generator.evaluation.store import Cells
from deckrun.generator.family.decisions import Movement, movement_of
from deckrun.generator.family.line import Line, has_matrix_of, has_shape_of, moved, numbers_of, with_numbers
from deckrun.generator.family.watching import Decision, WatchingEvaluator
from deckrun.generator.generator import Generator, Ungenerated
from deckrun.problem.matrix import ROUNDING
from deckrun.problem.problem import Problem

# Fractions of the range that no simple rule hits, so that a curve cannot pass for a line by chance.
_PROBES = (0.0, 0.0617, 0.2361, 0.4142, 0.7183, 0.9351, 1.0)
_MOST_CANDIDATES = 5_000_000


class Move(NamedTuple):
    name: str
    subscripts: Ints
    start: Floats
    rate: Floats
    is_whole: Flags


class _Survey(NamedTuple):
    """What the problems at a few p show."""

    is_discrete: bool
    changes_shape: bool
    movement: Movement


def tidy(p: float, scale: float) -> float:
    """The short decimal that p is but for rounding, if there is one."""
    short = float(f"{p:.11g}")
    return 0.0 if abs(p) <= 1e-15 * min(scale, 10.0) else short if abs(short - p) <= 2e-14 * abs(p) else p


class Family:
    def __init__(
        self, generator: Generator, directions: Mapping[str, tuple[Cells, Floats]], span: tuple[float, float], at: int
    ) -> None:
        """`directions` has for each datum the cells that move with their rates, and their values at p = 0."""
        self.low, self.high = span
        self.settings = generator.evaluator.settings
        self.model = generator.model
        self._at = at
        self._generator = generator.fork(WatchingEvaluator)
        assert isinstance(self._generator.evaluator, WatchingEvaluator)
        self._watcher = self._generator.evaluator
        self._generator.forget()
        self._generator.generate()
        self._watcher.notes_reads = False
        self._moves = [self._move(name, *direction) for name, direction in directions.items()]
        self._hazards: Floats | None = None
        self._decisions: list[Decision] = []

    def data_at(self, p: float) -> Evaluator:
        with np.errstate(all="ignore"):
            for move in self._moves:
                values = moved(move.start, move.rate, p)
                self._generator.assign(
                    move.name, Cells(move.subscripts, np.where(move.is_whole, np.rint(values), values))
                )
        return self._watcher

    def at(self, p: float) -> Problem | Fault:
        self.data_at(p)
        self._watcher.take_notes()
        try:
            problem = self._generator.generate()
        except Ungenerated as failure:
            self._hazards = None
            return failure.faults[0][0]
        self._hazards, self._decisions = self._watcher.take_notes()
        return problem

    @cached_property
    def method(self) -> str:
        if any(move.is_whole.any() for move in self._moves):
            return "points"
        if self._survey.changes_shape or self._survey.movement.shapes_a_domain:
            return "sampled"
        if self.is_discrete:
            return "exact" if self.line and not self.line.moves_limits else "sampled"
        return "exact" if self.line else "located"

    @property
    def is_discrete(self) -> bool:
        return self._survey.is_discrete

    def grid(self) -> list[float]:
        """With a point between each two at which a decision turns, so that none is stepped over."""
        points = np.linspace(self.low, self.high, self.settings.para_samples + 1).tolist()[1:-1]
        points += [(left + right) / 2 for left, right in pairwise(self._survey.movement.turns)]
        return sorted({self.low, self.high, *(tidy(p, self.high - self.low) for p in points)})

    def is_whole_at(self, points: Floats) -> Flags:
        fits = np.ones(len(points), bool)
        for start, rate in self._whole_cells:
            values = start + points[fits] * rate
            fits[fits] = abs(values - np.rint(values)) <= WHOLE_WITHIN + ROUNDING * abs(values)
        return fits

    @cached_property
    def whole_points(self) -> list[float]:
        """Every p at which all cells that must be whole are whole."""
        start, rate = min(self._whole_cells, key=lambda cell: abs(cell[1]))
        least, most = sorted((start + self.low * rate, start + self.high * rate))
        limit = self.settings.max_para_points
        count = most - least + 1
        if count <= (limit + 2 if len(self._whole_cells) == 1 else _MOST_CANDIDATES):
            values = np.arange(math.ceil(least - WHOLE_WITHIN), math.floor(most + WHOLE_WITHIN) + 1, dtype=np.float64)
            points = np.sort((values - start) / rate)
            points = points[self.is_whole_at(points)]
            if (count := len(points)) <= limit:
                return [min(self.high, max(self.low, tidy(p, 1.0))) for p in points.tolist()]
        message = f"this range has up to {counted(count, 'point')} to solve, past the limit max_para_points = {limit}"
        raise PastLimit(self._at, message)

    @cached_property
    def poles(self) -> list[float]:
        """The p at which a formula has no value although it has one nearby: a divisor passes through zero there."""
        first = self._hazards_at(self.low)
        if first is not None and not len(first):
            return []
        roots = {p for move in self._moves for p in np.unique(-move.start / move.rate)[:200].tolist()}
        samples = [(p, self._hazards_at(p)) for p in self.grid()]
        roots.update(p for p, hazards in samples if hazards is None)
        known = [(p, hazards) for p, hazards in samples if hazards is not None]
        for (left, before), (right, after) in pairwise(known):
            crossing = np.flatnonzero(before * after < 0) if len(before) == len(after) else np.empty(0, np.int64)
            _, distinct = np.unique(before[crossing] / after[crossing], return_index=True)
            roots.update(_root(self._hazard(int(n)), left, right) for n in crossing[distinct])
        width, poles = self.high - self.low, list[float]()
        for root in sorted(root for root in roots if self.low <= root <= self.high):
            p = next((p for p in (tidy(root, width), root) if self._hazards_at(p) is None), None)
            if p is not None and not (poles and p - poles[-1] <= 1e-12 * max(abs(p), min(width, 1.0))):
                poles.append(p + 0.0)
        return poles

    @cached_property
    def line(self) -> Line | None:
        """Found by generating, so that it is the cells that decide, and not the look of the formulas."""
        if self._survey.movement.moves:
            return None
        width, inside = self.high - self.low, self._probes
        # With 0 and a power of two as anchors, round data give round slopes.
        reach = math.copysign(2.0 ** math.frexp(max(abs(self.low), abs(self.high), 0.5))[1], self.low + self.high)
        line = self._fitted(0.0, reach, [0.618 * reach, *inside])
        if line is None and (width > 1e-3 * abs(reach) or (width and self._decisions)):
            line = self._fitted(self.low, self.high, inside)
        return line if line and not self.poles else None

    @property
    def _probes(self) -> list[float]:
        width = self.high - self.low
        return [*(self.low + fraction * width for fraction in _PROBES[:-1]), self.high] if width else [self.low]

    @cached_property
    def _survey(self) -> _Survey:
        first, is_discrete, changes_shape, samples = None, False, False, []
        self.at(self.low)  # so that all samples evaluate only what moves
        for p in self._probes:
            if isinstance(problem := self.at(p), Problem):
                first = first or problem
                is_discrete |= problem.is_discrete
                changes_shape |= not has_shape_of(first, problem)
                samples.append((p, self._decisions))
        return _Survey(is_discrete, changes_shape, movement_of(samples))

    @cached_property
    def _whole_cells(self) -> list[tuple[float, float]]:
        starts = joined([move.start[move.is_whole] for move in self._moves], np.float64)
        rates = joined([move.rate[move.is_whole] for move in self._moves], np.float64)
        return sorted(set(zip((starts % 1).tolist(), rates.tolist())))

    def _move(self, name: str, cells: Cells, starts: Floats) -> Move:
        is_whole = self._watcher.is_structural(name, cells.subscripts) | (self.model.data[name].type == "integer")
        return Move(name, cells.subscripts, starts, cells.values, is_whole)

    def _hazards_at(self, p: float) -> Floats | None:
        self.at(p)
        return self._hazards

    def _hazard(self, number: int) -> Callable[[float], float]:
        return lambda p: 0.0 if (hazards := self._hazards_at(p)) is None else float(hazards[number])

    def _fitted(self, first: float, second: float, checks: list[float]) -> Line | None:
        start, end = self.at(first), self.at(second)
        if isinstance(start, Fault) or isinstance(end, Fault) or not _is_alike(start, end):
            return None
        before, after = numbers_of(start), numbers_of(end)
        data = max((largest(move.start) + largest(move.rate) * abs(second) for move in self._moves), default=0.0)
        floor = 1e-14 * min(data, max(largest(before), largest(after)))
        slope = np.where(abs(after - before) <= ROUNDING * abs(after) + floor, 0.0, after - before) / (second - first)
        base = before - first * slope
        for p in checks:
            problem = self.at(p)
            if isinstance(problem, Fault) or not _is_alike(start, problem):
                return None
            if (
                abs(numbers_of(problem) - base - p * slope) > 1e-12 * (abs(base) + abs(second * slope)) + 4 * floor
            ).any():
                return None
        start = (
            start if start.is_discrete else end
        )  # a discrete variable without cost at one end may have one at the other
        return Line(with_numbers(start, base), with_numbers(start, slope))


def _is_alike(one: Problem, other: Problem) -> bool:
    return has_shape_of(one, other) and has_matrix_of(one, other)


def _root(function: Callable[[float], float], left: float, right: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, left, right, xtol=1e-18 * (right - left), maxiter=200, disp=False))
