"""Notes Ctrl-C, SIGTERM and SIGHUP, for commands that have something to finish before they end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from deckrun.basics.reasons import Reason
from deckrun.basics.stops import StopToken


class Signals(list[int]):
    """Lists the numbers of the signals that have come, in their order."""

    def have_come(self) -> bool:
        """Return whether any has come."""
        return bool(self)


@contextmanager
def noted_signals() -> Iterator[Signals]:
    """Note signals, so that the work stops where it can. A failure that follows one is put down to it."""
    signals = Signals()
    try:
        with _handled_by(signals.append):
            yield signals
    except OSError:
        if signals:
            raise KeyboardInterrupt(signals[0]) from None
        raise


@contextmanager
def halting_signals(stop: StopToken, has_begun: Callable[[], bool], say: Callable[[str], None]) -> Iterator[Signals]:
    """Let the first signal stop work that `has_begun`, which keeps what it has. Any other ends it at once."""
    signals = Signals()

    def halt(number: int) -> None:
        if signals or not has_begun():
            raise KeyboardInterrupt(number)
        signals.append(number)
        stop.request(reason := Reason[signal.Signals(number).name])
        say(f"stopping, to keep what is found; another {reason.words} ends at once")

    with _handled_by(halt):
        yield signals


@contextmanager
def _handled_by(handler: Callable[[int], None]) -> Iterator[None]:
    handlers = {}
    for name in ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ():
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            handlers[number] = signal.signal(number, lambda received, _: handler(received))
    try:
        yield
    finally:
        for number, earlier in handlers.items():
            signal.signal(number, earlier)
