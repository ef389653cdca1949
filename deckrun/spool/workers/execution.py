"""One queued job, from its packet to all that the archive keeps of it."""

import json
import platform
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any, NamedTuple

from deckrun.basics.diagnostics import Diagnostic
from deckrun.basics.settings import Configuration
from deckrun.basics.version import __version__
from deckrun.basics.wording import counted, shortened
from deckrun.cards.source import Source
from deckrun.printout.devices import printed
from deckrun.printout.report import Report
from deckrun.sequencer.context import Observer
from deckrun.sequencer.job import run_job
from deckrun.sequencer.result import JobResult, StepResult
from deckrun.spool.archive.journal import Journal, result_of
from deckrun.spool.archive.packet import Ending, Packet
from deckrun.spool.archive.stored_result import stored

_ANALYSES = ("conflict", "parametric.located", "parametric.methods", "ranging", "ray")


class Step(NamedTuple):
    kind: str
    identification: str
    card: int

    def __str__(self) -> str:
        return f"{self.kind} {{{shortened(self.identification, 200)}}}"


def preload() -> None:
    """Pay once for what every job would pay for. No solver is called: that could start threads before a fork."""
    for module in (
        "sequencer.solving",
        *(f"solver.{name}" for name in ("engines.highs", "engines.glop", "engines.scip", "discrete.search")),
        "problem_files.mps_reader",
        *(f"analysis.{name}" for name in _ANALYSES),
    ):
        import_module(f"deckrun.{module}")
    deck = b"OPEN {} real a; continuous x; MINIMIZE: x {} x >= a INIT {} a +1 CLOSE"
    run_job(Source("preload", deck), Configuration(), solves=False)
    versions()


def execute(content: bytes, tell: Callable[..., None]) -> Ending:
    """`tell` gets the frames of a message as each step begins, and once more when all have ended."""
    packet, journal = Packet.unpacked(content), Journal()
    so_far: list[Callable[[], JobResult]] = []

    def step_begins(kind: str, identification: str, card: int) -> None:
        instalment = journal.instalment(so_far[-1]()) if so_far else ()
        tell(b"step", json.dumps([kind, identification, card]).encode(), *instalment)

    observer = Observer(step_begins=step_begins, run_begins=so_far.append)
    result = run_job(packet.source, packet.configuration, observer=observer)
    if result.runs:
        tell(b"step", b"null", *journal.instalment(result))
    return _ending(packet, result, _remark(result))


def salvage(content: bytes, instalments: Iterable[list[bytes]], step: Step | None, limit: str, remark: str) -> Ending:
    """What a job had when it was killed at a `limit`, in this `step` or after its last."""
    packet, result = Packet.unpacked(content), result_of(instalments)
    finished = sum(len(run.steps) for run in result.runs)
    if not finished:
        return Ending("failed", remark)
    remark += f"; {counted(finished, 'finished step is', 'finished steps are')} kept"
    if step is None:
        return _ending(packet, result, remark)
    *runs, last = result.runs
    cut = StepResult(step.kind, step.identification, step.card, "limit", remark=limit)
    note = Diagnostic("warning", step.card, 1, f"the job was {remark}, and no later one was taken", step.identification)
    result = replace(
        result, runs=(*runs, replace(last, steps=(*last.steps, cut))), diagnostics=(*result.diagnostics, note)
    )
    return _ending(packet, result, remark, finished_steps=finished)


def _ending(packet: Packet, result: JobResult, remark: str, **more: object) -> Ending:
    date = datetime.fromisoformat(packet.date) if packet.date else datetime.now()
    packer = zlib.compressobj(3)
    printout = b"".join([*map(packer.compress, printed(Report(result, date))), packer.flush()])
    facts = {"date": date.isoformat(), "versions": versions(), **highlights(result), **more}
    return Ending("done", remark, result.return_code, facts, stored(result), printout)


def highlights(result: JobResult) -> dict[str, Any]:
    """What the night report tells of a job, so that it need not unpack the result."""
    steps = [(run.identification, step) for run in result.runs for step in run.steps if step.kind != "PARA"]
    return {
        "warnings": sum(each.severity == "warning" for each in result.diagnostics),
        "objectives": [[run, step.identification, step.status, step.objective] for run, step in steps],
    }


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("highspy", "ortools", "numpy", "scipy", "textX")}
    return {"deckrun": __version__, "python": platform.python_version(), **libraries}


def _remark(result: JobResult) -> str:
    """The one thing that an operator should know of the job."""
    for each in result.diagnostics:
        if each.severity == "error":
            return shortened(f"{f'{each.file}, ' if each.file else ''}card {each.card}: {each.message}", 300)
    steps = [step for run in result.runs for step in run.steps]
    for step in steps:
        if step.status not in ("optimal", "traced"):
            return f"{step.status}: {step.kind} {{{shortened(step.identification, 200)}}}"
    return f"{counted(len(steps), 'step')} solved"
