"""The traces that are sets of solved points: every whole point, or a sample."""

from collections import deque
from itertools import pairwise

import numpy as np

from deckrun.analysis.parametric.trace import Point
from deckrun.analysis.parametric.tracer import Tracer
from deckrun.generator.family.family import tidy
from deckrun.solver.result import Values

_HALVINGS = 10
_POINTS_FOR_EACH_OF_THE_GRID = 8


def trace_points(points: list[float], tracer: Tracer) -> None:
    """Solve the problem at each of those p."""
    for p in points:
        tracer.add_point(tracer.stored(*tracer.solved_point(p)))
        tracer.note_progress(p)


def trace_sample(tracer: Tracer) -> None:
    """Solve on a grid, and then halve the intervals whose ends differ, the widest first."""
    family, settings = tracer.family, tracer.settings
    budget = max(2, min(settings.max_para_points, _POINTS_FOR_EACH_OF_THE_GRID * settings.para_samples))
    grid = family.grid()
    if len(grid) > budget:
        grid = [grid[round(n)] for n in np.linspace(0, len(grid) - 1, budget)]
    is_discrete = [variable.type != "continuous" for variable in family.model.variables.values()]
    solved: dict[float, tuple[Point, Values | None]] = {}
    try:
        for p in sorted({*grid, *family.poles, *family.exceptions}):
            solved[p] = tracer.solved_point(p)
            tracer.note_progress(p)
        waiting = deque((left, right, 0) for left, right in pairwise(solved))
        while waiting and len(solved) < budget:
            left, right, depth = waiting.popleft()
            middle = tidy((left + right) / 2, right - left)
            if depth < _HALVINGS and left < middle < right and _differ(solved[left], solved[right], is_discrete):
                solved[middle] = tracer.solved_point(middle)
                waiting += [(left, middle, depth + 1), (middle, right, depth + 1)]
    finally:
        for p in sorted(solved):
            tracer.add_point(tracer.stored(*solved.pop(p)))


def _differ(one: tuple[Point, Values | None], other: tuple[Point, Values | None], is_discrete: list[bool]) -> bool:
    """Return whether two points differ in their status, their size or their discrete variables."""
    if one[1] is None or other[1] is None:
        return one[0].status != other[0].status
    if not (one[1].columns.matches(other[1].columns) and one[1].rows.matches(other[1].rows)):
        return True
    sizes = np.diff(one[1].columns.starts)
    discrete = np.pad(np.array(is_discrete, bool), (0, len(sizes) - len(is_discrete))).repeat(sizes)
    return not np.array_equal(one[1].value[discrete], other[1].value[discrete])
