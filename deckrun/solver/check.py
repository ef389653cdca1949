"""Checks a solver's claims against the generated problem, and restates them in that problem's terms."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Floats, Ints, as_slice, largest
from deckrun.problem.problem import Problem
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, Basis, Residuals, Solution, Values
from deckrun.solver.transforms.singleton_rows import Folding

_NOISE = 2e-14  # of the terms of a sum: what is left when they cancel
_WHOLE_WITHIN = 1e-5


class Grade(IntEnum):
    WRONG = 0
    TOLERABLE = 1  # worth an attempt to do better
    EXACT = 2


class Checked(NamedTuple):
    grade: Grade
    solution: Solution


def checked_vertex(folding: Folding, x: Floats, y: Floats, basis: Basis) -> Checked:
    """Optimal means: feasible, tight where the basis says so, and with multipliers of the right sign there."""
    problem, core, kept = folding.problem, folding.core, folding.shape.kept
    columns = fitted(basis.columns, core.lower, core.upper)
    rows = fitted(basis.rows, core.row_lower, core.row_upper)
    x = _without_noise(core, limit_at(columns, core.lower, core.upper, x))
    y, unit = _with_right_sign(y, rows), least_cost(core.cost)
    priced, magnitude = core.matrix.transposed_times(y)
    magnitude += abs(core.cost)
    y[_idle_duals(core, y, magnitude + unit)] = 0.0
    wanted = core.cost - priced
    reduced = _with_right_sign(wanted, columns)
    reduced[abs(reduced) <= _NOISE * (magnitude + unit)] = 0.0
    dual_grade, dual_residual = _graded_prices(abs(wanted - reduced), magnitude, core.cost, unit)

    duals, row_status = np.zeros(problem.rows.size), np.full(problem.rows.size, BASIC, np.int8)
    duals[kept], row_status[kept] = y, rows
    _credit_holders(folding, columns, reduced, duals, row_status)
    activity, primal_grade, primal_residual = _activities(problem, x, row_status)
    has_all_basics = np.count_nonzero(columns == BASIC) + np.count_nonzero(rows == BASIC) == len(rows)
    values = Values(
        problem.columns, problem.rows, x, activity, problem.sense * reduced + 0.0, problem.sense * duals + 0.0
    )
    solution = _solution(folding, values, Basis(columns, row_status), Residuals(primal_residual, dual_residual, None))
    return Checked(min(primal_grade, dual_grade) if has_all_basics else Grade.WRONG, solution)


def checked_point(folding: Folding, x: Floats, fraction: float | None) -> Checked:
    """For discrete problems and stopped solves, where only feasibility can be checked. It is checked after rounding."""
    problem, core = folding.problem, folding.core
    whole = np.where(problem.discrete, np.rint(x), x)
    x = _without_noise(core, whole)
    activity, grade, residual = _activities(problem, x, None)
    values = Values(problem.columns, problem.rows, x, activity, None, None)
    solution = _solution(folding, values, None, Residuals(residual, None, fraction))
    return Checked(grade if (fraction or 0) <= _WHOLE_WITHIN else Grade.WRONG, solution)


def checked_farkas(folding: Folding, ray: Floats, margin: float = 1e-13) -> Floats | None:
    """The ray as weights on all rows, if it really adds them up to 0 >= more than `margin` of its terms."""
    core = folding.core
    ray = np.where(abs(ray) * core.matrix.row_sizes > 1e-11 * largest(ray * core.matrix.row_sizes), ray, 0.0)
    for y in (ray, -ray):
        priced, magnitude = core.matrix.transposed_times(y)
        rest = np.where(abs(priced) > 1e-9 * magnitude, -priced, 0.0)
        weights = np.concatenate([y, rest])
        floors, ceilings = np.concatenate([core.row_lower, core.lower]), np.concatenate([core.row_upper, core.upper])
        terms = weights[weights != 0] * np.where(weights > 0, floors, ceilings)[weights != 0]
        if np.isfinite(terms).all() and terms.sum() > margin * abs(terms).sum():
            farkas = np.zeros(folding.problem.rows.size)
            farkas[folding.shape.kept] = y
            sides = np.where(rest != 0, FIXED, BASIC).astype(np.int8)
            _credit_holders(folding, sides, rest, farkas, np.zeros(len(farkas), np.int8))
            return farkas
    return None


def least_cost(cost: Floats) -> float:
    """What counts as 1 for a column without a cost of its own. A penalty leaves it as it is."""
    sizes = abs(cost)
    return float(sizes.min(where=sizes > 0, initial=largest(cost)))


def fitted(status: Codes, lower: Floats, upper: Floats) -> Codes:
    """The statuses with each one that is not basic at a limit that exists."""
    has_lower, has_upper = lower > -np.inf, upper < np.inf
    fit = np.full(len(status), FREE, np.int8)
    fit[has_lower] = AT_LOWER
    fit[has_upper & ((status == AT_UPPER) | ~has_lower)] = AT_UPPER
    fit[lower == upper] = FIXED
    fit[status == BASIC] = BASIC
    return fit


def limit_at(status: Codes, lower: Floats, upper: Floats, otherwise: Floats) -> Floats:
    """The limit at which each stands, and `otherwise` for one that is basic or free."""
    return np.where((status == AT_LOWER) | (status == FIXED), lower, np.where(status == AT_UPPER, upper, otherwise))


def _idle_duals(core: Problem, y: Floats, magnitude: Floats) -> Ints:
    """The rows whose dual is only rounding in each column that it prices."""
    rows = np.flatnonzero((y != 0) & (abs(y) * core.matrix.row_sizes <= 1e-12 * largest(magnitude)))
    part = core.matrix.take(rows)
    return np.delete(rows, part.rows[abs(part.values * y[rows][part.rows]) > _NOISE * magnitude[part.columns]])


def _with_right_sign(multipliers: Floats, status: Codes) -> Floats:
    allowed = (status == FIXED) | (status == np.where(multipliers > 0, np.int8(AT_LOWER), np.int8(AT_UPPER)))
    return np.where(allowed, multipliers, 0.0)


def _credit_holders(folding: Folding, columns: Codes, reduced: Floats, duals: Floats, rows: Codes) -> None:
    """Give the reduced cost of each column at a bound to the row that the bound came from."""
    is_up = (columns == AT_UPPER) | ((columns == FIXED) & (reduced < 0))
    for holding, holds in zip(folding.holdings, (~is_up & (columns != BASIC), is_up)):
        held, holders = as_slice(holding.columns), as_slice(holding.rows)
        duals[holders] += reduced[held] * holds[held] / holding.coefficients
        rows[holders] = np.where(holds[held], holding.sides, rows[holders])


def _without_noise(core: Problem, x: Floats) -> Floats:
    """Within its bounds, and zero where a value is only the rounding of the rows that it stands in."""
    x = np.clip(x, core.lower, core.upper) + 0.0
    tiny = (x != 0) & (abs(x) < 1e-9) & (x != core.lower) & (x != core.upper)
    if tiny.any():
        matrix = core.matrix
        around = matrix.column_sums(matrix.times(x)[1][matrix.rows])
        x[tiny & (abs(x) * matrix.column_sums(abs(matrix.values)) <= 50 * _NOISE * around)] = 0.0
    return x


def _activities(problem: Problem, x: Floats, status: Codes | None) -> tuple[Floats, Grade, float]:
    activity, magnitude = problem.matrix.times(x)
    activity[abs(activity) <= _NOISE * magnitude] = 0.0
    wanted = np.clip(activity, problem.row_lower, problem.row_upper)
    if status is not None:
        wanted = limit_at(status, problem.row_lower, problem.row_upper, wanted)
    off = np.flatnonzero(activity != wanted)
    # A small limit is a small unit too.
    units = problem.matrix.row_units[off] * np.where(wanted[off] == 0, 1.0, np.clip(1e3 * abs(wanted[off]), 1e-3, 1.0))
    grade, residual = _graded(abs(activity - wanted)[off], magnitude[off], units)
    for limit in (problem.row_lower, problem.row_upper):
        np.copyto(activity, limit, where=abs(activity - limit) <= _NOISE * magnitude)
    return activity + 0.0, grade, residual


def _graded_prices(violation: Floats, magnitude: Floats, cost: Floats, least: float) -> tuple[Grade, float]:
    """A column's terms count in full only up to a usual cost, since a penalty's duals may cancel among them."""
    wrong = np.flatnonzero(violation > 1e-13 * magnitude)
    usual = np.quantile(abs(cost[cost != 0]), 0.25) if (violation[wrong] > 1e-9 * least).any() and least else 0.0
    return _graded(violation[wrong], magnitude[wrong], np.minimum(magnitude[wrong], usual) + least)


def _graded(violation: Floats, magnitude: Floats, unit: Floats | float) -> tuple[Grade, float]:
    wrong = np.flatnonzero(violation)
    violation, magnitude = violation[wrong], magnitude[wrong]
    unit = unit[wrong] if isinstance(unit, np.ndarray) else unit
    if (violation <= 1e-12 * magnitude + 1e-9 * unit).all():
        grade = Grade.EXACT
    else:
        grade = Grade.TOLERABLE if (violation <= 1e-9 * magnitude + 1e-6 * unit).all() else Grade.WRONG
    return grade, largest(violation / (magnitude + unit))


def _solution(folding: Folding, values: Values, basis: Basis | None, residuals: Residuals) -> Solution:
    problem = folding.problem
    terms = problem.cost * values.value
    objective = float(terms.sum()) + problem.offset
    if abs(objective) <= 0.5 * _NOISE * float(abs(terms).sum()):
        objective = 0.0
    limits = folding.lower, folding.upper, problem.row_lower, problem.row_upper
    return Solution(objective, values, basis, residuals, problem.cost, *limits, folding.shape.is_bound)
