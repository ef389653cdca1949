"""Defines the commands, their arguments and their help."""

from argparse import SUPPRESS, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import MEANINGS
from deckrun.basics.version import __version__

if TYPE_CHECKING:
    from deckrun.basics.settings import Configuration

STATES = ("queued", "running", "done", "failed", "cancelled")
_JOB = "a number; or NAME for the latest job of that name, and NAME~1 for the one before"
_EXAMPLES = {
    "run": ["plan.deck", "plan.deck --ranging -o plan.pdf", "plan.deck --only 'dearer*' --json -", "afiro.mps.gz"],
    "check": ["plan.deck", "plan.deck --strict"],
    "export": ["plan.deck -o plan.mps", "plan.deck --only 'dearer freight' -o plan.lp"],
    "punch": ["plan.deck -o plan.cards", "plan.deck -o plan.pdf", "dropped.cards --sort -o restored.cards"],
    "import": ["plan.mod -o plan.deck", "osemosys.txt base.txt --scenario dry.txt -o study.deck"],
    "submit": [
        "night.yaml",
        "plan.deck decks/ --deliver out",
        "urgent.deck --priority 5 --not-before 22:00 --after 17",
    ],
    "resubmit": ["17", "plan --set job_time_limit=30000"],
    "report": ["", "--back 1 --all"],
    "compare": ["plan~1 plan", "17 18 --lines 50", "17 --steps base dry --only Make"],
    "rescue": ["saved-spool"],
    "drain": ["--workers 4 --until 06:00", "--cluster tcp://127.0.0.1:8786"],
    "jobs": ["--state failed --since 2026-12-01", "--only 'transport*' --json"],
    "cancel": ["17 18"],
    "purge": ["--older-than 90 --dry-run", "17 18"],
    "reprint": ["17", "17 --only supply --detail full -o supply.pdf"],
    "verify": ["17"],
    "lsp": ["", "--set data_folders=/srv/exports"],
    "completion": ["bash >> ~/.bashrc", "fish > ~/.config/fish/completions/deckrun.fish"],
}

_WHERE_THE_MANUAL_IS = """manual:
  README.md and the folder docs, in deckrun's source. Begin with docs/tutorial.md;
  docs/glossary.md explains words such as card, portion and drain.
"""


@cache
def parser() -> ArgumentParser:
    """Return the parser of all commands and their options."""
    examples = "".join(
        f"  deckrun {name} {_EXAMPLES[name][0]}\n" for name in ("run", "check", "submit", "drain", "reprint")
    )
    codes = "".join(f"  {code:>2}  {meaning}\n" for code, meaning in MEANINGS.items())
    top = ArgumentParser(
        prog="deckrun",
        description="A batch processor for linear and mixed-integer programming job decks.",
        epilog=f"examples:\n{examples}\nreturn codes:\n{codes}\n{_WHERE_THE_MANUAL_IS}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"deckrun {__version__}")
    top.add_argument("--config", type=Path, metavar="FILE", help="settings, instead of ~/.config/deckrun/config.yaml")
    top.add_argument("--set", action="append", dest="early_set", default=[], metavar="KEY=VALUE", help="one setting")
    top.add_argument("--spool", metavar="FOLDER", help="the queue's folder, instead of $DECKRUN_SPOOL")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str) -> ArgumentParser:
        epilog = "examples:\n" + "".join(f"  deckrun {name} {example}".rstrip() + "\n" for example in _EXAMPLES[name])
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=epilog,
            formatter_class=top.formatter_class,
            allow_abbrev=False,
        )
        sub.set_defaults(module=module)
        shared = sub.add_argument_group("settings")
        shared.add_argument("--config", type=Path, default=SUPPRESS, metavar="FILE", help="your settings file")
        shared.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="one setting; repeatable")
        is_queue = module not in ("deck_commands", "import_command", "tool_commands")
        shared.add_argument(
            "--spool", default=SUPPRESS, metavar="FOLDER", help="the queue's folder" if is_queue else SUPPRESS
        )
        if module == "deck_commands":
            sub.add_argument("deck", metavar="DECK", help="a deck, or an MPS or LP file; - is standard input")
        if name in ("run", "check", "export", "submit"):
            summary = "a file that stands in for the one that the deck calls NAME; repeatable"
            sub.add_argument("--data", action="append", default=[], metavar="NAME=PATH", help=summary)
        return sub

    _add_outputs(run := command("run", "deck_commands", "execute a deck, and print it"))
    run.add_argument("--cluster", metavar="ADDRESS", help="solve the cases of studies on this Dask scheduler's workers")
    check = command("check", "deck_commands", "read a deck and generate every step, without solving")
    check.add_argument("--strict", action="store_true", help="also warn of what goes beyond the 1969 syntax")
    check.add_argument("--json", metavar="FILE", help="write the result as JSON; - is standard output")
    export = command("export", "deck_commands", "write one step's problem as MPS or CPLEX LP")
    export.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ending in .mps or .lp")
    export.add_argument("--only", metavar="PATTERN", help="the identification of the step or run (default: the first)")
    punch = command("punch", "deck_commands", "write a deck as sequenced 80-column cards")
    punch.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="the cards as text, drawn as .pdf, or as .cbn"
    )
    punch.add_argument("--ebcdic", action="store_true", help="as 80-byte records in code page 037")
    punch.add_argument("--sort", action="store_true", help="first put the cards in the order of their sequence fields")
    translate = command("import", "import_command", "translate a MathProg or AMPL model and its data into a deck")
    translate.set_defaults(command="import_model")
    translate.add_argument("model", metavar="MODEL", help="the model, with or without a data section, or a script")
    translate.add_argument("files", nargs="*", metavar="DATA", help="data files, in place of that section, and scripts")
    translate.add_argument(
        "--scenario", action="append", default=[], metavar="FILE", help="a POST with it for the last DATA; repeatable"
    )
    translate.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DECK", help="larger data go to CSV files beside it"
    )

    _add_queue_commands(command)
    command("lsp", "tool_commands", "be an editor's language server, on standard input and output")
    completion = command("completion", "tool_commands", "print the script that completes these commands in a shell")
    completion.add_argument("shell", choices=("bash", "zsh", "fish", "powershell"))
    return top


def _add_queue_commands(command: Callable[[str, str, str], ArgumentParser]) -> None:
    submit = command("submit", "submit_commands", "queue jobs, and print one job number a line")
    submit.add_argument(
        "decks",
        nargs="+",
        metavar="DECK",
        help="decks, MPS or LP files, folders of them, or one NIGHT.yaml; - is stdin",
    )
    resubmit = command("resubmit", "submit_commands", "queue a job's stored input again")
    resubmit.add_argument("job", metavar="JOB", help=_JOB)
    for each in (submit, resubmit):
        each.add_argument("--priority", type=int, metavar="N", help="higher runs first (default: 0)")
        each.add_argument("--not-before", metavar="TIME", help="HH:MM, or an ISO date and time")
        for flag, summary in (
            ("--after", "wait until that job is done"),
            ("--needs", "run only if that job returns 0"),
        ):
            each.add_argument(flag, action="append", default=[], metavar="JOB", help=f"{summary}; repeatable")
        each.add_argument("--deliver", type=Path, metavar="FOLDER", help="put the results in FOLDER/NAME when it ends")
        _add_printout_settings(each)
    drain = command("drain", "queue_commands", "run queued jobs until none is left, and print the night report")
    drain.add_argument("--workers", type=int, metavar="N", help="jobs side by side (default: one for each processor)")
    drain.add_argument("--until", metavar="HH:MM", help="start no job after this time next comes")
    drain.add_argument("--cluster", metavar="ADDRESS", help="run the jobs on this Dask scheduler's workers")
    report = command("report", "queue_commands", "print the last night report again")
    report.add_argument("--back", type=int, default=0, metavar="N", help="the one N reports before the last")
    report.add_argument("--all", action="store_true", help="with every job and objective, on more than a page")
    jobs = command("jobs", "jobs_command", "list jobs")
    jobs.add_argument("--json", action="store_true", help="as a JSON list")
    jobs.add_argument("--limit", type=int, metavar="N", help="only the latest N (default: 50 in a table, all in JSON)")
    jobs.add_argument("--state", action="append", choices=STATES, help="in this state; repeatable")
    jobs.add_argument("--since", metavar="DATE", help="submitted on or after this ISO date")
    jobs.add_argument("--before", metavar="DATE", help="submitted before this ISO date")
    jobs.add_argument("--only", metavar="PATTERN", help="with this name, or a run or step of this identification")
    command("cancel", "queue_commands", "cancel queued or running jobs").add_argument(
        "jobs", nargs="+", metavar="JOB", help=_JOB
    )
    purge = command("purge", "queue_commands", "remove jobs that have ended, with their archives")
    purge.add_argument("jobs", nargs="*", metavar="JOB", help="these jobs")
    purge.add_argument("--older-than", type=float, metavar="DAYS", help="those that ended more than DAYS ago")
    purge.add_argument("--before", metavar="DATE", help="those that ended before this ISO date")
    purge.add_argument("--state", action="append", choices=STATES[2:], help="those in this state; repeatable")
    purge.add_argument("--dry-run", action="store_true", help="only say what would be removed")
    command("rescue", "queue_commands", "copy what can be read of a damaged spool into a new one").add_argument(
        "folder", type=Path, metavar="FOLDER", help="for the new spool"
    )
    reprint = command("reprint", "archive_commands", "print an archived job again, without solving")
    reprint.add_argument("job", metavar="JOB", help=_JOB)
    _add_outputs(reprint)
    command("verify", "archive_commands", "solve an archived job again, and compare").add_argument(
        "job", metavar="JOB", help=_JOB
    )
    compare = command("compare", "archive_commands", "show what differs between two archived jobs, or two steps of one")
    compare.add_argument("old", metavar="JOB", help=_JOB)
    compare.add_argument("new", nargs="?", metavar="JOB")
    compare.add_argument("--steps", nargs=2, metavar=("OLD", "NEW"), help="two steps of one job")
    compare.add_argument(
        "--only", action="append", default=[], metavar="PATTERN", help="steps, data, variables, reports or STEP/NAME"
    )
    compare.add_argument(
        "--lines", type=int, default=10, metavar="N", help="of data, reports or variables (default: 10)"
    )


def _add_outputs(command: ArgumentParser) -> None:
    command.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the printout as .txt, .asa or .pdf, or a page as .html"
    )
    command.add_argument("--json", metavar="FILE", help="the result as JSON; - replaces the printout")
    command.add_argument("--csv", type=Path, metavar="FOLDER", help="the result as tidy tables")
    command.add_argument(
        "--tables", type=Path, metavar="FOLDER", help="STEP/NAME.csv for each variable, report and row"
    )
    command.add_argument("--xlsx", type=Path, metavar="FILE", help="the same as a workbook")
    command.add_argument("--parquet", type=Path, metavar="FOLDER", help="NAME.parquet for each, over all steps")
    command.add_argument("--sqlite", type=Path, metavar="FILE", help="the same as tables of a database")
    command.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="PATTERN",
        help="runs, steps, constraints, variables, reports or STEP/NAME; * and ? are wildcards",
    )
    _add_printout_settings(command)


def _add_printout_settings(command: ArgumentParser) -> None:
    command.add_argument(
        "--detail", choices=("summary", "brief", "normal", "full"), help="how much to print (default: normal)"
    )
    command.add_argument("--ranging", action="store_const", const=True, help="ranges of costs and right-hand sides")
    command.add_argument("--timings", action="store_const", const=True, help="seconds for each step")
    command.add_argument("--date", metavar="ISO", help="the date to print, for a reproducible printout")


def configuration_of(options: Namespace) -> "Configuration":
    """Return the settings that the user's file and the command line give."""
    from deckrun.basics.settings import configure, user_file

    overrides: dict[str, object] = {}
    for pair in (*options.early_set, *options.set):
        key, equals, value = pair.partition("=")
        if not equals:
            raise UsageError(f"--set takes key=value, not `{pair}`")
        overrides[key] = value
    flags = {key: getattr(options, key, None) for key in ("detail", "ranging", "timings", "workers", "spool")}
    return configure(options.config or user_file(), overrides | {k: v for k, v in flags.items() if v is not None})
