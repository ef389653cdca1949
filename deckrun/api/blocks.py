"""Gives the variables, constraints and reports of a solution as read-only arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from numpy.typing import NDArray

from deckrun.analysis.findings import Label, Ranges
from deckrun.api.frames import Labels, frame_of
from deckrun.api.notebook import frame_table
from deckrun.basics.arrays import Floats
from deckrun.basics.columnar import column_texts
from deckrun.basics.date_spellings import in_iso
from deckrun.basics.members import FIRST_NAME, Key, Member, member_key
from deckrun.basics.wording import element
from deckrun.problem.labels import Block, Reports
from deckrun.solver.result import Values
from deckrun.tables.cells import cell_of

Array = TypeVar("Array", bound=NDArray[Any])


@dataclass(frozen=True)
class Element:
    """Represents one row, under its constraint's identification, or one column, under its variable's name.

    `occurrence` tells apart the constraints that share an identification, counting from 0.
    """

    name: str
    subscripts: tuple[Member, ...]
    is_row: bool
    occurrence: int = field(default=0, compare=False, repr=False)


def element_of(label: Label) -> Element:
    return Element(label.name, label.subscripts, label.is_row, label.occurrence)


@dataclass(frozen=True, eq=False)
class _Block:
    """Holds a block's `subscripts`, as integers, or as objects where there are names among them."""

    subscripts: NDArray[Any]
    indices: tuple[str, ...] = field(kw_only=True)
    _zone: str | None = field(kw_only=True, repr=False)
    _labels: Labels = field(kw_only=True, repr=False)

    def _frame(self, columns: dict[str, Any]) -> Any:
        return frame_of(self.indices, self.subscripts, columns, self._zone, self._labels)

    @cached_property
    def _positions(self) -> dict[tuple[Key, ...], int]:
        lines = self.subscripts.tolist()
        keys = map(_key if self.subscripts.dtype == object else tuple, lines)
        return {key: position for position, key in enumerate(keys)}

    def _position(self, name: str, subscripts: tuple[Member, ...]) -> int:
        position = self._positions.get(_key(subscripts))
        if position is None and (position := self._positions.get(_key(map(_as_stored, subscripts)))) is None:
            count = self.subscripts.shape[1]
            reason = "is outside its domain" if len(subscripts) == count else f"needs {count} subscripts"
            raise KeyError(f"{element(name, subscripts)} {reason}")
        return position


@dataclass(frozen=True, eq=False)
class Variable(_Block):
    """Read-only arrays with an entry for each line of `subscripts`. The ranges need the setting `ranging`."""

    name: str
    value: Floats
    reduced_cost: Floats | None
    cost_range: Floats | None
    bound_range: Floats | None

    def position(self, *subscripts: Member) -> int:
        return self._position(self.name, subscripts)

    def to_frame(self) -> Any:
        """Return a pandas frame, indexed by the names of the indices."""
        columns = {"value": self.value, "reduced_cost": self.reduced_cost, "cost": self.cost_range}
        return self._frame(columns | {"bound": self.bound_range})

    def _repr_html_(self) -> str:
        return frame_table(self.name, self.to_frame(), bool(self.indices))


@dataclass(frozen=True, eq=False)
class Constraint(_Block):
    """Read-only arrays with an entry for each line of `subscripts`. `rhs_range` needs the setting `ranging`."""

    identification: str
    activity: Floats
    dual: Floats | None
    rhs_range: Floats | None
    _additions: int = field(default=0, repr=False, kw_only=True)

    def position(self, *subscripts: Member) -> int:
        """Return the place of a row. An added one without the number of its ADD is one of the latest."""
        if self._additions and len(subscripts) + 1 == len(self.indices):
            subscripts = (self._additions, *subscripts)
        return self._position(f"{{{self.identification}}}", subscripts)

    def to_frame(self) -> Any:
        return self._frame({"activity": self.activity, "dual": self.dual, "rhs": self.rhs_range})

    def _repr_html_(self) -> str:
        return frame_table(f"{{{self.identification}}}", self.to_frame(), bool(self.indices))


@dataclass(frozen=True, eq=False)
class Report(_Block):
    """Holds a report's `value`, which is NaN for an element that has none."""

    name: str
    value: Floats

    def position(self, *subscripts: Member) -> int:
        return self._position(self.name, subscripts)

    def to_frame(self) -> Any:
        return self._frame({"value": self.value})

    def _repr_html_(self) -> str:
        return frame_table(self.name, self.to_frame(), bool(self.indices))


def variables_of(values: Values, ranges: Ranges | None, labels: Labels) -> tuple[Variable, ...]:
    """Return the variables of a solution."""
    arrays = values.value, values.reduced_cost, ranges.costs if ranges else None, ranges.bounds if ranges else None
    return tuple(
        Variable(_members(block), block.label, *_parts(arrays, span), **_shared_fields(block, labels))
        for block, span in values.columns.spans()
    )


def constraints_of(values: Values, ranges: Ranges | None, labels: Labels) -> tuple[Constraint, ...]:
    """Return the constraints of a solution."""
    arrays = values.activity, values.dual, ranges.right_hand_sides if ranges else None
    return tuple(
        Constraint(_members(b), b.label, *_parts(arrays, span), **_shared_fields(b, labels), _additions=b.additions)
        for b, span in values.rows.spans()
    )


def reports_of(reports: Reports, labels: Labels) -> tuple[Report, ...]:
    """Return the reports of a solution."""
    return tuple(
        Report(_members(block), block.label, _view(reports.value[span]), **_shared_fields(block, labels))
        for block, span in reports.layout.spans()
    )


def _shared_fields(block: Block, labels: Labels) -> dict[str, Any]:
    return {"indices": block.index_names, "_zone": block.roster.zone if block.roster else None, "_labels": labels}


def _key(subscripts: Any) -> tuple[Key, ...]:
    return tuple(member_key(each) if isinstance(each, str) else each for each in subscripts)


def _as_stored(subscript: object) -> str:
    """Return a caller's subscript as a result has it. A time may be an object, or have any spelling that is clear."""
    return in_iso([cell_of(subscript)], "auto")[0]


def _members(block: Block) -> NDArray[Any]:
    codes = block.subscripts
    has_names = codes.size and codes.max() >= FIRST_NAME
    return _view(column_texts(codes.ravel(), block.member).reshape(codes.shape) if has_names else codes)


def _view(array: Array) -> Array:
    """Steps share their arrays, so a caller must not write to them."""
    view = array.view()
    view.flags.writeable = False
    return view


def _parts(arrays: tuple[Floats | None, ...], span: slice) -> list[Any]:
    return [None if array is None else _view(array[span]) for array in arrays]
