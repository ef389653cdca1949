"""Imported models give glpsol's matrices and optima: GLPK's own examples, and random expressions."""

import os
import random
import re
import shutil
from pathlib import Path

import pytest
from glpsol import glpsol, needs_glpsol, require_same_problem
from samples import ROUNDS

pytestmark = needs_glpsol
EXAMPLES = Path("/usr/share/doc/glpk-utils/examples")
REFUSED = {"crypto": "string functions", "pentomino": "string functions", "clustering": "random numbers"}
REFUSED |= {"ForestMgt_Model_I_GIS_dbf": "xBASE"}
# These have no variables, take a solver minutes, or need a database.
PASSED_OVER = re.compile(r"cal|graph|sorting|huge|life_goe|trick|.*_(mysql|odbc)")
# glpsol takes seconds to solve these, so only their matrices are compared.
SLOW = {"hashi", "tiling", "jssp", "tas", "numbrix", "pbn", "planarity"}
# These take seconds to solve here too, so only the longer rounds have them.
LONG = {"hashi", "tiling", "tas", "numbrix"} if ROUNDS == 1 else set()


def test_the_examples_of_glpk_are_there_where_peers_are_needed():
    if "DECKRUN_NEEDS_PEERS" not in os.environ and not EXAMPLES.exists():
        pytest.skip("GLPK's examples are not installed")
    assert len(list(EXAMPLES.rglob("*.mod"))) > 50


@pytest.mark.parametrize(
    "path",
    [p for p in sorted(EXAMPLES.rglob("*.mod")) if not PASSED_OVER.fullmatch(p.stem) and p.stem not in LONG],
    ids=lambda path: path.stem,
)
def test_an_example_of_glpk_is_the_same_problem_or_is_refused(cli, path, tmp_path):
    for each in (path, *path.parent.glob("*.csv")):
        shutil.copy(each, tmp_path)
    done = cli("import", path.name, "-o", "model.deck")
    if path.stem in REFUSED:
        assert (done.code, REFUSED[path.stem] in done.err, Path("model.deck").exists()) == (8, True, False)
        return
    assert done.code == 0, done.err
    step = require_same_problem(cli, path.name, "model.deck")
    assert step.status == "optimal"
    if path.stem not in SLOW:
        glpsol("-m", path.name, "-o", "theirs.txt")
        optimum = re.search(r"Objective: .*?(\S+) \(M", Path("theirs.txt").read_text())[1]
        assert step.objective == pytest.approx(float(optimum), rel=1e-8, abs=1e-9)


class Chance:
    """Expressions with as few brackets as keep them defined, so that the binding of each operator counts."""

    def __init__(self, seed):
        self.random, self.count = random.Random(seed), 0

    def fill(self, forms, dummies, depth):
        """In a form, N is a number, C a condition, R or S a set, T a set of pairs, M a member, u or v a dummy."""
        form = self.random.choice(forms[0] if depth <= 0 else forms[1])
        self.count += 1
        new = {letter: f"{letter}{self.count}" for letter in "uv"}
        inner = [*dummies, *(name for letter, name in new.items() if f"<{letter}>" in form)]

        def part(match):
            letter, visible = match[1], inner if match[2] else dummies
            if letter in new:
                return new[letter]
            if letter == "M":
                return self.random.choice([*visible, *visible, "1", "2", "4", "n"])
            return self.fill(FORMS[letter], visible, depth - self.random.choice((1, 1, 2)))

        return re.sub(r"<(\w)(')?>", part, form)


# A prime marks a place within the scope of the new dummies.
FORMS = {
    "N": (
        ["<M>", "<M>", "2.5", "a[1 + <M> mod 3]", "3"],
        [
            *("<N> + <N>", "<N> - <N>", "<N> * <N>", "<N> less <N>", "<N> / 4", "(-<N>)", "(-<M>^2)", "2^-1^2 * <N>"),
            *("2^<M>^0.5", "<N> mod 3", "(<N>) mod (<M> - 2)", "<N> div -2", "(<N>) div 3 * <N>", "min(<N>, <N>)"),
            *(
                "(if <C> then <N> else <N>)",
                "(if <C> then <N>)",
                "sum{<u> in <S>} <u> * (<N'>)",
                "card(<S>)",
                "card(<T>)",
            ),
            *("sum{(<u>,<v>) in <T>: <C'>} (<u> - 2 * <v>)", "sum{(<M>,<u>) in <T>} <u>", "prod{<u> in B} (<u> + <M>)"),
            *("max{<u> in <S> union {0}} (<N'>)", "round(<N> / 7, 1)", "trunc(<N> / 7, 2)", "atan(<M> - 2, <M> - 2)"),
            *(
                "abs(<N>)",
                "floor(<N>)",
                "tan(<M>)",
                "sum{<T>} 1",
                "card(setof{(<u>,<v>) in <T>} <v> + <M'> diff <R>)",
                "card(setof{<u> in <S>} (<u>, <M'>) union <T>)",
            ),
        ],
    ),
    "C": (
        ["<M> < <M>", "<M> = <M>", "<M> != <M>", "<M> - 2", "<M> in A"],
        [
            *(
                "<C> and <C>",
                "<C> || <C>",
                "not (<C>)",
                "<N> >= <N>",
                "<M> in <R>",
                "<M> not in <R>",
                "<M> + 1 !in <R>",
            ),
            *(
                "(<M>,<M>) in P union (<R>) cross A",
                "<S> within <R>",
                "<T> not within (<R>) cross B",
                "(exists{<u> in <S>} <u> > 1 and (<C'>))",
            ),
            "(forall{<u> in <S>, <v> in B} (<C'>))",
        ],
    ),
    "S": (
        ["A", "B", "1..<M>", "{<M>}", "{1, 3, 4, 6}", "{}"],
        [
            *("<S> union <S>", "<S> inter <S>", "<S> diff <S>", "<S> symdiff <S>", "(<S>)", "<M>..7 by 2", "{<M>, 9}"),
            *(
                "(<M> + 3..1 by -2)",
                "<M>..<M> * 1.5",
                "{<u> in <S>: <C'>}",
                "E[1 + <M> mod 2]",
            ),
            *("(if <C> then <S> else <S>)", "{(<u>,<M>) in <T>}"),
        ],
    ),
    "R": (  # glpsol tests membership in no other kinds of set
        ["A", "B", "1..<M>", "{<M>}", "{1, 3, 4, 6}", "{}", "E[1 + <M> mod 2]"],
        ["<R> union <R>", "<R> inter <R>", "<R> diff <R>", "<R> symdiff <R>", "(if <C> then <R> else <R>)"],
    ),
    "T": (
        ["P", "A cross B", "{(1,2), (<M>,4)}"],
        [
            *(
                "(<S>) cross (<S>)",
                "<T> union <T>",
                "<T> diff <T>",
                "<T> inter <T>",
                "{<u> in <S>, <v> in <u>..3: <C'>}",
            ),
        ],
    ),
}
PRELUDE = """set A := {1, 2, 4}; set B; set P dimen 2; set E{k in 1..2} := {j in A union B: j >= 2 * k};
param n := 3; param a{k in 1..3} := k * k - 2.5; var x{1..40, A};
"""


@pytest.mark.parametrize("seed", range(2 * ROUNDS))
def test_random_expressions_have_the_values_that_glpsol_gives_them(cli, write, seed):
    chance = Chance(seed)
    rows = [f"s.t. r{n}{{i in A}}: x[{n},i] = {chance.fill(FORMS['N'], ['i'], 4)};" for n in range(1, 41)]
    model = write(PRELUDE + "\n".join(rows) + "\ndata; set B := 2 3; set P := (1,2) (2,2) (4,1) (2,4); end;\n", "m.mod")
    done = cli("import", model, "-o", "m.deck")
    assert done.code == 0, done.err
    require_same_problem(cli, model, "m.deck")
