"""deckrun side by side with highspy, on MPS and LP files that others wrote."""

import bz2
import gzip
import math
import re
import subprocess
import sys
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from measure import DECKRUN, WORK, Command, Measure, compare, compare_times, in_turn, once, report

_HIGHSPY = """
import signal, sys, highspy
signal.alarm(int(sys.argv[2]))  # its own time limit would change its presolve
highs = highspy.Highs()
for option in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
    highs.setOptionValue(*option)
if highs.readModel(sys.argv[1]).name != "kError" and not highs.getHessianNumNz():
    highs.run()
print("  STATUS ", highs.getModelStatus().name[1:].upper())
print("  OBJECTIVE ", highs.getObjectiveValue())
"""
OBJECTIVE, STATUS = r"^  OBJECTIVE +(\S+)", r"^  STATUS +(\w+)"
_SAME_STATUS = {"UNBOUNDEDORINFEASIBLE": ("INFEASIBLE", "UNBOUNDED"), "MODELEMPTY": ("OPTIMAL", "INFEASIBLE")}
_TINY = "NAME tiny\nROWS\n N cost\n G row\nCOLUMNS\n x cost 1 row 1\nRHS\n rhs row 1\nENDATA\n"


class Pair(NamedTuple):
    name: str
    ours: Measure
    theirs: Measure


def highspy(file: str | Path, seconds: int = 0) -> Command:
    return [sys.executable, "-c", _HIGHSPY, file, str(seconds)]


def problems(files: list[Path], rounds: int, seconds: int, flags: list[str]) -> None:
    """Those that highspy settles within `seconds`. Each gets a line in .work/problems.txt."""
    (WORK / "tiny.mps").write_text(_TINY)
    start = in_turn(7, [DECKRUN, "run", "tiny.mps"], highspy("tiny.mps"))
    with (WORK / "problems.txt").open("w") as log:
        pairs = []
        for pair in filter(None, (_side_by_side(file, rounds, seconds, flags) for file in files)):
            figures = (f"{each.seconds:6.2f} s {each.megabytes:5.0f} MB" for each in pair[1:])
            solver = pair.ours.find(r"^  START .*\((.*)\)")
            print(f"{pair.name:32}", *figures, *pair.ours.find(r"^  CONFIRMED +(\w+)"), *solver, file=log, flush=True)
            pairs.append(pair)
    ours, theirs = _in_all([pair.ours for pair in pairs]), _in_all([pair.theirs for pair in pairs])
    compare_times(f"run {len(pairs)} of {len(files)} files", ours, "highspy", theirs, None)
    ranked = sorted(pairs, key=lambda pair: pair.ours.seconds / pair.theirs.seconds)
    beyond = max(pairs, key=lambda p: (p.ours.seconds - start[0].seconds + start[1].seconds) / p.theirs.seconds)
    for what, pair in (("best", ranked[0]), ("worst", ranked[-1]), ("worst beyond start-up", beyond)):
        compare_times(f"… {what}: {pair.name}", pair.ours, "highspy", pair.theirs, None)
    report("… peak memory, on average", "", "", mean(p.ours.megabytes / p.theirs.megabytes for p in pairs), None)


def _in_all(measures: list[Measure]) -> Measure:
    """Return the sum of the seconds of several problems, round by round."""
    rounds = tuple(map(sum, zip(*(each.rounds for each in measures))))
    return measures[0]._replace(seconds=sum(each.seconds for each in measures), rounds=rounds)


def osemosys(folder: Path, rounds: int) -> None:
    for name in ("utopia", "simplicity"):
        model, file = ["-m", folder / "src/osemosys.txt", "-d", folder / f"tests/{name}.txt"], f"{name}.mps"
        subprocess.run(["glpsol", "--check", *model, "--wfreemps", file], cwd=WORK, check=True, capture_output=True)
        pair = _side_by_side(WORK / file, rounds, 0, [])
        assert pair
        compare(f"run {name} as MPS", pair.ours, "highspy", pair.theirs, 1.5)
        ours, glpsol = in_turn(rounds, [DECKRUN, "check", file], ["glpsol", "--check", "--freemps", file])
        compare(f"check {name} as MPS", ours, "glpsol", glpsol, 1.5)


def unpacked(path: Path, stem: str = "problem") -> tuple[str, str]:
    """Copy a problem into the work folder without its compression, and return its name and that file's."""
    unpack = {".gz": gzip.decompress, ".bz2": bz2.decompress}.get(path.suffix, bytes)
    file = f"{stem}.lp" if ".lp" in path.suffixes else f"{stem}.mps"
    (WORK / file).write_bytes(unpack(path.read_bytes()))
    return re.sub(r"(\.mps)?\.(gz|bz2)$", "", path.name), file


def _side_by_side(path: Path, rounds: int, seconds: int, flags: list[str]) -> Pair | None:
    name, file = unpacked(path)
    try:
        theirs = once(highspy(file, seconds), "theirs.txt")
    except SystemExit:
        return None
    if (status := theirs.find(STATUS)[0]) not in ("OPTIMAL", "INFEASIBLE", "UNBOUNDED", *_SAME_STATUS):
        return None
    try:
        commands = [DECKRUN, "run", file, *flags], highspy(file)
        ours, theirs = in_turn(rounds, *commands) if rounds > 1 else (once(commands[0]), theirs)
    except SystemExit:
        print(f"{name} is refused:", *Measure(0, 0, WORK / "output.txt").find(r"error: (.*)")[:1], file=sys.stderr)
        return None
    found = [(each.find(STATUS)[0], *each.find(OBJECTIVE)[:1]) for each in (ours, theirs)]
    is_same = found[0][0] in _SAME_STATUS.get(status, (status,))
    if not is_same or (
        status == "OPTIMAL" and not math.isclose(*(float(f[1]) for f in found), rel_tol=1e-6, abs_tol=1e-6)
    ):
        print(f"deckrun and highspy DISAGREE on {name}: {found}", file=sys.stderr)
    return Pair(name, ours, theirs)
