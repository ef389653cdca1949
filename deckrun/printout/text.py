"""Text measured in printer columns, which wide and combining characters do not take one each of."""

import textwrap

from deckrun.basics.wording import harmless


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def padded(text: str, width: int) -> str:
    return text + " " * (width - width_of(text))


def chopped(text: str, width: int) -> list[str]:
    """In pieces that fit, cut anywhere."""
    if text.isascii():
        return [text[at : at + width] for at in range(0, len(text), width)] or [""]
    from rich.cells import chop_cells

    return chop_cells(text, width) or [""]


def clipped(text: str, width: int) -> str:
    text = harmless(text[: 4 * width])
    return text if width_of(text) <= width else chopped(text, max(2, width - 3))[0].rstrip() + "..."


def wrapped(text: str, width: int, first: str = "", rest: str | None = None) -> list[str]:
    """In lines that fit, cut between words where possible. Nothing is lost."""
    text, rest = harmless(text), " " * len(first) if rest is None else rest
    room = width - max(len(first), len(rest))
    if width_of(text) <= room:
        return [first + text]
    lines = [piece for line in textwrap.wrap(text, room, break_on_hyphens=False) for piece in chopped(line, room)]
    return [(rest if number else first) + line for number, line in enumerate(lines)]
