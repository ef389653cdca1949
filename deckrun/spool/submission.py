"""Takes a snapshot of a deck, its CSV files and its settings."""

from dataclasses import asdict, replace

from deckrun.cards.source import Source
from deckrun.diagnostics import UsageError
from deckrun.sequencer.inputs import survey
from deckrun.settings import Configuration
from deckrun.spool.packet import Packet
from deckrun.spool.store import Submission
from deckrun.tables.files import file_and_sheet


def snapshot(source: Source, configuration: Configuration, date: str | None) -> Submission:
    """A deck with mistakes is accepted, and its printout will show them. One whose files are not all there is not."""
    settings, found, files = configuration.settings(), survey(source, configuration), dict(source.files)
    for name in (*found.includes, *found.tables):
        file, place = name if name in files else file_and_sheet(name)[0], source.name
        if name in found.tables:
            line, column = found.cards.place(found.tables[name].at)
            origin, card = found.cards.origin(line)
            place = f"{origin or source.name}:{card}:{column}"
        try:
            files[file] = files[file] if file in files else source.data_file(file, settings)
        except UsageError as problem:
            raise UsageError(f"{place}: {problem}") from None
    # The defaults too, since a later release may ship others.
    frozen = Configuration(asdict(replace(configuration, overrides={}).settings()), configuration.overrides)
    packet = Packet(replace(source, folder=None, files=files), frozen, date)
    return Submission(found.job_name or source.job_name, source.name, found.identifications, packet.packed())
