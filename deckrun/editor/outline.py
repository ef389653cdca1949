"""Lists the runs, loops and steps of a deck for an editor's outline."""

from pathlib import Path

from lsprotocol.types import DocumentSymbol, Range, SymbolKind

from deckrun.cards.symbols import CONTROL, IDENTIFICATION, STEP_WORDS, Token
from deckrun.editor.open_deck import OpenDeck

_DEPTHS = {"OPEN": 0, "REPEAT": 1, **dict.fromkeys(STEP_WORDS, 2)}
_KINDS = SymbolKind.Module, SymbolKind.Namespace, SymbolKind.Function
_ENDS = {"CLOSE": 0, "UNTIL": 1}


def outline_of(deck: OpenDeck, path: Path) -> list[DocumentSymbol]:
    """Return the outline of one file of a deck."""
    top: list[DocumentSymbol] = []
    unfinished: dict[int, tuple[DocumentSymbol, list[DocumentSymbol]]] = {}  # by their depths, with their children
    for statement in deck.lexed.statements:
        head, place = statement[0], deck.places.place(statement[0].at, statement[-1].end)
        if place.path != path or head.kind == CONTROL:
            continue
        if (depth := _DEPTHS.get(head.kind)) is not None:
            unfinished = {own: each for own, each in unfinished.items() if own < depth}
            children: list[DocumentSymbol] = []
            symbol = DocumentSymbol(
                _title(statement), _KINDS[depth], place.range, place.range, head.kind, children=children
            )
            (unfinished[max(unfinished)][1] if unfinished else top).append(symbol)
            unfinished[depth] = symbol, children
        last_depth = _ENDS.get(head.kind, len(_KINDS))
        for symbol, _ in (each for own, each in unfinished.items() if own <= last_depth):
            symbol.range = Range(symbol.range.start, max(symbol.range.end, place.range.end))
        unfinished = {own: each for own, each in unfinished.items() if own < last_depth}
    return top


def _title(statement: list[Token]) -> str:
    return next((each.text for each in statement[1:2] if each.kind == IDENTIFICATION and each.text), statement[0].kind)
