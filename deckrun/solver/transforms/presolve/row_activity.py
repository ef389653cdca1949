"""Presolve by the bounds on a row's activity: redundant rows, forcing rows, and rows that cannot hold."""

from dataclasses import dataclass

import numpy as np

from deckrun.basics.arrays import Floats, Ints, maxima_by
from deckrun.solver import tolerances as tol
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC
from deckrun.solver.transforms.presolve.postsolve import Duals, Lines, Reduction
from deckrun.solver.transforms.presolve.workspace import Contradiction, Workspace


@dataclass
class ForcingRows(Reduction):
    """Rows whose limit leaves each of their columns only one bound. `signs` is 1 for an upper limit, else -1."""

    rows: Ints
    signs: Floats
    entries: Lines

    def restore_duals(self, duals: Duals) -> None:
        """Give each row the least dual that rights the signs of its reduced costs; the deciding column turns basic."""
        places, columns, values = self.entries
        signed_values = self.signs[places] * values
        needed = -duals.reduced[columns] / signed_values
        dual = np.maximum(maxima_by(places, needed, len(self.rows)), 0.0)
        deciding, cells = np.zeros(len(dual), np.int64), np.flatnonzero(needed == dual[places])
        deciding[places[cells]] = columns[cells]
        duals.y[self.rows] = -self.signs * dual
        duals.reduced[columns] = (dual[places] - needed) * signed_values
        duals.columns[columns] = np.where(signed_values > 0, AT_LOWER, AT_UPPER)
        duals.columns[deciding[dual > 0]] = BASIC
        duals.rows[self.rows[dual > 0]] = np.where(self.signs[dual > 0] > 0, AT_UPPER, AT_LOWER)


def drop_redundant_and_forcing_rows(work: Workspace) -> None:
    """Remove the rows that their columns' bounds keep, and those that force each column to a bound."""
    cells, is_candidate = work.cells, work.has_row & ~work.row_moves
    lower, upper = work.limits()
    is_redundant, forcing_signs = is_candidate.copy(), np.zeros(cells.height)
    # The least activity may reach the upper limit, or keep the lower one; the largest the other way round.
    for sign, opposite_limit, own_limit in ((1.0, upper, lower), (-1.0, lower, upper)):
        _, activity, magnitude, infinite_terms = work.activity_bound(cells, is_largest=sign < 0)
        magnitude = magnitude + work.shift_magnitudes
        is_known, excess = is_candidate & (infinite_terms == 0), sign * (activity - opposite_limit)
        is_broken = is_known & (excess > tol.CLEAR_CONTRADICTION * (magnitude + abs(excess)) + tol.EMPTY_ROW_ABSOLUTE)
        if is_broken.any():
            raise Contradiction([int(is_broken.argmax())], [-sign])
        keeps_limit = is_known & (sign * (own_limit - activity) <= tol.PRESOLVE_NOISE * magnitude)
        is_redundant &= np.isinf(own_limit) | keeps_limit
        forcing_signs[is_known & (abs(excess) <= tol.PRESOLVE_EQUALITY * magnitude)] = sign
    forcing_signs[is_redundant | (cells.row_counts == 0)] = 0.0
    forcing = _force(work, forcing_signs) if forcing_signs.any() else np.empty(0, np.int64)
    work.drop_rows(np.concatenate([np.flatnonzero(is_redundant), forcing]))


def _force(work: Workspace, signs: Floats) -> Ints:
    """Fix the columns of forcing rows, and return those rows."""
    # Of rows that share a column only the first is taken, since its dual depends on those of the others.
    rows = np.flatnonzero(signs)
    places, columns, _ = work.cells.of_rows(rows)
    first_places = np.zeros(work.cells.width, np.int64)
    first_places[columns[::-1]] = places[::-1]
    rows = np.delete(rows, places[(first_places[columns] != places) | (work.lower == work.upper)[columns]])

    places, columns, values = entries = work.cells.of_rows(rows)
    is_low = signs[rows][places] * values > 0
    work.lower[columns] = work.upper[columns] = np.where(is_low, work.lower[columns], work.upper[columns])
    work.reductions.append(ForcingRows(rows, signs[rows], entries))
    return rows
