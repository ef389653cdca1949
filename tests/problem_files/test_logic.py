"""Semi-continuous variables, special ordered sets and indicator rows."""

import itertools
import random

import pytest
from samples import ROUNDS

import deckrun

GRID = list(itertools.product(range(-1, 4), repeat=4))


def as_lp(costs, weights, room, semi, kind, order, value, limit):
    names = [f"x{n}" for n in range(4)]
    return f"""Maximize\n obj: {" ".join(f"{c:+} {x}" for c, x in zip(costs, names))} + 2 b
Subject To\n room: {" ".join(f"{w:+} {x}" for w, x in zip(weights, names))} <= {room}
 b = {value} -> x1 + x2 <= {limit}\n named: b = {1 - value} -> x3 = 1
Bounds\n {semi} <= x0 <= 3\n{"".join(f" -1 <= {x} <= 3{chr(10)}" for x in names[1:])}General\n {" ".join(names)}
Binary\n b\nSemi-Continuous\n x0\nSOS\n s: S{kind}:: {" ".join(f"{x}:{w}" for x, w in zip(names, order))}\nEnd\n"""


def as_mps(costs, weights, room, semi, kind, order, value, limit):
    more = ["", " x1 first 1\n", " x2 first 1\n", " x3 named 1\n"]
    columns = "".join(f" x{n} obj {costs[n]} room {weights[n]}\n{more[n]}" for n in range(4))
    bounds = "".join(f" LI B x{n} -1\n UI B x{n} 3\n" for n in (1, 2, 3))
    return f"""NAME t\nOBJSENSE MAX\nROWS\n N obj\n L room\n L first\n E named\nCOLUMNS\n{columns} b obj 2
RHS\n R room {room} first {limit}\n R named 1\nBOUNDS\n LO B x0 {semi}\n SI B x0 3\n{bounds} BV B b
SOS\n S{kind} SOS s 1\n{"".join(f"    x{n} {order[n]}{chr(10)}" for n in range(4))}INDICATORS
 IF first b {value}\n IF named b {1 - value}\nENDATA\n"""


@pytest.mark.parametrize("seed", range(5 * ROUNDS))
def test_against_enumeration(seed, write):
    draw = random.Random(seed)
    costs, weights = ([draw.randint(-2, 5) for _ in range(4)] for _ in range(2))
    facts = costs, weights, draw.randint(0, 9), draw.randint(1, 3), draw.randint(1, 2), draw.sample(range(9), 4)
    room, semi, kind, order, value, limit = *facts[2:], draw.randint(0, 1), draw.randint(-1, 3)
    values = []
    for x, b in itertools.product(GRID, (0, 1)):
        ranks = [sorted(order).index(w) for w, each in zip(order, x) if each]
        fits = (x[0] == 0 or x[0] >= semi) and (not ranks or max(ranks) - min(ranks) < kind)
        fits &= sum(w * each for w, each in zip(weights, x)) <= room and (
            x[1] + x[2] <= limit if b == value else x[3] == 1
        )
        values += [sum(c * each for c, each in zip(costs, x)) + 2 * b] * fits
    for text in (as_lp(*facts, value, limit), as_mps(*facts, value, limit)):
        job = deckrun.run(write(text, "p.txt"))
        step = job.runs[0].steps[0]
        assert step.objective == max(values, default=None), job.diagnostics
        assert len(step.variables) == 5 * bool(values)


OPEN = "Minimize\n x + 3 y + {} b\nSubject To\n need: x + y >= 5\n off: b = 0 -> x <= 0\n{}Binary\n b\nEnd\n"


@pytest.mark.parametrize(
    ("charge", "row", "status", "objective"),
    [
        (4, "", "optimal", 9),
        (40, "", "optimal", 15),
        (4, " b = 1 -> y + x <= 1\n y <= 2\n", "infeasible", None),
        ("4 b - 2 x + 0", "", "unbounded", None),
    ],
)
def test_without_a_bound_the_row_is_taken_as_it_is(charge, row, status, objective, cli, write):
    file = write(OPEN.format(charge, row), "p.lp")
    step = deckrun.run(file).runs[0].steps[0]
    assert (step.status, step.objective, cli("run", file, "-o", "p.html").code) == (
        status,
        objective,
        4 * (not objective),
    )
    exported = cli("export", file, "-o", "p.mps")
    if status == "infeasible":  # the rows contradict each other, so any big M keeps the answer
        assert deckrun.run("p.mps").runs[0].steps[0].status == status
    else:
        assert "`x` needs an upper bound" in exported.err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("b = 0", "y = 0", "`y` = 0 is none"),
        ("b = 0", "b >= 0", "an indicator row reads"),
        ("End", "SOS\n s: S3:: x:1 y:2\nEnd", "S1 or S2"),
        ("End", "SOS\n s: S2:: x:1 y:1 b:2\nEnd", "equal weights"),
        ("x + y >= 5", "x + [ y ^ 2 ] >= 5", "quadratic"),
    ],
)
def test_faults(old, new, words, cli, write):
    done = cli("run", write(OPEN.format(1, "").replace(old, new), "p.lp"))
    assert (done.code, words in done.err) == (8, True), done.err
