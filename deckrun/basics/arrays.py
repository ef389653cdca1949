"""Defines array types, and the few array operations that several stages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Codes = NDArray[np.int8]
_LONG_SUM = 16


def joined(parts: list[Any], dtype: type) -> NDArray[Any]:
    """Return the parts end to end. A single part is not copied."""
    if len(parts) == 1:
        return np.asarray(parts[0], dtype=dtype)
    return np.concatenate(parts, dtype=dtype) if parts else np.empty(0, dtype)


def same(left: NDArray[Any], right: NDArray[Any]) -> bool:
    """Return whether two arrays are equal, at once if they are one."""
    return left is right or np.array_equal(left, right)


def starts_of(counts: Any) -> Ints:
    """Return where each group begins, and last where they all end."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def positions_in(table: Ints, wanted: Ints) -> Ints:
    """Return the last equal row of `table` for each row of `wanted`, or -1."""
    if not len(table) or not len(wanted) or not table.shape[1]:
        return np.full(len(wanted), len(table) - 1, np.int64)
    both = np.concatenate([table, wanted])
    order = np.lexsort(both.T[::-1])
    ranked = both[order]
    group = np.empty(len(both), np.int64)
    group[order] = np.concatenate([[0], np.cumsum((ranked[1:] != ranked[:-1]).any(axis=1))])
    holder = np.full(len(both), -1, np.int64)
    holder[group[: len(table)]] = np.arange(len(table))
    return holder[group[len(table) :]]


def largest(values: Floats) -> float:
    """Return the largest magnitude, or 0 where there is none."""
    return max(float(values.max()), -float(values.min())) if len(values) else 0.0


def as_slice(positions: Ints) -> Ints | slice:
    """Positions that follow each other index far faster as a slice."""
    is_run = len(positions) > 100 and positions[-1] - positions[0] == len(positions) - 1
    return slice(positions[0], positions[-1] + 1) if is_run and (positions[1:] > positions[:-1]).all() else positions


def sums_by(groups: Ints, values: Floats, size: int) -> Floats:
    """Return the sum of the values in each of `size` groups."""
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


def accurate_sums_by(groups: Ints, values: Floats, size: int) -> Floats:
    """Return the sum of each group. Long runs are added pairwise, so their rounding does not grow with their length."""
    if len(values) < _LONG_SUM or np.bincount(groups).max() < _LONG_SUM:
        return sums_by(groups, values, size)
    firsts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
    return sums_by(groups[firsts], np.add.reduceat(values, firsts), size)


def distinct(numbers: NDArray[Any]) -> NDArray[Any]:
    """Return the numbers in rising order without repeats, like `np.unique`, whose first call loads `numpy.ma`."""
    # They mostly come in runs, which a stable sort makes use of.
    ranked = np.sort(numbers, kind="stable")
    is_first = np.ones(len(ranked), bool)
    is_first[1:] = ranked[1:] != ranked[:-1]
    return ranked[is_first]


def lower_quartile(values: Floats) -> float:
    """Return the value that a quarter of the others lie below."""
    place = (len(values) - 1) // 4
    return float(np.partition(values, place)[place])


def places_of_largest(sizes: NDArray[Any], count: int) -> Ints:
    """Return where the few largest sizes stand, from the largest down; equal ones come in their order."""
    remaining, places = np.array(sizes), []
    for _ in range(min(count, len(sizes))):
        places.append(remaining.argmax())
        remaining[places[-1]] = -np.inf
    return np.array(places, np.int64)


def scrambled(count: int) -> Floats:
    """Return numbers in [0, 1) that look random and are always the same: SplitMix64 of 1, 2, 3 and so on."""
    state = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (state >> np.uint64(11)) * 2.0**-53


def maxima_by(groups: Ints, values: Floats, size: int) -> Floats:
    """Return the largest value of each group, and -inf for a group without any."""
    maxima = np.full(size, -np.inf)
    np.maximum.at(maxima, groups, values)
    return maxima


def spread(values: NDArray[Any], places: Ints, size: int, elsewhere: int = 0) -> NDArray[Any]:
    """Return an array of that size with the values at those places."""
    whole = np.full(size, elsewhere, values.dtype)
    whole[places] = values
    return whole
