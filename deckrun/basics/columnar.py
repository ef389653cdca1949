"""Turns long arrays into text, formatting each distinct value once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deckrun.basics.arrays import Floats, Ints

Texts = NDArray[np.object_]
_FEW = 64


def texts_of(values: Floats, format_one: Callable[[float], str]) -> list[str]:
    """Return the text of each value. In a long array each distinct value is formatted once."""
    if len(values) <= _FEW:
        return [format_one(value) for value in values.tolist()]
    # Most values of a large solution are one and the same, and need not be sorted.
    usual = float(values[len(values) // 2])
    others = np.flatnonzero(values != usual)
    distinct, inverse = np.unique(values[others], return_inverse=True)
    choice = np.full(len(values), len(distinct))
    choice[others] = inverse
    return _objects([*map(format_one, distinct.tolist()), format_one(usual)])[choice].tolist()


def subscript_texts(subscripts: Ints, opening: str, closing: str, text_of: Callable[[int], str] = str) -> list[str]:
    """Return each line of subscripts with commas, between an opening and a closing text."""
    count, dimensions = subscripts.shape
    if count <= _FEW or not dimensions:
        return [f"{opening}{','.join(map(text_of, line))}{closing}" for line in subscripts.tolist()]
    total: Any = None
    for place, column in enumerate(subscripts.T):
        before, after = opening if place == 0 else "", closing if place == dimensions - 1 else ","
        texts = column_texts(column, text_of, before, after)
        total = texts if total is None else total + texts
    return total.tolist()


def column_texts(codes: Ints, text_of: Callable[[int], Any], before: str = "", after: str = "") -> Texts:
    """Return the text of each code between two others. Each distinct code is formatted once."""
    least, most = (int(codes.min()), int(codes.max())) if len(codes) else (0, -1)
    if most - least < len(codes):
        distinct, choice = np.arange(least, most + 1), codes - least
    else:
        distinct, choice = np.unique(codes, return_inverse=True)
    texts = list(map(text_of, distinct.tolist()))
    return _objects([f"{before}{text}{after}" for text in texts] if before or after else texts)[choice]


def _objects(texts: list[str]) -> Texts:
    return np.array(texts, dtype=object)
