"""Decides what the page says of each run and step, and which numbers its script gets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from deckrun.basics.wording import element, harmless
from deckrun.printout.changes import block_of_change, change_in_words, difference
from deckrun.printout.step import facts_of, status_in_words
from deckrun.sequencer.result import RunResult, StepResult
from deckrun.sequencer.selection import Patterns, Picked, PickedRun
from deckrun.solver.result import Status
from deckrun.webpage.axes import axis_in_order
from deckrun.webpage.cubes import Cube
from deckrun.webpage.quantities import Quantity, charts_within, quantities_of, steps_with_room, tables_within
from deckrun.webpage.series import objectives_by_step, series_charts
from deckrun.webpage.timelines import timelines_of
from deckrun.webpage.traces import Stretch, against_p, axis_of, curve_of, is_joined, stretches_of

_OWN_ANCHORS = ("top", "listing", "diagnostics", "numbers", "library", "summary", "charts", "tables")
_MOST_CHARTS, _MOST_TIMELINES = 30, 4


class Budget(NamedTuple):
    """Limits one run's `cells` of charts and tables, and its `lines` of all else."""

    cells: int
    lines: int


class Anchors:
    """Makes an anchor of an identification: in lower case, with `-` for blanks, and numbered where it is taken."""

    def __init__(self) -> None:
        self._counts = dict.fromkeys(_OWN_ANCHORS, 1)

    def take(self, identification: str) -> str:
        stem = re.sub(r"\W+", "-", identification[:80].casefold()).strip("-") or "unnamed"
        anchor = stem = f"{stem}-" if re.fullmatch(r"card-\d+", stem) else stem
        while anchor in self._counts:
            self._counts[stem] += 1
            anchor = f"{stem}-{self._counts[stem]}"
        self._counts[anchor] = 1
        return anchor


class Figure(NamedTuple):
    """Represents a chart or a table.

    `data` is its place among the script's numbers. `members` are the anchors of scalars.
    """

    anchor: str
    quantity: Quantity
    note: str
    size: int
    data: int
    members: dict[str, str]


@dataclass
class StepOutline:
    anchor: str
    picked: Picked
    run: RunResult
    is_detailed: bool
    stretches: list[Stretch] = field(default_factory=list)
    curve: int | None = None
    axis: dict[str, Any] = field(default_factory=dict)
    charts: list[Figure] = field(default_factory=list)

    @property
    def step(self) -> StepResult:
        return self.picked.step

    @property
    def change(self) -> float | None:
        earlier, objective = self.picked.earlier, self.step.objective
        known = earlier is not None and objective is not None and earlier.objective is not None
        known = known and earlier is not None and self.step.has_objective_of(earlier)
        return difference(earlier.objective, objective) if known else None  # type: ignore[union-attr,arg-type]

    @property
    def span(self) -> list[float]:
        """Return the least and the greatest objective at the points of a trace."""
        points = self.step.trace.points if self.step.trace else ()
        objectives = [each.objective for each in points if each.objective is not None]
        return [min(objectives), max(objectives)] if objectives else []

    @property
    def facts(self) -> list[tuple[str, str]]:
        return [("STATUS", status_in_words(self.step)), *facts_of(self.step, self.run.style, self.run.objective)]

    def changes(self, most: int) -> Iterator[tuple[str, float, float]]:
        changes = [each for each in self.step.changes if each.holds == "numbers"]
        for change in changes[:most]:
            block = block_of_change(change)
            for line in range(min(block.size, max(1, most // len(changes)))):
                yield element(block.shown, block.members(line)), change.old[line], change.new[line]

    @property
    def changed_numbers(self) -> int:
        return sum(len(each.new) for each in self.step.changes if each.holds == "numbers")

    @property
    def changed_members(self) -> list[str]:
        """Sentences on the changes that are no numbers: of the model, and of sets and members."""
        named = (each for each in self.step.changes if each.holds != "numbers")
        of_the_model = [f"{each.verb} {each.what}" for each in self.step.model_changes]
        return of_the_model + [text for each in named for text in change_in_words(each, self.run.style)]


class RunOutline:
    """Outlines one run. `data` collects the numbers of all runs."""

    def __init__(self, picked: PickedRun, only: Patterns, room: Budget, anchors: Anchors, data: list[Any]) -> None:
        self.number, self.run, self.notes = picked.number, picked.run, list[str]()
        self._anchors, self._data = anchors, data
        self._set_members = dict(self.run.set_members)
        self._index_sets = {name: sets for name, *sets in self.run.index_sets}
        series, picked = list(series_charts(picked.run, picked.steps)), picked.at_detail(self.run.style.detail)
        picks = picked.steps[: room.lines]
        detailed = {each.number for each in sorted(picks, key=_is_plain)[: max(1, room.lines // 40)]}
        self.steps = [
            StepOutline(anchors.take(e.step.identification), e, self.run, e.number in detailed) for e in picks
        ]
        self._note(len(picks), len(picked.steps), "steps are listed")
        self._note(len(detailed), len(picks), "steps have a section")
        self.lines_of_a_step = max(10, min(400, 4 * room.lines // max(1, len(detailed))))
        solved, note = steps_with_room(picks)
        if note:
            self.notes.append(note)
        columns = {each.picked.number: self._column(each) for each in self.steps if each.picked in solved}
        others = {e.anchor: harmless(e.step.identification) for e in self.steps if e.picked.number not in columns}
        self._columns = self._add({"steps": columns, "others": others})
        self.numbers_with_tables = set(columns)
        found = quantities_of(solved, only)
        self._note(len(quantities := found[: room.lines // 2]), len(found), "tables are here")
        cubes = list(map(self._cube_of, quantities))
        self.tables = [self._figure(q, c, True) for q, c in zip(quantities, tables_within(cubes, room.cells // 2))]
        timelines = list(timelines_of(quantities))[:_MOST_TIMELINES]
        in_timelines = {id(each) for start, end, _ in timelines for each in (start, end)}
        drawn = [
            (each, cube) for each, cube in zip(quantities, cubes) if each.is_drawn and id(each) not in in_timelines
        ]
        self._note(min(len(drawn), _MOST_CHARTS), len(drawn), "reports and chosen variables are drawn unasked")
        charts = charts_within([cube for _, cube in drawn[:_MOST_CHARTS]], room.cells // 4)
        self.charts = [self._figure(quantity, cube, False) for (quantity, _), cube in zip(drawn, charts)]
        self.charts[:0] = [
            self._figure(both, self._cube_of(both).largest(room.cells // 20), False, form="timeline")
            for *_, both in timelines
        ]
        self.charts[:0] = self._figures_of_series(series[:_MOST_CHARTS], room.cells // 4)
        self.charts += self._figures_of_series(list(objectives_by_step(self.run, picks)), room.cells // 4)
        traced = [each for each in self.steps if each.step.trace and each.is_detailed]
        for each in traced:
            self._add_trace(each, only, Budget(room.cells // 4 // len(traced), room.lines // len(traced)))
        self.anchor = anchors.take(self.run.identification)

    def _figures_of_series(self, series: list[tuple[Quantity, str]], cells: int) -> list[Figure]:
        columns = self._add({"steps": {0: {"name": "", "anchor": "", "base": None}}, "others": {}}) if series else 0
        cubes = charts_within([replace(each.cube, adds_up=False) for each, _ in series], cells)
        return [
            self._figure(each, cube, False, form=form, run=columns, isOfSteps=True)
            for (each, form), cube in zip(series, cubes)
        ]

    def table_of(self, chart: Figure) -> Figure | None:
        """Return the table that has the numbers of a chart."""
        key = chart.quantity.kind, chart.quantity.label
        return next((each for each in self.tables if (each.quantity.kind, each.quantity.label) == key), None)

    def origin_of(self, step: StepOutline) -> StepOutline | None:
        return next((each for each in self.steps if each.step is step.picked.earlier), None)

    def _column(self, step: StepOutline) -> dict[str, Any]:
        origin = self.origin_of(step)
        return {
            "name": harmless(step.step.identification),
            "anchor": step.anchor,
            "base": origin and origin.picked.number,
        }

    def _add_trace(self, step: StepOutline, only: Patterns, room: Budget) -> None:
        trace = step.step.trace
        assert trace
        step.stretches = stretches_of(trace, room.lines)
        self._note(len(step.stretches), len(trace.segments), f"segments of {{{step.step.identification}}} are here")
        step.axis = axis_of(step.step)
        step.curve = self._add(curve_of(trace, step.stretches) | {"axis": step.axis})
        found = against_p(trace, step.picked, only)[:_MOST_CHARTS]
        for quantity, cube in zip(found, charts_within(list(map(self._cube_of, found)), room.cells)):
            step.charts.append(
                self._figure(quantity, cube, False, curve=step.curve, isJoined=is_joined(trace, quantity))
            )

    def _figure(self, quantity: Quantity, cube: Cube, is_table: bool, **more: object) -> Figure:
        numbers: dict[str, Any] = cube.as_json() | {
            "name": harmless(quantity.name),
            "kind": quantity.kind,
            "run": self._columns,
            **more,
        }
        numbers["areScalars"], numbers["isBinary"] = not quantity.label, quantity.is_binary
        names = numbers["indices"][0]["members"][:2000] if is_table and not quantity.label else []
        anchor = self._anchors.take(quantity.name if is_table else f"{quantity.name} chart")
        size = max(block.size for _, block, *_ in quantity.parts)
        return Figure(anchor, quantity, cube.note, size, self._add(numbers), {self._anchors.take(n): n for n in names})

    def _cube_of(self, quantity: Quantity) -> Cube:
        """Return a quantity's numbers, with each index named after its set and in that set's order.

        Two indices over one set keep their own names too.
        """
        cube = replace(quantity.cube, adds_up=quantity.kind != "constraint" and quantity.label in self.run.amounts)
        sets = self._index_sets.get(quantity.label) if quantity.kind != "constraint" else None
        if not sets or len(sets) != len(cube.block.indices):
            return cube
        names = (
            f"{set_} ({index})" if set_ and sets.count(set_) > 1 else set_ or index
            for set_, index in zip(sets, cube.block.indices)
        )
        axes = tuple(
            axis_in_order(codes, self._set_members.get(set_)) for codes, set_ in zip(cube.block.subscripts.T, sets)
        )
        return replace(cube, block=replace(cube.block, indices=tuple(names)), axes=axes)

    def _add(self, numbers: object) -> int:
        self._data.append(numbers)
        return len(self._data) - 1

    def _note(self, shown: int, whole: int, what: str) -> None:
        if shown < whole:
            self.notes.append(f"Only {shown:,} of {whole:,} {what}.")


def _is_plain(picked: Picked) -> bool:
    return picked.step.status == Status.OPTIMAL and picked.number > 1
