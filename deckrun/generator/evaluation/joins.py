"""Finds the few values of an index at which a condition can hold, so that a product need not be scanned.

What is found may be too much, never too little: the condition is tested afterwards all the same.
"""

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.basics.lookup import Members
from deckrun.generator.evaluation.calendar import require_comparable
from deckrun.generator.evaluation.conditions import RELATIONS
from deckrun.generator.evaluation.frames import ROOT, Frame, Listed, Span, taken
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.language.expression_tree import (
    Addition,
    Call,
    Chain,
    Comparison,
    Condition,
    Contains,
    Element,
    Expression,
    Formula,
    Given,
    Index,
    Junction,
    Membership,
    Not,
    Number,
    Operation,
    elements_of,
    free_indices,
)
from deckrun.language.model import NUMBER_TYPES

FEWEST_POINTS = 2000  # below this a scan is quicker
Candidates = tuple[Ints, Ints]  # points of the outer frame, and a value of the index for each


def equalities(conditions: list[Condition], item: Membership, unbound: set[str]) -> dict[int, Expression]:
    """Return the places of a tuple that a condition such as `k = p` selects."""
    found = ((n, _equated(c, place, unbound)) for c in conditions for n, place in enumerate(item.places))
    return {number: expression for number, expression in found if expression is not None}


def narrowed(evaluator: Evaluator, whole: Span, conditions: list[Condition], unbound: set[str]) -> Frame:
    """Return the values of one index in `whole` that may pass. `unbound` are that index and those after it."""
    is_worth_it = whole.size >= FEWEST_POINTS or (len(unbound) > 1 and whole.size > whole.parent.size)
    search = _Search(evaluator, whole, unbound)
    found = search.candidates(Junction("and", tuple(conditions))) if is_worth_it and whole.size else None
    if found is None:
        return whole
    owners, values = found
    require_comparable(evaluator, values, whole.members.columns[0] if whole.members else whole.lower, 0)
    offsets = np.asarray(whole.members.find([values])) if whole.members else values - taken(whole.lower, owners)
    fits = np.flatnonzero((offsets >= 0) & (offsets < taken(whole.counts, owners)))
    firsts = owners[fits] * whole.counts if isinstance(whole.counts, int) else whole.starts[owners[fits]]
    keys = firsts + offsets[fits]
    if not (keys[1:] > keys[:-1]).all():
        order = keys.argsort(kind="stable")
        fits = fits[order[np.concatenate([[True], keys[order[1:]] != keys[order[:-1]]])]]
    return Listed(whole.parent, owners[fits], {whole.names[0]: values[fits]})


class _Search:
    def __init__(self, evaluator: Evaluator, whole: Span, unbound: set[str]) -> None:
        self._evaluator, self._frame, self._name, self._unbound = evaluator, whole.parent, whole.names[0], unbound
        self._most = min(whole.size // 2, evaluator.settings.max_terms)

    def candidates(self, condition: Condition) -> Candidates | None:
        if isinstance(condition, Junction):
            parts = [self.candidates(part) for part in condition.parts]
            found = [part for part in parts if part is not None]
            if condition.operator == "and":
                return min(found, key=lambda part: len(part[0]), default=None)
            if len(found) < len(parts):
                return None
            return np.concatenate([part[0] for part in found]), np.concatenate([part[1] for part in found])
        if isinstance(condition, Contains):
            return self._among(self._evaluator.members(condition.set, condition.at), condition.subscripts)
        if isinstance(condition, Given) and condition.element.name not in self._evaluator.store.unknown:
            return self._among(self._evaluator.table(condition.element.name).support, condition.element.subscripts)
        if (other := _equated(condition, self._name, self._unbound)) is not None:
            values = self._evaluator.member(other, self._frame, 0, self._name)
            return np.arange(self._frame.size), np.broadcast_to(values, self._frame.size)
        for element in elements_of(condition):
            if self._names_the_index(element.subscripts) and self._fails_without(condition, element):
                table = self._evaluator.table(element.name)
                if 2 * table.count <= table.space.size and (among := self._among(table.support, element.subscripts)):
                    return among
        return None

    def _names_the_index(self, subscripts: tuple[Expression, ...]) -> bool:
        return any(isinstance(each, Index) and each.name == self._name for each in subscripts)

    def _among(self, members: Members, subscripts: tuple[Expression, ...]) -> Candidates | None:
        """Return the values that stand beside the known subscripts in some member."""
        own = [n for n, each in enumerate(subscripts) if self._names_the_index((each,))]
        known = [n for n, each in enumerate(subscripts) if not free_indices(each) & self._unbound]
        if not own:
            return None
        places = sorted([*known, own[0]])
        relation = members.projected(tuple(places))
        groups = relation.grouped(tuple(map(places.index, known)))
        codes = [self._evaluator.member(subscripts[n], self._frame, 0, self._name) for n in known]
        for place, each in zip(known, codes):
            require_comparable(self._evaluator, each, members.columns[place], 0)
        found = np.broadcast_to(groups.find(codes), self._frame.size)
        if groups.sizes[found].sum() > self._most:
            return None
        owners, lines = groups.joined(found)
        return owners, relation.columns[places.index(own[0])][lines]

    def _fails_without(self, condition: Condition, element: Element) -> bool:
        """Return whether the condition fails wherever this element has only its default."""
        evaluator = self._evaluator
        declarant = evaluator.store.declarants[element.name]
        default = declarant.value
        if declarant.type not in NUMBER_TYPES or declarant.is_computed or default is None or free_indices(default):
            return False
        if element.name in evaluator.store.unknown:
            return False
        value = evaluator.value(default, ROOT)
        if value != 0 and evaluator.settings.outside_domain == "zero":
            return False
        return self._truth(condition, element, float(value)) is False

    def _truth(self, condition: Condition, element: Element, value: float) -> bool | None:
        """Return the condition's truth at that value, or None where it depends on more than that element."""
        if isinstance(condition, Not):
            truth = self._truth(condition.condition, element, value)
            return None if truth is None else not truth
        if not isinstance(condition, Comparison):
            return None
        left, right = (self._constant(side, element, value) for side in (condition.left, condition.right))
        if left is None or right is None:
            return None
        truth = bool(RELATIONS[condition.relation](left, right))
        self._evaluator.note_choice(condition.at, lambda: (left - right, truth), condition.relation in ("=", "<>"))
        return truth

    def _constant(self, expression: Expression, element: Element, value: float) -> float | None:
        if expression is element:
            return value
        if not free_indices(expression):
            return float(self._evaluator.value(expression, ROOT))
        if isinstance(expression, Formula):
            return self._constant(expression.body, element, value)
        if isinstance(expression, Chain):
            operands = [expression.first, *(each.operand for each in expression.operations)]
        elif isinstance(expression, Addition | Call):
            operands = list(expression[1])
        else:
            return None
        known = [self._constant(operand, element, value) for operand in operands]
        numbers = tuple(Number(each) for each in known if each is not None)
        if isinstance(expression, Chain):
            operators = ["*", *(each.operator for each in expression.operations)]
            if "^" not in operators and ("*", 0.0) in zip(operators, known):
                return 0.0
            steps = tuple(Operation(operator, number, 0) for operator, number in zip(operators[1:], numbers[1:]))
            plain: Expression = Chain(numbers[0], steps) if numbers else expression
        else:
            plain = expression._replace(**{expression._fields[1]: numbers})  # type: ignore[arg-type]
        return float(self._evaluator.value(plain, ROOT)) if len(numbers) == len(known) else None


def _equated(condition: Condition, name: object, unbound: set[str]) -> Expression | None:
    """Return what the condition says that an index equals, if that is known already."""
    if isinstance(condition, Comparison) and condition.relation == "=":
        for one, other in ((condition.left, condition.right), (condition.right, condition.left)):
            if isinstance(one, Index) and one.name == name and not free_indices(other) & unbound:
                return other
    return None
