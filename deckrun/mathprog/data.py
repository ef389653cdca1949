"""The members and values that a model is given."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import element, shortened
from deckrun.mathprog.tree import Expression, Statement

Symbol = float | str
Key = tuple[Symbol, ...]
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


class Origin(NamedTuple):
    """A CSV file that holds all the data of a set or a parameter, under these heads."""

    path: str
    heads: tuple[str, ...]


@dataclass
class Given:
    """A member of a set is a cell whose key has the set's subscripts, then the tuple. `listed` has those subscripts."""

    declared: Statement
    at: int
    cells: dict[Key, Symbol] = field(default_factory=dict)
    listed: dict[Key, Symbol] = field(default_factory=dict)
    default: Symbol | None = None
    origin: Origin | None = None

    def add(self, key: Key, value: Symbol, at: int) -> None:
        if key in self.cells:
            raise Fault(at, f"{element(self.declared.name, key)} is given twice")
        self.cells[key] = self.checked(value, at)

    @property
    def constant_default(self) -> Symbol | None:
        return (
            self.default if self.default is not None else self.declared.default and constant_of(self.declared.default)
        )

    def without_defaults(self) -> "Given":
        """A table that the model reads, and a scalar, stay as they are."""
        if self.origin or not self.declared.depth or self.declared.kind == "set":
            return self
        default = self.constant_default
        return replace(self, cells={key: value for key, value in self.cells.items() if value != default})

    def checked(self, value: Symbol, at: int) -> Symbol:
        if isinstance(value, str) and "symbolic" not in self.declared.types:
            raise Fault(at, f"`{self.declared.name}` takes numbers, and `{shortened(value)}` is none")
        if not isinstance(value, str) and not math.isfinite(value):
            raise Fault(at, "this number is too large to compute with")
        return value


class Data(dict[str, Given]):
    def __init__(self, objects: Mapping[str, Statement]) -> None:
        super().__init__()
        self._objects = objects

    def of(self, name: Symbol, kind: str, at: int) -> Given:
        declared = self._objects.get(str(name))
        if declared is None or declared.kind != kind:
            raise Fault(at, f"the model declares no {kind} `{shortened(str(name))}`")
        if declared.value:
            raise Fault(at, f"`{name}` is computed in the model, and takes no data")
        return self.setdefault(declared.name, Given(declared, at))


def constant_of(expression: Expression) -> Symbol | None:
    if expression.operator == "negative" and expression.operands[0].operator == "number":
        return -float(expression.operands[0].text)
    is_number = expression.operator == "number"
    return float(expression.text) if is_number else expression.text if expression.operator == "string" else None


def known_text(expression: Expression, objects: Mapping[str, Statement], all_data: Sequence[Data]) -> str | None:
    """A string that stands written, whole or in pieces, in the model or alike in all its data."""
    if expression.signs[:1] == ("&",):
        parts = [known_text(each, objects, all_data) for each in expression.operands]
        return None if None in parts else "".join(map(str, parts))
    if expression.operator != "object" or expression.operands or objects[expression.text].is_assigned:
        return expression.text if expression.operator == "string" else None
    declared, values = objects[expression.text], set[Symbol | None]()
    for given in (data.get(expression.text) for data in all_data):
        value, written = given.cells.get((), given.default) if given else None, declared.value or declared.default
        values.add(known_text(written, objects, all_data) if value is None and written else value)
    return only if len(values) == 1 and isinstance(only := values.pop(), str) else None


def symbol_of(word: str) -> Symbol:
    return float(word) + 0.0 if _NUMBER.fullmatch(word) else word
