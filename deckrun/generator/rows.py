"""Generates the rows of one constraint."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from deckrun.arrays import Floats, Ints, joined, largest
from deckrun.diagnostics import Fault
from deckrun.generator.evaluator import Evaluator, Real, first_failing
from deckrun.generator.frames import Frame, Whole, indices_in_words
from deckrun.generator.problem import TOO_LARGE, Block, Matrix
from deckrun.language.model import Constraint, Element, Form, Sigma, Term
from deckrun.wording import figure

# Terms that cancel leave rounding error, and a coefficient of 1e-17 would bound a variable where 0 does not.
ROUNDING = 4 * float(np.finfo(float).eps)


class TooLarge(Fault):
    pass


class Rows(NamedTuple):
    block: Block
    matrix: Matrix
    right_hand_side: Floats


def generate_rows(constraint: Constraint, evaluator: Evaluator, first_columns: Mapping[str, int], width: int) -> Rows:
    frame = evaluator.expand(constraint.domain)
    collector = _Collector(evaluator, first_columns, frame.size)
    collector.collect(constraint.form, frame, np.arange(frame.size) if frame.size > 1 else 0, 1.0)
    rows, columns, values = summed(*collector.cells(), width)
    constants = np.where(abs(collector.constants) <= ROUNDING * collector.magnitudes, 0.0, -collector.constants)
    if not max(largest(values), largest(constants)) < TOO_LARGE:
        raise TooLarge(constraint.at, "terms here add up to a number too large for the solver, which takes up to 1e20")
    matrix = Matrix.from_sorted(rows, columns, values, frame.size, width)
    return Rows(Block(constraint.identification, frame.subscripts(), constraint.at), matrix, constants)


class _Collector:
    def __init__(self, evaluator: Evaluator, first_columns: Mapping[str, int], height: int) -> None:
        self.constants = np.zeros(height)
        self.magnitudes = np.zeros(height)
        self._evaluator = evaluator
        self._first_columns = first_columns
        self._parts: tuple[list[Any], list[Any], list[Any]] = ([], [], [])
        self._singles: tuple[list[Any], list[Any], list[Any]] = ([], [], [])

    def cells(self) -> tuple[Ints, Ints, Floats]:
        rows, columns, values = ([*parts, one] if one else parts for parts, one in zip(self._parts, self._singles))
        return joined(rows, np.int64), joined(columns, np.int64), joined(values, np.float64)

    def collect(self, form: Form, frame: Frame, rows: Whole, factor: Real) -> None:
        """Add `factor` × `form` at each point of the frame to the row that the point belongs to."""
        for term in form.terms if frame.size else ():
            target = term.target
            if isinstance(target, Element):
                self._variable(term, target, frame, rows, factor)
            elif isinstance(target, Sigma):
                inner = self._evaluator.extend(frame, target.range)
                coefficient = self._coefficient(term, frame, factor)
                self.collect(target.body, inner, inner.spread(rows), inner.spread(coefficient))
            elif isinstance(target, Form):
                self.collect(target, frame, rows, self._coefficient(term, frame, factor))
            else:
                self._constant(_checked(self._coefficient(term, frame, factor), term, frame), frame, rows)

    def _coefficient(self, term: Term, frame: Frame, factor: Real) -> Real:
        factor = factor if term.sign > 0 else -factor
        if term.coefficient is None:
            return factor
        value = self._evaluator.value(term.coefficient, frame)
        return value if isinstance(factor, float) and factor == 1 else factor * value

    def _constant(self, values: Real, frame: Frame, rows: Whole) -> None:
        if isinstance(values, float) and not values:
            return
        for total, addends in ((self.constants, values), (self.magnitudes, abs(values))):
            if isinstance(rows, int):
                total[rows] += addends * frame.size if isinstance(addends, float) else addends.sum()
            else:
                total += np.bincount(rows, np.broadcast_to(addends, frame.size), len(total))

    def _variable(self, term: Term, variable: Element, frame: Frame, rows: Whole, factor: Real) -> None:
        position, inside = self._evaluator.locate(variable, self._evaluator.domain(variable.name), frame)
        if inside is True:
            values = self._coefficient(term, frame, factor)
        else:
            whole, frame = frame, frame.where(np.broadcast_to(inside, frame.size))
            try:
                values = frame.spread(self._coefficient(term, whole, factor))
            except Fault:
                # A term that is left out does not need its coefficient.
                values = self._coefficient(term, frame, frame.spread(factor)) if frame.size else 0.0
            rows, position = frame.spread(rows), frame.spread(position)
        cell = (rows, position + self._first_columns[variable.name], _checked(values, term, frame))
        if frame.size == 1 and not any(isinstance(each, np.ndarray) for each in cell):
            for singles, each in zip(self._singles, cell):
                singles.append(each)
        elif frame.size:
            for parts, each in zip(self._parts, cell):
                parts.append(each if isinstance(each, np.ndarray) else np.full(frame.size, each))


def _checked(values: Real, term: Term, frame: Frame) -> Real:
    if frame.size and (point := first_failing(abs(values) < TOO_LARGE)) is not None:
        value = figure(float(np.broadcast_to(values, frame.size)[point]))
        what = "constant" if term.target is None else "coefficient"
        where = indices_in_words(frame, point)
        raise TooLarge(term.at, f"the {what} {value}{where} is too large for the solver; scale it to below 1e20")
    return values


def summed(rows: Ints, columns: Ints, values: Floats, width: int) -> tuple[Ints, Ints, Floats]:
    """The cells in order, with repeats added up and zeros dropped."""
    keys = rows * width + columns
    if not (keys[1:] > keys[:-1]).all():
        order = keys.argsort(kind="stable")
        keys, rows, columns, values = keys[order], rows[order], columns[order], values[order]
        if not (is_new := keys[1:] != keys[:-1]).all():
            firsts = np.flatnonzero(np.concatenate([[True], is_new]))
            sums = np.add.reduceat(values, firsts)
            sums[abs(sums) <= ROUNDING * np.add.reduceat(abs(values), firsts)] = 0.0
            rows, columns, values = rows[firsts], columns[firsts], sums
    if not values.all():
        keep = values != 0
        return rows[keep], columns[keep], values[keep]
    return rows, columns, values
