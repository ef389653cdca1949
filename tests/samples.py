"""Decks and helpers that several test files use."""

import contextlib
import io
import json
import os
import random
import shutil
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest

import deckrun
from deckrun.cli import main

ROOT = Path(__file__).parents[1]
DECKS = ROOT / "decks"
COMMAND = [os.environ["DECKRUN"]] if "DECKRUN" in os.environ else [sys.executable, "-m", "deckrun"]
# The seeded tests run this many times as many cases on request: DECKRUN_TEST_ROUNDS=50.
ROUNDS = int(os.environ.get("DECKRUN_TEST_ROUNDS", "1"))


class Done(NamedTuple):
    code: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()

    @property
    def json(self):
        return json.loads(self.raw, parse_constant=lambda word: pytest.fail(f"{word} is not standard JSON"))


def run_here(*arguments):
    """The command line, in this process."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([os.fspath(each) if isinstance(each, os.PathLike) else str(each) for each in arguments])
        except SystemExit as stop:
            code = stop.code
    out.flush()
    return Done(code, out.buffer.getvalue(), err.getvalue())


def has_peer(program):
    """Whether to compare with another solver's program. Where DECKRUN_NEEDS_PEERS is set, its lack fails the test."""
    return "DECKRUN_NEEDS_PEERS" in os.environ or bool(shutil.which(program))


TRANSPORT = """\
OPEN {Transportation}
index i, j;
integer m, n;
real a[i] (1 <= i <= m), b[j] (1 <= j <= n), f,
     d[i,j] (1 <= i <= m, 1 <= j <= n);
formula cost = f * d[i,j] / 1000;
continuous x[i,j] (1 <= i <= m, 1 <= j <= n);
MINIMIZE: S(i, 1, m, S(j, 1, n, cost * x[i,j]))
{supply} S(j, 1, n, x[i,j]) <= a[i] (1 <= i <= m)
{demand} S(i, 1, m, x[i,j]) >= b[j] (1 <= j <= n)
{non-neg} x[i,j] >= 0 (1 <= i <= m, 1 <= j <= n)
INIT {canneries}
  m +2
  n +3
  f +90
  a[i] +350 +600
  b[j] +325 +300 +275
  d[i,j] +2.5 +1.7 +1.8 +2.5 +1.8 +1.4
CLOSE
"""
TRANSPORT_OPTIMUM = 153.675

SHIPPING = """\
OPEN {Shipping}
index i, j;
set plants, markets, known, lanes[i,j] (i in plants, j in markets);
real rate, stock[i] (i in plants), need[j] (j in markets) default 0, miles[i,j] ((i,j) in lanes),
     cost[i,j] ((i,j) in lanes) = rate * miles[i,j] / 1000;
continuous Ship[i,j] ((i,j) in lanes) >= 0;
check {enough} SUM(i in plants, stock[i]) >= SUM(j in markets: j in known, need[j]);
report freight[i] (i in plants) = S((i,j) in lanes, cost[i,j] * Ship[i,j]), mean cost = objective / 900;
MINIMIZE {cost}: S((i,j) in lanes, cost[i,j] * Ship[i,j])
{supply} S((i,j) in lanes, Ship[i,j]) <= stock[i] (i in plants)
{demand} S((i,j) in lanes, Ship[i,j]) >= need[j] (j in markets: need[j] > 0)
INIT {base}
  rate 90
  plants "Seattle" "San Diego"
  markets "New York" "Chicago" "Topeka, KS"
  known := markets;
  lanes := (i in plants, j in markets);
  stock 350 600
  need 325 300 275
  miles 2.5 1.7 1.8 2.5 1.8 1.4
CLOSE
"""

PRODUCTS = """\
OPEN {Two products}
real q, c1, c2, a;
continuous x, y;
MAXIMIZE: c1 * x + c2 * y
{machine} a * x + y <= q
{x market} x <= 25
{y market} y <= 5
{non-neg x} x >= 0
{non-neg y} y >= 0
INIT {base} q +3 c1 +2 c2 +3 a +1
CLOSE
"""


def with_steps(deck, steps):
    return deck.replace("CLOSE", f"{steps}\nCLOSE")


def changed(deck, old, new):
    assert old in deck
    return deck.replace(old, new, 1)


def last_step(deck, **settings):
    job = deckrun.run_text(deck, settings=settings)
    assert job.return_code < 8, job.diagnostics
    return job.runs[-1].steps[-1]


def signed(numbers):
    return " ".join(f"{number:+}" for number in numbers)


def random_transport(size, steps=""):
    draw = random.Random(size).randint
    data = {"a": (size, 40, 120), "b": (size, 10, 70), "d": (size * size, 1, 99999)}
    portions = "".join(f"{name} {signed(draw(*span) for _ in range(count))}\n" for name, (count, *span) in data.items())
    return TRANSPORT.split("INIT")[0] + f"INIT {{base}} m +{size} n +{size} f +1000\n{portions}{steps}\nCLOSE\n"


def endless_deck():
    """A market-split problem: small, easy to find solutions for, and out of reach to prove."""
    draw = random.Random(1).randint
    return f"""OPEN {{market split}} index i, j; real a[i,j] (1 <= i <= 6, 1 <= j <= 50);
        discrete x[j] (1 <= j <= 50); continuous miss[i] (1 <= i <= 6);
        MINIMIZE: S(i, 1, 6, miss[i])
        {{over}} S(j, 1, 50, a[i,j] * (2 * x[j] - 1)) <= miss[i] (1 <= i <= 6)
        {{under}} S(j, 1, 50, a[i,j] * (1 - 2 * x[j])) <= miss[i] (1 <= i <= 6)
        {{low}} x[j] >= 0 (1 <= j <= 50) {{high}} x[j] <= 1 (1 <= j <= 50)
        INIT {{hard}} a {signed(draw(0, 999) for _ in range(300))} CLOSE"""


def seeds(count):
    return range(count * ROUNDS)


def wait_for(condition, what):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def endless_study():
    """Quick cases around two that never end, the third and the fourth."""
    quick = "a[i,j] := 0;"
    cases = [("base", quick), ("one", quick), ("two", quick), ("hard", ""), ("harder", "a[1,1] 7"), ("late", quick)]
    head = (
        endless_deck()
        .removesuffix("CLOSE")
        .replace("INIT {hard} a", "INIT {data} w")
        .replace("real a", "real w[i,j] (1 <= i <= 6, 1 <= j <= 50), a")
    )
    steps = "".join(f"POST {{{name}}} FROM {{data}} a[i,j] := w[i,j]; {cards}\n" for name, cards in cases)
    return f"{head} {quick}\n{steps}CLOSE"
