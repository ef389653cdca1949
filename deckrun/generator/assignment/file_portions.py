"""Takes a portion's cells FROM a table, as the words after its AS say."""

import numpy as np

from deckrun.basics.arrays import Floats, Ints, accurate_sums_by, sums_by
from deckrun.basics.diagnostics import Fault, UsageError
from deckrun.basics.lookup import Groups
from deckrun.basics.members import MixedTimes, Numbering, Roster
from deckrun.basics.wording import figure
from deckrun.generator.assignment.pieces import Giving, Piece
from deckrun.generator.assignment.table_requests import request_of
from deckrun.generator.evaluation.store import FiledCells
from deckrun.language.model import Filed
from deckrun.problem.rounding import settled
from deckrun.tables.account import encoding_advice
from deckrun.tables.column import Column
from deckrun.tables.numbers import is_dash
from deckrun.tables.request import Found
from deckrun.tables.words import Word


def cells_from_file(piece: Piece, given: Filed, giving: Giving) -> FiledCells:
    """Return the cells that a table gives a piece. Raises Fault, with the file and the line."""
    reading = _Reading(piece, given, giving)
    reading.drop_empty_cells()
    reading.require_inside()
    if piece.declarant.type == "set":
        reading.put_in_order()
    else:
        reading.merge_repeats()
        reading.require_fitting_values(giving.is_direction)
    return reading.cells()


class _Reading:
    """Holds the entries of one table for one piece, while they are being checked."""

    def __init__(self, piece: Piece, given: Filed, giving: Giving) -> None:
        self._piece, self._file, self._words = piece, given.file, given.words
        self._shown = giving.tables.shown(given.file.text)
        self._request = request = request_of(piece, given)._replace(shown=self._shown)
        try:
            found = giving.tables.find(given.file.text, request, piece.evaluator.settings)
        except UsageError as problem:
            raise Fault(given.file.at, str(problem)) from None
        roster, self._lines, self._account = piece.evaluator.store.roster, found.lines, found.account
        # The strangers of a wider table must not become names of the run.
        enrols = [Word.WIDER not in given.words or position.is_open for position in request.free]
        try:
            columns = [_codes(column, roster, enrol) for column, enrol in zip(found.subscripts, enrols)]
            self._subscripts, self._values = piece.subscripts(columns, len(found.lines)), _values(found, roster)
        except MixedTimes as problem:
            raise Fault(given.file.at, f"{self._shown}: {problem}") from None
        for column in found.subscripts if piece.declarant.type == "set" else ():
            roster.adopt_spellings(column.texts if isinstance(column, Column) else [])

    def cells(self) -> FiledCells:
        """Return the entries that are left. Raises Fault if there are none, unless the table is `optional`."""
        if not len(self._lines) and Word.OPTIONAL not in self._words:
            advice = f"a failed export looks like this; if that may be so, write {self._request.portion(Word.OPTIONAL)}"
            raise self._fault(self._account.header or 1, f"the table has nothing for `{self._request.piece}`; {advice}")
        cells = FiledCells(self._subscripts, self._values)
        cells.lines, cells.positions, cells.request = self._lines, self._piece.positions, self._request
        return cells

    def drop_empty_cells(self) -> None:
        """Leave out the cells without a value. A dash is 0, unless the model has its own meaning for nothing."""
        declarant, is_empty, dashes = self._piece.declarant, np.isnan(self._values), is_dash(self._values)
        if dashes.any():
            if Word.CHANGES in self._words:
                message = "among `changes` a dash may mean nothing or no change; write a number, or leave it empty"
                raise self._fault(self._lines[dashes.argmax()], message)
            is_outside = ~self._piece.evaluator.space(declarant.name).positions_of(self._subscripts)[1]
            is_empty |= dashes & (is_outside | (declarant.value is not None or declarant.is_asked))
            self._values = self._values + 0.0
        if is_empty.any():
            self._account.leave_out(self._lines[is_empty], "empty cells")
            self._keep(~is_empty)

    def require_inside(self) -> None:
        """Refuse a cell outside the domain, or pass over all of those in a `wider` table."""
        if Word.WIDER in self._words and (space := self._piece.space()):
            is_inside = space.positions_of(self._subscripts)[1]
            self._account.leave_out(self._lines[~is_inside], "other members")
            self._keep(is_inside)
        elif outside := self._piece.first_outside(self._subscripts):
            (row, reason), request = outside, self._request
            advice = f"to pass such members over, write {request.portion(Word.WIDER)}"
            if Word.TOTALLED not in self._words and self._lines[row] != self._account.header:
                advice += f", or for a total {request.portion(Word.TOTALLED)}"
            advice += encoding_advice(self._account.assumed, reason)
            raise self._fault(self._lines[row], f"{reason}{' Or' if reason.endswith('?') else ';'} {advice}")

    def put_in_order(self) -> None:
        """Sort the members of a set that is `sorted`, and those of a set of times that is not `listed`."""
        roster, is_single = self._piece.evaluator.store.roster, self._subscripts.shape[1] == 1
        is_of_times = is_single and Word.LISTED not in self._words and roster.are_times(self._subscripts[:, 0])
        if is_of_times or Word.SORTED in self._words:
            for column in (each for each in self._subscripts.T if roster.numbering(each) is Numbering.UNSORTABLE):
                doubt = f"sorting would not put members such as `{roster.member(int(column[0]))}` in the order of time"
                listing = self._request._replace(words=self._words - {Word.SORTED}).portion(Word.LISTED)
                raise self._fault(self._lines[0], f"{doubt}; write them as 2027-01-25, or in order with {listing}")
            ranks = list(map(roster.ranks, self._subscripts.T))
            self._keep(np.lexsort(ranks[::-1]))

    def merge_repeats(self) -> None:
        """Make one entry of those with the same subscripts. Raises Fault unless the portion says how."""
        groups = Groups(list(self._subscripts.T), len(self._lines))
        if groups.count == len(self._lines):
            return
        firsts, values = groups.firsts[:-1], self._values
        if Word.SUMMED in self._words:
            order = groups.of_line.argsort(kind="stable")
            sums = accurate_sums_by(groups.of_line[order], values[order], groups.count)
            self._values = settled(sums, sums_by(groups.of_line, abs(values), groups.count))[groups.of_line]
        else:
            first, is_repeated = firsts[groups.of_line], Word.REPEATED in self._words
            differs = values != values[first]
            if (is_wrong := differs if is_repeated else first != np.arange(len(first))).any():
                row = int(is_wrong.argmax())
                cures = {Word.SUMMED: "to add such lines up", Word.REPEATED: "if they repeat one value"}
                fits = {Word.SUMMED: self._request.takes == "numbers", Word.REPEATED: not differs.any()}
                advice = "".join(f"; {cures[w]}, write {self._request.portion(w)}" for w in cures if fits[w])
                times = map(self._piece.evaluator.store.roster.time, self._subscripts[row].tolist())
                if any(each and not each.tzinfo and 0 < each.hour < 4 for each in times):
                    advice = f"; if the clocks went back then, give the times their offsets{advice}"
                what = "has another value" if differs[row] else "stands"
                raise self._fault(
                    self._lines[row], f"{self._cell(row)} {what} on line {self._lines[first[row]]}{advice}"
                )
        self._keep(np.sort(firsts))

    def require_fitting_values(self, are_rates: bool) -> None:
        """Refuse a fraction for an integer, and a rate that is not finite."""
        values = self._values
        is_wrong = ~np.isfinite(values) if are_rates else np.isnan(values)
        if self._piece.declarant.type == "integer" and not are_rates:
            is_wrong |= values != np.rint(values)
        if is_wrong.any():
            row = int(is_wrong.argmax())
            what = "is an integer, and " if np.isfinite(values[row]) else ""
            raise self._fault(self._lines[row], f"{self._cell(row)} {what}cannot take {figure(values[row])}")

    def _keep(self, which: np.ndarray) -> None:
        self._subscripts, self._values, self._lines = self._subscripts[which], self._values[which], self._lines[which]

    def _cell(self, row: int) -> str:
        return self._piece.evaluator.element(self._piece.declarant.name, self._subscripts[row].tolist())

    def _fault(self, line: int, message: str) -> Fault:
        return Fault(self._file.at, f"{self._shown}, line {line}: {message}")


def _codes(column: Ints | Column, roster: Roster, enrols: bool) -> Ints:
    if not isinstance(column, Column):
        return column
    stranger = np.iinfo(np.int64).max // 4
    codes = roster.enrol_all(column.texts) if enrols else [roster.code(text) for text in column.texts]
    return np.array(codes if enrols else [stranger if c is None else c for c in codes], np.int64)[column.choice]


def _values(found: Found, roster: Roster) -> Floats:
    """Return the values, with 1 for each member of a set, and the code for a name."""
    if isinstance(found.values, Column):
        return np.array([roster.enrol(text) if text else np.nan for text in found.values.texts])[found.values.choice]
    return np.ones(len(found.lines)) if found.values is None else found.values
