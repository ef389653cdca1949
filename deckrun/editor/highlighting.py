"""Tells an editor what each token of a deck is, so that it can colour it."""

import re
from collections.abc import Iterator
from pathlib import Path

from deckrun.cards.includes import INCLUDED
from deckrun.cards.symbols import CONTROL, IDENTIFICATION, NAME, NUMBER, NUMBERS, SIGNS, SPOILED, Token
from deckrun.editor.open_deck import OpenDeck
from deckrun.editor.symbols import Symbols
from deckrun.language.vocabulary import FUNCTION, QUOTED

TYPES = (
    "keyword",
    "comment",
    "number",
    "string",
    "macro",
    "class",
    "function",
    "variable",
    "parameter",
    "enum",
    "property",
)
_BY_KIND = {
    **dict.fromkeys((NUMBER, NUMBERS), "number"),
    **dict.fromkeys((FUNCTION, "S", "SUM"), "function"),
    **dict.fromkeys((*SIGNS.values(), SPOILED), ""),
    **{QUOTED: "string", IDENTIFICATION: "class", CONTROL: "macro"},
}
_BY_DECLARATION = {
    **dict.fromkeys(("CONTINUOUS", "DISCRETE", "BINARY"), "variable"),
    **{"INDEX": "parameter", "SET": "enum", "FORMULA": "function"},
}
_COMMENT_OR_REST = re.compile(r"(#.*)|[^#\s](?:[^#\n]*[^#\s])?")
_COMMENT, _CARD = re.compile("#.*"), re.compile(r"\S(?:.*\S)?")


def semantic_tokens(deck: OpenDeck, symbols: Symbols, path: Path) -> list[int]:
    """Return the tokens of one file in the protocol's form: five numbers each, counted from the token before."""
    places = ((deck.places.place(start, end), kind) for start, end, kind in _spans(deck, symbols))
    # A file that is included twice has its tokens twice.
    own = {(p.range.start.line, p.range.start.character): (p.range.end, kind) for p, kind in places if p.path == path}
    numbers, last_line, last_start = list[int](), 0, 0
    for (line, start), (end, kind) in sorted(own.items()):
        step = start - last_start if line == last_line else start
        numbers += line - last_line, step, end.character - start, TYPES.index(kind), 0
        last_line, last_start = line, start
    return numbers


def _spans(deck: OpenDeck, symbols: Symbols) -> Iterator[tuple[int, int, str]]:
    """Yield the offsets and the type of all that has a colour, each part within one card."""
    done = 0
    for token in deck.tokens:
        yield from _comments(deck.text, done, token.at)
        kind, done = _type_of(token, symbols), token.end
        parts = _COMMENT_OR_REST if token.kind in (NUMBERS, CONTROL) else _CARD
        for part in parts.finditer(deck.text, token.at, token.end) if kind else ():
            yield *part.span(), _type_of_comment(part[0]) if part.lastindex else kind
    yield from _comments(deck.text, done, len(deck.text))


def _comments(text: str, start: int, end: int) -> Iterator[tuple[int, int, str]]:
    return ((*each.span(), _type_of_comment(each[0])) for each in _COMMENT.finditer(text, start, end))


def _type_of_comment(comment: str) -> str:
    return "macro" if comment.upper().startswith(INCLUDED) else "comment"


def _type_of(token: Token, symbols: Symbols) -> str:
    if token.kind != NAME:
        return _BY_KIND.get(token.kind, "keyword")
    symbol = symbols.of(token)
    return _BY_DECLARATION.get(symbol.declarations[0].statement[0].kind, "property") if symbol else ""
