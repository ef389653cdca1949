"""Solves linear programs on one GLOP state, and turns to other ways only when an answer fails its check."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deckrun.arrays import same
from deckrun.clock import Deadline
from deckrun.generator.problem import Problem
from deckrun.solver.backend import Answer, Engine, Request
from deckrun.solver.outcome import Basis, Outcome, Solution
from deckrun.solver.reduction import Reduction
from deckrun.solver.verification import Checked, Grade, checked_farkas, checked_vertex
from deckrun.solver.warm_start import carried_basis

_DUAL = {"use_dual_simplex": True}
_PRIMAL = {"use_dual_simplex": False}
_TIGHT = {"primal_feasibility_tolerance": 1e-11, "dual_feasibility_tolerance": 1e-11}
_LAST_RESORTS = (("GLOP", Request({**_PRIMAL, "use_scaling": False})), ("HiGHS", Request({"presolve": "off"})))
_LARGE, _TRIAL_FOR_A_NONZERO = 20_000, 4e-6


class LinearSolver:
    def __init__(self, cold_solver: str = "auto") -> None:
        self.is_tight = False
        self._cold_solver = cold_solver
        self._glop: Engine | None = None
        self._loaded: Reduction | None = None
        self._iterations = 0

    def unload(self) -> None:
        self._glop = self._loaded = None

    def solve(self, reduction: Reduction, start: Solution | None, deadline: Deadline) -> Outcome:
        """Starts from the loaded state where it fits, else from the basis of `start`, else from scratch."""
        self._iterations = 0
        if solution := self._still_optimal(reduction, start):
            return Outcome("optimal", solution, warm=True)
        failures = []
        for engine, answer, is_warm in self._attempts(reduction, start, deadline):
            outcome = self._judged(engine, answer, reduction, deadline)
            if outcome is None or engine is not self._glop:
                self.unload()
            if outcome:
                return replace(outcome, solver=engine.name, warm=is_warm, iterations=self._iterations)
            failures.append(f"{engine.name}: {answer.why_rejected}")
        return Outcome("error", iterations=self._iterations, remark="; ".join(dict.fromkeys(failures)))

    def _still_optimal(self, reduction: Reduction, start: Solution | None) -> Solution | None:
        """Most changes of a cost leave the last solution optimal, and our check shows that sooner than a solve."""
        problem = reduction.problem
        if self.is_tight or not (start and start.basis and start.values.dual is not None):
            return None
        # What a step leaves unchanged is the same object; `is_bound` belongs to the matrix.
        kept = (
            (start.is_bound, reduction.shape.is_bound),
            (start.lower, reduction.lower),
            (start.upper, reduction.upper),
        )
        if any(
            old is not new
            for old, new in (*kept, (start.row_lower, problem.row_lower), (start.row_upper, problem.row_upper))
        ):
            return None
        rows = reduction.shape.kept
        basis = Basis(start.basis.columns, start.basis.rows[rows])
        grade, solution = checked_vertex(reduction, start.values.value, problem.sense * start.values.dual[rows], basis)
        return solution if grade == Grade.EXACT else None

    def _attempts(
        self, reduction: Reduction, start: Solution | None, deadline: Deadline
    ) -> Iterator[tuple[Engine, Answer, bool]]:
        core = reduction.core
        if self._takes_difference(reduction):
            assert self._glop
            old, self._loaded = self._glop.problem, reduction
            self._glop.update(core)
            # A change of costs alone leaves the basis feasible, which is where the primal simplex starts.
            options = _PRIMAL if _has_same_region(old, core) else _DUAL
            yield self._glop, self._ask(self._glop, Request(options), deadline), True
        elif start and start.basis:
            glop = self._load(reduction)
            yield glop, self._ask(glop, Request(_DUAL, basis=carried_basis(start, reduction)), deadline), True
        for name in ("HiGHS", "GLOP") if self._cold_solver == "highs" else ("GLOP", "HiGHS"):
            if name == "GLOP":
                glop = self._load(reduction)
                yield glop, self._from_scratch(glop, deadline), False
            else:
                highs = Engine(name, core)
                yield highs, self._ask(highs, Request(), deadline), False
        for name, request in _LAST_RESORTS:
            engine = Engine(name, core)
            yield engine, self._ask(engine, request, deadline), False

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

    def _from_scratch(self, glop: Engine, deadline: Deadline) -> Answer:
        """Pricing by norm is far quicker on some large problems and far slower on others, so it gets a short first
        try. That is counted in GLOP's deterministic time, so the result does not depend on the clock."""
        nonzeros = len(glop.problem.matrix.values)
        if self._cold_solver == "auto" and nonzeros >= _LARGE:
            trial = {"dual_price_prioritize_norm": True, "max_deterministic_time": _TRIAL_FOR_A_NONZERO * nonzeros}
            answer = self._ask(glop, Request({**_DUAL, **trial}), deadline)
            if answer.verdict != "limit" or deadline.has_passed:
                return answer
        return self._ask(glop, Request(_DUAL), deadline)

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
        if answer.verdict == "infeasible" and engine.name == "GLOP" and ray is None:
            # GLOP gives its proof only without scaling. From the basis that it has reached, that is quick.
            ray = self._ask(engine, Request({**_DUAL, "use_scaling": False}), deadline).dual_ray
        if ray is not None and (farkas := checked_farkas(reduction, ray)) is not None:
            return Outcome("infeasible", farkas=farkas)
        if reduction.core.cost.any():
            return self._without_optimum(reduction, deadline)
        # No proof, so the word of a second solver is needed.
        second = self._ask(Engine("GLOP" if engine.name == "HiGHS" else "HiGHS", reduction.core), Request(), deadline)
        if second.verdict == "limit":
            return Outcome("limit", remark="time_limit")
        return Outcome("infeasible") if second.verdict in ("infeasible", "no optimum") else None

    def _verified(self, answer: Answer, reduction: Reduction, deadline: Deadline) -> Solution | None:
        best = _checked(answer, reduction)
        for scales in (True, False) if best and answer.basis else ():
            if best and best.grade < Grade.EXACT:
                request = Request({**_PRIMAL, **_TIGHT, "use_scaling": scales}, basis=answer.basis)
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
