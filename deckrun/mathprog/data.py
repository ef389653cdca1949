"""The members and values that a model is given."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import element, shortened
from deckrun.mathprog.tree import Statement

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


def symbol_of(word: str) -> Symbol:
    return float(word) + 0.0 if _NUMBER.fullmatch(word) else word
