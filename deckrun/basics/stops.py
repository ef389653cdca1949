"""Tells one job to stop and keep what it has."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from deckrun.basics.reasons import Reason

_heeded: ContextVar["StopToken | None"] = ContextVar("stop token", default=None)


class StopToken:
    """Takes a request to stop from any thread or signal handler. The first reason stays."""

    def __init__(self) -> None:
        self.reason: Reason | None = None

    def request(self, reason: Reason) -> None:
        """Tell the work that heeds this token to stop."""
        self.reason = self.reason or reason

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """Let this token end every deadline that is set within the block, also in the threads that it starts."""
        earlier = _heeded.set(self)
        try:
            yield
        finally:
            _heeded.reset(earlier)


def heeded_token() -> StopToken:
    """Return the token of the work in hand, or a new one outside any job."""
    return _heeded.get() or StopToken()
