"""Reads a whole deck into checked runs."""

import sys
from bisect import bisect_left
from itertools import pairwise

from deckrun.basics.diagnostics import Log
from deckrun.basics.settings import Configuration
from deckrun.cards.control import Controls
from deckrun.cards.images import Cards
from deckrun.cards.symbols import IDENTIFICATION
from deckrun.language.declarations import Names
from deckrun.language.lexer import Lexed, lex
from deckrun.language.model import Deck, Model, Run
from deckrun.language.outline import RunOutline, outline
from deckrun.language.resolution.definitions import Definitions
from deckrun.language.rows import check_model, check_rows_read
from deckrun.language.steps import check_steps, refuse_ambiguous_exponents
from deckrun.language.strict import in_run, in_symbols, report_extensions

_CALLS_FOR_A_BRACKET = 100


def read_deck(cards: Cards, configuration: Configuration, log: Log, strict: bool = False) -> Deck:
    """Return a deck's checked runs, and log its errors."""
    return read_runs(cards, configuration, log, strict)[0]


def read_runs(
    cards: Cards, configuration: Configuration, log: Log, strict: bool = False
) -> tuple[Deck, Lexed, Definitions | None]:
    """Return a deck with its tokens, and the definitions of its last run."""
    controls = Controls(configuration, log)
    max_nesting = controls.settings.max_nesting
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + _CALLS_FOR_A_BRACKET * max_nesting))
    lexed = lex(cards.text, max_nesting, log)
    outlines = outline(lexed, cards.text, controls, log)
    runs, definitions = [], None
    for run in outlines:
        names = Names(run.model, cards, log)
        for step in run.steps:
            names.note_additions(step)
        definitions = Definitions(names, run.settings, log)
        runs.append(_check_run(run, definitions, log))
        if strict:
            report_extensions(in_run(run, names), log)
    if strict:
        report_extensions(in_symbols(lexed.tokens, cards.text), log)
    errors = sorted(log.errors)
    blamed = tuple(_with_blame(run, each.end, errors) for run, each in zip(runs, outlines))
    owners = tuple(owner for run in outlines for owner in _owners(run))
    return Deck(controls.job_name, blamed, owners), lexed, definitions


def _check_run(run: RunOutline, definitions: Definitions, log: Log) -> Run:
    errors_before, names = len(log.errors), definitions.names
    model = check_model(run, definitions)
    is_faulty = bool(run.model.unread) or not run.is_closed or len(log.errors) > errors_before or log.is_full
    if not is_faulty:
        _warn_if_without_variables(model, log)
    steps = check_steps(run.steps, model, definitions)
    model.data.update({name: model.data[name]._replace(is_asked=True) for name in names.asked & model.data.keys()})
    check_rows_read(model, definitions)
    if run.settings.unused == "warn" and not is_faulty and not any(step.unread for step in run.steps):
        names.warn_of_unused()
    refuse_ambiguous_exponents(run.steps, names, log)
    spellings = tuple(each for name in names.declared if (each := names.spelling(name).replace(" ", "")) != name)
    at, compared = run.model.head[0].at, names.compared_members()
    return Run(run.model.identification, model, steps, run.settings, is_faulty, at, spellings, compared)


def _warn_if_without_variables(model: Model, log: Log) -> None:
    """Warn of an objective or a constraint in a model of data alone, as after `integer x, y;` meant for variables."""
    rows = [each for each in (model.objective, *model.constraints) if each.reads & model.data.keys()]
    if rows and not model.variables:
        first = min((model.data[name] for name in rows[0].reads & model.data.keys()), key=lambda each: each.at)
        advice = "declare variables with `discrete` for whole numbers, or with `continuous`"
        log.warn(first.at, f"the model has no variable, since `integer` and `real` declare data; {advice}")


def _with_blame(run: Run, end: int, errors: list[int]) -> Run:
    """Mark as faulty each part in whose text an error lies, whichever stage found it."""
    # A REPEAT belongs to its first step.
    earlier = (None, *run.modifications)
    starts = [run.at]
    for last, step in zip(earlier, run.modifications):
        starts.append(step.loop.at if step.loop and not (last and last.loop is step.loop) else step.at)
    starts.append(end + 1)
    before = [bisect_left(errors, start) for start in starts]
    model_has_error, *step_has_error = (first < after for first, after in pairwise(before))
    steps = (step._replace(is_faulty=step.is_faulty or has) for step, has in zip(run.modifications, step_has_error))
    return run._replace(modifications=tuple(steps), is_faulty=run.is_faulty or model_has_error)


def _owners(run: RunOutline) -> list[tuple[int, str | None]]:
    heads = [each.tokens[0] for each in run.model.statements] + [tokens[0] for tokens in run.model.unread]
    owners: list[tuple[int, str | None]] = [
        (head.at, head.text if head.kind == IDENTIFICATION else run.model.identification) for head in heads
    ]
    owners += [(step.head[0].at, step.identification) for step in run.steps]
    owners += {(step.loop.head[0].at, step.loop.identification) for step in run.steps if step.loop}
    return [*sorted(owners, key=lambda owner: owner[0]), (run.end + 1, None)]
