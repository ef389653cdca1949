"""Shows what is wrong with cards that are read but not run."""

from deckrun.basics.diagnostics import Log
from deckrun.basics.settings import Settings
from deckrun.cards.images import Cards
from deckrun.cards.source import Source
from deckrun.cli.outputs import show_diagnostics
from deckrun.sequencer.job import diagnostics_of
from deckrun.sequencer.result import JobResult, style_of


def shows_errors(log: Log, cards: Cards, source: Source, settings: Settings) -> bool:
    """Show the diagnostics of a log, and return whether any is an error."""
    found = tuple(diagnostics_of(log, cards))
    show_diagnostics(
        JobResult(source.job_name, source.name, cards.written, (), found, style_of(settings), False, cards.stretches)
    )
    return bool(log.errors)
