"""Defines the records of a checked deck. Every `at` is an offset into the deck's text."""

from enum import StrEnum
from typing import NamedTuple

from deckrun.basics.arrays import Floats
from deckrun.basics.settings import Settings
from deckrun.basics.step_kind import StepKind
from deckrun.cards.symbols import Token
from deckrun.language.expression_tree import Condition, Domain, Expression, Form, Membership, Name
from deckrun.language.text_tree import Print
from deckrun.tables.words import Word

LARGEST_SUBSCRIPT = 10**15
NUMBER_TYPES = ("integer", "real")
DATA_TYPES = (*NUMBER_TYPES, "member", "set")
VARIABLE_TYPES = ("discrete", "continuous", "binary")


class Tuples(NamedTuple):
    """Represents a part of a computed set: these subscripts at each point of the domain."""

    subscripts: tuple[Expression, ...]
    domain: Domain
    at: int


class Declarant(NamedTuple):
    """Represents a datum, a set, a variable or a report.

    `reads` are the data on which its domain depends, directly or not, and `value_reads` those of all the rest.
    `value` is its default, or what it is computed from. A set with no `domain` has `indices` all the same.
    """

    name: str
    type: str
    indices: tuple[str, ...]
    domain: Domain
    reads: frozenset[str]
    at: int
    spelling: str = ""
    card: int = 0
    value: Expression | None = None
    is_computed: bool = False
    parts: tuple[Tuples, ...] = ()
    lower: Expression | None = None
    upper: Expression | None = None
    value_reads: frozenset[str] = frozenset()
    is_asked: bool = False  # whether `given` asks for one of its cells

    @property
    def needs_portions(self) -> bool:
        """Return whether it has values only if a step gives them."""
        return self.value is None and not self.is_computed


class Constraint(NamedTuple):
    """Represents the rows `form relation 0` over a domain. The objective is one too, with its sense as relation.

    A row with two limits has the relation "between", and `form` is what lies between them.
    """

    identification: str
    form: Form
    relation: str
    domain: Domain
    reads: frozenset[str]
    at: int
    card: int = 0
    limits: tuple[Expression, Expression] | None = None
    occurrence: int | None = None  # counted from 0, where others have the same identification


class Check(NamedTuple):
    """Represents a condition that must hold at each point of a domain."""

    identification: str
    condition: Condition
    domain: Domain
    reads: frozenset[str]
    at: int
    reads_solution: bool = False


class Model(NamedTuple):
    """Holds a model. A faulty one keeps its sound parts, so that the same job finds their faults in the data."""

    data: dict[str, Declarant]
    variables: dict[str, Declarant]
    reports: dict[str, Declarant]
    objective: Constraint
    constraints: tuple[Constraint, ...]
    checks: tuple[Check, ...]
    prints: tuple[Print, ...] = ()
    checks_of_solutions: tuple[Check, ...] = ()

    @property
    def needs_portions(self) -> bool:
        """Return whether the problem or a check reads a datum that only a step can give."""
        parts: list[Declarant | Constraint | Check] = [*self.variables.values(), self.objective, *self.constraints]
        reads = frozenset().union(*(part.reads for part in [*parts, *self.checks]))
        reads = reads.union(*(variable.value_reads for variable in self.variables.values()))
        return any(self.data[name].needs_portions for name in reads & self.data.keys())

    def set_of(self, declarant: Declarant, index: str) -> str:
        """Return the name of the set of single members over which an index runs, or "" if there is none."""
        for item in declarant.domain.items:
            if isinstance(item, Membership) and index in item.names:
                own = self.data[item.set]
                if len(item.places) == 1:
                    return own.spelling or own.name
                return self.set_of(own, own.indices[item.places.index(index)])
        return ""


class OnCards(NamedTuple):
    """Represents what stands on the cards: numbers, or for sets and members also names. `source` is the first list."""

    values: Floats | tuple[int | Name, ...]
    source: Token | None


class Filed(NamedTuple):
    """Represents the table from which a portion takes its values, with the heads and words that it lists."""

    file: Token
    heads: tuple[str, ...]
    words: frozenset[Word] = frozenset()


class Computed(NamedTuple):
    """Represents a `value` at each point of `domain`, or of the piece where there is none; for a set, its `parts`.

    With neither, the cells lose their values.
    """

    value: Expression | None
    domain: Domain | None
    parts: tuple[Tuples, ...] = ()

    @property
    def takes_away(self) -> bool:
        """Return whether the cells lose their values."""
        return self.value is None and not self.parts


class Portion(NamedTuple):
    """Gives a piece its values, which a faulty portion lacks. A position is a free index's name, or a subscript."""

    name: str
    positions: tuple[str | Expression, ...]
    order: tuple[str, ...]
    given: OnCards | Filed | Computed | None
    at: int


class Verb(StrEnum):
    """Names the word with which a change of the model begins."""

    FIX = "FIX"
    START = "START"
    RELAX = "RELAX"
    DROP = "DROP"
    RESTORE = "RESTORE"
    ADD = "ADD"
    MINIMIZE = "MINIMIZE"
    MAXIMIZE = "MAXIMIZE"


class Fixing(NamedTuple):
    """Represents a FIX or a START, whose portion is for a variable."""

    verb: Verb
    portion: Portion
    at: int


class Lifting(NamedTuple):
    """Represents a RELAX, DROP or RESTORE of a variable, or of the rows whose folded identification matches `name`.

    Each position has a subscript, or a free index that stands for any. Without positions, all elements are meant.
    """

    verb: Verb
    is_of_rows: bool
    name: str
    positions: tuple[str | Expression, ...] | None
    domain: Domain | None
    at: int


class Adding(NamedTuple):
    """Represents an ADD."""

    constraint: Constraint
    reads_solution: bool
    at: int

    @property
    def verb(self) -> Verb:
        """Return the word of its statement."""
        return Verb.ADD


class Aim(NamedTuple):
    """Represents a step's MINIMIZE or MAXIMIZE. The objective has the offset at which its form was stated."""

    objective: Constraint
    at: int

    @property
    def verb(self) -> Verb:
        """Return the word of its statement."""
        return Verb(self.objective.relation)


ChangeOfModel = Fixing | Lifting | Adding | Aim
InStep = Portion | Print | Check | ChangeOfModel


class Loop(NamedTuple):
    """Represents a REPEAT and its UNTIL. A faulty one has no condition."""

    identification: str
    rounds: Domain
    until: Condition | None
    at: int
    until_at: int


class Modification(NamedTuple):
    """Represents a step. `origin` stands after its FROM. `cases` has for each FOR its domain, or a datum's values.

    Its `portions`, `changes` and `prints` come before its solve, and `afterwards` has all that follows SOLVE.
    """

    kind: StepKind
    identification: str
    portions: tuple[Portion, ...]
    range: tuple[float, float]
    is_faulty: bool
    at: int
    origin: Token | None = None
    cases: tuple[Domain | Portion, ...] = ()
    reads_solution: bool = False
    cases_read_solution: bool = False
    prints: tuple[Print, ...] = ()
    afterwards: tuple[InStep, ...] = ()
    changes: tuple[ChangeOfModel | Check, ...] = ()
    loop: Loop | None = None

    @property
    def beforehand(self) -> list[InStep]:
        """Return what comes before the solve, in the deck's order."""
        statements: list[InStep] = [*self.portions, *self.changes, *self.prints]
        return sorted(statements, key=lambda each: each.at) if self.prints or self.changes else statements


class Run(NamedTuple):
    """Represents a checked model with its steps and settings."""

    identification: str
    model: Model
    modifications: tuple[Modification, ...]
    settings: Settings
    is_faulty: bool
    at: int
    spellings: tuple[str, ...] = ()  # of the names that have capitals
    compared_names: tuple[Name, ...] = ()  # the quoted names that some set must have had

    @property
    def identifications_of_rows(self) -> tuple[str, ...]:
        """Return the identifications of the declared constraints, and then each that a step adds."""
        statements = (each for step in self.modifications for each in (*step.changes, *step.afterwards))
        added = dict.fromkeys(each.constraint.identification for each in statements if isinstance(each, Adding))
        return (*(each.identification for each in self.model.constraints), *added)

    @property
    def has_prints(self) -> bool:
        """Return whether its model or one of its steps prints."""
        in_steps = (each for step in self.modifications for each in (*step.prints, *step.afterwards))
        return bool(self.model.prints) or any(isinstance(each, Print) for each in in_steps)


class Deck(NamedTuple):
    """Represents the checked runs of a job."""

    job_name: str | None
    runs: tuple[Run, ...]
    owners: tuple[tuple[int, str | None], ...]  # from each offset on, the identification that the text belongs to
