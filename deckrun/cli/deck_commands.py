"""Carries out the commands that work on one deck: run, check, export and punch."""

from argparse import Namespace
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from pathlib import Path

from deckrun.basics.clock import printout_date
from deckrun.basics.diagnostics import Fault, Log, UsageError
from deckrun.basics.return_codes import BY_SIGNAL, DECK_ERROR, NO_OPTIMUM, SOLVED
from deckrun.basics.settings import Configuration
from deckrun.basics.step_kind import StepKind
from deckrun.basics.stops import StopToken
from deckrun.basics.wording import counted, harmless
from deckrun.basics.written import Output
from deckrun.cards.holes import Mispunched, column_binary, columns_of
from deckrun.cards.images import Cards, card_images
from deckrun.cards.includes import read_with_includes
from deckrun.cards.source import unpacked
from deckrun.cli.arguments import configuration_of
from deckrun.cli.card_errors import shows_errors
from deckrun.cli.chatter import chatter_dropped
from deckrun.cli.console import Progress, complain, shown, write_lines, write_out
from deckrun.cli.inputs import source_of
from deckrun.cli.outputs import deliver, show_diagnostics, write_json
from deckrun.cli.signals import halting_signals
from deckrun.cli.targets import Targets, check_apart_from_standard_output
from deckrun.printout.report import Report
from deckrun.printout.step import size_in_words
from deckrun.problem.problem import Problem
from deckrun.sequencer.context import Observer
from deckrun.sequencer.job import run_job
from deckrun.sequencer.places import Place
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns
from deckrun.sequencer.sizing import lacking_bound, written_out
from deckrun.solver.result import Status
from deckrun.solver.transforms.linearisation.link import Linearisation, in_plain_rows


def run(options: Namespace) -> int:
    """Execute a deck, and write its outputs."""
    configuration, date, only = configuration_of(options), printout_date(options.date), Patterns(options.only)
    source = source_of(options.deck, configuration, options.data)
    Targets(options, configuration, source).check_results()
    task, stop = Progress(), StopToken()
    with _cluster_of(options, configuration) as cluster, halting_signals(stop, task.has_begun, complain) as signals:
        with shown(task) as is_shown, chatter_dropped():
            observer = Observer(only.require_match, task.step_begins, task.solver_says if is_shown else None)
            result = run_job(source, configuration, observer=observer, stop=stop, cluster=cluster)
        try:
            deliver(Report(result, date, only), options)
        finally:
            show_diagnostics(result)
    return BY_SIGNAL + signals[0] if signals else result.return_code


def _cluster_of(options: Namespace, configuration: Configuration) -> AbstractContextManager[Place | None]:
    if not options.cluster:
        return nullcontext()
    from deckrun.spool.workers.cluster_studies import ClusterOfARun
    from deckrun.spool.workers.dask_client import require_protection

    require_protection(options.cluster, configuration.settings())
    return closing(ClusterOfARun(options.cluster, complain))


def check(options: Namespace) -> int:
    """Generate every step of a deck without solving, and print their sizes."""
    configuration = configuration_of(options)
    source = source_of(options.deck, configuration, options.data)
    if options.json not in (None, "-"):
        Targets(options, configuration, source).check_file(Path(options.json))
        check_apart_from_standard_output(Path(options.json))
    with shown(task := Progress()):
        observer = Observer(step_begins=task.step_begins)
        result = run_job(source, configuration, solves=False, strict=options.strict, observer=observer)
    show_diagnostics(result)
    if options.json:
        write_json(result, Patterns(), options.json)
    if options.json != "-":
        write_lines(map(harmless, _check_report(result)))
    return result.return_code


def _check_report(result: JobResult) -> list[str]:
    lines = []
    for each in result.runs:
        lines.append(f"OPEN {{{each.identification}}}")
        for step in each.steps:
            method = f"; method {step.method}" if step.method else ""
            found = size_in_words(step) + method if step.size else step.status
            found += f", since {step.why}" if step.why else ""
            lines.append(f"  {step.kind} {{{step.identification}}}: {found}")
            lines += [f"    read {file}: {account}" for file, account in step.tables]
    counts = (counted(sum(each.severity == kind for each in result.diagnostics), kind) for kind in ("error", "warning"))
    return [*lines, ", ".join(counts)]


def export(options: Namespace) -> int:
    """Write one step's problem as MPS or LP."""
    from deckrun.problem_files.lp_writer import lp_lines
    from deckrun.problem_files.mps_writer import mps_lines

    writers = {".mps": mps_lines, ".lp": lp_lines}
    if (writer := writers.get(options.output.suffix.lower())) is None:
        raise UsageError(f"export writes .mps or .lp, and {options.output} is neither")
    configuration = configuration_of(options)
    source = source_of(options.deck, configuration, options.data)
    Targets(options, configuration, source).check_file(options.output)
    result = run_job(source, configuration, solves=False)
    # The data of some steps, and the rounds of a loop, come from the solutions of others.
    solves = result.return_code <= NO_OPTIMUM and any(
        not all(loop.is_met for loop in each.loops) or any(step.status == Status.SKIPPED for step in each.steps)
        for each in result.runs
    )
    with chatter_dropped():
        result = run_job(source, configuration) if solves else result
    show_diagnostics(result)
    try:
        wanted = _step_to_export(result, options.only)
    except UsageError:
        if result.return_code > NO_OPTIMUM or (not any(each.steps for each in result.runs) and result.return_code):
            return result.return_code
        raise
    # Generated once more, so that the problems of all the other steps need not be kept.
    problems: list[Problem] = []
    keep = Observer(problem=lambda run, step, problem: problems.append(problem) if (run, step) == wanted else None)
    with chatter_dropped():
        run_job(source, configuration, solves=solves, observer=keep)
    for problem in problems:
        link = written_out(problem)
        if lack := lacking_bound(link):
            raise UsageError(f"cannot export: {lack} to be written in plain rows")
        title = result.runs[wanted[0]].steps[wanted[1]].identification
        Output(options.output).write(f"{line}\n".encode() for line in writer(in_plain_rows(link), title))
        if lack := lacking_bound(Linearisation.of(problem)):
            complain(f"note: a big M is so large that other tools may find a wrong optimum; {lack} that is tighter")
        if problem.maximize and writer is mps_lines:
            complain(
                "note: MPS has no portable maximisation, so the costs are negated; other tools find minus the optimum"
            )
    return SOLVED if problems and result.return_code == NO_OPTIMUM else result.return_code


def _step_to_export(result: JobResult, pattern: str | None) -> tuple[int, int]:
    """Return the step that the pattern names, or the first of the run that it names."""
    only = Patterns([] if pattern is None else [pattern])
    steps = {(r, s): step for r, run in enumerate(result.runs) for s, step in enumerate(run.steps)}
    if not steps:
        raise UsageError("the deck has no step, so there is no problem to export")
    only.require_match(
        [*(run.identification for run in result.runs if run.steps), *(s.identification for s in steps.values())]
    )
    keys = [key for key, step in steps.items() if only.match(step.identification)]
    keys = keys or [(r, s) for r, s in steps if s == 0 and only.match(result.runs[r].identification)]
    if len(keys) > 1:
        names = "".join(f"\n  {steps[key].kind} {{{steps[key].identification}}}" for key in keys[:50])
        raise UsageError(f"--only `{pattern}` matches {len(keys)} steps, but export writes one:{names}")
    key = keys[0] if keys else next(iter(steps))
    if steps[key].kind == StepKind.PARA:
        raise UsageError(f"PARA {{{steps[key].identification}}} is a problem for each p; export an INIT or a POST")
    if not only and len(steps) > 1:
        complain(
            f"note: this is the first of {len(steps)} steps, {{{steps[key].identification}}}; --only picks another"
        )
    return key


def punch(options: Namespace) -> int:
    """Write a deck as sequenced cards."""
    from deckrun.cards.sorting import sorted_cards
    from deckrun.language.punch import punch as punched

    configuration = configuration_of(options)
    settings, source = configuration.settings(), source_of(options.deck, configuration)
    if str(options.output) != "-":
        Targets(options, configuration, source).check_file(options.output)
    log, cards, images = Log(settings.max_diagnostics), Cards("", ""), b""
    suffix = options.output.suffix.lower()
    try:
        content = unpacked(source.content, settings.max_deck_bytes)
        if options.sort:
            text = card_images(content)
            content = sorted_cards(Cards(text, text), log)
            if shows_errors(log, Cards(text, text), source, settings):
                return DECK_ERROR
            log, source = Log(settings.max_diagnostics), replace(source, name=f"{source.name} (sorted)")
        cards = read_with_includes(card_images(content), source, settings, log)
        images = punched(
            cards, source.job_name, options.ebcdic or suffix in (".pdf", ".cbn"), settings.max_nesting, log
        )
    except Fault as fault:
        cards = Cards(fault.text, fault.text) if isinstance(fault, Mispunched) else cards
        log.error(fault.at, fault.message)
    if shows_errors(log, cards, source, settings):
        return DECK_ERROR
    if suffix == ".pdf":
        from deckrun.printout.card_pdf import card_pdf

        images = card_pdf(images, source.job_name)
    write = write_out if str(options.output) == "-" else Output(options.output).write
    write([column_binary(columns_of(images)) if suffix == ".cbn" else images])
    return SOLVED
