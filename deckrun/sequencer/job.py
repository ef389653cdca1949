"""Runs a job: a pure function from a deck, its data files and the settings to a job result."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from deckrun.cards.images import Cards, card_images, read_cards
from deckrun.cards.source import Source, unpacked
from deckrun.diagnostics import Diagnostic, Fault, Log
from deckrun.language.model import Deck
from deckrun.problem_files.reading import is_problem_file, read_problem
from deckrun.sequencer.result import JobResult, RunResult
from deckrun.sequencer.run import Context, Observer, RunSequencer, run_ready_made, style_of
from deckrun.settings import Configuration
from deckrun.solver.progress import listener


def run_job(
    source: Source,
    configuration: Configuration,
    *,
    solves: bool = True,
    strict: bool = False,
    observer: Observer | None = None,
) -> JobResult:
    """Without `solves`, each sound step ends with status `checked`."""
    settings = configuration.settings()
    log, cards, deck = Log(settings.max_diagnostics), Cards("", ""), Deck(None, (), ())
    try:
        text = card_images(unpacked(source.content, settings.max_deck_bytes))
    except Fault as fault:
        log.error(fault.at, fault.message)
        return JobResult(source.job_name, source.name, "", (), tuple(diagnostics_of(log, cards)), style_of(settings))
    listener.set(observer.solver_says if observer else None)
    is_mps = is_problem_file(text)
    cards = Cards(text, text) if is_mps else read_cards(text, log)
    context = Context(source, log, lambda at: cards.place(at)[0], observer or Observer(), solves)
    runs: tuple[RunResult, ...]
    if is_mps:
        name, problem = read_problem(text, settings, log)
        runs = (run_ready_made(name or source.job_name, problem, settings, context),)
    else:
        from deckrun.language.reader import read_deck  # an MPS or LP file never loads textX

        deck = read_deck(cards, configuration, log, strict)
        if not log.errors:
            context.observer.identifications([owner for _, owner in deck.owners if owner is not None])
        runs = tuple(RunSequencer(number, run, context).result() for number, run in enumerate(deck.runs))
    diagnostics = tuple(diagnostics_of(log, cards, deck.owners))
    style = runs[0].style if runs else style_of(settings)
    return JobResult(deck.job_name or source.job_name, source.name, cards.written, runs, diagnostics, style, is_mps)


def diagnostics_of(log: Log, cards: Cards, owners: Sequence[tuple[int, str | None]] = ()) -> Iterator[Diagnostic]:
    for severity, at, message, identification in log.entries():
        place = bisect_right(owners, at, key=lambda owner: owner[0])
        if identification is None and place:
            identification = owners[place - 1][1]
        yield Diagnostic(severity, *cards.place(at), message, identification or None)
