"""Answers the few questions about a word or a sign that only the tokens after it can."""

from collections.abc import Callable, Iterator
from itertools import groupby, takewhile

from deckrun.cards.scanner import Scanner
from deckrun.cards.symbols import NAME, RELATIONS, STEP_WORDS, Token

IsDeclared = Callable[[str], bool]


def closes_a_bracket(scanner: Scanner, at: int) -> bool:
    """Return whether a portion goes on from there to close a bracket that was opened before, as in b[mod(k, 7) + 1]."""
    depth = 0
    for token in scanner.tokens_from(at):
        depth += (token.kind in "([") - (token.kind in ")]")
        if depth < 0 or token.kind in (";", ":=") or scanner.text[token.at] == "{":
            break
    return depth < 0


def is_a_sum_of_1969(scanner: Scanner, bracket: Token, is_declared: IsDeclared) -> bool:
    """Return whether a bracket opens as that of S(i, lower, upper, terms) does."""
    words = list(takewhile(lambda token: token.kind == NAME, scanner.tokens_from(bracket.end)))
    if not words or scanner.token_at(words[-1].end).kind != ",":
        return False
    texts = [word.text for word in words]
    return "in" not in texts or is_declared("".join(texts))


def has_a_body(scanner: Scanner, bracket: Token, is_declared: IsDeclared) -> bool:
    """Return whether brackets end with the terms of a sum, and so are not the domain of a name such as `s`."""
    is_body = has_condition = has_if = False
    for kind in _outermost(scanner, bracket, is_declared):
        has_if |= kind == "if"
        has_condition |= kind == ":"
        if kind == ",":
            is_body, has_if = True, False
        elif kind == ":" or (not (has_if or has_condition) and kind in (*RELATIONS, "in")):
            is_body = False
    return is_body


def is_a_domain(scanner: Scanner, bracket: Token, is_declared: IsDeclared) -> bool:
    """Return whether brackets hold a range, a membership or a condition."""
    return any(kind in (*RELATIONS, ":", "in") for kind in _outermost(scanner, bracket, is_declared))


def _outermost(scanner: Scanner, bracket: Token, is_declared: IsDeclared) -> Iterator[str]:
    """Yield the signs that stand directly within a bracket, and the words there that are no declared name."""
    depth = 1
    for is_word, group in groupby(scanner.tokens_from(bracket.end), lambda token: token.kind == NAME):
        if is_word:
            words = [token.text for token in group]
            if any(word.upper() in STEP_WORDS and not is_declared(word) for word in words if len(words) == 1):
                return
            if depth == 1 and ("if" in words or "in" in words) and not is_declared("".join(words)):
                yield from sorted({"if", "in"} & set(words))
            continue
        for token in group:
            depth += (token.kind in "([") - (token.kind in ")]")
            if not depth or token.kind == ";":
                return
            if depth == 1:
                yield token.kind
