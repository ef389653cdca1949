"""Evaluates expressions, bounds and subscripts, each once over all the points of a frame."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from deckrun.arrays import Flags
from deckrun.generator import functions, reading
from deckrun.generator.conditions import chosen
from deckrun.generator.declared import declared_members, declared_space, why_outside
from deckrun.generator.faults import PastLimit, Undefined, first_failing
from deckrun.generator.frames import ROOT, Frame, at_point, indices_at
from deckrun.generator.lookup import Members, Whole
from deckrun.generator.spaces import Space
from deckrun.generator.store import Store, Table
from deckrun.generator.sums import aggregate
from deckrun.language.expression_tree import (
    Addition,
    Aggregate,
    Call,
    Chain,
    Choice,
    Element,
    Expression,
    Formula,
    Index,
    InOrder,
    Name,
    Number,
    Operation,
    Range,
    Result,
)
from deckrun.language.model import LARGEST_SUBSCRIPT
from deckrun.members import FIRST_NAME
from deckrun.settings import Settings
from deckrun.wording import element, figure

if TYPE_CHECKING:
    from deckrun.generator.results import Solved

Real = Any  # a float, which stands for that number at every point of a frame, or an array with one for each
WHOLE_WITHIN = 1e-9
LARGE_FORMULA = 100  # operands from which one without indices is worth remembering
_NOWHERE = nullcontext()


class Evaluator:
    """NumPy's floating-point warnings must be off; what they would warn of is a Fault here.

    `solved` is the solution that reports and computed portions read. `work` counts towards the limit max_work.
    """

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store = store
        self.settings = settings
        self.solved: Solved | None = None
        self.outside: Counter[tuple[int, str]] = Counter()
        self.work = 0
        self.is_literal = False  # whether domains are expanded just as they are written
        self.places: frozenset[str] = frozenset()
        self.under_way: list[tuple[str, frozenset[str]]] = []  # the data whose values are being worked out
        self._formula_values: dict[tuple[object, ...], Real] | None = None

    def value(self, expression: Expression, frame: Frame, takes_names: bool = False) -> Real:
        """A name comes as its code, and only where it is taken."""
        match expression:
            case Number():
                return expression.value
            case Element():
                values = reading.read(self, expression, frame)
                if self.store.declarants[expression.name].type != "member":
                    return values
            case Index():
                values = frame.index(expression.name) * 1.0
            case Addition():
                return self._addition(expression, frame)
            case Chain():
                result = self._first_of(expression, frame)
                for operation in expression.operations:
                    result = self._apply(result, operation, frame)
                return result
            case Aggregate():
                return aggregate(self, expression, frame)
            case Formula():
                return self._formula(expression, frame, takes_names)
            case Choice():
                return chosen(self, expression, frame, takes_names)
            case Call():
                return functions.call(self, expression, frame)
            case Result():
                assert self.solved
                return self.solved.result(self, expression, frame)
            case InOrder():
                values = functions.in_order(self, expression, frame) * 1.0
            case Name():
                values = float(self.store.roster.enrol(expression.text))
        if not takes_names and self.store.roster.names:
            self.require(values < FIRST_NAME, frame, expression.at, lambda point: self._no_number(values, point))
        return values

    def may_be_name(self, expression: Expression) -> bool:
        if isinstance(expression, Element):
            return self.store.declarants[expression.name].type == "member"
        if isinstance(expression, Choice | Formula):
            return any(map(self.may_be_name, expression[1:] if isinstance(expression, Choice) else [expression.body]))
        return isinstance(expression, Index | Name | InOrder)

    def member(self, expression: Expression, frame: Frame, at: int, owner: str) -> Whole:
        """A subscript of `owner`: a whole number, or the code of a name."""
        if isinstance(expression, Index):
            return frame.index(expression.name)
        with self.inside("structure"):
            value = self.value(expression, frame, takes_names=True)
        if isinstance(value, float) and value.is_integer() and abs(value) <= LARGEST_SUBSCRIPT:
            return int(value)
        nearest = np.rint(value)
        fits = (abs(value - nearest) <= WHOLE_WITHIN) & (abs(value) <= LARGEST_SUBSCRIPT)
        if self.may_be_name(expression):
            fits |= (value >= FIRST_NAME) & (value < FIRST_NAME + len(self.store.roster.names))
        if (point := first_failing(fits)) is not None:
            wrong = at_point(value, point)
            reason = "is not a whole number" if abs(wrong) <= LARGEST_SUBSCRIPT else "is past the limit 1e15"
            message = f"the subscript {figure(wrong)} of `{owner}`{self.where(frame, point)} {reason}"
            raise Undefined(at, message, frame, np.logical_not(fits))
        return nearest.astype(np.int64) if isinstance(value, np.ndarray) else int(nearest)

    def bounds(self, span: Range, frame: Frame) -> tuple[Whole, Whole]:
        return self._bound(span.lower, span, frame, -1), self._bound(span.upper, span, frame, 1)

    def space(self, name: str) -> Space:
        return self.store.space(name, lambda declarant: declared_space(self, declarant))

    def members(self, name: str, at: int) -> Members:
        return self.store.members(name, lambda declarant: declared_members(self, declarant, at))

    def table(self, name: str) -> Table:
        return self.store.table(name, self.space(name))

    def locate(self, reference: Element, frame: Frame, owner: Evaluator | None = None) -> tuple[Whole, bool | Flags]:
        """In the domain as `owner` has it, which is an earlier one for the variables of an earlier solution."""
        name, at = reference.name, reference.at
        subscripts = [s.name if isinstance(s, Index) else self.member(s, frame, at, name) for s in reference.subscripts]
        position, inside = (owner or self).space(name).locate(subscripts, frame)
        if inside is not True:
            outside = np.broadcast_to(np.logical_not(inside), frame.size)
            if self.settings.outside_domain != "zero":
                point = int(outside.argmax())
                codes = [int(at_point(frame.index(s) if isinstance(s, str) else s, point)) for s in subscripts]
                message = (
                    f"{self.element(name, codes)}{self.where(frame, point)} {why_outside(owner or self, name, codes)}"
                )
                advice = (
                    "correct the subscript or the domain, or take such elements as 0 with $OPTION outside_domain=zero"
                )
                raise Undefined(at, f"{message}{' Or' if message.endswith('?') else ';'} {advice}", frame, outside)
            self.outside[at, name] += int(outside.sum())
        return position, inside

    def require(self, test: Any, frame: Frame, at: int, problem: Callable[[int], str]) -> None:
        if (point := first_failing(test)) is not None:
            raise Undefined(at, problem(point) + self.where(frame, point), frame, np.logical_not(test))

    def spend(self, work: int, at: int, cause: str) -> None:
        self.work += work
        if self.work > self.settings.max_work:
            raise PastLimit(at, f"{cause} take the work past the limit max_work = {self.settings.max_work}")

    def element(self, name: str, codes: Iterable[int]) -> str:
        return element(name, map(self.store.roster.member, codes))

    def where(self, frame: Frame, point: int) -> str:
        indices = [f"{name} = {self.store.roster.member(code)}" for name, code in indices_at(frame, point).items()]
        return " where " + ", ".join(indices) if indices else ""

    # What follows does nothing more here. A PARA watches through it.

    def inside(self, place: str) -> AbstractContextManager[None]:
        return _NOWHERE

    def note_read(self, name: str, position: Whole, inside: bool | Flags) -> None:
        pass

    def note_choice(self, at: int, choice: Callable[[], tuple[Real, Real]]) -> None:
        """`choice` gives a quantity, and what is decided by it."""

    def _first_of(self, chain: Chain, frame: Frame) -> Real:
        return self.value(chain.first, frame)

    def _addition(self, addition: Addition, frame: Frame) -> Real:
        total: Real = 0.0
        for sign, operand in zip(addition.signs, addition.operands):
            total = total + self.value(operand, frame) if sign > 0 else total - self.value(operand, frame)
        return total

    def _no_number(self, codes: Real, point: int) -> str:
        return f"`{self.store.roster.member(int(at_point(codes, point)))}` is a name, and takes no part in arithmetic"

    def _bound(self, expression: Expression, span: Range, frame: Frame, outward: int) -> Whole:
        if isinstance(expression, Index) and not self.store.roster.names:
            return frame.index(expression.name)
        with self.inside("structure"):
            value = self.value(expression, frame)
        if (point := first_failing(abs(value) <= LARGEST_SUBSCRIPT)) is not None:
            bound = f"the bound {figure(at_point(value, point))} of `{span.name}`"
            raise PastLimit(span.at, f"{bound}{self.where(frame, point)} is past the limit 1e15")
        inward = outward * value + WHOLE_WITHIN
        return outward * (np.floor(inward).astype(np.int64) if isinstance(inward, np.ndarray) else math.floor(inward))

    def _apply(self, left: Real, operation: Operation, frame: Frame) -> Real:
        operator = operation.operator
        with self.inside("hazard") if operator == "/" else _NOWHERE:
            right = self.value(operation.operand, frame)
        if operator == "*":
            result = left * right
        else:
            # Adding 0 × each operand keeps an overflow in one of them from vanishing in a quotient.
            result = (np.divide if operator == "/" else np.power)(left, right) + (0 * left + 0 * right)
            result = result if isinstance(result, np.ndarray) else float(result)
        self.require(
            abs(result) < math.inf,
            frame,
            operation.at,
            lambda point: _why_no_value(at_point(left, point), operator, at_point(right, point)),
        )
        return result

    def _formula(self, formula: Formula, frame: Frame, takes_names: bool) -> Real:
        """Within one use of a formula, each formula under it is evaluated once."""
        known = outer = self._formula_values
        if known is None:
            known = self._formula_values = {}
        if not formula.free and formula.size >= LARGE_FORMULA:
            known, frame = self.store.derived.setdefault("", {}), ROOT
        key = formula.name, frame, takes_names, self.places
        try:
            if key not in known:
                known[key] = self.value(formula.body, frame, takes_names)
            return known[key]
        finally:
            self._formula_values = outer


def _why_no_value(left: float, operator: str, right: float) -> str:
    written = f"{f'({figure(left)})' if left < 0 else figure(left)} {operator} {figure(right)}"
    if (operator == "/" and right == 0) or (operator == "^" and left == 0):
        return f"division by zero: {written}"
    if operator == "^" and left < 0 and not right.is_integer():
        return f"a negative number has no fractional power: {written}"
    return f"overflow: {written} is too large to compute with"
