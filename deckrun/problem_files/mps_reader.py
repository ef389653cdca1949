"""Reads an MPS file as a ready-made problem."""

from typing import Any

import numpy as np

from deckrun.arrays import Floats
from deckrun.cards.images import Cards
from deckrun.diagnostics import Log
from deckrun.generator.problem import SCALAR, TOO_LARGE, Block, Layout, Matrix, Problem
from deckrun.problem_files.mps_survey import Survey, survey_of
from deckrun.settings import Settings

# glpsol reads no OBJSENSE, so a maximisation is exported negated, under a comment that lets us turn it back.
NEGATED_MARK = "* Maximisation: the costs are negated, so the minimum found is minus the true maximum."


def read_mps(cards: Cards, settings: Settings, log: Log) -> tuple[str, Problem | None]:
    """The problem's name, and the problem unless the file has errors."""
    attempts = []
    for is_fixed in (False, True):
        trial = Log(log.limit)
        attempts.append((survey_of(cards.text, is_fixed, settings, trial), trial))
        if not trial.errors:
            break
    survey, findings = min(attempts, key=lambda attempt: len(attempt[1].errors))
    log.errors.update(findings.errors)
    log.warnings.update(findings.warnings)
    if findings.errors:
        return survey.name, None
    from ortools.linear_solver.python import model_builder_helper as helper

    reader = helper.ModelBuilderHelper()
    if not reader.import_from_mps_string("\n".join(survey.lines) + "\n"):
        log.error(0, "OR-Tools cannot read this MPS file; see that its sections stand in the usual order")
        return survey.name, None
    return survey.name, _problem(helper.to_mpmodel_proto(reader), survey, NEGATED_MARK in cards.text[:2000].split("\n"))


def _problem(model: Any, survey: Survey, is_negated: bool) -> Problem:
    rows, columns = model.constraint, model.variable
    row_labels, column_labels = list(survey.rows.items()), list(survey.columns.items())
    counts = [len(row.var_index) for row in rows]
    cell_rows = np.repeat(np.arange(len(rows)), counts)
    cell_columns = np.array([column for row in rows for column in row.var_index], np.int64)
    values = np.array([value for row in rows for value in row.coefficient], np.float64)
    order = np.lexsort([cell_columns, cell_rows])
    order = order[values[order] != 0]
    sign = -1.0 if is_negated and not model.maximize else 1.0
    return Problem(
        columns=_layout([column_labels[int(column.name[1:])] for column in columns]),
        rows=_layout([row_labels[int(row.name[1:])] for row in rows]),
        matrix=Matrix.from_sorted(cell_rows[order], cell_columns[order], values[order], len(rows), len(columns)),
        cost=sign * np.array([column.objective_coefficient for column in columns], np.float64) + 0.0,
        offset=sign * model.objective_offset + 0.0,
        maximize=model.maximize or is_negated,
        discrete=np.array([column.is_integer for column in columns], bool),
        row_lower=_limit_array([row.lower_bound for row in rows], -1),
        row_upper=_limit_array([row.upper_bound for row in rows], 1),
        lower=_limit_array([column.lower_bound for column in columns], -1),
        upper=_limit_array([column.upper_bound for column in columns], 1),
    )


def _layout(labels: list[tuple[str, tuple[int, int]]]) -> Layout:
    return Layout(tuple(Block(name, SCALAR, at) for name, (_, at) in labels))


def _limit_array(limits: list[float], outward: int) -> Floats:
    """MPS writes 1e30 for no limit. On the wrong side it stays a number, which nothing can reach."""
    array = outward * np.array(limits, np.float64)
    return outward * np.where(array < TOO_LARGE, np.maximum(array, -0.5 * TOO_LARGE), np.inf)
