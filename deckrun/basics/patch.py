"""An array kept as its difference from an earlier one."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from deckrun.basics.arrays import Ints


@dataclass(frozen=True, eq=False, slots=True)
class Patch:
    """An array: `base`, with other values at some positions. `depth` counts the patches down to a whole one."""

    base: "NDArray[Any] | Patch"
    positions: Ints
    values: NDArray[Any]
    depth: int

    def applied(self) -> NDArray[Any]:
        chain = [self]
        while isinstance(base := chain[-1].base, Patch):
            chain.append(base)
        array = base.copy()
        for patch in reversed(chain):
            array[patch.positions] = patch.values
        return array
