"""Numbers by their subscripts and by step or p, as the page's tables and charts take them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.lookup import Groups
from deckrun.basics.wording import counted, listed
from deckrun.problem.labels import Block, side_by_side
from deckrun.webpage.axes import axis_as_json, axis_in_order

_MOST_EMPTY_MEMBERS = 20_000  # that an axis keeps without their elements


@dataclass(frozen=True)
class Cube:
    """Holds `values`, with a line for each element of the block and a column for each of `columns`: a step, or a p.

    `axes` have the codes of each index in their order. `prices` are duals or reduced costs. Unless it `is_whole`,
    elements that are not 0 are missing, so nothing may be summed. If it `lacks_zeros`, a missing element counts as 0.
    `note` says what was left out. Rows have their nearest `limits`. What never `adds_up` is not summed either.
    """

    block: Block
    axes: tuple[Ints, ...]
    columns: Sequence[float]
    values: Floats
    prices: Floats | None = None
    note: str = ""
    is_whole: bool = True
    lacks_zeros: bool = False
    limits: Floats | None = None
    adds_up: bool = True

    @property
    def cells(self) -> int:
        """Return a measure of its size in the page."""
        return self.block.size * self._cells_of_an_element

    @property
    def _cells_of_an_element(self) -> int:
        return (
            self.values.shape[1] * (1 + (self.prices is not None) + (self.limits is not None))
            + 1
            + len(self.block.indices) // 3
        )

    def without_zeros(self) -> "Cube":
        sizes = self._sizes()
        if sizes.all():
            return self
        note = f"Left out: {counted(int((sizes == 0).sum()), 'element')} with nothing but 0."
        return replace(self._part(np.flatnonzero(sizes)), note=note)

    def with_zeros_implied(self) -> "Cube":
        """Return it without the elements that are 0, but with their members, so that a chart still shows them."""
        lean = self.without_zeros()
        if lean is self:
            return self
        pairs = zip(self.axes, lean.axes)
        axes = tuple(whole if len(whole) - len(part) <= _MOST_EMPTY_MEMBERS else part for whole, part in pairs)
        return replace(lean, axes=axes, note="", lacks_zeros=True)

    def largest(self, cells: int) -> "Cube":
        """Return as many of its largest elements as have room."""
        if (count := cells // self._cells_of_an_element) >= self.block.size:
            return self
        note = f"{self.note} Of the {self.block.size:,} others only the {count:,} largest are here.".strip()
        kept = np.sort(np.argsort(-self._sizes(), kind="stable")[:count])
        note = note if self.note else note.replace(" others", "")
        return replace(self._part(kept), note=note, is_whole=False, lacks_zeros=False)

    def summed_to_fit(self, cells: int) -> "Cube":
        """Return it summed over the indices with the most members, which a picture could show least well."""
        cube, summed = self, []
        while self.adds_up and cube.cells > cells and len(cube.block.indices) > 1:
            block = cube.block
            place = int(np.argmax([len(np.unique(column)) for column in block.subscripts.T]))
            rest = np.delete(block.subscripts, place, axis=1)
            groups = Groups(list(rest.T), block.size)
            values = np.zeros((groups.count, cube.values.shape[1]))
            np.add.at(values, groups.of_line, np.nan_to_num(cube.values))
            order, indices = groups.firsts[:-1].argsort(), block.indices[:place] + block.indices[place + 1 :]
            smaller = replace(block, points=rest[groups.firsts[order]], indices=indices)
            cube = replace(cube, block=smaller, axes=cube.axes[:place] + cube.axes[place + 1 :], values=values[order])
            summed.append(block.indices[place])
        return replace(cube, note=f"To fit, it is summed over {listed(summed)}." if summed else "").largest(cells)

    def as_json(self) -> dict[str, Any]:
        block = self.block
        return {
            "indices": [axis_as_json(block, *each) for each in zip(block.index_names, self.axes, block.subscripts.T)],
            "size": block.size,
            "columns": list(self.columns),
            "values": list(map(numbers, self.values.T)),
            "prices": None if self.prices is None else list(map(numbers, self.prices.T)),
            "limits": None if self.limits is None else list(map(numbers, self.limits.T)),
            "addsUp": self.adds_up,
            "note": self.note,
            "isWhole": self.is_whole,
            "lacksZeros": self.lacks_zeros,
        }

    def _sizes(self) -> Floats:
        parts = [self.values] if self.prices is None else [self.values, self.prices]
        return np.max([np.where(np.isnan(each), 0, abs(each)).max(axis=1, initial=0) for each in parts], axis=0)

    def _part(self, lines: Ints) -> "Cube":
        block = replace(self.block, points=self.block.subscripts[lines])
        axes = tuple(axis[np.isin(axis, codes)] for axis, codes in zip(self.axes, block.subscripts.T))
        prices, limits = (None if each is None else each[lines] for each in (self.prices, self.limits))
        return replace(self, block=block, axes=axes, values=self.values[lines], prices=prices, limits=limits)


def cube_of(parts: Sequence[tuple[float, Block, Floats, Floats | None]]) -> Cube:
    """Return the parts side by side. Each has its column, its block, its values and its prices."""
    block, values = side_by_side([(block, values) for _, block, values, _ in parts])
    prices = None
    if any(each is not None for *_, each in parts):
        prices = side_by_side([(b, np.full(b.size, np.nan) if own is None else own) for _, b, _, own in parts])[1]
    axes = tuple(map(axis_in_order, block.subscripts.T))
    return Cube(replace(block, indices=block.index_names), axes, [part[0] for part in parts], values, prices)


def numbers(values: Floats) -> list[float | None]:
    """Return the values with twelve digits, as a printout has at most."""
    distinct, choice = np.unique(values, return_inverse=True)
    short = [float(f"{each:.12g}") if np.isfinite(each) else None for each in distinct.tolist()]
    whole = [int(each) if each is not None and each.is_integer() and abs(each) < 1e12 else each for each in short]
    return [whole[place] for place in choice.tolist()]
