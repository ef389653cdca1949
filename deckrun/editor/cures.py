"""Turns the cure that a message shows into an edit of the deck.

A message says what to write but not in place of what. So the text that is most like the cure is replaced, and the edit
is offered only if the deck then reads better.
"""

import re
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from typing import NamedTuple

from deckrun.basics.diagnostics import Diagnostic
from deckrun.cards.symbols import CONTROL, DECLARATION_WORDS, IDENTIFICATION, NAME, NUMBERS, Token
from deckrun.editor.open_deck import OpenDeck
from deckrun.editor.places import as_on_a_card, lines_of
from deckrun.language.vocabulary import QUOTED

_TABLE_PORTION = re.compile(r"`(([\w ]+)[^`]* FROM \{([^`}]*)\}[^`]*)`")
_CLEARING = re.compile(r"write `([^`]+ := default;)` before it")
_NEW_INDEX = re.compile(r"add `(index \w+;)`")
_REWRITING = re.compile(r"(?:write|did you mean|braces:) `([^`]+)`|(?:write|and) ([-+]?[0-9.]+|[A-Z]{4,5}$)")
_MISSING = re.compile(r"(?:ends with|needs|expected) `([;*:])`|add (CLOSE)")
_MISSPELLINGS = (
    re.compile(r"`([^`]+)` is not in `[^`]+`; did you mean `([^`]+)`"),
    re.compile(r"no column is headed `([^`]+)`.*; did you mean `([^`]+)`"),
)
_OPTIONS = re.compile(r"\$OPTION (\w+=\w+)(?: or (\w+=\w+))?")
_MOST_NEIGHBOURS = 12


class Cure(NamedTuple):
    """Puts a text in place of that between two offsets."""

    start: int
    end: int
    text: str


def cures_of(deck: OpenDeck, diagnostic: Diagnostic) -> list[Cure]:
    """Return the edits that a diagnostic shows."""
    is_of_the_data = diagnostic not in deck.diagnostics
    found = _of_the_data(deck, diagnostic) if is_of_the_data else _of_the_language(deck, diagnostic)
    whole = (cure for cure in dict.fromkeys(found) if not re.search(r"…|\.\.\.", cure.text))
    return [cure for cure in whole if _helps(deck, cure, None if is_of_the_data else diagnostic)]


def _of_the_data(deck: OpenDeck, diagnostic: Diagnostic) -> Iterator[Cure]:
    at = deck.span_of(diagnostic)[0]
    if clearing := _CLEARING.search(diagnostic.message):
        start = deck.statement_at(at)[0].at
        yield Cure(start, start, f"{clearing[1]} ")
    for wrong, right in (found for each in _MISSPELLINGS for found in each.findall(diagnostic.message)):
        for token in deck.statement_at(at):
            if token.kind == QUOTED and token.text == wrong:
                yield Cure(token.at + 1, token.end - 1, right)
    if options := _OPTIONS.search(diagnostic.message):
        start = deck.places.card_of(_opening_before(deck, at)[0].at)[0]
        yield from (Cure(start, start, f"$OPTION {each}\n") for each in options.groups() if each)
    for text, name, file in _TABLE_PORTION.findall(diagnostic.message):
        key = "".join(name.lower().split())
        portions = [each for each in deck.lexed.statements if _reads_the_table(each, key, file)]
        # An error about the order of a set stands where that is used.
        here = [each for each in portions if each[0].at <= at <= each[-1].end] or portions
        if len(here) == 1:
            yield Cure(next(token.at for token in here[0] if token.kind == NAME), here[0][-1].end, text)


def _opening_before(deck: OpenDeck, at: int) -> list[Token]:
    """Return the OPEN statement of the run that has an offset."""
    return next(each for each in reversed(deck.lexed.statements) if each[0].kind == "OPEN" and each[0].at < at)


def _reads_the_table(statement: list[Token], name: str, file: str) -> bool:
    has_the_name = any(token.kind == NAME and token.text == name for token in statement[:2])
    return has_the_name and any(token.kind == IDENTIFICATION and token.text == file for token in statement)


def _of_the_language(deck: OpenDeck, diagnostic: Diagnostic) -> Iterator[Cure]:
    start, end = deck.span_of(diagnostic)
    if index := _NEW_INDEX.search(diagnostic.message):
        opening = _opening_before(deck, start)
        yield Cure(opening[1].end, opening[1].end, f"\n{index[1]}")
    for sign, word in _MISSING.findall(diagnostic.message):
        at = deck.places.offset_of_card(diagnostic.file, diagnostic.card, diagnostic.column)
        after = max((token.end for token in deck.tokens if token.end <= at), default=at)
        yield Cure(after, after, f"\n{word}" if word else " *" if sign == "*" else sign)
    for quoted, bare in _REWRITING.findall(diagnostic.message):
        text, token = quoted or bare, deck.token_at(start)
        if token is None or (token.kind == NUMBERS and (bare or text[1:-1] == deck.text[start:end])):
            yield Cure(start, end, text)
        elif bare and token.kind == ",":
            numbers = re.compile("[0-9.]+(?:,[0-9.]+)+").finditer(deck.text, *deck.places.card_of(start))
            yield from (Cure(*each.span(), text) for each in numbers if each.start() < start < each.end())
        elif "did you mean" in diagnostic.message:
            yield _respelling(deck, token, start, text)
        elif _numbers_in(text) == _numbers_in(deck.text[(cure := _most_like(deck, token, text)).start : cure.end]):
            yield cure


def _respelling(deck: OpenDeck, token: Token, start: int, word: str) -> Cure:
    """Return the edit that puts a word in place of a misspelt one, which may have run together with the next."""
    if token.kind in (IDENTIFICATION, QUOTED) and not word.startswith(("{", '"')):
        whole = token.at + 1, token.end - 1
        words = [each.span() for each in re.compile(r"\w+").finditer(deck.text, *whole)]
        return _best_replacement(deck, [whole, *words], word)
    words = [each.span() for each in re.compile(r"[\w$]+").finditer(deck.text, start, token.end)]
    if token.kind == CONTROL:
        return _best_replacement(deck, words, word)
    word = word.lower() if word in DECLARATION_WORDS and deck.text[start].islower() else word
    return _best_replacement(deck, [(start, end) for _, end in words] or [(start, token.end)], word)


def _most_like(deck: OpenDeck, token: Token, text: str) -> Cure:
    """Return the edit that replaces the tokens around one which are most like a text. No other word is lost by it."""
    place, words = deck.tokens.index(token), set(re.findall(r"\w+", text.lower()))

    def neighbours(way: int) -> Iterator[Token]:
        for each in deck.tokens[place::way][:_MOST_NEIGHBOURS]:
            if each != token and not set(re.findall(r"\w+", deck.text[each.at : each.end].lower())) <= words:
                return
            yield each

    spans = ((first.at, last.end) for first in neighbours(-1) for last in neighbours(1))
    return _best_replacement(deck, spans, text)


def _best_replacement(deck: OpenDeck, spans: Iterable[tuple[int, int]], text: str) -> Cure:
    """Return the edit that puts a text in place of the span which is most like it."""
    return Cure(*max(spans, key=lambda span: _likeness(deck.text[span[0] : span[1]], text)), text)


def _numbers_in(text: str) -> list[str]:
    return re.findall("[0-9]+", text)


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, "".join(one.lower().split()), "".join(other.lower().split())).ratio()


def _helps(deck: OpenDeck, cure: Cure, diagnostic: Diagnostic | None) -> bool:
    """Return whether an edit takes that diagnostic away, and leaves no error at its place or new one on its card."""
    path, span = deck.places.place(cure.start, cure.end)
    if path not in deck.buffers:
        return False
    lines = lines_of(deck.buffers[path])
    first, last = (deck.places.card_of(each)[0] for each in (cure.start, cure.end))
    edited = deck.text[first : cure.start] + cure.text + as_on_a_card(lines[span.end.line])[cure.end - last :]
    after = deck.edited(path, "\n".join([*lines[: span.start.line], edited, *lines[span.end.line + 1 :]]))
    errors = [each for each in after.diagnostics if each.severity == "error"]
    known = {each.message for each in deck.diagnostics}
    if diagnostic and any(each.card == diagnostic.card and each.message not in known for each in errors):
        return False
    spans = map(after.span_of, errors)
    is_clean = not any(start <= cure.start + len(cure.text) and cure.start <= end for start, end in spans)
    count, earlier = (
        sum(diagnostic is not None and each.message == diagnostic.message for each in d.diagnostics)
        for d in (after, deck)
    )
    return is_clean and (diagnostic is None or count < earlier)
