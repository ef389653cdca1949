"""Lays statements out on cards, among the comments and empty lines that stood between them."""

import re
import textwrap
from bisect import bisect_left
from collections.abc import Collection, Iterator

from deckrun.basics.wording import harmless
from deckrun.cards.symbols import QUOTES
from deckrun.mathprog.reading.parser import Comment

WIDTH = 110
_QUOTATION = "|".join(f"{re.escape(opener)}.*?{re.escape(closers[0])}" for opener, closers in QUOTES.items())
_PIECE = re.compile(rf"( *)((?:{_QUOTATION}|[^ ])+)")
_NESTING = re.compile(rf"{_QUOTATION}|([][()])")
# Where a card had best end: before these words, the first the most.
_BREAKS = ("<= = >= default union", "or", "and then else", "+ -", "* /")


class Sheet:
    """Holds the cards of a deck. `places` has for each the offset of what it comes from."""

    def __init__(self, text: str, comments: list[Comment], declared: Collection[str]) -> None:
        self.cards: list[str] = []
        self.places: list[int] = []
        self._text, self._comments, self._declared = text, comments, declared

    def add(self, statement: str, at: int, indent: str = "") -> None:
        for card in _wrapped(statement, indent, self._declared):
            self.add_card(card, at)

    def add_card(self, card: str, at: int) -> None:
        if card or (self.cards and self.cards[-1]):
            self.cards.append(card)
            self.places.append(at)

    def add_remarks(self, start: int, end: int) -> None:
        """Add the comments and empty lines of that stretch of the model."""
        for comment in self._between(start, end):
            self._keep_gap(start, comment.at)
            self._add_comment(comment, "")
            start = comment.end
        self._keep_gap(start, end)

    def add_inner_remarks(self, start: int, end: int, indent: str = "") -> None:
        for comment in self._between(start, end):
            self._add_comment(comment, indent)

    def add_trailer(self, at: int, card: int) -> int:
        """Put a comment that follows `at` on its line on that card, and return where the rest of the text begins."""
        for comment in self._between(at, len(self._text))[:1]:
            if len(comment.lines) == 1 and not self._text[at : comment.at].strip(" \t"):
                if card < len(self.cards):
                    self.cards[card] += f"  # {harmless(comment.lines[0].strip())}".rstrip()
                return comment.end
        return at

    def _between(self, start: int, end: int) -> list[Comment]:
        first, after = (bisect_left(self._comments, each, key=lambda comment: comment.at) for each in (start, end))
        return self._comments[first:after]

    def _keep_gap(self, start: int, end: int) -> None:
        if self._text.count("\n", start, end) > 1:
            self.add_card("", start)

    def _add_comment(self, comment: Comment, indent: str) -> None:
        first, *rest = (harmless(line.expandtabs()).rstrip() for line in comment.lines)
        for line in (first, *(f" {each}" for each in textwrap.dedent("\n".join(rest)).splitlines())):
            self.add_card(f"{indent}#{line}".rstrip(), comment.at)


def _wrapped(statement: str, indent: str, declared: Collection[str]) -> Iterator[str]:
    pieces = [(match[1], match[2]) for match in _PIECE.finditer(statement)]
    depths = [0]
    for _, piece in pieces:
        depths.append(depths[-1] + sum((sign in "([") - (sign in ")]") for sign in _NESTING.findall(piece) if sign))
    start = 0
    while start < len(pieces):
        margin = indent + ("    " if start else "") + "  " * min(depths[start], 8)
        end, width, ends, words = start + 1, len(margin + pieces[start][1]), [], _last_words([], pieces[start][1])
        while end < len(pieces):
            gap, piece = pieces[end]
            if _joins_to_a_name(words, piece, declared):
                break
            ends.append((width < WIDTH // 3, depths[end], _unwillingness(pieces[end - 1][1], gap, piece), -end))
            if (width := width + len(gap + piece)) > WIDTH:
                end = -min(ends)[-1]
                break
            end, words = end + 1, _last_words(words, piece)
        yield margin + "".join(gap + piece for gap, piece in pieces[start:end]).lstrip()
        start = end


def _unwillingness(before: str, gap: str, piece: str) -> int:
    """Return how bad a place for the end of a card this is. The best is 0."""
    if before.endswith((",", ":")) or len(gap) > 1 or (piece.startswith("(") and before[-1] not in "<=>+-*/^n"):
        return 0
    return next((rank for rank, words in enumerate(_BREAKS) if piece in words.split()), len(_BREAKS))


def _last_words(words: list[str], piece: str) -> list[str]:
    """Return the words at the end of the card that only blanks separate."""
    last = re.search(r"\w*$", piece)
    return [*words[-5:], piece] if piece.isidentifier() else [last[0]] if last and last[0] else []


def _joins_to_a_name(words: list[str], piece: str, declared: Collection[str]) -> bool:
    """Return whether a piece would make a name with the words before it, as `m in cost` does if `mincost` is one."""
    first = re.match(r"\w+", piece)
    return first is not None and any(("".join(words[n:]) + first[0]).lower() in declared for n in range(len(words)))
