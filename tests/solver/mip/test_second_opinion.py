from dataclasses import replace

import pytest
from samples import PRODUCTS, changed, endless_deck, last_step

from deckrun.solver.engines.engine import Engine

WHOLE = changed(PRODUCTS, "continuous", "discrete")


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(("depth", "confirmed"), [("off", False), ("brief", True), ("full", True)])
def test_the_result_says_whether_both_solvers_proved_it(solver, depth, confirmed, cli, write):
    flags = write(WHOLE), "--set", f"second_opinion={depth}", "--set", f"mip_solver={solver}"
    (step,) = cli("run", *flags, "--json", "-").json["runs"][0]["steps"]
    assert (step["objective"], step["confirmed"]) == (9, confirmed)
    assert ("CONFIRMED   yes" in cli("run", *flags).out) == confirmed


def test_only_a_discrete_optimum_is_confirmed():
    assert [last_step(PRODUCTS).confirmed, last_step(endless_deck(), node_limit=5).confirmed] == [None, None]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_better_solution_replaces_a_false_optimum(workers, monkeypatch):
    honest = Engine.solve

    def settles_for_less(self, request):
        if self.name != "HiGHS" or not self.problem.is_discrete:
            return honest(self, request)
        return honest(type(self)(replace(self.problem, upper=self.problem.upper.clip(max=2))), request)

    monkeypatch.setattr(Engine, "solve", settles_for_less)
    assert last_step(WHOLE, second_opinion="off").objective == 8
    step = last_step(WHOLE, workers=workers)
    assert (step.status, step.objective, step.confirmed) == ("optimal", 9, False)


def test_a_row_that_no_whole_numbers_can_meet_ends_the_search():
    assert (
        last_step("OPEN {t} discrete a, b; MINIMIZE: a {r} 4 * a + 6 * b = 3 {s} a >= 0 CLOSE").status == "infeasible"
    )
