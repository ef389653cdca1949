"""Offers the names, identifications and words that may stand at the cursor."""

import re

from lsprotocol.types import CompletionItem, CompletionItemKind, TextEdit

from deckrun.cards.symbols import AIM, JOB_WORDS, KEYWORDS, SENSES, STEP_WORDS, WORDS_OF_A_STEP
from deckrun.editor.open_deck import OpenDeck
from deckrun.editor.symbols import Kind, Symbols
from deckrun.language.vocabulary import FUNCTIONS, NEW_DECLARATION_WORDS, NEW_KEYWORDS
from deckrun.tables.words import Word

_IN_CAPITALS = JOB_WORDS | SENSES | WORDS_OF_A_STEP | {"FOR", "AS"}
_WORDS = sorted({*_IN_CAPITALS, *map(str.lower, (KEYWORDS | NEW_DECLARATION_WORDS | NEW_KEYWORDS) - _IN_CAPITALS)})
# What is being typed may not be a token yet, so the card itself is looked at.
_OPEN_BRACE = re.compile(r"(?:(\w+)\s*\(?\s*)?\{([^{}]*)$")
_ROW_IN_QUOTES = re.compile(r'\b(dual|activity)\s*\(\s*"([^"]*)$', re.IGNORECASE)
_CLOSED_QUOTATION = re.compile(r'\{[^{}]*\}|"[^"]*"')


def completions(deck: OpenDeck, symbols: Symbols, at: int) -> list[CompletionItem]:
    """Return what may be typed at an offset."""
    typed = deck.text[deck.places.card_of(at)[0] : at]
    if brace := _OPEN_BRACE.search(typed) or _ROW_IN_QUOTES.search(typed):
        after, start = (brace[1] or "").upper(), at - len(brace[2])
        if after == "AS":
            start, labels = at - len(brace[2].rpartition(",")[2].lstrip()), list(map(str, Word))
        else:
            labels = _identifications(deck, symbols, after, start - 1)
        span = deck.places.place(start, at).range
        return [CompletionItem(each, kind=CompletionItemKind.Value, text_edit=TextEdit(span, each)) for each in labels]
    if re.search('[#"]', _CLOSED_QUOTATION.sub("", typed)):
        return []
    names = []
    for declaration in symbols.declared_in_the_run(at, Kind.NAME):
        spelling = " ".join(deck.text[declaration.token.at : declaration.token.end].split())
        names.append(CompletionItem(spelling, kind=CompletionItemKind.Variable, detail=symbols.text_of(declaration)))
        if count := _typed_past_a_blank(spelling, typed):  # an editor would replace only the last word
            names[-1].text_edit = TextEdit(deck.places.place(at - count, at).range, spelling)
    functions = (CompletionItem(each, kind=CompletionItemKind.Function) for each in sorted(FUNCTIONS))
    return [*names, *functions, *(CompletionItem(each, kind=CompletionItemKind.Keyword) for each in _WORDS)]


def _typed_past_a_blank(name: str, typed: str) -> int:
    """Return how many characters of a name end the typed text, if they are more than its first word, and else 0."""
    first, blank, _ = name.partition(" ")
    starts = re.finditer(rf"\b{first} ", typed, re.IGNORECASE) if blank else ()
    rests = (typed[each.start() :] for each in starts)
    return next((len(rest) for rest in rests if name.lower().startswith(rest.lower())), 0)


def _identifications(deck: OpenDeck, symbols: Symbols, after: str, brace: int) -> list[str]:
    """Return the identifications that may follow a word: of earlier steps, of rows, or the names of files."""
    if after != "FROM":
        rows = symbols.declared_in_the_run(brace, Kind.ROW) if after not in (*STEP_WORDS, "OPEN", "REPEAT") else []
        alike = (each for each in rows if (each.statement[0].kind in (*SENSES, AIM)) == (after in SENSES))
        return [each.token.text for each in alike if each.token.at != brace]
    head = deck.statement_at(brace)[:1]
    if head and head[0].kind in STEP_WORDS:
        return [each.token.text for each in symbols.declared_in_the_run(brace, Kind.STEP) if each.token.at < head[0].at]
    files = (each for each in deck.path.parent.glob("[!.]*") if each.is_file() and each not in deck.places.paths)
    return sorted(each.name for each in files if each.suffix != ".deck")
