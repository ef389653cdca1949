"""Reads a deck as an editor has it, by the same reader as `check`."""

import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from deckrun.basics.diagnostics import Diagnostic, Fault, Log, UsageError
from deckrun.basics.settings import Configuration, Settings
from deckrun.basics.stops import StopToken
from deckrun.cards.images import card_images
from deckrun.cards.includes import read_with_includes
from deckrun.cards.source import Source, read_source
from deckrun.cards.symbols import CONTROL, NUMBERS, SPOILED, Token
from deckrun.editor.places import Places, Units
from deckrun.language.lexer import Lexed
from deckrun.language.reader import read_runs
from deckrun.sequencer.context import Observer
from deckrun.sequencer.job import JobInHand, diagnostics_of, run_job

_MOST_NEIGHBOURS = 200
# An editor begins no line after these, so they count as blanks, or every later diagnostic would be a line off.
_RARE_LINE_ENDS = re.compile(r"[\v\x85\u2028\u2029]|(?<=[^\n\r])\f")


@dataclass(frozen=True)
class _EditedSource(Source):
    """Reads a deck's files from the editor's `buffers`, where it has them."""

    buffers: Mapping[Path, str] = field(default_factory=dict)

    def data_file(self, name: str, settings: Settings) -> bytes:
        text = self.buffers.get(Path(os.path.normpath(self.path_of(name, settings))))
        return super().data_file(name, settings) if text is None else _as_saved(text)


class OpenDeck:
    """Holds the deck at `path` with its tokens, and the `diagnostics` that need no data."""

    def __init__(self, path: Path, buffers: Mapping[Path, str], configuration: Configuration, units: Units) -> None:
        """Read a deck. Raises UsageError if it has no buffer and cannot be read."""
        self.path, self.buffers, self._configuration, self._units = path, buffers, configuration, units
        self._source = _source_at(path, buffers, configuration.settings())
        job = JobInHand(self._source, configuration, Observer(), False, StopToken())
        self.text, self.lexed, log = job.cards.text, Lexed(), job.context.log
        if job.is_legible and not job.is_mps:
            _, self.lexed, _ = read_runs(job.cards, configuration, log)
        self.places = Places(job.cards, path, buffers, units)
        self.diagnostics = list(diagnostics_of(log, job.cards))

    def checked(self, stop: StopToken) -> list[Diagnostic]:
        """Return all that `check` finds, which reads the data and solves nothing."""
        return list(run_job(self._source, self._configuration, solves=False, stop=stop).diagnostics)

    def edited(self, path: Path, text: str) -> "OpenDeck":
        """Return this deck with another text in one of its files."""
        return OpenDeck(self.path, {**self.buffers, path: text}, self._configuration, self._units)

    @cached_property
    def tokens(self) -> list[Token]:
        """Return all tokens in their order."""
        return self.lexed.tokens

    def token_at(self, at: int) -> Token | None:
        """Return the token that has an offset, or else one that ends there."""
        place = bisect_right(self.tokens, at, key=lambda token: token.at)
        return self.tokens[place - 1] if place and at <= self.tokens[place - 1].end else None

    def statement_at(self, at: int) -> list[Token]:
        """Return the last statement that begins at an offset or before it."""
        place = bisect_right(self.lexed.statements, at, key=lambda statement: statement[0].at)
        return self.lexed.statements[place - 1] if place else []

    def span_of(self, diagnostic: Diagnostic) -> tuple[int, int]:
        """Return the offsets of the text that a diagnostic is about."""
        at = self.places.offset_of_card(diagnostic.file, diagnostic.card, diagnostic.column)
        token, end_of_card = self.token_at(at), self.places.card_of(at)[1]
        if token and token.kind not in (NUMBERS, CONTROL) and (token.end > token.at or token.kind != SPOILED):
            return token.at, min(token.end, max(end_of_card, token.at))
        if (named := re.match("`(.+?)`", diagnostic.message)) and self.text.startswith(named[1], at):
            return at, at + len(named[1])
        word = re.compile(r"#INCLUDE.*|\S+", re.IGNORECASE).match(self.text, at)
        return (at, word.end()) if word else (token.at, token.end) if token else (at, at)


def deck_that_includes(path: Path, buffers: Mapping[Path, str], settings: Settings) -> Path | None:
    """Return a deck that includes a file: an open one, or else one in its folder or the folder above."""
    on_disk = sorted(path.parent.glob("*.deck")) + sorted(path.parent.parent.glob("*.deck"))
    others = [each for each in dict.fromkeys([*buffers, *on_disk[:_MOST_NEIGHBOURS]]) if each != path]
    includers = {each: set(_included_by(each, buffers, settings)) for each in others}
    inner = set[Path]().union(*includers.values())
    return next((each for each, included in includers.items() if path in included and each not in inner), None)


def _included_by(path: Path, buffers: Mapping[Path, str], settings: Settings) -> Iterable[Path]:
    names: list[str] = []
    with suppress(UsageError, Fault):
        source = _source_at(path, buffers, settings)
        read_with_includes(card_images(source.content, settings.encoding), source, settings, Log(0), names.append)
    return (Path(os.path.normpath(path.parent / name)) for name in names)


def _source_at(path: Path, buffers: Mapping[Path, str], settings: Settings) -> Source:
    content = _as_saved(buffers[path]) if path in buffers else read_source(path, settings.max_deck_bytes).content
    return _EditedSource(str(path), content, path.parent, buffers=buffers)


def _as_saved(text: str) -> bytes:
    """Return a buffer as a file whose encoding is beyond doubt, and whose last line is a card too, if empty."""
    return (_RARE_LINE_ENDS.sub(" ", text.removeprefix("\ufeff")) + "\n").encode("utf-8-sig", "replace")
