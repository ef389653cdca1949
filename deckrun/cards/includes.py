"""Puts the cards of the files that $INCLUDE names into a deck."""

import posixpath
import re
from collections.abc import Callable

from deckrun.basics.diagnostics import Log, UsageError
from deckrun.basics.settings import Settings
from deckrun.cards.images import Cards, Stretch, card_images, read_cards
from deckrun.cards.source import Source

INCLUDED = "#INCLUDE"  # what such a card is to the scanner: a comment
_CARD = re.compile(r"^\ufeff?(\$)INCLUDE(?![^\s{\"])(.*)", re.IGNORECASE | re.MULTILINE)
_MOST_FILES = 10_000


def read_with_includes(
    written: str, source: Source, settings: Settings, log: Log, note: Callable[[str], None] | None = None
) -> Cards:
    """`note` is told each file that is named, whether it can be read or not."""
    if "$" not in written or not _CARD.search(written):
        return read_cards(written, log)
    joiner = _Joiner(source, settings, log, note)
    joiner.add(written, ())
    return Cards("\n".join(joiner.written), "\n".join(joiner.texts), tuple(joiner.stretches))


class _Joiner:
    def __init__(self, source: Source, settings: Settings, log: Log, note: Callable[[str], None] | None) -> None:
        self._note = note
        self.written: list[str] = []
        self.texts: list[str] = []
        self.stretches: list[Stretch] = []
        self._source, self._settings, self._log = source, settings, log
        self._length, self._line, self._files = 0, 1, 0

    def add(self, written: str, chain: tuple[str, ...]) -> None:
        """`chain` ends with this file's name, after those of the files that include it."""
        findings = Log(self._log.limit)
        text, done, card, unlisted = read_cards(written, findings).text, 0, 1, written
        for match in [*_CARD.finditer(text), None]:
            if done > len(text):
                break
            end, start = match.end() if match else len(text), self._length
            part = text[done : match.start(1)] + "#" + text[match.end(1) : end] if match else text[done:]
            for entry in (*findings.errors.values(), *findings.warnings.values()):
                if done <= entry.at <= end:
                    report = self._log.error if entry.severity == "error" else self._log.warn
                    report(start + entry.at - done, entry.message)
            count = part.count("\n") + 1
            pieces = unlisted.split("\n", count)
            unlisted = pieces.pop() if len(pieces) > count else ""
            self.written.append("\n".join(pieces))
            self.texts.append(part)
            self.stretches.append(Stretch(self._line, chain[-1] if chain else None, card))
            self._length, self._line, card = start + len(part) + 1, self._line + count, card + count
            if match:
                try:
                    self._include(match[2], chain)
                except UsageError as problem:
                    self._log.error(start + match.start(1) - done, str(problem))
            done = end + 1

    def _include(self, words: str, chain: tuple[str, ...]) -> None:
        name = re.sub(r"\s#.*", "", words).strip().strip('{}"“”')
        if not name:
            raise UsageError("$INCLUDE needs a file, as in `$INCLUDE shipping.model`")
        name = posixpath.join(posixpath.dirname(chain[-1]), name) if chain else name
        if posixpath.normpath(name) in map(posixpath.normpath, chain):
            raise UsageError(f"{name} includes itself")
        self._files += 1
        if self._files > _MOST_FILES or len(chain) >= self._settings.max_nesting:
            raise UsageError(f"a deck includes at most {_MOST_FILES:,} files, and no deeper than max_nesting")
        if self._length > self._settings.max_deck_bytes:
            raise UsageError(f"here the deck passes the limit max_deck_bytes = {self._settings.max_deck_bytes}")
        if self._note:
            self._note(name)
        self.add(card_images(self._source.unpacked_file(name, self._settings), self._settings.encoding), (*chain, name))
