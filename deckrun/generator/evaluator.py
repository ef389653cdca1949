"""Evaluates real formulas, bounds and subscripts, each once over all the points of a frame."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from deckrun.arrays import Flags
from deckrun.diagnostics import Fault
from deckrun.generator.frames import ROOT, Frame, Whole, domain_in_words, indices_in_words
from deckrun.generator.store import Store, Table
from deckrun.language.model import (
    LARGEST_SUBSCRIPT,
    Addition,
    Chain,
    Declarant,
    Element,
    Expression,
    Formula,
    Index,
    Number,
    Operation,
    Range,
    Sum,
)
from deckrun.settings import Settings
from deckrun.wording import counted, element, figure

Real = Any  # a float, which stands for that number at every point of a frame, or an array with one for each
WHOLE_WITHIN = 1e-9


class MissingValue(Fault):
    """With an empty message where the value is missing through a fault that is already reported."""

    def __init__(self, at: int, message: str, datum: str = "", cell: str = "") -> None:
        super().__init__(at, message)
        self.datum = datum
        self.cell = cell


class PastLimit(Fault):
    pass


class Evaluator:
    """NumPy's floating-point warnings must be off; what they would warn of is a Fault here."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store = store
        self.settings = settings
        self.outside: Counter[tuple[int, str]] = Counter()
        self._formula_values: dict[tuple[str, Frame], Real] | None = None

    def value(self, expression: Expression, frame: Frame) -> Real:
        match expression:
            case Number():
                return expression.value
            case Element():
                return self._datum(expression, frame)
            case Index():
                return frame.index(expression.name) * 1.0
            case Addition():
                return self._addition(expression, frame)
            case Chain():
                result = self._first_of(expression, frame)
                for operation in expression.operations:
                    result = self._apply(result, operation, frame)
                return result
            case Sum():
                return self._sum(expression, frame)
            case Formula():
                return self._formula(expression, frame)

    def bounds(self, span: Range, frame: Frame) -> tuple[Whole, Whole]:
        return self._bound(span.lower, span, frame, -1), self._bound(span.upper, span, frame, 1)

    def extend(self, frame: Frame, span: Range) -> Frame:
        inner = frame.extend(span.name, *(self.bounds(span, frame) if frame.size else (1, 0)))
        if inner.size > self.settings.max_terms:
            raise PastLimit(
                span.at,
                f"with the range of `{span.name}` there are {counted(inner.size, 'point')},"
                f" past the limit max_terms = {self.settings.max_terms}",
            )
        return inner

    def expand(self, ranges: Sequence[Range]) -> Frame:
        frame = ROOT
        for span in ranges:
            frame = self.extend(frame, span)
        return frame

    def in_chunks(self, frame: Frame, ranges: Sequence[Range]) -> Iterator[Frame]:
        """The points of the ranges, for counting: no large array is made."""
        if not ranges:
            yield frame
            return
        for chunk in frame.chunks() if ranges[0].free else [frame]:
            yield from self.in_chunks(self.extend(chunk, ranges[0]), ranges[1:])

    def domain(self, name: str) -> Frame:
        return self.store.domain(name, self._declared_domain)

    def table(self, name: str) -> Table:
        return self.store.table(name, self._declared_domain)

    def locate(self, reference: Element, domain: Frame, frame: Frame) -> tuple[Whole, bool | Flags]:
        subscripts = [self._subscript(subscript, reference, frame) for subscript in reference.subscripts]
        position, inside = domain.locate(subscripts)
        if inside is not True:
            outside = np.broadcast_to(np.logical_not(inside), frame.size)
            if self.settings.outside_domain != "zero":
                point = int(outside.argmax())
                values = [int(_at(subscript, point)) for subscript in subscripts]
                raise Fault(
                    reference.at,
                    f"{element(reference.name, values)}{indices_in_words(frame, point)} is outside the domain"
                    f" {domain_in_words(domain, values)} of `{reference.name}`; correct the subscript or the domain,"
                    " or take such elements as 0 with $OPTION outside_domain=zero",
                )
            self.outside[reference.at, reference.name] += int(outside.sum())
        return position, inside

    def _declared_domain(self, declarant: Declarant) -> Frame:
        size, limit = 0, self.settings.max_columns
        try:
            for chunk in self.in_chunks(ROOT, declarant.domain):
                size += chunk.size
                if size > limit:
                    raise PastLimit(declarant.at, "")
        except PastLimit as fault:
            if fault.message and fault.at not in [span.at for span in declarant.domain]:
                raise
            message = f"`{declarant.name}` has more elements than the limit max_columns = {limit}"
            raise PastLimit(declarant.at, message) from None
        return self.expand(declarant.domain)

    def _bound(self, expression: Expression, span: Range, frame: Frame, outward: int) -> Whole:
        if isinstance(expression, Index):
            return frame.index(expression.name)
        value = self.value(expression, frame)
        if (point := first_failing(abs(value) <= LARGEST_SUBSCRIPT)) is not None:
            where = indices_in_words(frame, point)
            raise PastLimit(
                span.at, f"the bound {figure(_at(value, point))} of `{span.name}`{where} is past the limit 1e15"
            )
        inward = outward * value + WHOLE_WITHIN
        return outward * (np.floor(inward).astype(np.int64) if isinstance(inward, np.ndarray) else math.floor(inward))

    def _subscript(self, expression: Expression, reference: Element, frame: Frame) -> Whole:
        if isinstance(expression, Index):
            return frame.index(expression.name)
        value = self.value(expression, frame)
        if isinstance(value, float) and value.is_integer() and abs(value) <= LARGEST_SUBSCRIPT:
            return int(value)
        nearest = np.rint(value)
        point = first_failing((abs(value - nearest) <= WHOLE_WITHIN) & (abs(value) <= LARGEST_SUBSCRIPT))
        if point is not None:
            wrong = _at(value, point)
            reason = "is not a whole number" if abs(wrong) <= LARGEST_SUBSCRIPT else "is past the limit 1e15"
            where = indices_in_words(frame, point)
            raise Fault(reference.at, f"the subscript {figure(wrong)} of `{reference.name}`{where} {reason}")
        return nearest.astype(np.int64) if isinstance(value, np.ndarray) else int(nearest)

    def _datum(self, reference: Element, frame: Frame) -> Real:
        table = self.table(reference.name)
        position, inside = self.locate(reference, table.domain, frame)
        if inside is False:
            return 0.0
        values = self._read(reference.name, table, position, inside)
        if (point := first_failing(values == values)) is not None:
            if reference.name in self.store.spoiled:
                raise MissingValue(reference.at, "")
            subscripts = table.domain.indices_at(np.array([int(_at(position, point))])).values()
            name = element(reference.name, [int(each[0]) for each in subscripts])
            where = indices_in_words(frame, point) if reference.subscripts else ""
            raise MissingValue(
                reference.at, f"{name}{where} has no value; give it one in a portion", reference.name, name
            )
        return values

    def _read(self, name: str, table: Table, position: Whole, inside: bool | Flags) -> Real:
        if isinstance(position, int):
            return float(table.values[position])
        return table.values[position] if inside is True else np.where(inside, table.values[position], 0.0)

    def _addition(self, addition: Addition, frame: Frame) -> Real:
        total: Real = 0.0
        for sign, operand in zip(addition.signs, addition.operands):
            total = total + self.value(operand, frame) if sign > 0 else total - self.value(operand, frame)
        return total

    def _first_of(self, chain: Chain, frame: Frame) -> Real:
        return self.value(chain.first, frame)

    def _divisor(self, expression: Expression, frame: Frame) -> Real:
        return self.value(expression, frame)

    def _apply(self, left: Real, operation: Operation, frame: Frame) -> Real:
        operator = operation.operator
        right = (self._divisor if operator == "/" else self.value)(operation.operand, frame)
        if operator == "*":
            result = left * right
        else:
            # Adding 0 × each operand keeps an overflow in one of them from vanishing in a quotient.
            result = (np.divide if operator == "/" else np.power)(left, right) + (0 * left + 0 * right)
            result = result if isinstance(result, np.ndarray) else float(result)
        if (point := first_failing(abs(result) < math.inf)) is not None:
            problem = _why_no_value(_at(left, point), operator, _at(right, point))
            raise Fault(operation.at, problem + indices_in_words(frame, point))
        return result

    def _sum(self, expression: Sum, frame: Frame) -> Real:
        if (home := home_of(expression, frame)) is not frame:
            return _spread(self._sum(expression, home), home, frame)
        inner = self.extend(frame, expression.range)
        if not inner.size:
            return 0.0
        terms = np.broadcast_to(self.value(expression.body, inner), inner.size)
        return float(terms.sum()) if frame.size == 1 else np.bincount(inner.owners(), terms, frame.size).astype(float)

    def _formula(self, formula: Formula, frame: Frame) -> Real:
        """Within one use of a formula, each formula under it is evaluated once."""
        known = outer = self._formula_values
        if known is None:
            known = self._formula_values = {}
        try:
            if (formula.name, frame) not in known:
                known[formula.name, frame] = self.value(formula.body, frame)
            return known[formula.name, frame]
        finally:
            self._formula_values = outer


def home_of(expression: Sum, frame: Frame) -> Frame:
    """The outermost frame in which a sum has the same values, and is needed at every point."""
    if not expression.free:
        return ROOT
    while frame.parent and frame.name not in expression.free and np.all(frame.counts):
        frame = frame.parent
    return frame


def first_failing(test: Any) -> int | None:
    if isinstance(test, np.ndarray):
        return None if test.all() else int(test.argmin())
    return None if test else 0


def _spread(values: Real, home: Frame, frame: Frame) -> Real:
    return values if frame is home or frame.parent is None else frame.spread(_spread(values, home, frame.parent))


def _at(values: Any, point: int) -> float:
    return float(values[point] if isinstance(values, np.ndarray) else values)


def _why_no_value(left: float, operator: str, right: float) -> str:
    written = f"{f'({figure(left)})' if left < 0 else figure(left)} {operator} {figure(right)}"
    if (operator == "/" and right == 0) or (operator == "^" and left == 0):
        return f"division by zero: {written}"
    if operator == "^" and left < 0 and not right.is_integer():
        return f"a negative number has no fractional power: {written}"
    return f"overflow: {written} is too large to compute with"
