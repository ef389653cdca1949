"""Gives a job the tables that it takes from the results of others."""

import zlib
from dataclasses import replace
from datetime import datetime

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.wording import did_you_mean, folded, shortened
from deckrun.spool.archive.packet import Packet
from deckrun.spool.archive.queueing import Feed
from deckrun.spool.archive.store import Spool


class MissingFeed(Exception):
    """A job cannot get a table from another. That `is_expected` if the other's return code already shows a failure."""

    def __init__(self, reason: str, is_expected: bool) -> None:
        super().__init__(reason)
        self.is_expected = is_expected


def packet_with_feeds(spool: Spool, number: int) -> bytes:
    """Return a job's packet with the tables from other jobs, and store it so that it no longer depends on them."""
    content, database = spool.packet(number), spool.database
    query = "SELECT file, source, step, name, last_good, seed FROM feeds WHERE job = ?"
    if not (feeds := database.rows(query, number)):
        return content
    packet, tables, notes = Packet.unpacked(content), {}, []
    for file, source, step, name, last_good, seed in feeds:
        if last_good and not (source := spool.last_good(last_good, source, spool.job(number)["origin"])):
            lack = f"no earlier job `{shortened(last_good)}` has returned 0"
            if not seed:
                raise MissingFeed(f"not run: {lack} to give {file}, and no `else` file was found", False)
            notes.append(f"{file} is {seed}, as {lack}")
            continue
        try:
            tables[file] = _table(spool, source, step, name)
        except (UsageError, zlib.error) as problem:
            is_expected = database.column("SELECT return_code FROM jobs WHERE id = ?", source) not in ([], [0])
            cure = f"; `deckrun purge {source}` goes back to the job before, or to the `else` file" if last_good else ""
            raise MissingFeed(f"not run: {file} was to come from job {source}: {problem}{cure}", is_expected) from None
        if last_good:
            ended = datetime.fromtimestamp(spool.job(source)["finished"])
            notes.append(f"{file} is from job {source} ({shortened(last_good)}) of {ended:%Y-%m-%d %H:%M}")
    content = replace(packet, source=replace(packet.source, files={**packet.source.files, **tables})).packed()
    with database.transaction():
        database.execute("UPDATE inputs SET packet = ? WHERE job = ?", content, number)
        database.execute("UPDATE jobs SET notes = ? WHERE id = ?", "; ".join(notes), number)
        database.execute("DELETE FROM feeds WHERE job = ?", number)
    return content


def require_table(content: bytes, feed: Feed) -> None:
    """Raise UsageError unless the job with this packet can give the table that a feed names."""
    from deckrun.sequencer.offer import offer_of

    packet = Packet.unpacked(content)
    offer_of(packet.source, packet.configuration).require(str(feed.source), feed.step, feed.name)


def _table(spool: Spool, source: int, step: str | None, name: str) -> bytes:
    import numpy as np

    from deckrun.exchange.named_tables import tables_of, typed_bytes
    from deckrun.sequencer.offer import table_key
    from deckrun.sequencer.selection import Picked
    from deckrun.spool.archive.stored_result import restored

    steps = [each for run in restored(spool.result(source)).runs for each in run.steps]
    if step is None and len(steps) != 1:
        raise UsageError(f"it has {len(steps)} steps; name one with `step`")
    found = [each for each in steps if step is None or folded(each.identification) == folded(step)]
    if len(found) != 1:
        hint = "" if found else did_you_mean(step or "", [each.identification for each in steps])
        raise UsageError(f"it has {len(found) or 'no'} steps {{{shortened(step or '')}}}{hint}")
    title = f"its step {{{shortened(found[0].identification)}}}"
    if not (tables := tables_of(Picked(0, found[0], None, None, "full"))):
        raise UsageError(f"{title} has no solution ({found[0].status})")
    for table in tables:
        if table_key(table.block.label) == table_key(name):
            if any(np.isnan(numbers).any() for _, _, numbers in table.parts):
                raise UsageError(f"in {title}, `{name}` has elements without a value")
            return typed_bytes(table)
    raise UsageError(f"{title} has no table `{name}`{did_you_mean(name, [each.block.shown for each in tables])}")
