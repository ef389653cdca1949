"""A process that loads deckrun once, and forks for each job that it is sent, with limits on time and memory.

It ends, and takes the job with it, as soon as its standard input closes: so it cannot outlive whoever started it.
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
from typing import IO, NoReturn

import psutil

from deckrun.spool.execution import execute, preload
from deckrun.spool.packet import Ending, read_frames, write_frames
from deckrun.wording import figure, shortened

_SECONDS_BETWEEN_LOOKS = 0.05
_PR_SET_PDEATHSIG = 1
_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def serve() -> NoReturn:
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(100_000, 50, 100)
    preload()
    gc.freeze()
    try:
        while True:
            limits, packet = read_frames(requests, 2)
            seconds, megabytes = json.loads(limits)
            write_frames(replies, _supervised(packet, seconds, megabytes, requests, replies).frames())
    except (EOFError, BrokenPipeError):
        os._exit(0)


def _supervised(
    packet: bytes, seconds: float | None, megabytes: int | None, requests: IO[bytes], replies: IO[bytes]
) -> Ending:
    (answer, answer_end), (noise, noise_end), warden = os.pipe(), os.pipe(), os.getpid()
    if (child := os.fork()) == 0:
        os.dup2(noise_end, 2)
        for descriptor in (answer, noise, replies.fileno()):
            os.close(descriptor)
        _work(packet, answer_end, warden)
    os.close(answer_end)
    os.close(noise_end)
    received = {answer: bytearray(), noise: bytearray()}
    try:
        breach = _watch(psutil.Process(child), received, requests, seconds, megabytes)
    finally:
        os.kill(child, signal.SIGKILL)  # harmless if it has ended: until it is waited for, its number is its own
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.close(answer)
        os.close(noise)
    try:
        return Ending.from_frames(read_frames(io.BytesIO(received[answer]), 3))
    except EOFError:
        return Ending("failed", breach) if breach else _death(code, received[noise].decode(errors="replace"))


def _watch(
    child: psutil.Process,
    received: dict[int, bytearray],
    requests: IO[bytes],
    seconds: float | None,
    megabytes: int | None,
) -> str | None:
    """Collects what the job writes until it ends, or returns the limit that it has passed."""
    began, listening = time.monotonic(), set(received)
    while listening:
        if seconds is not None and time.monotonic() - began > seconds:
            return f"killed at the limit job_time_limit = {figure(seconds)} seconds"
        if megabytes is not None and _resident_megabytes(child) > megabytes:
            return f"killed at the limit on memory, job_memory_mb = {megabytes}"
        for descriptor in select.select([*listening, requests.fileno()], [], [], _SECONDS_BETWEEN_LOOKS)[0]:
            if descriptor not in listening:
                raise EOFError
            if chunk := os.read(descriptor, 1 << 20):
                received[descriptor] += chunk
            else:
                listening.remove(descriptor)
    return None


def _resident_megabytes(child: psutil.Process) -> float:
    try:
        return float(child.memory_info().rss) / 2**20
    except psutil.Error:
        return 0.0


def _work(packet: bytes, answer: int, warden: int) -> NoReturn:
    try:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() == warden:
            try:
                ending = execute(packet)
            except MemoryError:
                ending = Ending("failed", "it ran out of memory")
            except Exception as problem:
                ending = Ending("failed", shortened(f"internal error: {problem!r}", 300))
            write_frames(os.fdopen(answer, "wb", closefd=False), ending.frames())
    finally:
        os._exit(0)


def _death(code: int, noise: str) -> Ending:
    """A kill comes from outside, and may not come again; a crash would."""
    if -code in _FROM_OUTSIDE:
        return Ending("interrupted", f"its process was killed by {signal.Signals(-code).name}")
    how = (
        f"crashed: {signal.strsignal(-code)} (signal {-code})" if code < 0 else f"ended with code {code} and no result"
    )
    last_words = "".join(f"; it said: {shortened(line, 200)}" for line in noise.strip().splitlines()[:1])
    return Ending("failed", f"its process {how}{last_words}")
