"""What the writers of one deck share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from deckrun.mathprog.data import Data, Given
from deckrun.mathprog.names import Members, Names
from deckrun.mathprog.tree import SENSES, Expression, Statement

_KEEP_WHOLE = frozenset({"+", "-", "less", "*", "mod", "abs", "min", "max", "sum", "prod", "negative"})
_MAKE_WHOLE = frozenset({"card", "floor", "ceil", "round", "trunc"})


class Assignment(NamedTuple):
    """The portions of a `let` or a loop, and what follows the heading of the loop's step."""

    portions: list[str]
    heading: str = ""


@dataclass
class Context:
    """`integers` are parameters that are declared so because a range needs them whole, as all their data are.

    `portions` has the members of the sets that the model spells out, by their names in the deck, and None for one
    whose data went to other sets.
    """

    objects: dict[str, Statement]
    data: Data
    names: Names
    integers: set[str]
    statement: Statement
    members: Members = field(default_factory=Members)
    helpers: dict[str, str] = field(default_factory=dict)  # the name of each, by its definition
    pending: list[str] = field(default_factory=list)  # declarations that the statement needs before it
    portions: dict[str, list[str] | None] = field(default_factory=dict)
    orders_names_at: int | None = None
    statements: list[Statement] = field(default_factory=list)
    scenarios: list[Data] = field(default_factory=list)
    read: set[str] = field(default_factory=set)  # the objects that the statement's text names
    displayed: set[str] = field(default_factory=set)  # the objects that `display` shows whole
    defaults: dict[str, str] = field(default_factory=dict)  # the datum that holds a default in which scenarios differ
    # For each file, the latest statement so far that begins it anew, and the last of all.
    begun_anew: dict[str, Statement] = field(default_factory=dict)
    last_beginnings: dict[str, Statement] = field(default_factory=dict)
    assignments: dict[Statement, Assignment] = field(default_factory=dict)
    is_ampl: bool = False

    @property
    def all_data(self) -> list[Data]:
        return [self.data, *self.scenarios]

    @property
    def prints(self) -> bool:
        return any(each.kind == "output" for each in self.statements)

    def name_of(self, name: str) -> str:
        self.read.add(name)
        return self.names[name]

    def given(self, declared: Statement, data: Data) -> Given:
        """Without the values that are its default."""
        given = data.get(declared.name) or Given(declared, declared.at)
        return given if declared.name in self.displayed else given.without_defaults()

    @property
    def objective(self) -> Statement | None:
        return next((each for each in self.objects.values() if each.kind in SENSES), None)

    @cached_property
    def has_names(self) -> bool:
        """Whether any set may hold a name."""
        sets = [each for each in self.objects.values() if each.kind == "set"]
        keys = (key for data in self.all_data for each in sets if each.name in data for key in data[each.name].cells)
        if any(each.is_assigned for each in sets):
            return True
        spelled = (each.value or each.default for each in sets)
        return any(isinstance(s, str) for key in keys for s in key) or any(map(_has_strings, filter(None, spelled)))

    def helper(self, wanted: str, type_: str, definition: str) -> str:
        if definition not in self.helpers:
            self.helpers[definition] = name = self.names.new(wanted, "1")
            self.pending.append(f"{type_} {name}{definition};")
        return self.helpers[definition]

    def is_whole(self, expression: Expression | None) -> bool:
        """If so, it stays so whatever data later steps give."""
        needed: set[str] = set()
        is_whole = self._is_whole(expression, needed)
        self.integers |= needed if is_whole else set()
        return is_whole

    def _is_whole(self, expression: Expression | None, needed: set[str]) -> bool:
        if expression is None or expression.operator == "dummy":
            return True
        operator, operands = expression.operator, expression.operands
        if operator == "number":
            return float(expression.text).is_integer()
        if operator == "object":
            return self._is_whole_parameter(self.objects[expression.text], needed)
        if expression.signs[-1:] == ("div",) or (expression.text in _MAKE_WHOLE and len(operands) == 1):
            return True
        signs = expression.signs or (expression.text or operator,)
        keeps = operator == "if" or _KEEP_WHOLE.issuperset(signs) or (signs == ("^",) and operands[1].text.isdigit())
        return keeps and all(self._is_whole(each, needed) for each in operands[operator == "if" :])

    def _is_whole_parameter(self, declared: Statement, needed: set[str]) -> bool:
        if declared.kind != "param" or declared.reads_solution:
            return False
        if declared.types or declared.name in needed | self.integers:
            return True
        if declared.is_assigned:
            return False
        needed.add(declared.name)
        givens = [data[declared.name] for data in self.all_data if declared.name in data]
        values = [value for given in givens for value in (*given.cells.values(), given.default or 0.0)]
        return all(float(each).is_integer() for each in values) and self._is_whole(
            declared.value or declared.default, needed
        )


def _has_strings(expression: Expression) -> bool:
    return expression.operator == "string" or any(map(_has_strings, expression.operands))
