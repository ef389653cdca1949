"""Recognises the usual slips among the words of a deck, and says what to write instead."""

import re
import unicodedata
from collections.abc import Container, Sequence

from deckrun.basics.wording import shortened
from deckrun.cards.numbers import date_advice
from deckrun.cards.scanner import UNCLOSED, Scanner
from deckrun.cards.symbols import (
    DECLARATION_WORDS,
    IDENTIFICATION,
    JOB_WORDS,
    KEYWORDS,
    NAME,
    NEAR_MISSES,
    QUOTES,
    RELATIONS,
    SENSES,
    SIGNS,
    STEP_WORDS,
    Token,
    opener_of,
)

Slip = tuple[str, int]  # a message, and the offset up to which it deals with the text

BEFORE_A_NAME = frozenset({"+", "-", "*", "/", "^", "(", "[", ",", ":"}) | RELATIONS | DECLARATION_WORDS
_AFTER_A_NAME = re.compile(r"[][,;)*/^×↑<>≤≥=]|\(/")
_BARE_NAME = re.compile(r"'[^'\n]*'|[\w./\\][\w./\\#:-]*")
_IN_SINGLE_QUOTES = re.compile(r"'([^'\n]+(?:''[^'\n]+)*)'")
_ITEM = re.compile(r'(?:[^\S\n]|,)*("[^"\n]*"|[^\s,"#;{}\[\]]+)')
_MOST_SHOWN = 3


def text_between_runs(card: str) -> str:
    """Return the message for the rest of a card where a run should begin."""
    advice = NEAR_MISSES["$"] if card.startswith("$") else "a comment begins with `#`"
    return f"expected OPEN, which begins a run, but found `{shortened(card.strip())}`; {advice}"


def stray_character(written: str) -> str:
    """Return the message for a character, a date or a sign of another language that has no meaning here."""
    if written.lower() in NEAR_MISSES:
        return NEAR_MISSES[written.lower()]
    if written[0] in "0123456789":
        return date_advice(written)
    shown = f"`{written}`" if written.isascii() and written.isprintable() else f"U+{ord(written):04X}"
    if not written.isascii() and (name := unicodedata.name(written, None)):
        shown += f" ({name.lower()})"
    advice = "; names are made of the letters a to z, digits and `_`" if written.isalpha() else ""
    return f"the character {shown} has no meaning outside an identification{advice}"


def badly_closed(quotation: Token, text: str) -> str | None:
    """Return the message for a quotation whose end is missing, or may be."""
    if quotation.kind != UNCLOSED and text[quotation.at] not in quotation.text:
        return None
    opener = opener_of(quotation, text)
    if quotation.kind == UNCLOSED:
        return f"this identification is never closed; end it with `{QUOTES[opener][0]}`"
    if opener not in quotation.text:
        return None
    return (
        f"this identification holds another `{opener}`, so it may have swallowed the cards in between;"
        f" end it with `{QUOTES[opener][0]}`, or put it in double quotes if the `{opener}` belongs to it"
    )


def bare_file_name(text: str, at: int) -> Slip | None:
    """Return the slip of a name without braces after FROM, if one stands there."""
    if not (bare := _BARE_NAME.match(text, at)):
        return None
    name = shortened(bare[0].strip("'"))
    return f"a name after FROM stands in braces; write `FROM {{{name}}}`", bare.end()


def member_in_single_quotes(text: str, at: int) -> Slip | None:
    """Return the slip of a member in single quotes, if one stands there. Keywords may be written so."""
    if not (single := _IN_SINGLE_QUOTES.match(text, at)) or single[1].upper() in KEYWORDS:
        return None
    member = single[1].replace("''", "'")
    return f'a member stands in double quotes; write `"{shortened(member)}"`', single.end()


def bare_members(text: str, at: int, declared: Container[str], piece: str) -> Slip:
    """Return the slip of members without quotes, which go on up to the next portion or the end of the card."""
    end = at
    while (item := _ITEM.match(text, end)) and (end == at or not (item[1].lower() in declared or item[1] in JOB_WORDS)):
        end = item.end()
    written = text[at:end]
    if text[at - 1] == '"':
        return 'this follows a closing `"` at once, so an earlier member may lack its own', end
    members = written.split(",") if "," in written else _ITEM.findall(written)
    quoted = in_quotes([each.strip().strip('"') for each in members if each.strip()])
    return f"a member stands in double quotes; write `{piece}{quoted}`", end


def in_quotes(members: Sequence[str]) -> str:
    """Return the first few members as a portion has them."""
    shown = [f'"{shortened(each.strip())}"' for each in members[:_MOST_SHOWN]]
    return " ".join([*shown, "…"] if len(members) > _MOST_SHOWN else shown)


def domain_in_braces(name: Token, braces: Token, is_sum: bool) -> str:
    """Return the message for `sum {i in I}` or `x{i in I}`, as AMPL has them."""
    items = braces.text if " in " in braces.text and ".." not in braces.text else "i in plants"
    form = f"S({items}, …)" if is_sum else f"{name.text}[{items.split()[0]}] ({items})"
    return f"braces hold an identification, and no domain; write `{form}`"


def is_meant_as_a_name(keyword: Token, statement: Sequence[Token], scanner: Scanner, is_among_data: bool) -> bool:
    """Return whether the neighbours of a keyword show that a name was meant. It follows the tokens of a `statement`."""
    word, following, text = keyword.text.upper(), scanner.token_at(keyword.end), scanner.text
    is_name_due = statement[-1].kind in BEFORE_A_NAME
    if word == "FROM" and is_among_data and text.startswith((".", "/"), following.at):
        return False  # a path follows
    if _AFTER_A_NAME.match(text, following.at):
        return True
    if word in SENSES:
        return is_name_due and not text.startswith(":", following.at)
    if scanner.starts_a_number(following):
        if word == "RANGE":
            return not any(token.kind == "PARA" for token in statement[-4:])
        return word not in STEP_WORDS or is_name_due
    if word in DECLARATION_WORDS:
        return is_name_due and following.kind != NAME
    is_quotation = following.kind in (IDENTIFICATION, UNCLOSED)
    if word in ("CLOSE", "RANGE", "FROM"):
        return is_name_due and (word != "CLOSE" or is_quotation or following.kind in SIGNS)
    return is_name_due and not is_quotation
