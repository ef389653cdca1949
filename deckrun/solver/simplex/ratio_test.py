"""The ratio test of the primal simplex, the dual simplex and the parametric simplex."""

import numpy as np

from deckrun.basics.arrays import Floats


def ratio_test(slack: Floats, rates: Floats, error: Floats | float = 0.0) -> tuple[int, float]:
    """Return which slack is used up first at these positive rates, and after what step; infinity if none ever is.

    This is Harris's two-pass test: among those that tie to within their rounding `error`, it takes the largest rate,
    which is the most stable pivot.
    """
    if not len(slack):
        return -1, np.inf
    steps = slack / rates
    longest_step = ((slack + 0.5 * error) / rates).min()
    blocking = int((rates * (steps <= longest_step)).argmax())
    return blocking, float(steps[blocking])
