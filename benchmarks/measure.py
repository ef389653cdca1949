"""Times whole processes."""

import re
import subprocess
import sys
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import NamedTuple

WORK = Path(__file__).parent / ".work"
DECKRUN = str(Path(sys.executable).with_name("deckrun"))
Command = Sequence[str | Path]
# Linux hands a parent's peak memory down to its child, so a parent that is small starts each command.
_LAUNCHER = """
import os, signal, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[2:], stderr=subprocess.STDOUT)
signal.signal(signal.SIGALRM, lambda *_: os.kill(child.pid, signal.SIGKILL))
signal.alarm(int(sys.argv[1]))
_, status, usage = os.wait4(child.pid, 0)
print(os.waitstatus_to_exitcode(status), time.perf_counter() - began, usage.ru_maxrss, file=sys.stderr)
"""


class Measure(NamedTuple):
    seconds: float
    megabytes: float
    output: Path
    rounds: tuple[float, ...] = ()  # the seconds of each run, where those above are medians

    def find(self, pattern: str) -> list[str]:
        with self.output.open(errors="replace") as lines:
            return [match[1] for match in map(re.compile(pattern).search, lines) if match]


def timed(command: Command, output: str, limit: int = 0) -> tuple[int | None, Measure]:
    """Run a command, and return its return code and its measure. The code is None if `limit` seconds stopped it."""
    with (WORK / output).open("wb") as file:
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, str(limit), *command]
        done = subprocess.run(launcher, stdout=file, stderr=subprocess.PIPE, cwd=WORK, check=True)
    code, seconds, peak = done.stderr.split()
    measure = Measure(float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10), WORK / output)
    return None if limit and measure.seconds >= limit else int(code), measure


def once(command: Command, output: str = "output.txt") -> Measure:
    """Run a command that must succeed, and return its measure."""
    code, measure = timed(command, output)
    if code not in (0, 4):  # a step without optimum is work done too
        raise SystemExit(f"{' '.join(map(str, command))} returned {code}; see {WORK / output}")
    return measure


def in_turn(rounds: int, *commands: Command) -> list[Measure]:
    """The medians for each command. They take turns, so that a busy spell hits all alike."""
    table = [[once(command, f"output-{n}.txt") for n, command in enumerate(commands)] for _ in range(rounds)]
    return [medians(column) for column in zip(*table)]


def medians(runs: Sequence[Measure]) -> Measure:
    """Return one measure for several runs of a command."""
    seconds = tuple(each.seconds for each in runs)
    return Measure(median(seconds), median(each.megabytes for each in runs), runs[0].output, seconds)


def spread(values: Sequence[float]) -> str:
    """Return the least and the greatest of some figures, or one figure if they read alike."""
    return " to ".join(dict.fromkeys(f"{each:.2f}" for each in (min(values), max(values))))


def report(name: str, ours: str, theirs: str, ratio: float, target: float | None, ratios: Sequence[float] = ()) -> None:
    """Print a line of the table, with the spread of the rounds' `ratios`. The target is for `ratio`."""
    verdict = "" if target is None else f"{target:g}, {'met' if ratio <= target else 'MISSED'}"
    print(f"| {name} | {ours} | {theirs} | {spread(ratios or [ratio])} | {verdict} |", flush=True)


def compare_times(name: str, ours: Measure, peer: str, theirs: Measure, target: float | None) -> None:
    """Print the spread of both sides' seconds, and of their ratio from round to round."""
    sides = [each.rounds or (each.seconds,) for each in (ours, theirs)]
    ratios = [one / other for one, other in zip(sides[0], cycle(sides[1]))]
    report(name, f"{spread(sides[0])} s", f"{peer} {spread(sides[1])} s", ours.seconds / theirs.seconds, target, ratios)


def compare(
    name: str, ours: Measure, peer: str, theirs: Measure, target: float | None, memory: float | None = None
) -> None:
    compare_times(name, ours, peer, theirs, target)
    ratio = ours.megabytes / theirs.megabytes
    report("… peak memory", f"{ours.megabytes:.0f} MB", f"{theirs.megabytes:.0f} MB", ratio, memory)
