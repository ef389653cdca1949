"""Numbers as spreadsheets write them. Where a separator could mean two things, nothing is guessed."""

import math
import re
from collections.abc import Iterable

import numpy as np

from deckrun.arrays import Floats
from deckrun.wording import shortened

_GROUP_BLANKS = " \xa0\u202f'’"
_NUMERIC = re.compile(rf"[-+−]?\s*[.,]?[0-9][0-9.,{_GROUP_BLANKS}]*(?:[eE][-+−]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_FORMS = {
    mark: re.compile(
        rf"[-+−]?\s*(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}{_GROUP_BLANKS}][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+−]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


class CellFault(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line
        self.message = message


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str], delimiter: str, setting: str) -> str | None:
    """None where the file does not show whether 1,234 and 1.234 are thousands or fractions."""
    if setting != "auto":
        return "." if setting == "point" else ","
    seen = set()
    for cell in cells:
        if ("." in cell or "," in cell) and looks_numeric(cell):
            readings = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
            if len(readings) == 1:
                return readings[0]
            seen |= set(cell) & {".", ","}
    usual = "," if delimiter == ";" else "."
    return usual if seen <= {usual} else None


def column_values(cells: list[str], lines: list[int], mark: str | None) -> Floats:
    """NaN for an empty cell."""
    if mark == "." and re.fullmatch(r"[-+0-9.eE]*", "".join(cells)):
        try:
            values = np.array([cell or "nan" for cell in cells], np.float64)
            if not np.isinf(values).any():
                return values
        except ValueError:
            pass
    return np.array([_value(cell, line, mark) if cell else math.nan for cell, line in zip(cells, lines)], np.float64)


def _value(cell: str, line: int, mark: str | None) -> float:
    shown = shortened(cell)
    if not looks_numeric(cell):
        advice = "write a plain number, without unit or formula, or leave the cell empty to keep the old value"
        raise CellFault(line, f"`{shown}` is not a number; {advice}")
    if mark is None and _EITHER_WAY.fullmatch(cell):
        advice = "say which with $OPTION csv_decimal=point or csv_decimal=comma"
        raise CellFault(line, f"`{shown}` may have a decimal mark or a thousands separator; {advice}")
    mark = mark or "."
    if not _FORMS[mark].fullmatch(cell):
        raise CellFault(line, f"`{shown}` is not a number with a decimal {'point' if mark == '.' else 'comma'}")
    value = float(re.sub(rf"[^-+0-9eE{mark}]", "", cell.replace("−", "-")).replace(",", "."))
    if not math.isfinite(value):
        raise CellFault(line, f"the number {shown} is too large to compute with")
    return value
