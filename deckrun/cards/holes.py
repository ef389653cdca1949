"""The EBCDIC card code, and column binary as the card readers of SIMH take it.

A column is twelve bits, from row 12 at the top down to row 9. In a `.cbn` file it is two bytes of six bits, each with
odd parity in bit 6, and bit 7 marks the first byte of a card. SIMH's other binary form has it in the upper twelve bits
of a little-endian word.
"""

from functools import cache

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.basics.diagnostics import Fault

ROWS = (12, 11, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
_COLUMNS, _RECORD = 80, 160
_PARITY, _MARK = 0x40, 0x80
_SINGLE_ZONES = ((12,), (11,), (0,), ())
_DOUBLE_ZONES = ((12, 0), (12, 11), (11, 0), (12, 11, 0))
_IRREGULAR = {0x40: (), 0x50: (12,), 0x60: (11,), 0x70: (12, 11, 0), 0x61: (0, 1), 0x6A: (12, 11)}
_IRREGULAR |= {0xC0: (12, 0), 0xD0: (11, 0), 0xE0: (0, 8, 2), 0xF0: (0,), 0xE1: (11, 0, 9, 1)}
_CHARACTERS = range(0x40, 0xFF)  # the other codes are controls


class Mispunched(Fault):
    """`text` has the cards as far as they can be read."""

    def __init__(self, text: str, card: int, column: int, message: str) -> None:
        super().__init__(card * (_COLUMNS + 1) + column, f"card {card + 1}, column {column + 1}: {message}")
        self.text = text


def rows_of(column: int) -> list[int]:
    return [row for place, row in enumerate(ROWS) if column >> (11 - place) & 1]


def columns_of(records: bytes) -> Ints:
    """A line for each card, from 80-byte records in EBCDIC."""
    return _code()[np.frombuffer(records, np.uint8)].reshape(-1, _COLUMNS)


def column_binary(columns: Ints) -> bytes:
    halves = np.stack([columns >> 6, columns & 63], axis=2).reshape(-1, _RECORD)
    halves |= _PARITY * (1 - np.bitwise_count(halves) % 2)
    halves[:, 0] |= _MARK
    return halves.astype(np.uint8).tobytes()


def is_column_binary(content: bytes) -> bool:
    first = np.frombuffer(content[:_RECORD], np.uint8)
    if len(first) < _RECORD or _has_parity(content):
        return len(first) == _RECORD
    return not ((first[::2] & 15).any() or first.view("<u2").all() or len(content) % _RECORD)


def _has_parity(content: bytes) -> bool:
    first = np.frombuffer(content[:_RECORD], np.uint8)
    is_marked = first[0] >= _MARK > first[1:].max()
    return bool(is_marked and np.count_nonzero(np.bitwise_count(first & 127) % 2) > 0.9 * _RECORD)


def read_column_binary(content: bytes) -> str:
    """The cards, one a line. Raises Mispunched."""
    count, rest = divmod(len(content), _RECORD)
    records = np.frombuffer(content, np.uint8, count * _RECORD).reshape(count, _COLUMNS, 2)
    if _has_parity(content):
        columns = (records[..., 0] & 63).astype(np.uint16) << 6 | records[..., 1] & 63
        is_damaged = (np.bitwise_count(records & 127) % 2 == 0).any(axis=2)
        is_damaged[:, 0] |= records[:, 0, 0] < _MARK
    else:
        columns, is_damaged = records.view("<u2")[..., 0] >> 4, (records[..., 0] & 15) > 0
    codes = np.zeros(4096, np.uint8)
    codes[_code()[_CHARACTERS]] = _CHARACTERS
    whole = codes[columns].tobytes().decode("cp037").replace("\0", "\ufffd")
    text = "\n".join(whole[at : at + _COLUMNS] for at in range(0, len(whole), _COLUMNS))
    for card, column in np.argwhere(is_damaged | (codes[columns] == 0))[:1].tolist():
        holes = "-".join(map(str, rows_of(int(columns[card, column])))) or "none"
        what = "fail their parity or mark" if is_damaged[card, column] else "are no character of the EBCDIC card code"
        raise Mispunched(text, card, column, f"the holes {holes} {what}; punch this card again")
    if rest:
        raise Mispunched(text + "\n", count, rest // 2, f"the file ends within this card, which needs {_RECORD} bytes")
    return text


@cache
def _code() -> Ints:
    """The column of each EBCDIC character."""
    return np.array([sum(1 << (11 - ROWS.index(row)) for row in _punches(code)) for code in range(256)])


def _punches(code: int) -> tuple[int, ...]:
    """The upper four bits choose the zone punches, and the lower four the digits."""
    (quarter, zone), digit = divmod(code >> 4, 4), code & 15
    single, double = _SINGLE_ZONES[zone], _DOUBLE_ZONES[zone]
    if code in _IRREGULAR or code not in _CHARACTERS:
        return _IRREGULAR.get(code, ())
    if quarter == 2:
        return (*double, *((8, 1) if not digit else (digit,) if digit < 10 else (8, digit - 8)))
    if quarter == 1:
        return (*double, 9, digit) if digit < 9 else (*single, 8, digit - 8)
    return (*single, digit) if digit < 10 else (*double, 9, 8, digit - 8)
