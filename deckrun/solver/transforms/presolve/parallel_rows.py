"""Presolve of rows that are a multiple of one column (singleton rows) or of another row (duplicate rows)."""

from dataclasses import dataclass

import numpy as np

from deckrun.basics.arrays import Codes, Flags, Floats, Ints, scrambled, starts_of, sums_by
from deckrun.solver import tolerances as tol
from deckrun.solver.transforms.merged_rows import MergedRows, limits_on_targets
from deckrun.solver.transforms.presolve.postsolve import Duals, Reduction
from deckrun.solver.transforms.presolve.workspace import Contradiction, Workspace


@dataclass
class ParallelRows(Reduction):
    """The rows that gave their targets lower limits, and those that gave upper ones."""

    givers: tuple[MergedRows, MergedRows]
    targets_are_rows: bool

    def restore_duals(self, duals: Duals) -> None:
        status, price = (duals.rows, duals.y) if self.targets_are_rows else (duals.columns, duals.reduced)
        for each in self.givers:
            each.restore_duals(status, price, duals.rows, duals.y)

    def forward(self, columns: Codes, rows: Codes) -> None:
        for each in self.givers:
            each.forward(rows if self.targets_are_rows else columns, rows)


def merge_singleton_rows(work: Workspace) -> None:
    """Turn each row on one column into that column's bounds."""
    cells = work.cells
    single = cells.where(((cells.row_counts == 1) & ~work.row_moves)[cells.rows] & ~work.bounds_move[cells.columns])
    if len(single.rows):
        is_merged = _merge(work, single.rows, single.columns, single.values, work.lower, work.upper, False)
        work.drop_rows(single.rows[is_merged])


def merge_duplicate_rows(work: Workspace) -> None:
    """Give the limits of each row that is a multiple of an earlier one to that row."""
    rows, targets, ratios = _duplicates(work)
    if not len(rows):
        return
    lower, upper = work.limits()
    floors, ceilings = limits_on_targets(lower[rows], upper[rows], ratios)
    magnitude = work.shift_magnitudes[targets] + work.shift_magnitudes[rows] / abs(ratios)
    for sign, offers, opposite in ((1.0, floors, upper), (-1.0, ceilings, lower)):
        clear = tol.CLEAR_CONTRADICTION * (abs(offers) + magnitude) + tol.EMPTY_ROW_ABSOLUTE
        for place in np.flatnonzero(sign * (offers - opposite[targets]) > clear)[:1].tolist():
            raise Contradiction([rows[place], targets[place]], [sign / ratios[place], -sign])
    is_merged = _merge(work, rows, targets, ratios, lower, upper, True)
    changed = targets[is_merged]
    work.set_limits(changed, lower[changed], upper[changed])
    work.drop_rows(rows[is_merged])


def _merge(
    work: Workspace, rows: Ints, targets: Ints, ratios: Floats, lower: Floats, upper: Floats, targets_are_rows: bool
) -> Flags:
    """Tighten the targets' limits in place, note the reduction, and return which rows it covers.

    Rows that would leave a target no value are left, but for the first, so that the next pass sees the contradiction.
    """
    floors, ceilings = limits_on_targets(*work.limits(rows), ratios)
    magnitude = work.shift_magnitudes[rows] / abs(ratios) + (work.shift_magnitudes[targets] if targets_are_rows else 0)
    for sign, offers, opposite in ((1, floors, upper[targets]), (-1, ceilings, lower[targets])):
        excess = sign * (offers - opposite)
        meets = (excess > 0) & (excess <= tol.PRESOLVE_NOISE * (magnitude + abs(opposite)))
        offers[meets] = opposite[meets]
    fits = (floors <= np.minimum(ceilings, upper[targets])) & (ceilings >= lower[targets])

    highest_floor, lowest_ceiling = lower.copy(), upper.copy()
    np.maximum.at(highest_floor, targets[fits], floors[fits])
    np.minimum.at(lowest_ceiling, targets[fits], ceilings[fits])
    firsts = np.zeros(len(lower), np.int64)
    firsts[targets[fits][::-1]] = np.flatnonzero(fits)[::-1]
    fits &= (highest_floor <= lowest_ceiling)[targets] | (firsts[targets] == np.arange(len(rows)))

    merged = rows[fits], targets[fits], ratios[fits]
    lower_givers = MergedRows.tightening(lower, *merged, floors[fits], is_upper=False)
    upper_givers = MergedRows.tightening(upper, *merged, ceilings[fits], is_upper=True)
    work.reductions.append(ParallelRows((lower_givers, upper_givers), targets_are_rows))
    return fits


def _duplicates(work: Workspace) -> tuple[Ints, Ints, Floats]:
    """Return rows, the first row of which each is a multiple, and the ratios. A hash finds the candidates."""
    cells, counts = work.cells, work.cells.row_counts
    starts, rows = starts_of(counts), np.flatnonzero((counts > 1) & ~work.row_moves)
    if not len(rows):
        return rows, rows, np.empty(0)
    weights = 1 + scrambled(cells.width)
    hashes = sums_by(cells.rows, cells.values * weights[cells.columns], cells.height)[rows] / cells.values[starts[rows]]
    order = np.lexsort([hashes, counts[rows]])
    rows, hashes = rows[order], hashes[order]
    begins_group = np.ones(len(rows), bool)
    begins_group[1:] = (abs(np.diff(hashes)) > tol.SAME_HASH * abs(hashes[1:])) | (np.diff(counts[rows]) != 0)
    targets = np.minimum.reduceat(rows, np.flatnonzero(begins_group))[np.cumsum(begins_group) - 1]
    rows, targets = rows[rows != targets], targets[rows != targets]

    ratios = cells.values[starts[rows]] / cells.values[starts[targets]]
    owners = np.arange(len(rows)).repeat(counts[rows])
    offsets = np.arange(len(owners)) - starts_of(counts[rows])[owners]
    own, other = cells.where(starts[rows][owners] + offsets), cells.where(starts[targets][owners] + offsets)
    differs = abs(own.values - ratios[owners] * other.values) > tol.PRESOLVE_EQUALITY * abs(own.values)
    unlike = owners[differs | (own.columns != other.columns)]
    return np.delete(rows, unlike), np.delete(targets, unlike), np.delete(ratios, unlike)
