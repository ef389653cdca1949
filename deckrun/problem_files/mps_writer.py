"""Writes a problem as free MPS."""

import math
from collections.abc import Iterator

from deckrun.basics.columnar import texts_of
from deckrun.basics.diagnostics import UsageError
from deckrun.problem.problem import Problem
from deckrun.problem_files.names import CONSTANT, OBJECTIVE, number_text, plain, unique_names

# glpsol reads no OBJSENSE, so a maximisation is exported negated, under a comment that lets us turn it back.
NEGATED_MARK = "* Maximisation: the costs are negated, so the minimum found is minus the true maximum."


def mps_lines(problem: Problem, title: str) -> Iterator[str]:
    rows, columns = unique_names(problem.rows, "row"), unique_names(problem.columns, "x")
    limits = list(zip(rows, problem.row_lower.tolist(), problem.row_upper.tolist()))
    if (is_crossed := problem.row_lower > problem.row_upper).any():
        raise UsageError(
            f"MPS cannot say that the limits of {problem.rows.name(int(is_crossed.argmax()))} cross; use .lp"
        )
    if problem.maximize:
        yield NEGATED_MARK
    # Without FREE, CBC reads by columns.
    yield from (f"NAME {plain(title) or 'deck'} FREE", "ROWS", f" N {OBJECTIVE}")
    for name, lower, upper in limits:
        yield f" {_row_type(lower, upper)} {name}"
    yield "COLUMNS"
    yield from _columns(problem, rows, columns)
    # Readers disagree on the sign of a constant given as the objective's right-hand side.
    has_constant = problem.offset != 0 or not columns
    if has_constant:
        yield f" {CONSTANT} {OBJECTIVE} {number_text(problem.sense * problem.offset)}"
    yield "RHS"
    for name, lower, upper in limits:
        if 0 < abs(limit := lower if _row_type(lower, upper) == "G" else upper) < math.inf:
            yield f" RHS {name} {number_text(limit)}"
    if ranges := [
        f" RANGE {name} {number_text(upper - lower)}" for name, lower, upper in limits if 0 < upper - lower < math.inf
    ]:
        yield from ("RANGES", *ranges)
    yield "BOUNDS"
    for name, lower, upper in zip(columns, *(each.tolist() for each in problem.whole_bounds())):
        yield from _bounds(name, lower, upper)
    if has_constant:
        yield from _bounds(CONSTANT, 1.0, 1.0)
    yield "ENDATA"


def _row_type(lower: float, upper: float) -> str:
    """Of two limits the smaller is the right-hand side, since adding the range rounds the other."""
    return "E" if lower == upper else "N" if -lower == upper == math.inf else "G" if abs(lower) <= abs(upper) else "L"


def _columns(problem: Problem, rows: list[str], columns: list[str]) -> Iterator[str]:
    by_column = problem.matrix.transposed()
    starts, cell_rows = by_column.starts.tolist(), by_column.columns.tolist()
    values = texts_of(by_column.values, number_text)
    costs, in_marker = texts_of(problem.sense * problem.cost, number_text), False
    for name, cost, is_discrete, start, end in zip(columns, costs, problem.discrete.tolist(), starts, starts[1:]):
        if is_discrete != in_marker:
            in_marker = is_discrete
            yield f" MARKER 'MARKER' '{'INTORG' if is_discrete else 'INTEND'}'"
        if cost != "0" or start == end:
            yield f" {name} {OBJECTIVE} {cost}"
        yield from (f" {name} {rows[cell_rows[cell]]} {values[cell]}" for cell in range(start, end))
    if in_marker:
        yield " MARKER 'MARKER' 'INTEND'"


def _bounds(name: str, lower: float, upper: float) -> Iterator[str]:
    """Always both, since the defaults for an integer column differ from reader to reader."""
    if lower == upper:
        yield f" FX BOUND {name} {number_text(lower)}"
    elif lower == -math.inf and upper == math.inf:
        yield f" FR BOUND {name}"
    else:
        yield f" MI BOUND {name}" if lower == -math.inf else f" LO BOUND {name} {number_text(lower)}"
        yield f" PL BOUND {name}" if upper == math.inf else f" UP BOUND {name} {number_text(upper)}"
