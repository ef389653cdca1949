"""Keeps an array as its difference from an earlier one."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from numpy.typing import NDArray

from deckrun.basics.arrays import Ints


@dataclass(frozen=True, eq=False, slots=True)
class Patch:
    """Holds an array: `base`, with other values at some positions. `depth` counts the patches down to a whole one."""

    base: "NDArray[Any] | Patch"
    positions: Ints
    values: NDArray[Any]
    depth: int

    def applied(self) -> NDArray[Any]:
        """Return the whole array, which is shared and must not be changed."""
        patches: list[Patch] = []
        base: NDArray[Any] | Patch = self
        while isinstance(base, Patch):
            if (known := _IN_USE.get(base)) is None:
                patches.append(base)
            base = base.base if known is None else known
        array = base.copy() if patches else base
        for patch in reversed(patches):
            array[patch.positions] = patch.values
        _IN_USE[self] = array
        return array


# The whole arrays that somebody still holds. Reading steps in their order thus takes one patch for each.
_IN_USE: "WeakValueDictionary[Patch, NDArray[Any]]" = WeakValueDictionary()
