"""Reads a CSV file, with whatever separator and encoding it was saved."""

import csv
import io
import re

import numpy as np

from deckrun.cards.encoding import decode
from deckrun.tables.numbers import looks_numeric
from deckrun.tables.sheet import ERROR_CELL, CellFault, Sheet

_DELIMITERS = ";\t|,"
_USUAL_MARKS = {",": ".", ";": ","}


def read_csv(content: bytes) -> Sheet:
    text = decode(content, keeps_soft_breaks=True)
    stated = re.match(r'"?sep=(.)"?[ \t]*\n', text, re.IGNORECASE)
    delimiter = stated[1] if stated else _delimiter(text)
    text = "\n" + text[stated.end() :] if stated else text
    sheet = _split_plainly(text, delimiter) or _read_with_quotes(text, delimiter)
    return _without_comments(sheet) if "#" in text else sheet


def _split_plainly(text: str, delimiter: str) -> Sheet | None:
    """Far quicker, for a file without quotation marks whose lines all have the same number of cells."""
    if '"' in text or delimiter == " " or not delimiter.isascii():
        return None
    text = text.rstrip("\n")
    octets = np.frombuffer(text.encode(errors="replace") + b"\n", np.uint8)
    ends = octets[(octets == ord("\n")) | (octets == ord(delimiter))] == ord("\n")
    width = int(ends.argmax()) + 1
    if np.count_nonzero(ends) * width != len(ends) or not ends[width - 1 :: width].all():
        return None
    cells = text.replace("\n", delimiter).split(delimiter)
    columns = [cells[first::width] for first in range(width)]
    return Sheet.of_columns(columns, np.arange(len(columns[0])) + 1, _USUAL_MARKS.get(delimiter))


def _read_with_quotes(text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=False)
    records, lines, line = [], [], 1
    try:
        for record in reader:
            if record:
                records.append(record)
                lines.append(line)
                if reader.line_num > line and _swallows_lines("".join(record), delimiter):
                    raise CellFault(line, "a quotation mark here is not closed, and swallows the lines after it")
            line = reader.line_num + 1
    except csv.Error as problem:
        raise CellFault(line, f"this is not CSV: {problem}") from None
    return Sheet.of_records(records, np.array(lines, np.int64), _USUAL_MARKS.get(delimiter))


def _swallows_lines(cells: str, delimiter: str) -> bool:
    between = re.escape(delimiter)
    return re.search(rf"\n[-+0-9. ]+{between}|\n.*{between}[-+0-9. ]+\n", cells) is not None


def _delimiter(text: str) -> str:
    """The first that most lines with a number have; the comma comes last, since it may be a decimal mark."""
    sample = [line for line in re.sub(r'"[^"\n]*"', "0", text[:20000]).split("\n") if line.strip()]
    begin_with_one = [line for line in sample if re.match(r"\W*[0-9]", line)]
    lines = begin_with_one if 2 * len(begin_with_one) >= len(sample) else [line for line in sample if _has_cells(line)]
    lines = [line.strip(" ") for line in lines or begin_with_one]
    return next((each for each in _DELIMITERS if 2 * sum(each in line for line in lines) > len(lines)), ",")


def _has_cells(line: str) -> bool:
    return any(each in line for each in _DELIMITERS)


def _without_comments(sheet: Sheet) -> Sheet:
    """`#N/A` and `#2 furnace` are cells, and so is what has a number beside it."""
    keep = np.ones(sheet.height, bool)
    is_marked = sheet.column(0).test(lambda c: c[:1] == "#" and not c[1:2].isdigit() and not ERROR_CELL.fullmatch(c))
    for number in np.flatnonzero(is_marked).tolist():
        keep[number] = any(map(looks_numeric, sheet.row(number).cells[1:]))
    return sheet.where(keep)
