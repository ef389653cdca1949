"""Runs work in threads whose results and failures reach whoever waits for them."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import Generic, Self, TypeVar

from deckrun.basics.clock import Deadline
from deckrun.basics.cores import share
from deckrun.basics.memory import require_room

Key = TypeVar("Key")
Result = TypeVar("Result")
_BYTES_FOR_A_THREAD = 16 * 2**20


def in_a_thread(work: Callable[[], Result]) -> Future[Result]:
    """Begin the work in a copy of this context, and return its future.

    Unlike those of a ThreadPoolExecutor, the thread does not keep the program from ending.
    """
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as failure:
            future.set_exception(failure)

    # `start` waits for ever for a thread that has got its stack, but no memory to begin with.
    require_room(_BYTES_FOR_A_THREAD)
    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return future


class Background(Generic[Key, Result]):
    """Work that is begun ahead of need where there is a core for it, and is otherwise done when its result is wanted.

    Whoever takes the results in the order in which one core would work them out gets the same on any number of cores.
    Leaving the block expires `deadline`, which the work must heed, and waits for what still runs.
    """

    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline.capped(None)
        self._begun: dict[Key, Future[Result]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.deadline.expire()
        while kind is not KeyboardInterrupt and (running := self.running):
            wait(running)

    def __len__(self) -> int:
        return len(self._begun)

    def __contains__(self, key: Key) -> bool:
        return key in self._begun

    @property
    def running(self) -> list[Future[Result]]:
        """Return the work that has begun and not ended."""
        return [future for future in list(self._begun.values()) if not future.done()]

    def begin(self, key: Key, work: Callable[[], Result]) -> None:
        """Begin work in a thread, where it has one core."""

        def on_one_core() -> Result:
            share.set(1)
            return work()

        self._begun[key] = in_a_thread(on_one_core)

    def ended(self, key: Key) -> Future[Result] | None:
        """Return the future of work that has begun and ended, and is not taken yet."""
        future = self._begun.get(key)
        return future if future and future.done() else None

    def take(self, key: Key, work: Callable[[], Result]) -> Result:
        """Return the result of that work: wait for it if it has begun, and else do it now."""
        if key not in self._begun:
            return copy_context().run(work)
        wait([self._begun[key]])
        return self._begun.pop(key).result()
