"""Compares an imported deck with what glpsol makes of the same model."""

import json
import math
import re
import subprocess
from pathlib import Path

import highspy
import pytest
from samples import has_peer

import deckrun

needs_glpsol = pytest.mark.skipif(not has_peer("glpsol"), reason="glpsol is not installed")
_LIMITS = {
    "f": lambda: (-math.inf, math.inf),
    "l": lambda low: (low, math.inf),
    "u": lambda high: (-math.inf, high),
    "d": lambda low, high: (low, high),
    "s": lambda value: (value, value),
}


def glpsol(*arguments):
    done = subprocess.run(["glpsol", *map(str, arguments)], capture_output=True, text=True, check=False)
    if "Assertion failed" in done.stdout + done.stderr:
        pytest.skip("glpsol crashes on this model")
    assert done.returncode == 0, done.stdout[-500:]
    return done.stdout


def their_problem(model):
    """Columns with their bounds and kinds, costs, and rows with their limits and cells, each by its name."""
    glpsol("--check", "-m", model, "--wglp", "theirs.glp")
    lines = [line.split(" ", 3) for line in Path("theirs.glp").read_text().splitlines()]
    is_mip = lines[0][1] == "mip"
    names = {(kind, int(n)): _label(name) for _, kind, n, name in (e for e in lines if e[0] == "n" and e[1] in "ij")}
    columns = {name: ((0, 1, True) if is_mip else (0, math.inf, False)) for (k, _), name in names.items() if k == "j"}
    rows, costs = {name: [0, 0, {}] for (kind, _), name in names.items() if kind == "i"}, {}
    for letter, number, *rest in (" ".join(line).split() for line in lines):
        if letter == "i":
            rows[names["i", int(number)]][:2] = _LIMITS[rest[0]](*map(float, rest[1:]))
        elif letter == "j":
            kind = rest.pop(0) if is_mip else "c"
            bounds = (0, 1) if kind == "b" else _LIMITS[rest[0]](*map(float, rest[1:]))
            columns[names["j", int(number)]] = (*bounds, kind != "c")
        elif letter == "a":
            cells = rows[names["i", int(number)]][2] if int(number) else costs
            cells[names.get(("j", int(rest[0])), "constant")] = float(rest[1])
    return columns, costs, {name: row for name, row in rows.items() if row[:2] != [-math.inf, math.inf]}


def require_same_problem(cli, model, deck):
    """Gives the step as deckrun solved it."""
    job = deckrun.run(deck)
    assert cli("export", deck, "-o", "ours.mps").code == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("ours.mps")
    lp, sense = highs.getLp(), -1 if re.search("^MAXIMIZE", Path(deck).read_text(), re.MULTILINE) else 1
    former = {
        new.strip('"'): old.strip('"') for old, new in re.findall(r"# Renamed: (.+) is (.+)", Path(deck).read_text())
    }
    result = json.loads(job.to_json())["runs"][0]["steps"][0]
    column_names, row_names = (
        [
            tuple(former.get(each, each) for each in map(str, (block.get(key), *subscripts)))
            for block in result[part]
            for subscripts in block["subscripts"]
        ]
        for part, key in (("variables", "name"), ("constraints", "identification"))
    )
    columns, costs, rows = their_problem(model)
    assert row_names == list(rows)
    matrix, cells = lp.a_matrix_, [{} for _ in row_names]
    starts, places, values = matrix.start_, matrix.index_, matrix.value_
    kinds, lowers, uppers, own_costs = lp.integrality_, lp.col_lower_, lp.col_upper_, lp.col_cost_
    by_folded = {(name[0].lower(), *name[1:]): name for name in columns}
    former = {new.lower(): old.lower() for new, old in former.items()}
    for number, (own, *subscripts) in enumerate(column_names):
        name = by_folded.pop((former.get(own.lower(), own.lower()), *subscripts), None)
        for at in range(starts[number], starts[number + 1]):
            cells[places[at]][name] = values[at]
        assert sense * own_costs[number] == pytest.approx(costs.get(name, 0), rel=1e-12), name
        if name:  # glpsol drops the columns that nothing reads
            assert (lowers[number], uppers[number]) == pytest.approx(columns[name][:2], rel=1e-12), name
            assert (bool(kinds) and kinds[number] == highspy.HighsVarType.kInteger) == columns[name][2], name
    assert by_folded == {}
    for (name, (lower, upper, theirs)), low, high, ours in zip(rows.items(), lp.row_lower_, lp.row_upper_, cells):
        assert (low, high) == pytest.approx((lower, upper), rel=1e-11, abs=1e-11), name
        assert ours == pytest.approx({key: v for key, v in theirs.items() if abs(v) > 1e-9}, rel=1e-12), name
    return job.runs[0].steps[0]


def _label(name):
    parts = re.findall(r"'((?:[^']|'')*)'|([^][,]+)", name)
    return tuple(bare or quoted.replace("''", "'") for quoted, bare in parts)
