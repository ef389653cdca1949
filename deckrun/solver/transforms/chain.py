"""One reduction for all the problems of a trace: the way from each to a small one, and back with the check."""

from dataclasses import replace
from typing import Any

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.check import checked_vertex
from deckrun.solver.lp.warm_start import carried_basis, carried_sizes
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, Basis, Outcome, Solution
from deckrun.solver.transforms.presolve.driver import Reduction
from deckrun.solver.transforms.scaling import Scaling, in_units, scaling_of
from deckrun.solver.transforms.singleton_rows import Folding, Shape


class Lens:
    """For problems that have the pattern of `model`, and differ from it only in what is `moving`."""

    def __init__(self, model: Problem, moving: Moving) -> None:
        self.model, self.moving, self._scaling = model, moving, scaling_of(model, None)
        matrix, stays = self._scaling.scaled.matrix, moving.limits | moving.entries
        # The tighter of two bounds is not linear in p, so a row on a column whose own bounds move stays a row.
        single = np.flatnonzero(matrix.counts == 1)
        stays[single] |= moving.bounds[matrix.columns[matrix.starts[single]]]
        self._holders = single[stays[single]]
        self._folding = Folding(self._scaling.scaled, shape=Shape(matrix, True, stays))
        core, kept = self._folding.core, self._folding.shape.kept
        empty = self._folding.shape.empty
        self.is_never_feasible = bool(
            ((core.lower > core.upper) & ~moving.bounds).any()
            or ((core.row_lower > core.row_upper) & ~moving.limits[kept]).any()
            or (np.maximum(model.row_lower[empty], -model.row_upper[empty]) > 1e-11).any()
        )
        reduction = Reduction(
            core,
            self._folding.moving_in_the_core(moving),
            not self.is_never_feasible,
        )
        self._reduction = reduction if reduction.ray is None else Reduction(core, reduction.moving, False)
        self.objective_factor = self._scaling.objective_factor

    def small(self, problem: Problem) -> Problem | None:
        """None if more of it has moved."""
        moved = Moving.between(self.model, problem)
        if any((now & ~foreseen).any() for now, foreseen in zip(moved, self.moving)):
            return None
        return self._reduction.applied(self._folded(problem).core)

    def rates(self, slope: Problem) -> Problem:
        """Of the small problem's costs and limits, with its own infinities."""
        slope, kept = (
            in_units(replace(slope, matrix=self.model.matrix), self._scaling.units, self._scaling),
            self._folding.shape.kept,
        )
        sense, small = slope.sense, self._reduction.small
        slope = replace(
            slope,
            cost=sense * slope.cost,
            offset=sense * slope.offset,
            row_lower=slope.row_lower[kept],
            row_upper=slope.row_upper[kept],
        )
        rates = self._reduction.rates(slope)
        limits = {
            name: (getattr(small, name), getattr(rates, name)) for name in ("lower", "upper", "row_lower", "row_upper")
        }
        arrays: dict[str, Any] = dict(
            **{
                n: np.where(np.isinf(own), own, np.where(np.isinf(rate), 0.0, rate))
                for n, (own, rate) in limits.items()
            },
        )
        return replace(rates, **arrays)

    def carried(self, solution: Solution) -> Basis:
        folding = self._folding
        basis = carried_basis(solution, folding)
        return self._reduction.carried(self._reduction.small, basis, *carried_sizes(solution, folding))

    def restored(self, problem: Problem, value: Floats, price: Floats, basis: Basis) -> Solution | None:
        """From the values and prices of the small problem, columns first. None if it fails its check."""
        folding, width = self._folded(problem), len(basis.columns)
        with np.errstate(all="ignore"):
            whole = self._reduction.restored(folding.core.cost, value[:width], price[width:], price[:width], basis)
            grade, solution = checked_vertex(folding, *whole)
        outcome = Scaling(problem, folding.problem, self._scaling.units).restored(Outcome("optimal", solution))
        return self._with_held_columns(outcome.solution, problem) if grade and outcome.solution else None

    def _folded(self, problem: Problem) -> Folding:
        scaled, shape = in_units(problem, self._scaling.units, self._scaling), self._folding.shape
        return Folding(
            scaled, earlier=self._folding, shape=shape if scaled.matrix is shape.matrix else shape.of(scaled.matrix)
        )

    def _with_held_columns(self, solution: Solution, problem: Problem) -> Solution:
        """As in any step, a column that a row on it alone holds is not basic, and shows that row's price."""
        basis, values, matrix = solution.basis, solution.values, problem.matrix
        assert basis and values.dual is not None and values.reduced_cost is not None
        rows = self._holders[basis.rows[self._holders] != BASIC]
        columns, entries = matrix.columns[matrix.starts[rows]], matrix.values[matrix.starts[rows]]
        sides = np.where((basis.rows[rows] == AT_UPPER) == (entries > 0), AT_UPPER, AT_LOWER)
        basis.columns[columns] = np.where(basis.rows[rows] == FIXED, FIXED, sides)
        values.reduced_cost[columns] = values.dual[rows] * entries + 0.0
        return solution
