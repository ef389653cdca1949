"""Takes the rounds of the decomposition, and hands its best point to the simplex."""

from functools import partial

import numpy as np

from deckrun.basics.arrays import Floats, largest
from deckrun.basics.cores import cores_of
from deckrun.basics.threads import Background
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.engine import Request
from deckrun.solver.engines.progress import listening, progress_of
from deckrun.solver.lp.benders.finishing import finished
from deckrun.solver.lp.benders.master import Master
from deckrun.solver.lp.benders.sample import sampled_capacities
from deckrun.solver.lp.benders.shape import Shape
from deckrun.solver.lp.benders.subproblem import Cut, Subproblem
from deckrun.solver.lp.context import Context
from deckrun.solver.result import BASIC, FREE, Answer, Basis, Status

NAME = "Benders"


class Decomposition:
    """Decomposes one problem. `plan` has the values at the cheapest point so far at which no row gave way."""

    def __init__(self, shape: Shape, context: Context) -> None:
        self.plan: Floats | None = None
        self._shape, self._context, self._plan_cost = shape, context, np.inf
        self._progress = progress_of(NAME, context.objective_factor)
        self._rounds_left = tol.BENDERS_ROUNDS + tol.ROUNDS_FOR_A_CAPACITY * len(shape.capacities)
        self._last_iteration = context.iterations + tol.BENDERS_PIVOTS_FOR_A_ROW * shape.problem.matrix.height

    def optimum(self, x: Floats | None, basis: Basis | None) -> Answer | None:
        """Return the optimum that the simplex finds from the best point, or None. It may start from earlier ones."""
        shape = self._shape
        penalty = tol.PENALTY_IN_COSTS * (largest(shape.problem.cost) or 1.0)
        with listening(None):
            point = sampled_capacities(shape, penalty, self._context) if x is None else x[shape.capacities]
            point = np.zeros(len(shape.capacities)) if point is None else point
            for _ in range(tol.MOST_PENALTIES):
                best, shortfall = self._best_point(point, basis, penalty)
                if best is None or best.x is None or best.basis is None:
                    return None
                if shortfall <= tol.NEGLIGIBLE_SHORTFALL * largest(best.x):
                    return finished(shape, best.x, best.basis, self._context)
                # The rows that give way may be worth more than the penalty. Or else the problem is infeasible.
                point, basis, penalty = best.x[shape.capacities], best.basis, penalty * tol.RISE_OF_THE_PENALTY
        return None

    def _best_point(self, first: Floats, basis: Basis | None, penalty: float) -> tuple[Answer | None, float]:
        """Return the best point with the basis of its blocks, and by how much its rows give way at that penalty."""
        shape, problem = self._shape, self._shape.problem
        blocks = [Subproblem(shape, rows, is_column, penalty, basis) for rows, is_column in shape.blocks()]
        first = np.clip(first, problem.lower[shape.capacities], problem.upper[shape.capacities])
        master, best, shortfall = Master(shape, first, len(blocks), self._context.deadline), None, 0.0
        point: Floats | None = first
        while point is not None and self._rounds_left and (cuts := self._cuts(blocks, point)):
            self._rounds_left -= 1
            if master.take(point, cuts):
                best, shortfall = _joined(shape, blocks, cuts, point), sum(cut.shortfall for cut in cuts)
            self._keep_a_plan(blocks, cuts, point)
            point = master.next_point()
            if self._progress:
                bound = -np.inf if master.is_boxed_in else master.bound + problem.offset
                self._progress.of_round(self._plan_cost + problem.offset, bound)
        return best if master.gap <= tol.GAP_WORTH_FINISHING else None, shortfall

    def _cuts(self, blocks: list[Subproblem], point: Floats) -> list[Cut]:
        """Return the cut of each block, or none if one fails. Each has a solver of its own, so cores change nothing."""
        context = self._context
        if context.deadline.has_passed:
            return []
        cores = min(len(blocks), cores_of(context.settings))
        request = Request(
            presolves=False, deadline=context.deadline, iterations=max(0, self._last_iteration - context.iterations)
        )

        def share(first: int) -> list[Cut | None]:
            return [block.solve(point, request) for block in blocks[first::cores]]

        earlier = sum(block.iterations for block in blocks)
        with Background[int, list[Cut | None]](context.deadline) as background:
            for core in range(1, cores):
                background.begin(core, partial(share, core))
            shares = [background.take(core, partial(share, core)) for core in range(cores)]
        cuts = [cut for number in range(len(blocks)) if (cut := shares[number % cores][number // cores])]
        context.iterations += sum(block.iterations for block in blocks) - earlier
        return cuts if len(cuts) == len(blocks) else []

    def _keep_a_plan(self, blocks: list[Subproblem], cuts: list[Cut], point: Floats) -> None:
        cost = float(self._shape.problem.cost[self._shape.capacities] @ point) + sum(cut.cost for cut in cuts)
        if cost < self._plan_cost and all(cut.optimum and not cut.shortfall for cut in cuts):
            self.plan, self._plan_cost = _joined(self._shape, blocks, cuts, point).x, cost


def _joined(shape: Shape, blocks: list[Subproblem], cuts: list[Cut], point: Floats) -> Answer:
    """Return the values and statuses of the whole problem. The capacities are nonbasic, though at no limit."""
    height, width = shape.problem.matrix.height, shape.problem.matrix.width
    x, basis = np.zeros(width), Basis(np.full(width, FREE, np.int8), np.full(height, BASIC, np.int8))
    x[shape.capacities] = point
    for block, cut in zip(blocks, cuts):
        assert cut.optimum and cut.optimum.basis
        x[block.columns] = cut.optimum.x
        basis.columns[block.columns], basis.rows[block.rows] = cut.optimum.basis.columns, cut.optimum.basis.rows
    return Answer(Status.LIMIT, x, basis=basis)
