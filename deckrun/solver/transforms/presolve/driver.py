"""Reduces a problem by a few rules, again and again, in a way that holds for whatever is said to move."""

from functools import cached_property
from itertools import cycle, islice

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.lp.warm_start import square_basis
from deckrun.solver.result import BASIC, Basis
from deckrun.solver.transforms.presolve.postsolve import Restoring
from deckrun.solver.transforms.presolve.rules import bound_columns, drop_rows, fix_columns, merge_twins
from deckrun.solver.transforms.presolve.stage import Stage
from deckrun.solver.transforms.presolve.substitution import substitute_columns
from deckrun.solver.transforms.presolve.workspace import Contradiction, Workspace
from deckrun.solver.transforms.scale_factors import Units

FEWEST_TO_REDUCE = 50_000  # non-zeros and columns; below this a solver is quicker by itself
LEAST_SHARE = 0.1
_RULES = (fix_columns, substitute_columns, drop_rows, bound_columns, merge_twins)
_MOST_ROUNDS, _LEAST_GAIN = 40, 0.01


def is_worth_reducing(core: Problem) -> bool:
    """A large problem of which a fair share shows at a glance that it is fixed, idle or defined."""
    matrix = core.matrix
    if len(matrix.values) + matrix.width < FEWEST_TO_REDUCE:
        return False
    columns = (np.bincount(matrix.columns, minlength=matrix.width) <= 1) | (core.lower == core.upper)
    rows = matrix.counts <= 1 + (core.row_lower == core.row_upper)
    return int(columns.sum() + rows.sum()) >= LEAST_SHARE * (matrix.width + matrix.height)


class Reduction:
    """Of a minimisation. `small` is what is left of it; `ray` weighs its rows to a contradiction, if the rules met one.

    With discrete variables only columns are fixed. What is left is numbered anew whenever it has halved, so that later
    passes cost little.
    """

    def __init__(self, core: Problem, moving: Moving | None = None, has_rules: bool = True) -> None:
        self.core = self.small = core
        self.moving = moving = moving or Moving.nothing(core)
        self.ray: Floats | None = None
        self._stages: list[Stage] = []
        work, sizes = Workspace(core, moving), [np.inf] * len(_RULES)
        try:
            for rule in islice(cycle(_RULES), has_rules * (1 if core.is_discrete else _MOST_ROUNDS * len(_RULES))):
                rule(work)
                sizes.append(int(work.has_row.sum() + work.has_column.sum()))
                if sizes[-1] >= (1 - _LEAST_GAIN) * sizes[-1 - len(_RULES)]:
                    break
                if 2 * sizes[-1] < len(work.has_row) + len(work.has_column):
                    stage = self._add_stage(moving, work)
                    moving = Moving(
                        work.cost_moves[stage.columns],
                        moving.bounds[stage.columns],
                        *(each[stage.rows] for each in moving[2:]),
                    )
                    work, sizes_so_far = Workspace(self.small, moving), work.shift_sizes[stage.rows]
                    work.shift_sizes = sizes_so_far
            self._add_stage(moving, work)
        except Contradiction as clash:
            rows = self._add_stage(moving, work).rows
            weights = np.zeros(len(rows))
            weights[np.searchsorted(rows, clash.rows)] = clash.weights
            self.ray = self.restored_ray(self.small, weights)

    def applied(self, core: Problem) -> Problem | None:
        """What is left of a problem with the same pattern; None if it breaks what the rules relied on."""
        small: Problem | None = None if self.ray is not None else core
        for stage in self._stages:
            small = small and stage.applied(small)
        return small

    def rates(self, slope: Problem) -> Problem:
        """The part of a slope in costs and limits that the small problem has."""
        for stage in self._stages:
            slope = stage.rates(slope)
        return slope

    def restored(
        self, cost: Floats, x: Floats, y: Floats, reduced: Floats, basis: Basis
    ) -> tuple[Floats, Floats, Basis]:
        """The values, duals and basis of the whole problem with this cost, from those of the small one."""
        costs, state = [cost], Restoring(cost, x, y, reduced, basis.columns, basis.rows)
        for stage in self._stages[:-1]:
            costs.append(stage.small_cost(costs[-1]))
        for stage in reversed(self._stages):
            state = stage.restored(costs.pop(), state)
        return state.x, state.y, Basis(state.columns, state.rows)

    def restored_point(self, x: Floats) -> Floats:
        small = self.small
        basis = Basis(np.full(len(x), BASIC, np.int8), np.full(small.matrix.height, BASIC, np.int8))
        return self.restored(self.core.cost, x, np.zeros(len(basis.rows)), np.zeros(len(x)), basis)[0]

    def restored_ray(self, small: Problem, weights: Floats) -> Floats:
        priced, sizes = small.matrix.transposed_times(weights)
        reduced = np.where(abs(priced) > 1e-9 * sizes, -priced, 0.0)
        for stage in reversed(self._stages):
            state = stage.restored_ray(weights, reduced)
            weights, reduced = state.y, state.reduced
        return weights

    def carried(self, small: Problem, basis: Basis, x: Floats, y: Floats, known: Basis | None = None) -> Basis:
        """A basis of the small problem from one of the whole, which had these values and duals.

        A degenerate basis does not come back as it went, so the statuses that are `known` (not 0) from an earlier
        small problem take precedence.
        """
        columns, rows = basis.columns, basis.rows
        for stage in self._stages:
            columns, rows = stage.carried(columns, rows)
        own_columns, own_rows = self.kept
        if known:
            columns = np.where(known.columns[own_columns] > 0, known.columns[own_columns], columns)
            rows = np.where(known.rows[own_rows] > 0, known.rows[own_rows], rows)
        return square_basis(small, columns, rows, x[own_columns], y[own_rows])

    @cached_property
    def kept(self) -> tuple[Ints, Ints]:
        """The columns and the rows of the whole problem that the small one has."""
        columns, rows = np.arange(self.core.matrix.width), np.arange(self.core.matrix.height)
        for stage in self._stages:
            columns, rows = columns[stage.columns], rows[stage.rows]
        return columns, rows

    def values_left(self, x: Floats) -> Floats:
        return x[self.kept[0]]

    def units_left(self, units: Units) -> Units:
        return Units(units.rows[self.kept[1]], units.columns[self.kept[0]], units.objective)

    def _add_stage(self, moving: Moving, work: Workspace) -> Stage:
        self._stages.append(Stage(self.small, moving, work))
        self.small = self._stages[-1].small
        return self._stages[-1]
