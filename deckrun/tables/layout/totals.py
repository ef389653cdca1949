"""Recognises the rows and columns of totals that spreadsheets add."""

import re

import numpy as np

from deckrun.basics.arrays import Flags, Floats

_WORDS = r"(?:grand |sub-?)?totals?|totaa?le?|sum|summe|somme|suma|gesamt(?:summe|ergebnis)?|ergebnis|eindtotaal"
_TOTAL = re.compile(rf"(?:{_WORDS}|all|σ|∑):?|.+ (?:total|ergebnis)|total .+", re.IGNORECASE)


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


def may_have_totals(texts: list[str]) -> bool:
    """A quick look, which spares most columns a close one."""
    whole = "\n".join(["", *texts, ""]).lower()
    return any(stem in whole for stem in ("tota", "sum", "somme", "gesamt", "ergebnis", "\nall", "σ", "∑"))


def true_totals(values: Floats, is_suspect: Flags) -> Flags:
    """Which suspects are the sum of all other lines, or of those since the suspect before.

    `values` has a column for each quantity, and all must add up.
    """
    plain = np.where(is_suspect[:, None], 0.0, np.nan_to_num(values))
    zero = np.zeros((1, plain.shape[1]))
    sums, sizes = (np.concatenate([zero, each.cumsum(axis=0)]) for each in (plain, abs(plain)))
    confirmed, start = np.zeros(len(values), bool), 0
    rounding = _rounding(plain)
    for line in np.flatnonzero(is_suspect).tolist():
        stated = np.nan_to_num(values[line])
        for first, end in ((0, len(values)), (start, line)):
            allowance = 1e-9 * (sizes[end] - sizes[first]) + rounding * (end - first)
            confirmed[line] |= end > first and (abs(sums[end] - sums[first] - stated) <= allowance).all()
        start = line + 1
    return confirmed & ~np.isnan(values).all(axis=1)


def _rounding(values: Floats) -> float:
    """A sheet may add up more decimals than it shows."""
    places = next((n for n in range(7) if np.allclose(values, values.round(n), rtol=1e-14, atol=0)), 0)
    return 0.5 * 10.0**-places if places else 0.0
