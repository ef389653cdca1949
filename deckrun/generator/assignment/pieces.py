"""A piece: the cells of a datum that a portion covers."""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.basics.diagnostics import Log
from deckrun.basics.members import FIRST_NAME
from deckrun.generator.assignment.hidden import Hidden
from deckrun.generator.evaluation.declared import declared_space, too_many_elements, why_outside
from deckrun.generator.evaluation.domains import expand
from deckrun.generator.evaluation.faults import PastLimit
from deckrun.generator.evaluation.frames import ROOT, Frame, at_point
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.generator.evaluation.spaces import Space
from deckrun.language.expression_tree import Comparison, Expression, Index, Name, Number
from deckrun.language.model import Portion
from deckrun.tables.files import Tables


class Giving(NamedTuple):
    """What the portions of a step share. `case` has the indices of its FOR; in a PARA, the values are rates."""

    evaluator: Evaluator
    tables: Tables
    log: Log
    case: Frame
    is_direction: bool
    hidden: Hidden | None = None  # if cells may lie outside their domains


class Piece:
    """`positions` has the name of each free index, and the code of each fixed subscript."""

    def __init__(self, portion: Portion, giving: Giving) -> None:
        self.portion, self.evaluator, self.hidden = portion, giving.evaluator, giving.hidden
        self.declarant = giving.evaluator.store.declarants[portion.name]
        self.positions = [
            each if isinstance(each, str) else self._code(each, giving.case) for each in portion.positions
        ]
        self.free = portion.order or tuple(dict.fromkeys(each for each in self.positions if isinstance(each, str)))

    @property
    def is_whole(self) -> bool:
        return len(self.free) == len(self.positions)

    def space(self) -> Space | None:
        """None for a set that may have any members."""
        if self.declarant.type != "set":
            return self.evaluator.space(self.declarant.name)
        return declared_space(self.evaluator, self.declarant) if self.declarant.domain.items else None

    def points(self) -> Frame:
        """Only the covered cells are expanded, so a small piece of a large array is cheap."""
        domain, conditions = self.declarant.domain, []
        for index, position in zip(domain.indices, self.positions):
            first = domain.indices[self.positions.index(position)]
            if isinstance(position, int) or first != index:
                conditions.append(Comparison(Index(index), "=", self._fixed(position, first), self.portion.at))
        try:
            return expand(self.evaluator, domain._replace(conditions=(*conditions, *domain.conditions)), ROOT, False)
        except PastLimit:
            raise too_many_elements(self.evaluator, self.declarant) from None

    def subscripts(self, columns: list[Ints], count: int) -> Ints:
        """From a column for each free index, in the order of `free`."""
        table = np.empty((count, len(self.positions)), np.int64)
        for place, position in enumerate(self.positions):
            table[:, place] = columns[self.free.index(position)] if isinstance(position, str) else position
        return table

    def first_outside(self, subscripts: Ints) -> tuple[int, str] | None:
        """None too where such cells may be hidden."""
        space = self.space()
        if space is None or (inside := space.positions_of(subscripts)[1]).all():
            return None
        codes, name = subscripts[inside.argmin()].tolist(), self.declarant.name
        reason = f"{self.evaluator.element(name, codes)} {why_outside(self.evaluator, name, codes)}"
        if self.hidden is None:
            return int(inside.argmin()), reason
        self.hidden.add(self.evaluator, self.declarant, subscripts[~inside], self.portion.at, reason)
        return None

    def _code(self, subscript: Expression, case: Frame) -> int:
        return int(at_point(self.evaluator.member(subscript, case, self.portion.at, self.portion.name), 0))

    def _fixed(self, position: int | str, first: str) -> Expression:
        if isinstance(position, str):
            return Index(first)
        return (
            Number(float(position))
            if position < FIRST_NAME
            else Name(str(self.evaluator.store.roster.member(position)), 0)
        )
