"""Traces of models that others wrote, each checked against cold solves at random p."""

import csv
import gzip
import math
import random
from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple

import numpy as np
from country import (
    CAP,
    CO2_PRICE,
    EFFICIENCY,
    PRICE,
    UP_TO_2027,
    beside_highspy,
    require_close,
    run_with,
)
from measure import DECKRUN, WORK, Measure, compare_times, once, report
from real import OBJECTIVE

from deckrun.basics.diagnostics import Log
from deckrun.basics.settings import Configuration
from deckrun.problem_files.reading import read_problem

_COLD_SOLVES = 2
_CAPS = 'AnnualEmissionLimit["RE1","Co2e_PWR",y]'
_MATRIX_DECK = """OPEN {an LP from a file}
index i, j;
set rows, columns, cells[i,j];
real a[i,j] ((i,j) in cells), rowlow[i] (i in rows), rowhigh[i] (i in rows),
     cost[j] (j in columns), surcharge[j] (j in columns), low[j] (j in columns), high[j] (j in columns);
continuous x[j] (j in columns) >= low[j] <= high[j];
MINIMIZE: S(j in columns, cost[j] * x[j])
{equal} S((i,j) in cells, a[i,j] * x[j]) = rowlow[i] (i in rows: rowlow[i] = rowhigh[i])
{least} S((i,j) in cells, a[i,j] * x[j]) >= rowlow[i] (i in rows: rowlow[i] < rowhigh[i] and rowlow[i] > -1e20)
{most} S((i,j) in cells, a[i,j] * x[j]) <= rowhigh[i] (i in rows: rowlow[i] < rowhigh[i] and rowhigh[i] < 1e20)
INIT {base}
  rows[i] FROM {rows.csv} rowlow FROM {rows.csv} rowhigh FROM {rows.csv}
  columns[j] FROM {columns.csv} cost FROM {columns.csv} surcharge FROM {columns.csv}
  low FROM {columns.csv} high FROM {columns.csv}
  cells FROM {cells.csv} a FROM {cells.csv}
CLOSE
"""


class Sweep(NamedTuple):
    """A PARA on a deck in the work folder. `start` are portions that its INIT gets too."""

    deck: str
    piece: str
    low: float
    high: float
    rate: str = "1"
    start: str = ""
    variable: str = "NewCapacity"  # the only one that is written for the check

    def cold_optimum(self, p: float) -> float | None:
        found = run_with(self.deck, f"{self.start}\n{self.piece} := {self.piece} + {p!r} * {self.rate};").find(
            OBJECTIVE
        )
        return float(found[0]) if found else None


def lao(folder: Path, rounds: int) -> None:
    """Trace the price of emissions and a cap on them, on the whole Lao model and on its first five years."""
    files = (folder / "WESM" / name for name in ("OSeMOSYS_Model_MUIO_Ver5.4.txt", "Baseline.txt"))
    once([DECKRUN, "import", *files, "-o", "lao.deck"])
    plain, price = run_with("lao", "", rounds=rounds), Sweep("lao", PRICE, 0, 50)
    rough = _traced("Lao, a price, to 1%", price, 0.01, "its plain run", plain, 5)
    report(
        "… peak memory", f"{rough.megabytes:.0f} MB", f"{plain.megabytes:.0f} MB", rough.megabytes / plain.megabytes, 2
    )
    _traced("… to 0.1%", price, 0.001, "its plain run", plain, 8)
    caps = Sweep("lao", _CAPS, -30, 0, start=f"{_CAPS} := 30;")
    _traced("Lao, a cap from 30 to 0 in every year, to 1%", caps, 0.01, "its plain run", plain, None)

    plain = run_with("lao", UP_TO_2027, rounds=rounds)
    exact = _traced("Lao up to 2027, a price", price._replace(start=UP_TO_2027), 0, "its plain run", plain, 10)
    report("… peak memory", f"{exact.megabytes:.0f} MB", "1000 MB", exact.megabytes / 1000, 1)
    cap = Sweep("lao", CAP, -10, 0, start=f"{UP_TO_2027} {CAP} 40")
    _traced("… a cap from 30 to 40", cap, 0, "its plain run", plain, 10)


def utopia(folder: Path, rounds: int) -> None:
    """Trace the price of CO2 and an efficiency on Utopia."""
    _, theirs = beside_highspy("utopia", folder / "src/osemosys.txt", folder / "tests/utopia.txt", rounds)
    price = Sweep("utopia", CO2_PRICE, 0, 100)
    _traced("Utopia, the price of CO2, to 0.1%", price, 0.001, "highspy", theirs, 3)
    _traced("… exact", price, 0, "highspy", theirs, None)
    _traced("Utopia, an efficiency", Sweep("utopia", EFFICIENCY, -0.2, 0.2, EFFICIENCY), 0, "highspy", theirs, None)


def costs_of(file: Path, rounds: int) -> None:
    """Trace a surcharge on an LP, which raises a seeded half of its costs by up to their own size."""
    _write_as_a_deck(file)
    plain, surcharge = (
        run_with("matrix", "", rounds=rounds),
        Sweep("matrix", "cost[j]", 0, 1, "surcharge[j]", variable="x"),
    )
    for gap in (0.01, 0.001):
        _traced(f"{file.name.split('.')[0]}, a surcharge, to {gap:.1%}", surcharge, gap, "its plain run", plain, None)


def _write_as_a_deck(file: Path) -> None:
    text = (gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()).decode()
    _, problem = read_problem(text, Configuration().settings(), Log(5))
    if problem is None or problem.is_discrete:
        raise SystemExit(f"{file} is no LP that deckrun can read")
    matrix, cost = problem.matrix, problem.sense * problem.cost
    surcharge = abs(cost) * np.random.default_rng(1969).uniform(-1, 1, len(cost)).clip(0).round(2)
    tables = {
        "rows": {"i": np.arange(matrix.height), "rowlow": problem.row_lower, "rowhigh": problem.row_upper},
        "columns": {
            "j": np.arange(matrix.width),
            "cost": cost,
            "surcharge": surcharge,
            "low": problem.lower,
            "high": problem.upper,
        },
        "cells": {"i": matrix.rows, "j": matrix.columns, "a": matrix.values},
    }
    for name, columns in tables.items():
        with (WORK / f"{name}.csv").open("w", newline="") as table:
            csv.writer(table).writerows(
                [columns, *zip(*(each.astype(float).clip(-1e20, 1e20).tolist() for each in columns.values()))]
            )
    (WORK / "matrix.deck").write_text(_MATRIX_DECK)


def _traced(what: str, sweep: Sweep, gap: float, peer: str, theirs: Measure, target: float | None) -> Measure:
    """Time a trace with its printout as often as its peer was timed, and run it again for the numbers to check."""
    cards = f"{sweep.start}\nPARA {{trace}} RANGE {sweep.low} {sweep.high} {sweep.piece} := {sweep.rate};"
    ours = run_with(sweep.deck, cards, f"--set=para_gap={gap}", rounds=len(theirs.rounds))
    method, count = ours.find(r"METHOD +(\w+)")[0], ours.find(r"PARA  traced +([\d,]+ \w+)")[0]
    compare_times(f"{what}: {method}, {count}, {ours.megabytes:.0f} MB", ours, peer, theirs, target)
    run_with(sweep.deck, cards, f"--set=para_gap={gap}", "--csv=trace", f"--only=trace/{sweep.variable}")
    _check(what, sweep)
    return ours


def _check(what: str, sweep: Sweep) -> None:
    """Stop unless cold solves agree: with a polynomial, within the band, or else at solved points."""
    steps, segments, points = (
        list(csv.DictReader((WORK / f"trace/{name}.csv").read_text().splitlines()))
        for name in ("steps", "segments", "points")
    )
    draw, places = random.Random(1969), [float(each["p"]) for each in points]
    for _ in range(_COLD_SOLVES):
        p = draw.choice(places) if steps[-1]["method"] == "located" else draw.uniform(sweep.low, sweep.high)
        segment = next(each for each in segments if float(each["from"]) <= p <= float(each["to"]))
        if ((cold := sweep.cold_optimum(p)) is not None) != (segment["status"] == "optimal"):
            raise SystemExit(f"{what} and a cold solve disagree on the status at p = {p}")
        if cold is None:
            continue
        if segment["c0"]:
            require_close(sum(float(segment[f"c{power}"]) * p**power for power in range(3)), cold, f"{what} at p = {p}")
            continue
        right = max(1, bisect_left(places, p))
        line = np.interp(
            p, places[right - 1 : right + 1], [float(each["objective"]) for each in points[right - 1 : right + 1]]
        )
        if not math.isclose(line, cold, rel_tol=1e-8, abs_tol=float(steps[-1]["band"] or 0)):
            raise SystemExit(f"the optimum of {what} at p = {p} lies outside its band: {cold} and {line}")
