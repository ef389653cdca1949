"""The rules that take out single rows and columns. Each works on the whole problem at once."""

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, starts_of, sums_by
from deckrun.solver.result import AT_LOWER, AT_UPPER, FIXED, FREE
from deckrun.solver.transforms.presolve.postsolve import Bounding, Fixed, Forcing, Twinned
from deckrun.solver.transforms.presolve.workspace import NOISE, Contradiction, Workspace

_CLEAR = 1e-9  # of its terms: a row that is missed by less is left to the solver


def fix_columns(work: Workspace) -> None:
    """Those with equal bounds, and those that neither their cost nor any row keeps from one of their bounds."""
    cells, lower, upper, cost = work.cells, work.lower, work.upper, work.cost
    has_floor, has_ceiling, rises = (
        (work.row_lower > -np.inf)[cells.rows],
        (work.row_upper < np.inf)[cells.rows],
        cells.values > 0,
    )
    may_fall, may_rise = (cost >= 0) & ~work.cost_moves, (cost <= 0) & ~work.cost_moves
    may_fall[cells.columns[np.where(rises, has_floor, has_ceiling)]] = False
    may_rise[cells.columns[np.where(rises, has_ceiling, has_floor)]] = False
    # Without a cost, a bound far from zero would be a strange value to print.
    falls = may_fall & (lower > -np.inf) & ((cost > 0) | (lower >= 0) | may_rise)
    rises = may_rise & (upper < np.inf) & ((cost < 0) | (upper <= 0) | may_fall)
    sides = np.select([lower == upper, falls, rises, may_fall & may_rise], [FIXED, AT_LOWER, AT_UPPER, FREE], 0)
    if len(columns := np.flatnonzero(work.has_column & ~work.is_pinned & (sides > 0))):
        sides = sides[columns].astype(np.int8)
        values = np.where(sides == AT_UPPER, upper[columns], np.where(sides == FREE, 0.0, lower[columns]))
        lines = cells.of_columns(columns)
        work.add_to_rows(lines.others, lines.values * values[lines.places])
        work.records.append(Fixed(columns, values, sides, lines))
        work.drop_columns(columns)


def drop_rows(work: Workspace) -> None:
    """Those that the bounds of their columns keep, and those that force each column to a bound."""
    cells, (lower, upper), is_open = work.cells, work.limits(), work.has_row & ~work.row_moves
    is_kept, ways = is_open.copy(), np.zeros(cells.height)
    for way, far, near in ((1.0, upper, lower), (-1.0, lower, upper)):
        _, sums, sizes, endless = work.reach(cells, way < 0)
        sizes, is_known = sizes + work.shift_sizes, is_open & (endless == 0)
        if (is_missed := is_known & (way * (sums - far) > _CLEAR * (sizes + abs(sums - far)) + 1e-11)).any():
            raise Contradiction([int(is_missed.argmax())], [-way])
        is_kept &= np.isinf(near) | (is_known & (way * (near - sums) <= NOISE * sizes))
        ways[is_known & (abs(sums - far) <= 0.01 * NOISE * sizes)] = way
    ways[is_kept | (cells.row_counts == 0)] = 0.0
    forcing = _force(work, ways) if ways.any() else np.empty(0, np.int64)
    work.drop_rows(np.concatenate([np.flatnonzero(is_kept), forcing]))


def _force(work: Workspace, ways: Floats) -> Ints:
    """Of rows that share a column only the first, since its dual depends on those of the others."""
    rows = np.flatnonzero(ways)
    places, columns, _ = work.cells.of_rows(rows)
    owners = np.zeros(work.cells.width, np.int64)
    owners[columns[::-1]] = places[::-1]
    rows = np.delete(rows, places[(owners[columns] != places) | (work.lower == work.upper)[columns]])
    places, columns, values = lines = work.cells.of_rows(rows)
    is_low = ways[rows][places] * values > 0
    work.lower[columns] = work.upper[columns] = np.where(is_low, work.lower[columns], work.upper[columns])
    work.records.append(Forcing(rows, ways[rows], lines))
    return rows


def bound_columns(work: Workspace) -> None:
    """A row on one column becomes its bounds."""
    cells = work.cells
    single = np.flatnonzero(((cells.row_counts == 1) & ~work.row_moves)[cells.rows])
    single = single[~work.bounds_move[cells.columns[single]]]
    rows, columns, values = cells.rows[single], cells.columns[single], cells.values[single]
    taken, givers = _tighten(work, rows, columns, values, work.lower, work.upper, 0.0)
    for is_upper, chosen in enumerate(givers):
        work.records += [Bounding(rows[chosen], columns[chosen], values[chosen], bool(is_upper))] * bool(len(chosen))
    work.drop_rows(rows[taken])


def merge_twins(work: Workspace) -> None:
    """A row that is a multiple of another gives it its limits."""
    rows, twins, ratios = _multiples(work)
    lower, upper = work.limits()
    taken, givers = _tighten(work, rows, twins, ratios, lower, upper, work.shift_sizes[twins])
    for place in np.flatnonzero(~taken)[:20].tolist():
        row, twin, ratio = int(rows[place]), int(twins[place]), float(ratios[place])
        floor, ceiling = sorted((lower[row] / ratio, upper[row] / ratio))
        own_floor, own_ceiling = (float(each[0]) for each in work.limits(twins[place : place + 1]))
        for way, gap, limit in ((1.0, floor - own_ceiling, floor), (-1.0, own_floor - ceiling, ceiling)):
            if gap > _CLEAR * (abs(limit) + work.shift_sizes[twin] + work.shift_sizes[row] / abs(ratio)) + 1e-11:
                raise Contradiction([row, twin], [way / ratio, -way])
    changed = twins[taken]
    work.row_lower[changed], work.row_upper[changed] = lower[changed], upper[changed]
    work.shift[changed], work.is_spent[changed] = 0.0, True
    for is_upper, chosen in enumerate(givers):
        work.records += [Twinned(rows[chosen], twins[chosen], ratios[chosen], bool(is_upper))] * bool(len(chosen))
    work.drop_rows(rows[taken])


def _tighten(
    work: Workspace, rows: Ints, targets: Ints, ratios: Floats, lower: Floats, upper: Floats, sizes: Floats | float
) -> tuple[Flags, list[Ints]]:
    """Each row is `ratios` times its target. Gives which rows are taken, and those that give each side's limits.

    Rows that would leave a target no value are not taken, but for the first, so that the next pass sees the clash.
    """
    row_lower, row_upper = work.limits(rows)
    floors, ceilings = (
        np.where(ratios > 0, row_lower, row_upper) / ratios,
        np.where(ratios > 0, row_upper, row_lower) / ratios,
    )
    noise = NOISE * (sizes + work.shift_sizes[rows] / abs(ratios))
    for own, other, way in ((floors, upper[targets], 1), (ceilings, lower[targets], -1)):
        with np.errstate(invalid="ignore"):
            meets = (way * (own - other) > 0) & (way * (own - other) <= noise + NOISE * abs(other))
        own[meets] = other[meets]
    taken = (floors <= np.minimum(ceilings, upper[targets])) & (ceilings >= lower[targets])
    most, least = lower.copy(), upper.copy()
    np.maximum.at(most, targets[taken], floors[taken])
    np.minimum.at(least, targets[taken], ceilings[taken])
    firsts = np.zeros(len(lower), np.int64)
    firsts[targets[taken][::-1]] = np.flatnonzero(taken)[::-1]
    taken &= (most <= least)[targets] | (firsts[targets] == np.arange(len(rows)))
    givers = []
    for offers, limits, way in ((floors, lower, 1), (ceilings, upper, -1)):
        tighter = np.flatnonzero(taken & (way * offers > way * limits[targets]))
        tighter = tighter[np.lexsort([-way * offers[tighter], targets[tighter]])]
        givers.append(tighter[np.diff(targets[tighter], prepend=-1) != 0])
        limits[targets[givers[-1]]] = offers[givers[-1]]
    return taken, givers


def _multiples(work: Workspace) -> tuple[Ints, Ints, Floats]:
    """Rows, the first row of which each is a multiple, and the ratio. A weighted sum finds the candidates."""
    cells, counts = work.cells, work.cells.row_counts
    starts, rows = starts_of(counts), np.flatnonzero((counts > 1) & ~work.row_moves)
    weights = np.random.default_rng(0).uniform(1, 2, cells.width)
    marks = sums_by(cells.rows, cells.values * weights[cells.columns], cells.height)[rows] / cells.values[starts[rows]]
    order = np.lexsort([marks, counts[rows]])
    rows, marks = rows[order], marks[order]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (abs(np.diff(marks)) > 1e-12 * abs(marks[1:])) | (np.diff(counts[rows]) != 0)
    twins = np.minimum.reduceat(rows, np.flatnonzero(is_new))[np.cumsum(is_new) - 1] if len(rows) else rows
    rows, twins = rows[rows != twins], twins[rows != twins]
    ratios, owners = cells.values[starts[rows]] / cells.values[starts[twins]], np.arange(len(rows)).repeat(counts[rows])
    offsets = np.arange(len(owners)) - starts_of(counts[rows])[owners]
    mine, its = starts[rows][owners] + offsets, starts[twins][owners] + offsets
    differs = abs(cells.values[mine] - ratios[owners] * cells.values[its]) > 0.01 * NOISE * abs(cells.values[mine])
    unlike = owners[differs | (cells.columns[mine] != cells.columns[its])]
    return np.delete(rows, unlike), np.delete(twins, unlike), np.delete(ratios, unlike)
