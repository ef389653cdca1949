"""Finds a file's encoding and line ends without being told."""

import codecs
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNKNOWN = "\ufffd"
_EBCDIC_BLANK = b"\x40"


class Decoded(NamedTuple):
    """`assumed` is the encoding, where nothing told it. `stray` is the first line with a byte that is not of it."""

    text: str
    assumed: str = ""
    stray: int | None = None


def decode(content: bytes, encoding: str = "auto") -> str:
    return decoded(content, encoding).text


def decoded(content: bytes, encoding: str, keeps_soft_breaks: bool = False) -> Decoded:
    """The text with `\\n` for every kind of line end, and without a closing Ctrl-Z.

    `encoding` is that of a file which is not Unicode. In a table, U+000B and a form feed are line breaks within a
    cell, and are kept.
    """
    text, assumed, is_damaged = _characters(content, encoding)
    if "\x1a" in text and text.rstrip().endswith("\x1a"):
        text = text.rstrip().rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    if not keeps_soft_breaks and ("\v" in text or "\f" in text):
        # At either end of a card a form feed only turns the page.
        text = re.sub(r"(?m)^\f+|\f+$", "", text).replace("\f", "\n").replace("\v", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\x85\u2028\u2029]", "\n", text))
    return Decoded(text, assumed, text.count("\n", 0, text.find(_UNKNOWN)) + 1 if is_damaged else None)


def _characters(content: bytes, encoding: str) -> tuple[str, str, bool]:
    """The text, the encoding if it was only assumed, and whether some bytes are not of it."""
    for mark, wide in _MARKS:
        if content.startswith(mark):
            return _decode_wide(content, wide), "", False
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return (
            _decode_wide(content, "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"),
            "",
            False,
        )
    with suppress(UnicodeDecodeError):
        return content.decode("utf-8-sig"), "", False
    text = content.decode("utf-8-sig", "replace")
    if encoding != "auto" and not content.startswith(codecs.BOM_UTF8):
        text = content.decode(encoding, "replace")
        return text, "", _UNKNOWN in text
    if head.count(_EBCDIC_BLANK) > head.count(b" ") + head.count(b"\n"):
        return min(content.decode("cp037"), content.decode("cp500"), key=_implausibility), "", False
    # In another encoding, few of the bytes beyond ASCII happen to be valid UTF-8.
    if 2 * text.count(_UNKNOWN) <= len(text) - len(text.encode("ascii", "ignore")) + content.startswith(
        codecs.BOM_UTF8
    ):
        return text, "", True
    return content.decode("cp1252", "replace"), "Windows-1252", False


def _decode_wide(content: bytes, encoding: str) -> str:
    # DOS tools append Ctrl-Z as one byte, whatever the width of a character.
    if len(content) % 2 and content.endswith(b"\x1a"):
        content = content[:-1]
    return content.decode(encoding, "replace")


def _implausibility(text: str) -> tuple[int, int]:
    """Code pages 037 and 500 differ in `[ ] ! | ^ ¢ ¬` alone; the wrong one leaves those where no deck has them."""
    code = re.sub(r"""\{[^}]{0,999}\}|"[^"]*"|'\('.{0,999}?'\)'|\|<.{0,999}?\|>|#.{0,72}""", " ", text, flags=re.S)
    strays = sum(map(code.count, "!¢¬|")) + abs(code.count("[") - code.count("]"))
    return strays, sum(map(text.count, "¢¬|"))
