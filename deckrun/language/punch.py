"""Writes a deck as sequenced 80-column cards."""

import re
import textwrap
from collections.abc import Iterator
from itertools import chain, repeat

from deckrun.basics.diagnostics import Fault, Log
from deckrun.basics.wording import harmless, shortened
from deckrun.cards.control import OPTION
from deckrun.cards.images import CARD_WIDTH, TEXT_WIDTH, Cards, card_images, read_cards
from deckrun.cards.numbers import without_comments
from deckrun.cards.symbols import (
    AIM,
    BLANK,
    CONTROL,
    IDENTIFICATION,
    KEYWORDS,
    NAME,
    NUMBER,
    NUMBERS,
    QUOTES,
    TEN,
    WORDS_OF_A_STEP,
    Token,
    opener_of,
    quoted_exactly,
)
from deckrun.language.lexer import lex
from deckrun.language.vocabulary import QUOTED

_KEEP_TOGETHER = "\0"  # a blank at which a card may not be cut
_COMMENT = "\1"
_CONTINUATION = "    "
_QUOTATIONS = IDENTIFICATION, QUOTED
_STAND_ALONE = KEYWORDS | WORDS_OF_A_STEP | {AIM}


def punch(cards: Cards, tag: str, ebcdic: bool, max_nesting: int, log: Log) -> bytes:
    """Return a deck as cards, with the ASCII spellings of its symbols. Raises Fault for what cannot be punched."""
    tokens = lex(cards.text, max_nesting, log).tokens
    if log.errors:
        return b""
    if ebcdic:
        _check_code_page(tokens, cards.text)
    texts = [piece for card in _respelled(tokens, cards.text).split("\n") for piece in _cut(card)]
    images = _sequenced(texts, tag)
    content = "".join(images).encode("cp037") if ebcdic else "".join(image + "\n" for image in images).encode()
    # The cards are read back: one that would mean something else is an error, never a surprise.
    text = read_cards(card_images(content), Log(1)).text
    again = _meanings(lex(text, max_nesting, Log(1)).tokens, text)
    for (token, before), (_, after) in zip(_meanings(tokens, cards.text), chain(again, repeat((None, "")))):
        if before != after:
            advice = f"no name, number, job name or word of an identification may be longer than {TEXT_WIDTH} columns"
            raise Fault(token.at, f"`{shortened(token.text)}` cannot be punched so that it reads the same; {advice}")
    return content


def _check_code_page(tokens: list[Token], text: str) -> None:
    plain, start = [], 0
    for token in tokens:
        gap = re.sub(f"[{BLANK}]", " ", text[start : token.at])
        plain += [
            (start, gap),
            (token.at, token.text if token.kind in (*_QUOTATIONS, CONTROL) else _spelling(token, text)),
        ]
        start = token.end
    for at, piece in [*plain, (start, text[start:])]:
        if stranger := re.search(r"[^\0\s -~\xa0-\xff]", piece):
            place = text.find(stranger[0], at)
            raise Fault(place, f"EBCDIC has no `{harmless(stranger[0])}`; spell it another way, or punch plain text")


def _respelled(tokens: list[Token], text: str) -> str:
    pieces, start, follows_a_word = [], 0, False
    for token in tokens:
        gap, is_word = _gap(text[start : token.at]), text[token.at].isalpha() and token.kind not in _STAND_ALONE
        # Words on one card may be read otherwise on two.
        pieces += [_KEEP_TOGETHER if follows_a_word and is_word and "\n" not in gap else gap, _spelling(token, text)]
        start, follows_a_word = token.end, is_word
    return "".join([*pieces, _gap(text[start:])])


def _gap(text: str) -> str:
    return re.sub("#.*", lambda comment: _COMMENT + comment[0][1:], re.sub(f"(?!\n)[{BLANK}\0\1]", " ", text))


def _spelling(token: Token, text: str) -> str:
    written = text[token.at : token.end]
    if token.kind in _QUOTATIONS:
        opener = opener_of(token, text)
        inside = re.sub(r"(?!\n)\s", " ", written[len(opener) : -len(QUOTES[opener][0])])
        inside = re.sub("  +", lambda blanks: _KEEP_TOGETHER * len(blanks[0]), inside)
        usable = (each for each in ("{", '"', "'('", "|<") if QUOTES[each][0] not in inside + QUOTES[each][0][:-1])
        opener = next(usable, opener)
        return opener + inside + QUOTES[opener][0]
    if token.kind in (NUMBER, NUMBERS):
        parts = re.split("(#.*)", written)
        return "".join(_gap(part if part.startswith("#") else _plain_numbers(part)) for part in parts)
    if token.kind == NAME:
        return _KEEP_TOGETHER.join(_gap(written).split())
    if token.kind in KEYWORDS or token.kind == AIM:
        return written if written.isalpha() else f"'{token.text if written.isupper() else token.text.lower()}'"
    if token.kind == CONTROL:
        return _gap(written)
    return written if written.isascii() else token.kind


def _plain_numbers(text: str) -> str:
    text = re.sub(rf"(?<![0-9.])({TEN})", r"1\1", text.replace("−", "-"))
    return re.sub(rf"{TEN}\s*([-+]?)\s*", r"e\1", text)


def _cut(card: str) -> Iterator[str]:
    """Yield one card as one or more of at most 72 columns."""
    code, marker, comment = card.rstrip().partition(_COMMENT)
    whole = (code + "#" * len(marker) + comment).replace(_KEEP_TOGETHER, " ")
    if len(whole) <= TEXT_WIDTH:
        yield whole
        return
    if code.upper().startswith("$OPTION"):
        yield from (f"$OPTION {option[1]}={option[2]}" for option in OPTION.finditer(code, len("$OPTION")))
    elif code.strip():
        yield from (line.replace(_KEEP_TOGETHER, " ") for line in _packed(code.rstrip()))
    yield from ("# " + line for line in textwrap.wrap(comment, TEXT_WIDTH - 2))


def _packed(code: str) -> Iterator[str]:
    while len(code) > TEXT_WIDTH:
        head = code[: TEXT_WIDTH + 1]
        # At a blank if there is one; else beside a sign, but not within a sign of two characters or an exponent.
        blanks = re.finditer(r"(?<=\S) ", head)
        signs = re.finditer(
            r"(?<=[,;\]])(?=.)|(?<=[\w\])])(?<![0-9.][eE])(?=[-+*\[{]|/(?!\))|[<>=]|:=)|(?<=\()(?=[\w(])", head
        )
        cut = max((m.start() for m in blanks), default=0) or max((m.start() for m in signs), default=0)
        if not cut and code[0] == " ":
            code = code.lstrip()
            continue
        cut = cut or TEXT_WIDTH
        yield code[:cut]
        code = _CONTINUATION + code[cut:].lstrip()
    yield code


def _sequenced(texts: list[str], tag: str) -> list[str]:
    """Numbered in tens, which leaves room for patches, unless there are too many cards for that."""
    room = CARD_WIDTH - TEXT_WIDTH
    step = 10 if len(texts) < 10 ** (room - 1) else 1
    tag = re.sub("[^A-Z]", "", tag.upper())[: min(3, room - len(str(len(texts) * step)))]
    return [f"{text:<{TEXT_WIDTH}}{tag}{step * n:0{room - len(tag)}}" for n, text in enumerate(texts, 1)]


def _meanings(tokens: list[Token], text: str) -> Iterator[tuple[Token, str]]:
    may_print = False  # then the blanks of a quotation count
    for token in tokens:
        may_print = token.kind != ";" and (may_print or token.kind == "PRINT")
        if may_print and token.kind in _QUOTATIONS:
            yield token, quoted_exactly(token, text)
        elif token.kind in (NUMBER, NUMBERS):
            plain = _gap(_plain_numbers(without_comments(token.text)))
            yield token, " ".join(re.sub("([-+,])", r" \1 ", plain).split())
        elif token.kind == CONTROL:
            verb, *words = re.sub(r"\s*=\s*", "=", token.text.partition("#")[0]).replace(",", " ").split()
            yield from ((token, word) for word in (words if verb.upper() == "$OPTION" else [verb, *words]))
        else:
            yield token, f"{token.kind} {token.text}"
