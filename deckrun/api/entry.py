"""The functions that run a deck."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from deckrun.api.frames import labels_of, table_of
from deckrun.api.job import Job
from deckrun.api.model import Model
from deckrun.basics.settings import Configuration, configure
from deckrun.cards.source import Source, read_source
from deckrun.generator.family.family import Family
from deckrun.sequencer.context import Observer
from deckrun.sequencer.inputs import StandIn, stand_in_at, with_stand_ins
from deckrun.sequencer.job import run_job


def run(
    path: str | PathLike[str], *, settings: Mapping[str, object] | None = None, data: Mapping[str, object] | None = None
) -> Job:
    """Execute the deck, or the MPS or LP file, at `path`.

    `settings` act as `--set` does; no settings file is read. `data` has pandas frames or paths that stand in for the
    files that the deck names. Mistakes in the deck are in `Job.diagnostics`.
    Only a wrong setting or a file that cannot be read raises, a `UsageError`.
    """
    configuration = configure(None, settings or {})
    return _job(read_source(Path(path), configuration.settings().max_deck_bytes), data, configuration)


def run_text(
    text: str,
    *,
    name: str = "deck",
    folder: str | PathLike[str] = ".",
    settings: Mapping[str, object] | None = None,
    data: Mapping[str, object] | None = None,
) -> Job:
    """Execute a deck given as a string. `folder` is where its CSV files are."""
    if not isinstance(text, str):
        raise TypeError(f"run_text takes the deck as a str, not a {type(text).__name__}; for a file, use run")
    source = Source(name, text.encode("utf-8-sig", "replace"), Path(folder).absolute())
    return _job(source, data, configure(None, settings or {}))


def load(
    path: str | PathLike[str], *, settings: Mapping[str, object] | None = None, data: Mapping[str, object] | None = None
) -> Model:
    """Execute a deck, and return its last run as a model that takes further steps. An error raises `UsageError`."""
    configuration = configure(None, settings or {})
    source = read_source(Path(path), configuration.settings().max_deck_bytes)
    return Model(_with_data(source, data, configuration), configuration, labels_of((data or {}).values()))


def check(
    path: str | PathLike[str],
    *,
    strict: bool = False,
    settings: Mapping[str, object] | None = None,
    data: Mapping[str, object] | None = None,
) -> Job:
    """Read a deck and generate every step without solving. A sound step has the status `checked`."""
    configuration = configure(None, settings or {})
    source = read_source(Path(path), configuration.settings().max_deck_bytes)
    return Job(run_job(_with_data(source, data, configuration), configuration, solves=False, strict=strict), {}, {})


def _with_data(source: Source, data: Mapping[str, object] | None, configuration: Configuration) -> Source:
    contents = {}
    for name, given in (data or {}).items():
        if isinstance(given, str | PathLike):
            contents[name] = stand_in_at(Path(given), configuration)
        elif hasattr(given, "iloc"):
            contents[name] = StandIn(table_of(given), f"the frame for {name}")
        else:
            raise TypeError(f"the data for {name} must be a pandas frame or a path, not a {type(given).__name__}")
    return with_stand_ins(source, contents, configuration)


def _job(source: Source, data: Mapping[str, object] | None, configuration: Configuration) -> Job:
    families: dict[tuple[int, int], Family] = {}

    def keep(run_number: int, step_number: int, family: Family) -> None:
        families[run_number, step_number] = family

    result = run_job(_with_data(source, data, configuration), configuration, observer=Observer(family=keep))
    return Job(result, families, labels_of((data or {}).values()))
