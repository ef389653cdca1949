"""Finds the files that a deck names, and lets others stand in for them."""

import posixpath
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault, Log, UsageError
from deckrun.basics.settings import Configuration
from deckrun.basics.wording import did_you_mean, listed
from deckrun.cards.control import Controls
from deckrun.cards.images import Cards, card_images
from deckrun.cards.includes import read_with_includes
from deckrun.cards.source import Source, unpacked
from deckrun.cards.symbols import CONTROL, IDENTIFICATION, STEP_WORDS, Token
from deckrun.language.lexer import lex
from deckrun.problem_files.reading import is_problem_file
from deckrun.tables.names import file_and_sheet


class Survey(NamedTuple):
    """Holds what a deck's cards say, before its model is read. `tables` has where each is first named."""

    cards: Cards
    job_name: str | None
    identifications: frozenset[str]
    includes: tuple[str, ...]
    tables: dict[str, Token]

    @property
    def files(self) -> list[str]:
        """Return the names of all the files that the deck reads."""
        return [*self.includes, *(file_and_sheet(name)[0] for name in self.tables)]

    def spellings_of(self, name: str, deck: str) -> list[str]:
        """Return the ways in which the deck writes the name of a file.

        A name that it does not use is refused, since the job would run on other data than was meant.
        """
        known = list(dict.fromkeys([*self.files, *self.tables]))
        if not (spellings := [each for each in known if posixpath.normpath(each) == posixpath.normpath(name)]):
            advice = did_you_mean(name, known) or f"; it names {listed(sorted(known)[:12]) or 'no file'}"
            raise UsageError(f"{deck} reads no file `{name}`{advice}")
        return spellings


def survey(source: Source, configuration: Configuration) -> Survey:
    """Return what a deck's cards say, without reading its model."""
    settings = configuration.settings()
    log = Log(settings.max_diagnostics)
    try:
        text = card_images(unpacked(source.content, settings.max_deck_bytes), settings.encoding)
    except Fault as fault:
        raise UsageError(f"{source.name}: {fault.message}") from None
    includes: list[str] = []
    cards = read_with_includes("" if is_problem_file(text) else text, source, settings, log, includes.append)
    tokens = lex(cards.text, settings.max_nesting, log).tokens
    controls = Controls(configuration, log)
    tables: dict[str, Token] = {}
    identifications = set()
    for number, token in enumerate(tokens):
        before = tokens[number - 1].kind if number else ""
        if token.kind == CONTROL:
            controls.read(token)
        elif token.kind == IDENTIFICATION and before in ("OPEN", *STEP_WORDS):
            identifications.add(token.text)
        elif token.kind == IDENTIFICATION and before == "FROM" and tokens[number - 2].kind != IDENTIFICATION:
            tables.setdefault(token.text, token)
    return Survey(cards, controls.job_name, frozenset(identifications), tuple(includes), tables)


class StandIn(NamedTuple):
    """Holds what takes the place of a file that a deck names, and what the user calls it."""

    content: bytes
    name: str


def stand_in_at(path: Path, configuration: Configuration) -> StandIn:
    """Return a file or a table of a database as a stand-in. Outputs show no folder of it. Raises Unreadable."""
    from deckrun.tables.sources.databases import stand_in

    return StandIn(stand_in(path, configuration.databases, configuration.settings()), path.name)


def with_stand_ins(source: Source, stand_ins: Mapping[str, StandIn], configuration: Configuration) -> Source:
    """Return the source with those files in place of the ones that it names."""
    if not stand_ins:
        return source
    contents = {name: each.content for name, each in stand_ins.items()}
    found = survey(replace(source, files={**source.files, **contents}), configuration)
    return with_spellings(
        source, {s: each for name, each in stand_ins.items() for s in found.spellings_of(name, source.name)}
    )


def with_spellings(source: Source, stand_ins: Mapping[str, StandIn]) -> Source:
    """Return the source with stand-ins that are listed as the deck spells their files."""
    files = {**source.files, **{name: each.content for name, each in stand_ins.items()}}
    return replace(
        source, files=files, stand_ins={**source.stand_ins, **{n: each.name for n, each in stand_ins.items()}}
    )
