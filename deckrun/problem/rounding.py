"""Keeps the rounding of large amounts from deciding anything when they cancel.

In doubles 9830525.11 - 9830487.31 is 37.79999999888, which no longer pays for four items at 9.45. What is left of such
amounts is taken as the decimal that it is but for their rounding. Where it is no decimal, a limit made from it is eased
by that rounding instead.
"""

import numpy as np

from deckrun.basics.arrays import Floats

# The share of their magnitudes by which a few operations may leave a sum off.
ROUNDING = 4 * float(np.finfo(float).eps)
# While terms are at most so many times their sum, its error is within the tolerances that any number gets.
_HARMLESS_CANCELLATION = 64
# Decimals are sought on a grid so much wider than the rounding that other numbers seldom fall on it, up to cents.
_GRID_IN_ROUNDINGS, _FEWEST_PLACES, _MOST_PLACES = 1000, 2, 22
# A smaller rounding is within the absolute tolerances, and is no reason to turn an equality into a range.
LEAST_LEEWAY = 1e-11
_LARGEST_WHOLE = 2.0**53


def remainder(sums: Floats, magnitudes: Floats) -> tuple[Floats, Floats | float]:
    """Return sums without the rounding of the terms that cancelled in them, and the leeway for what may be left of it.

    `magnitudes` has the sum of the absolute terms of each. The leeway is 0 for a decimal, and where little cancels.
    """
    cancels = magnitudes > _HARMLESS_CANCELLATION * abs(sums)
    if not np.any(cancels):
        return sums, 0.0
    # A whole result is a decimal already, and differences of years give millions of those.
    places = np.flatnonzero(cancels & ((sums != np.rint(sums)) | (magnitudes > _LARGEST_WHOLE)))
    places = places[(sums[places] != 0) & (magnitudes[places] < np.inf)]
    if not len(places):
        return sums, 0.0
    rest, noise = sums[places], ROUNDING * magnitudes[places]
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(np.floor(-np.log10(_GRID_IN_ROUNDINGS * noise)), _FEWEST_PLACES, _MOST_PLACES)
        decimals = np.rint(rest * scale) / scale + 0.0
    # Whole numbers have no rounding, as long as a double holds them all.
    decimals = np.where(magnitudes[places] > _LARGEST_WHOLE, np.where(abs(rest) <= noise, 0.0, rest), decimals)
    is_decimal = abs(decimals - rest) <= noise
    sums, leeway = sums.copy(), np.zeros(len(sums))
    sums[places] = np.where(is_decimal, decimals, rest)
    leeway[places] = np.where(is_decimal | (noise < LEAST_LEEWAY), 0.0, noise)
    return sums, leeway


def settled(sums: Floats, magnitudes: Floats) -> Floats:
    """Return sums without the rounding of the terms that cancelled in them, where they are decimals."""
    return remainder(sums, magnitudes)[0]


def limit_less(limits: Floats | float, amounts: Floats, magnitudes: Floats, outward: int) -> Floats:
    """Return lower (`outward` is -1) or upper limits (1) with amounts moved into them, cutting off no feasible point.

    `magnitudes` has the sum of the absolute terms of each amount.
    """
    rest, leeway = remainder(limits - amounts, np.abs(limits) + magnitudes)
    return rest + outward * leeway
