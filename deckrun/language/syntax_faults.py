"""Says in the language's own words why a statement could not be read."""

import re
from collections.abc import Sequence

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import did_you_mean, listed, shortened
from deckrun.cards.numbers import comma_advice, without_comments
from deckrun.cards.symbols import (
    AIM,
    DECLARATION_WORDS,
    FIXING_WORDS,
    IDENTIFICATION,
    JOB_WORDS,
    KEYWORDS,
    NAME,
    NUMBER,
    NUMBERS,
    RELATIONS,
    ROW_ADVICE,
    SENSES,
    Token,
)
from deckrun.language.lexical_faults import in_quotes
from deckrun.language.parser import Mismatch, list_start
from deckrun.language.vocabulary import FUNCTION, FUNCTIONS, NEW_KEYWORDS, QUOTED, name_is_no_keyword

_WORDS = {
    "Relation": "a relation (`<=`, `>=` or `=`)",
    "Name": "a name",
    "Numbers": "numbers",
    "Identification": "an identification such as {supply}",
    "IN": "`in`",
    "THEN": "`then`",
    "RANGE": "RANGE and the two ends of the range",
    **{sign: f"`{sign}`" for sign in ("<=", "=", ":", ",", ";", "]", ")")},
}
_OPERANDS = (NAME, NUMBER, "S", "SUM", FUNCTION)
_ENDING_IN_A_STEP = ("RELAX", "DROP", "RESTORE", "ADD", "UNTIL", AIM)
_DOMAIN_BEGUN = (["(", NAME], ["]", "("])
_FOREIGN = {
    "var": "variables are declared `continuous`, `discrete` or `binary`",
    "param": "data are declared `real`, `integer` or `member`",
    "subject": ROW_ADVICE,
}


def syntax_fault(tokens: Sequence[Token], following: Token | None, mismatch: Mismatch, text: str) -> Fault:
    """Return the likeliest cause for which the grammar rejects a statement."""
    position, expected = mismatch
    ended = position >= len(tokens)
    found = following if ended else tokens[position]
    before = tokens[position - 1]
    if found and found.kind in ("<", ">", "<>") and expected & {"Relation", "<=", "AttributeKind"}:
        advice = "it may stand only in a condition" if found.kind == "<>" else f"write `{found.kind}=`"
        return Fault(found.at, f"`{found.kind}` is no relation of the language here; {advice}")
    if clash := _name_as_keyword(tokens, position, text):
        return clash
    what = f"found {quoted(found, text)}" if found else "the deck ends"
    message = f"expected {_expectation(tokens[0], expected)} after {quoted(before, text)}, but {what}"
    advice = _advice(tokens, position, found, expected, text)
    return Fault(found.at if found and not ended else before.end, message + advice)


def _name_as_keyword(tokens: Sequence[Token], position: int, text: str) -> Fault | None:
    """Return a fault if a word near the mismatch is no keyword only because the run declares it."""
    for number in range(min(position + 1, len(tokens) - 1), max(position - 5, -1), -1):
        token, following = tokens[number], tokens[number + 1].kind if number + 1 < len(tokens) else ""
        words = text[token.at : token.end].lower().split() if token.kind == NAME else []
        for word in words:
            is_call = word == words[-1] and following == "(" and (word in FUNCTIONS or word == "for")
            if is_call or (
                word.upper() in NEW_KEYWORDS
                and (len(words) > 1 or number == position or (word in ("if", "not") and number == position - 1))
            ):
                return Fault(token.at, name_is_no_keyword(word))
    return None


def stray_statement(tokens: Sequence[Token], text: str, in_data: bool) -> Fault:
    """Return the fault of a statement whose first token can begin none at this place."""
    first = tokens[0]
    if in_data:
        expected = "a piece with its numbers, or INIT, POST, PARA or CLOSE"
        advice = "; the model comes before the first step" if first.kind != NUMBERS else ""
        if len(tokens) == 1 and first.kind == IDENTIFICATION:
            advice += ", and only sets and members take names"
        if first.kind == IDENTIFICATION and any(token.kind in RELATIONS for token in tokens):
            advice += f", and a step adds a constraint with `ADD {quoted(first, text)} …;`"
    else:
        expected = "a declaration, MAXIMIZE, MINIMIZE, or a constraint that begins with its identification"
        advice = keyword_advice(first, text)
    return Fault(first.at, f"expected {expected}, but found {quoted(first, text)}{advice}")


def quoted(token: Token, text: str) -> str:
    """Return a token as a message shows it."""
    if token.kind in (IDENTIFICATION, QUOTED):
        return f"{{{shortened(token.text)}}}"
    as_written = token.kind in (*_OPERANDS, NUMBERS)
    return f"`{shortened(' '.join(text[token.at : token.end][:200].split()) if as_written else token.text)}`"


def keyword_advice(token: Token, text: str) -> str:
    """Return a hint if a name looks like a keyword."""
    if token.kind != NAME:
        return ""
    written = text[token.at : token.end].split()[0]
    if written.lower() in _FOREIGN:
        return f"; {_FOREIGN[written.lower()]}"
    if written.upper() in JOB_WORDS:
        return f"; where OPEN is in capitals, `{written}` is a name, so write {written.upper()}"
    if written.upper() in DECLARATION_WORDS:
        return f"; this run underlines or quotes its declaration words, so a plain `{written}` is a name"
    return did_you_mean(written.upper(), sorted(KEYWORDS), 0.74)


def _expectation(first: Token, expected: frozenset[str]) -> str:
    if {"Name", "UnsignedNumber"} <= expected:
        return "a number, a name or `(`"
    if "EOF" in expected or (first.kind in SENSES and ":" in expected):
        expected -= {"Relation", "Identification"}  # what may follow is not always worth naming
    wanted = [words for rule, words in _WORDS.items() if rule in expected]
    if "Times" in expected:
        wanted.insert(0, "an operator")
    elif expected == {"("}:
        wanted.append("a domain such as (1 <= i <= n)")
    if "EOF" in expected:
        wanted.append("the next portion" if first.kind == NAME else "the next statement")
    return listed(wanted or ["another symbol"], "or")


def _advice(tokens: Sequence[Token], position: int, found: Token | None, expected: frozenset[str], text: str) -> str:
    if found is None:
        return ""
    before = tokens[position - 1]
    is_constraint = tokens[0].kind == IDENTIFICATION
    on_new_card = "\n" in text[before.end : found.at]
    if before.kind in SENSES and found.kind == NAME:
        name = text[found.at : found.end]
        is_title = position + 1 < len(tokens) and tokens[position + 1].kind == ":"
        return f"; an objective's identification stands in braces: `{before.kind} {{{name}}}:`" if is_title else ""
    if before.kind == "(" and position > 2 and tokens[position - 3].kind == "FROM":
        heads = re.split(r"[)\n]", text[found.at : found.at + 400])[0].split(",")
        return f"; a column's head stands in braces: write `({', '.join(f'{{{each.strip()}}}' for each in heads)})`"
    if found.kind == "FROM" and tokens[0].kind == "POST":
        return "; FROM stands before FOR"
    kinds = [each.kind for each in tokens]
    if (
        kinds[0] in (NAME, *FIXING_WORDS)
        and ":=" in kinds[position:]
        and kinds[position - 2 : position] in _DOMAIN_BEGUN
    ):
        return "; a portion's domain stands after its value, as in `x[i] := 0 (i in closed);`"
    if before.kind == "]" and found.kind == "[":
        return "; subscripts stand in one pair of brackets, as in `x[i,j]`"
    if found.kind in KEYWORDS and "Name" in expected:
        return f"; `{found.text}` is a keyword and cannot be used as a name"
    if hint := keyword_advice(found, text):
        return hint
    if position >= len(tokens):
        what = "a computed portion" if tokens[0].kind in (NAME, *FIXING_WORDS) else "a declaration"
        what = f"within a step, {tokens[0].text}" if tokens[0].kind in _ENDING_IN_A_STEP else what
        return f"; {what} ends with `;`" if ";" in expected else _open_bracket_advice(expected)
    if found.kind == "," and before.kind == NUMBER and text[found.end : found.end + 1].isdigit():
        written = re.split(r"[^0-9.,]", text[before.at : before.at + 40])[0].rstrip(",")
        return f"; `{written}` {comma_advice(written)}"
    ends_later = tokens[-1].kind == ";" and ":=" not in kinds[position:]
    lacks_a_product = ends_later and "Times" in expected and found.kind in _OPERANDS and not on_new_card
    if ";" in expected and tokens[0].kind == NAME and not lacks_a_product:
        return "; a computed portion ends with `;`"
    if ";" in expected and tokens[0].kind in _ENDING_IN_A_STEP and (on_new_card or found.kind == NAME):
        return f"; within a step, {tokens[0].text} ends with `;`"
    if tokens[0].kind == "REPEAT" and "(" in expected:
        return "; it gives the most rounds that the loop may take"
    if found.kind == ";" and (is_constraint or tokens[0].kind in SENSES):
        return "; only declarations end with `;`"
    if found.kind == "=" and tokens[0].kind in (NAME, *FIXING_WORDS) and "Numbers" in expected:
        piece, rest = text[tokens[0].at : before.end], text[found.end : tokens[-1].end]
        rest = without_comments(rest) if tokens[-1].kind == NUMBERS else rest
        if braced := re.fullmatch(r"\s*\{([^{}]*)\}\s*", rest):
            return f"; a portion has no `=`: write `{shortened(piece)} {in_quotes(braced[1].split(','))}`"
        if tokens[-1].kind not in (NUMBERS, QUOTED) or position + 1 < list_start(tokens):
            return f"; a portion has no `=`: write `{shortened(piece)} := …;` to compute it"
        plain = shortened(" ".join(f"{piece} {rest}".split()))
        return f"; a portion has no `=`: write `{plain}`, or `{shortened(piece)} := …;` to compute it"
    if found.kind in RELATIONS and "<=" in expected:
        return "; a domain reads (lower <= index <= upper)"
    if found.kind in RELATIONS and "EOF" in expected:
        return "; each relation is a constraint of its own, which begins with an identification"
    if found.kind == "(" and before.kind == NAME and "[" in expected:
        if before.text in ("s", "sum"):
            return "; a sum reads S(index, lower, upper, terms)"
        return "; subscripts stand in `[ ]`, and a product needs `*`"
    if on_new_card and "EOF" in expected and found.kind in (*_OPERANDS, "-") and tokens[0].kind != NAME:
        return "; a constraint begins with its identification, such as {supply}"
    if found.kind in (*_OPERANDS, "(") and "Times" in expected:
        if re.fullmatch("[0-9.]+", before.text) and found.kind == NUMBER:
            return "; a number has no blanks, and one point at most"
        return "; a product needs `*`"
    return ""


def _open_bracket_advice(expected: frozenset[str]) -> str:
    return "; a bracket is still open" if expected & {")", "]"} else ""
