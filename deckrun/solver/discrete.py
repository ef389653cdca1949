"""Solves problems with discrete variables."""

import math
from dataclasses import replace

import numpy as np

from deckrun.arrays import Floats, largest
from deckrun.clock import Deadline
from deckrun.settings import Settings
from deckrun.solver.backend import Answer, Engine, Request
from deckrun.solver.linear import LinearSolver, has_ray
from deckrun.solver.outcome import Outcome, Solution
from deckrun.solver.reduction import Reduction
from deckrun.solver.verification import Grade, checked_point
from deckrun.solver.warm_start import carried_values

_TIGHT: dict[str, dict[str, float | str]] = {
    "HiGHS": {"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10, "presolve": "off"},
    "SCIP": {"numerics/feastol": 1e-9},
}
_NODES_FOR_A_SECOND_OPINION = 200


def solve_discrete(reduction: Reduction, start: Solution | None, settings: Settings, deadline: Deadline) -> Outcome:
    if has_ray(reduction.core, deadline):
        # With rational data, a ray of the relaxation and one whole point make the problem unbounded.
        point = _search(Reduction(reduction.problem.without_objective()), None, settings, deadline)
        return replace(point, status="unbounded" if point.solution else point.status, solution=None, bound=None)
    hint = _completed(reduction, carried_values(start, reduction), deadline) if start else None
    return _search(reduction, hint, settings, deadline)


def _search(reduction: Reduction, hint: Solution | None, settings: Settings, deadline: Deadline) -> Outcome:
    first, second = ("HiGHS", "SCIP") if settings.mip_solver == "highs" else ("SCIP", "HiGHS")
    iterations, nodes, failures, is_warm = 0, 0, [], hint is not None
    for name, is_tight in ((first, False), (second, False), (first, True), (second, True)):
        request = Request(
            options=_TIGHT[name] if is_tight else {},
            seconds=deadline.seconds_left,
            nodes=settings.node_limit,
            gap=settings.mip_gap,
            hint=hint.values.value if hint else None,
        )
        answer = Engine(name, reduction.core).solve(request)
        iterations, nodes = iterations + answer.iterations, nodes + answer.nodes
        outcome = _judged(answer, reduction, hint, settings, deadline)
        if outcome and outcome.status == "infeasible":
            witness = _witness(second if name == first else first, reduction, deadline)
            outcome = None if witness else outcome
            hint = hint or witness
        if outcome:
            return replace(outcome, solver=name, warm=is_warm, iterations=iterations, nodes=nodes)
        failures.append(f"{name}: {answer.why_rejected}")
    return Outcome("error", iterations=iterations, remark="; ".join(dict.fromkeys(failures)))


def _judged(
    answer: Answer, reduction: Reduction, hint: Solution | None, settings: Settings, deadline: Deadline
) -> Outcome | None:
    """None where the answer does not stand up."""
    sense = reduction.problem.sense
    if answer.verdict in ("infeasible", "no optimum"):
        return None if hint else Outcome("infeasible")
    if answer.verdict == "failed":
        return None
    found = None if answer.x is None else _verified(answer.x, reduction)
    best = min(filter(None, (found, hint)), key=lambda solution: sense * solution.objective, default=None)
    if answer.verdict == "limit":
        bound = min(answer.bound, sense * best.objective) if best else answer.bound
        is_out_of_nodes = settings.node_limit is not None and not deadline.has_passed
        remark = "node_limit" if is_out_of_nodes else "time_limit"
        return Outcome("limit", best, bound=sense * bound + 0.0 if math.isfinite(bound) else None, remark=remark)
    if found is None or best is None:
        return None
    # The proof is the solver's, but it must be about the solution that is left after rounding.
    cost = reduction.core.cost
    allowance = 1e-6 * min(1.0, largest(cost)) + 1e-7 * float(abs(cost * best.values.value).sum())
    allowance += 1e-12 * abs(best.objective)
    gap = sense * best.objective - answer.bound
    if not -10 * allowance <= gap <= 10 * allowance + settings.mip_gap * max(abs(best.objective), abs(answer.bound)):
        return None
    return Outcome("optimal", best, bound=sense * answer.bound if settings.mip_gap and gap > 0 else best.objective)


def _witness(name: str, reduction: Reduction, deadline: Deadline) -> Solution | None:
    """A solution that a short search by another solver finds in a problem that was called infeasible."""
    request = Request(seconds=deadline.seconds_left, nodes=_NODES_FOR_A_SECOND_OPINION)
    answer = Engine(name, reduction.core.without_objective()).solve(request)
    return None if answer.x is None else _verified(answer.x, reduction)


def _verified(x: Floats, reduction: Reduction) -> Solution | None:
    """Rounds the discrete variables, and solves for the others again so that they fit the rounded ones."""
    discrete = reduction.problem.discrete
    fraction = largest((x - np.rint(x))[discrete])
    return _completed(reduction, x, Deadline(None), fraction)


def _completed(reduction: Reduction, x: Floats, deadline: Deadline, fraction: float = 0.0) -> Solution | None:
    """The best solution with the discrete variables as in `x`, if there is one."""
    core = reduction.core
    if not core.discrete.all():
        whole = np.clip(np.rint(x), core.lower, core.upper)
        lower, upper = (np.where(core.discrete, whole, bound) for bound in (core.lower, core.upper))
        rest = LinearSolver().solve(Reduction(replace(core.relaxed(), lower=lower, upper=upper)), None, deadline)
        if rest.solution is None:
            return None
        x = rest.solution.values.value
    grade, solution = checked_point(reduction, x, fraction)
    # Whole numbers leave no rounding to excuse.
    return solution if grade >= (Grade.EXACT if core.discrete.all() else Grade.TOLERABLE) else None
