"""Prints the sections that say why a step has no optimum."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from deckrun.analysis.findings import Conflict, ConflictRow, Datum, Label, Runaway
from deckrun.basics.wording import counted, figure, listed
from deckrun.printout.parts import Line, Paragraph, Part, Rows, Table
from deckrun.printout.tables import Columns
from deckrun.printout.text import clipped
from deckrun.sequencer.result import Style

Item = TypeVar("Item")
_LONGEST_RUN, _MOST_COUNTS = 8, 12


def conflict_parts(conflict: Conflict, style: Style) -> Iterator[Part]:
    """Yield the conflict of an infeasible step, and then its mend."""
    yield from contradiction_parts(conflict, style, "CONFLICT")
    if not conflict.crossed:
        yield from _mend_parts(conflict, style)


def contradiction_parts(conflict: Conflict, style: Style, title: str) -> Iterator[Part]:
    """Yield the rows and bounds of a conflict under that title, and the data behind them."""
    table = Columns(style, 3)
    yield Line("")
    if conflict.only_integrality:
        text = "Only integrality is to blame: with its discrete variables taken as continuous, the problem is feasible."
        yield Paragraph(text, "  ", "warning")
    if conflict.crossed:
        names = [label.shown for label in conflict.crossed[: style.block_lines]]
        if unnamed := len(conflict.crossed) - len(names):
            names.append(f"{unnamed:,} more")
        yield Paragraph(f"The bounds of {listed(names)} leave no value to take.", "  ", "warning")
        for each in conflict.bounds[: style.block_lines]:
            text = f"The FIX on card {each.card} holds {each.label.shown} at {figure(each.limit)}."
            yield Paragraph(text, "  ", "warning")
        yield from _data_parts(conflict, style)
        return
    runs = groups_of((*conflict.rows, *conflict.bounds))
    counts = [f"{len(run):,} of {_owner(run[0])}" for run in runs]
    counts = counts if len(counts) <= _MOST_COUNTS else [*counts[:_MOST_COUNTS], "others"]
    yield Paragraph(f"{conflict_in_words(conflict)} They are {listed(counts)}.", "  ", "warning")
    lines, rest = capped([line for run in runs for line in _folded(run, table)], style, 10)
    yield Table(title, table.heads("ROW", "LIMIT", "CARD"), [*lines, *rest])
    yield from _data_parts(conflict, style)


def groups_of(members: Sequence[ConflictRow]) -> list[list[ConflictRow]]:
    """Return the rows of a conflict by constraint, and its bounds by variable."""
    return [list(group) for _, group in groupby(members, _owner)]


def conflict_in_words(conflict: Conflict) -> str:
    """Return the sentence that introduces the rows of a conflict."""
    text = f"The {counted(len(conflict.rows), 'row')} below cannot {'all ' if len(conflict.rows) > 1 else ''}hold"
    fixed = sum(each.is_fixed for each in conflict.bounds)
    counts = (len(conflict.bounds) - fixed, "declared bound"), (fixed, "fixed value")
    text += f" within {listed([counted(*each) for each in counts if each[0]])}" if conflict.bounds else ""
    if conflict.is_minimal:
        return text + ("; without any one of them, the others can." if len(conflict.rows) > 1 else ".")
    return f"{text}. The set is not yet minimal: the search stopped at the limit analysis_time_limit."


def mend_in_words(conflict: Conflict) -> str:
    """Return the sentences that introduce a mend, or say why there is none."""
    if conflict.mends is None:
        which = "the right-hand sides that give_way names" if conflict.is_confined else "right-hand sides"
        why = "mends it." if conflict.mends_are_least else "that mends it was found."
        return f"No change of {which} {why}"
    total = figure(sum(abs(mend.new - mend.old) for mend in conflict.mends))
    among = "among the rows that give way " if conflict.is_confined else ""
    least = f"No smaller total {among}does." if conflict.mends_are_least else "A smaller total may do."
    return f"These changes, {total} in all, make the problem feasible. {least}"


def _data_parts(conflict: Conflict, style: Style) -> Iterator[Part]:
    data, rest = capped(conflict.data, style)
    lines = [Paragraph(f"{d.label.shown} = {figure(d.value)}   ({origin_of(d)})", indent="    ") for d in data]
    if lines:
        yield Table("DATA BEHIND THESE LIMITS", "", [*lines, *rest])


def origin_of(datum: Datum) -> str:
    """Return where a datum got its value: a line of a file, a card, or its default."""
    if datum.file:
        return f"{datum.file}, line {datum.line}"
    return f"its default, card {datum.card}" if datum.is_default else f"card {datum.card}"


def _owner(member: ConflictRow) -> str:
    name = member.label.spelling or member.label.name
    if member.is_fixed:
        return f"the FIX of {name}"
    return f"{{{name}}}" if member.label.is_row else f"the bounds of {name}"


def _as_shown(member: ConflictRow) -> Label:
    label = member.label
    return replace(label, spelling=f"FIX {label.spelling or label.name}") if member.is_fixed else label


def _folded(run: list[ConflictRow], table: Columns) -> list[Rows | Line]:
    """Return the lines for the rows of one constraint. Of many, only the first few and the last are printed."""
    is_long = len(run) > _LONGEST_RUN and table.style.detail != "full"
    lines: list[Rows | Line] = [
        table.labelled(_as_shown(row), row.limit, row.card, status=row.relation)
        for row in ([*run[:3], run[-1]] if is_long else run)
    ]
    if is_long:
        lines.insert(3, Line(clipped(f"... {len(run) - 4:,} more of {_owner(run[0])} ...", table.page_width), "faint"))
    return lines


def _mend_parts(conflict: Conflict, style: Style) -> Iterator[Part]:
    table = Columns(style, 3)
    if conflict.mends is None:
        yield Line("")
        yield Paragraph(mend_in_words(conflict), "  ")
    elif conflict.mends:
        mends, rest = capped(conflict.mends, style, 10)
        body = [table.labelled(mend.label, mend.old, mend.new, mend.new - mend.old) for mend in mends]
        title = "LEAST CHANGE OF RIGHT-HAND SIDES" if conflict.mends_are_least else "A CHANGE OF RIGHT-HAND SIDES"
        note = Paragraph(mend_in_words(conflict))
        yield Table(title, table.heads("ROW", "LIMIT", "NEW LIMIT", "CHANGE"), [*body, *rest, note])


def ray_parts(runaways: Sequence[Runaway], style: Style) -> Iterator[Part]:
    """Yield the variables that run away in an unbounded step, with their rates."""
    table = Columns(style, 3)
    yield Line("")
    if not runaways:
        yield Paragraph("No ray was found within the limit analysis_time_limit.", "  ")
        return
    text = "The objective improves without end as the variables below run away together, each at its rate."
    yield Paragraph(text, "  ", "warning")
    shown, rest = capped(runaways, style)
    body = [table.labelled(each.label, each.rate) for each in shown]
    for lines in (lines for lines, each in zip(body, shown) if not each.is_bounded_below):
        lines[-1] = lines[-1].ljust(len(table.heads("", ""))) + "  not bounded below"
    yield Table("RAY", table.heads("COLUMN", "RATE"), [*body, *rest])
    if free := sorted((each for each in runaways if not each.is_bounded_below), key=lambda each: each.rate >= 0):
        names = [each.label.shown for each in free[:5]]
        if len(free) > 5:
            names.append(f"{len(free) - 5:,} more")
        yield Line("")
        text = f"No constraint bounds {listed(names)} below. Variables are free unless a constraint bounds them"
        yield Paragraph(f"{text}: is one such as {{non-neg}} {names[0]} >= 0 missing?", "  ")


def capped(items: Sequence[Item], style: Style, blocks: int = 1) -> tuple[Sequence[Item], list[Line]]:
    """Return as many items as this detail prints, and a line that counts the rest."""
    most = len(items) if style.detail == "full" else blocks * style.block_lines
    return items[:most], more_lines(len(items) - most)


def more_lines(count: int) -> list[Line]:
    """Return a line that says how many more were left out, if any were."""
    return [Line(f"{counted(count, 'more line')}; --detail full prints all", "faint")] if count > 0 else []
