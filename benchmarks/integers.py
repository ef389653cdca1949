"""Integer problems beside highspy, where either side may run out of time."""

import math
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from measure import DECKRUN, WORK, Command, once, report, timed
from real import OBJECTIVE, STATUS, highspy, unpacked

_SECONDS_FOR_START_UP = 0.3


class Side(NamedTuple):
    """What one program made of a problem. Without a proof in time, it has no `optimum` and all the seconds."""

    seconds: float
    optimum: float | None
    solver: str


def decks(files: list[Path], seconds: int, flags: list[str]) -> None:
    """Time decks beside highspy on their exported problems, and report the ratios beyond start-up."""
    ratios = []
    for deck in files:
        once([DECKRUN, "export", deck, "-o", "problem.mps"])
        name = f"{deck.parent.name}/{deck.stem}"
        ours, theirs = _both(name, deck, "problem.mps", seconds, flags)
        ratio = max(ours.seconds - _SECONDS_FOR_START_UP, 0.1 * ours.seconds) / theirs.seconds
        report(f"{name} {ours.solver}", f"{ours.seconds:.2f} s", f"highspy {theirs.seconds:.2f} s", ratio, None)
        ratios.append(ratio)
    report(f"{len(files)} decks, as a geometric mean", "", "", geometric_mean(ratios), 0.6)
    report("… best", "", "", min(ratios), None)
    report("… worst", "", "", max(ratios), 2)


def solved(files: list[Path], seconds: int, flags: list[str]) -> None:
    """Count the MPS or LP files that each side solves in so many seconds, and name those that only one does."""
    ours, theirs = set(), set()
    for path in files:
        name, file = unpacked(path)
        for names, side in zip((ours, theirs), _both(name, file, file, seconds, flags)):
            names.update([] if side.optimum is None else [name])
    report(f"solved in {seconds} s", f"{len(ours)}", f"highspy {len(theirs)}", len(ours) / max(1, len(theirs)), None)
    print(f"| … by it alone | {', '.join(sorted(ours - theirs))} | {', '.join(sorted(theirs - ours))} | | |")


def _both(name: str, our_file: Path | str, their_file: str, seconds: int, flags: list[str]) -> tuple[Side, Side]:
    ours, theirs = _side([DECKRUN, "run", our_file, *flags], seconds), _side(highspy(their_file), seconds)
    with (WORK / "integers.txt").open("a") as log:
        print(name, *ours, *theirs, file=log)
    optima = [side.optimum for side in (ours, theirs) if side.optimum is not None]
    if optima and not math.isclose(optima[0], optima[-1], rel_tol=1e-6, abs_tol=1e-6):
        print(f"deckrun and highspy DISAGREE on {name}: {optima}", file=sys.stderr)
    return ours, theirs


def _side(command: Command, seconds: int) -> Side:
    code, measure = timed(command, "output.txt", seconds)
    if code not in (None, 0):
        print(f"{' '.join(map(str, command))[-60:]} returned {code}", file=sys.stderr)
    if code != 0 or measure.find(STATUS) != ["OPTIMAL"]:
        return Side(seconds, None, "")
    return Side(measure.seconds, float(measure.find(OBJECTIVE)[0]), "".join(measure.find(r"^  START .*(\(.*\))")))
