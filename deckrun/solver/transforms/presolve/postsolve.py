"""What each pass of a reduction took out, and how it is put back. Rows and columns keep their first numbers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Flags, Floats, Ints, sums_by
from deckrun.problem.matrix import ROUNDING
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE


@dataclass
class Restoring:
    """A solution with its basis, as far as it is put back. `cost` has each column's as it was when it went."""

    cost: Floats
    x: Floats
    y: Floats
    reduced: Floats
    columns: Codes
    rows: Codes


class Lines(NamedTuple):
    """The cells of some rows or columns: the place of each among those, and the column or row in which it stands."""

    places: Ints
    others: Ints
    values: Floats

    def rest(self, start: Floats, vector: Floats) -> Floats:
        """`start` less each line times the vector; exactly 0 where the terms cancel."""
        terms = self.values * vector[self.others]
        rest = start - sums_by(self.places, terms, len(start))
        return rest * (abs(rest) > 16 * ROUNDING * sums_by(self.places, abs(terms), len(start)))


class Record:
    def restore(self, state: Restoring) -> None:
        raise NotImplementedError

    def pass_on(self, cost: Floats) -> float:
        """Do to other costs what the pass did to the first. Gives what it adds to the objective's constant."""
        return 0.0

    def holds_for(self, cost: Floats) -> bool:
        return True

    def carry(self, columns: Codes, rows: Codes) -> None:
        """From a basis before the pass to one after it."""


@dataclass
class Fixed(Record):
    """Columns that have one value: by their bounds, or at the bound to which their cost and all their rows point."""

    columns: Ints
    values: Floats
    sides: Codes
    cells: Lines

    def restore(self, state: Restoring) -> None:
        state.x[self.columns], state.columns[self.columns] = self.values, self.sides
        state.reduced[self.columns] = self.cells.rest(state.cost[self.columns], state.y)

    def pass_on(self, cost: Floats) -> float:
        return float(cost[self.columns] @ self.values)

    def holds_for(self, cost: Floats) -> bool:
        own = cost[self.columns]
        return bool(((self.sides == FIXED) | (own == 0) | (self.sides == np.where(own > 0, AT_LOWER, AT_UPPER))).all())


def _stands_at(status: Codes, price: Floats, is_upper: bool) -> Flags:
    """Where both limits are equal, the price tells which of them holds."""
    return (status == (AT_UPPER if is_upper else AT_LOWER)) | ((status == FIXED) & ((price < 0) == is_upper))


def _take_over(statuses: Codes, targets: Ints, row_statuses: Codes, rows: Ints, ratios: Floats) -> None:
    """A target that is held by a row which goes comes to stand at that limit itself."""
    holds = (row_statuses[rows] != BASIC) & (statuses[targets] == BASIC)
    statuses[targets[holds]] = np.where((row_statuses[rows] == AT_UPPER) == (ratios > 0), AT_UPPER, AT_LOWER)[holds]
    row_statuses[rows[holds]] = BASIC


@dataclass
class Bounding(Record):
    """Rows on one column, each of which gave it its upper bound, or its lower one."""

    rows: Ints
    columns: Ints
    values: Floats
    is_upper: bool

    def restore(self, state: Restoring) -> None:
        holds = _stands_at(state.columns[self.columns], state.reduced[self.columns], self.is_upper)
        rows, columns, values = self.rows[holds], self.columns[holds], self.values[holds]
        released = self.columns[~holds & (state.columns[self.columns] == FIXED)]
        state.columns[released] = AT_LOWER if self.is_upper else AT_UPPER
        state.y[rows], state.rows[rows] = (
            state.reduced[columns] / values,
            np.where((values > 0) == self.is_upper, AT_UPPER, AT_LOWER),
        )
        state.reduced[columns], state.columns[columns] = 0.0, BASIC

    def carry(self, columns: Codes, rows: Codes) -> None:
        _take_over(columns, self.columns, rows, self.rows, self.values)


@dataclass
class Twinned(Record):
    """Rows that are `ratios` times their `twins`, each of which gave its twin the upper limit, or the lower one."""

    rows: Ints
    twins: Ints
    ratios: Floats
    is_upper: bool

    def restore(self, state: Restoring) -> None:
        holds = _stands_at(state.rows[self.twins], state.y[self.twins], self.is_upper)
        rows, twins, ratios = self.rows[holds], self.twins[holds], self.ratios[holds]
        released = self.twins[~holds & (state.rows[self.twins] == FIXED)]
        state.rows[released] = AT_LOWER if self.is_upper else AT_UPPER
        state.y[rows], state.rows[rows] = (
            state.y[twins] / ratios,
            np.where((ratios > 0) == self.is_upper, AT_UPPER, AT_LOWER),
        )
        state.y[twins], state.rows[twins] = 0.0, BASIC

    def carry(self, columns: Codes, rows: Codes) -> None:
        _take_over(rows, self.twins, rows, self.rows, self.ratios)


@dataclass
class Forcing(Record):
    """Rows whose limit leaves each of their columns only one bound. `ways` is 1 for an upper limit, else -1."""

    rows: Ints
    ways: Floats
    cells: Lines

    def restore(self, state: Restoring) -> None:
        """The least dual that gives all reduced costs their right sign. The column that asks for it becomes basic."""
        places, columns, values = self.cells
        pulls = self.ways[places] * values
        needs, most = -state.reduced[columns] / pulls, np.zeros(len(self.rows))
        np.maximum.at(most, places, needs)
        deciding, cells = np.zeros(len(most), np.int64), np.flatnonzero(needs == most[places])
        deciding[places[cells]] = columns[cells]
        state.y[self.rows] = -self.ways * most
        state.reduced[columns] = (most[places] - needs) * pulls
        state.columns[columns] = np.where(pulls > 0, AT_LOWER, AT_UPPER)
        state.columns[deciding[most > 0]] = BASIC
        state.rows[self.rows[most > 0]] = np.where(self.ways[most > 0] > 0, AT_UPPER, AT_LOWER)


@dataclass
class Defined(Record):
    """Equalities that were solved for one of their columns, whose bounds follow from those of the others."""

    rows: Ints
    columns: Ints
    pivots: Floats
    limits: Floats
    row_cells: Lines
    column_cells: Lines

    def restore(self, state: Restoring) -> None:
        state.x[self.columns] = self.row_cells.rest(self.limits, state.x) / self.pivots
        state.y[self.rows] = self.column_cells.rest(state.cost[self.columns], state.y) / self.pivots
        state.columns[self.columns], state.rows[self.rows] = BASIC, FIXED

    def pass_on(self, cost: Floats) -> float:
        places, columns, values = self.row_cells
        terms = values * (cost[self.columns] / self.pivots)[places]
        if terms.any():
            cost -= sums_by(columns, terms, len(cost))
            cost *= abs(cost) > ROUNDING * sums_by(columns, abs(terms), len(cost))
        return float(cost[self.columns] @ (self.limits / self.pivots))


@dataclass
class Absorbed(Record):
    """Columns without cost that stood in one equality alone. Their bounds became the limits of that row."""

    rows: Ints
    columns: Ints
    pivots: Floats
    limits: Floats
    row_cells: Lines

    def restore(self, state: Restoring) -> None:
        rows, columns = self.rows, self.columns
        is_low = _stands_at(state.rows[rows], state.y[rows], False)
        sides = np.where(is_low == (self.pivots > 0), AT_UPPER, AT_LOWER)
        state.x[columns] = self.row_cells.rest(self.limits, state.x) / self.pivots
        state.reduced[columns] = -self.pivots * state.y[rows]
        state.columns[columns] = np.where(np.isin(state.rows[rows], (BASIC, FREE)), BASIC, sides)
        state.rows[rows] = FIXED

    def holds_for(self, cost: Floats) -> bool:
        return not cost[self.columns].any()

    def carry(self, columns: Codes, rows: Codes) -> None:
        own = columns[self.columns]
        sides = np.where((own == AT_UPPER) == (self.pivots > 0), AT_LOWER, AT_UPPER)
        rows[self.rows] = np.where((own == BASIC) | (rows[self.rows] == BASIC), BASIC, sides)
