"""Finds the cells of a piece in a CSV file: in long form or as a grid, with or without a header and a title."""

import csv
import io
import re
from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from deckrun.arrays import Floats, Ints
from deckrun.cards.encoding import decode
from deckrun.diagnostics import UsageError
from deckrun.tables.numbers import CellFault, column_values, decimal_mark, looks_numeric
from deckrun.wording import counted, did_you_mean, listed, shortened

_DELIMITERS = ";\t|,"


class Request(NamedTuple):
    """`indices` are the piece's free indices; `declared_indices` the declaration's names for the same positions."""

    name: str
    indices: tuple[str, ...]
    declared_indices: tuple[str, ...]
    fixed: Mapping[str, int]
    has_order: bool
    other_data: frozenset[str]
    decimal: str


class CsvTable(NamedTuple):
    """A value is NaN where its cell is empty."""

    subscripts: Ints
    values: Floats
    lines: Ints


class _Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


def read_table(content: bytes, file_name: str, request: Request) -> CsvTable:
    try:
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise CellFault(1, "this is a workbook, not a CSV file; save the sheet as CSV")
        rows, delimiter = _rows(decode(content))
        header, body = _split(rows, request)
        numbers = _Numbers(body, delimiter, request.decimal)
        is_grid = header is not None and _is_grid_top(header, request)
        table = _grid(header, body, request, numbers) if header and is_grid else _long(header, body, request, numbers)
    except CellFault as fault:
        raise UsageError(f"{file_name}, line {fault.line}: {fault.message}") from None
    return table


class _Numbers:
    """Reads cells with the one decimal mark of the file."""

    def __init__(self, body: list[_Row], delimiter: str, setting: str) -> None:
        self._mark = decimal_mark((cell for row in body for cell in row.cells), delimiter, setting)

    def values(self, cells: list[str], lines: list[int]) -> Floats:
        return column_values(cells, lines, self._mark)

    def subscripts(self, cells: list[str], lines: list[int]) -> Ints:
        values = self.values(cells, lines)
        if not (whole := (values == np.rint(values)) & (abs(values) <= 1e15)).all():
            row = int(whole.argmin())
            what = f"the subscript `{shortened(cells[row])}` is not a whole number"
            raise CellFault(lines[row], what if cells[row] else "a subscript is missing; fill it in on every line")
        return values.astype(np.int64)


def _rows(text: str) -> tuple[list[_Row], str]:
    stated = re.match(r'"?sep=(.)"?[ \t]*\n', text, re.IGNORECASE)
    delimiter = stated[1] if stated else _delimiter(text)
    lines = io.StringIO("\n" + text[stated.end() :] if stated else text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=False)
    rows, line = [], 1
    try:
        for record in reader:
            cells = [cell.strip().strip("\ufeff\u200b") for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (cells[0].startswith("#") and not any(map(looks_numeric, cells[1:]))):
                rows.append(_Row(line, cells))
            if reader.line_num > line and re.search(rf"\n[-+0-9. ]+{re.escape(delimiter)}", "".join(cells)):
                raise CellFault(line, "a quotation mark here is not closed, and swallows the lines after it")
            line = reader.line_num + 1
    except csv.Error as problem:
        raise CellFault(line, f"this is not CSV: {problem}") from None
    return rows, delimiter


def _delimiter(text: str) -> str:
    """The first that most lines with a number have; the comma comes last, since it may be a decimal mark."""
    sample = re.sub(r'"[^"\n]*"', "0", text[:20000]).split("\n")
    lines = [line.strip() for line in sample if re.match(r"\W*[0-9]", line)] or sample
    return next((each for each in _DELIMITERS if 2 * sum(each in line for line in lines) > len(lines)), ",")


def _key(cell: str) -> str:
    """A header as a name: `Fixed cost (EUR)` and `d[i,j]` are `fixedcost` and `d`."""
    return re.sub(r"\s+|[\[(].*", "", cell.lower())


def _is_numbers(row: _Row, request: Request) -> bool:
    filled = [cell for cell in row.cells if cell]
    is_leading = looks_numeric(row.cells[0]) and (len(filled) > 1 or not request.indices)
    return is_leading or (any(map(looks_numeric, filled)) and not _is_title(row))


def _is_title(row: _Row) -> bool:
    return sum(map(bool, row.cells)) == 1


def _split(rows: list[_Row], request: Request) -> tuple[_Row | None, list[_Row]]:
    """The header, if there is one, and the rows under it. What stands above the header is a title."""
    for number, row in enumerate(rows):
        keys = set(map(_key, row.cells))
        has_indices = keys >= set(request.indices) or keys >= set(request.declared_indices)
        is_named = has_indices and (bool(request.indices) or request.name in keys)
        if looks_numeric(row.cells[0]) and not is_named and len(row.cells) > min(1, len(request.indices)):
            break
        if is_named and (request.indices or len(row.cells) == 1 or not looks_numeric(row.cells[1])):
            return row, _without_repeats_of(row, rows[number + 1 :])
    first = next((number for number, row in enumerate(rows) if _is_numbers(row, request)), None)
    if first is None:
        raise CellFault(rows[-1].line if rows else 1, f"the file holds no numbers for `{request.name}`{_hint(rows)}")
    if _is_grid_top(rows[first], request) and rows[first + 1 :]:
        return rows[first], rows[first + 1 :]
    if len(request.indices) == 2 and len(rows) > first + 1 and _lacks_only_its_corner(rows[first:]):
        return _Row(rows[first].line, ["", *rows[first].cells]), rows[first + 1 :]
    if first and (not _is_title(rows[first - 1]) or not request.indices):
        return rows[first - 1], _without_repeats_of(rows[first - 1], rows[first:])
    return None, rows[first:]


def _hint(rows: list[_Row]) -> str:
    has_blanks = any(re.fullmatch(r"[-+0-9.]+( +[-+0-9.]+)+", row.cells[0]) for row in rows[:20])
    return "; separate the columns with commas, semicolons or tabs, not blanks" * has_blanks


def _without_repeats_of(header: _Row, body: list[_Row]) -> list[_Row]:
    return [row for row in body if row.cells != header.cells]


def _is_grid_top(row: _Row, request: Request) -> bool:
    top = [cell for cell in row.cells[1:] if cell]
    return len(request.indices) == 2 and bool(top) and not looks_numeric(row.cells[0]) and all(map(looks_numeric, top))


def _lacks_only_its_corner(rows: list[_Row]) -> bool:
    """R writes a grid so. Two cells above three could as well be a long form with a value left out."""
    top = rows[0].cells
    return len(top) > 2 and all(len(row.cells) == len(top) + 1 for row in rows[1:])


def _column(body: list[_Row], number: int) -> list[str]:
    return [row.cells[number] if number < len(row.cells) else "" for row in body]


def _check_width(body: list[_Row], width: int, expected: str) -> None:
    for row in body:
        if len(row.cells) > width:
            advice = "if a number has a decimal comma, quote it or separate the columns with semicolons"
            raise CellFault(row.line, f"there are {len(row.cells)} cells here, but {expected}; {advice}")


def _grid(top: _Row, body: list[_Row], request: Request, numbers: _Numbers) -> CsvTable:
    _check_width(body, len(top.cells), f"the top line of the grid has {len(top.cells)}")
    lines = [row.line for row in body]
    used = [number for number in range(1, len(top.cells)) if top.cells[number] or any(_column(body, number))]
    across = numbers.subscripts([top.cells[number] for number in used], [top.line] * len(used))
    down = numbers.subscripts(_column(body, 0), lines)
    values = np.column_stack([numbers.values(_column(body, number), lines) for number in used]).ravel()
    subscripts = np.column_stack([down.repeat(len(across)), np.tile(across, len(down))])
    left, upper = request.indices
    corner = re.split(r"[\\/]", _key(top.cells[0]))
    if corner == [upper] and not request.has_order:
        advice = f"write the piece with an order: ({upper},{left}) has {upper} down the left, ({left},{upper}) on top"
        raise CellFault(top.line, f"the corner `{top.cells[0]}` may name either edge of the grid; {advice}")
    is_turned = corner == [upper, left] and not request.has_order
    return CsvTable(subscripts[:, ::-1] if is_turned else subscripts, values, np.repeat(lines, len(across)))


def _long(header: _Row | None, body: list[_Row], request: Request, numbers: _Numbers) -> CsvTable:
    count = len(request.indices)
    if header:
        _check_width(body, len(header.cells), f"the header has {len(header.cells)}")
        index_columns, value_column, filters = _pick_columns(header, request)
    else:
        _check_width(body, count + 1, f"without a header the piece takes {counted(count + 1, 'column')}")
        index_columns, value_column, filters = list(range(count)), count, {}
    for column, subscript in filters.items():
        keep = numbers.subscripts(_column(body, column), [row.line for row in body]) == subscript
        body = list(compress(body, keep))
    lines = [row.line for row in body]
    values = numbers.values(_column(body, value_column), lines)
    if np.isnan(values).all():
        raise CellFault(lines[0] if lines else header.line if header else 1, f"there is no value for `{request.name}`")
    # A line without value or subscripts is a remark, or belongs to another datum.
    is_used = ~np.isnan(values)
    for number in np.flatnonzero(~is_used).tolist() if count else ():
        is_used[number] = all(_column(body[number : number + 1], n)[0].lstrip("+-").isdecimal() for n in index_columns)
    body = list(compress(body, is_used))
    lines = [row.line for row in body]
    subscripts = np.empty((len(body), count), np.int64)
    for place, column in enumerate(index_columns):
        subscripts[:, place] = numbers.subscripts(_column(body, column), lines)
    return CsvTable(subscripts, values[is_used], np.array(lines, np.int64))


def _pick_columns(header: _Row, request: Request) -> tuple[list[int], int, dict[int, int]]:
    keys = list(map(_key, header.cells))
    indices = max(request.indices, request.declared_indices, key=lambda names: len(set(names) & set(keys)))
    value_key = request.name if request.name in keys else "value"
    for key in (*indices, value_key):
        if keys.count(key) > 1:
            raise CellFault(header.line, f"two columns are headed `{key}`; remove or rename one")
    filters = {keys.index(key): fixed for key, fixed in request.fixed.items() if key in keys and key not in indices}
    wanted = [*indices, value_key]
    missing = [key for key in wanted if key not in keys]
    spare = [n for n, key in enumerate(keys) if key and key not in wanted and n not in filters]
    # Columns under other names count by position, if that leaves no choice and takes no other datum's column.
    if missing and (len(spare) != len(missing) or (value_key in missing and keys[spare[-1]] in request.other_data)):
        name = request.name if missing[0] == "value" else missing[0]
        heads = listed([f"`{shortened(cell, 20)}`" for cell in header.cells[:12] if cell])
        hint = did_you_mean(name, [key for key in keys if key not in request.other_data])
        raise CellFault(header.line, f"no column is headed `{name}`; the header has {heads}{hint}")
    columns = [keys.index(key) if key in keys else spare.pop(0) for key in wanted]
    return columns[:-1], columns[-1], filters
