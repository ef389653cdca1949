"""Finds where the names and identifications of a deck are declared and used."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from deckrun.basics.wording import folded
from deckrun.cards.includes import INCLUDED
from deckrun.cards.symbols import AIM, IDENTIFICATION, NAME, SENSES, STEP_WORDS, Token
from deckrun.editor.open_deck import OpenDeck
from deckrun.language.vocabulary import FUNCTION, QUOTED

_MOST_CARDS_SHOWN = 12


class Kind(Enum):
    """Tells the name spaces of a run apart."""

    NAME = auto()
    ROW = auto()  # a constraint or an objective
    STEP = auto()


class Declaration(NamedTuple):
    """Represents a name or an identification, in the statement that declares it."""

    token: Token
    statement: list[Token]


@dataclass
class Symbol:
    """Holds a name or an identification of one run, with all the tokens that mean it."""

    declarations: list[Declaration] = field(default_factory=list)
    tokens: list[Token] = field(default_factory=list)


Scope = dict[tuple[Kind, str], Symbol]


class Symbols:
    """Finds the symbols of a deck, run by run."""

    def __init__(self, deck: OpenDeck) -> None:
        self._deck = deck
        self._scopes: list[tuple[int, Scope]] = [(0, {})]
        self._by_token: dict[Token, Symbol] = {}
        for statement in deck.lexed.statements:
            if statement[0].kind == "OPEN":
                self._scopes.append((statement[0].at, {}))
            for token, kind, is_declared in self._mentions(statement):
                self._by_token[token] = symbol = self._scopes[-1][1].setdefault((kind, folded(token.text)), Symbol())
                symbol.tokens.append(token)
                if is_declared:
                    symbol.declarations.append(Declaration(token, statement))

    def of(self, token: Token | None) -> Symbol | None:
        """Return the symbol that a token means, if the deck declares one."""
        symbol = self._by_token.get(token) if token else None
        return symbol if symbol and symbol.declarations else None

    def declared_in_the_run(self, at: int, kind: Kind) -> list[Declaration]:
        """Return the first declaration of each symbol of a kind, in the run that has an offset."""
        scope = next(each for start, each in reversed(self._scopes) if start <= at)
        return [symbol.declarations[0] for (own, _), symbol in scope.items() if own is kind and symbol.declarations]

    def text_of(self, declaration: Declaration) -> str:
        """Return a declaration as it is written, without the others of its statement."""
        (start, end), head, text = self._span_of(declaration), declaration.statement[0], self._deck.text
        cards = [card.rstrip() for card in text[start:end].split("\n")]
        shown = "\n".join(cards if len(cards) <= _MOST_CARDS_SHOWN else [*cards[:_MOST_CARDS_SHOWN], "…"])
        return shown if start == head.at else f"{head.kind.lower()} {shown}"

    def comment_on(self, declaration: Declaration) -> str:
        """Return the comment that ends a declaration's last card, or else those on the cards just above its first."""
        (start, end), deck = self._span_of(declaration), self._deck
        end_of_card = deck.places.card_of(end)[1]
        for mark in re.compile("#").finditer(deck.text, end, end_of_card):
            if not (token := deck.token_at(mark.start())) or token.end == mark.start():
                return deck.text[mark.end() : end_of_card].strip()
        comments, start = list[str](), deck.places.card_of(start)[0]
        while start:
            start, end = deck.places.card_of(start - 1)
            if not (card := deck.text[start:end].strip()).startswith("#") or card.upper().startswith(INCLUDED):
                break
            comments.insert(0, card.lstrip("#").strip())
        return " ".join(comments)

    def _span_of(self, declaration: Declaration) -> tuple[int, int]:
        token, statement = declaration
        if token.kind != NAME:
            return statement[0].at, statement[-1].end
        rest = statement[statement.index(token) + 1 :]
        count = next((n for n, each in enumerate(rest) if each in self._deck.lexed.declarants), len(rest))
        own = [token, *rest[:count]]
        return token.at, (own[-2] if own[-1].kind in (",", ";") else own[-1]).end

    def _mentions(self, statement: list[Token]) -> Iterator[tuple[Token, Kind, bool]]:
        """Yield the tokens of a statement that mean a symbol, each with its kind and whether it is declared there."""
        head = statement[0].kind
        for place, token in enumerate(statement):
            if token.kind == NAME:
                yield token, Kind.NAME, token in self._deck.lexed.declarants
            elif token.kind == IDENTIFICATION and head in STEP_WORDS:
                yield token, Kind.STEP, place == 1
            elif token.kind == IDENTIFICATION and place <= 1 and head in (IDENTIFICATION, "ADD", *SENSES, AIM):
                yield token, Kind.ROW, head != AIM or any(each.kind == ":" for each in statement)
            elif (token.kind == IDENTIFICATION and head in ("DROP", "RESTORE", "RELAX")) or (
                token.kind == QUOTED and place > 1 and _reads_a_row(statement[place - 2])
            ):
                yield token, Kind.ROW, False


def _reads_a_row(token: Token) -> bool:
    return token.kind == FUNCTION and token.text in ("dual", "activity")
