"""The terms that the rows of a model have met, put together as arrays."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, joined, starts_of
from deckrun.basics.members import Roster
from deckrun.language.expression_tree import Bend
from deckrun.problem.extension import OBJECTIVE
from deckrun.problem.forms import Forms
from deckrun.problem.labels import Block, Layout
from deckrun.problem.problem import Problem
from deckrun.problem.terms import MAX, PRODUCT, SWITCH, Terms

_KINDS = {"max": MAX, "product": PRODUCT, "switch": SWITCH}


class Visit(NamedTuple):
    """A term at all the points of a frame. Each stands, times its factor, in one of the `lines` around it.

    `owners` has the point of each argument. `cells` and `constants` are those of the arguments, with the elements as
    columns, and `inner` the terms that they have in turn.
    """

    bend: Bend
    subscripts: Ints
    lines: Ints
    factors: Floats
    owners: Ints
    cells: tuple[Ints, Ints, Floats]
    constants: Floats
    inner: Sequence["Visit"]

    @property
    def elements(self) -> list[Ints]:
        return [self.cells[1], *(part for each in self.inner for part in each.elements)]


class Gathered:
    """The terms in the order of `bends`. Each is used with its factor in one row, or in one argument of another."""

    def __init__(
        self,
        problem: Problem,
        bends: Sequence[Bend],
        visits: Sequence[tuple[int, Sequence[Visit]]],
        columns_of: Callable[[Ints], Ints],
    ) -> None:
        """`visits` are those of each constraint, after its first row."""
        found = [(visit, -1, 0, first) for first, own in visits for visit in own]
        for number, (visit, _, depth, _) in enumerate(found):
            found += [(each, number, depth + 1, 0) for each in visit.inner]
        ranks = {id(bend): rank for rank, bend in enumerate(bends)}
        order = sorted(range(len(found)), key=lambda number: ranks[id(found[number][0].bend)])
        own = [found[number][0] for number in order]
        sizes, heights = [len(each.lines) for each in own], [len(each.owners) for each in own]
        firsts, tops = starts_of(sizes).tolist(), starts_of(heights).tolist()
        top_of, width = dict(zip(order, tops)), problem.matrix.width

        def each_term(values: Sequence[int]) -> Ints:
            return np.repeat(np.array(values, np.int64), sizes)

        self.bends, self.sites = bends, each_term([ranks[id(each.bend)] for each in own])
        self._subscripts: dict[int, list[Ints]] = {}
        for each in own:
            self._subscripts.setdefault(ranks[id(each.bend)], []).append(each.subscripts)
        depths, columns = each_term([found[number][2] for number in order]), width + np.arange(firsts[-1])
        self.factors = joined([each.factors for each in own], np.float64)
        self.lines = joined([each.lines for each in own], np.int64)
        self.lines = self.lines + each_term([top_of.get(found[number][1], found[number][3]) for number in order])
        is_inner, is_in_row = depths > 0, (depths == 0) & (self.lines != OBJECTIVE)
        arguments = Forms.of_cells(
            joined([*(each.cells[0] + top for each, top in zip(own, tops)), self.lines[is_inner]], np.int64),
            np.concatenate([columns_of(joined([each.cells[1] for each in own], np.int64)), columns[is_inner]]),
            joined([*(each.cells[2] for each in own), self.factors[is_inner]], np.float64),
            joined([each.constants for each in own], np.float64),
            width + len(columns),
        )
        rows = problem.matrix.with_cells(
            self.lines[is_in_row], columns[is_in_row], self.factors[is_in_row], width + len(columns)
        )
        owners = joined([each.owners + first for each, first in zip(own, firsts)], np.int64)
        self.terms = Terms(
            each_term([_KINDS[each.bend.kind] for each in own]), depths, owners, arguments, rows.without_zeros()
        )

    def labelled(self, roster: Roster, declared: Layout, owners: Ints, ranks: Ints) -> Layout:
        """A block for each term of the model, whatever the data, so that one step's labels are found in the next."""
        firsts = np.searchsorted(self.sites, np.arange(len(self.bends) + 1))
        blocks, ends = [], np.searchsorted(owners, firsts).tolist()
        for site, (bend, first, start, end) in enumerate(zip(self.bends, firsts.tolist(), ends, ends[1:])):
            known = np.concatenate(self._subscripts.get(site) or [np.empty((0, len(bend.indices)), np.int64)])
            points = np.column_stack([known[owners[start:end] - first], ranks[start:end]])
            blocks.append(Block(bend.name, points, bend.at, (*bend.indices, "part"), roster))
        return Layout((*declared.blocks, *blocks), len(blocks))
