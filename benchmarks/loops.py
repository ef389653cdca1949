"""Column generation beside the same loop on highspy, and the growth of a loop of cuts."""

import random
import sys

from measure import DECKRUN, WORK, compare_times, in_turn, once, report

_CUTTING = """OPEN {cutting stock}
index i, p, k;
integer n, patterns;
real roll, width[i] (1 <= i <= n), orders[i] (1 <= i <= n), price[i] (1 <= i <= n) default 0,
     cut[i,p] (1 <= i <= n, 1 <= p <= patterns) default 0;
continuous rolls[p] (1 <= p <= patterns) >= 0;
discrete take[i] (1 <= i <= n) >= 0;
MINIMIZE {used}: S(1 <= p <= patterns, rolls[p])
{fill} S(1 <= p <= patterns, cut[i,p] * rolls[p]) >= orders[i] (1 <= i <= n)
{fit} S(1 <= i <= n, width[i] * take[i]) <= roll
INIT {start} DATA patterns := n; cut[i,i] := floor(roll / width[i]); DROP {fit};
REPEAT {round} (1 <= k <= 1000)
  POST {master} DROP {fit}; RESTORE {fill}; MINIMIZE {used}; SOLVE price[i] := dual("fill", i);
  POST {pricing} DROP {fill}; RESTORE {fit}; MAXIMIZE {worth}: S(1 <= i <= n, price[i] * take[i]);
    SOLVE patterns := patterns + 1; cut[i,patterns] := take[i];
UNTIL objective <= 1 + 1e-9;
CLOSE
"""
# Both sides load their libraries and solve once before their clocks start.
_OURS = """
import time, deckrun
deckrun.run_text("OPEN {warm up} discrete x >= 0 <= 9, y >= 0; MAXIMIZE: x + y {c} 2 * x + 3 * y <= 7 CLOSE")
deckrun.run_text("OPEN {warm up} continuous x >= 0 <= 9, y >= 0; MAXIMIZE: x + y {c} 2 * x + 3 * y <= 7 CLOSE")
began = time.perf_counter()
steps = deckrun.run("cutting.deck").runs[0].steps
print("RESULT", time.perf_counter() - began, len(steps) // 2, steps[-2].objective)
"""
_THEIRS = """
import time, highspy, numpy as np
roll, width, orders = DATA
began, n = time.perf_counter(), len(width)
master, pricing, rows = highspy.Highs(), highspy.Highs(), np.arange(n, dtype=np.int32)
for each in (master, pricing):
    each.silent()
pricing.setOptionValue("mip_rel_gap", 0)
for i in range(n):
    master.addRow(orders[i], np.inf, 0, [], [])
    master.addCol(1, 0, np.inf, 1, [i], [roll // width[i]])
    pricing.addIntegral(0)
pricing.addRow(-np.inf, roll, n, rows, np.array(width, float))
pricing.changeObjectiveSense(highspy.ObjSense.kMaximize)
for rounds in range(1, 1001):
    master.run()
    pricing.changeColsCost(n, rows, np.array(master.getSolution().row_dual))
    pricing.run()
    if pricing.getObjectiveValue() <= 1 + 1e-9:
        break
    master.addCol(1, 0, np.inf, n, rows, np.round(pricing.getSolution().col_value))
print("RESULT", time.perf_counter() - began, rounds, master.getObjectiveValue())
"""
# Each round cuts the last point off a ball in 20 dimensions, which thousands of cuts do not yet enclose.
_CUTS = """OPEN {cuts}
index j, k;
real at[j] (1 <= j <= 20);
continuous x[j] (1 <= j <= 20) >= -1 <= 1;
MAXIMIZE: S(1 <= j <= 20, (2 + sin(j)) * x[j])
INIT {box}
REPEAT {round} (1 <= k <= COUNT)
  POST {cut} at[j] := x[j]; ADD {tangent} S(1 <= j <= 20, at[j] * x[j]) <= sqrt(S(1 <= j <= 20, at[j]^2));
UNTIL k = COUNT;
CLOSE
"""
_THEIR_CUTS = """
import time, highspy, numpy as np
lp, columns = highspy.Highs(), np.arange(20, dtype=np.int32)
lp.silent()
for j in range(1, 21):
    lp.addCol(-2 - np.sin(j), -1, 1, 0, [], [])
lp.run()
began = time.perf_counter()
for k in range(1, 1001):
    at = np.array(lp.getSolution().col_value)
    lp.addRow(-np.inf, np.sqrt(at @ at), 20, columns, at)
    lp.run()
    if k % 500 == 0:
        print("SECONDS", time.perf_counter() - began)
"""


def looping(rounds: int) -> None:
    for seed in (1, 2, 3):
        _column_generation(seed, rounds)
    _cuts(rounds)


def _column_generation(seed: int, rounds: int) -> None:
    draw = random.Random(seed)
    roll, widths = 1000, sorted(draw.sample(range(60, 460), 40))
    orders = [draw.randint(10, 99) for _ in widths]
    data = f"n 40 roll {roll} width {' '.join(map(str, widths))} orders {' '.join(map(str, orders))}"
    (WORK / "cutting.deck").write_text(_CUTTING.replace("DATA", data))
    scripts = _OURS, _THEIRS.replace("DATA", repr((roll, widths, orders)))
    ours, theirs = (
        [float(each) for each in measure.find("RESULT (.+)")[0].split()]
        for measure in in_turn(rounds, *([sys.executable, "-c", script] for script in scripts))
    )
    if abs(ours[2] - theirs[2]) > 1e-7 * theirs[2]:
        raise SystemExit(f"column generation ends at {ours[2]}, and on highspy at {theirs[2]}")
    times = [f"{seconds:.2f} s, {count:.0f} rounds" for seconds, count, _ in (ours, theirs)]
    report(f"Column generation, 40 widths, seed {seed}", times[0], f"highspy {times[1]}", ours[0] / theirs[0], 1.5)


def _cuts(rounds: int) -> None:
    counts = (1, 500, 1000)
    for count in counts:
        (WORK / f"cuts-{count}.deck").write_text(_CUTS.replace("COUNT", str(count)))
    one, half, whole = in_turn(rounds, *([DECKRUN, "run", f"cuts-{count}.deck"] for count in counts))
    compare_times("A loop of 1,000 cuts", whole, "500 cuts", half, None)
    for name, unit in (("seconds", "s"), ("megabytes", "MB")):
        least, some, most = (getattr(each, name) for each in (one, half, whole))
        shown = f"{most - least:.1f} {unit}", f"twice 500 cuts, {2 * (some - least):.1f} {unit}"
        report(f"1,000 cuts beyond the first: {name}", *shown, (most - least) / (2 * (some - least)), 1.0)
    some, most = map(float, once([sys.executable, "-c", _THEIR_CUTS]).find("SECONDS (.+)"))
    report("… the same loop on highspy", f"{most:.2f} s", f"twice 500 cuts, {2 * some:.2f} s", most / (2 * some), None)
