"""The values of a run's data. They stay with their subscripts while domains grow and shrink."""

from collections import defaultdict
from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from deckrun.arrays import Flags, Floats, Ints, joined, positions_in
from deckrun.generator.frames import Frame
from deckrun.language.model import Declarant, Model

Expand = Callable[[Declarant], Frame]


class Cells(NamedTuple):
    subscripts: Ints
    values: Floats

    def without_repeats(self) -> "Cells":
        """The last value of each cell."""
        last = np.unique(positions_in(self.subscripts, self.subscripts))
        return Cells(self.subscripts[last], self.values[last])


def merged(parts: list[Cells]) -> Cells:
    return Cells(joined([part.subscripts for part in parts], np.int64), joined([p.values for p in parts], np.float64))


class Table(NamedTuple):
    """A datum over one domain, NaN where it has no value. `spare` keeps the values that lie outside."""

    domain: Frame
    values: Floats
    spare: Cells

    def lookup(self, subscripts: Ints) -> Floats:
        position, inside = _locate(self.domain, subscripts)
        found = np.append(self.spare.values, np.nan)[positions_in(self.spare.subscripts, subscripts)]
        found[inside] = self.values[position[inside]]
        return found


class Store:
    """Assignments wait until their datum is read, since only then must its whole domain be known."""

    def __init__(self, model: Model) -> None:
        self.declarants = {**model.data, **model.variables}
        self.tables: dict[str, Table] = {}
        # Data whose portions were at fault. A value missing from one is no new fault.
        self.spoiled: set[str] = set()
        self._pending: dict[str, list[Cells]] = {}
        self._domains: dict[str, Frame] = {}
        self._stale: set[str] = set(self.declarants)
        self._dependents = defaultdict(list)
        for declarant in self.declarants.values():
            for name in declarant.reads:
                self._dependents[name].append(declarant.name)

    def fork(self) -> "Store":
        twin = copy(self)
        twin.tables, twin.spoiled, twin._domains = dict(self.tables), set(self.spoiled), dict(self._domains)
        twin._pending = {name: list(parts) for name, parts in self._pending.items()}
        twin._stale = set(self._stale)
        return twin

    def assign(self, name: str, cells: Cells) -> None:
        self._pending.setdefault(name, []).append(cells)
        self._stale.update(self._dependents.get(name, ()))

    def spoil(self, name: str) -> None:
        self.spoiled.add(name)
        self.tables.pop(name, None)
        self._pending.pop(name, None)
        self._stale.update(self._dependents.get(name, ()))

    def forget_domains(self) -> None:
        self._stale.update(self.declarants)

    def domain(self, name: str, expand: Expand) -> Frame:
        """The same object for as long as the domain has the same points."""
        if name in self._stale:
            domain = expand(self.declarants[name])
            if name not in self._domains or not domain.has_points_of(self._domains[name]):
                self._domains[name] = domain
            self._stale.remove(name)
        return self._domains[name]

    def table(self, name: str, expand: Expand) -> Table:
        domain, old = self.domain(name, expand), self.tables.get(name)
        if old is not None and old.domain is domain and name not in self._pending:
            return old
        parts = self._pending.pop(name, [])
        spare = Cells(np.empty((0, len(domain.path())), np.int64), np.empty(0))
        if old is not None and old.domain is domain:
            values, spare = old.values.copy(), old.spare
        else:
            values = np.full(domain.size, np.nan)
            if old is not None:
                given = ~np.isnan(old.values)
                parts = [old.spare, Cells(old.domain.subscripts()[given], old.values[given]), *parts]
        if parts:
            cells = merged(parts)
            position, inside = _locate(domain, cells.subscripts)
            values[position[inside]] = cells.values[inside]
            if not inside.all():
                spare = merged([spare, Cells(cells.subscripts[~inside], cells.values[~inside])]).without_repeats()
        self.tables[name] = Table(domain, values, spare)
        return self.tables[name]


def _locate(domain: Frame, subscripts: Ints) -> tuple[Ints, Flags]:
    position, inside = domain.locate(list(subscripts.T))
    return np.broadcast_to(position, len(subscripts)), np.broadcast_to(inside, len(subscripts))
