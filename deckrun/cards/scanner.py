"""Finds the word, sign, number or quotation that stands at an offset. What it means is left to the lexer."""

import re
from collections.abc import Iterator

from deckrun.cards.symbols import (
    BARE_DATE,
    BLANK,
    IDENTIFICATION,
    NAME,
    NUMBER,
    NUMBERS,
    QUOTES,
    SIGNS,
    TEN,
    UNSIGNED,
    Token,
)

# Kinds of token that only the lexer sees. Each word is a NAME here, and each quotation an IDENTIFICATION.
MARKED = "marked"  # a word that is underlined, or in single quotes
UNCLOSED = "unclosed"  # a quotation, up to the end of its card
STRAY = "stray"
END = "end"

_GAP = rf"[{BLANK}]*+(?>(?:\#[^\n]*+[{BLANK}]*+)*)"
_TOKEN = re.compile(
    rf"""{_GAP}(?:
      (?P<marked>(?:[A-Za-z]\u0332)+|(?:_[A-Za-z]){{2,}}|'[A-Za-z]+')
    | (?P<foreign>[sS]\.[tT]\.|\.\.|&&|\|\|(?!<)|==)
    | (?P<date>(?=[0-9]+-)(?<![+−])(?<!\d-){BARE_DATE})
    | (?P<word>[A-Za-z][A-Za-z0-9_]*+)
    | (?P<sign>{"|".join(map(re.escape, sorted(SIGNS, key=len, reverse=True)))})
    | (?P<number>{UNSIGNED})
    | (?P<quote>{"|".join(map(re.escape, QUOTES))})
    | (?P<other>.)
    )""",
    re.VERBOSE,
)
# A whole list is one token, because a rule for each number would take most of a large deck's time.
_LIST = re.compile(rf"(?:[-+0-9.,−{BLANK}]++|(?<=[0-9.])[eE](?=[-+−]?[0-9])|{TEN}|#[^\n]*+)+")
_STARTS_A_NUMBER = re.compile(rf"[-+−.0-9]|{TEN}")
_CLOSERS = {opener: re.compile("|".join(map(re.escape, closers))) for opener, closers in QUOTES.items()}


class Scanner:
    """Reads the tokens of one text, from any offset and in any order."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._unclosed_from: dict[str, int] = {}  # so that the rest of a deck is searched for a closer only once

    def token_at(self, at: int) -> Token:
        """Return the first token from an offset on, in its standard spelling. Blanks and comments are passed over."""
        if not (match := _TOKEN.match(self.text, at)):
            return Token(END, "", len(self.text), len(self.text))
        group = match.lastgroup or ""
        written, (start, end) = match[group], match.span(group)
        if group == "word":
            return Token(NAME, written.lower(), start, end)
        if group == "sign":
            return Token(SIGNS[written], SIGNS[written], start, end)
        if group == "quote":
            return self._quotation(written, start, end)
        if group == "marked":
            return Token(MARKED, re.sub("[^a-z]", "", written.lower()), start, end)
        return Token(NUMBER if group == "number" else STRAY, written, start, end)

    def tokens_from(self, at: int) -> Iterator[Token]:
        """Yield the tokens from an offset to the end of the text."""
        while (token := self.token_at(at)).kind != END:
            yield token
            at = token.end

    def starts_a_number(self, token: Token) -> bool:
        """Return whether a list of numbers could begin with a token."""
        return _STARTS_A_NUMBER.match(self.text, token.at) is not None

    def list_at(self, token: Token) -> Token:
        """Return the whole list of numbers that begins with a token."""
        match = _LIST.match(self.text, token.at)
        assert match
        written = match[0].rstrip()
        return Token(NUMBERS, written, token.at, token.at + len(written))

    def end_of_card(self, at: int) -> int:
        """Return the offset at which the card ends that has that offset."""
        end = self.text.find("\n", at)
        return len(self.text) if end < 0 else end

    def share_a_card(self, first: Token, second: Token) -> bool:
        """Return whether no card ends between two tokens."""
        return self.text.find("\n", first.end, second.at) < 0

    def _quotation(self, opener: str, start: int, inside: int) -> Token:
        is_hopeless = start >= self._unclosed_from.get(opener, len(self.text))
        if not is_hopeless and (closer := _CLOSERS[opener].search(self.text, inside)):
            return Token(IDENTIFICATION, " ".join(self.text[inside : closer.start()].split()), start, closer.end())
        if not is_hopeless:
            self._unclosed_from[opener] = start
        end = self.end_of_card(start)
        return Token(UNCLOSED, " ".join(self.text[inside:end].split()), start, end)
