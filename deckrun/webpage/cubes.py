"""Numbers by their subscripts and by step or p, as the page's tables and charts take them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.lookup import Groups
from deckrun.basics.members import FIRST_NAME
from deckrun.basics.wording import counted, harmless, listed, shortened
from deckrun.problem.labels import Block, side_by_side

_NUMBERED = re.compile(r"(\D*)\d[-\d :.T]*")  # such as Q1, week 7 or a date
_LONGEST_MEMBER = 200


@dataclass(frozen=True)
class Cube:
    """`values` has a line for each element of the block, and a column for each of `columns`: a step, or a p.

    `prices` are duals or reduced costs. Unless it `is_whole`, elements that are not 0 are missing, so nothing may be
    summed. `note` says what was left out.
    """

    block: Block
    columns: Sequence[float]
    values: Floats
    prices: Floats | None = None
    note: str = ""
    is_whole: bool = True

    @property
    def cells(self) -> int:
        """A measure of its size in the page."""
        return self.block.size * self._cells_of_an_element

    @property
    def _cells_of_an_element(self) -> int:
        return self.values.shape[1] * (1 + (self.prices is not None)) + 1 + len(self.block.indices) // 3

    def without_zeros(self) -> "Cube":
        sizes = self._sizes()
        if sizes.all():
            return self
        note = f"Left out: {counted(int((sizes == 0).sum()), 'element')} with nothing but 0."
        return replace(self._part(np.flatnonzero(sizes)), note=note)

    def largest(self, cells: int) -> "Cube":
        """As many as have room."""
        if (count := cells // self._cells_of_an_element) >= self.block.size:
            return self
        note = f"{self.note} Of the {self.block.size:,} others only the {count:,} largest are here.".strip()
        kept = np.sort(np.argsort(-self._sizes(), kind="stable")[:count])
        return replace(self._part(kept), note=note if self.note else note.replace(" others", ""), is_whole=False)

    def summed_to_fit(self, cells: int) -> "Cube":
        """Over the indices with the most members, which a picture could show least well."""
        cube, summed = replace(self, prices=None), []
        while cube.cells > cells and len(cube.block.indices) > 1:
            block = cube.block
            place = int(np.argmax([len(np.unique(column)) for column in block.subscripts.T]))
            rest = np.delete(block.subscripts, place, axis=1)
            groups = Groups(list(rest.T), block.size)
            values = np.zeros((groups.count, cube.values.shape[1]))
            np.add.at(values, groups.of_line, np.nan_to_num(cube.values))
            order, indices = groups.firsts[:-1].argsort(), block.indices[:place] + block.indices[place + 1 :]
            cube = Cube(replace(block, points=rest[groups.firsts[order]], indices=indices), cube.columns, values[order])
            summed.append(block.indices[place])
        return replace(cube, note=f"To fit, it is summed over {listed(summed)}." * bool(summed)).largest(cells)

    def as_json(self) -> dict[str, Any]:
        block = self.block
        return {
            "indices": [_index(block, *each) for each in zip(block.index_names, block.subscripts.T)],
            "size": block.size,
            "columns": list(self.columns),
            "values": list(map(numbers, self.values.T)),
            "prices": None if self.prices is None else list(map(numbers, self.prices.T)),
            "note": self.note,
            "isWhole": self.is_whole,
        }

    def _sizes(self) -> Floats:
        parts = [self.values] if self.prices is None else [self.values, self.prices]
        return np.max([np.where(np.isnan(each), 0, abs(each)).max(axis=1, initial=0) for each in parts], axis=0)

    def _part(self, lines: Ints) -> "Cube":
        block, prices = replace(self.block, points=self.block.subscripts[lines]), self.prices
        return replace(self, block=block, values=self.values[lines], prices=None if prices is None else prices[lines])


def cube_of(parts: Sequence[tuple[float, Block, Floats, Floats | None]]) -> Cube:
    """Each part has its column, its block, its values and its prices."""
    block, values = side_by_side([(block, values) for _, block, values, _ in parts])
    prices = None
    if any(each is not None for *_, each in parts):
        prices = side_by_side([(b, np.full(b.size, np.nan) if own is None else own) for _, b, _, own in parts])[1]
    return Cube(replace(block, indices=block.index_names), [part[0] for part in parts], values, prices)


def numbers(values: Floats) -> list[float | None]:
    """With twelve digits, as a printout has at most."""
    distinct, choice = np.unique(values, return_inverse=True)
    short = [float(f"{each:.12g}") if np.isfinite(each) else None for each in distinct.tolist()]
    whole = [int(each) if each is not None and each.is_integer() and abs(each) < 1e12 else each for each in short]
    return [whole[place] for place in choice.tolist()]


def _index(block: Block, name: str, codes: Ints) -> dict[str, Any]:
    """Names come in the order of their sets, and numbers rising."""
    distinct, firsts, choice = np.unique(codes, return_index=True, return_inverse=True)
    are_numbers = bool((distinct < FIRST_NAME).all())
    members = [harmless(shortened(str(block.member(code)), _LONGEST_MEMBER)) for code in distinct.tolist()]
    stems = {match and match[1] for match in map(_NUMBERED.fullmatch, members)}
    is_ordered = are_numbers or (len(stems) == 1 and None not in stems and _rise(members))
    order = np.arange(len(members)) if is_ordered else firsts.argsort()
    return {
        "name": name,
        "members": [members[place] for place in order.tolist()],
        "isOrdered": is_ordered,
        "places": order.argsort()[choice].tolist(),
    }


def _rise(members: list[str]) -> bool:
    keys = [list(map(int, re.findall(r"\d{1,15}", each))) for each in members]
    return keys == sorted(keys)
