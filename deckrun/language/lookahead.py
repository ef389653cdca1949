"""Answers the few questions about a word or a sign that only the tokens after it can."""

from collections.abc import Callable, Iterator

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
    runs = _words_and_signs(scanner, bracket.end)
    words, signs = (next(runs, [bracket]) for _ in range(2))
    if words[0].kind != NAME or signs[0].kind != ",":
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
    for run in _words_and_signs(scanner, bracket.end):
        kind, words = run[0].kind, [token.text for token in run]
        depth += (kind in "([") - (kind in ")]")
        if not depth or kind == ";" or scanner.text[run[0].at : run[0].end] in STEP_WORDS:
            return
        if depth == 1 and kind != NAME:
            yield kind
        elif depth == 1 and (found := {"if", "in"}.intersection(words)) and not is_declared("".join(words)):
            yield from sorted(found)


def _words_and_signs(scanner: Scanner, at: int) -> Iterator[list[Token]]:
    """Yield the words that follow each other on a card together, since they may be one name, and all else alone."""
    run: list[Token] = []
    for token in scanner.tokens_from(at):
        if run and not (token.kind == run[-1].kind == NAME and scanner.share_a_card(run[-1], token)):
            yield run
            run = []
        run.append(token)
    yield from [run] if run else []
