"""The functions that run a deck."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from deckrun.api.job import Job
from deckrun.cards.source import Source, read_source
from deckrun.generator.family import Family
from deckrun.sequencer.job import run_job
from deckrun.sequencer.run import Observer
from deckrun.settings import Configuration, configure


def run(path: str | PathLike[str], *, settings: Mapping[str, object] | None = None) -> Job:
    """Execute the deck or MPS file at `path`.

    `settings` act as `--set` does; no settings file is read. Mistakes in the deck are in `Job.diagnostics`.
    Only a wrong setting or a file that cannot be read raises, a `UsageError`.
    """
    configuration = configure(None, settings or {})
    return _job(read_source(Path(path), configuration.settings().max_deck_bytes), configuration)


def run_text(
    text: str,
    *,
    name: str = "deck",
    folder: str | PathLike[str] = ".",
    settings: Mapping[str, object] | None = None,
) -> Job:
    """Execute a deck given as a string. `folder` is where its CSV files are."""
    if not isinstance(text, str):
        raise TypeError(f"run_text takes the deck as a str, not a {type(text).__name__}; for a file, use run")
    source = Source(name, text.encode("utf-8-sig", "replace"), Path(folder).absolute())
    return _job(source, configure(None, settings or {}))


def check(path: str | PathLike[str], *, strict: bool = False, settings: Mapping[str, object] | None = None) -> Job:
    """Read a deck and generate every step without solving. A sound step has the status `checked`."""
    configuration = configure(None, settings or {})
    source = read_source(Path(path), configuration.settings().max_deck_bytes)
    return Job(run_job(source, configuration, solves=False, strict=strict), {})


def _job(source: Source, configuration: Configuration) -> Job:
    families: dict[tuple[int, int], Family] = {}

    def keep(run_number: int, step_number: int, family: Family) -> None:
        families[run_number, step_number] = family

    return Job(run_job(source, configuration, observer=Observer(family=keep)), families)
