"""Nights under fire: drains, workers, jobs and Dask workers are killed at random, and nothing may be lost or doubled.

usage: soak.py [KILLS]      (needs the extra `cluster`; it kills only processes that it has started)
"""

import json
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import psutil
from measure import DECKRUN, WORK

_JOBS = 24
_DECK = """OPEN {{soak}} index i; real n; continuous x[i] (1 <= i <= 3000) >= 0;
MINIMIZE: S(i, 1, 3000, x[i]) {{least}} x[i] >= n (1 <= i <= 3000)
INIT {{base}} n {0}  POST {{case}} FROM {{base}} FOR (1 <= i <= 4) n := {0} + i; CLOSE"""
_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_ENVIRONMENT = {**os.environ, "DECKRUN_SPOOL": "spool"}


def _start(*command: str) -> psutil.Popen:
    return psutil.Popen(command, env=_ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _rows(query: str) -> list[tuple]:
    with closing(sqlite3.connect("spool/spool.sqlite", timeout=60)) as database:
        return database.execute(query).fetchall()


class Soak:
    def __init__(self) -> None:
        self.draw, self.kills, self.notes, self.nights = random.Random(1969), Counter(), set(), 0
        self.scheduler = _start(
            sys.executable, "-m", "dask", "scheduler", *_LOCAL, "--port=0", "--scheduler-file=dask.json"
        )
        while not (Path("dask.json").exists() and Path("dask.json").read_text().endswith("}")):
            time.sleep(0.1)
        self.address, self.workers = json.loads(Path("dask.json").read_text())["address"], []

    def night(self) -> None:
        self.nights += 1
        for job in range(_JOBS):
            Path(f"{job}.deck").write_text(_DECK.format(100 * self.nights + job))
            if Path(f"out/j{job}").is_dir() and self.draw.random() < 0.2:
                self.notes.add(note := f"note-{self.nights}-{job}.txt")
                Path(f"out/j{job}/tables/base", note).write_text(note)
        jobs = "".join(f"  j{n}: {{deck: {n}.deck, after: [{f'j{n - 1}' * (n % 3 > 0)}]}}\n" for n in range(_JOBS))
        Path("night.yaml").write_text(f"deliver: out\njobs:\n{jobs}")
        if _start(DECKRUN, "submit", "night.yaml").wait():
            raise SystemExit("submit failed")
        drains: list[psutil.Popen] = []
        while _rows(
            "SELECT 1 FROM jobs LEFT JOIN deliveries d ON job = id WHERE jobs.is_unreported OR d.state = 'due'"
        ):
            drains = [each for each in drains if each.poll() is None]
            drains += [self._drain() for _ in range(self.draw.choice([1, 2]) - len(drains))]
            self._strike(drains)
        for each in drains:
            each.wait()
        self._check()

    def _drain(self) -> psutil.Popen:
        where = ["--cluster", self.address] if self.nights % 3 == 0 else ["--workers", "2"]
        return _start(DECKRUN, "drain", *where, "--set", "job_attempts=1000")

    def _strike(self, drains: list[psutil.Popen]) -> None:
        self.workers = [each for each in self.workers if each.poll() is None]
        if self.nights % 3 == 0:
            command = [sys.executable, "-m", "dask", "worker", self.address, *_LOCAL, "--nthreads=1", "--no-nanny"]
            self.workers += [_start(*command) for _ in range(2 - len(self.workers))]
        time.sleep(self.draw.uniform(0.2, 2))
        with suppress(psutil.Error):
            if self.draw.random() < 0.4:
                end = time.monotonic() + 2
                while time.monotonic() < end:
                    if any(Path("out").glob(".*.deckrun-*")):
                        self._kill("drains, in a delivery", drains)
                        return
            supervisors = [child for each in drains + self.workers for child in each.children()]
            kinds = {
                "drains": drains,
                "supervisors": supervisors,
                "jobs": [job for each in supervisors for job in each.children()],
            }
            kinds["Dask workers"] = self.workers * (self.nights % 3 == 0)
            kind = self.draw.choice([kind for kind, processes in kinds.items() if processes])
            self._kill(kind, [self.draw.choice(kinds[kind])])

    def _kill(self, kind: str, processes: list[psutil.Process]) -> None:
        for each in processes:
            each.kill()
            self.kills[kind] += 1

    def _check(self) -> None:
        total = self.nights * _JOBS
        told = Counter(
            line.split()[0]
            for (text,) in _rows("SELECT whole FROM reports")
            for line in text.splitlines()
            if " done " in line[:14]
        )
        results = {n: json.loads(Path(f"out/j{n}/result.json").read_text())["runs"][0]["steps"] for n in range(_JOBS)}
        notes = Counter(path.name for path in Path("out").rglob("note-*") if path.read_text() == path.name)
        checks = {
            "each job is done, with one result": _rows(
                "SELECT state, count(*) FROM jobs JOIN outputs ON job = id GROUP BY 1"
            )
            == [("done", total)],
            "each job is in one report": told == Counter(str(n + 1) for n in range(total)),
            "each folder has tonight's result": all(
                steps[0]["objective"] == 3000 * (100 * self.nights + n) for n, steps in results.items()
            ),
            "each folder has all its tables": all(
                len(list(Path(f"out/j{n}/tables").rglob("*.csv"))) == 10 for n in range(_JOBS)
            ),
            "each of the user's files is there once": notes == Counter(self.notes),
            "no other folder is left": sum(path.is_dir() for path in Path("out").iterdir()) == _JOBS + len(self.notes),
            "the spool is sound": _rows("PRAGMA integrity_check") == [("ok",)],
        }
        if failed := [what for what, holds in checks.items() if not holds]:
            raise SystemExit(f"after night {self.nights} it is not so that {'; '.join(failed)}")


def main() -> None:
    shutil.rmtree(WORK / "soak", ignore_errors=True)
    (WORK / "soak").mkdir(parents=True)
    os.chdir(WORK / "soak")
    soak = Soak()
    try:
        while soak.kills.total() < int(sys.argv[1] if sys.argv[1:] else 300) or soak.nights < 3:
            soak.night()
    finally:
        for each in psutil.Process().children():
            each.kill()
    print(
        f"{soak.nights * _JOBS} jobs and {len(soak.notes)} files of the user came through {soak.kills.total()} kills:"
    )
    print(", ".join(f"{count} {kind}" for kind, count in soak.kills.most_common()))


if __name__ == "__main__":
    main()
