"""Carries out the commands that go back to an archived job."""

from argparse import Namespace
from datetime import datetime

from deckrun.basics.clock import printout_date
from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import DIFFERENT, SOLVED
from deckrun.basics.wording import counted, harmless
from deckrun.cli.arguments import configuration_of
from deckrun.cli.console import write_lines, write_out
from deckrun.cli.queue_options import spool_folder
from deckrun.spool.archive.store import open_spool


def reprint(options: Namespace) -> int:
    """Print an archived job again, without solving."""
    configuration = configuration_of(options)
    restyle = {key: value for key, value in configuration.overrides.items() if key != "spool"}
    is_as_printed = not (restyle or options.only or options.date)
    with open_spool(spool_folder(configuration)) as spool:
        number = spool.number_of(options.job)
        original = spool.printout(number) if is_as_printed else None
        targets = (
            options.output,
            options.json,
            options.csv,
            options.tables,
            options.xlsx,
            options.parquet,
            options.sqlite,
        )
        if original and not any(targets):
            write_out([original])
            return SOLVED

        from deckrun.cli.outputs import deliver
        from deckrun.cli.targets import Targets
        from deckrun.printout.report import Report
        from deckrun.sequencer.selection import Patterns
        from deckrun.spool.archive.stored_result import restored

        Targets(options, configuration).check_results()
        result, printed_on = restored(spool.result(number)), spool.facts(number)["date"]
    if options.ranging and not any(step.ranges for run in result.runs for step in run.steps):
        raise UsageError(f"job {number} has no ranges, and a reprint does not solve; submit it with --ranging")
    date = printout_date(options.date) if options.date else datetime.fromisoformat(printed_on)
    deliver(Report(result, date, Patterns(options.only), restyle), options, original)
    return SOLVED


def verify(options: Namespace) -> int:
    """Solve an archived job again, and print how it differs."""
    from deckrun.cli.chatter import chatter_dropped
    from deckrun.spool.archive.packet import Packet
    from deckrun.spool.archive.stored_result import restored
    from deckrun.spool.comparison.verification import verify as solved_again
    from deckrun.spool.workers.execution import versions

    own = configuration_of(options)
    with open_spool(spool_folder(own)) as spool:
        number = spool.number_of(options.job)
        archived, facts = restored(spool.result(number)), spool.facts(number)
        packet = Packet.unpacked(spool.packet(number))
    configuration, then = packet.configuration.overridden_by(own), facts["versions"]
    with chatter_dropped():
        findings = solved_again(archived, packet.source, configuration, facts.get("finished_steps"))
    lines = [f"{'DIFFERENT' if each.is_difference else 'agrees':<9}  {each.subject}: {each.text}" for each in findings]
    lines += [
        f"{name} was {then.get(name)}, and is now {now}" for name, now in versions().items() if then.get(name) != now
    ]
    differences = sum(each.is_difference for each in findings)
    write_lines(map(harmless, [*lines, f"job {number}: {counted(differences, 'difference')}"]))
    return DIFFERENT if differences else SOLVED


def compare(options: Namespace) -> int:
    """Print how two archived jobs differ, or two steps of one."""
    from deckrun.sequencer.selection import Patterns
    from deckrun.spool.archive.packet import Packet
    from deckrun.spool.archive.stored_result import restored
    from deckrun.spool.comparison.difference_report import difference_lines
    from deckrun.spool.comparison.differences import Side, differences, differences_of_steps

    if options.lines < 1:
        raise UsageError("--lines takes a number of lines, 1 or more")
    if bool(options.new) == bool(options.steps):
        raise UsageError("compare takes two jobs, or one job and --steps OLD NEW")
    with open_spool(spool_folder(configuration_of(options))) as spool:
        jobs = [spool.job(spool.number_of(each)) for each in (options.old, options.new) if each]
        sides = [Side(restored(spool.result(job["id"])), Packet.unpacked(spool.packet(job["id"]))) for job in jobs]
    titles = [
        f"job {job['id']}, {job['name']}, ended {datetime.fromtimestamp(job['finished']):%Y-%m-%d %H:%M}"
        f" with return code {job['return_code']}"
        for job in jobs
    ]
    if options.steps:
        found = differences_of_steps(sides[0], options.steps[0], options.steps[1], Patterns(options.only))
        titles = [f"{{{step}}} of {titles[0]}" for step in options.steps]
    else:
        found = differences(sides[0], sides[1], Patterns(options.only))
    write_lines(map(harmless, difference_lines(found, titles[0], titles[1], options.lines)))
    return SOLVED
