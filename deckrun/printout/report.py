"""Puts the parts of a printout in order."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from deckrun.printout.banner import banner
from deckrun.printout.listing import diagnostics_table, listing_table
from deckrun.printout.page_budget import lines_for_step
from deckrun.printout.parts import Chapter, Key, Line, Paragraph, Part
from deckrun.printout.step import step_parts
from deckrun.printout.summary import index_table, summary_parts
from deckrun.sequencer.result import JobResult, Style
from deckrun.sequencer.selection import Patterns, pick
from deckrun.solver.result import Solution, Status


@dataclass(frozen=True)
class Report:
    """Represents a result, and how to print it. `restyle` holds printout settings that outrank those in the result."""

    result: JobResult
    date: datetime
    only: Patterns = field(default_factory=Patterns)
    restyle: Mapping[str, Any] = field(default_factory=dict)

    @property
    def date_text(self) -> str:
        return self.date.replace(tzinfo=None).isoformat(" ", "minutes")

    @property
    def restyled(self) -> JobResult:
        """Return the result with those settings in its runs, for the outputs that are no printout."""
        return replace(self.result, runs=tuple(replace(run, style=self.styled(run.style)) for run in self.result.runs))

    def styled(self, style: Style) -> Style:
        return replace(style, **{key: value for key, value in self.restyle.items() if hasattr(style, key)})

    def parts(self, pages: Mapping[Key, list[int]] | None) -> Iterator[Part]:
        """Yield the parts of the printout in their order.

        `pages` fills as they are laid out, and gives the index. Without it they are for a screen, with no banner or
        index.
        """
        result, runs, style = self.result, pick(self.result, self.only), self.styled(self.result.style)
        details = [self.styled(each.run.style).detail for each in runs]
        detailed = [each.at_detail(detail) for each, detail in zip(runs, details) if detail != "summary"]
        is_brief = style.detail in ("summary", "brief") and all(
            self.styled(each.run.style).detail == "brief" for each in detailed
        )
        is_whole = not is_brief and not self.only
        if pages is not None and is_whole:
            yield Chapter(style, has_heading=False)
            yield banner(result.name, self.date_text, style)
        if is_whole and (pages is not None or style.detail == "full"):
            yield from (Chapter(style), listing_table(result, style))
        solved = max(1, sum(bool(picked.step.kept) for each in detailed for picked in each.steps))
        for number, run, picks in detailed:
            run_style, heading = self.styled(run.style), f"RUN {number}  {run.identification}"
            # While the last solution is held, the next is put together from it by one patch.
            held: deque[Solution | None] = deque(maxlen=2)
            for picked in picks:
                if picked is picks[0] or picked.step.status != Status.SKIPPED:
                    step = picked.step
                    title = f"STEP {picked.number}  {step.kind}  {step.identification}"
                    yield Chapter(
                        run_style, heading, title, turns_page=picked is picks[0] or run_style.detail != "brief"
                    )
                if picked is picks[0]:
                    yield Key(run.identification, "run", 0)
                    yield Paragraph(run.identification, f"RUN {number}  ", "title")
                if picked is picks[0] or picked.step.status == Status.SKIPPED:
                    yield Line("")
                held.append(picked.step.solution)
                room = lines_for_step(run_style, picked, solved)
                yield from step_parts(picked, run_style, result.is_mps, run, room)
        yield Chapter(style)
        if pages is not None and result.diagnostics and not is_whole:
            yield diagnostics_table(result, style)
        yield from summary_parts(result, runs, style)
        if pages and style.detail != "brief":
            yield index_table(pages, style)
