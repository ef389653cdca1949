"""Large or small numbers that change nothing must change no answer. SciPy judges the problem without them."""

from dataclasses import replace

import numpy as np
import pytest
from random_lp import random_lp
from samples import changed, last_step, seeds

import deckrun


def with_strangers(deck, lp, rng):
    """An unused penalty, a bound that stands for none, and an independent block in other units, whose optimum is 0."""
    penalty, unit, price = 10.0 ** rng.integers(6, 13), 10.0 ** rng.integers(-9, 13), 10.0 ** rng.integers(-9, 10)
    sign = "-" if lp.maximize else "+"
    deck = changed(deck, "continuous x", "continuous fine >= 0, other, twin, x")
    deck = changed(deck, "IMIZE: ", f"IMIZE: 0 {sign} {penalty} * fine {sign} {price} * (other - twin) + ")
    rows = f"{{unlimited}} S(j, {lp.discrete + 1}, {len(lp.c)}, x[j]) - fine <= 1e15\n"
    rows += f"{{far}} other >= {3 * unit} {{near}} twin <= {3 * unit} {{apart}} other + twin <= {7 * unit}\n"
    return changed(deck, "INIT", f"{rows} INIT")


def solvable(rng, **kind):
    while (lp := random_lp(rng, **kind)).optimum()[0] != "optimal":
        pass
    return lp


def own_values(solution):
    return np.concatenate([solution.variable(name).value for name in "kx"])


def assert_optimal(solution, lp):
    assert (solution.status, lp.violation(own_values(solution)) < 1e-7) == ("optimal", True)
    assert lp.c @ own_values(solution) == pytest.approx(lp.optimum()[1], rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("seed", seeds(12))
def test_init_and_post(seed, as_if_large):
    if seed % 2:
        as_if_large()
    rng = np.random.default_rng(seed)
    stages = [solvable(rng, discrete=2 * (seed % 3 == 0), degenerate=seed % 5 == 0)]
    for name in "cbc":
        numbers = getattr(stages[-1], name)
        stages.append(replace(stages[-1], **{name: (numbers + rng.uniform(-0.3, 0.3, numbers.shape)).round(4)}))
    stages = [lp for lp in stages if lp.optimum()[0] != "unbounded"]
    posts = "".join(f"POST {{change}} {lp.portions(lp.a, lp.b, lp.c)}\n" for lp in stages[1:])
    steps = deckrun.run_text(with_strangers(stages[0].deck(posts), stages[0], rng)).runs[0].steps
    for step, lp in zip(steps, stages, strict=True):
        if lp.is_feasible():
            assert_optimal(step, lp)
        else:
            assert step.status == "infeasible"


@pytest.mark.parametrize("seed", seeds(8))
def test_para(seed):
    rng = np.random.default_rng(seed)
    lp, name = solvable(rng, degenerate=False), "bc"[seed % 2]
    lp = replace(lp, a=np.vstack([lp.a, np.eye(len(lp.c)), -np.eye(len(lp.c))]))
    lp = replace(lp, b=np.append(lp.b, [9] * 2 * len(lp.c)), relations=lp.relations + ["<="] * 2 * len(lp.c))
    rates = {each: rng.uniform(-1, 1, getattr(lp, each).shape).round(2) * (each == name) for each in "abc"}
    deck = lp.deck(f"PARA {{sweep}} RANGE -3 +4 {lp.portions(**rates)}")
    plain, strange = last_step(deck), last_step(with_strangers(deck, lp, rng))
    assert (strange.method, strange.points) == ("exact", pytest.approx(plain.points, abs=1e-6))
    for p in rng.uniform(-3, 4, 5):
        if (there := replace(lp, **{name: getattr(lp, name) + p * rates[name]})).is_feasible():
            assert_optimal(strange.at(p), there)
        else:
            assert strange.at(p).status == "infeasible"


@pytest.mark.parametrize("seed", seeds(10))
def test_ranging(seed):
    rng = np.random.default_rng(seed)
    while "=" in (lp := solvable(rng, degenerate=False)).relations:
        pass
    plain, strange = (last_step(deck, ranging=True) for deck in (lp.deck(), with_strangers(lp.deck(), lp, rng)))
    for one, other in (
        (strange.variable("x").cost_range, plain.variable("x").cost_range),
        *((mine.rhs_range, its.rhs_range) for mine, its in zip(strange.constraints, plain.constraints)),
    ):
        assert one.clip(-1e6, 1e6) == pytest.approx(other.clip(-1e6, 1e6), rel=1e-7, abs=1e-9)
