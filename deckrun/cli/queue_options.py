"""Reads the options that the queue's commands share: the spool, and times as an operator writes them."""

import os
import re
from datetime import datetime, timedelta
from pathlib import Path

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.files import expanded_path
from deckrun.basics.settings import Configuration
from deckrun.spool.archive.store import default_folder


def spool_folder(configuration: Configuration) -> Path:
    """Return the folder that the command line, the environment or the settings name, in that order."""
    named = configuration.overrides.get("spool") or os.environ.get("DECKRUN_SPOOL") or configuration.settings().spool
    if named and os.path.isdir(named):
        return Path(named)
    return expanded_path(named, Path()) if named else default_folder()


def next_clock_time(text: str, option: str) -> float:
    """Return when the local clock next shows HH:MM. During that minute itself, the time has come."""
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text)
    if not match:
        raise UsageError(f"{option} takes a time of day as HH:MM, not `{text}`")
    now = datetime.now().replace(second=0, microsecond=0)
    today = now.replace(hour=int(match[1]), minute=int(match[2]))
    return (today if today >= now else today + timedelta(days=1)).timestamp()


def moment(text: str | None, option: str) -> float | None:
    """Return an option's ISO date in seconds since 1970."""
    try:
        return None if text is None else datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        raise UsageError(f"{option} takes an ISO date such as 2026-12-01 or 2026-12-01T22:00, not `{text}`") from None
