"""Turns long arrays into text, formatting each distinct value once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deckrun.arrays import Floats, Ints

Texts = NDArray[np.object_]
_FEW = 64


def texts_of(values: Floats, format_one: Callable[[float], str]) -> list[str]:
    if len(values) <= _FEW:
        return [format_one(value) for value in values.tolist()]
    # Most values of a large solution are one and the same, and need not be sorted.
    usual = float(values[len(values) // 2])
    others = np.flatnonzero(values != usual)
    distinct, inverse = np.unique(values[others], return_inverse=True)
    choice = np.full(len(values), len(distinct))
    choice[others] = inverse
    return _objects([*map(format_one, distinct.tolist()), format_one(usual)])[choice].tolist()


def subscript_texts(subscripts: Ints, opening: str, closing: str) -> list[str]:
    """Each line of subscripts between the two texts, with commas."""
    count, dimensions = subscripts.shape
    if count <= _FEW or not dimensions:
        return [f"{opening}{','.join(map(str, line))}{closing}" for line in subscripts.tolist()]
    total: Any = None
    for place, column in enumerate(subscripts.T):
        before, after = opening if place == 0 else "", closing if place == dimensions - 1 else ","
        least, most = int(column.min()), int(column.max())
        if most - least < count:
            numbers, choice = list(range(least, most + 1)), column - least
        else:
            numbers, choice = column.tolist(), np.arange(count)
        texts = _objects([f"{before}{number}{after}" for number in numbers])[choice]
        total = texts if total is None else total + texts
    return total.tolist()


def _objects(texts: list[str]) -> Texts:
    return np.array(texts, dtype=object)
