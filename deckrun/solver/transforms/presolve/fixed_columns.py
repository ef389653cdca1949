"""Presolve of fixed columns, and dual fixing: a column goes to the bound that its cost and all its rows point to."""

from dataclasses import dataclass

import numpy as np

from deckrun.basics.arrays import Codes, Floats, Ints
from deckrun.solver.result import AT_LOWER, AT_UPPER, FIXED, FREE, limit_at
from deckrun.solver.transforms.presolve.postsolve import Duals, Lines, Reduction
from deckrun.solver.transforms.presolve.workspace import Workspace


@dataclass
class FixedColumns(Reduction):
    """Columns that were given one value, with the sides at which they stand, and their entries."""

    columns: Ints
    values: Floats
    sides: Codes
    entries: Lines

    def restore_values(self, x: Floats, is_ray: bool) -> None:
        x[self.columns] = 0.0 if is_ray else self.values

    def restore_duals(self, duals: Duals) -> None:
        duals.columns[self.columns] = self.sides
        duals.reduced[self.columns] = self.entries.residual(duals.cost[self.columns], duals.y)

    def reduce_costs(self, cost: Floats) -> float:
        return float(cost[self.columns] @ self.values)

    def holds_for(self, cost: Floats) -> bool:
        own = cost[self.columns]
        return bool(((self.sides == FIXED) | (own == 0) | (self.sides == np.where(own > 0, AT_LOWER, AT_UPPER))).all())


def fix_columns(work: Workspace) -> None:
    """Remove the columns with equal bounds, and those that neither their cost nor any row keeps from a bound."""
    cells, lower, upper, cost = work.cells, work.lower, work.upper, work.cost
    has_floor, has_ceiling = (work.row_lower > -np.inf)[cells.rows], (work.row_upper < np.inf)[cells.rows]
    may_fall, may_rise = (cost >= 0) & ~work.cost_moves, (cost <= 0) & ~work.cost_moves
    may_fall[cells.columns[np.where(cells.values > 0, has_floor, has_ceiling)]] = False
    may_rise[cells.columns[np.where(cells.values > 0, has_ceiling, has_floor)]] = False
    # Without a cost, a bound far from zero would be a strange value to print.
    falls = may_fall & (lower > -np.inf) & ((cost > 0) | (lower >= 0) | may_rise)
    rises = may_rise & (upper < np.inf) & ((cost < 0) | (upper <= 0) | may_fall)
    sides = np.select([lower == upper, falls, rises, may_fall & may_rise], [FIXED, AT_LOWER, AT_UPPER, FREE], 0)
    columns = np.flatnonzero(work.has_column & ~work.must_stay & (sides > 0))
    if len(columns):
        sides = sides[columns].astype(np.int8)
        values = limit_at(sides, lower[columns], upper[columns], np.zeros(len(columns)))
        entries = cells.of_columns(columns)
        work.add_to_rows(entries.others, entries.values * values[entries.places])
        work.reductions.append(FixedColumns(columns, values, sides, entries))
        work.drop_columns(columns)
