"""Takes a snapshot of a deck, its CSV files and its settings."""

from dataclasses import asdict, replace
from itertools import pairwise

from deckrun.cards.control import Controls
from deckrun.cards.images import card_images, read_cards
from deckrun.cards.scanner import scan
from deckrun.cards.source import Source, unpacked
from deckrun.cards.symbols import CONTROL, IDENTIFICATION, STEP_WORDS
from deckrun.diagnostics import Fault, Log, UsageError
from deckrun.problem_files.reading import is_problem_file
from deckrun.settings import Configuration
from deckrun.spool.packet import Packet
from deckrun.spool.store import Submission


def snapshot(source: Source, configuration: Configuration, date: str | None) -> Submission:
    """A deck with mistakes is accepted, and its printout will show them. One whose files are not all there is not."""
    settings = configuration.settings()
    log = Log(settings.max_diagnostics)
    try:
        text = card_images(unpacked(source.content, settings.max_deck_bytes))
    except Fault as fault:
        raise UsageError(f"{source.name}: {fault.message}") from None
    cards = read_cards("" if is_problem_file(text) else text, log)
    tokens = scan(cards.text, settings.max_nesting, log).tokens
    controls, files, identifications = Controls(configuration, log), {}, set()
    for token, following in pairwise([*tokens, *tokens[-1:]]):
        if token.kind == CONTROL:
            controls.read(token)
        elif following.kind == IDENTIFICATION and token.kind in ("OPEN", *STEP_WORDS):
            identifications.add(following.text)
        elif following.kind == IDENTIFICATION and token.kind == "FROM" and following.text not in files:
            try:
                files[following.text] = source.data_file(following.text, settings)
            except UsageError as problem:
                card, column = cards.place(following.at)
                raise UsageError(f"{source.name}:{card}:{column}: {problem}") from None
    # The defaults too, since a later release may ship others.
    frozen = Configuration(asdict(replace(configuration, overrides={}).settings()), configuration.overrides)
    packet = Packet(replace(source, folder=None, files=files), frozen, date)
    return Submission(controls.job_name or source.job_name, source.name, frozenset(identifications), packet.packed())
