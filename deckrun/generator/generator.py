"""Keeps a run's data and problem, and regenerates only what a change of data touches."""

from collections import defaultdict
from copy import copy
from dataclasses import replace

import numpy as np

from deckrun.arrays import joined, same, starts_of
from deckrun.diagnostics import Fault
from deckrun.generator.census import Size, census
from deckrun.generator.evaluator import Evaluator, PastLimit
from deckrun.generator.frames import Frame
from deckrun.generator.problem import Block, Layout, Matrix, Problem, constant
from deckrun.generator.rows import Rows, generate_rows
from deckrun.generator.store import Cells, Store
from deckrun.language.model import Constraint, Model
from deckrun.settings import Settings

_OBJECTIVE = 0  # its number among the constraints


class Ungenerated(Exception):
    """Every independent fault that kept the problem from being generated, with the constraint that met it."""

    def __init__(self, faults: list[tuple[Fault, Constraint | None]]) -> None:
        super().__init__()
        self.faults = faults


class Generator:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.model = model
        self.evaluator = Evaluator(Store(model), settings)
        self._constraints = (model.objective, *model.constraints)
        self._readers: dict[str, list[int]] = defaultdict(list)
        for number, constraint in enumerate(self._constraints):
            for name in constraint.reads:
                self._readers[name].append(number)
        self._stale = set(range(len(self._constraints)))
        self._sizes: dict[int, Size] = {}
        self._total = Size()
        self._rows: dict[int, Rows] = {}
        self._domains: list[Frame] = []
        self._columns = Layout(())
        self._problem: Problem | None = None

    def fork(self, evaluator_type: type[Evaluator]) -> "Generator":
        """A generator with the same data, whose changes leave this one as it is."""
        twin = copy(self)
        twin.evaluator = evaluator_type(self.evaluator.store.fork(), self.evaluator.settings)
        twin._stale, twin._sizes, twin._rows = set(self._stale), dict(self._sizes), dict(self._rows)
        return twin

    def assign(self, name: str, cells: Cells) -> None:
        self.evaluator.store.assign(name, cells)
        self._stale.update(self._readers.get(name, ()))

    def spoil(self, name: str) -> None:
        self.evaluator.store.spoil(name)

    def forget(self) -> None:
        """Have everything evaluated again."""
        self.evaluator.store.forget_domains()
        self._stale.update(range(len(self._constraints)))

    def generate(self) -> Problem:
        with np.errstate(all="ignore"):
            domains = self._variable_domains()
            has_new_columns = domains != self._domains
            if has_new_columns:
                self._stale.update(range(len(self._constraints)))
            stale = sorted(self._stale)
            self._count(stale)
            if has_new_columns:
                self._lay_out_columns(domains)
            fresh = self._generate(stale)
        self._problem = self._patched(fresh) or self._assembled()
        return self._problem

    def _variable_domains(self) -> list[Frame]:
        domains: list[Frame] = []
        faults: list[tuple[Fault, Constraint | None]] = []
        width, limit = 0, self.evaluator.settings.max_columns
        for variable in self.model.variables.values():
            try:
                domains.append(self.evaluator.domain(variable.name))
            except Fault as fault:
                faults.append((fault, None))
                continue
            width += domains[-1].size
            if width > limit:
                message = f"with `{variable.name}` the problem's columns pass the limit max_columns = {limit}"
                raise Ungenerated([*faults, (PastLimit(variable.at, message), None)])
        if faults:
            raise Ungenerated(faults)
        return domains

    def _lay_out_columns(self, domains: list[Frame]) -> None:
        variables = self.model.variables.values()
        self._columns = Layout(tuple(Block(v.name, d.subscripts(), v.at) for v, d in zip(variables, domains)))
        self._domains, self._problem = domains, None

    def _count(self, stale: list[int]) -> None:
        for number in stale:
            old = self._sizes.pop(number, Size())
            self._total = Size(self._total.rows - old.rows, self._total.terms - old.terms)
        for number in stale:
            try:
                size = self._sizes[number] = census(self._constraints[number], self.evaluator, self._total)
            except PastLimit as fault:
                raise Ungenerated([(fault, self._constraints[number])]) from None
            self._total = Size(self._total.rows + size.rows, self._total.terms + size.terms)

    def _generate(self, stale: list[int]) -> dict[int, tuple[Rows | None, Rows]]:
        """Each regenerated constraint's rows, as they were and as they are."""
        self.evaluator.outside.clear()
        first_columns = dict(zip(self.model.variables, self._columns.starts.tolist()))
        fresh: dict[int, tuple[Rows | None, Rows]] = {}
        faults: list[tuple[Fault, Constraint | None]] = []
        for number in stale:
            constraint = self._constraints[number]
            try:
                rows = generate_rows(constraint, self.evaluator, first_columns, self._columns.size)
                fresh[number] = self._rows.get(number), rows
            except Fault as fault:
                faults.append((fault, constraint))
        if faults:
            raise Ungenerated(faults)
        self._rows.update({number: rows for number, (_, rows) in fresh.items()})
        self._stale.clear()
        return fresh

    def _patched(self, fresh: dict[int, tuple[Rows | None, Rows]]) -> Problem | None:
        """The last problem with the fresh numbers put in, if its rows and pattern still hold."""
        problem = self._problem
        if problem is None:
            return None
        lower, upper, values = problem.row_lower, problem.row_upper, problem.matrix.values
        for number, (old, new) in fresh.items():
            if number == _OBJECTIVE:
                problem = self._with_objective(problem)
                continue
            if not (old and same(old.block.subscripts, new.block.subscripts) and old.matrix.has_pattern_of(new.matrix)):
                return None
            rows = slice(*problem.rows.starts[number - 1 : number + 1])
            if not same(old.matrix.values, new.matrix.values):
                values = values.copy() if values is problem.matrix.values else values
                values[problem.matrix.starts[rows.start] : problem.matrix.starts[rows.stop]] = new.matrix.values
            if not same(old.right_hand_side, new.right_hand_side):
                if self._constraints[number].relation != "<=":
                    lower = lower.copy() if lower is problem.row_lower else lower
                    lower[rows] = new.right_hand_side
                if self._constraints[number].relation != ">=":
                    upper = upper.copy() if upper is problem.row_upper else upper
                    upper[rows] = new.right_hand_side
        matrix = problem.matrix if values is problem.matrix.values else replace(problem.matrix, values=values)
        return replace(problem, matrix=matrix, row_lower=lower, row_upper=upper)

    def _assembled(self) -> Problem:
        parts = [self._rows[number] for number in range(1, len(self._constraints))]
        width = self._columns.size
        rows = Layout(tuple(part.block for part in parts))
        matrix = Matrix(
            starts_of(joined([part.matrix.starts[1:] - part.matrix.starts[:-1] for part in parts], np.int64)),
            joined([part.matrix.columns for part in parts], np.int64),
            joined([part.matrix.values for part in parts], np.float64),
            width,
        )
        limits = joined([part.right_hand_side for part in parts], np.float64)
        relations = np.array([constraint.relation for constraint in self.model.constraints], "U2")
        is_discrete = np.array([variable.type == "discrete" for variable in self.model.variables.values()], bool)
        problem = Problem(
            columns=self._columns,
            rows=rows,
            matrix=matrix,
            cost=np.empty(0),
            offset=0.0,
            maximize=self.model.objective.relation == "MAXIMIZE",
            discrete=is_discrete.repeat(np.diff(self._columns.starts)),
            row_lower=np.where((relations == "<=").repeat(np.diff(rows.starts)), -np.inf, limits),
            row_upper=np.where((relations == ">=").repeat(np.diff(rows.starts)), np.inf, limits),
            lower=constant(-np.inf, width),
            upper=constant(np.inf, width),
        )
        return self._with_objective(problem)

    def _with_objective(self, problem: Problem) -> Problem:
        objective = self._rows[_OBJECTIVE]
        cost = np.zeros(self._columns.size)
        cost[objective.matrix.columns] = objective.matrix.values
        cost = problem.cost if same(cost, problem.cost) else cost
        return replace(problem, cost=cost, offset=0.0 - float(objective.right_hand_side[0]))
