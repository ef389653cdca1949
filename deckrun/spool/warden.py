"""A process that loads deckrun once, and runs each job that it is sent in a child, with limits on time and memory.

It ends, and takes the child with it, as soon as its standard input closes: so it cannot outlive whoever started it.
"""

import ctypes
import gc
import io
import json
import os
import select
import signal
import sys
import time
from contextlib import suppress
from typing import IO, NoReturn

import psutil

from deckrun.spool.execution import execute, preload
from deckrun.spool.packet import Ending, read_frames, write_frames
from deckrun.wording import figure, shortened

_SECONDS_BETWEEN_LOOKS = 0.05
_PR_SET_PDEATHSIG = 1
_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
# A fork costs more than a small job does, so a child takes the next job too if its last was this small.
_SMALL_SECONDS, _SMALL_MEGABYTES = 1.0, 32


def serve() -> NoReturn:
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(100_000, 50, 100)
    preload()
    gc.freeze()
    child = None
    try:
        with suppress(EOFError, BrokenPipeError):
            while True:
                limits, packet = read_frames(requests, 2)
                seconds, megabytes = json.loads(limits)
                if child is None or not child.is_ready():
                    child = _Child(replies)
                write_frames(replies, child.run(packet, seconds, megabytes, requests).frames())
    finally:
        if child:
            child.end()
    os._exit(0)


class _Child:
    def __init__(self, replies: IO[bytes]) -> None:
        (task_end, task), (self._answer, answer_end), (self._noise, noise_end) = os.pipe(), os.pipe(), os.pipe()
        warden, self._pid = os.getpid(), os.fork()
        if self._pid == 0:
            os.dup2(noise_end, 2)
            for descriptor in (task, self._answer, self._noise, replies.fileno()):
                os.close(descriptor)
            _work(task_end, answer_end, warden)
        for descriptor in (task_end, answer_end, noise_end):
            os.close(descriptor)
        self._tasks = os.fdopen(task, "wb")
        self._code: int | None = None
        self._usual_megabytes = _resident_megabytes(warden)

    def is_ready(self) -> bool:
        # An idle child says nothing, so a pipe that can be read has been closed by its death.
        if self._code is None and select.select([self._answer], [], [], 0)[0]:
            self.end()
        return self._code is None

    def end(self) -> int:
        if self._code is None:
            os.kill(self._pid, signal.SIGKILL)  # harmless if it has died: until it is waited for, the number is its own
            self._code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            os.close(self._answer)
            os.close(self._noise)
            with suppress(OSError):
                self._tasks.close()
        return self._code

    def run(self, packet: bytes, seconds: float | None, megabytes: int | None, requests: IO[bytes]) -> Ending:
        began, answer, noise = time.monotonic(), bytearray(), bytearray()
        listening = {self._answer: answer, self._noise: noise}
        with suppress(BrokenPipeError):
            write_frames(self._tasks, [packet])
        while len(answer) < 8 + int.from_bytes(answer[:8], "little"):
            if not listening:
                return _death(self.end(), noise.decode(errors="replace"))
            if breach := self._breach(time.monotonic() - began, seconds, megabytes):
                self.end()
                return Ending("failed", breach)
            for descriptor in select.select([*listening, requests.fileno()], [], [], _SECONDS_BETWEEN_LOOKS)[0]:
                if descriptor not in listening:
                    raise EOFError
                chunk = os.read(descriptor, 1 << 20)
                listening[descriptor] += chunk
                if not chunk:
                    del listening[descriptor]
        ending = Ending.from_frames(read_frames(io.BytesIO(answer[8:]), 3))
        is_small = not self._breach(time.monotonic() - began, _SMALL_SECONDS, self._usual_megabytes + _SMALL_MEGABYTES)
        if not is_small or ending.state != "done":
            self.end()
        return ending

    def _breach(self, elapsed: float, seconds: float | None, megabytes: float | None) -> str | None:
        if seconds is not None and elapsed > seconds:
            return f"killed at the limit job_time_limit = {figure(seconds)} seconds"
        if megabytes is not None and _resident_megabytes(self._pid) > megabytes:
            return f"killed at the limit on memory, job_memory_mb = {figure(megabytes)}"
        return None


def _resident_megabytes(pid: int) -> float:
    try:
        return float(psutil.Process(pid).memory_info().rss) / 2**20
    except psutil.Error:
        return 0.0


def _work(task_end: int, answer_end: int, warden: int) -> NoReturn:
    try:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        tasks, answers = os.fdopen(task_end, "rb"), os.fdopen(answer_end, "wb")
        while os.getppid() == warden:
            answer = io.BytesIO()
            write_frames(answer, _attempt(*read_frames(tasks, 1)).frames())
            write_frames(answers, [answer.getvalue()])
    finally:
        os._exit(0)


def _attempt(packet: bytes) -> Ending:
    try:
        return execute(packet)
    except MemoryError:
        return Ending("failed", "it ran out of memory")
    except Exception as problem:
        return Ending("failed", shortened(f"internal error: {problem!r}", 300))


def _death(code: int, noise: str) -> Ending:
    """A kill comes from outside, and may not come again; a crash would."""
    if -code in _FROM_OUTSIDE:
        return Ending("interrupted", f"its process was killed by {signal.Signals(-code).name}")
    how = f"crashed: {signal.strsignal(-code)} (signal {-code})" if code < 0 else f"ended with code {code}"
    last_words = "".join(f"; it said: {shortened(line, 200)}" for line in noise.strip().splitlines()[:1])
    return Ending("failed", f"its process {how}{last_words}")
