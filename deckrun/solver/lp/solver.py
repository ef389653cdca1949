"""Solves linear programs: warm where it can, and turning to other ways when an answer fails its check."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from deckrun.basics.arrays import Floats, same
from deckrun.basics.clock import Deadline
from deckrun.problem.problem import Problem
from deckrun.solver.check import Checked, Grade, checked_farkas, checked_point, checked_vertex
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Answer, Engine, Request
from deckrun.solver.engines.in_own_units import InOwnUnits
from deckrun.solver.lp.cold_start import FEWEST_FOR_BUDGETS, cold_attempts, effort_budget
from deckrun.solver.lp.elastic import least_violation
from deckrun.solver.lp.own_pivots import Pivoted, Start, followed, is_worth_factorising, polished
from deckrun.solver.lp.sifting import is_worth_sifting, sifted
from deckrun.solver.lp.warm_start import carried_basis
from deckrun.solver.result import Basis, Outcome
from deckrun.solver.transforms.scale_factors import Units
from deckrun.solver.transforms.scaling import is_out_of_reach
from deckrun.solver.transforms.singleton_rows import Folding

if TYPE_CHECKING:
    from deckrun.solver.engines.glop import Glop

_LAST_RESORTS = (
    ("GLOP", Request(presolves=False)),
    ("GLOP", Request("primal", presolves=False, scales=False)),
    ("HiGHS", Request(presolves=False, is_tight=True)),
)
_PIVOTS_TO_POLISH = 300
_CLEAR_CONTRADICTION = 1e-9  # of its terms; a smaller one does not overrule a solver that found an optimum
LEAST_WARM_BUDGET = 500
ROWS_FOR_HIGHS = 20_000  # from here on it goes on from a basis several times as fast as GLOP


class LinearSolver:
    """`reached` is where the last solve ended, if it found an optimum."""

    def __init__(self, cold_solver: str = "auto") -> None:
        self.reached: Start | None = None
        self._cold_solver = cold_solver
        self._glop: Glop | None = None
        self._loaded: Folding | None = None
        self._glop_start: Start | None = None  # the one whose basis GLOP holds, or went on from
        self._iterations, self._deadline = 0, Deadline(None)

    def unload(self) -> None:
        self._glop = self._loaded = self._glop_start = None

    def solve(
        self,
        folding: Folding,
        start: Start | None,
        deadline: Deadline,
        guess: Basis | None = None,
        units: Units | None = None,
        cold_work: int = 0,
    ) -> Outcome:
        """`guess` is a basis of the core, for want of a `start`. `units` lead from the user's to those of the core."""
        self._iterations, self._deadline, self.reached = 0, deadline, None
        cold_work = start.cold_work if start else cold_work
        start = start if start and start.solution.basis else None
        if start and start.folding.shape is folding.shape:
            own = followed(start, folding)
        else:
            guess = carried_basis(start.solution, folding) if start else guess
            own = polished(folding, guess) if guess and is_worth_factorising(folding) else Pivoted()
        if own.checked and (own.checked.grade == Grade.EXACT or own.is_feasible is not None):
            self.reached = Start(own.checked.solution, folding, own.factors, cold_work)
            if self._glop_start is start and not own.pivots:
                self._glop_start = self.reached
            return Outcome("optimal", own.checked.solution, "deckrun" * bool(own.pivots), True, own.pivots)
        failures = []
        warm = self._warm_request(folding, start, guess, own, cold_work)
        for engine, answer, is_warm in self._attempts(folding, warm, units):
            outcome = self._judged(engine, answer, folding)
            if outcome is None or engine is not self._glop:
                self.unload()
            if outcome:
                if outcome.status == "optimal" and outcome.solution:
                    self.reached = Start(outcome.solution, folding, None, cold_work if is_warm else answer.iterations)
                self._glop_start = self.reached or start
                return replace(outcome, solver=engine.name, warm=is_warm, iterations=self._iterations)
            failures.append(f"{engine.name}: {answer.why_rejected}")
        return Outcome("error", iterations=self._iterations, remark="; ".join(dict.fromkeys(failures)))

    def _warm_request(
        self, folding: Folding, start: Start | None, guess: Basis | None, own: Pivoted, cold_work: int
    ) -> Request | None:
        """GLOP gets the difference where it can. From a basis that is still feasible the primal simplex starts."""
        core, is_held = folding.core, self._glop_start is start and (start is not None or guess is None)
        if core.matrix.height >= ROWS_FOR_HIGHS and (start or guess):
            self.unload()
            is_held = False
        elif self._glop and self._takes_difference(folding) and (is_held or start or guess):
            self._loaded = folding
            self._glop.update(core)
        elif start or guess:
            self._load(folding)
            is_held = False
        else:
            return None
        is_feasible = own.is_feasible or bool(start and _has_same_region(start.folding.core, core))
        guess = None if is_held else guess or (carried_basis(start.solution, folding) if start else None)
        # Without presolve, and far from the start of a cold solve, an iteration costs some times as much.
        budget = max(LEAST_WARM_BUDGET, cold_work // 4) if len(core.matrix.values) >= FEWEST_FOR_BUDGETS else None
        return Request("primal" if is_feasible else "dual", presolves=False, basis=guess, iterations=budget)

    def _attempts(
        self, folding: Folding, warm: Request | None, units: Units | None
    ) -> Iterator[tuple[Engine, Answer, bool]]:
        core = folding.core
        if warm:
            engine = self._glop or engine_of("HiGHS", core)
            answer = self._ask(engine, warm)
            if answer.verdict != "limit" or self._deadline.has_passed:
                yield engine, answer, True
            self.unload()
        if self._cold_solver == "auto" and is_worth_sifting(core.matrix) and (found := sifted(core, self._ask)):
            yield engine_of("GLOP", core), found, False
        for attempt in cold_attempts(core, self._cold_solver):
            # After presolve GLOP has nothing that a later step could start from.
            is_kept = attempt.solver == "GLOP" and not attempt.request.presolves
            engine = self._load(folding) if is_kept else InOwnUnits.where_they_serve(attempt.solver, core, units)
            answer = self._ask(engine, attempt.request)
            if answer.verdict != "limit" or self._deadline.has_passed or not attempt.has_budget:
                yield engine, answer, False
                units = None
            self.unload()
        for name, request in _LAST_RESORTS:
            engine = engine_of(name, core)
            yield engine, self._ask(engine, request), False

    def _takes_difference(self, folding: Folding) -> bool:
        """Not if rows or columns have come or gone, or a row has become a bound or ceased to be one."""
        old, new = self._loaded, folding.problem
        return (
            old is not None
            and old.problem.columns.matches(new.columns)
            and old.problem.rows.matches(new.rows)
            and same(old.shape.kept, folding.shape.kept)
        )

    def _load(self, folding: Folding) -> Engine:
        from deckrun.solver.engines.glop import Glop

        self._glop, self._loaded = Glop(folding.core), folding
        return self._glop

    def _ask(self, engine: Engine, request: Request) -> Answer:
        answer = engine.solve(replace(request, deadline=self._deadline))
        self._iterations += answer.iterations
        return answer

    def _judged(self, engine: Engine, answer: Answer, folding: Folding) -> Outcome | None:
        """None where the answer does not stand up."""
        if answer.verdict == "limit":
            point = None if answer.x is None else checked_point(folding, answer.x, None)
            return Outcome("limit", point.solution if point and point.grade else None, remark="time_limit")
        if answer.verdict == "optimal":
            return self._verified(answer, folding)
        if answer.verdict == "failed":
            return None
        for ray in self._rays(engine, answer, folding.core):
            if (farkas := checked_farkas(folding, ray)) is not None:
                return Outcome("infeasible", farkas=farkas)
        if folding.core.cost.any():
            return self._without_optimum(folding)
        if is_out_of_reach(folding.core):
            return None
        # No proof, so the word of a second solver is needed.
        other = cold_attempts(folding.core, "glop" if engine.name == "HiGHS" else "highs")[0]
        second = self._ask(engine_of(other.solver, folding.core), other.request)
        if second.verdict == "limit":
            return Outcome("limit", remark="time_limit")
        return Outcome("infeasible") if second.verdict in ("infeasible", "no optimum") else None

    def _rays(self, engine: Engine, answer: Answer, core: Problem) -> Iterator[Floats]:
        """GLOP gives its proof only without scaling, which is quick from the basis that it has reached. HiGHS
        gives it only without presolve. The duals of the least violation are a proof too."""
        yield from [] if answer.dual_ray is None else [answer.dual_ray]
        if answer.verdict != "infeasible":
            return
        again = engine if engine is self._glop else engine_of("HiGHS", core.without_objective())
        budgets = {
            "effort": max(1.0, effort_budget(core.matrix)),
            "iterations": 2 * answer.iterations + core.matrix.height // 4 + 1000,
        }
        request = replace(Request(presolves=False, scales=False), **budgets)  # type: ignore[arg-type]
        yield from [] if (ray := self._ask(again, request).dual_ray) is None else [ray]
        least = _BoundedSolver().solve(Folding(least_violation(core), folds=False), None, self._deadline)
        self._iterations += least.iterations
        yield from [] if not least.solution or least.solution.values.dual is None else [least.solution.values.dual]

    def _verified(self, answer: Answer, folding: Folding) -> Outcome | None:
        """A solver's tolerances are the same for all rows and columns, and ours are not, so some pivots may remain."""
        best = _checked(answer, folding)
        for scales in (None, True, False) if best else ():
            if best is None or best.grade == Grade.EXACT or answer.basis is None:
                break
            if scales is not None:
                request = Request("primal", False, scales, is_tight=True, basis=answer.basis)
                if not (again := _checked(tighter := self._ask(engine_of("GLOP", folding.core), request), folding)):
                    continue
                best, answer = max(best, again, key=lambda each: each.grade), tighter
            if best.grade < Grade.EXACT and answer.basis:
                own = polished(folding, answer.basis, _PIVOTS_TO_POLISH)
                self._iterations += own.pivots
                if own.checked:
                    self.unload()
                    return Outcome("optimal", own.checked.solution)  # what is left is the rounding of its basis
                if (
                    own.ray is not None
                    and (farkas := checked_farkas(folding, own.ray, _CLEAR_CONTRADICTION)) is not None
                ):
                    return Outcome("infeasible", farkas=farkas)
            self.unload()
        return Outcome("optimal", best.solution) if best and best.grade > Grade.WRONG else None

    def _without_optimum(self, folding: Folding) -> Outcome | None:
        """Unbounded takes both a feasible point and a direction that improves for ever."""
        point = LinearSolver().solve(Folding(folding.problem.without_objective()), None, self._deadline)
        self._iterations += point.iterations
        if point.status != "optimal":
            return None if point.status == "error" else replace(point, solution=None)
        runs_away = has_ray(folding.core, self._deadline)
        if runs_away is None and self._deadline.has_passed:
            return Outcome("limit", remark="time_limit")
        return Outcome("unbounded") if runs_away else None


def has_ray(core: Problem, deadline: Deadline) -> bool | None:
    """Whether some direction improves the objective for ever; None if that could not be decided."""
    if not (((core.cost > 0) & (core.lower == -np.inf)) | ((core.cost < 0) & (core.upper == np.inf))).any():
        return False
    cone = core.directions()
    if (best := _BoundedSolver().solve(Folding(cone), None, deadline).solution) is None or best.basis is None:
        return None
    ray = best.values.value
    if best.objective >= -1e-11 * float(abs(core.cost * ray).sum()):
        return False
    # Along a ray the smallest violation grows without end, so here only rounding is forgiven.
    for candidate in (ray, ray * (abs(ray) > 1e-11)):
        drift, size = cone.matrix.times(candidate)
        if (np.maximum(cone.row_lower - drift, drift - cone.row_upper) <= 1e-9 * size).all():
            return True
    return None


class _BoundedSolver(LinearSolver):
    """For problems that are known to have an optimum."""

    def _rays(self, engine: Engine, answer: Answer, core: Problem) -> Iterator[Floats]:
        return iter(())

    def _without_optimum(self, folding: Folding) -> Outcome | None:
        return None


def _checked(answer: Answer, folding: Folding) -> Checked | None:
    if answer.verdict != "optimal" or answer.x is None or answer.y is None or answer.basis is None:
        return None
    with np.errstate(all="ignore"):
        return checked_vertex(folding, answer.x, answer.y, answer.basis)


def _has_same_region(old: Problem, new: Problem) -> bool:
    limits = (
        (old.lower, new.lower),
        (old.upper, new.upper),
        (old.row_lower, new.row_lower),
        (old.row_upper, new.row_upper),
    )
    return old.matrix is new.matrix and all(same(*pair) for pair in limits)
