"""Helpers for the tests that start drains and Dask. Each kills only what it has started itself."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import psutil
from samples import run_here, wait_for

_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_WITHOUT_DECKRUN = "import sys; sys.modules['deckrun'] = None; from dask.__main__ import main; main()"


def drain(*flags):
    """In this process, whose workers are loaded already."""
    done = run_here("drain", *flags)
    return subprocess.CompletedProcess(flags, done.code, done.out, done.err)


def sql(statement, *values):
    with closing(sqlite3.connect("spool/spool.sqlite")) as database, database:
        return database.execute(statement, values).fetchall()


def field(cli, name):
    return [job[name] for job in cli("jobs", "--json").json]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD)
    return True


def busy_job_under(process):
    """A supervisor's child that has got into its work."""
    with suppress(psutil.Error):
        jobs = (job for supervisor in process.children() for job in supervisor.children())
        return next((job for job in jobs if not is_gone(job) and job.cpu_times().user > 0.5), None)


def wait_until_gone(processes):
    wait_for(lambda: all(map(is_gone, processes)), "orphans to end")


def start_dask(start, count):
    """The address, the scheduler, which cannot import deckrun, and the workers, which share no folder with it."""
    quiet, file = {"stderr": subprocess.DEVNULL}, Path("scheduler.json")
    flags = [*_LOCAL, "--port", "0", "--scheduler-file", file]
    scheduler = start(sys.executable, "-c", _WITHOUT_DECKRUN, "scheduler", *flags, **quiet)
    wait_for(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler")
    address = json.loads(file.read_text())["address"]
    os.mkdir("elsewhere")
    worker = [sys.executable, "-m", "dask", "worker", address, *_LOCAL, "--nthreads", "1", "--no-nanny"]
    return address, scheduler, [start(*worker, cwd="elsewhere", **quiet) for _ in range(count)]
