"""Reads a whole deck into checked runs."""

import sys
from bisect import bisect_left
from itertools import pairwise

from deckrun.cards.control import Controls
from deckrun.cards.images import Cards
from deckrun.cards.scanner import scan
from deckrun.cards.symbols import IDENTIFICATION
from deckrun.diagnostics import Log
from deckrun.language.declarations import Names
from deckrun.language.expressions import Definitions, Resolver
from deckrun.language.model import DATA_TYPES, Constraint, Deck, Declarant, Form, Model, Run
from deckrun.language.outline import RunOutline, outline
from deckrun.language.parser import rule_of
from deckrun.language.steps import check_step, warn_of_ambiguous_exponents
from deckrun.language.strict import in_run, in_symbols, report_extensions
from deckrun.settings import Configuration

_CALLS_FOR_A_BRACKET = 50


def read_deck(cards: Cards, configuration: Configuration, log: Log, strict: bool = False) -> Deck:
    controls = Controls(configuration, log)
    max_nesting = controls.settings.max_nesting
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + _CALLS_FOR_A_BRACKET * max_nesting))
    scanned = scan(cards.text, max_nesting, log)
    outlines = outline(scanned, cards.text, controls, log)
    runs = []
    for run in outlines:
        names = Names(run.model, cards, log)
        runs.append(_check_run(run, names, log))
        if strict:
            report_extensions(in_run(run, names), log)
    if strict:
        report_extensions(in_symbols(scanned.tokens, cards.text), log)
    errors = sorted(log.errors)
    blamed = tuple(_with_blame(run, each.end, errors) for run, each in zip(runs, outlines))
    return Deck(controls.job_name, blamed, tuple(owner for run in outlines for owner in _owners(run)))


def _check_run(run: RunOutline, names: Names, log: Log) -> Run:
    errors_before = len(log.errors)
    model = _check_model(run, Definitions(names, run.settings, log))
    is_faulty = bool(run.model.unread) or not run.is_closed or len(log.errors) > errors_before
    if not is_faulty:
        names.warn_of_unused()
    steps = tuple(check_step(step, step is run.steps[0], names, log) for step in run.steps)
    warn_of_ambiguous_exponents([each for part in (run.model, *run.steps) for each in part.statements], names, log)
    return Run(run.model.identification, model, steps, run.settings, is_faulty, run.model.head[0].at)


def _check_model(run: RunOutline, definitions: Definitions) -> Model:
    names, log = definitions.names, definitions.log
    data: dict[str, Declarant] = {}
    variables: dict[str, Declarant] = {}
    for name, declared in names.declared.items():
        if declared.type != "index":
            definition, facts = definitions.resolve(name, declared.at)
            if isinstance(definition, Declarant) and facts.is_sound and name not in names.doubtful:
                (data if declared.type in DATA_TYPES else variables)[name] = definition
    objectives, constraints = [], []
    for statement in run.model.statements:
        tree, head = statement.tree, statement.tokens[0]
        resolver = Resolver(statement, definitions)
        if rule_of(tree) == "Objective":
            terms = resolver.form(tree.form)
            form = Form(terms if resolver.facts.is_sound else ())
            objectives.append(Constraint("", form, head.kind, (), frozenset(resolver.facts.reads), head.at))
        elif rule_of(tree) == "Constraint":
            domain = resolver.domain(tree.domain)
            form = Form(resolver.form(tree.left) + resolver.form(tree.right, -1))
            if resolver.facts.is_sound:
                reads = frozenset(resolver.facts.reads)
                constraints.append(Constraint(head.text, form, tree.relation, domain, reads, head.at))
    for extra in objectives[1:]:
        log.error(extra.at, "a run has one objective, and this is another; remove one, or give it a run of its own")
    if not objectives:
        at = run.model.head[0].at
        if run.is_closed and all(tokens[0].kind == IDENTIFICATION for tokens in run.model.unread):
            log.error(at, "this run has no objective; add `MAXIMIZE:` or `MINIMIZE:` with a linear form")
        objectives.append(Constraint("", Form(()), "MINIMIZE", (), frozenset(), at))
    return Model(data, variables, objectives[0], tuple(constraints))


def _with_blame(run: Run, end: int, errors: list[int]) -> Run:
    """Mark as faulty each part in whose text an error lies, whichever stage found it."""
    starts = [run.at, *(step.at for step in run.modifications), end + 1]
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
    return [*sorted(owners, key=lambda owner: owner[0]), (run.end + 1, None)]
