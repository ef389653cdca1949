"""A run's data as its steps change them, and the faults that show when they do."""

from collections import defaultdict

import numpy as np

from deckrun.arrays import Floats, largest
from deckrun.cards.numbers import nth_number
from deckrun.cards.source import Source
from deckrun.diagnostics import Fault, Log
from deckrun.generator.generator import Generator, Ungenerated
from deckrun.generator.portions import cells_of
from deckrun.generator.problem import TOO_LARGE, Problem
from deckrun.generator.rows import TooLarge
from deckrun.generator.store import Cells, merged
from deckrun.language.model import Constraint, Modification, Portion, Run
from deckrun.sequencer.result import Change
from deckrun.wording import counted, element, shortened


class RunData:
    """`has_fault` stays set from the first fault on. Work goes on after it, but only to find more."""

    def __init__(self, run: Run, source: Source, log: Log) -> None:
        self.generator = Generator(run.model, run.settings)
        self.has_fault = run.is_faulty
        self._source = source
        self._log = log
        self._oversized: dict[str, Fault] = {}

    def apply(self, step: Modification) -> tuple[Change, ...]:
        """Let the portions of an INIT or POST take effect; for a POST, say what they changed."""
        before = dict(self.generator.evaluator.store.tables)
        given: dict[str, list[Cells]] = defaultdict(list)
        for portion in step.portions:
            if (cells := self._cells(portion, step)) is None:
                self.generator.spoil(portion.name)
                continue
            self.generator.assign(portion.name, cells)
            given[portion.name].append(cells)
            self._note_oversized(portion, cells.values)
        changes = []
        for name, parts in given.items() if step.kind == "POST" else ():
            subscripts, new = _last_of(parts)
            old = before[name].lookup(subscripts) if name in before else np.full(len(new), np.nan)
            if (differs := old != new).any():
                changes.append(Change(name, subscripts[differs], old[differs], new[differs]))
        for name in given:
            self._settle(name)
        return tuple(changes)

    def directions(self, step: Modification) -> tuple[Change, ...]:
        """The portions of a PARA, each cell with its present value and its rate."""
        given: dict[str, list[Cells]] = defaultdict(list)
        places = {}
        for portion in step.portions:
            if (cells := self._cells(portion, step)) is not None:
                given[portion.name].append(cells)
                places[portion.name] = portion.at
        changes = []
        for name, parts in given.items():
            subscripts, rates = _last_of(parts)
            subscripts, rates = subscripts[rates != 0], rates[rates != 0]
            table = self.generator.evaluator.store.tables.get(name) if self._settle(name) else None
            values = table.lookup(subscripts) if table else np.full(len(rates), np.nan)
            if np.isnan(values).any():
                cell = element(name, subscripts[np.isnan(values).argmax()].tolist())
                message = f"{cell} has no value for PARA to start from; give it one in an earlier step"
                self.report(Fault(places[name], message * (name not in self.generator.evaluator.store.spoiled)), step)
            elif len(rates):
                changes.append(Change(name, subscripts, values, rates))
        return tuple(changes)

    def problem(self, step: Modification) -> Problem | None:
        try:
            problem = self.generator.generate()
        except Ungenerated as failure:
            for fault, constraint in failure.faults:
                self._report_in_model(fault, constraint, step)
            return None
        for (at, name), count in self.generator.evaluator.outside.items():
            effect = "taken as 0" if name in self.generator.model.data else "left out"
            message = f"`{name}` is outside its domain {counted(count, 'time')} here, and is {effect}"
            self._log.warn(at, f"{message} (step {{{shortened(step.identification)}}})", topic="outside")
        return problem

    def report(self, fault: Fault, step: Modification) -> None:
        self.has_fault = True
        if fault.message:
            self._log.error(fault.at, fault.message, step.identification)

    def _report_in_model(self, fault: Fault, constraint: Constraint | None, step: Modification) -> None:
        self.has_fault = True
        culprits = sorted(constraint.reads & self._oversized.keys()) if constraint else []
        if isinstance(fault, TooLarge) and culprits:
            self._log.error(self._oversized[culprits[0]].at, self._oversized[culprits[0]].message)
        elif fault.message:
            owner = constraint.identification if constraint else None
            self._log.error(fault.at, f"{fault.message} (step {{{shortened(step.identification)}}})", owner or None)

    def _cells(self, portion: Portion, step: Modification) -> Cells | None:
        if portion.values is None or portion.name not in self.generator.model.data:
            return None
        try:
            with np.errstate(all="ignore"):
                return cells_of(portion, self.generator.evaluator, self._source, step.kind == "PARA", self._log)
        except Fault as fault:
            self.report(fault, step)
            return None

    def _settle(self, name: str) -> bool:
        """Bring a datum's table up to date. A fault in its domain matters only if the model reads it."""
        try:
            with np.errstate(all="ignore"):
                self.generator.evaluator.table(name)
        except Fault:
            return False
        return True

    def _note_oversized(self, portion: Portion, values: Floats) -> None:
        """Such a number is a fault only if it reaches the solver, but then the fault is here."""
        if portion.source and largest(values) >= TOO_LARGE:
            at, written = nth_number(portion.source, int(abs(values).argmax()))
            advice = "scale the data to below 1e20, and for no limit at all leave the row out"
            self._oversized[portion.name] = Fault(at, f"{shortened(written)} is too large for the solver; {advice}")


def _last_of(parts: list[Cells]) -> Cells:
    return parts[0] if len(parts) == 1 else merged(parts).without_repeats()
