"""One page on what a drain did, failures first, for cron to mail."""

from collections import Counter
from datetime import datetime, timedelta

from deckrun.printout.text import clipped, padded, wrapped
from deckrun.return_codes import MEANINGS, SYSTEM_FAILURE
from deckrun.spool.drain import Night
from deckrun.spool.store import Job
from deckrun.wording import counted

_NAME_WIDTH = 20


def worst_code(night: Night) -> int:
    return SYSTEM_FAILURE if night.failure else max((job["return_code"] or 0 for job in night.jobs), default=0)


def night_report(night: Night, width: int, length: int) -> list[str]:
    states = Counter(job["state"] for job in night.jobs)
    tally = ", ".join(f"{states[state]:,} {state}" for state in ("failed", "cancelled", "done") if states[state])
    duration = timedelta(seconds=round(night.ended - night.began))
    span = f"{datetime.fromtimestamp(night.began):%Y-%m-%d %H:%M}, for {duration}"
    head = [f"DECKRUN NIGHT REPORT   {span}", "=" * width]
    head += wrapped(f"THE DRAIN STOPPED: {night.failure}", width) if night.failure else []
    head += [f"{counted(len(night.jobs), 'job')} ended{f': {tally}' * bool(tally)}; {night.left:,} left in the queue."]
    code = worst_code(night)
    foot = ["", f"WORST RETURN CODE {code}: {MEANINGS[code]}"]
    if not night.jobs:
        return head + foot
    head += ["", f"{'JOB':>6}  {'STATE':<9} CODE  {'NAME':<{_NAME_WIDTH}}  REMARK", "-" * width]
    body: list[str] = []
    in_order = sorted(
        night.jobs, key=lambda job: (job["state"] != "failed", job["state"] == "done", -(job["return_code"] or 0))
    )
    for position, job in enumerate(in_order):
        lines = _lines(job, width)
        if len(head) + len(body) + len(lines) + len(foot) >= length:
            rest = in_order[position:]
            unclean = sum(each["return_code"] != 0 for each in rest)
            body.append(f"and {len(rest):,} more, {unclean:,} of them not with code 0; see `deckrun jobs`")
            break
        body += lines
    return head + body + foot


def _lines(job: Job, width: int) -> list[str]:
    code = "" if job["return_code"] is None else job["return_code"]
    name = padded(clipped(job["name"], _NAME_WIDTH), _NAME_WIDTH)
    first = f"{job['id']:>6}  {job['state']:<9} {code:>4}  {name}  "
    return [line.rstrip() for line in wrapped(job["remark"], width, first)[:4]]
