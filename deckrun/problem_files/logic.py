"""Semi-continuous variables, special ordered sets and indicator rows, all as rows that a binary variable switches."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.diagnostics import Fault
from deckrun.problem.extension import Extension, implied_bounds
from deckrun.problem.forms import Forms
from deckrun.problem.labels import Layout, Scalars
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.problem.terms import SWITCH, OpenSwitches, Terms

_ROUNDS = 8  # of finding bounds through rows
_LARGEST_M = 1e6  # of such a bound; SCIP does better without


class OrderedSet(NamedTuple):
    """Of its `columns`, in the order of their `weights`, only `kind` neighbours may differ from 0."""

    name: str
    kind: int
    columns: list[int]
    weights: list[float]
    at: int


class Switch(NamedTuple):
    """The row holds where the column has the value."""

    row: int
    column: int
    value: float
    at: int


@dataclass
class Logic:
    semis: list[tuple[int, int]] = field(default_factory=list)  # each column, and where that is said
    sets: list[OrderedSet] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)

    def applied(self, problem: Problem) -> Problem:
        """Raises Fault."""
        if not (self.semis or self.sets or self.switches):
            return problem
        for _, column, value, at in self.switches:
            if not (
                problem.discrete[column]
                and problem.lower[column] >= 0
                and problem.upper[column] <= 1
                and value in (0, 1)
            ):
                name = problem.columns.name(column)
                raise Fault(at, f"an indicator is a binary variable at 0 or 1, and `{name}` = {value:g} is none")
        if len({each.row for each in self.switches}) < len(self.switches):
            raise Fault(self.switches[-1].at, "a row has two indicators")
        plain = _Plain(problem, self.switches)
        for column, at in dict(self.semis).items():
            plain.add_semi(column, at)
        for each in self.sets:
            plain.add_set(each)
        with np.errstate(all="ignore"):
            return _with_switches(plain.finished(), plain.switches)


class _Plain:
    """Gathers the binary variables and the rows that semi-continuous variables and sets need."""

    def __init__(self, problem: Problem, switches: list[Switch]) -> None:
        self.switches, self._problem = list(switches), problem
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        self._binaries: list[tuple[str, int]] = []
        self._rows: list[tuple[str, int, dict[int, float], float, float]] = []

    def add_semi(self, column: int, at: int) -> None:
        name, lower, upper = (
            f"semi-continuous {self._problem.columns.name(column)}",
            self._lower[column],
            self._upper[column],
        )
        if not lower <= 0 <= upper:
            is_on, self._lower[column], self._upper[column] = self._binary(name, at), min(lower, 0.0), max(upper, 0.0)
            self._switched(name, at, column, (0.0, 0.0), is_on, 0)
            self._switched(name, at, column, (lower, upper), is_on, 1)

    def add_set(self, ordered: OrderedSet) -> None:
        """Each member has a binary variable that lets it differ from 0."""
        name, at = f"set {ordered.name}", ordered.at
        if len(set(ordered.columns)) < len(ordered.columns) or (
            ordered.kind > 1 and len(set(ordered.weights)) < len(ordered.weights)
        ):
            raise Fault(
                at, f"the set `{ordered.name}` has a variable twice, or equal weights that leave its order open"
            )
        columns = [column for _, column in sorted(zip(ordered.weights, ordered.columns))]
        if len(columns) <= ordered.kind:
            return
        windows = [self._binary(name, at) for _ in columns[ordered.kind - 1 :]]
        self._rows.append((name, at, dict.fromkeys(windows, 1.0), 1.0, 1.0))
        for place, column in enumerate(columns):
            is_free, *others = windows[max(0, place + 1 - ordered.kind) : place + 1]
            if others:
                cells = dict.fromkeys((is_free, *others), 1.0)
                self._rows.append((name, at, cells | {(is_free := self._binary(name, at)): -1.0}, 0.0, 0.0))
            self._switched(name, at, column, (0.0, 0.0), is_free, 0)

    def _binary(self, name: str, at: int) -> int:
        self._binaries.append((name, at))
        return self._problem.matrix.width + len(self._binaries) - 1

    def _switched(self, name: str, at: int, column: int, limits: tuple[float, float], switch: int, value: int) -> None:
        self.switches.append(Switch(self._problem.matrix.height + len(self._rows), switch, value, at))
        self._rows.append((name, at, {column: 1.0}, *limits))

    def finished(self) -> Problem:
        problem, old, more = self._problem, self._problem.matrix, (0, len(self._binaries))
        cells = np.array(
            [(n, *cell) for n, row in enumerate(self._rows, old.height) for cell in sorted(row[2].items())]
        ).reshape(-1, 3)
        rows, columns, values = (
            np.append(own, new.astype(own.dtype)) for own, new in zip((old.rows, old.columns, old.values), cells.T)
        )
        return replace(
            problem,
            columns=_longer(problem.columns, self._binaries),
            rows=_longer(problem.rows, [row[:2] for row in self._rows]),
            matrix=Matrix.from_sorted(rows, columns, values, old.height + len(self._rows), old.width + more[1]),
            cost=np.pad(problem.cost, more),
            discrete=np.pad(problem.discrete, more, constant_values=True),
            row_lower=np.append(problem.row_lower, [row[3] for row in self._rows]),
            row_upper=np.append(problem.row_upper, [row[4] for row in self._rows]),
            lower=np.pad(self._lower, more),
            upper=np.pad(self._upper, more, constant_values=1.0),
        )


def _with_switches(problem: Problem, switches: list[Switch]) -> Problem:
    """Those whose rows have a range are made linear, and the others are left to SCIP."""
    rows, columns, states, places = np.array(switches, np.int64).reshape(-1, 4).T
    values = states.astype(np.float64)
    (lower, upper), (height, width), count = (
        _bounds(problem, rows),
        (problem.matrix.height, problem.matrix.width),
        len(rows),
    )
    forms, owners = Forms(problem.matrix.take(rows), np.zeros(count)), np.arange(count)
    low, high = forms.range(lower, upper)
    lacks_low, lacks_high = (
        np.isinf(end) & np.isfinite(own[rows]) for end, own in ((low, problem.row_lower), (high, problem.row_upper))
    )
    is_open, left = lacks_low | lacks_high, None
    if is_open.any():
        column, is_upper = forms.without_bound(line := int(is_open.argmax()), bool(lacks_high[line]), lower, upper)
        side = "an upper" if is_upper else "a lower"
        reason = f"`{problem.columns.name(column)}` needs {side} bound to be written in plain rows"
        free = rows[is_open]
        left = OpenSwitches(
            free, problem.row_lower[free], problem.row_upper[free], columns[is_open], values[is_open], reason
        )
        is_free = np.isin(np.arange(height), free)
        problem = replace(
            problem,
            row_lower=np.where(is_free, -np.inf, problem.row_lower),
            row_upper=np.where(is_free, np.inf, problem.row_upper),
        )
    offness = Forms.of_cells(owners, columns, 1.0 - 2 * values, values, width + count)
    extension = Extension(problem, count)
    extension.add(rows, extension.term_columns, -1.0)
    extension.switch(owners, rows, offness, low, high)
    whole = problem.matrix.with_cells(rows, extension.term_columns, -np.ones(count), width + count)
    terms = Terms(np.full(count, SWITCH), np.zeros(count, np.int64), owners, offness, whole, True, left)
    names = [problem.rows.labels[row] for row in rows.tolist()]
    names = [
        f"indicator of {name}" if row < problem.rows.declared.size else name for name, row in zip(names, rows.tolist())
    ]
    return extension.finished(
        terms, lambda layout, own, _: _longer(layout, [(names[n], places[n]) for n in own.tolist()])
    )


def _bounds(problem: Problem, switched: Ints) -> tuple[Floats, Floats]:
    """Where a column has none of its own, one that the other rows imply."""
    rows, own = np.setdiff1d(np.arange(problem.matrix.height), switched), (problem.lower, problem.upper)
    bounds = own
    for _ in range(_ROUNDS):
        bounds = implied_bounds(problem, rows, *bounds)
    lower, upper = (np.where(np.isinf(old) & (abs(new) <= _LARGEST_M), new, old) for old, new in zip(own, bounds))
    return np.minimum(lower, upper), upper


def _longer(layout: Layout, added: list[tuple[str, int]]) -> Layout:
    assert isinstance(layout.blocks, Scalars)
    places = np.append(layout.blocks.places, np.array([at for _, at in added], np.int64))
    return Layout(Scalars((*layout.labels, *(name for name, _ in added)), places), layout.added + len(added))
