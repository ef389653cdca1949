"""Puts a problem into the units in which it is solved and checked, and its outcome back. Nothing is rounded."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, largest, same
from deckrun.problem.problem import Problem
from deckrun.solver.result import Outcome
from deckrun.solver.transforms.scale_factors import Units, choose_units

# Magnitudes between which a problem is left in its own units, or in those of the step before.
_COMFORTABLE = {"matrix": (2.0**-10, 2.0**14), "cost": (2.0**-12, 2.0**24), "limit": (2.0**-10, 2.0**50)}
_LIMITS = ("row_lower", "row_upper", "lower", "upper")
_DROPPED, _REFUSED = 1e-9, 1e15


class Scaling(NamedTuple):
    """What a step leaves unchanged is the same object in `scaled` too."""

    original: Problem
    scaled: Problem
    units: Units | None

    @property
    def objective_factor(self) -> float:
        return self.original.sense / (self.units.objective if self.units else 1.0)

    def restored(self, outcome: Outcome) -> Outcome:
        if self.units is None:
            return outcome
        (rows, columns, objective), problem, solution = self.units, self.original, outcome.solution
        if solution:
            scaled = solution.values
            values = replace(scaled, value=scaled.value * columns, activity=scaled.activity / rows)
            if scaled.dual is not None and scaled.reduced_cost is not None:
                prices = scaled.reduced_cost / columns / objective
                values = replace(values, reduced_cost=prices, dual=scaled.dual * rows / objective)
            solution = replace(
                solution,
                objective=solution.objective / objective,
                values=values,
                cost=problem.cost,
                lower=solution.lower * columns,
                upper=solution.upper * columns,
                row_lower=problem.row_lower,
                row_upper=problem.row_upper,
            )
        bound = None if outcome.bound is None else outcome.bound / objective
        farkas = None if outcome.farkas is None else outcome.farkas * rows
        return replace(outcome, solution=solution, bound=bound, farkas=farkas)


def scaling_of(problem: Problem, earlier: Scaling | None) -> Scaling:
    old = earlier.original if earlier else None
    if earlier and old and (old.matrix.height, old.matrix.width) == (problem.matrix.height, problem.matrix.width):
        scaled = in_units(problem, earlier.units, earlier)
        if same(old.discrete, problem.discrete) and _is_comfortable(scaled, earlier.scaled):
            return Scaling(problem, scaled, earlier.units)
    units = None if _is_comfortable(problem, None) else choose_units(problem)
    return Scaling(problem, in_units(problem, units), units)


def is_out_of_reach(core: Problem) -> bool:
    """Whether HiGHS and SCIP would refuse an entry, or drop one that can matter."""
    sizes = abs(core.matrix.values)
    small = np.flatnonzero(sizes <= _DROPPED)
    reach = np.maximum(abs(core.lower), abs(core.upper))[core.matrix.columns[small]]
    return largest(sizes) >= _REFUSED or bool((sizes[small] * reach > _DROPPED).any())


def in_units(problem: Problem, units: Units | None, earlier: Scaling | None = None) -> Problem:
    if units is None:
        return problem
    rows, columns, objective = units
    matrix = problem.matrix
    ways: dict[str, Callable[[], Any]] = {
        "matrix": lambda: matrix.with_values(matrix.values * rows.repeat(matrix.counts) * columns[matrix.columns]),
        "cost": lambda: problem.cost * columns * objective,
        "row_lower": lambda: problem.row_lower * rows,
        "row_upper": lambda: problem.row_upper * rows,
        "lower": lambda: problem.lower / columns,
        "upper": lambda: problem.upper / columns,
    }
    fields = {
        name: getattr(earlier.scaled, name)
        if earlier and getattr(earlier.original, name) is getattr(problem, name)
        else scale()
        for name, scale in ways.items()
    }
    return replace(problem, offset=problem.offset * objective, **fields)


def _is_comfortable(problem: Problem, earlier: Problem | None) -> bool:
    """Only the numbers that are new since `earlier` are looked at."""
    pairs = [("matrix", problem.matrix.values, earlier.matrix.values if earlier else None)]
    for name in ("cost", *_LIMITS):
        pairs.append(("cost" if name == "cost" else "limit", getattr(problem, name), getattr(earlier, name, None)))
    return all(new is old or _lies_within(new, old, *_COMFORTABLE[kind]) for kind, new, old in pairs)


def _lies_within(new: Floats, old: Floats | None, least: float, most: float) -> bool:
    sizes = abs(new if old is None or len(old) != len(new) else new[new != old])
    return not (((sizes < least) & (sizes > 0)) | ((sizes > most) & (sizes < np.inf))).any()
