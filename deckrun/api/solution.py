"""A solution, with its values looked up by name or identification and subscripts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from deckrun.analysis.findings import Label, Ranges
from deckrun.arrays import Floats, Ints
from deckrun.solver.outcome import Values
from deckrun.wording import did_you_mean, element, folded

Array = TypeVar("Array", Floats, Ints)


@dataclass(frozen=True)
class Element:
    """One row, under its constraint's identification, or one column, under its variable's name."""

    name: str
    subscripts: tuple[int, ...]
    is_row: bool


def element_of(label: Label) -> Element:
    return Element(label.name, label.subscripts, label.is_row)


@dataclass(frozen=True, eq=False)
class _Block:
    subscripts: Ints

    @cached_property
    def _positions(self) -> dict[tuple[int, ...], int]:
        return {tuple(line): position for position, line in enumerate(self.subscripts.tolist())}

    def _position(self, name: str, subscripts: tuple[int, ...]) -> int:
        if subscripts not in self._positions:
            count = self.subscripts.shape[1]
            reason = "is outside its domain" if len(subscripts) == count else f"needs {count} subscripts"
            raise KeyError(f"{element(name, subscripts)} {reason}")
        return self._positions[subscripts]


@dataclass(frozen=True, eq=False)
class Variable(_Block):
    """Read-only arrays with an entry for each line of `subscripts`. `cost_range` needs the setting `ranging`."""

    name: str
    value: Floats
    reduced_cost: Floats | None
    cost_range: Floats | None

    def position(self, *subscripts: int) -> int:
        return self._position(self.name, subscripts)


@dataclass(frozen=True, eq=False)
class Constraint(_Block):
    """Read-only arrays with an entry for each line of `subscripts`. `rhs_range` needs the setting `ranging`."""

    identification: str
    activity: Floats
    dual: Floats | None
    rhs_range: Floats | None

    def position(self, *subscripts: int) -> int:
        return self._position(f"{{{self.identification}}}", subscripts)


class Solution:
    """The outcome of one problem. Without a solution, `objective` is None and there are no variables or constraints."""

    def __init__(
        self, status: str, objective: float | None, values: Values | None, ranges: Ranges | None = None
    ) -> None:
        self.status = status
        self.objective = objective
        self._given = values
        self._ranges = ranges

    def __repr__(self) -> str:
        return f"<Solution {self.status} {self.objective}>"

    def _found_values(self) -> Values | None:
        return self._given

    @cached_property
    def _values(self) -> Values | None:
        """A step puts its solution together only when it is asked for."""
        return self._found_values()

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        if (values := self._values) is None:
            return ()
        arrays = values.reduced_cost, self._ranges.costs if self._ranges else None
        return tuple(
            Variable(_view(block.subscripts), block.label, _view(values.value[span]), *_parts(arrays, span))
            for block, span in values.columns.spans()
        )

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        if (values := self._values) is None:
            return ()
        arrays = values.dual, self._ranges.right_hand_sides if self._ranges else None
        return tuple(
            Constraint(_view(block.subscripts), block.label, _view(values.activity[span]), *_parts(arrays, span))
            for block, span in values.rows.spans()
        )

    def variable(self, name: str) -> Variable:
        self._require_values()
        names = self._variable_names
        return self.variables[names.only(name if name in names.exact else "".join(name.split()), None)]

    def constraint(self, identification: str, occurrence: int | None = None) -> Constraint:
        """Where several have the identification, `occurrence` picks one, counting from 0."""
        self._require_values()
        return self.constraints[self._constraint_names.only(identification, occurrence)]

    def value(self, name: str, *subscripts: int) -> float:
        variable = self.variable(name)
        return float(variable.value[variable.position(*subscripts)])

    def activity(self, identification: str, *subscripts: int) -> float:
        constraint = self.constraint(identification)
        return float(constraint.activity[constraint.position(*subscripts)])

    def dual(self, identification: str, *subscripts: int) -> float | None:
        """None with discrete variables."""
        constraint = self.constraint(identification)
        position = constraint.position(*subscripts)
        return None if constraint.dual is None else float(constraint.dual[position])

    @cached_property
    def _variable_names(self) -> "Directory":
        return Directory("variable", [each.name for each in self.variables])

    @cached_property
    def _constraint_names(self) -> "Directory":
        return Directory("constraint", [each.identification for each in self.constraints])

    def _require_values(self) -> None:
        if self._values is None:
            advice = "; take one with at(p)" if self.status == "traced" else ""
            raise KeyError(f"there is no solution to look in, since the status is {self.status}{advice}")


class Directory:
    """Finds positions by name, ignoring case and white space unless a name is there exactly as asked."""

    def __init__(self, what: str, names: Sequence[str]) -> None:
        self._what = what
        self.exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self.exact.setdefault(name, []).append(position)
            self._loose.setdefault(folded(name), []).append(position)

    def only(self, name: str, occurrence: int | None) -> int:
        found = self.exact.get(name) or self._loose.get(folded(name))
        if not found:
            raise KeyError(f"there is no {self._what} `{name}`{did_you_mean(folded(name), self._loose, 0.3)}")
        if (occurrence is None and len(found) > 1) or not 0 <= (occurrence or 0) < len(found):
            raise KeyError(f"{self._what} `{name}` occurs {len(found)} times; give an occurrence below that")
        return found[occurrence or 0]


def _view(array: Array) -> Array:
    """Steps share their arrays, so a caller must not write to them."""
    view = array.view()
    view.flags.writeable = False
    return view


def _parts(arrays: tuple[Floats | None, Floats | None], span: slice) -> tuple[Floats | None, Floats | None]:
    first, second = (None if array is None else _view(array[span]) for array in arrays)
    return first, second
