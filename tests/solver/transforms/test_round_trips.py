"""Each transformation and presolve rule alone: down, one solve, back up, and the check, with no retry behind it."""

import gc
import weakref
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from exact_lp import solve_lp
from problems import INF, assert_stands, plain_answer, problem_of, random_parts, with_numbers
from samples import ROUNDS

from deckrun.problem.moving import Moving
from deckrun.solver.check import Units
from deckrun.solver.result import BASIC
from deckrun.solver.simplex.pivoting import Simplex
from deckrun.solver.transforms.chain import Chain
from deckrun.solver.transforms.presolve import driver
from deckrun.solver.transforms.scale_factors import choose_units, connected_components, curtis_reid
from deckrun.solver.transforms.scaling import Scaling
from deckrun.solver.transforms.singleton_rows import SingletonRows

# The kinds of reduction that each rule must be seen to make.
REDUCTIONS = {
    "fix_columns": {"FixedColumns"},
    "substitute_columns": {"SubstitutedColumns", "SlackColumns"},
    "drop_redundant_and_forcing_rows": {"ForcingRows"},
    "merge_singleton_rows": {"ParallelRows"},
    "merge_duplicate_rows": {"ParallelRows"},
}


def cases(count=150):
    for seed in range(count * ROUNDS):
        rng = np.random.default_rng(seed)
        parts = random_parts(rng, feasible=seed % 4 != 0)
        yield rng, problem_of(*parts), *solve_lp(*parts)[:2]


def round_trip(links):
    answer = plain_answer(links[-1].transformed)
    for link in reversed(links):
        answer = link.invert(answer)
    return answer


def random_scaling(rng, problem):
    rows, columns = (2.0 ** rng.integers(-4, 5, size) for size in (problem.matrix.height, problem.matrix.width))
    return Scaling(problem, Units(rows, columns, 8.0))


@pytest.mark.parametrize("link_of", [random_scaling, lambda _, problem: SingletonRows(problem)])
def test_a_link_brings_back_optima_certificates_and_rays(link_of):
    seen = Counter()
    for rng, problem, status, objective in cases():
        assert_stands(problem, round_trip([link_of(rng, problem)]), status, objective)
        seen[status] += 1
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) >= 3


def test_scaling_turns_a_maximisation_round():
    for rng, problem, status, objective in cases(40):
        turned = replace(problem, cost=-problem.cost, maximize=True)
        for link in (Scaling(turned, None), random_scaling(rng, turned)):
            assert not link.transformed.maximize
            assert_stands(turned, round_trip([link]), status, objective and -objective)


@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_presolve_rule_brings_back_optima_certificates_and_rays(name):
    (rule,) = (each for each in driver.RULES if each.__name__ == name)
    # A forcing row leaves its columns fixed, and relies on their being removed.
    rules = [rule, driver.fix_columns] if "forcing" in name else [rule]
    made = Counter()
    for _, problem, status, objective in cases(250 if name == "substitute_columns" else 120):
        if stages := driver.presolve(problem, Moving.nothing(problem), rules):
            assert_stands(problem, round_trip(stages), status, objective)
            made.update(type(each).__name__ for stage in stages for each in stage.reductions)
    assert min(made[kind] for kind in REDUCTIONS[name]) >= 3


def test_every_rule_has_a_round_trip():
    assert [rule.__name__ for rule in driver.RULES] == list(REDUCTIONS)


def test_all_rules_together_leave_little_and_find_contradictions():
    before = after = contradictions = 0
    for _, problem, status, objective in cases():
        if stages := driver.presolve(problem, Moving.nothing(problem)):
            assert_stands(problem, round_trip(stages), status, objective)
            before, after = before + problem.matrix.width, after + stages[-1].transformed.matrix.width
            contradictions += stages[-1].has_contradiction
    assert (after < before / 3, contradictions >= 3) == (True, True)


def test_a_presolve_that_finds_a_contradiction_is_freed_at_once():
    def presolved():
        problem = problem_of([1, 1], [([1, 1], 3, INF)], [(0, 1), (0, 1)], [])
        stage = driver.presolve(problem, Moving.nothing(problem), [driver.drop_redundant_and_forcing_rows])[-1]
        assert stage.has_contradiction
        return weakref.ref(stage)

    gc.disable()
    try:
        assert presolved()() is None
    finally:
        gc.enable()


def test_one_chain_serves_for_all_that_was_said_to_move():
    served = 0
    for seed in range(100 * ROUNDS):
        rng = np.random.default_rng(seed)
        cost, rows, bounds = random_parts(rng)
        problem = problem_of(cost, rows, bounds)
        column, row = int(rng.integers(len(cost))), int(rng.integers(len(rows)))
        moving = Moving.nothing(problem)
        moving.costs[column] = moving.bounds[column - 1] = moving.limits[row] = moving.entries[row - 1] = True
        chain = Chain.for_family(problem, moving)
        cost[column] += 3
        bounds[column - 1] = bounds[column - 1][0] - 1, bounds[column - 1][1] + 1
        rows[row] = rows[row][0], rows[row][1] - 1, rows[row][2] - 1
        rows[row - 1] = [2 * each for each in rows[row - 1][0]], *rows[row - 1][1:]
        moved = problem_of(cost, rows, bounds)
        assert_stands(moved, round_trip(chain.reapply(moved).links), *solve_lp(cost, rows, bounds)[:2])
        served += bool(chain.presolve)
    assert served > 50


def test_a_chain_refuses_a_change_that_its_presolve_relied_on():
    problem = problem_of([1, 1, 1], [([1, 1, 0], 2, INF), ([0, 1, 1], -INF, 99)], [(0, 5)] * 3)
    chain = Chain.for_family(problem, Moving.nothing(problem))
    assert chain.transformed.matrix.width == 2
    assert chain.reapply(with_numbers(problem, cost={2: 7})) is not None
    for change in ({"cost": {2: -1}}, {"row_upper": {1: 1}}, {"lower": {2: 1}}):
        assert chain.reapply(with_numbers(problem, **change)) is None


def test_a_basis_that_came_up_a_link_goes_down_it_as_an_optimal_one():
    for _, problem, status, _ in cases():
        if status == "optimal":
            link = SingletonRows(problem)
            basis = link.forward(round_trip([link]).basis)
            assert np.count_nonzero(basis.columns == BASIC) == np.count_nonzero(basis.rows != BASIC)
            Simplex(link.transformed, basis).optimize(most_pivots=0)


def test_scale_factors_undo_a_change_of_units():
    rng = np.random.default_rng(1)
    lines = rng.integers(1, 4, (6, 8)) * 10.0 ** rng.integers(-9, 10, (6, 1)) * 10.0 ** rng.integers(-9, 10, 8)
    problem = problem_of([1] * 8, [(line, -INF, 1) for line in lines], [(0, INF)] * 8)
    least, most = Scaling(problem, choose_units(problem)).transformed.matrix.extreme_sizes
    assert 1 / 16 < least <= most < 16


@pytest.mark.parametrize("fewest_for_scipy", [0, 100])
def test_the_graph_algorithms_of_scaling(fewest_for_scipy, monkeypatch):
    monkeypatch.setattr("deckrun.solver.tolerances.FEWEST_TO_SCALE_WITH_SCIPY", fewest_for_scipy)
    rows, columns = np.array([0, 0, 1, 2]), np.array([3, 4, 4, 5])
    assert connected_components(rows, columns, 7).tolist() == [0, 0, 2, 0, 0, 2, 6]
    sizes = np.array([10.0, -20, 30, 7])
    factors = curtis_reid(rows, columns, sizes, 7)
    assert abs(sizes + factors[rows] + factors[columns]).max() < 1
