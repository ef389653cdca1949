"""No solver sees a number outside its range."""

import numpy as np
import pytest
from problems import INF, problem_of

from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Request, Solver
from deckrun.solver.engines.number_range import MIP_RANGE


def switch(small, big, most=INF):
    rows = [([small, -big, 0], -INF, 0), ([1, 0, 1], 3, INF)]
    return problem_of([1, 100, 50], rows, [(0, most), (0, 1), (0, INF)], discrete=[1])


@pytest.mark.parametrize("solver", [Solver.HIGHS, Solver.SCIP])
@pytest.mark.parametrize(("small", "big"), [(1, 1e18), (1e-3, 1e13)])
def test_a_row_that_would_crash_a_search_is_refused(solver, small, big):
    answer = engine_of(solver, switch(small, big)).solve(Request())
    assert (answer.status, "outside its range" in answer.remark) == ("error", True)
    assert MIP_RANGE.row_outside(switch(small, big)) == 0


def test_tiny_entries_and_huge_limits_are_left_out():
    fitted = MIP_RANGE.fitted(switch(1e-12, 1, most=1e18))
    assert (fitted.matrix.values.tolist(), fitted.upper.tolist()) == ([-1, 1, 1], [np.inf, 1, np.inf])


def test_a_tiny_entry_puts_its_row_outside_only_where_it_can_matter():
    assert [MIP_RANGE.row_outside(switch(1e-12, 1, most)) for most in (10, 1e6)] == [None, 0]
