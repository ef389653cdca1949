"""Puts the pages of a printout out: as the bytes of each kind of file, and on a terminal."""

from collections.abc import Iterator
from dataclasses import replace

from rich.console import Console
from rich.segment import Segment, Segments

from deckrun.basics.diagnostics import UsageError
from deckrun.printout.pages import paginate
from deckrun.printout.report import Report

_NARROWEST = 72


def printed(report: Report, suffix: str = ".txt") -> Iterator[bytes]:
    """Yield the bytes of a printout for a file with that suffix."""
    if suffix == ".pdf":
        from deckrun.printout.pdf import pdf_bytes

        yield pdf_bytes(report)
        return
    for number, page in enumerate(paginate(report)):
        if suffix == ".asa":
            # Column 1 tells the printer what to do before the line: 1 is a new page, a blank is a new line.
            text = "1" + "\n ".join(page.lines) + "\n"
        else:
            text = ("\f" if number else "") + "\n".join(page.lines) + "\n"
        yield text.encode(errors="replace")


def show(report: Report, console: Console) -> None:
    """Print a printout on a terminal: in colour, as wide as the window, and without pages."""
    width = max(_NARROWEST, min(console.width, report.styled(report.result.style).page_width))
    for page in paginate(replace(report, restyle={**report.restyle, "page_width": width}), is_endless=True):
        segments, done = [], 0
        for number, style in sorted(page.styles.items()):
            segments += [Segment("\n".join([*page.lines[done:number], ""])), Segment(page.lines[number], style)]
            segments.append(Segment.line())
            done = number + 1
        console.print(Segments([*segments, Segment("\n".join([*page.lines[done:], ""]))]), crop=False)


def check_device(suffix: str) -> None:
    """Raise UsageError for a suffix that no printout can have, before a job is solved for nothing."""
    if suffix not in ("", ".txt", ".asa", ".pdf", ".html", ".htm", ".lst", ".out", ".log"):
        raise UsageError(
            f"a printout cannot be a `{suffix}` file; use .txt, .asa, .pdf or .html, or --json or --csv for data"
        )
