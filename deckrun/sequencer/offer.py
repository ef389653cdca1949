"""The steps and tables that a deck will give, known before it is run."""

from collections.abc import Iterable
from typing import NamedTuple

from deckrun.basics.diagnostics import Log, UsageError
from deckrun.basics.settings import Configuration
from deckrun.basics.wording import did_you_mean, folded, listed, shortened
from deckrun.cards.source import Source
from deckrun.sequencer.inputs import survey


class Offer(NamedTuple):
    """`steps` maps each to its tables; an MPS or LP file has its one under None. The `cases` of a FOR have words
    after their step's identification. A deck with a `mistake` offers nothing."""

    steps: dict[str | None, list[str]]
    cases: frozenset[str] = frozenset()
    mistake: str | None = None

    def require(self, job: str, step: str | None, table: str) -> None:
        if self.mistake or not self.steps:
            return
        found = [tables for own, tables in self.steps.items() if step is None or own is None or self._is(own, step)]
        if not found:
            raise UsageError(f"the job `{job}` has no step `{shortened(step or '')}`{_advice(step or '', self.steps)}")
        if table_key(table) not in map(table_key, found[-1]):
            raise UsageError(f"the job `{job}` has no table `{shortened(table)}`{_advice(table, found[-1])}")

    def _is(self, own: str, step: str) -> bool:
        return folded(own) == folded(step) or (
            own in self.cases and folded(step).startswith(f"{folded(own)} ".lstrip())
        )


def offer_of(source: Source, configuration: Configuration) -> Offer:
    from deckrun.language.reader import read_deck
    from deckrun.sequencer.job import diagnostics_of

    cards, log = survey(source, configuration).cards, Log(configuration.settings().max_diagnostics)
    if not cards.text:
        return Offer({None: ["columns", "rows"]})
    deck, steps = read_deck(cards, configuration, log, False), dict[str | None, list[str]]()
    for first in (each for each in diagnostics_of(log, cards) if each.severity == "error"):
        return Offer({}, mistake=f"{first.file or source.name}:{first.card}:{first.column}: {first.message}")
    for run in deck.runs:
        declarants = (*run.model.variables.values(), *run.model.reports.values())
        tables = [*(each.spelling for each in declarants), *(each.identification for each in run.model.constraints)]
        for name in [each.identification for each in run.modifications] or [run.identification]:
            steps[name] = steps.pop(name, []) + tables
    return Offer(steps, frozenset(s.identification for run in deck.runs for s in run.modifications if s.cases))


def table_key(name: str) -> str:
    return "".join(folded(name).split())


def _advice(wanted: str, known: Iterable[str | None]) -> str:
    names = [name for name in known if name]
    return did_you_mean(wanted, names) or f"; it has {listed(names[:12]) or 'none'}"
