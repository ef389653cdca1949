"""Reads C's formats, and the escapes of a printed text."""

import re
from functools import lru_cache
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted, shortened

CONVERSION = re.compile(r"%(?:%|([-+ #0]*)([0-9]*)(\.[0-9]*)?(.?))", re.DOTALL)
OF_NUMBERS, OF_TEXTS = "difFeEgG", "sqQr"
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|.?)", re.DOTALL)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "f": "\f", "\\": "\\"}
_MOST_DIGITS = 3  # of a width or a precision


class Format(NamedTuple):
    """Holds a template for Python's `%`, with the letter of each of its conversions."""

    template: str
    letters: str


@lru_cache(maxsize=1024)
def format_of(text: str, arguments: int, at: int) -> Format:
    """Return a format that takes that many arguments. Raises Fault."""
    found = [match for match in CONVERSION.finditer(text) if match[0] != "%%"]
    for match in found:
        if not match[4] or match[4] not in OF_NUMBERS + OF_TEXTS:
            known = "d, i, f, e, g, s, q, Q or r; write `%%` for the sign itself"
            raise Fault(at, f"`{shortened(match[0])}` is no conversion, which ends in {known}")
        if max(len(match[2]), len(match[3] or "") - 1) > _MOST_DIGITS:
            raise Fault(at, f"`{shortened(match[0])}` is too wide; stay below 1000")
    if len(found) != arguments:
        raise Fault(at, f"this format has {counted(len(found), 'conversion')}, but {counted(arguments, 'value')}")
    template = CONVERSION.sub(lambda match: match[0][:-1] + "s" if match[4] in ("q", "Q", "r") else match[0], text)
    return Format(template, "".join(match[4] for match in found))


def unescaped(written: str, at: int) -> str:
    """Return a text with its escapes replaced by their characters. Raises Fault."""

    def character(match: re.Match[str]) -> str:
        if len(match[1]) > 1:
            return chr(int(match[1][1:], 16))
        if match[1] not in _ESCAPES:
            raise Fault(at, f"`{match[0]}` is no escape; there are \\n, \\t, \\r, \\f, \\x22 and \\\\")
        return _ESCAPES[match[1]]

    return _ESCAPE.sub(character, written)
