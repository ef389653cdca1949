"""An evaluator that also notes what a PARA must know about the formulas."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from deckrun.arrays import Flags, Floats, Ints, joined
from deckrun.generator.evaluator import Evaluator, Real
from deckrun.generator.frames import Frame, Whole
from deckrun.generator.store import Store, Table
from deckrun.language.model import Addition, Chain, Element, Expression, Number, Range, Sum
from deckrun.settings import Settings

_ROUNDING = 8 * float(np.finfo(float).eps)


class WatchingEvaluator(Evaluator):
    """Notes the cells that bounds and subscripts read, and each quantity whose zero may be a pole."""

    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__(store, settings)
        self._structural_reads: dict[str, Flags] = {}
        self._hazards: list[Floats] = []
        self._places: frozenset[str] = frozenset()

    def is_structural(self, name: str, subscripts: Ints) -> Flags:
        if name not in self._structural_reads:
            return np.zeros(len(subscripts), bool)
        position, _ = self.table(name).domain.locate(list(subscripts.T))
        return np.broadcast_to(self._structural_reads[name][position], len(subscripts))

    def take_hazards(self) -> Floats:
        hazards, self._hazards = self._hazards, []
        return joined(hazards, np.float64)

    def value(self, expression: Expression, frame: Frame) -> Real:
        value = super().value(expression, frame)
        # A product is zero only where a factor is, and factors cross zero where their square only touches it.
        if "hazard" in self._places and isinstance(expression, Element | Addition | Sum):
            self._hazards.append(np.atleast_1d(value))
        return value

    @contextmanager
    def _inside(self, place: str) -> Iterator[None]:
        places, formulas = self._places, self._formula_values
        if place not in places:
            # A formula that was evaluated outside such a place was not watched.
            self._places, self._formula_values = places | {place}, None
        try:
            yield
        finally:
            self._places, self._formula_values = places, formulas

    def _bound(self, expression: Expression, span: Range, frame: Frame, outward: int) -> Whole:
        with self._inside("structure"):
            return super()._bound(expression, span, frame, outward)

    def _subscript(self, expression: Expression, reference: Element, frame: Frame) -> Whole:
        with self._inside("structure"):
            return super()._subscript(expression, reference, frame)

    def _read(self, name: str, table: Table, position: Whole, inside: bool | Flags) -> Real:
        if "structure" in self._places:
            if len(self._structural_reads.get(name, ())) != len(table.values):
                self._structural_reads[name] = np.zeros(len(table.values), bool)
            self._structural_reads[name][position if inside is True else np.asarray(position)[inside]] = True
        return super()._read(name, table, position, inside)

    def _first_of(self, chain: Chain, frame: Frame) -> Real:
        exponents = [operation.operand for operation in chain.operations if operation.operator == "^"]
        if all(isinstance(each, Number) and each.value >= 0 and each.value.is_integer() for each in exponents):
            return self.value(chain.first, frame)
        return self._divisor(chain.first, frame)

    def _divisor(self, expression: Expression, frame: Frame) -> Real:
        with self._inside("hazard"):
            return self.value(expression, frame)

    def _addition(self, addition: Addition, frame: Frame) -> Real:
        """In a divisor, what only rounding keeps from zero is zero: p cannot hit every pole exactly."""
        if "hazard" not in self._places:
            return super()._addition(addition, frame)
        terms = [sign * self.value(operand, frame) for sign, operand in zip(addition.signs, addition.operands)]
        total = sum(terms, 0.0)
        kept = total * (np.abs(total) > _ROUNDING * sum(np.abs(term) for term in terms))
        return kept if isinstance(kept, np.ndarray) else float(kept)
