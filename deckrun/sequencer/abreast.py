"""Lets the solves of steps that start from the same step run side by side. They end in their order all the same."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from typing import TypeVar

from deckrun.basics.cores import share

Result = TypeVar("Result")
FEWEST_NONZEROS = 100_000  # below this a step is mostly Python, which runs on one core


class Abreast:
    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._waiting: deque[Callable[[], None]] = deque()

    def __len__(self) -> int:
        return len(self._waiting)

    def start(self, work: Callable[[], Result], end: Callable[[Result], None]) -> None:
        """`end` is called in this thread. It returns when there is a core for the next."""
        future: Future[Result] = Future()

        def run() -> None:
            share.set(1)
            try:
                future.set_result(work())
            except BaseException as failure:
                future.set_exception(failure)

        threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
        self._waiting.append(lambda: end(future.result()))
        while len(self._waiting) >= self._cores:
            self._waiting.popleft()()

    def end_all(self) -> None:
        while self._waiting:
            self._waiting.popleft()()
