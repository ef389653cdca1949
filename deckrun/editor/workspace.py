"""Keeps the files that an editor has open, the decks that they belong to, and what the last check has found."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from deckrun.basics.diagnostics import Diagnostic, UsageError
from deckrun.basics.settings import Configuration
from deckrun.editor.open_deck import OpenDeck, deck_that_includes
from deckrun.editor.places import Units
from deckrun.editor.symbols import Symbols


@dataclass
class Reading:
    """Holds a deck as it is at present, with its `diagnostics`. Those include the data's once it has been saved."""

    deck: OpenDeck
    diagnostics: list[Diagnostic]

    @cached_property
    def symbols(self) -> Symbols:
        """Return its names and identifications."""
        return Symbols(self.deck)


class Workspace:
    """Holds the editor's `buffers`. A deck is read when it is first asked for after a change."""

    def __init__(self, configuration: Configuration, units: Units) -> None:
        self.buffers: dict[Path, str] = {}
        self._configuration, self._units = configuration, units
        self._readings: dict[Path, Reading] = {}
        self._includers: dict[Path, Path | None] = {}

    def change(self, path: Path, text: str | None) -> None:
        """Take the new text of a file, or None for one that is closed."""
        if text is None:
            self.buffers.pop(path, None)
        else:
            self.buffers[path] = text
        self._readings = {root: each for root, each in self._readings.items() if path not in each.deck.places.paths}

    def forget_the_disk(self) -> None:
        """Forget which decks include which files, and all that was read from the disk."""
        self._includers.clear()
        self._readings = {
            root: each for root, each in self._readings.items() if each.deck.places.paths <= self.buffers.keys()
        }

    def reading_of(self, path: Path) -> Reading:
        """Return the deck that an open file belongs to. One without an OPEN of its own may be part of another."""
        if path in self._includers and (includer := self._includers[path]):
            with suppress(UsageError):
                if path in (reading := self._reading(includer)).deck.places.paths:
                    return reading
            del self._includers[path]
        own = self._reading(path)
        if path in self._includers or any(each[0].kind == "OPEN" for each in own.deck.lexed.statements):
            return own
        self._includers[path] = includer = deck_that_includes(path, self.buffers, self._configuration.settings())
        return self._reading(includer) if includer else own

    def _reading(self, path: Path) -> Reading:
        if path not in self._readings:
            deck = OpenDeck(path, dict(self.buffers), self._configuration, self._units)
            self._readings[path] = Reading(deck, deck.diagnostics)
        return self._readings[path]
