"""The search for an integer optimum: one attempt after another, until a proof stands up."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from deckrun.basics.clock import Deadline
from deckrun.basics.cores import cores_of
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.check import Units, bound_proves
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Request, Solver
from deckrun.solver.engines.number_range import MIP_RANGE
from deckrun.solver.lp.context import Context, Expect
from deckrun.solver.mip.checks import has_unbounded_integer
from deckrun.solver.mip.incumbent import Incumbent, is_better, rounded
from deckrun.solver.mip.integer_form import IntegerForm, integer_form
from deckrun.solver.mip.race import Finish, Race, cp_sat_alone
from deckrun.solver.mip.second_opinion import SecondOpinion
from deckrun.solver.result import OUT_OF_RANGE, UNCONFIRMED, UNPROVED, Answer, Status
from deckrun.solver.transforms.scaling import Scaling


class _Attempt(NamedTuple):
    solver: Solver
    is_tight: bool = False
    trial_nodes: int | None = None
    races: bool = False  # whether CP-SAT runs beside it


class Search:
    """The attempts on one minimisation, and the best solution that they have found."""

    def __init__(self, problem: Problem, users_units: Units | None, start: Incumbent | None, context: Context) -> None:
        self._problem, self._users_units, self._best = problem, users_units, start
        self._context, self._settings = context, context.settings
        choice = self._settings.mip_solver
        self._solvers = [Solver.SCIP, Solver.HIGHS] if choice == "scip" else [Solver.HIGHS, Solver.SCIP]
        # A full second opinion waits for both solvers, so there is nothing to race for.
        wants_race = choice == "auto" and self._settings.second_opinion != "full"
        self._form = integer_form(problem, users_units) if wants_race or choice == "cp-sat" else None
        self._races = wants_race and self._form is not None
        self._says_infeasible: Solver | None = None
        self._last_solver = ""

    def run_with_second_opinion(self) -> Answer:
        """Return the answer, after another solver has tried to beat an optimum. In a race the loser has done so."""
        if self._settings.second_opinion == "off" or self._races:
            return self.run()
        opinion = SecondOpinion(self._solvers[0 if self._form else 1], self._problem, self._context)
        iterations_before = self._context.iterations
        try:
            answer = self.run()
            if answer.status != Status.OPTIMAL or answer.solver == opinion.solver or self._best is None:
                return answer
            second = opinion.answer(self._context.iterations - iterations_before)
        finally:
            opinion.cancel()
        if not self._settings.mip_gap and self._takes_if_better(second):
            self._solvers.sort(key=lambda solver: solver != opinion.solver)
            self._form = None
            return self.run()
        return answer.but(is_confirmed=second.status == Status.OPTIMAL and self._is_proved_by(second))

    def run(self) -> Answer:
        """Return the first answer that stands up. That there is no solution takes the word of two searches."""
        failures = []
        for attempt in self._attempts():
            if attempt.solver == self._says_infeasible and self._best is None:
                continue
            finish = self._finish_of(attempt)
            answer, self._last_solver = finish.first, finish.first.solver
            found = rounded(self._problem, answer.x, self._context, Deadline.never())
            if found and not (self._best and self._best.beats(found)):
                self._best = found
            for other in sorted(finish.others, key=self._claimed_objective):
                self._takes_if_better(other)
            if conclusion := self._conclusion(finish, attempt):
                first = self._says_infeasible if conclusion.status == Status.INFEASIBLE else None
                return self._within_range(conclusion).but(solver=str(first or answer.solver))
            failures.append(f"{answer.solver}: {answer.remark or f'its answer ({answer.status}) failed our check'}")
        return self._without_proof("; ".join(dict.fromkeys(failures)))

    def _attempts(self) -> Iterator[_Attempt]:
        """Yield the attempts, each in the light of those before it."""
        first, second = self._solvers
        if self._form and not self._races:
            yield _Attempt(Solver.CP_SAT)
        if has_unbounded_integer(self._problem) and (self._settings.node_limit or math.inf) > tol.TRIAL_NODES:
            # Branching alone never settles n = 2a = 2b + 1, and each solver has its own ways to see through such rows.
            yield _Attempt(first, trial_nodes=tol.TRIAL_NODES, races=self._races and not self._is_confirming)
            # Where there is a race, the objective of any solution bounds all variables.
            if not (self._races and self._best):
                yield _Attempt(second, trial_nodes=tol.TRIAL_NODES)
        if not self._is_confirming:
            yield _Attempt(first, races=self._races)
        if self._is_confirming and self._says_infeasible == Solver.CP_SAT:
            yield _Attempt(Solver.HIGHS, races=True)
        if self._last_solver != first:
            yield _Attempt(first)
        yield from (_Attempt(second), _Attempt(first, is_tight=True), _Attempt(second, is_tight=True))

    def _finish_of(self, attempt: _Attempt) -> Finish:
        """Make an attempt, and count the work of the solver that ends it."""
        settings, context = self._settings, self._context
        nodes, hint = attempt.trial_nodes or settings.node_limit, self._best.x if self._best else None
        if self._is_confirming and nodes is None and settings.second_opinion != "full":
            nodes = tol.NODES_TO_CONFIRM + tol.NODES_TO_CONFIRM_FOR_A_NODE * context.nodes
        request = Request(is_tight=attempt.is_tight, deadline=context.deadline, nodes=nodes, gap=settings.mip_gap)
        request = replace(request, hint=hint)
        if self._form and (attempt.races or attempt.solver == Solver.CP_SAT):
            finish = self._with_cp_sat(self._form, attempt, request)
        else:
            finish = Finish(self._ask(attempt.solver, request))
        context.iterations += finish.first.iterations
        context.nodes += finish.first.nodes
        if self._is_confirming:
            # Its solution is of use, but says nothing of the optimum.
            return Finish(finish.first.but(bound=None), tuple(each.but(bound=None) for each in finish.others))
        return finish

    def _with_cp_sat(self, form: IntegerForm, attempt: _Attempt, request: Request) -> Finish:
        """Return how CP-SAT's search ends, alone or in a race. To bear out its own word, it searches in another way."""
        settings, problem = self._settings, self._problem
        own = replace(request, nodes=settings.node_limit, objective_factor=self._context.objective_factor)
        if not attempt.races:
            return cp_sat_alone(form, own, cores_of(settings))
        if self._is_confirming:
            form, problem, own = form.without_objective(), problem.without_objective(), replace(own, is_tight=True)
        wants_opinion = settings.second_opinion != "off" or self._is_confirming
        race = Race(problem, form, own, cores_of(settings))
        return race.run(request, lambda request: self._ask(Solver.HIGHS, request), wants_opinion)

    def _ask(self, solver: Solver, request: Request) -> Answer:
        """Return a solver's answer within the request's deadline, without counting its work."""
        context = replace(self._context, deadline=request.deadline)
        if self._is_confirming:
            return context.ask(engine_of(solver, self._problem.without_objective()), request)
        if not request.is_tight and (unscaling := self._unscaling()):
            return context.ask_through(unscaling, solver, request)
        return context.ask(engine_of(solver, self._problem), request)

    def _unscaling(self) -> Scaling | None:
        """Return the link to the user's units, on which the solvers are tuned, if the problem is large enough."""
        if self._users_units is None or len(self._problem.matrix.values) < tol.FEWEST_FOR_USERS_UNITS:
            return None
        link = Scaling(self._problem, self._users_units)
        # A bound that rests on dropped entries could not be checked.
        return link if MIP_RANGE.row_outside(link.transformed) is None else None

    def _claimed_objective(self, answer: Answer) -> float:
        return math.inf if answer.x is None else float(self._problem.cost @ answer.x) + self._problem.offset

    def _takes_if_better(self, answer: Answer) -> bool:
        """Make an answer's solution the best one if it beats that after rounding, and return whether it did."""
        if self._best and not is_better(self._claimed_objective(answer), self._best.objective):
            return False
        rival = rounded(self._problem, answer.x, self._context, Deadline.never())
        if rival is None or not rival.beats(self._best):
            return False
        self._best = rival
        return True

    @property
    def _is_confirming(self) -> bool:
        return self._says_infeasible is not None and self._best is None

    def _conclusion(self, finish: Finish, attempt: _Attempt) -> Answer | None:
        """Return what an attempt settles, or None if the next attempt must follow."""
        answer, best, is_out_of_time = finish.first, self._best, self._context.deadline.has_passed
        seconds = [each for each in finish.others if each.solver != answer.solver and each.status == answer.status]
        if answer.status == Status.OPTIMAL and best and self._is_proved_by(answer):
            is_confirmed = self._settings.second_opinion != "off" and any(map(self._is_proved_by, seconds))
            return best.answer(Status.OPTIMAL, answer.bound).but(is_confirmed=is_confirmed)
        # With an objective, "no optimum" may also mean that the solver sees a ray where we found none.
        has_no_point = answer.status == Status.UNBOUNDED and (self._is_confirming or not self._problem.cost.any())
        if best is None and (answer.status == Status.INFEASIBLE or has_no_point):
            if self._is_confirming or seconds:
                return Answer(Status.INFEASIBLE, is_confirmed=True)
            self._says_infeasible = Solver(answer.solver)
        elif best is None and answer.status == Status.UNBOUNDED:
            point = Search(self._problem.without_objective(), self._users_units, None, self._context).run()
            self._best = rounded(self._problem, point.x, self._context, Deadline.never())
            return point if point.status == Status.INFEASIBLE else None
        is_budget = attempt.trial_nodes or (self._is_confirming and self._settings.node_limit is None)
        if answer.status != Status.LIMIT or (is_budget and not is_out_of_time):
            return None
        limit = "time_limit" if is_out_of_time or self._settings.node_limit is None else "node_limit"
        return self._stopped(self._best_bound(finish), limit)

    def _best_bound(self, finish: Finish) -> float | None:
        """Return the highest bound of any of the solvers, leaving out one that the best solution refutes."""
        best, bounds = self._best, [finish.first.bound]
        for other in finish.others:
            if other.bound is not None and not (best and is_better(best.objective, other.bound)):
                bounds.append(other.bound)
        return max((bound for bound in bounds if bound is not None), default=None)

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
