"""Finds the cells of a piece in a table: in long form, as a grid or pivot, or among keys and values."""

import re
from contextlib import suppress

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.basics.members import member_key
from deckrun.basics.wording import FORMULA_MARKS, counted, did_you_mean, shortened
from deckrun.tables.column import Column
from deckrun.tables.header import Picked, find_header, is_grid_top, pick_columns
from deckrun.tables.numbers import Numbers, looks_numeric
from deckrun.tables.request import Found, Position, Request, key_of
from deckrun.tables.sheet import ERROR_CELL, CellFault, Row, Sheet
from deckrun.tables.totals import is_total, may_have_totals, true_totals

_GUARDED = tuple(f"'{mark}" for mark in FORMULA_MARKS)


def find_cells(sheet: Sheet, request: Request) -> Found:
    """Raises CellFault."""
    finder = _Finder(sheet, request)
    if not request.free and not request.chosen and (found := finder.by_key()):
        return found
    header, start = find_header(sheet, request)
    body = sheet.where(slice(start, None))
    if header:
        is_repeat = body.column(0).test(header.cells[0].__eq__)
        for number in np.flatnonzero(is_repeat).tolist():
            is_repeat[number] = body.row(number).cells == header.cells
        body = body.where(~is_repeat)
    return finder.grid(header, body) if header and is_grid_top(header, request) else finder.long(header, body)


class _Finder:
    def __init__(self, sheet: Sheet, request: Request) -> None:
        self._sheet, self._request = sheet, request
        self._notes: dict[str, int] = {}

    def by_key(self) -> Found | None:
        """A scalar's line in a file of keys and values; None if the file is not one."""
        sheet, request = self._sheet, self._request
        rows = [sheet.row(number) for number in range(min(sheet.height, 10_000))]
        name, others = key_of(request.name), set(map(key_of, request.other_data))
        heads = next(([*map(key_of, row.cells)] for row in rows[:20] if "value" in map(key_of, row.cells[1:])), None)
        is_text = request.takes == "members"
        if any(position.heads[0] in (heads or ()) for position, _ in request.fixed):
            return None
        keyed = []
        for row in rows:
            numeric = [n for n, cell in enumerate(row.cells) if looks_numeric(cell)]
            column = heads.index("value") if heads else numeric[0] if numeric else 0
            if 0 < column < len(row.cells) and (numeric or (is_text and key_of(row.cells[column]) != "value")):
                keyed.append((row, column))
            elif name in map(key_of, row.cells) and not heads:
                return None
        mine = [(row, column) for row, column in keyed if name in map(key_of, row.cells[:column])]
        if not keyed or (not mine and (request.fixed or not all(any(row.cells[:n]) for row, n in keyed))):
            return None
        if not mine:
            row, column = keyed[0]
            if len({row.cells[column] for row, column in keyed}) > 1 or key_of(row.cells[0]) in others:
                hint = did_you_mean(name, {key_of(row.cells[0]) for row, _ in keyed} - others)
                raise CellFault(row.line, f"no line has the key `{request.name}`{hint}")
            self._warn(row.line, f"`{shortened(row.cells[0])}` is taken for `{request.name}`")
            mine = keyed[:1]
        cells = Column.of([row.cells[column] for row, column in mine])
        in_use = Column.of([row.cells[column] for row, column in keyed])
        lines = np.array([row.line for row, _ in mine], np.int64)
        values = _members(cells, lines) if is_text else self._numbers([in_use]).values(cells, lines)
        return Found([], values, lines, self._notes)

    def grid(self, top: Row, body: Sheet) -> Found:
        request, left = self._request, len(self._request.free) - 1
        _check_width(body, len(top.cells), f"the top line of the grid has {len(top.cells)}")
        corner = re.split(r"[\\/]", key_of(top.cells[0]))
        if body.height > 1 and body.widths[0] <= left and key_of(body.column(0).cell(0)) in _keys(*request.free):
            corner, body = (
                [key_of(body.column(0).cell(0)), *corner],
                body.where(slice(1, None)),
            )  # as pandas writes a pivot
        is_turned = left == 1 and not request.has_order and self._is_turned(top, body, corner)
        positions = request.free[::-1] if is_turned else request.free
        used = [n for n in range(left, len(top.cells)) if top.cells[n] or body.column(n).filled.any()]
        across = Column.of([top.cells[number] for number in used])
        downs, columns = [body.column(number) for number in range(left)], [body.column(number) for number in used]
        numbers = self._numbers([*columns, *(c for c, p in zip([*downs, across], positions) if not p.knows)])
        values = np.column_stack([numbers.values(column, body.lines) for column in columns])
        keep = ~self._totals([across], positions[-1:], values.T, np.full(len(used), top.line), "column")
        across, values = across.where(keep), values[:, keep]
        keep = ~self._totals(downs, positions, values, body.lines, "line")
        keep &= ~self._remarks(downs, positions, np.isnan(values).all(axis=1) & keep, body)
        lines, width = body.lines[keep], len(across)
        subscripts = [
            self._subscripts(down.where(np.flatnonzero(keep).repeat(width)), position, lines.repeat(width), numbers)
            for down, position in zip(downs, positions)
        ]
        tiled = across.where(np.tile(np.arange(width), len(lines)))
        subscripts.append(self._subscripts(tiled, positions[-1], np.full(len(tiled), top.line), numbers))
        return Found(subscripts[:: -1 if is_turned else 1], values[keep].ravel(), lines.repeat(width), self._notes)

    def long(self, header: Row | None, body: Sheet) -> Found:
        request, depth = self._request, len(self._request.free)
        if header:
            _check_width(body, len(header.cells), f"the header has {len(header.cells)}")
            picked = pick_columns(header, request)
            if picked.note:
                self._warn(header.line, picked.note)
        elif request.takes == "nothing":
            picked = Picked(list(range(depth)), None, {})
        else:
            _check_width(body, depth + 1, f"without a header the piece takes {counted(depth + 1, 'column')}")
            picked = Picked(list(range(depth)), depth, {})
        ranges = [column for column, position in zip(picked.indices, request.free) if not position.knows]
        in_use = [picked.value] if picked.value is not None and request.takes == "numbers" else []
        numbers = self._numbers([body.column(number) for number in (*in_use, *ranges)])
        for column, subscript in picked.filters.items():
            fixed = _members(body.column(column), body.lines)
            body = body.where(
                np.array([member_key(t) == member_key(str(subscript)) for t in fixed.texts], bool)[fixed.choice]
            )
        cells = body.column(picked.value) if picked.value is not None else None
        indices = [body.column(number) for number in picked.indices]
        values = numbers.values(cells, body.lines) if cells is not None and in_use else None
        is_empty = ~np.any([each.filled for each in (indices if cells is None else [cells])], axis=0)
        if is_empty.all() and (cells is not None or not header):
            line = int(body.lines[0]) if body.height else header.line if header else 1
            raise CellFault(line, f"there is no value for `{request.name}`")
        keep = ~self._totals(indices, request.free, body if values is None else values[:, None], body.lines, "line")
        keep &= ~self._remarks(indices, request.free, is_empty & keep, body)
        lines = body.lines[keep]
        subscripts = [
            self._subscripts(c.where(keep), position, lines, numbers) for c, position in zip(indices, request.free)
        ]
        if values is not None or cells is None:
            return Found(subscripts, None if values is None else values[keep], lines, self._notes)
        return Found(subscripts, _members(cells.where(keep), lines), lines, self._notes)

    def _warn(self, line: int, message: str) -> None:
        self._notes.setdefault(message, line)

    def _numbers(self, in_use: list[Column]) -> Numbers:
        return Numbers(in_use, self._sheet.usual_mark, self._request.decimal, self._warn)

    def _is_turned(self, top: Row, body: Sheet, corner: list[str]) -> bool:
        """Whether the second index runs down the left. The corner tells, or else the members do."""
        first, second = self._request.free
        if len(corner) == 2 and (corner[0] in _keys(first) or corner[0] in _keys(second)):
            return corner[0] not in _keys(first) and corner[1] in _keys(first)
        as_written, turned = (
            sum(_fits(cell, down) for cell in body.column(0).cells(50))
            + sum(_fits(cell, up) for cell in top.cells[1:50])
            for down, up in ((first, second), (second, first))
        )
        if as_written == turned and corner[0] in _keys(second) - _keys(first):
            left, upper = first.heads[0], second.heads[0]
            advice = (
                f"write the piece with an order: ({upper},{left}) has {upper} down the left, ({left},{upper}) on top"
            )
            raise CellFault(top.line, f"the corner `{top.cells[0]}` may name either edge of the grid; {advice}")
        return turned > as_written

    def _totals(
        self, labels: list[Column], positions: tuple[Position, ...], values: Floats | Sheet, lines: Ints, what: str
    ) -> Flags:
        """The lines to leave out. A set has no values, so any column of its sheet may show that a line is a total."""
        is_named, is_blank = np.zeros(len(lines), bool), np.full(len(lines), bool(labels))
        for cells, position in zip(labels, positions):
            if may_have_totals(cells.texts):
                words = {
                    t for t in cells.texts if is_total(t) and (isinstance(values, Sheet) or not _fits(t, position))
                }
                is_named |= cells.test(words.__contains__)
            is_blank &= ~cells.filled
        if not is_named.any() and not is_blank[-1:].any():
            return is_named
        is_suspect = is_named | (is_blank & (np.arange(len(lines)) == len(lines) - 1))
        confirmed = np.zeros(len(lines), bool)
        for quantities in self._numeric_columns(values) if isinstance(values, Sheet) else [values]:
            confirmed |= true_totals(quantities, is_suspect)
        for number in np.flatnonzero(is_named & ~confirmed)[:20].tolist():
            label = shortened(" ".join(cells.cell(number) for cells in labels).strip())
            doubt = f"the {what} `{label}` looks like a total, but is not the sum of the others"
            if isinstance(values, Sheet):
                self._warn(int(lines[number]), f"{doubt}, and is taken as a member")
            elif not np.isnan(values[number]).all():
                raise CellFault(int(lines[number]), f"{doubt}; remove it, or look for what is missing")
        return confirmed

    def _numeric_columns(self, body: Sheet) -> list[Floats]:
        found = []
        for cells in body.columns:
            with suppress(CellFault):
                numbers = Numbers([cells], body.usual_mark, self._request.decimal, lambda line, message: None)
                found.append(numbers.values(cells, body.lines)[:, None])
        return found

    def _remarks(self, labels: list[Column], positions: tuple[Position, ...], is_empty: Flags, body: Sheet) -> Flags:
        """Lines without a value that name no cell either. One with nothing in our columns belongs to another datum."""
        remarks, named = is_empty.copy(), []
        for number in np.flatnonzero(is_empty).tolist() if labels else ():
            if all(_fits(cells.cell(number), position) for cells, position in zip(labels, positions)):
                remarks[number] = False
            elif any(cells.cell(number) for cells in labels):
                named.append(body.row(number))
        if named:
            more = f", like {counted(len(named) - 1, 'other line')}" * (len(named) > 1)
            text = shortened(" ".join(filter(None, named[0].cells)))
            self._warn(named[0].line, f"`{text}` has no value for `{self._request.name}`, and is left out{more}")
        return remarks

    def _subscripts(self, cells: Column, position: Position, lines: Ints, numbers: Numbers) -> Ints | Column:
        if not (is_filled := cells.filled).all():
            raise CellFault(int(lines[is_filled.argmin()]), "a subscript is missing; fill it in on every line")
        if position.knows:
            return _members(cells, lines)
        values = numbers.values(cells, lines)
        if not (whole := (values == np.rint(values)) & (abs(values) <= 1e15)).all():
            row = int(whole.argmin())
            raise CellFault(int(lines[row]), f"the subscript `{shortened(cells.cell(row))}` is not a whole number")
        return values.astype(np.int64)


def _members(cells: Column, lines: Ints) -> Column:
    """An apostrophe that keeps a spreadsheet from running a text as a formula is no part of it."""
    cells, firsts = cells.in_use()
    whole = "\n" + "\n".join(cells.texts)
    for text, line in zip(cells.texts, lines[firsts].tolist()) if "\n#" in whole else ():
        if ERROR_CELL.fullmatch(text):
            raise CellFault(line, f"`{text}` is a spreadsheet's error, and no member")
    if "\n'" in whole:
        cells.texts = [text[1:] if text.startswith(_GUARDED) else text for text in cells.texts]
    return cells


def _keys(*positions: Position) -> set[str]:
    return {key_of(head) for position in positions for head in position.heads}


def _fits(cell: str, position: Position) -> bool:
    return position.knows(cell) if position.knows else looks_numeric(cell)


def _check_width(body: Sheet, width: int, expected: str) -> None:
    if (is_wide := body.widths > width).any():
        row = body.row(int(is_wide.argmax()))
        advice = "if a number has a decimal comma, quote it or separate the columns with semicolons"
        raise CellFault(row.line, f"there are {len(row.cells)} cells here, but {expected}; {advice}")
