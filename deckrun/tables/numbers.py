"""Numbers as spreadsheets write them. Where a separator could mean two things, nothing is guessed in silence."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.wording import listed, shortened
from deckrun.tables.cells import CellFault, Flaw, Numeral
from deckrun.tables.column import Column

_GROUP_BLANKS = " \xa0\u202f'’"
_CURRENCY = r"(?:[A-Z]{0,2}[$¢£¥\u20a0-\u20c0]|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč)"
_DIGITS = rf"[.,]?[0-9](?:[0-9.,{_GROUP_BLANKS}]*[0-9.,])?(?:[eE][-+−]?[0-9]+)?"
_DRESSED = re.compile(
    rf"(?P<before>(?:[-+−(]|{_CURRENCY}|\s){{0,12}})(?P<digits>{_DIGITS})(?P<after>(?:[-−)%]|{_CURRENCY}|\s){{0,12}})"
)
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("(", ")"): -1, ("", "-"): -1}
_ACCOUNTING_ZERO = re.compile(rf"{_CURRENCY}\s*[-–]|[-–]\s*{_CURRENCY}")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}{_GROUP_BLANKS}][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+−]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_SETTLE_IT = "say which with $OPTION csv_decimal=point or csv_decimal=comma"


def looks_numeric(cell: str) -> bool:
    return isinstance(cell, Numeral) or _undressed(cell) is not None


def _undressed(cell: str) -> tuple[int, str, bool] | None:
    """The sign, the digits, and whether they are a percentage."""
    if not (match := _DRESSED.fullmatch(cell)):
        return (1, "0", False) if _ACCOUNTING_ZERO.fullmatch(cell) else None
    before, after = (re.sub("[^-+()]", "", match[side].replace("−", "-")) for side in ("before", "after"))
    is_sound = (before, after) in _SIGNS and match["after"].count("%") < 2
    return (_SIGNS[before, after], match["digits"], "%" in match["after"]) if is_sound else None


class Numbers:
    """Reads the text of the columns in use with one decimal mark, which that text alone settles."""

    def __init__(
        self, in_use: Iterable[Column], usual_mark: str | None, setting: str, warn: Callable[[int, str], None]
    ) -> None:
        self._warn = warn
        self._mark = {"point": ".", "comma": ","}.get(setting)
        self._is_assumed = False
        seen = set[str]()
        for column in in_use if self._mark is None else ():
            for cell in column.in_use()[0].texts if re.search("[.,]", "".join(column.texts)) else ():
                if type(cell) is str and ("." in cell or "," in cell) and (parts := _undressed(cell)):
                    readings = [mark for mark, form in _FORMS.items() if form.fullmatch(parts[1])]
                    if len(readings) == 1 and {".", ","} & set(parts[1]):
                        self._mark = readings[0]
                        return
                    seen |= {".", ","} & set(parts[1])
        if self._mark is None and seen <= {usual_mark or "."}:
            self._mark, self._is_assumed = usual_mark or ".", bool(seen) and usual_mark is None

    def values(self, cells: Column, lines: Ints) -> Floats:
        """NaN for an empty cell."""
        cells, firsts = cells.in_use()
        texts = cells.texts
        digits = "[-+0-9.eE]*" if self._mark == "." and not self._is_assumed else "[-+0-9]*"
        if set(map(type, texts)) == {str} and re.fullmatch(digits, "".join(texts)):
            try:
                values = np.array(texts if all(texts) else [cell or "nan" for cell in texts], np.float64)
                if not np.isinf(values).any():
                    return values[cells.choice]
            except ValueError:
                pass
        known = [self._value(cell, line) if cell else math.nan for cell, line in zip(texts, lines[firsts].tolist())]
        if len(currencies := sorted(set(re.findall(_CURRENCY, " ".join(texts))))) > 1:
            self._warn(int(lines[0]), f"this column mixes {listed(currencies)}; the numbers are taken as they stand")
        return np.array(known, np.float64)[cells.choice]

    def _value(self, cell: str, line: int) -> float:
        if isinstance(cell, Numeral) and math.isfinite(cell.value):
            return cell.value
        if isinstance(cell, Flaw):
            raise CellFault(line, cell.complaint)
        shown = shortened(cell)
        if not (parts := _undressed(cell)):
            advice = "write a plain number, without unit or formula, or leave the cell empty to keep the old value"
            raise CellFault(line, f"`{shown}` is not a number; {advice}")
        sign, digits, is_percentage = parts
        if _EITHER_WAY.fullmatch(digits) and (self._mark is None or self._is_assumed):
            doubt = f"`{shown}` may have a decimal mark or a thousands separator"
            if self._mark is None:
                raise CellFault(line, f"{doubt}; {_SETTLE_IT}")
            self._warn(line, f"{doubt}, and is read with a decimal point; {_SETTLE_IT}")
            self._is_assumed = False
        mark = self._mark or "."
        if not _FORMS[mark].fullmatch(digits):
            raise CellFault(line, f"`{shown}` is not a number with a decimal {'point' if mark == '.' else 'comma'}")
        plain = re.sub(rf"[^-+0-9eE{mark}]", "", digits.replace("−", "-")).replace(",", ".")
        # Shifting the exponent gives 0.07 for 7%, where dividing may be off in the last place.
        value = (
            float(plain + "e-2") if is_percentage and "e" not in plain.lower() else float(plain) / 100**is_percentage
        )
        if not math.isfinite(value):
            raise CellFault(line, f"the number {shown} is too large to compute with")
        return sign * value
