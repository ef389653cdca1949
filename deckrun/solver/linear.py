"""Solves linear programs: warm where it can, and turning to other ways when an answer fails its check."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Floats, same
from deckrun.basics.clock import Deadline
from deckrun.problem.problem import Problem
from deckrun.solver.backend import Answer, Engine, Request
from deckrun.solver.cold import DUAL, FEWEST_FOR_BUDGETS, FEWEST_FOR_PRESOLVE, PRIMAL, cold_attempts, work_budget
from deckrun.solver.elastic import least_violation
from deckrun.solver.idle import WithoutIdle
from deckrun.solver.outcome import Outcome, Solution
from deckrun.solver.pivoting import Start, followed
from deckrun.solver.reduction import Reduction
from deckrun.solver.scaling import is_out_of_reach
from deckrun.solver.sifting import is_worth_sifting, sifted
from deckrun.solver.verification import Checked, Grade, checked_farkas, checked_vertex
from deckrun.solver.warm_start import carried_basis

_TIGHT = {"primal_feasibility_tolerance": 1e-11, "dual_feasibility_tolerance": 1e-11}
_LAST_RESORTS = (
    ("GLOP", Request(DUAL)),
    ("GLOP", Request({**PRIMAL, "use_scaling": False})),
    ("HiGHS", Request({"presolve": "off"})),
)


class LinearSolver:
    """`reached` is where the last solve ended, if it found an optimum."""

    def __init__(self, cold_solver: str = "auto") -> None:
        self.is_tight = False
        self.reached: Start | None = None
        self._cold_solver = cold_solver
        self._glop: Engine | None = None
        self._loaded: Reduction | None = None
        self._glop_start: Start | None = None  # the one whose basis GLOP holds, or went on from
        self._iterations = 0

    def unload(self) -> None:
        self._glop = self._loaded = self._glop_start = None

    def solve(self, reduction: Reduction, start: Start | None, deadline: Deadline) -> Outcome:
        self._iterations, self.reached = 0, None
        if start and not self.is_tight and (found := followed(start, reduction)):
            self.reached, pivots = found
            if self._glop_start is start and not pivots:
                self._glop_start = self.reached
            return Outcome("optimal", self.reached.solution, "deckrun" * bool(pivots), warm=True, iterations=pivots)
        failures = []
        for engine, answer, is_warm in self._attempts(reduction, start, deadline):
            outcome = self._judged(engine, answer, reduction, deadline)
            if outcome is None or engine is not self._glop:
                self.unload()
            if outcome:
                self.reached = Start(outcome.solution, reduction) if outcome.solution else None
                self._glop_start = self.reached or start
                return replace(outcome, solver=engine.name, warm=is_warm, iterations=self._iterations)
            failures.append(f"{engine.name}: {answer.why_rejected}")
        return Outcome("error", iterations=self._iterations, remark="; ".join(dict.fromkeys(failures)))

    def _attempts(
        self, reduction: Reduction, start: Start | None, deadline: Deadline
    ) -> Iterator[tuple[Engine, Answer, bool]]:
        core = reduction.core
        if request := self._prepare_warm_start(reduction, start):
            assert self._glop
            answer = self._ask(self._glop, request, deadline)
            if answer.verdict != "limit" or deadline.has_passed or len(core.matrix.values) < FEWEST_FOR_BUDGETS:
                yield self._glop, answer, True
            self.unload()
        is_sifted = self._cold_solver == "auto" and is_worth_sifting(core.matrix)
        if is_sifted and (found := sifted(core, lambda engine, asked: self._ask(engine, asked, deadline))):
            yield Engine("GLOP", core), found, False
        for name, request, has_budget in cold_attempts(core.matrix, self._cold_solver):
            # After presolve GLOP has nothing that a later step could start from.
            is_kept = name == "GLOP" and not request.options.get("use_preprocessing")
            narrow = None if is_kept else WithoutIdle(core)
            engine = Engine(name, narrow.problem) if narrow else self._load(reduction)
            answer = self._ask(engine, request, deadline)
            if narrow:
                answer = narrow.restored(answer)
                engine.release()
            if answer.verdict != "limit" or deadline.has_passed or not has_budget:
                yield engine, answer, False
            self.unload()
        for name, request in _LAST_RESORTS:
            engine = Engine(name, core)
            yield engine, self._ask(engine, request, deadline), False

    def _prepare_warm_start(self, reduction: Reduction, start: Start | None) -> Request | None:
        """GLOP gets the difference where it can. A warm start may take as much work as a cold one is expected to."""
        core, has_basis = reduction.core, start is not None and start.solution.basis is not None
        is_held = self._glop_start is start
        if self._glop and self._takes_difference(reduction) and (is_held or has_basis):
            self._loaded = reduction
            self._glop.update(core)
        elif has_basis:
            self._load(reduction)
            is_held = False
        else:
            return None
        # A change of costs alone leaves the basis feasible, which is where the primal simplex starts.
        options: dict[str, float] = {**(PRIMAL if start and _has_same_region(start.reduction.core, core) else DUAL)}
        if len(core.matrix.values) >= FEWEST_FOR_BUDGETS:
            options["max_deterministic_time"] = work_budget(core.matrix)
        return Request(options, basis=carried_basis(start.solution, reduction) if start and not is_held else None)

    def _takes_difference(self, reduction: Reduction) -> bool:
        """Not if rows or columns have come or gone, or a row has become a bound or ceased to be one."""
        old, new = self._loaded, reduction.problem
        return (
            old is not None
            and old.problem.columns.matches(new.columns)
            and old.problem.rows.matches(new.rows)
            and same(old.shape.kept, reduction.shape.kept)
        )

    def _load(self, reduction: Reduction) -> Engine:
        self._glop, self._loaded = Engine("GLOP", reduction.core), reduction
        return self._glop

    def _ask(self, engine: Engine, request: Request, deadline: Deadline) -> Answer:
        options = {**_TIGHT, **request.options} if self.is_tight and engine.name == "GLOP" else request.options
        answer = engine.solve(replace(request, options=options, seconds=deadline.seconds_left))
        self._iterations += answer.iterations
        return answer

    def _judged(self, engine: Engine, answer: Answer, reduction: Reduction, deadline: Deadline) -> Outcome | None:
        """None where the answer does not stand up."""
        if answer.verdict == "limit":
            return Outcome("limit", remark="time_limit")
        if answer.verdict == "optimal":
            solution = self._verified(answer, reduction, deadline)
            return Outcome("optimal", solution) if solution else None
        if answer.verdict == "failed":
            return None
        ray = answer.dual_ray
        if answer.verdict == "infeasible" and ray is None:
            ray = self._ray(engine, deadline)
        if ray is not None and (farkas := checked_farkas(reduction, ray)) is not None:
            return Outcome("infeasible", farkas=farkas)
        if reduction.core.cost.any():
            return self._without_optimum(reduction, deadline)
        if is_out_of_reach(reduction.core):
            return None
        # No proof, so the word of a second solver is needed.
        other = cold_attempts(reduction.core.matrix, "glop" if engine.name == "HiGHS" else "highs")[0]
        second = self._ask(Engine(other.solver, reduction.core), other.request, deadline)
        if second.verdict == "limit":
            return Outcome("limit", remark="time_limit")
        return Outcome("infeasible") if second.verdict in ("infeasible", "no optimum") else None

    def _ray(self, engine: Engine, deadline: Deadline) -> Floats | None:
        """GLOP gives its proof only without scaling, which is quick from the basis that it has reached. Presolve
        leaves no such basis, but the duals of the least violation are a proof too."""
        if engine.name == "GLOP" and (engine is self._glop or len(engine.problem.matrix.values) < FEWEST_FOR_PRESOLVE):
            budget = {"max_deterministic_time": max(1.0, work_budget(engine.problem.matrix))}
            answer = self._ask(engine, Request({**DUAL, "use_scaling": False, **budget}), deadline)
            if answer.dual_ray is not None:
                return answer.dual_ray
        least = _BoundedSolver().solve(Reduction(least_violation(engine.problem), folds=False), None, deadline)
        self._iterations += least.iterations
        return least.solution.values.dual if least.solution else None

    def _verified(self, answer: Answer, reduction: Reduction, deadline: Deadline) -> Solution | None:
        best = _checked(answer, reduction)
        for scales in (True, False) if best and answer.basis else ():
            if best and best.grade < Grade.EXACT:
                request = Request({**PRIMAL, **_TIGHT, "use_scaling": scales}, basis=answer.basis)
                glop = Engine("GLOP", reduction.core)
                again = _checked(self._ask(glop, request, deadline), reduction)
                if again and again.grade > best.grade:
                    best = again
                    self.unload()
        return best.solution if best and best.grade > Grade.WRONG else None

    def _without_optimum(self, reduction: Reduction, deadline: Deadline) -> Outcome | None:
        """Unbounded takes both a feasible point and a direction that improves for ever."""
        point = LinearSolver().solve(Reduction(reduction.problem.without_objective()), None, deadline)
        self._iterations += point.iterations
        if point.status != "optimal":
            return None if point.status == "error" else point
        runs_away = has_ray(reduction.core, deadline)
        if runs_away is None and deadline.has_passed:
            return Outcome("limit", remark="time_limit")
        return Outcome("unbounded") if runs_away else None


def has_ray(core: Problem, deadline: Deadline) -> bool | None:
    """Whether some direction improves the objective for ever; None if that could not be decided."""
    if not (((core.cost > 0) & (core.lower == -np.inf)) | ((core.cost < 0) & (core.upper == np.inf))).any():
        return False
    cone = core.directions()
    if (best := _BoundedSolver().solve(Reduction(cone), None, deadline).solution) is None:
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

    def _ray(self, engine: Engine, deadline: Deadline) -> Floats | None:
        return None

    def _without_optimum(self, reduction: Reduction, deadline: Deadline) -> Outcome | None:
        return None


def _checked(answer: Answer, reduction: Reduction) -> Checked | None:
    if answer.verdict != "optimal" or answer.x is None or answer.y is None or answer.basis is None:
        return None
    with np.errstate(all="ignore"):
        return checked_vertex(reduction, answer.x, answer.y, answer.basis)


def _has_same_region(old: Problem, new: Problem) -> bool:
    limits = (
        (old.lower, new.lower),
        (old.upper, new.upper),
        (old.row_lower, new.row_lower),
        (old.row_upper, new.row_upper),
    )
    return old.matrix is new.matrix and all(same(*pair) for pair in limits)
