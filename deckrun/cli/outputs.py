"""Sends a result where the options of `run` and `reprint` say."""

import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from rich.console import Group

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.written import Files, Output, ResultFolder
from deckrun.cli.console import complain, reader_may_leave, rich_console, write_error, write_out
from deckrun.printout.devices import printed, show
from deckrun.printout.listing import compiler_lines
from deckrun.printout.report import Report
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns, identifications_of
from deckrun.solver.result import Status

_WITHOUT_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED, Status.LIMIT)


def show_diagnostics(result: JobResult) -> None:
    """Write a job's errors and warnings to standard error, in colour on a terminal."""
    if result.diagnostics and sys.stderr.isatty():
        rich_console(stderr=True).print(Group(*compiler_lines(result)), crop=False)
    elif result.diagnostics:
        write_error("\n".join(line.text for line in compiler_lines(result)))


def write_json(result: JobResult, only: Patterns, target: str) -> None:
    """Write the JSON result to a file, or for `-` to standard output."""
    from deckrun.exchange.json_result import json_chunks

    if target == "-":
        write_out(json_chunks(result, only))
    else:
        Output(Path(target)).write(json_chunks(result, only))


def deliver(report: Report, options: Namespace, original: bytes | None = None) -> None:
    """Write every output that the options name. In plain text, an archived `original` stands for the printout."""
    result = report.restyled
    try:
        report.only.require_match(identifications_of(result))
    except UsageError as problem:
        if not result.return_code:
            raise
        # What it names may be missing because of the failure, which matters more.
        complain(f"warning: {problem}")
        steps = (step for run in result.runs for step in run.steps)
        failed = [each.identification for each in steps if each.status in _WITHOUT_OPTIMUM]
        report = replace(report, only=Patterns([*report.only.written, *dict.fromkeys(failed)]))
    jobs: list[Callable[[], None]] = [
        partial(_replace_tables, *each) for each in _tables_by_folder(result, report.only, options).items()
    ]
    if options.json:
        jobs.append(lambda: write_json(result, report.only, options.json))
    if options.xlsx:
        from deckrun.exchange.workbook import workbook_bytes

        jobs.append(lambda: Output(options.xlsx).write([workbook_bytes(result, report.only, report.date)]))
    if options.sqlite:
        from deckrun.exchange.long_tables import long_tables
        from deckrun.exchange.sqlite_result import write_tables

        jobs.append(lambda: write_tables(options.sqlite, long_tables(result, report.only)))
    if options.output and options.output.suffix.lower() in (".html", ".htm"):
        from deckrun.webpage.rendering import page_chunks

        jobs.append(lambda: Output(options.output).write(page_chunks(result, report.date_text, report.only)))
    elif options.output and str(options.output) != "-":
        suffix = options.output.suffix.lower()
        is_original = original is not None and suffix not in (".asa", ".pdf")
        jobs.append(lambda: Output(options.output).write([original or b""] if is_original else printed(report, suffix)))
    elif options.json != "-":
        jobs.append(lambda: write_out([original]) if original else _print(report))
    _each_despite_failures(jobs)


def _tables_by_folder(result: JobResult, only: Patterns, options: Namespace) -> dict[Path, Files]:
    folders: dict[Path, Files] = {}
    if options.csv:
        from deckrun.exchange.csv_result import tidy_files

        folders[options.csv.resolve()] = tidy_files(result, only)
    if options.tables:
        from deckrun.exchange.named_tables import table_files

        tables = ((path.as_posix(), [content]) for path, content in table_files(result, only))
        folders[options.tables.resolve()] = chain(folders.get(options.tables.resolve(), ()), tables)
    if options.parquet:
        from deckrun.exchange.parquet_result import parquet_files

        folder = options.parquet.resolve()
        folders[folder] = chain(folders.get(folder, ()), parquet_files(result, only))
    return folders


def _replace_tables(folder: Path, files: Files) -> None:
    ResultFolder(folder).replace(files)


def _print(report: Report) -> None:
    if not sys.stdout.isatty():
        write_out(printed(report))
        return
    with reader_may_leave():
        show(report, rich_console())


def _each_despite_failures(jobs: list[Callable[[], None]]) -> None:
    """Write each output before raising a failure, since one full disk must not cost those that go elsewhere."""
    failures = []
    for job in jobs:
        try:
            job()
        except (OSError, UsageError) as failure:
            failures.append(failure)
    if failures:
        raise failures[0]
