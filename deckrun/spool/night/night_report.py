"""Writes one page on a night, failures first, for cron to mail."""

import os
import signal
from collections import Counter
from datetime import datetime, timedelta

from deckrun.basics.return_codes import DECK_ERROR, MEANINGS
from deckrun.basics.wording import counted, figure, listed
from deckrun.printout.text import clipped, padded, wrapped
from deckrun.solver.result import Status
from deckrun.spool.archive.store import Job, storable
from deckrun.spool.night.morning import Night, Objective, Outcome, Reported

_NAME_WIDTH = 20
_OBJECTIVES_ON_THE_PAGE = 6  # of one job
_UNDELIVERED_ON_THE_PAGE = 5


def night_report(night: Night, width: int, length: int | None) -> list[str]:
    """Return the lines of a night report, cut to that `length` if there is one."""
    head = _head(night, width, len(night.undelivered + night.late) if length is None else _UNDELIVERED_ON_THE_PAGE)
    foot = ["", *wrapped(_verdict(night), width)]
    if not night.jobs:
        return head + foot
    head += ["", f"{'JOB':>6}  {'STATE':<9} CODE  {'NAME':<{_NAME_WIDTH}}  REMARK", "-" * width]
    in_order = sorted(night.jobs, key=_urgency)
    if length is None:
        return head + [line for each in in_order for line in _lines(each, width, None)] + foot
    room = length - len(head) - len(foot)
    # Objectives give way before any job does.
    for most in (_OBJECTIVES_ON_THE_PAGE, 1, 0):
        entries = [_lines(each, width, most) for each in in_order]
        if sum(map(len, entries)) < room:
            break
    body: list[str] = []
    for position, lines in enumerate(entries):
        if len(body) + len(lines) >= room:
            unclean = sum(each.job["return_code"] != 0 for each in in_order[position:])
            rest = f"and {len(entries) - position:,} more, {unclean:,} of them not with code 0"
            return [*head, *body, f"{rest}; see `deckrun report --all`", *foot]
        body += lines
    is_cut = any(len(each.objectives) > most for each in in_order)
    return head + body + (["`deckrun report --all` has every objective"] if is_cut else []) + foot


def _head(night: Night, width: int, most: int) -> list[str]:
    drained, states = night.drained, Counter(each.job["state"] for each in night.jobs)
    tally = ", ".join(f"{states[state]:,} {state}" for state in ("failed", "cancelled", "done") if states[state])
    duration = timedelta(seconds=round(drained.ended - drained.began))
    stopped = drained.failure
    if night.signal:
        stopped = f"it got {signal.Signals(night.signal).name}; the jobs that were running are queued again"
    notes = list(night.notes)
    if stopped:
        notes.append(f"THE DRAIN STOPPED: {stopped}")
    if drained.unapplied:
        notes.append(
            f"NOT APPLIED: the drain's {listed(drained.unapplied)}; a job keeps the settings of its submission"
        )
    named, others = night.undelivered[:most], night.undelivered[most:]
    notes += [f"NOT DELIVERED: job {job['id']} to {job['delivery_remark']}" for job in named]
    notes += [f"NOT DELIVERED: {len(others):,} more"] if others else []
    late = [job for job in night.late if job["has_result"] or job["delivery_remark"]]
    for job in late[:most]:
        notes.append(
            "; ".join(filter(None, [f"DELIVERED LATE: job {job['id']} to {_folder(job)}", job["delivery_remark"]]))
        )
    notes += [f"DELIVERED LATE: {len(rest):,} more"] if (rest := late[most:]) else []
    warnings = sum(each.warnings for each in night.jobs)
    count = f"{counted(len(night.jobs), 'job')} ended{f': {tally}' if tally else ''}; {night.left:,} left in the queue."
    notes.append(count + (f" {counted(warnings, 'warning')}." if warnings else ""))
    title = f"DECKRUN NIGHT REPORT   {datetime.fromtimestamp(drained.began):%Y-%m-%d %H:%M}, for {duration}"
    return [title, "=" * width, *(line for note in notes for line in wrapped(note, width))]


def _verdict(night: Night) -> str:
    """Return the last line of a report, which claims no more than this drain knows."""
    code = night.return_code
    if night.signal:
        return f"RETURN CODE {code}: the drain was stopped"
    done = [each for each in night.jobs if each.job["state"] == "done"]
    cancelled = [each.job for each in night.jobs if each.job["state"] == "cancelled"]
    have_run = sum(bool(job["attempts"]) for job in cancelled)
    counts = {
        "cancelled while running": have_run,
        "cancelled": len(cancelled) - have_run,
        "still running": night.running,
        "not yet run": night.left - night.running,
    }
    rest = [f"{count:,} {words}" for words, count in counts.items() if count]
    if codes := night.codes_of_others:
        worst = f"worst code {max(codes)}, see `deckrun jobs`" if any(codes) else "all with code 0"
        rest.append(f"another drain ended {counted(len(codes), 'job')}, {worst}")
    if code or (done and not rest):
        worst_jobs = (each for each in night.jobs if each.job["return_code"] == code)
        rest[:0] = list(dict.fromkeys(map(_meaning, worst_jobs))) or [MEANINGS[code]]
    elif done:
        rest.insert(0, f"{counted(len(done), 'job')} solved")
    elif not have_run:
        rest.insert(0, "no job was run here" if codes or night.running else "no job was run")
    return f"WORST RETURN CODE {code}: {'; '.join(rest)}"


def _meaning(reported: Reported) -> str:
    """Return what a job's return code says of it."""
    if (reported.job["state"], code := reported.job["return_code"]) == ("failed", DECK_ERROR):
        return "a job lacked its input"
    return reported.verdict or MEANINGS[code]


def _urgency(reported: Reported) -> tuple[bool, bool, int, bool]:
    job = reported.job
    return job["state"] != "failed", job["state"] == "done", -(job["return_code"] or 0), not reported.warnings


def _lines(reported: Reported, width: int, most: int | None) -> list[str]:
    job = reported.job
    code = "" if job["return_code"] is None else job["return_code"]
    name = padded(clipped(job["name"], _NAME_WIDTH), _NAME_WIDTH)
    remarks = [job["remark"], job["notes"], counted(reported.warnings, "warning") if reported.warnings else ""]
    remarks += [_duration(job, reported.earlier)] if job["started"] and job["attempts"] else []
    remarks += [job["delivery_remark"]] if job["delivery"] != "due" else []
    if job["delivery"] == "superseded" and code != "":
        remarks.append("not delivered, as a later job has its folder")
    lines = wrapped("; ".join(filter(None, remarks)), width, f"{job['id']:>6}  {job['state']:<9} {code:>4}  {name}  ")
    lines = lines[: None if most is None else 4]
    for objective in reported.objectives[:most]:
        lines += wrapped(
            _objective(objective, reported.earlier["id"] if reported.earlier else None), width, " " * 8, " " * 10
        )
    return [line.rstrip() for line in lines]


def _folder(job: Job) -> str:
    return storable(os.fsdecode(job["folder"]))


def _duration(job: Job, earlier: Job | None) -> str:
    def took(each: Job) -> str:
        seconds = max(0.0, each["finished"] - each["started"])
        return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))

    return f"took {took(job)}" + (f", last time {took(earlier)}" if earlier and earlier["started"] else "")


def _objective(objective: Objective, earlier: int | None) -> str:
    now, before = None if objective.outcome.parts else objective.outcome.objective, objective.before
    text = f"{padded(clipped(objective.step, 28), 28)} {_outcome(objective.outcome):>19}"
    if before is None:
        return text
    change = f" ({100 * (now - before[1]) / abs(before[1]):+.3g}%)" if now is not None and before[1] else ""
    is_same = _outcome(before) == _outcome(objective.outcome)
    return f"{text}   as in job {earlier}" if is_same else f"{text}   was {_outcome(before)} in job {earlier}{change}"


def _outcome(outcome: Outcome) -> str:
    status, value, greatest, parts = outcome
    if parts:
        span = "no optimum" if value is None or greatest is None else f"{figure(value)} to {figure(greatest)}"
        return f"{span}, {parts}" + (f" ({status})" if status != Status.TRACED else "")
    return status if value is None else figure(value) + (f" ({status})" if status != Status.OPTIMAL else "")
