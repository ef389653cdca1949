"""The cards of a deck, numbered, with each diagnostic under its card."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from deckrun.diagnostics import Diagnostic
from deckrun.printout.parts import Line, Table, paragraph
from deckrun.printout.tables import Body
from deckrun.printout.text import chopped, width_of
from deckrun.sequencer.result import JobResult, Style
from deckrun.wording import counted, harmless, shortened

_MARGIN = 9
_NUMBERS = re.compile(r"[-+−0-9.,eE₁₀⏨\s]*+(?:[A-Za-z]+[0-9]+\s*)?")
_LONG_LIST = re.compile(r"[-+−0-9.,eE₁₀⏨\s]{400,}")
_KEPT_OF_A_RUN = 3


def listing_table(result: JobResult, style: Style) -> Table:
    return Table("LISTING", f"{'CARD':>{_MARGIN - 2}}  TEXT".ljust(style.page_width), _listing(result, style))


def diagnostics_table(result: JobResult, style: Style) -> Table:
    """For a printout without the listing."""
    cards = result.listing.split("\n")
    body = (part for each in result.diagnostics for part in _noted_card(cards[each.card - 1], [each], style.page_width))
    return Table("DIAGNOSTICS", f"{'CARD':>{_MARGIN - 2}}  TEXT".ljust(style.page_width), body)


def compiler_lines(result: JobResult) -> Iterator[Line]:
    """In the form `file:card:column: error: message`, which editors follow."""
    cards = result.listing.split("\n") if result.diagnostics else []
    for each in result.diagnostics:
        place = f"{result.source_name}:{each.card}:{each.column}"
        yield Line(harmless(f"{place}: {each.severity}: {_message(each)}"), each.severity)
        text, column = _excerpt(cards[each.card - 1], each.column, 120)
        yield Line(f"{each.card:>6} | {text}".rstrip())
        yield Line(f"{'':>6} | {' ' * column}^", each.severity)


def _message(diagnostic: Diagnostic) -> str:
    owner = f"{{{shortened(diagnostic.identification or '', 80)}}}"
    is_named = diagnostic.identification is None or owner in diagnostic.message
    return diagnostic.message if is_named else f"in {owner}: {diagnostic.message}"


def _excerpt(card: str, column: int, width: int) -> tuple[str, int]:
    """As much of a card as fits around a column, and the printer column of that place in it."""
    start = 0 if width_of(card[: min(column, 4 * width)]) < width - 10 else column - width // 4
    text = "..." * bool(start) + harmless(card[start : start + 4 * width].rstrip())
    mark = width_of(text[: column - 1 - start + 3 * bool(start)].ljust(column - 1 - start))
    return text if width_of(text) <= width else chopped(text, width - 3)[0] + "...", mark


def _listing(result: JobResult, style: Style) -> Body:
    notes: dict[int, list[Diagnostic]] = defaultdict(list)
    for diagnostic in result.diagnostics:
        notes[diagnostic.card].append(diagnostic)
    abridges, room = style.detail != "full", style.page_width - _MARGIN

    def kind_of(entry: tuple[int, str]) -> str:
        number, card = entry
        if number in notes:
            return "noted"
        return "data" if abridges and (card.startswith(" ") if result.is_mps else _NUMBERS.fullmatch(card)) else "text"

    def lines(entries: list[tuple[int, str]]) -> list[str]:
        return [line for number, card in entries for line in _card_lines(number, card, room, abridges)]

    for kind, group in groupby(enumerate(result.listing.split("\n"), 1), kind_of):
        entries = list(group)
        if kind == "noted":
            for number, card in entries:
                if width_of(card.rstrip()[: 4 * room]) > room:
                    yield lines([(number, card)])
                yield from _noted_card(card, notes[number], style.page_width)
        elif kind == "data" and len(entries) > (style.block_lines if result.is_mps else 4 * _KEPT_OF_A_RUN):
            yield lines(entries[:_KEPT_OF_A_RUN])
            yield Line(
                f"{'':{_MARGIN}}... {counted(len(entries) - _KEPT_OF_A_RUN - 1, 'card')} of numbers ...", "faint"
            )
            yield lines(entries[-1:])
        else:
            yield lines(entries)


def _card_lines(number: int, card: str, room: int, abridges: bool) -> list[str]:
    if len(card) <= room and card.isascii() and card.isprintable():
        return [f"{number:>{_MARGIN - 2}}  {card}".rstrip()]
    if abridges:
        card = _LONG_LIST.sub(_abridged_list, card)
    first, *rest = chopped(harmless(card.expandtabs().rstrip()), room)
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
            yield [f"{each.card:>{_MARGIN - 2}}  {text}".rstrip()]
            shown = text
        yield Line(" " * (_MARGIN + column) + "^", each.severity)
        yield from paragraph(
            _message(each), page_width, f"{'*****':>{_MARGIN - 2}}  {each.severity.upper()}: ", each.severity
        )
