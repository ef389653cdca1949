"""Finds the analytic centre of a small polytope, by Newton's method from a point that need not be inside."""

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.solver import tolerances as tol


def analytic_centre(rows: Floats, lower: Floats, upper: Floats, start: Floats, room: float) -> Floats | None:
    """Return the point with the largest product of its slacks in lower <= rows·x <= upper, or None without one.

    `start` meets the equalities, and `room` is about the least slack that there will be.
    """
    is_equality = lower == upper
    has_lower, has_upper = (np.isfinite(limits) & ~is_equality for limits in (lower, upper))
    sides, limits = np.vstack([rows[has_lower], -rows[has_upper]]), np.append(lower[has_lower], -upper[has_upper])
    _, sizes, directions = np.linalg.svd(rows[is_equality])
    free = directions[np.count_nonzero(sizes > tol.LEAST_PIVOT) :].T
    x, slack = start, np.maximum(sides @ start - limits, room)
    for _ in range(tol.MOST_NEWTON_STEPS):
        residual = sides @ x - limits - slack
        step = free @ np.linalg.lstsq(sides @ free / slack[:, None], 1 - residual / slack)[0]
        change = (sides @ step + residual) / slack
        length = min(1.0, tol.STEP_TO_THE_BOUNDARY / max(-change.min(), tol.STEP_TO_THE_BOUNDARY))
        x, slack = x + length * step, slack * (1 + length * change)
        if abs(change).max() < tol.CENTRED:
            return x
    return None
