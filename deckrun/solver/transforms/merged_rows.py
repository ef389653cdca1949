"""Moves the limits of a row to the one variable that it is a multiple of, and its dual back.

That *target* is a column for a singleton row, and another row for a duplicate row. The chain's singleton rows and both
presolve rules share this.
"""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Flags, Floats, Ints, as_slice
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED


def limits_on_targets(row_lower: Floats, row_upper: Floats, ratios: Floats) -> tuple[Floats, Floats]:
    """Return the lower and upper limits that rows put on the targets which they are `ratios` times."""
    with np.errstate(over="ignore"):
        one, other = row_lower / ratios + 0.0, row_upper / ratios + 0.0
    return np.where(ratios > 0, one, other), np.where(ratios > 0, other, one)


def stands_at(status: Codes, price: Floats, is_upper: bool) -> Flags:
    """Return which variables stand at that limit. Where both limits are equal, the price tells which of them holds."""
    return (status == (AT_UPPER if is_upper else AT_LOWER)) | ((status == FIXED) & ((price < 0) == is_upper))


class MergedRows(NamedTuple):
    """Rows that each gave its target the upper limit, or each the lower one. `sides` is where a row then stands."""

    rows: Ints | slice
    targets: Ints | slice
    ratios: Floats
    sides: Codes
    is_upper: bool

    @classmethod
    def tightening(
        cls, limits: Floats, rows: Ints, targets: Ints, ratios: Floats, offers: Floats, is_upper: bool
    ) -> "MergedRows":
        """Tighten the targets' `limits` in place by the rows' `offers`, and return the first row that gave each."""
        before = limits[targets]
        (np.minimum if is_upper else np.maximum).at(limits, targets, offers)
        # Reversed, so that of equally tight rows the first is assigned last.
        tightest = np.flatnonzero((offers == limits[targets]) & (offers != before))[::-1]
        givers = np.full(len(limits), -1)
        givers[targets[tightest]] = tightest
        givers = givers[givers >= 0]
        sides = np.where((ratios[givers] > 0) == is_upper, AT_UPPER, AT_LOWER).astype(np.int8)
        return cls(as_slice(rows[givers]), as_slice(targets[givers]), ratios[givers], sides, is_upper)

    def restore_duals(self, status: Codes, price: Floats, row_status: Codes, y: Floats) -> None:
        """Make each target that stands at its row's limit basic, and give its price to that row, in place."""
        if not len(self.ratios):
            return
        own_status, own_price = status[self.targets], price[self.targets]
        is_held = stands_at(own_status, own_price, self.is_upper)
        y[self.rows] += own_price * is_held / self.ratios
        row_status[self.rows] = np.where(is_held, self.sides, row_status[self.rows])
        # Without this limit, a target that was fixed stands at its other one.
        own_status[own_status == FIXED] = AT_LOWER if self.is_upper else AT_UPPER
        status[self.targets] = np.where(is_held, np.int8(BASIC), own_status)
        price[self.targets] = own_price * ~is_held

    def forward(self, status: Codes, row_status: Codes) -> None:
        """Put each basic target whose row is tight at the limit that the row gives, in place."""
        own_status, sides = status[self.targets], row_status[self.rows]
        is_held = (sides != BASIC) & (own_status == BASIC)
        new_sides = np.where((sides == AT_UPPER) == (self.ratios > 0), np.int8(AT_UPPER), np.int8(AT_LOWER))
        status[self.targets] = np.where(is_held, new_sides, own_status)
        row_status[self.rows] = np.where(is_held, np.int8(BASIC), sides)
