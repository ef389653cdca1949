"""Counts the rows and terms of a constraint before anything of that size is allocated."""

from typing import NamedTuple

from deckrun.diagnostics import Fault
from deckrun.generator.evaluator import Evaluator, PastLimit, home_of
from deckrun.generator.frames import ROOT, Frame
from deckrun.language.model import Addition, Chain, Constraint, Element, Expression, Form, Formula, Sigma, Sum


class Size(NamedTuple):
    rows: int = 0
    terms: int = 0


def census(constraint: Constraint, evaluator: Evaluator, others: Size) -> Size:
    """Raises PastLimit as soon as this constraint and the others together are too large."""
    counter = _Counter(constraint, evaluator, others)
    try:
        for frame in evaluator.in_chunks(ROOT, constraint.domain):
            counter.add(frame.size if constraint.relation in ("<=", ">=", "=") else 0, 0)
            counter.visit(constraint.form, frame)
    except PastLimit:
        raise
    except Fault:
        pass  # Generation meets the same fault, and reports it.
    return Size(counter.rows - others.rows, counter.terms - others.terms)


class _Counter:
    def __init__(self, constraint: Constraint, evaluator: Evaluator, others: Size) -> None:
        self.rows, self.terms = others
        self._at = constraint.at
        self._evaluator = evaluator
        self._settings = evaluator.settings

    def add(self, rows: int, terms: int) -> None:
        self.rows += rows
        self.terms += terms
        if self.rows > self._settings.max_rows:
            raise PastLimit(self._at, f"here the problem's rows pass the limit max_rows = {self._settings.max_rows}")
        if self.terms > self._settings.max_terms:
            raise PastLimit(self._at, f"here the problem's terms pass the limit max_terms = {self._settings.max_terms}")

    def visit(self, node: Expression | Form | Sigma, frame: Frame) -> None:
        if not frame.size:
            return
        match node:
            case Form():
                self.add(0, frame.size * sum(isinstance(term.target, Element) for term in node.terms))
                parts = [part for term in node.terms for part in (term.coefficient, term.target) if part is not None]
            case Element():
                parts = [*node.subscripts]
            case Addition():
                parts = [*node.operands]
            case Chain():
                parts = [node.first, *(operation.operand for operation in node.operations)]
            case Formula():
                parts = [node.body]
            case Sigma() | Sum():
                home = home_of(node, frame) if isinstance(node, Sum) else frame
                for inner in self._evaluator.in_chunks(home, [node.range]):
                    self.add(0, inner.size if isinstance(node, Sum) else 0)
                    self.visit(node.body, inner)
                return
            case _:
                return
        for part in parts:
            self.visit(part, frame)
