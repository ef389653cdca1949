"""Finds how far each limit can be loosened before a term that is not convex may leave its piece.

Such a problem is an LP only because its bounds keep each of those terms on one piece. Beyond that, another piece may
be better, whatever the basis says.
"""

from dataclasses import replace

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.clock import Deadline
from deckrun.problem.convexity import nonconvex_terms, usage_of
from deckrun.problem.pieces import decided_maxima, excess_over
from deckrun.problem.problem import Problem
from deckrun.problem.propagation import implied_bounds


def loosest_limits_on_the_pieces(problem: Problem, wanted: Floats, deadline: Deadline) -> Floats:
    """Return how far each limit alone can go towards the wanted one. Raises TimeoutError.

    Both arrays have a line of (lower, upper) for each column and then each row. Limits are tried many at a time, since
    most have no bearing on any term.
    """
    search, reached = _Search(problem, deadline), wanted.ravel().copy()
    groups = [np.flatnonzero(reached != search.present)]
    while groups:
        group = groups.pop()
        if not (search.excess(group, reached[group]) > 0).any():
            continue
        if len(group) > 1:
            groups += np.array_split(group, 2)
        else:
            reached[group] = search.break_towards(int(group[0]), float(reached[group[0]]))
    return reached.reshape(-1, 2)


class _Search:
    """Tries other limits on one problem. They are numbered as they lie in `present`."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        assert problem.terms
        self._problem, self._deadline = problem, deadline
        self.present = np.column_stack(problem.all_limits()).ravel()
        _, self._chosen = decided_maxima(problem, *implied_bounds(problem)[:2])
        self._is_watched = nonconvex_terms(problem, usage_of(problem))[problem.terms.owners]

    def excess(self, places: Ints | int, values: Floats | float) -> Floats:
        """Return by how much each argument could pass the one that is the largest now, under those limits."""
        if self._deadline.has_passed:
            raise TimeoutError
        limits = self.present.copy()
        limits[places] = values
        columns, rows = np.split(limits.reshape(-1, 2), [self._problem.matrix.width])
        looser = replace(
            self._problem, lower=columns[:, 0], upper=columns[:, 1], row_lower=rows[:, 0], row_upper=rows[:, 1]
        )
        with np.errstate(invalid="ignore"):
            return excess_over(self._problem, self._chosen, *implied_bounds(looser)[:2])[self._is_watched]

    def break_towards(self, place: int, beyond: float) -> float:
        """Return the last value of a limit that keeps all pieces, given one that does not.

        The excess is piecewise linear, so steps of the regula falsi take turns with bisection, and end exactly.
        """
        within = float(self.present[place])
        reach = tol.FARTHEST_BREAK * max(1.0, abs(within))
        beyond = float(np.clip(beyond, within - reach, within + reach))
        at_beyond = self.excess(place, beyond)
        if not (is_passing := at_beyond > 0).any():
            return beyond
        below, above = self.excess(place, within)[is_passing].max(), at_beyond.max()
        for step in range(tol.MOST_STEPS_TO_A_BREAK):
            share = below / (below - above) if step % 2 == 0 and np.isfinite(above - below) else 0.5
            if below == 0 or (middle := within + share * (beyond - within)) in (within, beyond):
                break
            if (excess := self.excess(place, middle)[is_passing].max()) > 0:
                beyond, above = middle, excess
            else:
                within, below = middle, excess
        return within
