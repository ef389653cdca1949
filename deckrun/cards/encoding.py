"""Finds a file's encoding and line ends without being told."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EBCDIC_BLANK = b"\x40"


def decode(content: bytes, keeps_soft_breaks: bool = False) -> str:
    """The text with `\\n` for every kind of line end, and without a closing Ctrl-Z.

    In a table, U+000B and a form feed are line breaks within a cell, and are kept.
    """
    text = _characters(content)
    if "\x1a" in text and text.rstrip().endswith("\x1a"):
        text = text.rstrip().rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r\r?\n|\r", "\n", text)
    if not keeps_soft_breaks and ("\v" in text or "\f" in text):
        # At either end of a card a form feed only turns the page.
        text = re.sub(r"(?m)^\f+|\f+$", "", text).replace("\f", "\n").replace("\v", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\x85\u2028\u2029]", "\n", text))
    return text


def _characters(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return _decode_wide(content, encoding)
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return _decode_wide(content, "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le")
    try:
        return content.decode()
    except UnicodeDecodeError:
        if head.count(_EBCDIC_BLANK) > head.count(b" ") + head.count(b"\n"):
            return min(content.decode("cp037"), content.decode("cp500"), key=_implausibility)
        return content.decode("cp1252", "replace")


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
