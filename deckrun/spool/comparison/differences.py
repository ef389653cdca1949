"""Finds what differs between two jobs or steps. Steps, data and elements are matched by name, never by position."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, positions_in, same
from deckrun.basics.date_spellings import in_iso
from deckrun.basics.diagnostics import UsageError
from deckrun.basics.lookup import Members
from deckrun.basics.members import FIRST_NAME, Roster
from deckrun.basics.wording import folded
from deckrun.generator.evaluation.store import Store, Table
from deckrun.language.expression_tree import Number
from deckrun.problem.labels import Block, Layout, Scalars
from deckrun.sequencer.context import Observer
from deckrun.sequencer.job import run_job
from deckrun.sequencer.result import JobResult, StepResult
from deckrun.sequencer.selection import Patterns, identifications_of
from deckrun.spool.archive.packet import Packet
from deckrun.spool.comparison.occurrences import StepKey, numbered


class Side(NamedTuple):
    """Holds one of the two jobs of a comparison, with its result and its input."""

    result: JobResult
    packet: Packet


class Numbers(NamedTuple):
    """Gives the values of a block, which `holds` "numbers", a "member" or a "set".

    Any other element has the value `missing`.
    """

    block: Block
    values: Floats
    holds: str = "numbers"
    missing: float = np.nan
    rounding: float = 1e-9


class Moves(NamedTuple):
    """Holds the elements of a block that differ. A value is NaN where that job has none."""

    block: Block
    old: Floats
    new: Floats
    holds: str


class StepPair(NamedTuple):
    """Represents a step as both jobs have it.

    `data` is what either gives in that step, or None if it follows from a solution.
    """

    run: str
    old: StepResult | None
    new: StepResult | None
    data: list[Moves] | None
    reports: list[Moves]
    variables: list[Moves]


class Differences(NamedTuple):
    """Holds all that differs between two jobs."""

    is_same_deck: bool
    files: list[str]
    settings: dict[str, tuple[object, object]]
    steps: list[StepPair]


def differences(old: Side, new: Side, only: Patterns) -> Differences:
    """Return what differs between two jobs, as far as the patterns pick it."""
    only.require_match(
        each for side in (old, new) for each in (*identifications_of(side.result), *_data_names(side, only))
    )
    sources = old.packet.source, new.packet.source
    before, after = (asdict(side.packet.configuration.settings()) for side in (old, new))
    settings = {key: (before[key], after[key]) for key in before if before[key] != after[key] and key != "spool"}
    is_same_deck = sources[0].content == sources[1].content
    is_same_input = is_same_deck and sources[0].files == sources[1].files
    data = ({}, {}) if is_same_input else (_data_of(old.packet), _data_of(new.packet))
    steps = []
    for (old_place, run, one), (new_place, _, other) in _paired(_steps_of(old.result), _steps_of(new.result)):
        given = [each.get(place) for each, place in zip(data, (old_place, new_place))]
        moves = _data_moves(given[0], given[1]) if given[0] and given[1] else [] if not any(data) else None
        steps.append(_pair(run, one, other, moves))
    return Differences(
        is_same_deck, _files_that_differ(*(each.files for each in sources)), settings, _picked(steps, only)
    )


def differences_of_steps(job: Side, old: str, new: str, only: Patterns) -> Differences:
    """Return what differs between two steps of one job. All their data are compared, whichever steps gave them."""
    placed, data = list(_steps_of(job.result).values()), _data_of(job.packet)
    only.require_match(
        [*identifications_of(job.result), *(name for each in data.values() for name in each.store.declarants)]
    )
    (old_place, run, one), (new_place, _, other) = (_step_named(name, placed) for name in (old, new))
    given = [
        data[place]._replace(fresh=frozenset(data[place].store.declarants))
        for place in (old_place, new_place)
        if place in data
    ]
    pair = _pair(run, one, other, _data_moves(*given) if len(given) == 2 else None)
    return Differences(True, [], {}, _picked([pair], only))


def _pair(run: str, old: StepResult | None, new: StepResult | None, data: list[Moves] | None) -> StepPair:
    reports, variables = (list(_moved(*map(numbers, (old, new)))) for numbers in (_reports_of, _variables_of))
    return StepPair(run, old, new, data, reports, variables)


def _files_that_differ(old: Mapping[str, bytes], new: Mapping[str, bytes]) -> list[str]:
    """Return the names of the files whose content differs. A file that was only renamed is not among them."""
    renamed = {old[name] for name in old.keys() - new.keys()} & {new[name] for name in new.keys() - old.keys()}
    return [
        name
        for name, content in {**old, **new}.items()
        if old.get(name) != new.get(name) and not (content in renamed and (name in old) != (name in new))
    ]


def _data_names(side: Side, only: Patterns) -> Iterator[str]:
    for given in _data_of(side.packet).values() if only else ():
        yield from (name for each in given.store.declarants.values() for name in (each.name, each.spelling))


def _picked(pairs: list[StepPair], only: Patterns) -> list[StepPair]:
    picked = []
    for pair in pairs:
        names = [step.identification for step in (pair.old, pair.new) if step]
        if not only or any(map(only.match, (pair.run, *names))):
            picked.append(pair)
            continue
        own = only.within(names[-1])
        data, reports, variables = (
            [each for each in moves or () if own.match(each.block.label) or own.match(each.block.shown)]
            for moves in (pair.data, pair.reports, pair.variables)
        )
        if data or reports or variables:
            picked.append(pair._replace(data=data, reports=reports, variables=variables))
    return picked


_Placed = tuple[tuple[int, int], str, StepResult | None]


def _steps_of(result: JobResult) -> dict[StepKey, _Placed]:
    """Return a job's steps under the keys by which they are matched. The name of an only run is no part of those."""
    placed = [
        ((r, s), run.identification, step) for r, run in enumerate(result.runs) for s, step in enumerate(run.steps)
    ]
    names = [(folded(run) * (len(result.runs) > 1), folded(step.identification)) for _, run, step in placed]
    return dict(zip(numbered(names), placed))


def _step_named(pattern: str, placed: list[_Placed]) -> _Placed:
    names = [step.identification if step else "" for _, _, step in placed]
    found = [each for each, name in zip(placed, names) if Patterns([pattern]).match(name)]
    if len(found) != 1:
        known = "".join(f"\n  {{{name}}}" for name in names[:50])
        raise UsageError(f"--steps `{pattern}` matches {len(found)} of these steps, and must match one:{known}")
    return found[0]


def _paired(old: dict[StepKey, _Placed], new: dict[StepKey, _Placed]) -> Iterator[tuple[_Placed, _Placed]]:
    if len(old) == len(new) == 1:
        new = dict(zip(old, new.values()))
    for key, (_, run, _) in {**new, **old}.items():
        yield old.get(key, ((-1, -1), run, None)), new.get(key, ((-1, -1), run, None))


class _Given(NamedTuple):
    """Holds the data after a step, and the names of those that it gave."""

    store: Store
    fresh: frozenset[str]


def _data_of(packet: Packet) -> dict[tuple[int, int], _Given]:
    """Return the data after each step. The archive keeps only the input, so the deck is read again without solving."""
    given: dict[tuple[int, int], _Given] = {}

    def keep(run: int, step: int, store: Store, names: frozenset[str]) -> None:
        given[run, step] = _Given(store.fork(), names)

    run_job(packet.source, packet.configuration, solves=False, observer=Observer(data=keep))
    return given


def _data_moves(old: _Given, new: _Given) -> list[Moves]:
    names = [name for name in {**new.store.declarants, **old.store.declarants} if name in old.fresh | new.fresh]
    before, after = ({n: _datum(each.store, n) for n in names if n in each.store.declarants} for each in (old, new))
    return list(_moved(before, after))


def _datum(store: Store, name: str) -> Numbers:
    declarant = store.declarants[name]
    held: Table | Members | None = store.given_sets.get(name) or store.tables.get(name)
    points, values = np.empty((0, len(declarant.indices)), np.int64), np.empty(0)
    if held:
        points = held.tuples if isinstance(held, Members) else held.support.tuples
        values = np.ones(len(points)) if isinstance(held, Members) else held.lookup(points)
    block = Block(name, points, roster=store.roster, spelling=declarant.spelling)
    holds = declarant.type if declarant.type in ("set", "member") else "numbers"
    return Numbers(block, values, holds, declarant.value.value if isinstance(declarant.value, Number) else np.nan, 0.0)


def _reports_of(step: StepResult | None) -> dict[str, Numbers] | None:
    if step is None or step.kept is None:
        return None
    return _by_label(step.reports.layout, step.reports.value, np.nan) if step.reports else {}


def _variables_of(step: StepResult | None) -> dict[str, Numbers] | None:
    solution = step.solution if step else None
    return _by_label(solution.values.columns, solution.values.value, 0.0) if solution else None


def _by_label(layout: Layout, values: Floats, missing: float) -> dict[str, Numbers]:
    if isinstance(layout.blocks, Scalars):
        return {"": Numbers(layout.blocks.as_one_block("column"), values, missing=missing)}
    return {block.label: Numbers(block, values[span], missing=missing) for block, span in layout.spans()}


def _moved(old: Mapping[str, Numbers] | None, new: Mapping[str, Numbers] | None) -> Iterator[Moves]:
    if old is None or new is None:
        return
    for name, either in {**old, **new}.items():
        sides = [side.get(name) for side in (old, new)]
        nothing = either._replace(block=replace(either.block, points=either.block.subscripts[:0]), values=np.empty(0))
        if len({each.block.subscripts.shape[1] for each in sides if each}) > 1:
            yield from (*_moved({name: old[name]}, {}), *_moved({}, {name: new[name]}))
        elif (moves := _moves(*(each or nothing for each in sides))).block.size:
            yield moves


def _moves(old: Numbers, new: Numbers) -> Moves:
    roster = Roster()
    before, after = (_in_roster(each.block.subscripts, each.block, roster) for each in (old, new))
    points = after if same(before, after) else np.concatenate([after, before[positions_in(after, before) < 0]])
    values: list[Floats] = []
    for side, own in ((old, before), (new, after)):
        codes = _in_roster(side.values.astype(np.int64), side.block, roster) if side.holds == "member" else side.values
        values.append(
            codes.astype(np.float64) if same(own, points) else np.append(codes, side.missing)[positions_in(own, points)]
        )
    differs = ~np.isclose(values[0], values[1], rtol=new.rounding, atol=new.rounding, equal_nan=True)
    block = replace(new.block, points=points[differs], roster=roster)
    return Moves(block, values[0][differs], values[1][differs], new.holds)


def _in_roster(codes: Ints, block: Block, roster: Roster) -> Ints:
    """Return the codes that a block's members have in another roster, since each job numbers its names by itself."""
    if block.roster is None or not (is_name := codes >= FIRST_NAME).any():
        return codes
    used, places = np.unique(codes[is_name], return_inverse=True)
    codes = codes.copy()
    names = in_iso([str(block.member(code)) for code in used.tolist()], "auto")  # an older job has them as given
    codes[is_name] = np.array([roster.enrol(name, may_mix=True) for name in names])[places]
    return codes
