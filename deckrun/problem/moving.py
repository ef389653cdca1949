"""What differs from one problem to another, or may."""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags
from deckrun.problem.problem import Problem


class Moving(NamedTuple):
    """Flags for the columns' `costs` and `bounds`, and the rows' `limits` and `entries`."""

    costs: Flags
    bounds: Flags
    limits: Flags
    entries: Flags

    @classmethod
    def nothing(cls, problem: Problem) -> "Moving":
        height, width = problem.matrix.height, problem.matrix.width
        return cls(np.zeros(width, bool), np.zeros(width, bool), np.zeros(height, bool), np.zeros(height, bool))

    @classmethod
    def between(cls, one: Problem, other: Problem) -> "Moving":
        """Of two problems with one pattern."""
        entries = np.zeros(one.matrix.height, bool)
        if one.matrix is not other.matrix:
            cells = np.flatnonzero(one.matrix.values != other.matrix.values)
            entries[np.searchsorted(one.matrix.starts, cells, "right") - 1] = True
        bounds = (one.lower != other.lower) | (one.upper != other.upper)
        limits = (one.row_lower != other.row_lower) | (one.row_upper != other.row_upper)
        return cls(one.cost != other.cost, bounds, limits, entries)

    def union(self, other: "Moving") -> "Moving":
        return Moving(*(mine | its for mine, its in zip(self, other)))
