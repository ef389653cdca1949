"""Lets the simplex finish on the whole problem, from a point whose capacities lie between their bounds."""

from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import Feature, engine_of, solver_with
from deckrun.solver.engines.engine import Algorithm, Request
from deckrun.solver.lp.benders.shape import Shape
from deckrun.solver.lp.context import Context
from deckrun.solver.lp.refinement import completed
from deckrun.solver.result import BASIC, Answer, Basis, Status


def finished(shape: Shape, x: Floats, basis: Basis, context: Context) -> Answer | None:
    """Return the optimal vertex, or None if the budget does not reach it.

    A nonbasic column can stand only at a bound or, if it is free, at 0. So for the primal simplex the capacities are
    counted from their values, and their bounds are rows.
    """
    problem, capacities, solver = shape.problem, shape.capacities, solver_with(Feature.LP)
    origin, height = np.where(shape.is_sparse, 0.0, x), problem.matrix.height
    used = shape.dense.times(x[capacities])[0]
    shifted = Problem.of_matrix(
        problem.matrix.above(Matrix.unit_rows(capacities, len(x))),
        cost=problem.cost,
        row_lower=np.append(problem.row_lower - used, (problem.lower - origin)[capacities]),
        row_upper=np.append(problem.row_upper - used, (problem.upper - origin)[capacities]),
        lower=np.where(shape.is_sparse, problem.lower, -np.inf),
        upper=np.where(shape.is_sparse, problem.upper, np.inf),
    )
    start = replace(basis, rows=np.pad(basis.rows, (0, len(capacities)), constant_values=BASIC)).fitted(shifted)
    budget = tol.SPARE_PIVOTS + int(tol.FINISHING_PIVOTS_FOR_A_ROW * height)
    request = Request(Algorithm.PRIMAL, presolves=False, basis=start, iterations=budget)
    answer = context.ask(engine_of(solver, shifted), request)
    if answer.x is None or answer.y is None or answer.basis is None:
        return None
    statuses, (rows, bounds) = answer.basis.columns, np.split(answer.basis.rows, [height])
    is_a_vertex = (statuses[capacities] == BASIC).all()
    statuses[capacities] = np.where(bounds == BASIC, statuses[capacities], bounds)
    answer = answer.but(x=answer.x + origin, y=answer.y[:height], basis=Basis(statuses, rows).fitted(problem))
    if not is_a_vertex:  # a capacity whose value makes no difference has not moved
        answer = context.ask(engine_of(solver, problem), replace(request, algorithm=Algorithm.DUAL, basis=answer.basis))
    return completed(problem, answer) if answer.status == Status.OPTIMAL else None
