"""What the writers of one deck share."""

from dataclasses import dataclass, field
from functools import cached_property

from deckrun.mathprog.data import Data, Given
from deckrun.mathprog.names import Members, Names
from deckrun.mathprog.tree import SENSES, Expression, Statement

_KEEP_WHOLE = frozenset({"+", "-", "less", "*", "mod", "abs", "min", "max", "sum", "prod", "negative"})
_MAKE_WHOLE = frozenset({"card", "floor", "ceil", "round", "trunc"})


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

    @property
    def objective(self) -> Statement | None:
        return next((each for each in self.objects.values() if each.kind in SENSES), None)

    @cached_property
    def has_names(self) -> bool:
        """Whether any set may hold a name."""
        sets = [each for each in self.objects.values() if each.kind == "set"]
        keys = (key for each in sets if each.name in self.data for key in self.data[each.name].cells)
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
        needed.add(declared.name)
        given = self.data.get(declared.name) or Given(declared, 0)
        values = [*given.cells.values(), given.default or 0.0]
        return all(float(each).is_integer() for each in values) and self._is_whole(
            declared.value or declared.default, needed
        )


def _has_strings(expression: Expression) -> bool:
    return expression.operator == "string" or any(map(_has_strings, expression.operands))
