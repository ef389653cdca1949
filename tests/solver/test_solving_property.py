"""Seeded random problems, judged by cold solves in SciPy."""

import random
from dataclasses import replace

import numpy as np
import pytest
from random_lp import random_lp, values_of
from samples import TRANSPORT, last_step, seeds, signed

import deckrun


@pytest.fixture
def either_factorisation(seed, monkeypatch):
    """These problems are too small to get the sparse one by themselves."""
    if seed % 5 < 2:
        monkeypatch.setattr("deckrun.solver.tolerances.LARGEST_DENSE_KERNEL", 0)


def assert_solves(solution, lp):
    status, objective = lp.optimum()
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(objective, rel=1e-6, abs=1e-5)
        assert lp.violation(values_of(solution)) < 1e-7
        assert lp.c @ values_of(solution) == pytest.approx(solution.objective, abs=1e-7)


def sparse_like(rng, array, share):
    return rng.integers(-2, 3, array.shape) * (rng.random(array.shape) < share) + 0.0


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("pivots_itself", [False, True])
def test_each_post_gives_what_a_cold_solve_gives(seed, pivots_itself, monkeypatch):
    if pivots_itself:
        monkeypatch.setattr("deckrun.solver.tolerances.SMALL_FOR_OWN_PIVOTS", 0)
    rng = np.random.default_rng(seed)
    stages = [random_lp(rng, discrete=2 * (seed % 5 == 0))]
    for _ in range(5):
        lp, name = stages[-1], rng.choice(["a", "b", "c"])
        change = sparse_like(rng, getattr(lp, name), 0.25)
        if name == "a" and lp.discrete:
            change[np.count_nonzero(lp.a, axis=1) == 1] = 0  # the discrete columns stay boxed
        stages.append(replace(lp, **{name: getattr(lp, name) + change}))
    posts = "".join(f"POST {{change}} {lp.portions(lp.a, lp.b, lp.c)}\n" for lp in stages[1:])
    steps = deckrun.run_text(stages[0].deck(posts)).runs[0].steps
    for step, lp in zip(steps, stages, strict=True):
        assert_solves(step, lp)
        if step.status == "optimal" and not lp.discrete:
            duals = np.array([constraint.dual[0] for constraint in step.constraints])
            assert duals @ lp.a == pytest.approx(lp.c, abs=1e-7)
            assert duals @ lp.b == pytest.approx(step.objective, abs=1e-6)


@pytest.mark.parametrize("seed", seeds(4))
def test_posts_that_change_sizes_give_what_inits_give(seed):
    draw = random.Random(seed).randint
    supplies, demands, distances = (
        [draw(*span) for _ in range(n)] for n, span in ((6, (20, 60)), (6, (5, 30)), (36, (1, 9)))
    )
    steps = f"INIT {{all}} m +6 n +6 f +1000 a {signed(supplies)} b {signed(demands)} d {signed(distances)}\n"
    for _ in range(8):
        steps += f"POST {{sizes}} m +{draw(1, 6)} n +{draw(1, 6)} b[1] +{draw(5, 30)} d[1,1] +{draw(1, 9)}\n"
    model = TRANSPORT.split("INIT")[0]
    warm, cold = (
        deckrun.run_text(f"{model}{text}CLOSE").runs[0].steps for text in (steps, steps.replace("POST", "INIT"))
    )
    assert [step.status for step in warm] == [step.status for step in cold]
    assert [step.objective for step in warm] == pytest.approx([step.objective for step in cold])
    assert not any(step.warm for step in cold)
    assert all(step.warm for step in warm[1:] if step.status == "optimal")


def traced(rng, lp, moving):
    rates = {
        name: sparse_like(rng, getattr(lp, name), 0.6 if name != "a" else 0.15) * (name in moving) for name in "abc"
    }
    step = last_step(lp.deck(f"PARA {{sweep}} RANGE -3 +4 {lp.portions(**rates)}"))
    assert step.status == "traced"
    assert [each.low for each in step.segments] + [4] == [-3] + [each.high for each in step.segments]
    return step, lambda p: replace(lp, **{name: getattr(lp, name) + p * rate for name, rate in rates.items()})


def probes(rng, step):
    middles = [(each.low + each.high) / 2 for each in step.segments if each.high - each.low > 1e-5]
    return [*rng.uniform(-3, 4, 5), *middles]


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.usefixtures("either_factorisation")
def test_exact_traces_agree_with_cold_solves(seed):
    rng = np.random.default_rng(seed)
    is_discrete = seed % 8 == 7
    lp = random_lp(rng, discrete=3 * is_discrete, degenerate=seed % 4 != 0)
    step, at = traced(rng, lp, "c" if is_discrete else ("b", "c", "bc")[seed % 3])
    assert step.method == "exact"
    for p in probes(rng, step):
        assert_solves(step.at(p), at(p))
    for before, after in zip(step.segments, step.segments[1:]):
        assert before.status != after.status or before.polynomial != pytest.approx(after.polynomial)
    for segment in step.segments:
        for p in (segment.low, segment.high) if segment.polynomial else ():
            assert at(p).violation(values_of(step.at(p))) < 1e-7
            assert np.polyval(segment.polynomial[::-1], p) == pytest.approx(step.at(p).objective, abs=1e-7)


@pytest.mark.parametrize("seed", seeds(5))
@pytest.mark.usefixtures("either_factorisation")
def test_located_traces_agree_with_cold_solves(seed):
    rng = np.random.default_rng(seed)
    step, at = traced(rng, random_lp(rng, degenerate=seed % 2 == 0), "abc")
    for p in probes(rng, step):
        assert [each.status for each in step.segments if each.low < p < each.high] == [at(p).optimum()[0]]
    for p in step.points:
        if step.at(p).status == "optimal" and abs(values_of(step.at(p))).max() < 1e4:
            assert at(p).violation(values_of(step.at(p))) < 1e-6
            if all(abs(p - each.low) > 1e-6 for each in step.segments[1:]):
                assert_solves(step.at(p), at(p))


@pytest.mark.parametrize("seed", seeds(15))
def test_conflicts_are_irreducible_and_mends_are_least(seed, cli, write):
    rng = np.random.default_rng(seed)
    while (lp := random_lp(rng, discrete=2 * (seed % 6 == 0), feasible=False)).is_feasible():
        pass
    (step,) = cli("run", write(lp.deck()), "--json", "-").json["runs"][0]["steps"]
    rows = [int(row["identification"][1:]) - 1 for row in step["conflict"]]
    assert step["conflict_is_minimal"]
    assert not lp.only(rows).is_feasible()
    for row in rows:
        assert lp.only([other for other in rows if other != row]).is_feasible()
    assert step["only_integrality"] == replace(lp, discrete=0).is_feasible()

    mended = lp.b.copy()
    for mend in step["mend"]:
        mended[int(mend["identification"][1:]) - 1] = mend["to"]
    assert replace(lp, b=mended).is_feasible()
    m, n = lp.a.shape
    elastic = replace(
        lp,
        a=np.block([[lp.a, np.eye(m), -np.eye(m)], [np.zeros((2 * m, n)), np.eye(2 * m)]]),
        b=np.append(lp.b, np.zeros(2 * m)),
        c=np.append(np.zeros(n), np.ones(2 * m)),
        relations=lp.relations + [">="] * (2 * m),
        maximize=False,
    )
    assert abs(mended - lp.b).sum() == pytest.approx(elastic.optimum()[1], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", seeds(8))
def test_rays_are_feasible_and_improving(seed):
    rng = np.random.default_rng(seed)
    while (lp := random_lp(rng)).optimum()[0] != "unbounded":
        pass
    ray = np.zeros(len(lp.c))
    for column, rate in last_step(lp.deck()).ray.items():
        ray[column.subscripts[0] - 1] = rate
    assert replace(lp, b=0 * lp.b).violation(ray) < 1e-9
    assert (lp.c @ ray > 1e-9) if lp.maximize else (lp.c @ ray < -1e-9)


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.usefixtures("either_factorisation")
def test_ranges_end_where_the_objective_stops_being_linear(seed):
    rng = np.random.default_rng(seed)
    while (lp := random_lp(rng, degenerate=False)).optimum()[0] != "optimal" or "=" in lp.relations:
        pass
    step = last_step(lp.deck(), ranging=True)
    costs = [("c", j, *pair) for j, pair in enumerate(zip(values_of(step), step.variable("x").cost_range))]
    sides = [("b", i, row.dual[0], row.rhs_range[0]) for i, row in enumerate(step.constraints)]
    for name, position, slope, interval in costs + sides:
        present = getattr(lp, name)[position]

        def stays_linear(value, name=name, position=position, slope=slope, present=present):
            numbers = getattr(lp, name).copy()
            numbers[position] = value
            objective = replace(lp, **{name: numbers}).optimum()[1]
            return objective == pytest.approx(step.objective + slope * (value - present), rel=1e-8, abs=1e-7)

        for end, way in zip(interval, (-1, 1)):
            assert way * end >= way * present
            assert stays_linear(end - way * 1e-9 if np.isfinite(end) else present + way * 100)
            assert not np.isfinite(end) or not stays_linear(end + way * (1 + abs(end)))


@pytest.mark.parametrize("seed", seeds(15))
def test_units_change_no_status_and_no_optimum(seed):
    rng = np.random.default_rng(seed)
    lp = random_lp(rng, discrete=seed % 3, degenerate=seed % 4 != 0, feasible=seed % 5 != 0)
    rows, columns = (10.0 ** (rng.integers(-12, 13, size) * (rng.random(size) < 0.5)) for size in lp.a.shape)
    columns[: lp.discrete] = rows[~lp.a.any(axis=1)] = 1
    rows = np.minimum(rows, 1e18 / (abs(lp.a) * columns + 1).max(axis=1))  # a deck's numbers stay below 1e20
    step = last_step(replace(lp, a=lp.a * rows[:, None] * columns, b=lp.b * rows, c=lp.c * columns).deck())
    status, objective = lp.optimum()
    assert (step.status, step.objective) == (
        status,
        None if objective is None else pytest.approx(objective, 1e-6, 1e-5),
    )
    assert status != "optimal" or lp.violation(values_of(step) * columns) < 1e-6
