"""Prints the ROWS, COLUMNS and RANGING sections of a step."""

from collections.abc import Callable, Iterator

import numpy as np
from rich.cells import cell_len

from deckrun.analysis.findings import Ranges
from deckrun.basics.arrays import Codes, Flags, Floats, Ints
from deckrun.basics.columnar import texts_of
from deckrun.basics.members import FIRST_NAME
from deckrun.basics.wording import counted, harmless
from deckrun.printout.figures import compact
from deckrun.printout.page_budget import Section, summed_parts
from deckrun.printout.parts import Part, Rows, Table
from deckrun.printout.tables import Columns
from deckrun.problem.labels import Block, Layout
from deckrun.sequencer.result import Style
from deckrun.sequencer.selection import Picked
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, Solution

_STATUS_WORDS = np.array(["   ", " FR", " LL", " UL", " EQ", " BS"], dtype=object)
_LARGEST_GRID = 40


class SolutionSections:
    """Holds the tables of one step's rows and columns."""

    def __init__(self, solution: Solution, picked: Picked, style: Style, is_mps: bool) -> None:
        self._solution, self._values = solution, solution.values
        self._picked = picked
        self._style = style
        self._is_mps = is_mps
        activity = self._values.activity
        above_floor, below_ceiling = activity - solution.row_lower, solution.row_upper - activity
        self._limit = np.where(above_floor <= below_ceiling, solution.row_lower, solution.row_upper)
        self._slack: Floats = abs(np.minimum(above_floor, below_ceiling))
        # A large block of x >= 0 binds wherever x is 0, which COLUMNS tells already.
        is_idle = solution.is_bound & (activity == 0)
        is_binding = (self._slack == 0) | (solution.basis is not None and solution.basis.rows != BASIC)
        # So does a block of balances wherever nothing flows. Without a dual, such a row tells nothing.
        is_empty = is_binding & ~is_idle & (activity == 0) & (self._values.dual is not None and self._values.dual == 0)

        def rest_of_rows(span: slice) -> str:
            slack, idle = np.count_nonzero(~is_binding[span]), np.count_nonzero((is_binding & is_idle)[span])
            counts = {"not binding": slack, "holding a variable at 0": idle, "all 0": np.count_nonzero(is_empty[span])}
            return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)

        values, copies = self._values, 1 + bool(picked.step.ranges)
        numbers, largest = (activity, "activities") if values.dual is None else (values.dual, "duals")
        binding = is_binding & ~is_idle & ~is_empty
        shown, notes = self._abridged(values.rows, binding, rest_of_rows)
        self.rows = Section("ROW", values.rows, numbers, binding, shown, notes, ("BINDING",), largest, copies)
        is_nonzero = values.value != 0
        shown, notes = self._abridged(values.columns, is_nonzero, lambda _: "all 0")
        self.columns = Section("COLUMN", values.columns, values.value, is_nonzero, shown, notes, copies=copies)
        for section in (self.rows, self.columns):
            for number, (block, span) in enumerate(section.layout.spans() if picked.things else ()):
                if not picked.shows(block):
                    section.shown[span] = False
                    section.notes.pop(number, None)

    def parts(self, ranges: Ranges | None, has_grids: bool) -> Iterator[Part]:
        solution, values, basis, rows = self._solution, self._values, self._solution.basis, self.rows
        table = Columns(self._style, 4)
        status = basis.rows if basis else _positions(values.activity, solution.row_lower, solution.row_upper)
        arrays = [values.activity, self._slack, self._limit, values.dual]
        last = [] if values.dual is None else ["DUAL"]
        heads = table.heads("ROW", "ACTIVITY", "SLACK", "LIMIT", *last, status="ST")
        if _has_lines(rows):
            body = table.body(rows.layout, rows.shown, arrays, _words(status, rows.shown), rows.notes, not self._is_mps)
            yield Table("ROWS", heads, body)
        yield from summed_parts(rows, self._style)
        if _has_lines(self.columns):
            yield self._column_table()
        yield from summed_parts(self.columns, self._style)
        for block, span in values.columns.spans() if has_grids and not self._is_mps else ():
            if 4 <= block.size <= _LARGEST_GRID**2 and block.subscripts.shape[1] == 2 and self._picked.shows(block):
                yield from _grid(block, values.value[span], self._style.page_width)
        if ranges:
            yield from self._range_parts(ranges)

    def _column_table(self) -> Table:
        solution, values, basis, shown = self._solution, self._values, self._solution.basis, self.columns.shown
        table = Columns(self._style, 4 if values.dual is None else 5)
        status = basis.columns if basis else _positions(values.value, solution.lower, solution.upper)
        arrays = [values.value, solution.cost, solution.lower, solution.upper, values.reduced_cost]
        last = [] if values.dual is None else ["REDUCED COST" if table.cell_width > 11 else "RED. COST"]
        heads = table.heads("COLUMN", "VALUE", "COST", "LOWER LIMIT", "UPPER LIMIT", *last, status="ST")
        return Table(
            "COLUMNS", heads, table.body(values.columns, shown, arrays, _words(status, shown), self.columns.notes)
        )

    def _range_parts(self, ranges: Ranges) -> Iterator[Part]:
        values, table, rows, columns = self._values, Columns(self._style, 4), self.rows, self.columns
        if _has_lines(columns):
            arrays = [values.value, self._solution.cost, *ranges.costs.T]
            heads = table.heads("COLUMN", "VALUE", "COST", "LOWEST", "HIGHEST")
            yield Table(
                "RANGING OF COSTS", heads, table.body(values.columns, columns.shown, arrays, None, columns.notes)
            )
        if ranges.bounds is not None and (held := columns.shown & ~np.isnan(ranges.bounds[:, 0])).any():
            heads = table.heads(
                "COLUMN", "REDUCED COST" if table.cell_width > 11 else "RED. COST", "BOUND", "LOWEST", "HIGHEST"
            )
            body = table.body(values.columns, held, [values.reduced_cost, values.value, *ranges.bounds.T])
            yield Table("RANGING OF BOUNDS", heads, body)
        if _has_lines(rows):
            body = table.body(
                values.rows, rows.shown, [values.dual, self._limit, *ranges.right_hand_sides.T], None, rows.notes
            )
            yield Table("RANGING OF RIGHT-HAND SIDES", table.heads("ROW", "DUAL", "LIMIT", "LOWEST", "HIGHEST"), body)

    def _abridged(self, layout: Layout, matters: Flags, rest: Callable[[slice], str]) -> tuple[Flags, dict[int, str]]:
        """Return which elements to print, and for each block that is cut a note on the rest.

        An MPS file is one block.
        """
        shown, notes = np.ones(layout.size, bool), dict[int, str]()
        if self._style.detail == "full" or (self._is_mps and self._picked.things):
            return shown, notes
        if self._is_mps:
            large = (
                [(len(layout.blocks) - 1, "", slice(0, layout.size))] if layout.size > self._style.block_lines else []
            )
        else:
            numbers = np.flatnonzero(np.diff(layout.starts) > self._style.block_lines).tolist()
            large = [(n, f"{layout.blocks[n].shown}: ", slice(*layout.starts[n : n + 2].tolist())) for n in numbers]
        for number, name, span in large:
            shown[span] = matters[span]
            if count := span.stop - span.start - int(np.count_nonzero(matters[span])):
                notes[number] = f"{name}{counted(count, 'line')} not printed ({rest(span)})"
        return shown, notes


def _has_lines(section: Section) -> bool:
    return bool(section.shown.any() or section.notes)


def _words(status: Codes, shown: Flags) -> list[str]:
    return _STATUS_WORDS[status[shown]].tolist()


def _positions(level: Floats, lower: Floats, upper: Floats) -> Codes:
    """Return statuses for a solution without a basis, which only tell whether each element stands at a limit."""
    codes = np.select([lower == upper, level <= lower, level >= upper], [FIXED, AT_LOWER, AT_UPPER], BASIC)
    return np.where(codes == BASIC, 0, codes).astype(np.int8)


def _grid(block: Block, values: Floats, page_width: int) -> Iterator[Part]:
    (down, lines), (across, places) = (_edge(block, column) for column in block.subscripts.T)
    texts = texts_of(values, lambda value: compact(value) if value else ".")
    margin, width = max(map(cell_len, down)) + 2, max(map(cell_len, (*texts, *across))) + 3
    is_dense = 2 * len(values) >= len(down) * len(across)
    if is_dense and 1 < len(down) <= _LARGEST_GRID and len(across) > 1 and margin + width * len(across) <= page_width:
        cells = [[""] * len(across) for _ in down]
        for line, place, text in zip(lines, places, texts):
            cells[line][place] = text
        body = [_right(name, margin) + "".join(text.rjust(width) for text in row) for name, row in zip(down, cells)]
        heads = " " * margin + "".join(_right(name, width) for name in across)
        title = f"GRID OF {block.shown} (first subscript down, second across)"
        yield Table(title, heads, [Rows(line.rstrip() for line in body)])


def _edge(block: Block, column: Ints) -> tuple[list[str], list[int]]:
    """Return the members along one edge of a grid, and each element's place among them.

    Names keep their set's order.
    """
    codes = list(dict.fromkeys(column.tolist()))
    places = {code: place for place, code in enumerate(sorted(codes) if max(codes) < FIRST_NAME else codes)}
    return [harmless(str(block.member(code))) for code in places], [places[code] for code in column.tolist()]


def _right(text: str, width: int) -> str:
    return " " * (width - cell_len(text)) + text
