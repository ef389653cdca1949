"""Chooses the next capacities from the cuts so far, by the level method within a box.

The next point is the centre of those that the cuts allow to gain half of the gap (Pecci and Jenkins, arXiv
2403.02559). It lies near the last, so the subproblems need few pivots.
"""

import numpy as np

from deckrun.basics.arrays import Floats, largest
from deckrun.basics.clock import Deadline
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import Feature, engine_of, solver_with
from deckrun.solver.engines.engine import Request
from deckrun.solver.lp.benders.centre import analytic_centre
from deckrun.solver.lp.benders.shape import Shape
from deckrun.solver.lp.benders.subproblem import Cut


class Master:
    """Keeps the `best` capacities with their `cost`, and the least cost that the cuts allow in the box around them."""

    def __init__(self, shape: Shape, first: Floats, blocks: int, deadline: Deadline) -> None:
        problem, capacities, own = shape.problem, shape.capacities, np.flatnonzero(shape.sparse.counts == 0)
        self.best, self.cost, self.bound = first, np.inf, -np.inf
        self.is_boxed_in = True  # whether the box holds that bound up
        self._prices, self._deadline = problem.cost[capacities], deadline
        self._lower, self._upper = problem.lower[capacities], problem.upper[capacities]
        self._radius = tol.FIRST_RADIUS * _sizes(first, self._prices)
        self._costs_of_blocks, self._unit = np.zeros(blocks), 1.0
        # The problem's rows on capacities alone, and then the cuts. The costs of the blocks are the last columns.
        cells, self._own_rows = shape.dense.take(own), len(own)
        self._rows = np.zeros((len(own), len(first) + blocks))
        self._rows[cells.rows, cells.columns] = cells.values
        self._floors, self._ceilings = problem.row_lower[own], problem.row_upper[own]

    @property
    def gap(self) -> float:
        """Return the share of the best cost that may still be gained within the box."""
        return (self.cost - self.bound) / self._unit

    def take(self, point: Floats, cuts: list[Cut]) -> bool:
        """Add the cuts of all blocks at a point, and return whether it is the best so far."""
        slopes, costs = np.array([cut.slope for cut in cuts]), np.array([cut.cost for cut in cuts])
        is_solved = np.array([cut.optimum is not None for cut in cuts])
        self._rows = np.vstack([self._rows, np.hstack([-slopes, np.diag(is_solved)])])
        self._floors = np.append(self._floors, costs - slopes @ point)
        self._ceilings = np.append(self._ceilings, np.full(len(cuts), np.inf))
        cost = float(self._prices @ point + costs.sum())
        if cost >= self.cost or not is_solved.all() or not self._keeps_its_own_rows(point):
            return False
        self._radius[abs(point - self.best) > tol.STEP_THAT_WIDENS * self._radius] *= 2
        self.best, self.cost, self._costs_of_blocks = point, cost, costs
        self._unit = float(abs(self._prices) @ abs(point) + abs(costs).sum()) or 1.0
        return True

    def next_point(self) -> Floats | None:
        """Return the capacities to try next, or None if none in the box would gain enough, or there are none."""
        count = len(self.best)
        for _ in range(tol.MOST_WIDENINGS):
            rows, model = self._model()
            request = Request(presolves=False, deadline=self._deadline)
            lowest = engine_of(solver_with(Feature.LP), model).solve(request).x
            at_the_edge = np.ones(count, bool) if lowest is None else abs(lowest[:count]) >= 1
            if lowest is not None and self.cost < np.inf:
                self.bound = self.cost + self._unit * float(model.cost @ lowest)
                self.is_boxed_in = bool(at_the_edge.any())
            if lowest is not None and self.gap > tol.BENDERS_GAP:
                step = _inner_point(rows, model, lowest)[:count]
                return np.clip(self.best + step * self._radius, self._lower, self._upper)
            if not at_the_edge.any():
                break
            self._radius[at_the_edge] *= 4
        return None

    def _keeps_its_own_rows(self, point: Floats) -> bool:
        own = slice(self._own_rows)
        activity = self._rows[own, : len(point)] @ point
        excess = np.maximum(self._floors[own] - activity, activity - self._ceilings[own])
        return bool((excess <= tol.MASTER_FEASIBILITY * (1 + abs(activity))).all())

    def _model(self) -> tuple[Floats, Problem]:
        """Return the LP of the cuts, also as a dense matrix. Its box is ±1 around the best point, which costs 0."""
        blocks = len(self._costs_of_blocks)
        rows = self._rows * np.append(self._radius, np.full(blocks, self._unit))
        sizes, used = abs(rows).max(axis=1), self._rows @ np.append(self.best, self._costs_of_blocks)
        sizes[sizes == 0] = 1.0
        rows /= sizes[:, None]
        lines, columns = np.nonzero(rows)
        cost = np.append(self._prices * self._radius / self._unit, np.ones(blocks))
        return rows, Problem.of_matrix(
            Matrix.from_sorted(lines, columns, rows[lines, columns], len(rows), len(cost)),
            cost=cost if self.cost < np.inf else 0 * cost,
            row_lower=(self._floors - used) / sizes,
            row_upper=(self._ceilings - used) / sizes,
            lower=np.append(np.maximum(-1.0, (self._lower - self.best) / self._radius), np.full(blocks, -np.inf)),
            upper=np.append(np.minimum(1.0, (self._upper - self.best) / self._radius), np.full(blocks, np.inf)),
        )


def _inner_point(rows: Floats, model: Problem, lowest: Floats) -> Floats:
    """Return the centre of the level set, or if that has none, the lowest point."""
    if not (level := float(model.cost @ lowest) / 2):
        return lowest
    sides = np.vstack([rows, np.eye(len(lowest)), model.cost])
    lower = np.concatenate([model.row_lower, model.lower, [-np.inf]])
    upper = np.concatenate([model.row_upper, model.upper, [level]])
    centre = analytic_centre(sides, lower, upper, lowest, -level / len(lowest))
    return lowest if centre is None else centre


def _sizes(point: Floats, prices: Floats) -> Floats:
    """Return a size for each capacity. One that is near 0 gets what a part of the usual investment would buy of it."""
    most, investment = largest(point) or 1.0, float(abs(prices) @ abs(point)) / len(point)
    with np.errstate(all="ignore"):
        affordable = np.minimum(investment / abs(prices), tol.WIDEST_RATIO_OF_CAPACITIES * most)
    return np.maximum(abs(point), tol.SHARE_OF_AN_INVESTMENT * np.where(prices * investment != 0, affordable, most))
