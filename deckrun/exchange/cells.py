"""Numbers and text as cells of a CSV file."""

import math

from deckrun.basics.members import Member
from deckrun.basics.wording import FORMULA_MARKS, harmless

BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def text_cell(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, quoted or not."""
    text = harmless(text)
    guarded = "'" + text if text.startswith(FORMULA_MARKS) else text
    return '"' + guarded.replace('"', '""') + '"'


def number_cell(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else repr(float(value) + 0.0)


def member_cell(member: Member) -> str:
    return text_cell(member) if isinstance(member, str) else str(member)
