"""Lists the cards of a deck, numbered, with each diagnostic under its card."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from rich.cells import cell_len, chop_cells

from deckrun.basics.diagnostics import Diagnostic
from deckrun.basics.patterns import any_number_of, one_or_more
from deckrun.basics.wording import counted, harmless, shortened
from deckrun.cards.images import Stretch
from deckrun.printout.page_budget import lines_for_listing
from deckrun.printout.parts import Body, Line, Paragraph, Rows, Table
from deckrun.sequencer.result import JobResult, Style

_MARGIN = 9
_STRETCH = 4096
_NUMBERS = any_number_of(r"[-+−0-9.,eE₁₀⏨]++|[^\S\n]++")
_DECK_DATA = re.compile("^" + one_or_more(rf"\n++|{_NUMBERS}(?:[A-Za-z]++[0-9]++[^\S\n]*+)?\n"), re.MULTILINE)
# All but the heads of sections, be they those of MPS or of LP.
_PROBLEM_DATA = re.compile("^" + one_or_more(r"\n++|(?:[ \t+\-<>=0-9]|(?=[^\n]*?[0-9:_(]))[^\n]*+\n"), re.MULTILINE)
_LONG_LIST = re.compile(r"[-+−0-9.,eE₁₀⏨\s]{400,}")
_KEPT_OF_A_RUN = 3


def listing_table(result: JobResult, style: Style) -> Table:
    """Return the listing of a deck, abridged unless the detail is full."""
    body = (
        _listing(result, style)
        if style.detail == "full"
        else _within(_listing(result, style), lines_for_listing(style))
    )
    return Table("LISTING", f"{'CARD':>{_MARGIN - 2}}  TEXT".ljust(style.page_width), body)


def _within(body: Body, room: float) -> Body:
    """Yield about so many lines of a listing: the first cards, the last with the steps, and those with diagnostics."""
    lines: list[object] = []
    for item in body:
        lines += item if isinstance(item, Rows) else [item]
    middle = range(int(room * 0.6), len(lines) - int(room * 0.4)) if len(lines) > 1.2 * room else range(0)
    for (is_cut, is_plain), run in groupby(enumerate(lines), lambda n: (n[0] in middle, isinstance(n[1], str))):
        items: list[Any] = [item for _, item in run]
        if is_cut and is_plain:
            yield Line(f"{'':{_MARGIN}}... {counted(len(items), 'line')}; --detail full lists all ...", "faint")
        else:
            yield from [Rows(items)] if is_plain else items


def diagnostics_table(result: JobResult, style: Style) -> Table:
    """Return the diagnostics with their cards, for a printout that has no listing."""
    cards = zip(result.diagnostics, _cards_of(result))
    body = (part for each, card in cards for part in _noted_card(card, [each], style.page_width))
    return Table("DIAGNOSTICS", f"{'CARD':>{_MARGIN - 2}}  TEXT".ljust(style.page_width), body)


def compiler_lines(result: JobResult) -> Iterator[Line]:
    """Yield the diagnostics in the form `file:card:column: error: message`, which editors follow."""
    for each, card in zip(result.diagnostics, _cards_of(result)):
        file = os.path.join(os.path.dirname(result.source_name), each.file) if each.file else result.source_name
        message = _message(replace(each, file=None))
        yield Line(harmless(f"{file}:{each.card}:{each.column}: {each.severity}: {message}"), each.severity)
        text, column = _excerpt(card, each.column, 120)
        yield Line(f"{each.card:>6} | {text}".rstrip())
        yield Line(f"{'':>6} | {' ' * column}^", each.severity)


def line_of(diagnostic: Diagnostic, result: JobResult) -> int:
    """Return a diagnostic's line in the listing, which has the cards of included files too."""
    own = [each for each in result.stretches if each.file == diagnostic.file and each.card <= diagnostic.card]
    stretch = max(own, key=lambda each: each.card, default=Stretch(1, None, 1))
    return stretch.line + diagnostic.card - stretch.card


def _cards_of(result: JobResult) -> list[str]:
    lines = [line_of(each, result) for each in result.diagnostics]
    cards = _cards_at(result.listing, lines)
    return [cards[line][1] for line in lines]


def _message(diagnostic: Diagnostic) -> str:
    owner = f"{{{shortened(diagnostic.identification or '', 80)}}}"
    is_named = diagnostic.identification is None or owner in diagnostic.message
    message = diagnostic.message if is_named else f"in {owner}: {diagnostic.message}"
    return f"{diagnostic.file}: {message}" if diagnostic.file else message


def _excerpt(card: str, column: int, width: int) -> tuple[str, int]:
    """Return as much of a card as fits around a column, and the printer column of that place in it."""
    start = 0 if cell_len(card[: min(column, 4 * width)]) < width - 10 else column - width // 4
    dots = "..." if start else ""
    text = dots + harmless(card[start : start + 4 * width].rstrip())
    mark = cell_len(text[: column - 1 - start + len(dots)].ljust(column - 1 - start))
    return text if cell_len(text) <= width else chop_cells(text, width - 3)[0] + "...", mark


def _listing(result: JobResult, style: Style) -> Body:
    notes: dict[int, list[Diagnostic]] = defaultdict(list)
    for diagnostic in result.diagnostics:
        notes[line_of(diagnostic, result)].append(diagnostic)
    text, room = result.listing + "\n", style.page_width - _MARGIN
    stretches = {stretch.line: stretch for stretch in result.stretches[1:]}
    at, number, file = 0, 1, None
    for line, (start, card) in _cards_at(text, [*notes, *stretches]).items():
        yield from _plain_cards(text[at:start], number, style, result.is_mps)
        at, number = start, number + text.count("\n", at, start)
        if line in stretches:
            number, file, before = stretches[line].card, stretches[line].file, file
            if file != before:
                yield Paragraph(f"cards of {file or 'the deck'}:", " " * _MARGIN, "faint")
        if line in notes:
            if cell_len(card.rstrip()[: 4 * room]) > room:
                yield Rows(_card_lines(number, card, room, style.detail != "full"))
            yield from _noted_card(card, notes[line], style.page_width)
            at, number = start + len(card) + 1, number + 1
    yield from _plain_cards(text[at:], number, style, result.is_mps)


def _cards_at(text: str, numbers: Iterable[int]) -> dict[int, tuple[int, str]]:
    """Return the offset and the text of each of those cards. A deck may have too many cards for a list of all."""
    found, at, reached = {}, 0, 1
    for number in sorted(set(numbers)):
        while reached + (passed := text.count("\n", at, at + _STRETCH)) < number and at < len(text):
            at, reached = at + _STRETCH, reached + passed
        for _ in range(number - reached):
            at = text.find("\n", at) + 1
        reached, end = number, text.find("\n", at)
        found[number] = at, text[at : end if end >= 0 else None]
    return found


def _plain_cards(text: str, number: int, style: Style, is_mps: bool) -> Body:
    """Yield the cards of a text, numbered from `number`.

    Of a long run of data only the ends are printed, unless all is.
    """
    abridges, room = style.detail != "full", style.page_width - _MARGIN

    def lines(start: int, end: int) -> Body:
        nonlocal number
        while start < end:
            stop = text.find("\n", min(end - 1, start + 16 * _STRETCH))
            cards = text[start:stop].split("\n")
            yield Rows(line for n, card in enumerate(cards, number) for line in _card_lines(n, card, room, abridges))
            start, number = stop + 1, number + len(cards)

    done = 0
    for run in (_PROBLEM_DATA if is_mps else _DECK_DATA).finditer(text) if abridges else ():
        count = text.count("\n", *run.span())
        if count > max(_KEPT_OF_A_RUN + 1, style.block_lines if is_mps else 4 * _KEPT_OF_A_RUN):
            kept = run.start()
            for _ in range(_KEPT_OF_A_RUN):
                kept = text.index("\n", kept) + 1
            yield from lines(done, kept)
            left_out = count - _KEPT_OF_A_RUN - 1
            yield Line(f"{'':{_MARGIN}}... {counted(left_out, 'card')} of numbers ...", "faint")
            done, number = text.rindex("\n", 0, run.end() - 1) + 1, number + left_out
    yield from lines(done, len(text))


def _card_lines(number: int, card: str, room: int, abridges: bool) -> list[str]:
    if len(card) <= room and card.isascii() and card.isprintable():
        return [f"{number:>{_MARGIN - 2}}  {card}".rstrip()]
    if abridges:
        card = _LONG_LIST.sub(_abridged_list, card)
    first, *rest = chop_cells(harmless(card.expandtabs().rstrip()), room) or [""]
    return [f"{number:>{_MARGIN - 2}}  {first}".rstrip(), *((" " * _MARGIN + piece).rstrip() for piece in rest)]


def _abridged_list(match: re.Match[str]) -> str:
    words = match[0].split()
    if len(words) < 40:
        return match[0]
    start, end = (" " * edge.isspace() for edge in (match[0][0], match[0][-1]))
    return f"{start}{' '.join(words[:8])} ... {counted(len(words) - 10, 'number')} ... {' '.join(words[-2:])}{end}"


def _noted_card(card: str, diagnostics: list[Diagnostic], page_width: int) -> Body:
    shown = None
    for each in diagnostics:
        text, column = _excerpt(card, each.column, page_width - _MARGIN)
        if text != shown:
            yield Line(f"{each.card:>{_MARGIN - 2}}  {text}".rstrip())
            shown = text
        yield Line(" " * (_MARGIN + column) + "^", each.severity)
        yield Paragraph(_message(each), f"{'*****':>{_MARGIN - 2}}  {each.severity.upper()}: ", each.severity)
