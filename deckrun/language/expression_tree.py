"""Defines checked expressions, conditions and domains. Every `at` is an offset into the deck's text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple


class Number(NamedTuple):
    """Represents a constant."""

    value: float


class Name(NamedTuple):
    """Represents a member, in quotation marks."""

    text: str
    at: int


class Index(NamedTuple):
    """Represents the value of an index."""

    name: str
    at: int = 0


class Element(NamedTuple):
    """Represents one element of a datum, a variable or a report; a scalar has no subscripts."""

    name: str
    subscripts: tuple[Expression, ...]
    at: int


class Addition(NamedTuple):
    """Adds operands, each with its sign."""

    signs: tuple[int, ...]
    operands: tuple[Expression, ...]


class Operation(NamedTuple):
    """Represents one operator of a chain, with its right operand."""

    operator: str
    operand: Expression
    at: int


class Chain(NamedTuple):
    """Products, quotients and powers, applied from left to right."""

    first: Expression
    operations: tuple[Operation, ...]


class Call(NamedTuple):
    """Applies a numeric function to its arguments."""

    function: str
    arguments: tuple[Expression, ...]
    at: int


class InOrder(NamedTuple):
    """Represents a call of `first`, `last`, `prev`, `next` or `ord`. The first two have no argument."""

    function: str
    arguments: tuple[Expression, ...]
    set: str
    at: int


class Result(NamedTuple):
    """Reads the `objective` or `status`, the `dual` or `activity` of a row, or the `reduced` cost of a variable."""

    function: str
    name: str
    arguments: tuple[Expression, ...]
    at: int


class Choice(NamedTuple):
    """Chooses between two expressions by an `if`."""

    condition: Condition
    then: Expression
    otherwise: Expression


class Aggregate(NamedTuple):
    """Represents a `sum`, `prod`, `min` or `max` over a domain. `free` are the indices that it takes from around it."""

    operator: str
    domain: Domain
    body: Expression
    free: frozenset[str]
    at: int


class Formula(NamedTuple):
    """Represents a named expression, which takes its `free` indices from the place of its use."""

    name: str
    body: Expression
    free: frozenset[str] = frozenset()
    size: int = 0  # its operands, with the formulas in it written out


Expression = Number | Name | Index | Element | Addition | Chain | Call | InOrder | Result | Choice | Aggregate | Formula


class Comparison(NamedTuple):
    """Compares two expressions."""

    left: Expression
    relation: str
    right: Expression
    at: int


class Contains(NamedTuple):
    """Tests whether a set has a tuple."""

    subscripts: tuple[Expression, ...]
    set: str
    at: int


class Given(NamedTuple):
    """Tests whether a portion has given this element its value."""

    element: Element


class Not(NamedTuple):
    """Negates a condition."""

    condition: Condition


class Junction(NamedTuple):
    """Conditions that are joined by `and`, or by `or`."""

    operator: str
    parts: tuple[Condition, ...]


class Switch(NamedTuple):
    """Tests whether a binary variable has that value. Only an unresolved domain of a constraint has one."""

    variable: Element
    is_one: bool


Condition = Comparison | Contains | Given | Not | Junction | Switch


class Range(NamedTuple):
    """Runs an index over the whole numbers between two bounds."""

    name: str
    lower: Expression
    upper: Expression
    free: frozenset[str]  # the indices that its bounds read
    at: int

    @property
    def names(self) -> tuple[str, ...]:
        """Return the indices that it binds."""
        return (self.name,)


class Membership(NamedTuple):
    """Runs over a set. Each place has the name of an index that it gives values, or an expression that selects."""

    places: tuple[str | Expression, ...]
    set: str
    free: frozenset[str]
    at: int

    @property
    def names(self) -> tuple[str, ...]:
        """Return the indices that it binds."""
        return tuple(place for place in self.places if isinstance(place, str))

    @property
    def selects(self) -> bool:
        """Return whether some of its places have a value already."""
        return len(self.names) < len(self.places)


class Domain(NamedTuple):
    """Represents the points of `items` at which all `conditions` hold. `indices` are those that the deck can name.

    With an `element` in place of items, the indices take its subscripts. That is how a report stands for its form.
    """

    items: tuple[Range | Membership, ...] = ()
    conditions: tuple[Condition, ...] = ()
    indices: tuple[str, ...] = ()
    element: Element | None = None


class Sigma(NamedTuple):
    """Sums a linear form over a domain."""

    domain: Domain
    body: Form


class Branches(NamedTuple):
    """Chooses between two linear forms by an `if`."""

    condition: Condition
    then: Form
    otherwise: Form


class Piecewise(NamedTuple):
    """Represents a term that is made linear.

    Its `kind` is `max` for the largest of its forms at all points of the domain, `abs`, `product` for a binary variable
    times a form, or `switch`, which lets its row go wherever its form is not 0. A term that is `shared` stands for its
    second form, in which each term of the kind `again` has the value of the first.

    `indices` are those around it, and `name` is what results call it.
    """

    kind: str
    forms: tuple[Form, ...]
    domain: Domain
    indices: tuple[str, ...]
    name: str
    at: int


class Term(NamedTuple):
    """sign × coefficient × target, where a missing coefficient or target is 1."""

    sign: int
    coefficient: Expression | None
    target: Element | Sigma | Branches | Piecewise | Form | None
    at: int


class Form(NamedTuple):
    """Represents an expression that is linear in the variables."""

    terms: tuple[Term, ...]


def inner_forms(target: Element | Sigma | Branches | Piecewise | Form | None) -> tuple[Form, ...]:
    """Return the forms that stand directly within a term's target."""
    if isinstance(target, Sigma | Branches):
        return tuple(target[1:])
    return target.forms if isinstance(target, Piecewise) else (target,) if isinstance(target, Form) else ()


def targets_of(form: Form) -> Iterator[Element | Sigma | Branches | Piecewise | Form]:
    """Yield the targets of a form's terms at any depth, each before those within it."""
    for term in form.terms:
        yield from [] if term.target is None else [term.target]
        for inner in inner_forms(term.target):
            yield from targets_of(inner)


def parts_of(node: Expression | Condition) -> tuple[Expression | Condition, ...]:
    """Return the expressions and conditions that stand directly within one."""
    match node:
        case Element() | Contains():
            return node.subscripts
        case Addition():
            return node.operands
        case Chain():
            return node.first, *(operation.operand for operation in node.operations)
        case Call() | InOrder() | Result():
            return node.arguments
        case Choice() | Given() | Not():
            return tuple(node)
        case Comparison():
            return node.left, node.right
        case Junction():
            return node.parts
        case Formula():
            return (node.body,)
        case Aggregate():
            places = (item[1:3] if isinstance(item, Range) else item.places for item in node.domain.items)
            bounds = (each for place in places for each in place if not isinstance(each, str))
            return *bounds, *node.domain.conditions, node.body
    return ()


def free_indices(node: Expression | Condition) -> frozenset[str]:
    """Return the indices that an expression or a condition takes from around it."""
    if isinstance(node, Index):
        return frozenset((node.name,))
    if isinstance(node, Aggregate | Formula):
        return node.free
    return frozenset().union(*map(free_indices, parts_of(node)))


def elements_of(node: Expression | Condition, within_sums: bool = False) -> Iterator[Element]:
    """Yield the elements that an expression or a condition reads."""
    if isinstance(node, Element):
        yield node
    for part in parts_of(node) if within_sums or not isinstance(node, Aggregate) else ():
        yield from elements_of(part, within_sums)
