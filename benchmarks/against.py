"""Runs the working tree and an earlier commit on the same jobs, and lists what differs."""

import math
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measure import WORK, Measure, timed

ROOT = Path(__file__).parents[1]
_SUMMARY_LINE = re.compile(r"^ +\d+ (INIT|POST|PARA)  (\w+) +(.*?) +(?:warm|cold) +[\d,]+  (.*)")
_ORDINARY_CODES = (0, 4, 8)
_SAME_OBJECTIVE = 1e-8
# A job counts as slower only past both of these, since the machine's own noise reaches them.
_SLOWER_BY_A_FACTOR, _SLOWER_BY_SECONDS = 1.1, 0.03
_MORE_ROUNDS_IF_SLOWER = 3
_SECONDS_OF_A_LONG_JOB = 15.0  # which gets one round only


class Job(NamedTuple):
    """A file to run, or a model and its data to import first. `cards` go before the imported deck's CLOSE."""

    group: str
    name: str
    files: Sequence[Path]
    cards: str = ""
    flags: Sequence[str] = ()


class Step(NamedTuple):
    """A line of a printout's summary. The `outcome` is an objective, or a count of segments or points."""

    identification: str
    status: str
    outcome: str


class Side(NamedTuple):
    """What one version made of a job. Without a return code, it was stopped for its time."""

    code: int | None
    steps: list[Step]
    seconds: float
    megabytes: float

    @property
    def has_ended_well(self) -> bool:
        return self.code in _ORDINARY_CODES


class Comparison(NamedTuple):
    """One job under the working tree and under the earlier commit."""

    job: Job
    new: Side
    old: Side

    @property
    def time_ratio(self) -> float:
        return self.new.seconds / self.old.seconds

    @property
    def is_slower(self) -> bool:
        return self.time_ratio > _SLOWER_BY_A_FACTOR and self.new.seconds - self.old.seconds > _SLOWER_BY_SECONDS


def against(commit: str, jobs: list[Job], rounds: int, seconds: int) -> bool:
    """Print the comparison, and return whether it has no new crash and no changed result."""
    commands = {"new": _installed_tree(), "old": _installed_commit(commit)}
    comparisons = []
    print(f"| job | now | {commit} | time | memory |\n|---|---|---|---|---|")
    for job in jobs:
        comparison = _compared(job, commands, rounds, seconds)
        comparisons.append(comparison)
        _, new, old = comparison
        cells = [job.name, _figures(new), _figures(old), f"{comparison.time_ratio:.2f}"]
        print(f"| {' | '.join(cells)} | {new.megabytes / old.megabytes:.2f} |", flush=True)

    finished = [each for each in comparisons if each.new.has_ended_well and each.old.has_ended_well]
    # A job that one version refuses says nothing about speed.
    timed_alike = [each for each in finished if each.new.code == each.old.code]
    _print_groups(timed_alike)
    differences = [line for each in finished for line in differences_of(each)]
    crashes = [each for each in comparisons if not (each.new.has_ended_well and each.old.has_ended_well)]
    _print_list("Differences in status or objective", differences)
    _print_list("Crashes, and jobs that were stopped", [_crash_in_words(each) for each in crashes])
    _print_list("Slower", [f"{each.job.name}: {each.time_ratio:.2f}" for each in timed_alike if each.is_slower])
    return not differences and not any(each.old.has_ended_well for each in crashes)


def differences_of(comparison: Comparison) -> Iterator[str]:
    """Yield a line for the return code and for each step on which the two versions disagree."""
    job, new, old = comparison
    if new.code != old.code:
        yield f"{job.name}: return code {new.code}, was {old.code}"
    if len(new.steps) != len(old.steps):
        yield f"{job.name}: {len(new.steps)} steps, was {len(old.steps)}"
    for now, before in zip(new.steps, old.steps):
        if now.status != before.status or not _is_same_outcome(now.outcome, before.outcome):
            where = f"{job.name} {{{now.identification}}}"
            yield f"{where}: {now.status} {now.outcome}, was {before.status} {before.outcome}"


def steps_in(printout: str) -> list[Step]:
    """Return the steps that a printout's summary lists."""
    matches = filter(None, map(_SUMMARY_LINE.match, printout.splitlines()))
    return [Step(match[4], match[2], match[3]) for match in matches]


def _is_same_outcome(one: str, other: str) -> bool:
    try:
        return math.isclose(float(one), float(other), rel_tol=_SAME_OBJECTIVE)
    except ValueError:
        return one == other


def _compared(job: Job, commands: dict[str, Path], rounds: int, seconds: int) -> Comparison:
    """Run the two versions in turn, so that a busy spell hits both alike."""
    runs = {side: [command, "run", _deck_of(job, side, command), *job.flags] for side, command in commands.items()}
    codes: dict[str, int | None] = {}
    measures: dict[str, list[Measure]] = {side: [] for side in runs}
    for finished_rounds in count(1):
        for side, command in runs.items():
            codes[side], measure = timed(command, f"against-{side}.txt", seconds)
            measures[side].append(measure)
        comparison = Comparison(job, *(_side_of(codes[side], measures[side]) for side in ("new", "old")))
        is_long = max(comparison.new.seconds, comparison.old.seconds) > _SECONDS_OF_A_LONG_JOB
        wanted_rounds = 1 if is_long else rounds
        if finished_rounds >= wanted_rounds * (_MORE_ROUNDS_IF_SLOWER if comparison.is_slower else 1):
            break
    return comparison


def _side_of(code: int | None, measures: list[Measure]) -> Side:
    """Return a version's result with its quickest round, since a busy machine only ever adds time."""
    steps = steps_in(measures[-1].output.read_text(errors="replace"))
    return Side(code, steps, min(each.seconds for each in measures), median(each.megabytes for each in measures))


def _deck_of(job: Job, side: str, command: Path) -> Path:
    """Return the file to run. Each version imports a model itself, and a failed import leaves no deck to run."""
    if len(job.files) == 1:
        return job.files[0]
    deck = WORK / f"imported-{side}" / "model.deck"
    shutil.rmtree(deck.parent, ignore_errors=True)
    deck.parent.mkdir()
    subprocess.run([command, "import", *job.files, "-o", deck], capture_output=True, check=False)
    if deck.exists():
        deck.write_text(deck.read_text().replace("\nCLOSE", f"\n{job.cards}\nCLOSE"))
    return deck


def _installed_commit(commit: str) -> Path:
    """Return the `deckrun` command of a commit, in an environment of its own that is kept for the next time."""
    full_name = subprocess.check_output(["git", "rev-parse", f"{commit}^{{commit}}"], cwd=ROOT, text=True).strip()
    folder = WORK / "installed" / full_name
    if not (folder / "bin" / "deckrun").exists():
        _install(f"git+{ROOT.as_uri()}@{full_name}", folder)
    return folder / "bin" / "deckrun"


def _installed_tree() -> Path:
    """Return the `deckrun` command of the working tree, installed like the commit so that both start alike."""
    folder = WORK / "installed" / "tree"
    _install(str(ROOT), folder)
    return folder / "bin" / "deckrun"


def _install(package: str, folder: Path) -> None:
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    done = subprocess.run([folder / "bin" / "pip", "install", package], capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{package} could not be installed:\n{done.stderr}")


def _figures(side: Side) -> str:
    return f"{side.seconds:.2f} s, {side.megabytes:.0f} MB"


def _print_groups(comparisons: list[Comparison]) -> None:
    print("\n| group | jobs | time, in all | best | worst | peak memory, in all |\n|---|---|---|---|---|---|")
    for group in dict.fromkeys(each.job.group for each in comparisons):
        own = sorted((each for each in comparisons if each.job.group == group), key=lambda each: each.time_ratio)
        time = sum(each.new.seconds for each in own) / sum(each.old.seconds for each in own)
        memory = sum(each.new.megabytes for each in own) / sum(each.old.megabytes for each in own)
        best, worst = (f"{each.time_ratio:.2f}, {each.job.name}" for each in (own[0], own[-1]))
        print(f"| {group} | {len(own)} | {time:.2f} | {best} | {worst} | {memory:.2f} |")


def _crash_in_words(comparison: Comparison) -> str:
    now, before = (_ending_in_words(side) for side in (comparison.new, comparison.old))
    return f"{comparison.job.name}: now {now}, before {before}"


def _ending_in_words(side: Side) -> str:
    if side.code is None:
        return "stopped for its time"
    return f"killed by signal {-side.code}" if side.code < 0 else f"return code {side.code}"


def _print_list(title: str, lines: list[str]) -> None:
    print(f"\n{title}: {len(lines) or 'none'}")
    for line in lines:
        print(f"- {line}")
