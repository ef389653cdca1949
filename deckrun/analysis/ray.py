"""Names the variables that run away in an unbounded problem."""

from dataclasses import replace

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.findings import Runaway, label_of
from deckrun.basics.arrays import Floats, largest
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.pieces import on_pieces
from deckrun.problem.problem import Problem
from deckrun.solver.session import Session
from deckrun.solver.transforms.scaling import Scaling
from deckrun.solver.transforms.singleton_rows import SingletonRows


def find_runaways(problem: Problem, start: Floats, ray: Floats, settings: Settings) -> tuple[Runaway, ...]:
    """Return the variables of a steep ray on which few of them move, with their rates, given any ray and its start."""
    deadline = Deadline(settings.analysis_time_limit)
    far_point = start + tol.FAR_ALONG_A_RAY * max(1.0, largest(start)) / largest(ray) * ray
    pieces = on_pieces(problem, far_point)
    bounded = SingletonRows(Scaling(pieces.relaxed(), None).transformed).transformed
    cone = bounded.directions()
    steepest = Session(settings).solve(cone, deadline).solution
    if steepest is None or not steepest.objective < 0:
        return ()
    ray = steepest.values.value
    toll = tol.RAY_TOLL * min(-steepest.objective / abs(ray).sum(), abs(cone.cost[cone.cost != 0]).min())
    sparse = Session(settings).solve(_with_toll(cone, toll), deadline).solution
    if sparse and sparse.objective < 0:
        ray = np.subtract(*sparse.values.value.reshape(2, -1))
    ray = ray / largest(ray)
    return tuple(
        Runaway(label_of(problem.columns, column, False), float(ray[column]), bool(bounded.lower[column] > -np.inf))
        for column in np.flatnonzero(abs(ray[: problem.columns.declared.size]) > tol.RAY_NOISE).tolist()
    )


def _with_toll(cone: Problem, toll: float) -> Problem:
    """Return the cone with each direction split into a rise and a fall that both cost a little."""
    matrix, width = cone.matrix, cone.matrix.width
    doubled = matrix.with_cells(matrix.rows, matrix.columns + width, -matrix.values, 2 * width)
    cost: Floats = np.concatenate([cone.cost, -cone.cost]) + toll
    return replace(cone, lower=np.zeros(width)).with_columns(doubled, cost, np.zeros(width), 0.0 - cone.lower)
