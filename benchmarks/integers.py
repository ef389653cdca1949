"""Integer problems beside highspy, where either side may run out of time."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from measure import DECKRUN, WORK, Command, once, report, timed
from real import OBJECTIVE, STATUS, highspy, unpacked

from deckrun.basics.cores import processors

_SECONDS_FOR_START_UP = 0.3


class Side(NamedTuple):
    """What one program made of a problem. Without a proof in time, it has no `optimum` and all the seconds."""

    seconds: float
    optimum: float | None
    solver: str


def decks(files: list[Path], seconds: int, flags: list[str]) -> None:
    """Time decks beside highspy on their exported problems, with an allowance for our start-up."""
    ratios = []
    for deck in files:
        once([DECKRUN, "export", deck, "-o", "exported.mps"])
        name = f"{deck.parent.name}/{deck.stem}"
        ours = _side([DECKRUN, "run", deck, *flags], "ours.txt", seconds)
        theirs = _side(highspy("exported.mps"), "theirs.txt", seconds)
        _note(name, ours, theirs)
        ratio = ours.seconds / (theirs.seconds + _SECONDS_FOR_START_UP)
        report(f"{name} {ours.solver}", f"{ours.seconds:.2f} s", f"highspy {theirs.seconds:.2f} s", ratio, None)
        ratios.append(ratio)
    report(f"{len(files)} decks, as a geometric mean", "", "", geometric_mean(ratios), 0.6)
    report("… best", "", "", min(ratios), None)
    report("… worst", "", "", max(ratios), 2)


def solved(files: list[Path], seconds: int, flags: list[str]) -> None:
    """Count the MPS or LP files that each side solves in so many seconds, and name those that only one does."""
    names, copies = zip(*(unpacked(path, f"problem-{number}") for number, path in enumerate(files)))
    ours = [_side([DECKRUN, "run", file, *flags], f"{file}.ours", seconds) for file in copies]
    # highspy uses one core, so each core takes a problem.
    with ThreadPoolExecutor(processors()) as pool:
        theirs = list(pool.map(lambda file: _side(highspy(file), f"{file}.theirs", seconds), copies))
    for name, *sides in zip(names, ours, theirs):
        _note(name, *sides)
    by_us, by_them = ({name for name, side in zip(names, each) if side.optimum is not None} for each in (ours, theirs))
    what = f"of {len(files)} files, solved in {seconds} s"
    report(what, f"{len(by_us)}", f"highspy {len(by_them)}", len(by_us) / max(1, len(by_them)), None)
    print(f"| … by it alone | {', '.join(sorted(by_us - by_them))} | {', '.join(sorted(by_them - by_us))} | | |")


def _note(name: str, ours: Side, theirs: Side) -> None:
    """Give a problem its line in .work/integers.txt, and complain if the optima differ."""
    with (WORK / "integers.txt").open("a") as log:
        print(name, *ours, *theirs, file=log)
    optima = [side.optimum for side in (ours, theirs) if side.optimum is not None]
    if optima and not math.isclose(optima[0], optima[-1], rel_tol=1e-6, abs_tol=1e-6):
        print(f"deckrun and highspy DISAGREE on {name}: {optima}", file=sys.stderr)


def _side(command: Command, output: str, seconds: int) -> Side:
    code, measure = timed(command, output, seconds)
    if code not in (None, 0):
        print(f"the return code is {code}; see {WORK / output}", file=sys.stderr)
    if code != 0 or measure.find(STATUS) != ["OPTIMAL"]:
        return Side(seconds, None, "")
    return Side(measure.seconds, float(measure.find(OBJECTIVE)[0]), "".join(measure.find(r"^  START .*(\(.*\))")))
