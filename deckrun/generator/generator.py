"""Keeps a run's data and problem, and regenerates only what a change of the data or of the model touches."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, joined, same, starts_of
from deckrun.basics.diagnostics import Fault
from deckrun.basics.settings import Settings
from deckrun.generator.added_rows import AddedRows, added_rows
from deckrun.generator.assignment.checks import require_check
from deckrun.generator.census import Size, census
from deckrun.generator.changed_columns import fixed_elements, with_changed_columns
from deckrun.generator.columns import Columns, Part, bounds_of
from deckrun.generator.evaluation.declared import too_many_elements
from deckrun.generator.evaluation.evaluator import ArrayEvaluator
from deckrun.generator.evaluation.faults import NoSolution, PastLimit
from deckrun.generator.evaluation.frames import ROOT, Frame
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.generator.evaluation.spaces import Space
from deckrun.generator.evaluation.store import Cells, Store
from deckrun.generator.model_changes import AS_DECLARED, ModelChanges
from deckrun.generator.rows import Rows, generate_rows
from deckrun.generator.terms import with_terms
from deckrun.language.expression_tree import Piecewise, targets_of
from deckrun.language.model import Constraint, Model
from deckrun.problem.dependencies import condition_columns
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem, constant

_MOST_DECLARED = 2**62
_OBJECTIVE = 0  # its number among the constraints


class Ungenerated(Exception):
    """Every independent fault that kept the problem from being generated, with the constraint that met it."""

    def __init__(self, faults: list[tuple[Fault, Constraint | None]]) -> None:
        super().__init__()
        self.faults = faults


class Generator:
    def __init__(self, model: Model, settings: Settings, store: Store | None = None) -> None:
        """Begin with the data of a store, or with none."""
        self.model = model
        self.evaluator: Evaluator = ArrayEvaluator(store or Store(model), settings)
        self.changes = AS_DECLARED
        # The objective, the declared constraints, and then the first ADD of each name.
        self._constraints = (model.objective, *model.constraints)
        self._readers: dict[str, list[int]] = defaultdict(list)
        for number, constraint in enumerate(model.constraints, 1):
            for name in constraint.reads:
                self._readers[name].append(number)
        self._stale = set(range(len(self._constraints)))
        self._unchecked = set(range(len(model.checks)))
        self._sizes: dict[int, Size] = {}
        self._total = Size()
        self._rows: dict[int, Rows] = {}
        self._bounds: dict[str, tuple[Floats, Floats]] = {}
        self._columns = Columns([], Layout(()))
        self._problem: Problem | None = None
        self._added: dict[int, AddedRows] = {}
        self._declared_sites = _sites_of(model.constraints)
        self._sites = _sites_of([model.objective]) | self._declared_sites
        self._with_changes: Problem | None = None
        self._with_terms: Problem | None = None

    def fork(self, evaluator_type: type[Evaluator] = ArrayEvaluator) -> "Generator":
        """Return a generator with the same data, whose changes leave this one as it is."""
        twin = copy(self)
        twin.evaluator = evaluator_type(self.evaluator.store.fork(), self.evaluator.settings)
        for name in ("_stale", "_unchecked", "_sizes", "_rows", "_bounds", "_added"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def assign(self, name: str, cells: Cells) -> None:
        self.evaluator.store.assign(name, cells)
        self._outdate(name)

    @property
    def objective(self) -> Constraint:
        """Return the objective that holds at present."""
        return self._constraints[_OBJECTIVE]

    def change_model(self, changes: ModelChanges) -> None:
        """Take the model with those changes from now on."""
        old, self.changes, first_added = self.changes, changes, 1 + len(self.model.constraints)
        numbers = old.dropped.keys() | changes.dropped.keys()
        self._stale.update(1 + n for n in numbers if old.dropped.get(n) is not changes.dropped.get(n))
        if changes.objective is old.objective and changes.added is old.added:
            return
        if changes.objective is not old.objective:
            self._stale.add(_OBJECTIVE)
        objective = changes.objective[0] if changes.objective else self.model.objective
        self._constraints = (objective, *self.model.constraints, *(block.first for block in changes.added))
        for number, (before, now) in enumerate(zip_longest(old.added, changes.added), first_added):
            if now is None:
                self._total, self._problem = self._total.plus(self._sizes.pop(number, Size()), -1), None
                self._stale.discard(number)
                self._rows.pop(number, None)
                self._added.pop(number, None)
            elif now is not before:
                self._stale.add(number)
        stated = {id(each.constraint): each.constraint for block in changes.added for each in block.additions}
        self._sites = _sites_of([objective]) | self._declared_sites | _sites_of(stated.values())

    def columns_at(self, variable: str, subscripts: Ints) -> tuple[Ints, Flags]:
        """Return the last problem's columns for some elements of a variable, and which of them have one."""
        return self._columns.columns_at(list(self.model.variables).index(variable), subscripts)

    def declared_bounds(self, column: int) -> tuple[float, float]:
        """Return the bounds that a column of the last problem would have without a FIX."""
        assert self._problem
        return float(self._problem.lower[column]), float(self._problem.upper[column])

    def make_unknown(self, name: str, subscripts: Ints | None) -> None:
        """Take the values of those cells, or else of all, for want of the solution that was to give them."""
        self.evaluator.store.make_unknown(name, subscripts)
        self._outdate(name)

    def _outdate(self, name: str) -> None:
        self._stale.update(self._readers.get(name, ()))
        if name in self.objective.reads:
            self._stale.add(_OBJECTIVE)
        self._unchecked.update(number for number, check in enumerate(self.model.checks) if name in check.reads)
        for variable in [each for each in self._bounds if name in self.model.variables[each].value_reads]:
            del self._bounds[variable]

    def spoil(self, name: str) -> None:
        self.evaluator.store.spoil(name)

    def forget(self) -> None:
        """Have everything evaluated again."""
        self.evaluator.store.forget()
        self._stale.update(range(len(self._constraints)))
        self._bounds.clear()

    def failed_checks(self) -> list[Fault]:
        faults = []
        for number in sorted(self._unchecked):
            try:
                with np.errstate(all="ignore"):
                    require_check(self.evaluator, self.model.checks[number])
                self._unchecked.remove(number)
            except NoSolution:
                pass  # it is made once its data are known, and a problem that reads them is not generated till then
            except Fault as fault:
                faults.append(fault)
        return faults

    def generate(self) -> Problem:
        self.evaluator.work = 0
        with np.errstate(all="ignore"):
            spaces = self._variable_spaces()
            if spaces != self._columns.spaces:
                self._stale.update(range(len(self._constraints)))
                self._columns = Columns.declared(self.evaluator, self.model.variables.values(), spaces)
                self._problem, self._bounds, self._rows, self._added = None, {}, {}, {}
            stale = sorted(self._stale)
            self._count(stale)
            has_new_bounds = len(self._bounds) < len(spaces)
            fresh = self._generate(stale)
        patched = self._patched(fresh)
        problem = patched or self._assembled()
        self._problem = self._with_bounds(problem) if has_new_bounds or patched is None else problem
        problem = with_changed_columns(self._problem, self.changes, self.model, self._columns, self._with_changes)
        self._with_changes = problem if problem is not self._problem else None
        if not self._sites:
            return problem.without_idle_discrete()
        met, roster = [rows.met for _, rows in sorted(self._rows.items())], self.evaluator.store.roster
        problem = with_terms(problem, list(self._sites.values()), met, self._columns.of_elements, roster)
        if self.changes.relaxed and (is_wrong := self._conditions(problem) & ~problem.discrete).any():
            block, name = (
                problem.columns.locate(int(is_wrong.argmax()))[0],
                problem.columns.name(int(is_wrong.argmax())),
            )
            message = f"{name} switches a row or is a factor of a product, and so cannot be relaxed"
            raise Ungenerated([(Fault(block.at, message), None)])
        self._with_terms = problem.sharing(self._with_terms)
        return self._with_terms.without_idle_discrete()

    def _conditions(self, problem: Problem) -> Flags:
        """Return which columns are the binary variables of terms, be they relaxed or not."""
        assert self._problem
        declared = self._problem.discrete
        return condition_columns(replace(problem, discrete=np.pad(declared, (0, problem.matrix.width - len(declared)))))

    def _variable_spaces(self) -> list[Space]:
        spaces: list[Space] = []
        faults: list[tuple[Fault, Constraint | None]] = []
        settings = self.evaluator.settings
        width, limit = 0, settings.max_columns if settings.unread == "keep" else _MOST_DECLARED
        for variable in self.model.variables.values():
            try:
                if (space := self.evaluator.space(variable.name)).size > limit:
                    raise too_many_elements(self.evaluator, variable)
            except Fault as fault:
                faults.append((fault, None))
                if self._gives_up(faults):
                    break
                continue
            spaces.append(space)
            width += space.size
            if width > limit:
                message = f"with `{variable.name}` the problem's columns pass the limit max_columns = {limit}"
                raise Ungenerated([*faults, (PastLimit(variable.at, message), None)])
        if faults:
            raise Ungenerated(faults)
        return spaces

    def _gives_up(self, faults: list[tuple[Fault, Constraint | None]]) -> bool:
        settings = self.evaluator.settings
        return len(faults) > settings.max_diagnostics or self.evaluator.work > settings.max_work

    def _count(self, stale: list[int]) -> None:
        for number in stale:
            self._total = self._total.plus(self._sizes.pop(number, Size()), -1)
        for number in stale:
            try:
                self._sizes[number] = self._census(number)
            except PastLimit as fault:
                raise Ungenerated([(fault, self._constraints[number])]) from None
            self._total = self._total.plus(self._sizes[number])

    def _census(self, number: int) -> Size:
        """Return the size of a constraint beforehand. That of added or dropped rows is counted as they are made."""
        if number > len(self.model.constraints) or number - 1 in self.changes.dropped:
            return Size()
        return census(self._constraints[number], self.evaluator, self._total, self._case_of(number))

    def _case_of(self, number: int) -> Frame:
        return self.changes.objective[1] if number == _OBJECTIVE and self.changes.objective else ROOT

    def _rows_of(self, number: int, first_columns: dict[str, int], width: int) -> Rows:
        if (place := number - 1 - len(self.model.constraints)) < 0:
            constraint, dropped = self._constraints[number], self.changes.dropped.get(number - 1)
            return generate_rows(constraint, self.evaluator, first_columns, width, self._case_of(number), dropped)
        block, earlier = self.changes.added[place], self._added.get(number)
        self._added[number] = added_rows(block, earlier, self.evaluator, first_columns, width)
        return self._added[number].rows

    def _generate(self, stale: list[int]) -> dict[int, tuple[Rows | None, Rows]]:
        """Return each regenerated constraint's rows, as they were and as they are."""
        self.evaluator.outside.clear()
        self.evaluator.work = 0
        *firsts, width = self._columns.starts.tolist()
        first_columns, made = dict(zip(self.model.variables, firsts)), dict[int, Rows]()
        faults: list[tuple[Fault, Constraint | None]] = []
        for number in stale:
            constraint = self._constraints[number]
            try:
                made[number] = self._rows_of(number, first_columns, width)
                self._recount(number, made[number])
            except Fault as fault:
                faults.append((fault, constraint))
                if isinstance(fault, PastLimit) or self._gives_up(faults):
                    break
        is_dropping = self.evaluator.settings.unread == "drop"
        columns = self._columns_read(made) if is_dropping else self._columns
        bounds = self._bounds_of(columns, faults)
        if faults:
            raise Ungenerated(faults)
        if columns is not self._columns:
            kept = {n: _renumbered(rows, self._columns.elements_of, width) for n, rows in self._rows.items()}
            made, self._rows, self._columns, self._problem = kept | made, {}, columns, None
        fresh = {}
        for number in list(made):
            rows = _renumbered(made.pop(number), columns.of_elements, columns.layout.size)
            fresh[number], self._rows[number] = (self._rows.get(number), rows), rows
        self._bounds = bounds
        self._stale.clear()
        return fresh if self._problem else {}

    def _columns_read(self, made: dict[int, Rows]) -> Columns:
        is_as_before = all(n in self._rows and np.array_equal(self._rows[n].read, made[n].read) for n in made)  # type: ignore[arg-type]
        if is_as_before and self._problem and not (self.changes.fixed or self._with_changes):
            return self._columns
        read = [rows.read for rows in (self._rows | made).values() if rows.read is not None]
        columns = self._columns.only([*read, fixed_elements(self.changes, self.model, self._columns)])
        if columns.layout.size > (limit := self.evaluator.settings.max_columns):
            at = columns.layout.blocks[int(np.searchsorted(columns.layout.starts, limit, "right")) - 1].at
            raise Ungenerated(
                [(PastLimit(at, f"here the columns that are read pass the limit max_columns = {limit}"), None)]
            )
        return columns

    def _bounds_of(
        self, columns: Columns, faults: list[tuple[Fault, Constraint | None]]
    ) -> dict[str, tuple[Floats, Floats]]:
        bounds = {}
        for (name, variable), block, old in zip(
            self.model.variables.items(), columns.layout.blocks, self._columns.layout.blocks
        ):
            try:
                positions = block.points.positions if isinstance(block.points, Part) else None
                bounds[name] = (block is old and self._bounds.get(name)) or bounds_of(
                    self.evaluator, variable, positions
                )
            except Fault as fault:
                faults.append((fault, None))
        return bounds

    def _recount(self, number: int, rows: Rows) -> None:
        """Count again, with what the census could not see."""
        counted = self._sizes[number]
        size = rows.size._replace(terms=max(counted.terms, rows.size.terms))
        if size != counted:
            self._sizes[number], self._total = size, self._total.plus(size).plus(counted, -1)
            self._total.require_room(self.evaluator.settings, self._constraints[number].at)

    def _patched(self, fresh: dict[int, tuple[Rows | None, Rows]]) -> Problem | None:
        """Return the last problem with the fresh numbers put in, if its rows and pattern still hold."""
        problem = self._problem
        if problem is None:
            return None
        lower, upper, values = problem.row_lower, problem.row_upper, problem.matrix.values
        for number, (old, new) in fresh.items():
            if number == _OBJECTIVE:
                problem = self._with_objective(problem)
                continue
            if not (old and old.block.has_points_of(new.block) and old.matrix.has_pattern_of(new.matrix)):
                return None
            rows = slice(*problem.rows.starts[number - 1 : number + 1])
            if not same(old.matrix.values, new.matrix.values):
                values = values.copy() if values is problem.matrix.values else values
                values[problem.matrix.starts[rows.start] : problem.matrix.starts[rows.stop]] = new.matrix.values
            if old.lower is not None and new.lower is not None and not same(old.lower, new.lower):
                lower = lower.copy() if lower is problem.row_lower else lower
                lower[rows] = new.lower
            if old.upper is not None and new.upper is not None and not same(old.upper, new.upper):
                upper = upper.copy() if upper is problem.row_upper else upper
                upper[rows] = new.upper
        matrix = problem.matrix if values is problem.matrix.values else problem.matrix.with_values(values)
        return replace(problem, matrix=matrix, row_lower=lower, row_upper=upper)

    def _assembled(self) -> Problem:
        parts = [self._rows[number] for number in range(1, len(self._constraints))]
        width = self._columns.layout.size
        rows = Layout(tuple(part.block for part in parts))
        matrix = Matrix(
            starts_of(joined([part.matrix.starts[1:] - part.matrix.starts[:-1] for part in parts], np.int64)),
            joined([part.matrix.columns for part in parts], np.int64),
            joined([part.matrix.values for part in parts], np.float64),
            width,
        )
        for number, (part, start) in enumerate(zip(parts, matrix.starts[rows.starts].tolist()), 1):
            cells = slice(start, start + len(part.matrix.values))  # views, so that the cells are held once
            self._rows[number] = part._replace(
                matrix=replace(part.matrix, columns=matrix.columns[cells], values=matrix.values[cells])
            )
        is_discrete = np.array([variable.type != "continuous" for variable in self.model.variables.values()], bool)
        problem = Problem(
            columns=self._columns.layout,
            rows=rows,
            matrix=matrix,
            cost=np.empty(0),
            offset=0.0,
            maximize=False,
            discrete=is_discrete.repeat(np.diff(self._columns.layout.starts)),
            row_lower=_limits([(part.lower, part.block.size) for part in parts], -np.inf),
            row_upper=_limits([(part.upper, part.block.size) for part in parts], np.inf),
            lower=constant(-np.inf, width),
            upper=constant(np.inf, width),
        )
        return self._with_objective(problem)

    def _with_objective(self, problem: Problem) -> Problem:
        objective = self._rows[_OBJECTIVE]
        cost = np.zeros(self._columns.layout.size)
        cost[objective.matrix.columns] = objective.matrix.values
        cost = problem.cost if same(cost, problem.cost) else cost
        assert objective.lower is not None
        return replace(
            problem, cost=cost, offset=0.0 - float(objective.lower[0]), maximize=self.objective.relation == "MAXIMIZE"
        )

    def _with_bounds(self, problem: Problem) -> Problem:
        if all(v.lower is None and v.upper is None and v.type != "binary" for v in self.model.variables.values()):
            return problem
        lower, upper = (
            joined([self._bounds[name][side] for name in self.model.variables], np.float64) for side in (0, 1)
        )
        lower, upper = (old if same(old, new) else new for old, new in ((problem.lower, lower), (problem.upper, upper)))
        return replace(problem, lower=lower, upper=upper)


def _sites_of(constraints: Iterable[Constraint]) -> dict[int, Piecewise]:
    """Return the terms that some constraints hold, by their identities."""
    targets = (each for constraint in constraints for each in targets_of(constraint.form))
    return {id(each): each for each in targets if isinstance(each, Piecewise) and each.kind != "again"}


def _limits(parts: list[tuple[Floats | None, int]], missing: float) -> Floats:
    return joined([np.full(size, missing) if limits is None else limits for limits, size in parts], np.float64)


def _renumbered(rows: Rows, numbering: Callable[[Ints], Ints], width: int) -> Rows:
    return rows._replace(matrix=replace(rows.matrix, columns=numbering(rows.matrix.columns), width=width))
