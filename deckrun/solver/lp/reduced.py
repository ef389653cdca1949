"""Solves a linear program through its reduction, which lasts for as long as the steps keep to what it relies on."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import same
from deckrun.basics.clock import Deadline
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.check import Checked, Grade, checked_farkas, checked_point, checked_vertex
from deckrun.solver.lp.own_pivots import Start
from deckrun.solver.lp.solver import LinearSolver
from deckrun.solver.lp.warm_start import carried_basis, carried_sizes
from deckrun.solver.result import BASIC, Basis, Outcome, Solution
from deckrun.solver.transforms.presolve.driver import Reduction, is_worth_reducing
from deckrun.solver.transforms.scale_factors import Units
from deckrun.solver.transforms.singleton_rows import Folding


class Starts(NamedTuple):
    """Where the last optimum was found: in the whole problem, and in the small one of a reduction."""

    whole: Start | None = None
    reduction: Reduction | None = None
    small: Start | None = None


class ReducedSolver:
    """`foresight` says what later steps may move in a problem."""

    def __init__(self, cold_solver: str, reduces: bool, foresight: Callable[[Problem], Moving]) -> None:
        self._reduces, self._foresight = reduces, foresight
        self._whole, self._small = LinearSolver(cold_solver), LinearSolver(cold_solver)

    def unload(self) -> None:
        self._whole.unload()
        self._small.unload()

    def solve(
        self, folding: Folding, starts: Starts, deadline: Deadline, units: Units | None, guess: Basis | None = None
    ) -> tuple[Outcome, Starts]:
        start, core = starts.whole, folding.core
        is_known_unfit = start is not None and start.folding.shape is folding.shape and starts.reduction is None
        if self._reduces and guess is None and not is_known_unfit and (starts.reduction or is_worth_reducing(core)):
            outcome, starts, guess = self._through_a_reduction(folding, starts, deadline, units)
            if outcome:
                return outcome, starts
        work = start.cold_work if start else 0
        outcome = self._whole.solve(folding, None if guess else start, deadline, guess, units, work)
        return outcome, starts._replace(whole=self._whole.reached or start)

    def _through_a_reduction(
        self, folding: Folding, starts: Starts, deadline: Deadline, units: Units | None
    ) -> tuple[Outcome | None, Starts, Basis | None]:
        """No outcome where it does not stand up in the whole problem, but then perhaps a basis to go on from."""
        start, reduction, core, guess = starts.whole, starts.reduction, folding.core, None
        earlier = starts
        is_alike = reduction is not None and start is not None and _has_pattern_of(folding, start.folding, reduction)
        if not (reduction and is_alike and (small := reduction.applied(core))):
            moving = folding.moving_in_the_core(self._foresight(folding.problem))
            if reduction and is_alike:
                moving = moving.union(reduction.moving).union(Moving.between(reduction.core, core))
            reduction = Reduction(core, moving)
            if reduction.ray is not None:
                farkas = checked_farkas(folding, reduction.ray)
                return None if farkas is None else Outcome("infeasible", farkas=farkas), starts, None
            small, starts = reduction.small, Starts(start, reduction)
            self._small.unload()
        if starts.small is None and start and start.solution.basis:
            whole, sizes = carried_basis(start.solution, folding), carried_sizes(start.solution, folding)
            guess = reduction.carried(small, whole, *sizes, _small_statuses(earlier, folding))
        inner = Folding(small, False, starts.small.folding if starts.small else None)
        inner_units = inner.units_in_the_core(units and reduction.units_left(units))
        outcome = solved_at_once(inner) or self._small.solve(
            inner, starts.small, deadline, guess, inner_units, start.cold_work if start else 0
        )
        if outcome.status == "infeasible":
            farkas = (
                None
                if outcome.farkas is None
                else checked_farkas(folding, reduction.restored_ray(small, outcome.farkas))
            )
            return None if farkas is None else replace(outcome, farkas=farkas), starts, None
        if outcome.solution is None:
            return None if outcome.status == "error" else outcome, starts, None
        grade, solution = restored(reduction, folding, outcome.solution)
        if outcome.status != "optimal":
            return replace(outcome, solution=solution if grade else None), starts, None
        reached = self._small.reached if len(small.cost) else None
        starts = starts._replace(small=reached)
        if grade < Grade.EXACT:
            assert solution.basis
            polishing = self._whole.solve(
                folding, None, deadline, Basis(solution.basis.columns, solution.basis.rows[folding.shape.kept])
            )
            outcome = replace(
                polishing,
                solver=outcome.solver,
                warm=outcome.warm,
                iterations=outcome.iterations + polishing.iterations,
            )
        else:
            outcome = replace(outcome, solution=solution)
        if outcome.status == "optimal" and outcome.solution:
            starts = starts._replace(whole=Start(outcome.solution, folding, None, reached.cold_work if reached else 0))
        return outcome, starts, None


def solved_at_once(folding: Folding) -> Outcome | None:
    """A problem whose bounds contradict each other, or that has no variables, would upset a solver."""
    if (farkas := folding.contradiction()) is not None:
        return Outcome("infeasible", farkas=farkas)
    if len(folding.core.cost):
        return None
    basis = Basis(np.empty(0, np.int8), np.full(folding.core.matrix.height, BASIC, np.int8))
    return Outcome("optimal", checked_vertex(folding, np.empty(0), np.zeros(len(basis.rows)), basis).solution)


def restored(reduction: Reduction, folding: Folding, small: Solution) -> Checked:
    """A solution of the small problem, carried back and checked against the problem as written."""
    values, cost = small.values, folding.core.cost
    with np.errstate(all="ignore"):
        if small.basis and values.dual is not None and values.reduced_cost is not None:
            return checked_vertex(
                folding, *reduction.restored(cost, values.value, values.dual, values.reduced_cost, small.basis)
            )
        return checked_point(folding, reduction.restored_point(values.value), small.residuals.integrality)


def _small_statuses(starts: Starts, folding: Folding) -> Basis | None:
    """Those of the last small problem, in the places of a new core; 0 for what that did not have."""
    if not (starts.whole and starts.reduction and starts.small and (basis := starts.small.solution.basis)):
        return None
    old, new, (columns, rows) = starts.whole.folding, folding.problem, starts.reduction.kept
    if not _has_pattern_of(old, old, starts.reduction):
        return None
    known = Basis(np.zeros(old.problem.columns.size + 1, np.int8), np.zeros(old.problem.rows.size + 1, np.int8))
    known.columns[columns], known.rows[np.arange(old.problem.rows.size)[old.shape.kept][rows]] = (
        basis.columns,
        basis.rows,
    )
    return Basis(
        known.columns[new.columns.positions_in(old.problem.columns)],
        known.rows[new.rows.positions_in(old.problem.rows)[folding.shape.kept]],
    )


def _has_pattern_of(new: Folding, old: Folding, reduction: Reduction) -> bool:
    has_labels = new.problem.columns.matches(old.problem.columns) and new.problem.rows.matches(old.problem.rows)
    return has_labels and same(new.shape.kept, old.shape.kept) and new.core.matrix.has_pattern_of(reduction.core.matrix)
