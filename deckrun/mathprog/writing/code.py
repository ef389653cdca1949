"""Pieces of deck text that know how tightly they bind, and the scope in which they are written."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from deckrun.mathprog.tree.expressions import Value
from deckrun.mathprog.tree.statements import Declaration

OR, AND, NOT, TEST, SUM, PRODUCT, SIGNED, POWER, PRIMARY = range(9)


class Code(NamedTuple):
    """Holds the text of an expression.

    It stands for `source`, unless it is an index. A membership has its `opposite`.
    """

    text: str
    binding: int = PRIMARY
    source: Value | None = None
    opposite: str = ""

    def at_least(self, binding: int) -> str:
        """Return the text, in brackets if it binds less tightly than that."""
        return self.text if self.binding >= binding else f"({self.text})"


def joined(word: str, parts: Iterable[Code]) -> Code:
    """Return conditions joined by `and` or by `or`."""
    parts, binding = list(parts), AND if word == "and" else OR
    if not parts:
        return Code("0 = 0" if word == "and" else "0 = 1", TEST)
    return parts[0] if len(parts) == 1 else Code(f" {word} ".join(each.at_least(binding) for each in parts), binding)


def negated(condition: Code) -> Code:
    if condition.opposite:
        return Code(condition.opposite, TEST, opposite=condition.text)
    return Code(f"not {condition.at_least(PRIMARY)}", NOT)


def binary(left: Code, sign: str, right: Code) -> Code:
    if sign == "^":
        return Code(f"{left.at_least(PRIMARY)} ^ {right.at_least(PRIMARY)}", POWER)
    binding = SUM if sign in "+-" else PRODUCT if sign in "*/" else TEST
    is_signed = right.binding == SIGNED and binding != TEST
    return Code(f"{left.at_least(binding)} {sign} {right.at_least(PRIMARY if is_signed else binding + 1)}", binding)


def negative(operand: Code) -> Code:
    return Code(f"-{operand.at_least(POWER)}", SIGNED)


def call(function: str, *arguments: Code) -> Code:
    return Code(f"{function}({', '.join(each.text for each in arguments)})")


def choice(condition: Code, then: Code, otherwise: Code | None = None) -> Code:
    return Code(f"(if {condition.text} then {then.text}{f' else {otherwise.text}' if otherwise else ''})")


def subscripted(name: str, subscripts: Iterable[Code]) -> str:
    inside = ",".join(each.text for each in subscripts)
    return f"{name}[{inside}]" if inside else name


class Domain(NamedTuple):
    """Holds the ranges and memberships of a deck's domain, its conditions, and the indices that it binds."""

    items: tuple[str, ...] = ()
    conditions: tuple[Code, ...] = ()
    indices: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return ", ".join(self.items) + (f": {joined('and', self.conditions).text}" if self.conditions else "")

    @property
    def bracketed(self) -> str:
        """Return the domain as it follows what it governs, or nothing if it is empty."""
        return f" ({self.text})" if self.items or self.conditions else ""

    def then(self, inner: "Domain") -> "Domain":
        return Domain(self.items + inner.items, self.conditions + inner.conditions, self.indices + inner.indices)

    def where(self, *conditions: Code) -> "Domain":
        return self._replace(conditions=self.conditions + conditions)


class Scope(NamedTuple):
    """Holds the text for each dummy, the points `around` at which text here is evaluated, and the indices in use."""

    dummies: Mapping[str, Code] = {}
    around: Domain = Domain()
    taken: tuple[str, ...] = ()

    def within(self, domain: Domain) -> "Scope":
        return self._replace(around=self.around.then(domain))

    def where(self, condition: Code) -> "Scope":
        return self._replace(around=self.around.where(condition))

    def of_element(self, declared: Declaration, subscripts: Iterable[Code]) -> "Scope":
        """Return the scope in which a declaration is read for these subscripts.

        Each also stands under the number of its place, since its dummy may have no name.
        """
        places = list(subscripts)
        by_number = {str(number): place for number, place in enumerate(places)}
        return self._replace(dummies=by_number | dict(zip(declared.indexing.dummies, places)))

    def is_new(self, place: Code) -> bool:
        """Return whether a place is an index that no domain around binds yet."""
        return place.text in self.taken and place.text not in self.around.indices


def aggregate(operator: str, domain: Domain, body: Code) -> Code:
    return Code(f"{'SUM' if operator == 'sum' else operator}({domain.text}, {body.text})")


def check(identification: str, condition: Code, domain: Domain) -> str:
    """Return the statement that checks a condition at each point of a domain."""
    if domain.conditions and not domain.items:
        condition, domain = joined("or", (negated(joined("and", domain.conditions)), condition)), Domain()
    return f"check {identification} {condition.text}{domain.bracketed};"
