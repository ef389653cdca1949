"""Reads a solution for reports and computed portions, and evaluates the reports."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Floats, joined
from deckrun.basics.diagnostics import Fault
from deckrun.basics.lookup import Members, Whole
from deckrun.basics.wording import counted, folded
from deckrun.generator.columns import Part, block_of, bounds_of
from deckrun.generator.evaluation.declared import too_many_elements
from deckrun.generator.evaluation.evaluator import ArrayEvaluator
from deckrun.generator.evaluation.faults import PastLimit, Undefined
from deckrun.generator.evaluation.frames import Frame, at_point
from deckrun.generator.evaluation.protocol import Evaluator, Real
from deckrun.generator.evaluation.reading import derived
from deckrun.language.expression_tree import Element, Result
from deckrun.language.model import Declarant, Model
from deckrun.problem.labels import ADDITION, Block, Layout, Reports


class Answer(NamedTuple):
    objective: float
    columns: Layout
    rows: Layout
    value: Floats
    activity: Floats
    reduced_cost: Floats | None
    dual: Floats | None


class Solved:
    """Holds a solution. `evaluator` keeps the data that it belongs to, whatever later steps do."""

    def __init__(self, model: Model, source: Evaluator, answer: Answer) -> None:
        self.evaluator: Evaluator = ArrayEvaluator(source.store.fork(), source.settings)
        self.evaluator.solved, self.evaluator.status = self, source.status
        self._model, self._answer = model, answer
        self._row_members: dict[int, Members] = {}

    def value(self, name: str, position: Whole, frame: Frame) -> Real:
        """Return the values of a variable's elements. One that was dropped is 0, moved into its bounds."""
        values, is_column = self._of_columns(self._answer.value, name, position)
        if not is_column.all():
            try:
                bounds = bounds_of(self.evaluator, self._model.variables[name], np.atleast_1d(position)[~is_column])
            except Undefined as fault:
                failing = np.zeros(len(values), bool)
                failing[~is_column] = fault.failing_in(
                    next(f for f in fault.frame.path()[::-1] if f.parent is self.evaluator.space(name).frame)
                )
                fault.move_to(frame, failing if np.ndim(position) else True)
                raise
            values[~is_column] = np.clip(0.0, *bounds)
        return values if np.ndim(position) else float(values[0])

    def _of_columns(self, source: Floats, name: str, position: Whole) -> tuple[Floats, Flags]:
        (block, span), positions = self._spans[name], np.atleast_1d(position)
        if not isinstance(block.points, Part):
            return source[span][positions], np.ones(1, bool)
        places, is_column = block.points.places_of(positions)
        return source[span][places] * is_column if block.size else np.zeros(len(places)), is_column

    def result(self, reader: Evaluator, node: Result, frame: Frame) -> Real:
        answer = self._answer
        if node.function == "objective":
            return answer.objective
        source = {"activity": answer.activity, "dual": answer.dual, "reduced": answer.reduced_cost}[node.function]
        if source is None:
            message = (
                f"there is no `{node.function}` with discrete variables, unless the setting discrete_duals is true"
            )
            raise Undefined(node.at, message, frame, True)
        if node.function == "reduced":
            position, inside = reader.locate(Element(node.name, node.arguments, node.at), frame, self.evaluator)
            values = self._of_columns(source, node.name, position)[0] * inside if inside is not False else np.zeros(1)
            values = values if np.ndim(position) and inside is not False else values[0]
        else:
            values = source[self._rows(reader, node, frame)]
        return values if isinstance(values, np.ndarray) else float(values)

    def reports(self) -> tuple[Reports, list[Fault]]:
        """Return the reports, with a fault for each that lacks values."""
        blocks, values, faults = [], [], list[Fault]()
        with np.errstate(all="ignore"):
            for report in self._model.reports.values():
                try:
                    block = block_of(self.evaluator, report)
                    if block.size > self.evaluator.settings.max_columns:
                        raise too_many_elements(self.evaluator, report)
                    values.append(self._values_of(report, block.size, faults))
                except Fault as fault:
                    faults.append(Fault(fault.at, f"the report `{report.name}` is empty: {fault.message}"))
                    nothing = np.empty((0, len(report.indices)), np.int64)
                    block = Block(report.name, nothing, report.at, report.indices, None, report.spelling, report.card)
                blocks.append(block)
        return Reports(Layout(tuple(blocks)), joined(values, np.float64) + 0.0), faults

    def _values_of(self, report: Declarant, size: int, faults: list[Fault]) -> Floats:
        values, open_ = np.full(size, np.nan), np.arange(size)
        first: Fault | None = None
        while len(open_):
            try:
                values[open_] = derived(self.evaluator, report, open_)
                break
            except Undefined as fault:
                first, open_ = first or fault, open_[~fault.failing if fault.failing.any() else slice(0)]
            except PastLimit as fault:
                first, open_ = first or fault, open_[:0]
        if first:
            count = f" for {counted(int(np.isnan(values).sum()), 'element')}" if report.indices else ""
            faults.append(Fault(first.at, f"the report `{report.name}` has no value{count}: {first.message}"))
        return values

    @cached_property
    def _spans(self) -> dict[str, tuple[Block, slice]]:
        return {block.label: (block, span) for block, span in self._answer.columns.spans()}

    def _rows(self, reader: Evaluator, node: Result, frame: Frame) -> Whole:
        """Find the rows that are read. Where constraints share the identification, the first with such a row counts.

        An added row without the number of its ADD is one of the latest.
        """
        codes = [reader.member(each, frame, node.at, node.name) for each in node.arguments]
        rows: Whole = -1
        for number, (block, span) in enumerate(self._answer.rows.spans()):
            is_latest = block.indices[:1] == (ADDITION,) and len(block.indices) == len(codes) + 1
            if folded(block.label) == node.name and block.size and (is_latest or len(block.indices) == len(codes)):
                members = self._row_members.setdefault(number, Members(block.subscripts))
                found = members.find([block.additions, *codes] if is_latest else codes)
                rows = np.where((rows < 0) & (found >= 0), found + span.start, rows)

        def problem(point: int) -> str:
            return (
                f"there is no row {reader.element(f'{{{node.name}}}', [int(at_point(each, point)) for each in codes])}"
            )

        reader.require(rows >= 0 if np.ndim(rows) else bool(rows >= 0), frame, node.at, problem)
        return rows if np.ndim(rows) else int(rows)
