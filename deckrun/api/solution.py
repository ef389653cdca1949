"""A solution, with its values looked up by name or identification and subscripts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from deckrun.analysis.findings import Ranges
from deckrun.api.blocks import Constraint, Report, Variable, constraints_of, reports_of, variables_of
from deckrun.api.frames import Labels
from deckrun.api.notebook import table
from deckrun.basics.arrays import Ints
from deckrun.basics.members import Member
from deckrun.basics.wording import did_you_mean, element, figure, folded
from deckrun.problem.labels import Reports
from deckrun.solver.result import Status, Values


class Solution:
    """The outcome of one problem. Without a solution, `objective` is None and there are no variables or constraints."""

    def __init__(
        self,
        status: str,
        objective: float | None,
        values: Values | None,
        labels: Labels,
        ranges: Ranges | None = None,
        reports: Reports | None = None,
    ) -> None:
        self.status = str(status)
        self.objective = objective
        self._given = values
        self._labels = labels
        self._ranges = ranges
        self._reports = reports

    def __repr__(self) -> str:
        return f"<Solution {self.status} {self.objective}>"

    def _repr_html_(self) -> str:
        return self._table(self.status)

    def _table(self, title: str) -> str:
        """Return the HTML of the reports, and of the variables that are not 0."""
        if self.objective is None:
            return table(title, (), (), 0)
        blocks = [(each, np.arange(len(each.value))) for each in self.reports]
        parts: list[tuple[Report | Variable, Ints]] = [*blocks, *((v, np.flatnonzero(v.value)) for v in self.variables)]
        rows = ((element(b.name, tuple(b.subscripts[n].tolist())), b.value[n]) for b, shown in parts for n in shown)
        caption = f"{title}, objective {figure(self.objective)}"
        return table(caption, ("report, or variable not 0", "value"), rows, sum(len(shown) for _, shown in parts))

    def _found_values(self) -> Values | None:
        return self._given

    @cached_property
    def _values(self) -> Values | None:
        """A step puts its solution together only when it is asked for."""
        return self._found_values()

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return variables_of(self._values, self._ranges, self._labels) if self._values else ()

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        return constraints_of(self._values, self._ranges, self._labels) if self._values else ()

    @cached_property
    def reports(self) -> tuple[Report, ...]:
        return reports_of(self._reports, self._labels) if self._reports else ()

    def report(self, name: str) -> Report:
        self._require_values()
        return self.reports[Directory("report", [each.name for each in self.reports]).only("".join(name.split()), None)]

    def variable(self, name: str) -> Variable:
        self._require_values()
        names = self._variable_names
        return self.variables[names.only(name if name in names.exact else "".join(name.split()), None)]

    def constraint(self, identification: str, occurrence: int | None = None) -> Constraint:
        """Where several have the identification, `occurrence` picks one, counting from 0."""
        self._require_values()
        return self.constraints[self._constraint_names.only(identification, occurrence)]

    def value(self, name: str, *subscripts: Member) -> float:
        """Of a variable or a report."""
        is_report = any(each.name == "".join(name.lower().split()) for each in self.reports)
        block = self.report(name) if is_report else self.variable(name)
        return float(block.value[block.position(*subscripts)])

    def activity(self, identification: str, *subscripts: Member) -> float:
        constraint = self.constraint(identification)
        return float(constraint.activity[constraint.position(*subscripts)])

    def dual(self, identification: str, *subscripts: Member) -> float | None:
        """None with discrete variables."""
        constraint = self.constraint(identification)
        position = constraint.position(*subscripts)
        return None if constraint.dual is None else float(constraint.dual[position])

    @cached_property
    def _variable_names(self) -> "Directory":
        return Directory("variable", [each.name for each in self.variables])

    @cached_property
    def _constraint_names(self) -> "Directory":
        return Directory("constraint", [each.identification for each in self.constraints])

    def _require_values(self) -> None:
        if self._values is None:
            advice = "; take one with at(p)" if self.status == Status.TRACED else ""
            raise KeyError(f"there is no solution to look in, since the status is {self.status}{advice}")


class Directory:
    """Finds positions by name, ignoring case and white space unless a name is there exactly as asked."""

    def __init__(self, what: str, names: Sequence[str]) -> None:
        self._what = what
        self.exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for position, name in enumerate(names):
            self.exact.setdefault(name, []).append(position)
            self._loose.setdefault(folded(name), []).append(position)

    def only(self, name: str, occurrence: int | None) -> int:
        found = self.exact.get(name) or self._loose.get(folded(name))
        if not found:
            raise KeyError(f"there is no {self._what} `{name}`{did_you_mean(folded(name), self._loose, 0.3)}")
        if (occurrence is None and len(found) > 1) or not 0 <= (occurrence or 0) < len(found):
            raise KeyError(f"{self._what} `{name}` occurs {len(found)} times; give an occurrence below that")
        return found[occurrence or 0]
