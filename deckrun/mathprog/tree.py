"""A MathProg model with its names resolved. Every `at` is an offset into the text of all its files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault

# What an expression is. A value is a number, a name or a linear form.
VALUE, SET, CONDITION, TUPLE = "a number", "a set", "a condition", "a tuple"


class NotCarried(Fault):
    """Sound MathProg or AMPL for which the deck language has no counterpart."""

    def __init__(self, at: int, feature: str, advice: str = "") -> None:
        super().__init__(at, f"{feature} cannot be carried over into a deck" + f"; {advice}" * bool(advice))


class Expression(NamedTuple):
    """`operator` is one of MathProg's, or number, string, dummy, object, call, chain, negative, literal, points,
    apart, or whole, which is an object without its subscripts. AMPL adds order, piecewise, listed and to_come.

    `text` has the digits, the string or the name. `signs` join the operands of a chain, or hold an object's suffix.
    """

    operator: str
    kind: str
    at: int
    operands: tuple[Expression, ...] = ()
    text: str = ""
    dimension: int = 0
    indexing: Indexing | None = None
    signs: tuple[str, ...] = ()


class Entry(NamedTuple):
    """Each place has a new dummy index, whose name may be empty, or an expression that selects."""

    places: tuple[str | Expression, ...]
    set: Expression


class Indexing(NamedTuple):
    entries: tuple[Entry, ...] = ()
    condition: Expression | None = None

    @property
    def dummies(self) -> tuple[str, ...]:
        return tuple(place for entry in self.entries for place in entry.places if isinstance(place, str))

    def then(self, inner: Indexing) -> Indexing:
        first, second = self.condition, inner.condition
        both = Expression("and", CONDITION, first.at, (first, second)) if first and second else first or second
        return Indexing(self.entries + inner.entries, both)


class TableInput(NamedTuple):
    """`columns` has the head of each parameter's column."""

    arguments: tuple[Expression, ...]
    set: str
    keys: tuple[str, ...]
    columns: dict[str, str]


class Output(NamedTuple):
    """`kind` is printf, display, table, or for, which has `inner` ones. An item of a table has its head in `heads`."""

    kind: str
    at: int
    indexing: Indexing
    items: tuple[Expression, ...] = ()
    file: Expression | None = None
    appends: bool = True
    inner: tuple[Output, ...] = ()
    heads: tuple[str, ...] = ()
    line: int = 0


class Contribution(NamedTuple):
    """What a variable's declaration adds to a row. `indexing` is the variable's, then that of the phrase."""

    variable: str
    row: str
    indexing: Indexing
    subscripts: tuple[Expression, ...]
    term: Expression


@dataclass(eq=False)
class Statement:
    """`kind` is set, param, var, constraint, minimize, maximize, check, solve, output, input, let or loop.

    `value` is what `:=` gives, or the body. `limits` are restrictions, bounds or sides, each with its sign.
    `outer` are the domains of the `for` statements around a check. An `output` may be the fault that spoils it.
    A row or a `let` holds only where its `switch` does, and `otherwise` is the row that holds elsewhere.
    """

    kind: str
    name: str
    at: int
    end: int
    alias: str = ""
    indexing: Indexing = field(default_factory=Indexing)
    outer: tuple[Indexing, ...] = ()
    types: set[str] = field(default_factory=set)
    dimension: int = 0
    value: Expression | None = None
    default: Expression | None = None
    limits: list[tuple[str, Expression]] = field(default_factory=list)
    output: Output | Fault | None = None
    input: TableInput | None = None
    reads: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    dummies: dict[str, int] = field(default_factory=dict)  # with the place where each first stands
    follows_solve: bool = False
    reads_solution: bool = False
    is_ampl: bool = False  # glpsol does not read it
    is_assigned: bool = False
    switch: Expression | None = None
    otherwise: tuple[Expression, list[tuple[str, Expression]]] | None = None
    targets: tuple[Expression, ...] = ()  # what a `let` or a loop gives values to
    contributions: list[Contribution] = field(default_factory=list)  # that a variable makes, or a row takes

    @property
    def depth(self) -> int:
        return len(self.indexing.dummies)


SENSES = ("minimize", "maximize")
SOLVED_KINDS = ("var", "constraint", *SENSES)


def has_variable(form: Expression, objects: Mapping[str, Statement]) -> bool:
    if form.operator == "object":
        return objects[form.text].kind == "var" and form.signs[0] not in (".lb", ".ub")
    return any(has_variable(each, objects) for each in form.operands)


def number(value: int, at: int) -> Expression:
    return Expression("number", VALUE, at, text=str(value))


def reference(declared: Statement, at: int, subscripts: tuple[Expression, ...] = ()) -> Expression:
    return Expression("object", VALUE, at, subscripts, declared.name, signs=("",))
