"""deckrun side by side with highspy, on problems that others wrote."""

import gzip
import math
import subprocess
from pathlib import Path

from measure import DECKRUN, WORK, Measure, compare, in_turn, report
from peers import peer_python

_HIGHSPY = """
import sys, highspy
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.readModel(sys.argv[1])
highs.run()
print("  OBJECTIVE ", highs.getObjectiveValue())
"""
_OBJECTIVE = r"^  OBJECTIVE +(\S+)"


def netlib(folder: Path, rounds: int) -> None:
    """Every gzipped MPS file of the folder."""
    pairs = {}
    for packed in sorted(folder.glob("*.mps.gz")):
        (WORK / "problem.mps").write_bytes(gzip.decompress(packed.read_bytes()))
        pairs[packed.name.removesuffix(".mps.gz")] = [each.seconds for each in _side_by_side("problem.mps", rounds)]
    ours, theirs = map(sum, zip(*pairs.values()))
    report(f"run all {len(pairs)} of Netlib", f"{ours:.1f} s", f"highspy {theirs:.1f} s", ours / theirs, 1.6)
    ranked = sorted(pairs, key=lambda name: pairs[name][0] / pairs[name][1])
    tightest = max(pairs, key=lambda name: pairs[name][0] - 2 * pairs[name][1])
    for what, name in (("best", ranked[0]), ("worst", ranked[-1]), ("nearest its target", tightest)):
        ours, theirs = pairs[name]
        report(f"… {what}: {name}", f"{ours:.2f} s", f"{theirs:.2f} s", ours / theirs, round(2 + 0.5 / theirs, 1))


def osemosys(folder: Path, rounds: int) -> None:
    for name in ("utopia", "simplicity"):
        model, file = ["-m", folder / "src/osemosys.txt", "-d", folder / f"tests/{name}.txt"], f"{name}.mps"
        subprocess.run(["glpsol", "--check", *model, "--wfreemps", file], cwd=WORK, check=True, capture_output=True)
        ours, highspy = _side_by_side(file, rounds)
        compare(f"run {name} as MPS", ours, "highspy", highspy, 1.5)
        ours, glpsol = in_turn(rounds, [DECKRUN, "check", file], ["glpsol", "--check", "--freemps", file])
        compare(f"check {name} as MPS", ours, "glpsol", glpsol, 1.5)


def _side_by_side(file: str, rounds: int) -> list[Measure]:
    measures = in_turn(rounds, [DECKRUN, "run", file], [peer_python(), "-c", _HIGHSPY, file])
    optima = [float(each.find(_OBJECTIVE)[0]) for each in measures]
    if not math.isclose(*optima, rel_tol=1e-7):
        raise SystemExit(f"deckrun and highspy disagree on {file}: {optima}")
    return measures
