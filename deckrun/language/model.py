"""A checked deck. Every `at` is an offset into the deck's text."""

from __future__ import annotations

from typing import NamedTuple

from deckrun.arrays import Floats
from deckrun.cards.symbols import Token
from deckrun.settings import Settings

LARGEST_SUBSCRIPT = 10**15
DATA_TYPES = ("integer", "real")
VARIABLE_TYPES = ("discrete", "continuous")


class Number(NamedTuple):
    value: float


class Index(NamedTuple):
    name: str


class Element(NamedTuple):
    """One element of a datum or a variable; a scalar has no subscripts."""

    name: str
    subscripts: tuple[Expression, ...]
    at: int


class Addition(NamedTuple):
    signs: tuple[int, ...]
    operands: tuple[Expression, ...]


class Operation(NamedTuple):
    operator: str
    operand: Expression
    at: int


class Chain(NamedTuple):
    """Products, quotients and powers, applied from left to right."""

    first: Expression
    operations: tuple[Operation, ...]


class Range(NamedTuple):
    name: str
    lower: Expression
    upper: Expression
    free: frozenset[str]  # the indices that its bounds read
    at: int


class Sum(NamedTuple):
    range: Range
    body: Expression
    free: frozenset[str]


class Formula(NamedTuple):
    name: str
    body: Expression


Expression = Number | Index | Element | Addition | Chain | Sum | Formula


class Sigma(NamedTuple):
    range: Range
    body: Form


class Term(NamedTuple):
    """sign × coefficient × target, where a missing coefficient or target is 1."""

    sign: int
    coefficient: Expression | None
    target: Element | Sigma | Form | None
    at: int


class Form(NamedTuple):
    """An expression that is linear in the variables."""

    terms: tuple[Term, ...]


class Declarant(NamedTuple):
    name: str
    type: str
    domain: tuple[Range, ...]
    reads: frozenset[str]  # the data on which its domain depends, directly or not
    at: int


class Constraint(NamedTuple):
    """`form relation 0` at each point of the domain. The objective is one too, with its sense as relation."""

    identification: str
    form: Form
    relation: str
    domain: tuple[Range, ...]
    reads: frozenset[str]
    at: int


class Model(NamedTuple):
    """A faulty model keeps its sound parts, so that their faults in the data can be found in the same job."""

    data: dict[str, Declarant]
    variables: dict[str, Declarant]
    objective: Constraint
    constraints: tuple[Constraint, ...]

    @property
    def reads(self) -> frozenset[str]:
        parts: list[Declarant | Constraint] = [*self.variables.values(), self.objective, *self.constraints]
        return frozenset().union(*(part.reads for part in parts))


class Portion(NamedTuple):
    """`source` is the list of numbers, or the identification of a CSV file. A faulty portion has no `values`."""

    name: str
    positions: tuple[int | str, ...]
    order: tuple[str, ...]
    values: Floats | None
    source: Token | None
    at: int


class Modification(NamedTuple):
    kind: str
    identification: str
    portions: tuple[Portion, ...]
    range: tuple[float, float]
    is_faulty: bool
    at: int


class Run(NamedTuple):
    identification: str
    model: Model
    modifications: tuple[Modification, ...]
    settings: Settings
    is_faulty: bool
    at: int


class Deck(NamedTuple):
    job_name: str | None
    runs: tuple[Run, ...]
    owners: tuple[tuple[int, str | None], ...]  # from each offset on, the identification that the text belongs to
