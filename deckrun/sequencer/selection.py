"""Picks runs, steps and constraints of a result by their identifications."""

from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from deckrun.diagnostics import UsageError
from deckrun.sequencer.result import JobResult, RunResult, StepResult
from deckrun.wording import folded, glob_of

_MOST_LISTED = 200


class Patterns:
    """`*` and `?` are wildcards. Brackets are not, since identifications have them; braces around all are allowed."""

    def __init__(self, patterns: Sequence[str] = ()) -> None:
        self.written = tuple(patterns)
        bare = [each[1:-1] for each in patterns if each.startswith("{") and each.endswith("}")]
        self._globs = [glob_of(each) for each in (*patterns, *bare)]

    def __bool__(self) -> bool:
        return bool(self.written)

    def match(self, identification: str) -> bool:
        return any(fnmatchcase(folded(identification), glob) for glob in self._globs)

    def require_match(self, identifications: Iterable[str]) -> None:
        known = list(dict.fromkeys(identifications))
        for pattern in self.written:
            if not any(map(Patterns([pattern]).match, known)):
                lines = [f"  {{{each}}}" for each in known[:_MOST_LISTED]]
                lines += [f"  and {len(known) - _MOST_LISTED:,} more"] * (len(known) > _MOST_LISTED)
                raise UsageError("\n".join([f"--only `{pattern}` matches none of the identifications:", *lines]))


class Picked(NamedTuple):
    """A step, whole or only with the rows that `rows` matches. `earlier` is the INIT or POST before it."""

    number: int
    step: StepResult
    earlier: StepResult | None
    rows: Patterns | None

    def shows_row(self, identification: str) -> bool:
        return self.rows is None or self.rows.match(identification)


class PickedRun(NamedTuple):
    number: int
    run: RunResult
    steps: list[Picked]


def identifications_of(result: JobResult) -> Iterator[str]:
    for run in result.runs:
        yield run.identification
        yield from run.constraints
        yield from (step.identification for step in run.steps)


def pick(result: JobResult, only: Patterns) -> list[PickedRun]:
    """Runs and steps keep their numbers, which count from 1."""
    picked = []
    for run_number, run in enumerate(result.runs, 1):
        is_whole = not only or only.match(run.identification)
        has_rows = not is_whole and any(map(only.match, run.constraints))
        steps, earlier = [], None
        for number, step in enumerate(run.steps, 1):
            if is_whole or only.match(step.identification):
                steps.append(Picked(number, step, earlier, None))
            elif has_rows:
                steps.append(Picked(number, step, earlier, only))
            earlier = earlier if step.kind == "PARA" else step
        if steps or is_whole or has_rows:
            picked.append(PickedRun(run_number, run, steps))
    return picked
