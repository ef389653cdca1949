"""The commands that go back to an archived job."""

from argparse import Namespace
from dataclasses import replace
from datetime import datetime

from deckrun.cli.arguments import configuration_of
from deckrun.cli.console import write_lines, write_out
from deckrun.cli.queue_options import spool_folder
from deckrun.clock import printout_date
from deckrun.diagnostics import UsageError
from deckrun.return_codes import DIFFERENT, SOLVED
from deckrun.spool.store import open_spool
from deckrun.wording import counted, harmless


def reprint(options: Namespace) -> int:
    configuration = configuration_of(options)
    restyle = {key: value for key, value in configuration.overrides.items() if key != "spool"}
    is_as_printed = not (restyle or options.only or options.date)
    with open_spool(spool_folder(configuration)) as spool:
        original = spool.printout(options.job) if is_as_printed else None
        if original and not (options.output or options.json or options.csv or options.tables or options.xlsx):
            write_out([original])
            return SOLVED

        from deckrun.cli.outputs import check_outputs, deliver
        from deckrun.printout.report import Report
        from deckrun.sequencer.selection import Patterns
        from deckrun.spool.stored_result import restored

        check_outputs(options, None)
        result, printed_on = restored(spool.result(options.job)), spool.facts(options.job)["date"]
    if options.ranging and not any(step.ranges for run in result.runs for step in run.steps):
        raise UsageError(f"job {options.job} has no ranges, and a reprint does not solve; submit it with --ranging")
    date = printout_date(options.date) if options.date else datetime.fromisoformat(printed_on)
    deliver(Report(result, date, Patterns(options.only), restyle), options, original)
    return SOLVED


def verify(options: Namespace) -> int:
    from deckrun.spool.comparison import verify as compare
    from deckrun.spool.execution import versions
    from deckrun.spool.packet import Packet
    from deckrun.spool.stored_result import restored

    own = configuration_of(options)
    with open_spool(spool_folder(own)) as spool:
        archived, then = restored(spool.result(options.job)), spool.facts(options.job)["versions"]
        packet = Packet.unpacked(spool.packet(options.job))
    configuration = replace(packet.configuration, overrides={**packet.configuration.overrides, **own.overrides})
    findings = compare(archived, packet.source, configuration)
    lines = [f"{'DIFFERENT' if each.is_difference else 'agrees':<9}  {each.subject}: {each.text}" for each in findings]
    lines += [
        f"{name} was {then.get(name)}, and is now {now}" for name, now in versions().items() if then.get(name) != now
    ]
    differences = sum(each.is_difference for each in findings)
    write_lines(map(harmless, [*lines, f"job {options.job}: {counted(differences, 'difference')}"]))
    return DIFFERENT if differences else SOLVED
