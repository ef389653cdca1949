"""Reads a CSV file, with whatever separator and encoding it was saved."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import dropwhile, groupby
from statistics import median_high

import numpy as np

from deckrun.cards.encoding import decoded
from deckrun.tables.cells import CellFault
from deckrun.tables.column import Column
from deckrun.tables.numbers import looks_numeric
from deckrun.tables.sheet import Origin, Sheet

# The comma comes last, since it may be a decimal mark.
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas"}
_USUAL_MARKS = {",": ".", ";": ","}
_END = "\ue000"  # a last line, which an open quotation mark swallows


def csv_sheets(content: bytes, encoding: str) -> Iterator[Sheet]:
    """Yield a sheet for each separator that the file may have, the likeliest first."""
    text, assumed, stray = decoded(content, encoding)
    if stray is not None:
        message = "this line has a byte that is not of the file's encoding; type the line again, or set `encoding`"
        raise CellFault(stray, message)
    text = re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # as a table is pasted from Markdown
    stated = re.match(r'"?sep=(.)"?[ \t]*\n', text, re.IGNORECASE)
    text = "\n" + text[stated.end() :] if stated else text
    is_ended = text.rstrip(" \t")[-1:] in ("", "\n")
    named = encoding if encoding != "auto" and not content.isascii() else ""
    for separator in [stated[1]] if stated else _separators(text):
        between = _SEPARATORS.get(separator, f"`{separator}`") if separator in text else ""
        words = ", ".join(filter(None, [f"{assumed} (guessed)" if assumed else named, between]))
        origin = Origin(words, _USUAL_MARKS.get(separator), is_text=True, assumed=assumed, is_ended=is_ended)
        yield _split_plainly(text, separator, origin) or _read_with_quotes(text, separator, origin)


def _split_plainly(text: str, separator: str, origin: Origin) -> Sheet | None:
    """Far quicker, for a file without quotation marks whose lines all have the same number of cells."""
    if '"' in text or not text.strip("\n") or separator == " " or not separator.isascii():
        return None
    text = text.rstrip("\n")
    octets = np.frombuffer(text.encode(errors="replace") + b"\n", np.uint8)
    ends = octets[(octets == ord("\n")) | (octets == ord(separator))] == ord("\n")
    width = int(ends.argmax()) + 1
    if np.count_nonzero(ends) * width != len(ends) or not ends[width - 1 :: width].all():
        return None
    # A batch at a time stays in the processor's cache.
    batches = (found[1] for found in re.finditer(r"(?s)(.{1,20000}[^\n]*)\n?", text))
    columns = Column.of_lines((each.replace("\n", separator).split(separator) for each in batches), width)
    return Sheet.of_columns(columns, np.arange(len(columns[0])) + 1, origin)


def _read_with_quotes(text: str, separator: str, origin: Origin) -> Sheet:
    reader = csv.reader(
        io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=separator != " ", strict=False
    )
    records, lines, line = [], [], 1
    try:
        for record in reader:
            if record:
                records.append(record)
                lines.append(line)
                if reader.line_num > line and _swallows_lines("".join(record), separator):
                    raise CellFault(line, "a quotation mark here is not closed, and swallows the lines after it")
            line = reader.line_num + 1
    except csv.Error as problem:
        raise CellFault(line, f"this is not CSV: {problem}") from None
    if records.pop() != [_END]:
        raise CellFault(lines[-1], "a quotation mark here is not closed, so lines are swallowed or the file is cut off")
    lines.pop()
    lengths = list(map(len, records))
    usual = median_high(lengths or [0])
    origin = origin._replace(is_ruled=set(dropwhile(usual.__gt__, lengths)) == {usual})  # titles may be shorter
    return Sheet.of_records(records, np.array(lines, np.int64), origin)


def _swallows_lines(cells: str, separator: str) -> bool:
    between = re.escape(separator)
    return re.search(rf"\n[-+0-9. ]+{between}|\n.*{between}[-+0-9. ]+(\n|{between})", cells) is not None


def _separators(text: str) -> list[str]:
    """Return the separators that most lines with cells have.

    The best cuts the longest run of lines alike, and leaves most numbers.
    """
    sample = [line.strip(" ") for line in re.sub(r'"[^"\n]*"', "0", text[:20000]).split("\n") if line.strip()]
    begin_with_a_number = [line for line in sample if re.match(r"\W*[0-9]", line)]
    have_cells = [line for line in sample if any(each in line for each in _SEPARATORS)]
    lines = begin_with_a_number if 2 * len(begin_with_a_number) >= len(sample) else have_cells or begin_with_a_number
    usual = [each for each in _SEPARATORS if 2 * sum(each in line for line in lines) > len(lines)]

    def merit(separator: str) -> tuple[int, int]:
        runs = [len(list(run)) for count, run in groupby(line.count(separator) for line in sample) if count]
        return max(runs), sum([looks_numeric(line.rpartition(separator)[2].strip()) for line in lines[:50]])

    ranked = sorted(usual, key=merit, reverse=True) if len(usual) > 1 else usual
    return ranked if "," in ranked else [*ranked, ","]
