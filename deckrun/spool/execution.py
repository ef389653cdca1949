"""One queued job, from its packet to all that the archive keeps of it."""

import platform
import zlib
from datetime import datetime
from functools import cache
from importlib import import_module
from importlib.metadata import version

from deckrun.cards.source import Source
from deckrun.printout.devices import printed
from deckrun.printout.report import Report
from deckrun.sequencer.job import run_job
from deckrun.sequencer.result import JobResult
from deckrun.settings import Configuration
from deckrun.spool.packet import Ending, Packet
from deckrun.spool.stored_result import stored
from deckrun.version import __version__
from deckrun.wording import counted, shortened

_ANALYSES = ("conflict", "parametric.located", "parametric.methods", "ranging", "ray")


def preload() -> None:
    """Pay once for what every job would pay for. No solver is called: that could start threads before a fork."""
    for module in (
        "sequencer.solving",
        "problem_files.mps_reader",
        "generator.file_portions",
        *(f"analysis.{name}" for name in _ANALYSES),
    ):
        import_module(f"deckrun.{module}")
    deck = b"OPEN {} real a; continuous x; MINIMIZE: x {} x >= a INIT {} a +1 CLOSE"
    run_job(Source("preload", deck), Configuration(), solves=False)
    versions()


def execute(content: bytes) -> Ending:
    packet = Packet.unpacked(content)
    date = datetime.fromisoformat(packet.date) if packet.date else datetime.now()
    result = run_job(packet.source, packet.configuration)
    packer = zlib.compressobj(3)
    printout = b"".join([*map(packer.compress, printed(Report(result, date))), packer.flush()])
    facts = {"date": date.isoformat(), "versions": versions()}
    return Ending("done", _remark(result), result.return_code, facts, stored(result), printout)


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("ortools", "numpy", "scipy", "textX")}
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
