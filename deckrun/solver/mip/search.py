"""Solves problems with discrete variables: one solver after another, until a proof stands up."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.basics.clock import Deadline
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.check import Units, bound_proves
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Request, Solver
from deckrun.solver.engines.number_range import MIP_RANGE
from deckrun.solver.lp.certificates import improving_ray
from deckrun.solver.lp.context import Context, Expect
from deckrun.solver.mip.big_m import big_ms_of, branch
from deckrun.solver.mip.checks import fails_gcd_test, has_loose_limits, has_unbounded_integer
from deckrun.solver.mip.incumbent import Incumbent, is_better, rounded
from deckrun.solver.mip.penalties import lowered_penalties
from deckrun.solver.mip.second_opinion import SecondOpinion
from deckrun.solver.result import OUT_OF_RANGE, UNCONFIRMED, UNPROVED, Answer, Outcome, Status
from deckrun.solver.transforms.chain import Chain
from deckrun.solver.transforms.scaling import Scaling


def solve_discrete(chain: Chain, hint: Floats | None, context: Context) -> Answer:
    """Return the answer to a chain's transformed problem. `hint` is a point whose discrete values may still do."""
    problem = chain.transformed
    if fails_gcd_test(problem):
        return Answer(Status.INFEASIBLE, is_confirmed=True)
    start = None if hint is None else rounded(problem, np.rint(hint), context, context.deadline)
    answer = _with_own_branching(problem, chain.unscaling(), start, context)
    return answer.but(is_warm=start is not None, is_final=True)


def _with_own_branching(
    problem: Problem, unscaling: Scaling | None, start: Incumbent | None, context: Context
) -> Answer:
    """Return the solvers' answer, or that of our own branching: for a few big Ms, and where they prove nothing."""
    big, is_small = big_ms_of(problem), len(problem.matrix.values) <= tol.SMALL_FOR_BRANCHING
    has_big_ms = len(big.rows) > 0

    def solve_node(node: Problem) -> Outcome:
        return context.solve_auxiliary(node if has_big_ms else node.relaxed())

    if has_big_ms and is_small:
        answer = branch(big, solve_node, context.nodes_allowed(tol.FIRST_BRANCHING_NODES))
        if answer.status != Status.LIMIT:
            return answer
    if has_big_ms and context.settings.second_opinion == "off":
        # A big M can cut the optimum off, but rarely for both solvers.
        context.settings = replace(context.settings, second_opinion="brief")
    answer = _by_the_solvers(problem, unscaling, start, context)
    # Huge numbers can make both solvers call a problem infeasible, and certificates are better than their word.
    is_doubtful = answer.status == Status.INFEASIBLE and is_small and not has_big_ms and has_loose_limits(problem)
    if not (is_doubtful or answer.status == Status.ERROR or answer.remark in (UNPROVED, OUT_OF_RANGE, UNCONFIRMED)):
        return answer
    most_nodes = min(tol.MOST_BRANCHING_NODES, tol.FIRST_BRANCHING_NODES * int(np.count_nonzero(problem.discrete)))
    own = branch(big, solve_node, context.nodes_allowed(most_nodes))
    if own.status != Status.LIMIT:
        return own
    if own.x is not None and (answer.x is None or problem.cost @ own.x < problem.cost @ answer.x):
        return own.but(bound=answer.bound, remark=OUT_OF_RANGE if answer.remark == OUT_OF_RANGE else UNPROVED)
    return answer


def _by_the_solvers(problem: Problem, unscaling: Scaling | None, start: Incumbent | None, context: Context) -> Answer:
    if (ray := improving_ray(problem, context)) is not None:
        # With rational data, a ray of the relaxation and one whole point make the problem unbounded.
        point = _Search(problem.without_objective(), None, None, context).run()
        return point.but(bound=None) if point.x is None else point.but(status=Status.UNBOUNDED, ray=ray, bound=None)
    if lowered := lowered_penalties(problem):
        easier_start = start and rounded(lowered.problem, start.x, context, context.deadline)
        answer = _by_the_solvers(lowered.problem, None, easier_start, context)
        if answer.status == Status.INFEASIBLE or (answer.x is not None and lowered.are_unpaid(answer.x)):
            return answer
        found = rounded(problem, answer.x, context, Deadline.never())
        start = found if found and found.beats(start) else start
    return _Search(problem, unscaling, start, context).run_with_second_opinion()


class _Attempt(NamedTuple):
    solver: Solver
    is_tight: bool = False
    trial_nodes: int | None = None


class _Search:
    """The attempts on one minimisation, and the best solution that they have found."""

    def __init__(self, problem: Problem, unscaling: Scaling | None, start: Incumbent | None, context: Context) -> None:
        self._problem, self._best, self._context, self._settings = problem, start, context, context.settings
        self._solvers = (
            [Solver.HIGHS, Solver.SCIP] if self._settings.mip_solver == "highs" else [Solver.SCIP, Solver.HIGHS]
        )
        # A bound that rests on dropped entries could not be checked.
        self._unscaling = unscaling if unscaling and MIP_RANGE.row_outside(unscaling.transformed) is None else None
        self._says_infeasible: Solver | None = None

    def run_with_second_opinion(self) -> Answer:
        """Return the answer, after the other solver has tried to beat an optimum."""
        if self._settings.second_opinion == "off":
            return self.run()
        opinion, iterations_before = (
            SecondOpinion(self._solvers[1], self._problem, self._context),
            self._context.iterations,
        )
        try:
            answer = self.run()
            if answer.status != Status.OPTIMAL or answer.solver == opinion.solver or self._best is None:
                return answer
            second = opinion.answer(self._context.iterations - iterations_before)
        finally:
            opinion.cancel()
        claimed = math.inf if second.x is None else float(self._problem.cost @ second.x) + self._problem.offset
        if is_better(claimed, self._best.objective) and not self._settings.mip_gap:
            rival = rounded(self._problem, second.x, self._context, Deadline.never())
            if rival and rival.beats(self._best):
                self._best, self._solvers = rival, self._solvers[::-1]
                return self.run()
        return answer.but(is_confirmed=second.status == Status.OPTIMAL and self._is_proved_by(second))

    def run(self) -> Answer:
        """Return the first answer that stands up. That there is no solution takes the word of both solvers."""
        failures = []
        for attempt in self._attempts():
            if attempt.solver == self._says_infeasible and self._best is None:
                continue
            answer = self._ask(attempt)
            found = rounded(self._problem, answer.x, self._context, Deadline.never())
            if found and not (self._best and self._best.beats(found)):
                self._best = found
            if conclusion := self._conclusion(answer, attempt):
                first = self._says_infeasible if conclusion.status == Status.INFEASIBLE else None
                return self._within_range(conclusion).but(solver=str(first or answer.solver))
            failures.append(f"{answer.solver}: {answer.remark or f'its answer ({answer.status}) failed our check'}")
        return self._without_proof("; ".join(dict.fromkeys(failures)))

    def _attempts(self) -> list[_Attempt]:
        attempts = [_Attempt(solver, is_tight) for is_tight in (False, True) for solver in self._solvers]
        if has_unbounded_integer(self._problem) and (self._settings.node_limit or math.inf) > tol.TRIAL_NODES:
            # Branching alone never settles n = 2a = 2b + 1, and each solver has its own ways to see through such rows.
            return [*(_Attempt(solver, trial_nodes=tol.TRIAL_NODES) for solver in self._solvers), *attempts]
        return attempts

    def _ask(self, attempt: _Attempt) -> Answer:
        settings, context = self._settings, self._context
        nodes, hint = attempt.trial_nodes or settings.node_limit, self._best.x if self._best else None
        request = Request(is_tight=attempt.is_tight, nodes=nodes, gap=settings.mip_gap, hint=hint)
        if self._is_confirming:
            if nodes is None and settings.second_opinion != "full":
                nodes = tol.NODES_TO_CONFIRM + tol.NODES_TO_CONFIRM_FOR_A_NODE * context.nodes
            engine = engine_of(attempt.solver, self._problem.without_objective())
            # Its solution is of use, but says nothing of the optimum.
            return context.ask(engine, replace(request, nodes=nodes)).but(bound=None)
        if self._unscaling and not attempt.is_tight:
            return context.ask_through(self._unscaling, attempt.solver, request)
        return context.ask(engine_of(attempt.solver, self._problem), request)

    @property
    def _is_confirming(self) -> bool:
        return self._says_infeasible is not None and self._best is None

    def _conclusion(self, answer: Answer, attempt: _Attempt) -> Answer | None:
        """Return what an attempt's answer settles, or None if the next attempt must follow."""
        best, is_out_of_time = self._best, self._context.deadline.has_passed
        if answer.status == Status.OPTIMAL and best and self._is_proved_by(answer):
            return best.answer(Status.OPTIMAL, answer.bound)
        # With an objective, "no optimum" may also mean that the solver sees a ray where we found none.
        has_no_point = answer.status == Status.UNBOUNDED and (self._is_confirming or not self._problem.cost.any())
        if best is None and (answer.status == Status.INFEASIBLE or has_no_point):
            if self._is_confirming:
                return Answer(Status.INFEASIBLE, is_confirmed=True)
            self._says_infeasible = attempt.solver
        elif best is None and answer.status == Status.UNBOUNDED:
            point = _Search(self._problem.without_objective(), None, None, self._context).run()
            self._best = rounded(self._problem, point.x, self._context, Deadline.never())
            return point if point.status == Status.INFEASIBLE else None
        is_budget = attempt.trial_nodes or (self._is_confirming and self._settings.node_limit is None)
        if answer.status != Status.LIMIT or (is_budget and not is_out_of_time):
            return None
        limit = "time_limit" if is_out_of_time or self._settings.node_limit is None else "node_limit"
        return self._stopped(answer.bound, limit)

    def _stopped(self, bound: float | None, remark: str) -> Answer:
        """Return the status `limit`, with the best solution and the bound where there are any."""
        if bound is None or not math.isfinite(bound):
            bound = None
        elif self._best:
            bound = min(bound, self._best.objective)
        answer = self._best.answer(Status.LIMIT, bound) if self._best else Answer(Status.LIMIT, bound=bound)
        return answer.but(remark=remark)

    def _is_proved_by(self, answer: Answer) -> bool:
        """Return whether a solver's bound proves the solution that is left after rounding."""
        if self._best is None or answer.bound is None:
            return False
        return bound_proves(
            self._problem, self._best.x, answer.bound, Units.ones(self._problem), self._settings.mip_gap
        )

    def _without_proof(self, failures: str) -> Answer:
        """Return the answer when no attempt has settled anything."""
        if self._best is None and self._says_infeasible:
            answer = self._by_the_relaxation(UNCONFIRMED)
        elif self._best:
            answer = self._within_range(self._stopped(None, UNPROVED))
        else:
            answer = self._within_range(Answer(Status.ERROR, remark=failures))
        return answer.but(solver=self._solvers[0].value) if answer.status != Status.ERROR else answer

    def _within_range(self, answer: Answer) -> Answer:
        """Return the answer, unless the solvers saw another problem than ours, so that their word cannot stand."""
        return answer if MIP_RANGE.row_outside(self._problem) is None else self._by_the_relaxation(OUT_OF_RANGE)

    def _by_the_relaxation(self, remark: str) -> Answer:
        """Return what the checked LP relaxation proves of the best solution, or of there being none."""
        context, best = self._context, self._best
        relaxed = context.new_solve(self._problem.relaxed(), context.settings, context.deadline, Expect.ANYTHING)
        if relaxed.status == Status.INFEASIBLE and best is None:
            return Answer(Status.INFEASIBLE, is_confirmed=True)
        bound = relaxed.solution.objective if relaxed.status == Status.OPTIMAL and relaxed.solution else None
        if best and bound is not None and not is_better(bound, best.objective):
            return best.answer(Status.OPTIMAL, best.objective)
        return self._stopped(bound, remark)
