"""Solves problems with discrete variables."""

import math
from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Floats, largest
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.problem import Problem
from deckrun.solver.backend import Answer, Engine, Request
from deckrun.solver.linear import LinearSolver, has_ray
from deckrun.solver.outcome import Outcome, Solution
from deckrun.solver.reduction import Reduction
from deckrun.solver.scaling import is_out_of_reach
from deckrun.solver.verification import Grade, checked_point
from deckrun.solver.warm_start import carried_values

_TIGHT: dict[str, dict[str, float | str]] = {
    "HiGHS": {"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10, "presolve": "off"},
    "SCIP": {"numerics/feastol": 1e-9},
}
_NODES_FOR_A_SECOND_OPINION, _NODES_FOR_A_TRIAL = 200, 500
_WHOLE_FOR_THE_SOLVERS = 1e-6
OUT_OF_REACH = "the range of numbers that the solvers take"
UNPROVED = "the precision of the solvers"


def solve_discrete(reduction: Reduction, start: Solution | None, settings: Settings, deadline: Deadline) -> Outcome:
    if has_ray(reduction.core, deadline):
        # With rational data, a ray of the relaxation and one whole point make the problem unbounded.
        point = _search(Reduction(reduction.problem.without_objective()), None, settings, deadline)
        return replace(point, status="unbounded" if point.solution else point.status, solution=None, bound=None)
    hint = _completed(reduction, carried_values(start, reduction), deadline) if start else None
    outcome = _search(reduction, hint, settings, deadline)
    if outcome.remark == OUT_OF_REACH or (row := _big_m_row(reduction, outcome.solution)) is None:
        return outcome
    if outcome.status == "optimal":
        # A big M can cut the optimum off too, and rarely misleads both solvers.
        other = replace(settings, mip_solver="scip" if outcome.solver == "HiGHS" else "highs")
        second = _search(reduction, outcome.solution, other, deadline, most_nodes=_NODES_FOR_A_SECOND_OPINION)
        if second.solution and outcome.solution and _is_better(second.solution, outcome.solution, reduction):
            outcome = replace(_search(reduction, second.solution, other, deadline), warm=outcome.warm)
    return replace(outcome, big_m_row=row)


def _search(
    reduction: Reduction, hint: Solution | None, settings: Settings, deadline: Deadline, most_nodes: int | None = None
) -> Outcome:
    first, second = ("HiGHS", "SCIP") if settings.mip_solver == "highs" else ("SCIP", "HiGHS")
    plan = [(name, is_tight, most_nodes) for is_tight in (False, True) for name in (first, second)]
    if most_nodes is None and _may_never_end(reduction.core):
        # Branching alone never settles 4a + 6b = 3, and each solver has its own ways to see through such rows.
        plan = [(first, False, _NODES_FOR_A_TRIAL), (second, False, _NODES_FOR_A_TRIAL), *plan]
    iterations, nodes, failures, is_warm = 0, 0, [], hint is not None
    for name, is_tight, budget in plan:
        is_trial = budget != most_nodes and (settings.node_limit or math.inf) > (budget or 0)
        request = Request(
            options=_TIGHT[name] if is_tight else {},
            seconds=deadline.seconds_left,
            nodes=min(filter(None, (settings.node_limit, budget)), default=None),
            gap=settings.mip_gap,
            hint=hint.values.value if hint else None,
        )
        answer = Engine(name, reduction.core).solve(request)
        iterations, nodes = iterations + answer.iterations, nodes + answer.nodes
        found = None if answer.x is None else _verified(answer.x, reduction)
        hint = found if found and not (hint and _is_better(hint, found, reduction)) else hint
        if answer.verdict == "limit" and is_trial and not deadline.has_passed:
            continue
        outcome = _judged(answer, reduction, found, hint, settings, deadline)
        if outcome and outcome.status == "infeasible":
            hint = _witness(second if name == first else first, reduction, deadline)
            outcome = None if hint else outcome
        if outcome:
            outcome = _without_false_claims(outcome, reduction, deadline)
            return replace(outcome, solver=name, warm=is_warm, iterations=iterations, nodes=nodes)
        failures.append(f"{name}: {answer.why_rejected}")
    if hint or is_out_of_reach(reduction.core):
        outcome = _without_false_claims(Outcome("limit", hint, remark=UNPROVED), reduction, deadline)
        return replace(outcome, solver=first, warm=is_warm, iterations=iterations, nodes=nodes)
    return Outcome("error", iterations=iterations, remark="; ".join(dict.fromkeys(failures)))


def _without_false_claims(outcome: Outcome, reduction: Reduction, deadline: Deadline) -> Outcome:
    """Where the solvers saw another problem than ours, only what our own check shows can stand."""
    if not is_out_of_reach(reduction.core):
        return outcome
    relaxed = LinearSolver().solve(Reduction(reduction.problem.relaxed()), None, deadline)
    if relaxed.farkas is not None:
        return Outcome("infeasible")
    bound = relaxed.solution.objective if relaxed.solution else None
    if outcome.solution and bound is not None and math.isclose(outcome.solution.objective, bound, rel_tol=1e-9):
        return Outcome("optimal", outcome.solution, bound=outcome.solution.objective)
    return Outcome("limit", outcome.solution, bound=bound, remark=OUT_OF_REACH)


def _is_better(one: Solution, other: Solution, reduction: Reduction) -> bool:
    return reduction.problem.sense * (other.objective - one.objective) > 1e-9 * abs(other.objective)


def _may_never_end(core: Problem) -> bool:
    """Whether a discrete variable lacks a bound, even one that a row and the bounds of its other variables imply."""
    matrix, rises = core.matrix, core.matrix.values > 0
    no_floor, no_ceiling = core.lower == -np.inf, core.upper == np.inf
    for _ in range(3):
        if not ((no_floor | no_ceiling) & core.discrete).any():
            return False
        for is_up, limit in ((rises, core.row_upper), (~rises, core.row_lower)):
            escapes = np.where(is_up, no_floor[matrix.columns], no_ceiling[matrix.columns])
            holds = np.isfinite(limit)[matrix.rows] & (matrix.row_sums(escapes * 1.0)[matrix.rows] == escapes)
            no_ceiling[matrix.columns[holds & is_up]] = no_floor[matrix.columns[holds & ~is_up]] = False
    return bool(((no_floor | no_ceiling) & core.discrete).any())


def _big_m_row(reduction: Reduction, solution: Solution | None) -> int | None:
    """A row in which a discrete variable that is off by the solvers' tolerance weighs as much as all other terms."""
    matrix, discrete = reduction.core.matrix, reduction.core.discrete
    values = solution.values.value if solution else np.zeros(matrix.width)
    usual = np.where(discrete, max(1.0, largest(values[discrete])), max(1.0, largest(values[~discrete])))
    sizes = abs(matrix.values)
    rest = matrix.row_sums(sizes * usual[matrix.columns])[matrix.rows] - sizes * usual[matrix.columns]
    is_big = discrete[matrix.columns] & (matrix.counts > 1)[matrix.rows] & (_WHOLE_FOR_THE_SOLVERS * sizes > rest)
    return int(reduction.shape.kept[matrix.rows[is_big.argmax()]]) if is_big.any() else None


def _judged(
    answer: Answer,
    reduction: Reduction,
    found: Solution | None,
    best: Solution | None,
    settings: Settings,
    deadline: Deadline,
) -> Outcome | None:
    """None where the answer does not stand up."""
    sense = reduction.problem.sense
    if answer.verdict in ("infeasible", "no optimum"):
        return None if best else Outcome("infeasible")
    if answer.verdict == "failed":
        return None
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
