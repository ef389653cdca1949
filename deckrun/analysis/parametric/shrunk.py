"""The problems of a located trace, each made small by one reduction."""

from functools import lru_cache, reduce

from deckrun.analysis.parametric.exact import moving_along
from deckrun.basics.diagnostics import Fault
from deckrun.generator.family.family import Family
from deckrun.generator.family.line import has_shape_of, line_through, on_pattern, with_all_cells
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.transforms.chain import Lens


class Unforeseen(Exception):
    """More moves in this problem than in the samples."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class ShrunkFamily:
    """Where all is linear in p, no problem is generated at all."""

    def __init__(self, family: Family, samples: list[Problem]) -> None:
        self._family, self._line = family, family.straight
        self.whole_at, self.small_at = lru_cache(maxsize=4)(self._whole_at), lru_cache(maxsize=16)(self._small_at)
        model = with_all_cells(samples)
        alike = filter(None, (on_pattern(each, model) for each in samples))
        moving = reduce(Moving.union, (Moving.between(model, each) for each in alike))
        if self._line:
            model = on_pattern(model, self._line.base) or model
            self.lens = Lens(
                model, moving.union(moving_along(self._line)).union(Moving.between(model, self._line.base))
            )
            start, end = (
                self.lens.small(self._line.at(p)) for p in (family.low, family.high + (family.low == family.high))
            )
            assert start and end
            self._small_line = line_through(family.low, start, family.high + (family.low == family.high), end)
        else:
            self.lens = Lens(model, moving)

    def _whole_at(self, p: float) -> Problem | Fault:
        problem = self._line.at(p) if self._line else self._family.near(p)
        if isinstance(problem, Fault) or self._line:
            return problem
        if not has_shape_of(problem, self.lens.model):
            return Fault(self._family.at_card, "the rows or columns are not those of the p around it")
        if (alike := on_pattern(problem, self.lens.model)) is None:
            raise Unforeseen(problem)
        return alike

    def _small_at(self, p: float) -> Problem | Fault:
        if self._line:
            return self._small_line.at(p)
        if isinstance(problem := self.whole_at(p), Fault):
            return problem
        if (small := self.lens.small(problem)) is None:
            raise Unforeseen(problem)
        return small
