"""Writes a problem in CPLEX LP format."""

import math
from collections.abc import Iterator

import numpy as np

from deckrun.basics.columnar import texts_of
from deckrun.problem.problem import Problem
from deckrun.problem_files.names import CONSTANT, OBJECTIVE, number_text, plain, unique_names

_LINE_WIDTH = 100


def lp_lines(problem: Problem, title: str) -> Iterator[str]:
    rows, columns, matrix = unique_names(problem.rows, "row"), unique_names(problem.columns, "x"), problem.matrix
    # glpsol takes no constant in an objective, and no empty sum anywhere.
    has_constant = problem.offset != 0 or not columns
    nothing = [f"0 {columns[0] if columns else CONSTANT}"]
    yield from (f"\\ {plain(title)}", "Maximize" if problem.maximize else "Minimize")
    terms = [f"{_signed(float(problem.cost[n]))} {columns[n]}" for n in np.flatnonzero(problem.cost).tolist()]
    if has_constant:
        terms.append(f"{_signed(problem.offset)} {CONSTANT}")
    yield from _wrapped(OBJECTIVE, terms or nothing)
    yield "Subject To"
    cells = [f"{value} {columns[n]}" for value, n in zip(texts_of(matrix.values, _signed), matrix.columns.tolist())]
    starts, count = matrix.starts.tolist(), 0
    for name, lower, upper, start, end in zip(
        rows, problem.row_lower.tolist(), problem.row_upper.tolist(), starts, starts[1:]
    ):
        sides = [("=", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
        for number, (relation, limit) in enumerate(side for side in sides if math.isfinite(side[1])):
            yield from _wrapped(
                name + ".upper" * number, [*(cells[start:end] or nothing), f"{relation} {number_text(limit)}"]
            )
            count += 1
    if not count:
        yield from _wrapped("no.rows", [*nothing, ">= 0"])
    yield "Bounds"
    for name, lower, upper in zip(columns, *(each.tolist() for each in problem.whole_bounds())):
        is_free = lower == -math.inf and upper == math.inf
        yield (
            f" {name} free"
            if is_free
            else f" {number_text(lower)} <= {name} <= {number_text(upper).replace('inf', '+inf')}"
        )
    if has_constant:
        yield f" {CONSTANT} = 1"
    if problem.is_discrete:
        yield from ("General", *(f" {columns[n]}" for n in np.flatnonzero(problem.discrete).tolist()))
    yield "End"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {number_text(abs(value))}"


def _wrapped(name: str, words: list[str]) -> Iterator[str]:
    line = f" {name}:"
    for word in words:
        if len(line) + len(word) >= _LINE_WIDTH:
            yield line
            line = "  "
        line += " " + word
    yield line
