"""The problems of a trace, each taken down one chain that holds for the whole range."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from deckrun.analysis.parametric.linear_family import LinearFamily, RelaxationFails
from deckrun.analysis.singleton_view import with_held_columns
from deckrun.basics.diagnostics import Fault
from deckrun.generator.family.family import Family
from deckrun.problem.convexity import is_convex
from deckrun.problem.line import has_shape_of, line_through, on_pattern, reach_of, with_all_cells
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.check import Checked, check
from deckrun.solver.lp.warm_start import Start
from deckrun.solver.result import Answer, Solution
from deckrun.solver.transforms.chain import Chain

_GOLDEN_SECTION = 0.618  # of the range: a p at which round data make no entry 0


class Unforeseen(Exception):
    """More moves in this problem than the chain allows for."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class NotConvex(Exception):
    """A term is not convex at some p between the samples, so no basis proves anything there."""


class PresolvedFamily(ABC):
    """The problem at each p, as it was written and at the foot of the chain."""

    def __init__(self, model: Problem, moving: Moving, start: Start | None) -> None:
        self.chain, self._moving = Chain.for_family(model, moving, start.chain if start else None), moving
        self.chain.shrink()

    @abstractmethod
    def original_at(self, p: float) -> Problem | Fault:
        """Return the problem as written, on the pattern of the chain."""

    @abstractmethod
    def presolved_at(self, p: float) -> Problem | Fault:
        """Return what is left of it."""

    def claim(self, p: float, problem: Problem, answer: Answer) -> Answer:
        """Return the answer to the `problem` as written at p, given one to what is left of it."""
        return self._chain_of(problem).invert(answer)

    def checked(self, p: float, problem: Problem, answer: Answer) -> Checked:
        """Carry an answer up the chain, and check it against the `problem` as written at p."""
        return check(problem, self.claim(p, problem, answer), self.chain.units)

    def solution(self, p: float, optimum: Answer) -> Solution | None:
        """Return the solution of the problem as written, as a printout shows it, or None if it fails the check."""
        problem = self.original_at(p)
        if isinstance(problem, Fault):
            return None
        grade, solution, _ = self.checked(p, problem, optimum)
        return with_held_columns(solution, problem) if grade and solution else None

    def _chain_of(self, problem: Problem) -> Chain:
        moved = Moving.between(self.chain.original, problem)
        is_foreseen = not any((now & ~foreseen).any() for now, foreseen in zip(moved, self._moving))
        if not (is_foreseen and (chain := self.chain.reapply(problem))):
            raise Unforeseen(problem)
        return chain


class PresolvedLine(PresolvedFamily):
    """A family that is linear in p. What presolve leaves of it is linear too, and is its `line`."""

    def __init__(self, family: LinearFamily, low: float, high: float, start: Start | None) -> None:
        self.family, top, reach = family, family.line, reach_of(low, high)
        super().__init__(top.at(low + _GOLDEN_SECTION * (high - low)), top.moving, start)
        at_zero, at_reach = (self._chain_of(top.at(p)).transformed for p in (0.0, reach))
        self.line = line_through(0.0, at_zero, reach, at_reach)

    def original_at(self, p: float) -> Problem:
        return self.family.written.at(p)

    def presolved_at(self, p: float) -> Problem:
        return self.line.at(p)

    def claim(self, p: float, problem: Problem, answer: Answer) -> Answer:
        if (moving_rows := self.family.moving_rows) is None:
            return super().claim(p, problem, answer)
        return moving_rows.invert(p, problem, super().claim(p, self.family.line.at(p), answer))

    def solution(self, p: float, optimum: Answer) -> Solution | None:
        """Return the solution as written, or None if it fails the check. Raises RelaxationFails."""
        solution = super().solution(p, optimum)
        if not self.family.is_relaxation:
            return solution
        if solution is None:
            raise RelaxationFails
        return replace(solution, values=self.family.completed(p, solution.values))


class PresolvedCurve(PresolvedFamily):
    """A family that is generated anew at each p. The `samples` show what moves in it. Methods raise Unforeseen."""

    def __init__(self, family: Family, samples: list[Problem], start: Start | None) -> None:
        model = with_all_cells(samples)
        alike = filter(None, (on_pattern(each, model) for each in samples))
        super().__init__(model, reduce(Moving.union, (Moving.between(model, each) for each in alike)), start)
        self._family = family
        self._generated, self._presolved = lru_cache(maxsize=4)(self._generate), lru_cache(maxsize=16)(self._presolve)

    def original_at(self, p: float) -> Problem | Fault:
        return self._generated(p)

    def presolved_at(self, p: float) -> Problem | Fault:
        return self._presolved(p)

    def _generate(self, p: float) -> Problem | Fault:
        problem, model = self._family.near(p), self.chain.original
        if isinstance(problem, Fault):
            return problem
        if not has_shape_of(problem, model):
            return Fault(self._family.at_card, "the rows or columns are not those of the p around it")
        if not is_convex(problem):
            raise NotConvex
        if (alike := on_pattern(problem, model)) is None:
            raise Unforeseen(problem)
        return alike

    def _presolve(self, p: float) -> Problem | Fault:
        problem = self.original_at(p)
        with np.errstate(all="ignore"):
            return problem if isinstance(problem, Fault) else self._chain_of(problem).transformed
