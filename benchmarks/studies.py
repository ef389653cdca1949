"""Studies on one core, on two, and on a cluster; and a live model against the same steps in a deck."""

import os
import random
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from measure import DECKRUN, WORK, Command, compare_times, in_turn, once
from workloads import TRANSPORT, write

# The less a case changes, the larger is the share of the work that stays in one process.
_STUDIES = {
    "400 cases of a 100 × 100 transport problem": "d[i,j] := d[i,j] * (0.8 + mod(37*k*j + 11*k*i + i*j, 101) / 250);",
    "400 such cases that change the demands": "b[j] := b[j] * (0.8 + mod(37 * k * j + k, 101) / 250);",
    "400 such cases that each change one number": "b[mod(k, 100) + 1] := 10 + mod(k, 90);",
}
_LIVE = """
import re, sys, deckrun
base, *steps = open("whatif.deck").read().removesuffix("CLOSE\\n").split("POST")
if sys.argv[1] == "live":
    model = deckrun.load("whatif-base.deck")
    objectives = [model.post(name, cards=cards).objective for name, cards in re.findall("{(.*)} (.*)", "".join(steps))]
else:
    objectives = [step.objective for step in deckrun.run("whatif.deck").runs[0].steps[1:]]
print("OBJECTIVES", objectives)
"""


def studying(rounds: int) -> None:
    _side_by_side(rounds)
    _from_one_step(3 * rounds)
    _live(3 * rounds)


def _side_by_side(rounds: int) -> None:
    draw = random.Random(1).randint
    data = {"n": 100, "a": [draw(40, 120) for _ in range(100)], "b": [draw(10, 100) for _ in range(100)]}
    data["d"] = [[draw(1, 999) for _ in range(100)] for _ in range(100)]
    model = TRANSPORT[0].replace("index i, j;", "index i, j, k;"), TRANSPORT[1]
    run = [DECKRUN, "run", "study.deck", "--date", "2027-01-01", "--detail", "summary"]
    with _local_cluster() as address:
        for name, portion in _STUDIES.items():
            write(WORK, "study", model, data, f"POST {{case}} FROM {{base}} FOR (1 <= k <= 400) {portion}\n")
            once([*run, "--cluster", address])  # the workers load deckrun
            one, two, cluster = in_turn(rounds, _on_one_core(run), run, [*run, "--cluster", address])
            if len({each.output.read_bytes() for each in (one, two, cluster)}) > 1:
                raise SystemExit(f"the printouts of {name} differ with the place")
            is_target = name == next(iter(_STUDIES))
            compare_times(f"{name}, on two cores", two, "on one", one, 0.65 if is_target else None)
            compare_times("… on two Dask workers", cluster, "on one core", one, 0.8 if is_target else None)


def _from_one_step(rounds: int) -> None:
    base = (WORK / "whatif.deck").read_text().split("POST")[0].replace("index i, j;", "index i, j, k;")
    cases = "POST {case} FROM {base} FOR (1 <= k <= 1000) b[mod(k, 200) + 1] := 10 + mod(k, 90);\n"
    plain = "".join(f"POST {{case {k}}} b[{k % 200 + 1}] +{10 + k % 90}\n" for k in range(1, 1001))
    for name, steps in (("cases", cases), ("plain", plain)):
        (WORK / f"{name}.deck").write_text(f"{base}{steps}CLOSE\n")
    runs = (_on_one_core([DECKRUN, "run", f"{name}.deck", "--detail", "summary"]) for name in ("cases", "plain"))
    from_base, in_a_row = in_turn(rounds, *runs)
    compare_times("1,000 cases FROM one step, on one core", from_base, "as plain POST steps", in_a_row, 1.05)


def _live(rounds: int) -> None:
    (WORK / "whatif-base.deck").write_text((WORK / "whatif.deck").read_text().split("POST")[0] + "CLOSE\n")
    live, deck = in_turn(rounds, *([sys.executable, "-c", _LIVE, way] for way in ("live", "deck")))
    if live.find("OBJECTIVES (.+)") != deck.find("OBJECTIVES (.+)"):
        raise SystemExit("the live model and the deck find different optima")
    compare_times("100 calls of `post` on whatif", live, "the same steps in a deck", deck, 1.2)


def _on_one_core(command: Command) -> Command:
    return ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), *command]


@contextmanager
def _local_cluster() -> Iterator[str]:
    """Yield the address of a scheduler on loopback that has two workers of one thread."""
    dask, file = Path(sys.executable).with_name("dask"), WORK / "scheduler.json"
    file.unlink(missing_ok=True)
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", file]
    commands = [
        ["scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"],
        ["worker", "--nworkers", "2", "--nthreads", "1"],
    ]
    processes = [subprocess.Popen([dask, *each, *shared], stderr=subprocess.DEVNULL, cwd=WORK) for each in commands]
    try:
        from distributed import Client

        while not (file.exists() and (found := re.search(r"tcp://[\d.:]+", file.read_text()))):
            time.sleep(0.1)
        with Client(found[0]) as client:
            client.wait_for_workers(2, timeout=60)
        yield found[0]
    finally:
        for each in reversed(processes):
            each.terminate()
            each.wait()
