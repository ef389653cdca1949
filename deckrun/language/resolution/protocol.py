"""Defines the one seam of name resolution, which is recursive: a name has a definition, which has names.

Domains and calls reach expressions through the abstract methods of `Resolver`, and expressions reach definitions
through `Glossary`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

from deckrun.basics.diagnostics import Log
from deckrun.basics.settings import Settings
from deckrun.basics.wording import counted
from deckrun.cards.symbols import Token
from deckrun.language.declarations import IN_WORDS, Names
from deckrun.language.expression_tree import (
    Expression,
    Form,
    Formula,
    Number,
)
from deckrun.language.model import Declarant
from deckrun.language.parser import Node, Statement

PLACEHOLDER = Number(0.0)


@dataclass
class Facts:
    """Records what a piece of text depends on, and how large it is with its formulas written out."""

    reads: set[str] = field(default_factory=set)
    free: set[str] = field(default_factory=set)
    size: int = 0
    added_by_formulas: int = 0
    depth: int = 0
    is_sound: bool = True
    reads_solution: bool = False


class Glossary(Protocol):
    """Tells a resolver of the run's declarations."""

    names: Names
    settings: Settings
    log: Log

    def resolve(self, name: str, at: int, depth: int = 0) -> tuple[Formula | Declarant, Facts]:
        """Return a name's definition, and the facts of a use of it."""


class Resolver(ABC):
    """Resolves the expressions of one statement. After a fault it goes on, to find the others.

    With `reads_results`, as in a report, a variable is its value. With `reads_numbers`, as in an ADD, only
    the objective, duals and their like are. Where it `takes_reports`, a report is its form. `own_name` is a datum that
    may read itself.
    """

    def __init__(self, statement: Statement, definitions: Glossary, depth: int = 0, is_formula: bool = False) -> None:
        self.facts = Facts()
        self.token, self.span = statement.token, statement.span
        self.names, self.log = definitions.names, definitions.log
        self.depth = depth
        self.bound: list[str] = []
        self.reads_results = self.reads_numbers = self.takes_reports = False
        self.reports_under_way: tuple[str, ...] = ()
        self.own_name: str | None = None
        self.definitions = definitions
        self._is_formula = is_formula
        self._reported: set[str] = set()

    @abstractmethod
    def real(self, node: Node, place: str) -> Expression:
        """Return an expression in which no variable may stand, one level of brackets further in."""

    @abstractmethod
    def nested(self, node: Node) -> Expression | Form:
        """Return an expression or a linear form, one level of brackets further in."""

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Free the indices that are bound within it, at its end."""
        count, depth = len(self.bound), self.depth
        yield
        del self.bound[count:]
        self.depth = depth

    def fault(self, at: int, message: str) -> Expression:
        """Log an error once, and return a placeholder for the faulty expression."""
        if message not in self._reported:
            self._reported.add(message)
            self.log.error(at, message)
        self.facts.is_sound = False
        return PLACEHOLDER

    def set_named(self, token: Token, places: int | None) -> str:
        """Return the name of a set, and log an error unless it is one with that many places."""
        name, type_ = token.text, self.names.type_of(token.text)
        self.names.used.add(name)
        if name in self.names.doubtful:
            self.facts.is_sound = False
        elif type_ != "set":
            wrong = f"`{name}` is {IN_WORDS[type_]}, but a set is needed here" if type_ else None
            self.fault(token.at, wrong or self.names.not_declared(token, ["set"]))
        else:
            definition, facts = self._use(token)
            if facts.is_sound and places not in (None, width := _width(definition)):
                own = counted(width, "place")
                self.fault(token.at, f"the members of `{name}` have {own}, but here there are {places}")
        self.facts.reads.add(name)
        return name

    def width_of(self, name: str) -> int:
        """Return the number of places in a set's tuples."""
        is_known = self.facts.is_sound and self.names.type_of(name) == "set"
        return _width(self.definitions.resolve(name, 0)[0]) if is_known else 1

    def may_read_results(self, token: Token) -> bool:
        """Return whether the solution may be read here, and log an error if not."""
        may_read = self.reads_results or self.reads_numbers
        if not may_read:
            places = "in a report, in a print or after `:=`"
            self.fault(token.at, f"`{token.text.lower()}` is known only after a solve, so it may stand only {places}")
        self.facts.reads_solution = True
        return may_read

    def count_written_out(self, size: int, token: Token) -> None:
        """Count the operands that a formula or a report brings into this text."""
        self.facts.size += size
        self.facts.added_by_formulas += size
        limit = self.definitions.settings.max_formula_size
        if self.facts.added_by_formulas > limit:
            self.fault(token.at, f"written out, the formulas here pass the limit max_formula_size = {limit}")

    def _reaches(self, depth: int, at: int) -> bool:
        limit = self.definitions.settings.max_nesting
        if depth > limit:
            self.fault(at, f"brackets and formulas are nested deeper than the limit max_nesting = {limit}")
        self.facts.depth = max(self.facts.depth, depth)
        return depth <= limit

    def _use(self, token: Token) -> tuple[Formula | Declarant, Facts]:
        definition, facts = self.definitions.resolve(token.text, token.at, self.depth)
        self.facts.reads |= facts.reads
        self.facts.is_sound &= facts.is_sound
        if facts.is_sound:
            self._reaches(self.depth + facts.depth, token.at)
        return definition, facts


def _width(definition: Formula | Declarant) -> int:
    return len(definition.indices) if isinstance(definition, Declarant) else 1
