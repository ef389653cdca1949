"""Solves a problem whose switched rows lack a bound. SCIP takes them as they are, and its choice is checked."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from deckrun.basics.clock import Deadline, Halt
from deckrun.basics.settings import Settings
from deckrun.problem.problem import Problem
from deckrun.problem.terms import OpenSwitches
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.engine import Request
from deckrun.solver.engines.scip import Scip
from deckrun.solver.result import UNPROVED, Outcome, Status
from deckrun.solver.transforms.scaling import Scaling


def solve_switched(
    problem: Problem, switches: OpenSwitches, settings: Settings, solve: Callable[[Problem], Outcome]
) -> Outcome:
    """Return SCIP's outcome. `solve` is for the plain problem in which all discrete variables are set."""
    request = Request(deadline=Deadline(settings.time_limit), nodes=settings.node_limit, gap=settings.mip_gap)
    minimisation = Scaling(problem, None)
    answer = minimisation.invert(Scip(minimisation.transformed, switches).solve(request))
    found = Outcome(Status.LIMIT, solver=answer.solver, iterations=answer.iterations, nodes=answer.nodes)
    # OR-Tools refuses to pass on SCIP's solution of an unbounded problem, since its objective is infinite.
    is_endless = "-inf; invalid PrimalSolutionProto.objective_value" in answer.remark
    if (answer.status == Status.UNBOUNDED or is_endless) and problem.cost.any():
        point = solve_switched(problem.without_objective(), switches, settings, solve)
        return replace(found, status=Status.UNBOUNDED) if point.solution else point
    if answer.status not in (Status.OPTIMAL, Status.LIMIT) or answer.bound is None:
        return replace(found, status=Status.ERROR if answer.remark else Status.INFEASIBLE, remark=answer.remark)
    solution = None if answer.x is None else solve(_fixed(problem, switches, np.rint(answer.x))).solution
    gap = problem.sense * (solution.objective - answer.bound) if solution else math.inf
    allowance = (tol.BOUND_RELATIVE + settings.mip_gap) * max(1.0, abs(answer.bound))
    if answer.status == Status.OPTIMAL and solution and abs(gap) <= allowance:
        bound = answer.bound if settings.mip_gap else solution.objective
        return replace(found, status=Status.OPTIMAL, solution=solution, bound=bound, confirmed=False)
    limit = Halt.reason or ("time_limit" if request.deadline.has_passed or not settings.node_limit else "node_limit")
    known = answer.bound if math.isfinite(answer.bound) and gap >= 0 else None
    return replace(found, solution=solution, bound=known, remark=limit if answer.status == Status.LIMIT else UNPROVED)


def _fixed(problem: Problem, switches: OpenSwitches, whole: np.ndarray) -> Problem:
    row_lower, row_upper, is_on = (
        problem.row_lower.copy(),
        problem.row_upper.copy(),
        whole[switches.columns] == switches.values,
    )
    row_lower[switches.rows[is_on]], row_upper[switches.rows[is_on]] = switches.lower[is_on], switches.upper[is_on]
    lower, upper = (np.where(problem.discrete, whole, each) for each in (problem.lower, problem.upper))
    return replace(problem, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper, terms=None)
