"""Reads numbers, and lists of numbers, in all their spellings."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from deckrun.basics.arrays import Floats, largest
from deckrun.basics.diagnostics import Fault
from deckrun.basics.patterns import any_number_of
from deckrun.basics.wording import shortened
from deckrun.cards.symbols import BARE_DATE_IN_A_LIST, BLANK, TEN, UNSIGNED, Token

_SIGNED = re.compile(rf"(?:[-+−][{BLANK}]*)?{UNSIGNED}")
_WELL_FORMED = re.compile(
    any_number_of(rf"(?:[-+−][{BLANK}]*+)?(?>{UNSIGNED})(?![.eE₁⏨]|[{BLANK}]*+,[0-9.])[{BLANK}]*+(?:,[{BLANK}]*+)?")
)
_CHUNK = re.compile(r".{1,500000}+\S*+", re.DOTALL)


def number_value(written: str, at: int) -> float:
    value = _value(written)
    if not math.isfinite(value):
        raise Fault(at, f"the number {shortened(written)} is too large to compute with")
    return value


def list_values(token: Token) -> Floats:
    text = without_comments(token.text)
    try:
        # Chunks keep the strings of a long list from filling memory all at once.
        values = np.concatenate([_plain_values(chunk) for chunk in _CHUNK.findall(text)])
    except ValueError:
        _check_form(text, token.at)
        values = np.array([_value(written) for written in _SIGNED.findall(text)])
    if not np.isfinite(values).all():
        at, written = nth_number(token, int(np.argmin(np.isfinite(values))))
        number_value(written, at)
    return values


def each_number(token: Token) -> Iterator[tuple[int, str]]:
    """Yield the offset and spelling of each number in a list."""
    return ((token.at + match.start(), match[0]) for match in _SIGNED.finditer(without_comments(token.text)))


def nth_number(token: Token, position: int) -> tuple[int, str]:
    return next(islice(each_number(token), position, None))


def comma_advice(written: str) -> str:
    """Return what to write for a number with a comma in it, and both readings where that may separate thousands."""
    with_point = f"write {written.replace('.', '').replace(',', '.')}"
    if not re.fullmatch(r"[-+−]?\s*[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?", written):
        if re.fullmatch(r"[-+−]?\s*(?:[0-9]+|[0-9]{1,3}(?:\.[0-9]{3})+)\s*,[0-9]+", written):
            return f"has a decimal comma; {with_point} with a point"
        return "has a comma among its digits; leave it out"
    without = f"write {written.replace(',', '')}"
    if written.count(",") > 1 or "." in written:
        return f"has thousands separators; {without}"
    return f"has a thousands separator or a decimal comma; {without} for the one and {with_point[6:]} for the other"


def date_advice(written: str) -> str:
    """Return the message for a date without quotes."""
    cure = f'write `"{written}"`' if written[:4].isdigit() else 'it has its year first, as in "2027-01-25"'
    return f"`{written}` reads as numbers, and a date stands in double quotes; {cure}, or for numbers put in blanks"


def without_comments(text: str) -> str:
    return re.sub("#.*", lambda comment: " " * len(comment[0]), text) if "#" in text else text


def _plain_values(text: str) -> Floats:
    """Raises ValueError unless blanks alone separate numbers that Python can read."""
    if len(text) > 1000 and text.isascii() and not text.isspace() and not any(mark in text for mark in ".eE"):
        # Whole numbers convert three times as fast.
        with suppress(ValueError):
            values = np.loadtxt([text.replace("\n", " ")], np.int64, ndmin=1).astype(np.float64)
            if largest(values) < 1e15:
                return values
    return np.array(text.split(), np.float64)


def _value(written: str) -> float:
    try:
        return float(written)
    except ValueError:
        plain = re.sub(TEN, "e", re.sub(f"[{BLANK}]", "", written)).replace("−", "-")
        return float(re.sub("^([-+]?)e", r"\g<1>1e", plain))


def _check_form(text: str, at: int) -> None:
    if date := re.search(BARE_DATE_IN_A_LIST, text):
        raise Fault(at + date.start(), date_advice(date[0]))
    good = _WELL_FORMED.match(text)
    assert good
    rest = text[good.end() : good.end() + 80]
    if not rest:
        return
    if comma := re.match(r"[-+−]?\s*[0-9.]+\s*(?:,[0-9.]+)+", rest):
        raise Fault(at + good.end(), f"`{comma[0]}` {comma_advice(comma[0])}, or for two numbers a blank")
    if rest.startswith(","):
        raise Fault(at + good.end(), "a number is missing before this comma")
    raise Fault(at + good.end(), f"`{shortened((rest.split() or [rest])[0])}` is not a number")
