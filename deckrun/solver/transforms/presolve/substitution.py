"""The rule for equalities that only define one of their columns, as a model's bookkeeping does."""

import numpy as np

from deckrun.basics.arrays import Flags, Ints, starts_of
from deckrun.problem.matrix import summed
from deckrun.solver.transforms.presolve.postsolve import Absorbed, Defined
from deckrun.solver.transforms.presolve.workspace import NOISE, Cells, Workspace

_LEAST_PIVOT = 1e-3  # of the largest entry in its row


def substitute_columns(work: Workspace) -> None:
    """A column goes with its equality if the other columns keep it within its bounds, and no cells are gained."""
    cells, is_equality = work.cells, (work.row_lower == work.row_upper) & work.has_row & ~work.row_moves
    part = cells.where(is_equality[cells.rows])
    across, down = cells.row_counts[part.rows] - 1, cells.column_counts[part.columns] - 1
    gain, largest = across * down - across - down - 1, np.zeros(cells.height)
    np.maximum.at(largest, part.rows, abs(part.values))
    is_steady = (across == 1) | (down == 0) | (abs(part.values) >= _LEAST_PIVOT * largest[part.rows])
    is_fit = (across > 0) & (gain <= 0) & is_steady & ~work.is_pinned[part.columns]
    is_implied = _bounds_follow(work, part)
    chosen = _apart(part, _best_of_each_row(part, np.flatnonzero(is_fit & is_implied), gain))
    if len(chosen):
        _substitute(work, part.where(chosen))
    is_slack = (across > 0) & (down == 0) & ~is_implied & ~work.is_pinned[part.columns] & work.has_row[part.rows]
    slack = np.flatnonzero(is_slack & (work.cost == 0)[part.columns] & ~work.cost_moves[part.columns])
    is_awaited = np.zeros(cells.height, bool)
    is_awaited[part.rows[is_fit & is_implied]] = True
    slack = slack[~is_awaited[part.rows[slack]] & (work.lower < work.upper)[part.columns[slack]]]
    if len(slack):
        _absorb(work, part.where(_best_of_each_row(part, slack, gain)))


def _bounds_follow(work: Workspace, part: Cells) -> Flags:
    """For each cell, whether its row keeps its column within that column's bounds."""
    limits, follows = work.limits()[0][part.rows], np.ones(len(part.rows), bool)
    reaches = [work.reach(part, is_most) for is_most in (False, True)]
    for way, (parts, sums, sizes, endless), (own, _, _, _) in zip((1, -1), reaches, reaches[::-1]):
        is_endless = np.isinf(parts)
        finite = np.where(is_endless, 0.0, parts)
        term = limits - (sums[part.rows] - finite)
        # Taking a cell's own part from the sum must not have lost the others.
        is_sure = (endless[part.rows] == is_endless) & (
            way * (own - term) >= NOISE * abs(finite) * (sizes[part.rows] > abs(finite))
        )
        follows &= np.isinf(own) | is_sure
    return follows


def _best_of_each_row(part: Cells, candidates: Ints, gain: Ints) -> Ints:
    ranked = candidates[np.lexsort([gain[candidates], part.rows[candidates]])]
    return ranked[np.diff(part.rows[ranked], prepend=-1) != 0]


def _apart(part: Cells, pivots: Ints) -> Ints:
    """Pivots of which none has its column in the row of another. Of two that clash, a fixed shuffle picks one."""
    ranks, nobody = np.full(part.height, -1), len(pivots)
    ranks[part.rows[pivots]] = own = np.random.default_rng(0).permutation(nobody)
    around = part.where(ranks[part.rows] >= 0)
    as_pivot, in_a_row, in_my_row = (
        np.full(part.width, nobody),
        np.full(part.width, nobody),
        np.full(part.height, nobody),
    )
    np.minimum.at(as_pivot, part.columns[pivots], own)
    np.minimum.at(in_a_row, around.columns, ranks[around.rows])
    np.minimum.at(in_my_row, around.rows, as_pivot[around.columns])
    return pivots[(in_a_row[part.columns[pivots]] == own) & (in_my_row[part.rows[pivots]] == own)]


def _substitute(work: Workspace, pivots: Cells) -> None:
    cells, rows, columns = work.cells, pivots.rows, pivots.columns
    along, down, limits = cells.of_rows(rows, columns), cells.of_columns(columns, rows), work.limits(rows)[0]
    work.records.append(record := Defined(rows, columns, pivots.values, limits, along, down))
    record.pass_on(work.cost)
    work.cost_moves[along.others[work.cost_moves[columns][along.places]]] = True
    factors = down.values / pivots.values[down.places]
    work.add_to_rows(down.others, factors * limits[down.places])
    np.add.at(work.shift_sizes, down.others, abs(factors) * work.shift_sizes[rows][down.places])
    counts = np.bincount(along.places, minlength=len(rows))
    owners = np.arange(len(factors)).repeat(counts[down.places])
    sources = (starts_of(counts)[down.places] - starts_of(counts[down.places])[:-1])[owners] + np.arange(len(owners))
    work.has_row[rows] = work.has_column[columns] = False
    work.cells = rest = cells.where(work.has_row[cells.rows] & work.has_column[cells.columns])
    if len(owners):
        added = down.others[owners], along.others[sources], -factors[owners] * along.values[sources]
        rows, columns, values = (np.concatenate(pair) for pair in zip((rest.rows, rest.columns, rest.values), added))
        work.cells = Cells(*summed(rows, columns, values, cells.width), cells.height, cells.width)


def _absorb(work: Workspace, pivots: Cells) -> None:
    rows, columns, limits = pivots.rows, pivots.columns, work.limits(pivots.rows)[0]
    work.records.append(Absorbed(rows, columns, pivots.values, limits, work.cells.of_rows(rows, columns)))
    ends = pivots.values * np.array([work.lower[columns], work.upper[columns]])
    work.row_lower[rows], work.row_upper[rows] = limits - ends.max(axis=0), limits - ends.min(axis=0)
    work.shift[rows], work.is_spent[rows] = 0.0, True
    work.shift_sizes[rows] += abs(limits)
    work.drop_columns(columns)
