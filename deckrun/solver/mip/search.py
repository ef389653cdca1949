"""Solves problems with discrete variables."""

import math
from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Floats, largest
from deckrun.basics.clock import Deadline
from deckrun.basics.cores import cores_of
from deckrun.basics.settings import Settings
from deckrun.solver.check import Grade, checked_point, least_cost
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Answer, Request
from deckrun.solver.engines.in_own_units import InOwnUnits
from deckrun.solver.lp.reduced import restored, solved_at_once
from deckrun.solver.lp.solver import LinearSolver, has_ray
from deckrun.solver.lp.warm_start import carried_values
from deckrun.solver.mip.checks import (
    big_m_row,
    has_row_without_whole_solution,
    may_never_end,
    with_lower_penalties,
)
from deckrun.solver.mip.second_opinion import SecondOpinion
from deckrun.solver.result import OUT_OF_REACH, UNPROVED, Outcome, Solution
from deckrun.solver.transforms.presolve.driver import Reduction, is_worth_reducing
from deckrun.solver.transforms.scale_factors import Units
from deckrun.solver.transforms.scaling import is_out_of_reach
from deckrun.solver.transforms.singleton_rows import Folding

_NODES_FOR_A_SECOND_OPINION, _NODES_FOR_A_TRIAL = 200, 500


def solve_discrete(
    folding: Folding, start: Solution | None, settings: Settings, deadline: Deadline, units: Units | None
) -> Outcome:
    core = folding.core
    if has_row_without_whole_solution(core):
        return Outcome("infeasible")
    hint = carried_values(start, folding) if start else None
    if is_worth_reducing(core) and (reduction := Reduction(core)).small.is_discrete:
        small, hint = Folding(reduction.small, folds=False), None if hint is None else reduction.values_left(hint)
        outcome = solved_at_once(small) or _solved(
            small, hint, settings, deadline, small.units_in_the_core(units and reduction.units_left(units))
        )
        solution = outcome.solution and restored(reduction, folding, outcome.solution).solution
        bound = None if outcome.bound is None else folding.problem.sense * outcome.bound
        is_proved = solution and outcome.solution and outcome.bound == outcome.solution.objective
        outcome = replace(
            outcome, solution=solution, bound=solution.objective if solution and is_proved else bound, farkas=None
        )
    else:
        outcome = _solved(folding, hint, settings, deadline, units)
    return (
        outcome if outcome.remark == OUT_OF_REACH else replace(outcome, big_m_row=big_m_row(folding, outcome.solution))
    )


def _solved(folding: Folding, x: Floats | None, settings: Settings, deadline: Deadline, units: Units | None) -> Outcome:
    if has_ray(folding.core, deadline):
        # With rational data, a ray of the relaxation and one whole point make the problem unbounded.
        flat = Folding(folding.problem.without_objective())
        point = _Search(flat, replace(settings, second_opinion="off"), deadline, None).outcome(None)
        status = "unbounded" if point.solution else point.status
        return replace(point, status=status, solution=None, bound=None, confirmed=None)
    hint = None if x is None else _completed(folding, x, deadline)
    if lowered := with_lower_penalties(folding.core):
        easier, is_penalty = Folding(lowered[0], folds=False), lowered[1]
        outcome = _solved(easier, hint and hint.values.value, settings, deadline, None)  # type: ignore[arg-type]
        rests = np.where(folding.core.cost > 0, folding.core.lower, folding.core.upper)
        if (
            outcome.status == "optimal"
            and outcome.solution
            and (outcome.solution.values.value == rests)[is_penalty].all()
        ):
            solution = checked_point(
                folding, outcome.solution.values.value, outcome.solution.residuals.integrality
            ).solution
            is_proved = outcome.bound is None or outcome.bound == outcome.solution.objective
            return replace(
                outcome,
                solution=solution,
                bound=solution.objective if is_proved else folding.problem.sense * (outcome.bound or 0),
            )
    if settings.second_opinion == "off" and big_m_row(folding, hint) is not None:
        settings = replace(settings, second_opinion="brief")  # a big M can cut the optimum off, but rarely for both
    return _Search(folding, settings, deadline, units).outcome(hint)


class _Search:
    def __init__(self, folding: Folding, settings: Settings, deadline: Deadline, units: Units | None) -> None:
        self._folding, self._settings, self._deadline, self._units = folding, settings, deadline, units
        self._solvers = ["HiGHS", "SCIP"][:: 1 if settings.mip_solver == "highs" else -1]
        self._request = Request(deadline=deadline, nodes=settings.node_limit, gap=settings.mip_gap)
        self._iterations = self._nodes = 0

    def outcome(self, hint: Solution | None) -> Outcome:
        settings, opinion = self._settings, None
        if settings.second_opinion != "off":
            other, has_a_core = self._solvers[1], cores_of(settings) > 1
            request = replace(self._request, nodes=self._nodes_for_an_opinion)
            opinion = SecondOpinion(
                other, lambda: engine_of(other, self._folding.core), request, settings.second_opinion, has_a_core
            )
        try:
            outcome = self._searched(hint, self._solvers)
            if outcome.status == "optimal":
                outcome = self._challenged(outcome, opinion) if opinion else replace(outcome, confirmed=False)
        finally:
            if opinion:
                opinion.drop()
        return replace(outcome, warm=hint is not None, iterations=self._iterations, nodes=self._nodes)

    @property
    def _nodes_for_an_opinion(self) -> int | None:
        """HiGHS does not tell its iterations while it runs, so its budget is one of nodes."""
        is_brief = self._settings.second_opinion == "brief" and self._solvers[1] == "HiGHS"
        return min(filter(None, (self._settings.node_limit, _NODES_FOR_A_SECOND_OPINION * is_brief)), default=None)

    def _challenged(self, outcome: Outcome, opinion: SecondOpinion) -> Outcome:
        folding, best = self._folding, outcome.solution
        answer = opinion.heard(self._iterations)
        assert best
        if opinion.name == outcome.solver:
            return replace(outcome, confirmed=False)  # the first solver has failed already
        claimed = math.inf if answer.x is None else float(folding.core.cost @ answer.x) + folding.core.offset
        may_beat = answer.x is not None and claimed < folding.problem.sense * best.objective - 1e-9 * abs(
            best.objective
        )
        rival = _verified(answer.x, folding) if may_beat and answer.x is not None else None
        if rival and _is_better(rival, best, folding) and not self._settings.mip_gap:
            return replace(self._searched(rival, self._solvers[::-1]), confirmed=False)
        is_proof = answer.verdict == "optimal" and _judged(answer, folding, best, best, self._settings, self._deadline)
        return replace(outcome, confirmed=bool(is_proof))

    def _searched(self, hint: Solution | None, solvers: list[str]) -> Outcome:
        folding, settings, deadline, failures = self._folding, self._settings, self._deadline, []
        plan: list[tuple[str, bool, int | None]] = [
            (name, is_tight, None) for is_tight in (False, True) for name in solvers
        ]
        if may_never_end(folding.core):
            # Branching alone never settles n = 2a = 2b + 1, and each solver has its own ways to see through such rows.
            plan = [*((name, False, _NODES_FOR_A_TRIAL) for name in solvers), *plan]
        for name, is_tight, budget in plan:
            is_trial = budget is not None and (settings.node_limit or math.inf) > budget
            nodes = min(filter(None, (settings.node_limit, budget)), default=None)
            request = replace(self._request, is_tight=is_tight, nodes=nodes, hint=hint.values.value if hint else None)
            answer = InOwnUnits.where_they_serve(name, folding.core, None if is_tight else self._units).solve(request)
            self._iterations, self._nodes = self._iterations + answer.iterations, self._nodes + answer.nodes
            found = None if answer.x is None else _verified(answer.x, folding)
            hint = found if found and not (hint and _is_better(hint, found, folding)) else hint
            if answer.verdict == "limit" and is_trial and not deadline.has_passed:
                continue
            outcome = _judged(answer, folding, found, hint, settings, deadline)
            if outcome and outcome.status == "infeasible":
                hint = self._witness(solvers[name == solvers[0]])
                outcome = None if hint else outcome
            if outcome:
                return replace(_without_false_claims(outcome, folding, deadline), solver=name)
            failures.append(f"{name}: {answer.why_rejected}")
        if hint or is_out_of_reach(folding.core):
            return replace(
                _without_false_claims(Outcome("limit", hint, remark=UNPROVED), folding, deadline), solver=solvers[0]
            )
        return Outcome("error", remark="; ".join(dict.fromkeys(failures)))

    def _witness(self, name: str) -> Solution | None:
        """A solution that a short search by another solver finds in a problem that was called infeasible."""
        request = Request(deadline=self._deadline, nodes=_NODES_FOR_A_SECOND_OPINION)
        answer = engine_of(name, self._folding.core.without_objective()).solve(request)
        return None if answer.x is None else _verified(answer.x, self._folding)


def _allowance(folding: Folding, solution: Solution) -> float:
    """For the solvers' tolerances, in the objective."""
    cost = folding.core.cost
    return (
        1e-6 * min(1.0, least_cost(cost))
        + 1e-7 * float(abs(cost * solution.values.value).sum())
        + 1e-12 * abs(solution.objective)
    )


def _without_false_claims(outcome: Outcome, folding: Folding, deadline: Deadline) -> Outcome:
    """Where the solvers saw another problem than ours, only what our own check shows can stand."""
    if not is_out_of_reach(folding.core):
        return outcome
    relaxed = LinearSolver().solve(Folding(folding.problem.relaxed()), None, deadline)
    if relaxed.farkas is not None:
        return Outcome("infeasible")
    bound = relaxed.solution.objective if relaxed.solution else None
    if outcome.solution and bound is not None and math.isclose(outcome.solution.objective, bound, rel_tol=1e-9):
        return Outcome("optimal", outcome.solution, bound=outcome.solution.objective)
    return Outcome("limit", outcome.solution, bound=bound, remark=OUT_OF_REACH)


def _is_better(one: Solution, other: Solution, folding: Folding) -> bool:
    return folding.problem.sense * (other.objective - one.objective) > 1e-9 * abs(other.objective)


def _judged(
    answer: Answer,
    folding: Folding,
    found: Solution | None,
    best: Solution | None,
    settings: Settings,
    deadline: Deadline,
) -> Outcome | None:
    """None where the answer does not stand up."""
    sense = folding.problem.sense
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
    allowance = _allowance(folding, best)
    gap = sense * best.objective - answer.bound
    if not -10 * allowance <= gap <= 10 * allowance + settings.mip_gap * max(abs(best.objective), abs(answer.bound)):
        return None
    return Outcome("optimal", best, bound=sense * answer.bound if settings.mip_gap and gap > 0 else best.objective)


def _verified(x: Floats, folding: Folding) -> Solution | None:
    """Rounds the discrete variables, and solves for the others again so that they fit the rounded ones."""
    discrete = folding.problem.discrete
    fraction = largest((x - np.rint(x))[discrete])
    return _completed(folding, x, Deadline.never(), fraction)


def _completed(folding: Folding, x: Floats, deadline: Deadline, fraction: float = 0.0) -> Solution | None:
    """The best solution with the discrete variables as in `x`, if there is one."""
    core = folding.core
    if not core.discrete.all():
        whole = np.clip(np.rint(x), core.lower, core.upper)
        lower, upper = (np.where(core.discrete, whole, bound) for bound in (core.lower, core.upper))
        fixed = Folding(replace(core.relaxed(), lower=lower, upper=upper))
        rest = solved_at_once(fixed) or LinearSolver().solve(fixed, None, deadline)
        if rest.status != "optimal" or rest.solution is None:
            return None
        x = rest.solution.values.value
    grade, solution = checked_point(folding, x, fraction)
    # Whole numbers leave no rounding to excuse.
    return solution if grade >= (Grade.EXACT if core.discrete.all() else Grade.TOLERABLE) else None
