"""An LP file is read by its grammar, and what is not valid is never another problem."""

import random

import highspy
import pytest
from glpsol import glpsol, needs_glpsol
from samples import seeds

import deckrun

LISTS = (
    "max\n obj: 3 {0} + 2 n + b\nSubject To\n c: {0} + n + b <= 10.5\nbounds\n 0 <= {0} <= 2.5\nbin\n b\ngen\n n\nEnd"
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("MaXimize\n x + y\nsT\n c: x + y <= 10\nLazy Constraints\n l: x + y <= 4\nEND", 4),
        ("max\n x\nst\n r: -5 <= 2 x + y + 1 <= 9\nend", 4),
        ("min\n x\nst\n r: 8 >= 2 x\n + y >= -5\n s: 1 >= y\nbounds\n x free\nend", -3),
        ("min\n x\nst\n r: -inf <= - x <= -2\nend", 2),
        ("min\n 2d1 + 3d2\nst\n d1 + d2 >= 4\nend", 8),
        ("max\n x + y\nst\n x <= +4\nbounds\n+-0.0 <= y <= +0.0\nend", 4),
        ("max\n 2\n st + x\nst\n st + x <= 4\nend", 8),
        *((LISTS.format(name), 23.5) for name in ("gen", "bin", "st", "bounds", "end", "max", "free", "Subject")),
        ("max\n x\nst\n y <= 4\n x <= 2 y\n - x >= -100\nend", "`y` is not expected"),
        ("max\n x\nst\n r: 1 <= x >= 2\nend", "`<=` twice"),
        ("max\n 2020_x\nst\n 2020_x <= 5\nend", "`2020_x` may be a name or a term"),
        ("max\n gen + b\nst\n gen + b + n <= 5\nbin\nb\ngen\nn\nend", "may be a variable or begin a section"),
    ],
)
def test_lp(text, expected, write):
    job = deckrun.run(write(text, "t.lp"))
    assert (
        expected in job.diagnostics[0].message
        if job.return_code
        else job.runs[0].steps[0].objective == pytest.approx(expected)
    )


def test_a_blank_name_continues_the_one_before(write):
    cards = [
        "NAME",
        "ROWS",
        " N  COST",
        " G  R1",
        " G  R2",
        "COLUMNS",
        "    X         COST      1",
        " " * 14 + "R1        1",
    ]
    cards += ["    Y         COST      1", " " * 14 + "R2        1", "RHS", "    B         R1        2"]
    cards += [" " * 14 + "R2        3", "BOUNDS", " LO BND       X         1", " LO           Y         4", "ENDATA"]
    job = deckrun.run(write("\n".join(cards), "t.mps"))
    assert (job.runs[0].steps[0].objective, job.diagnostics) == (6, ())


@needs_glpsol
@pytest.mark.parametrize(("file", "flag"), [("out.mps", "--freemps"), ("out.lp", "--lp")])
def test_an_export_keeps_small_limits_and_has_whole_bounds(file, flag, cli, write):
    deck = "OPEN {t} discrete n >= 0.5 <= 7.5; continuous x; MINIMIZE: n - x {r} -1e15 <= x <= 0.1 {s} n + x >= 0 CLOSE"
    cli("export", write(deck), "-o", file)
    assert deckrun.run(file).runs[0].steps[0].objective == 0.9
    assert "INTEGER OPTIMAL" in glpsol(flag, file)


@pytest.mark.parametrize("seed", seeds(15))
def test_what_a_peer_writes_has_its_optimum_or_is_refused(seed):
    draw, peer = random.Random(seed), highspy.Highs()
    peer.silent()
    names = draw.sample(["gen", "bin", "st", "d1", "e", "x", "Bounds", "int", "min", "subject", "y_2", "such"], 6)
    kinds = [draw.choice([highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous]) for _ in names]
    columns = [
        peer.addVariable(draw.choice([0, 0, -3]), draw.choice([1, 5, 8]), draw.randint(-9, 9), kind, name)
        for name, kind in zip(names, kinds)
    ]
    for _ in range(draw.randint(1, 4)):
        terms = sum(draw.choice([-2, -1, 1, 0.5, 3e-2]) * each for each in draw.sample(columns, 3))
        peer.addConstr(draw.choice([terms <= 2.5, terms >= -1.5, terms == 0, terms == [-1, 1.5]]))
    peer.writeModel("peer.lp")
    peer.run()
    job = deckrun.run("peer.lp")
    if job.return_code:
        assert "may be a variable or begin a section" in job.diagnostics[0].message
    else:
        assert job.runs[0].steps[0].objective == pytest.approx(peer.getObjectiveValue(), abs=1e-5)
