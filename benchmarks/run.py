"""Makes the workloads, runs deckrun and its peers in turn, checks that they agree, and prints a table of spreads."""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
from pathlib import Path

import against_jobs
import country
import integers
import peers
import real
import traces
from against import against
from growth import growth
from keystrokes import keystrokes
from lanes import named_sets
from loops import looping
from measure import WORK
from night import pages, queue
from osemosys import imported
from sizing import regions, sizing
from solvers import cold_algorithms, tracing
from studies import studying
from terms import terms
from times import quarter_hours

import deckrun

PARTS = {
    "check": peers.checking,
    "solve": peers.solving,
    "sets": named_sets,
    "cases": studying,
    "loops": looping,
    "times": quarter_hours,
    "start": peers.starting,
    "print": peers.printing,
    "growth": growth,
    "queue": queue,
    "pages": pages,
    "terms": terms,
    "sizing": sizing,
    "regions": regions,
}
_LAO = "ClimateCompatibleGrowth/OSeMOSYS-Lao-PDR-WESM"
COUNTRIES = {
    "utopia-traces": (traces.utopia, "OSeMOSYS/OSeMOSYS_GNU_MathProg"),
    "lao": (country.lao, _LAO),
    "lao-traces": (traces.lao, _LAO),
    "costa-rica": (country.costa_rica, "EPERLab/OSeMOSYS-CR"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each command (default: 3)")
    parser.add_argument(
        "--cold", nargs="*", type=Path, metavar="DECK", help="compare cold algorithms, on these decks too"
    )
    parser.add_argument("--trace", type=Path, metavar="DECK", help="compare this deck's PARA steps with cold solves")
    parser.add_argument(
        "--file-traces", nargs="+", type=Path, metavar="FILE", help="LPs in MPS files, to trace their costs"
    )
    parser.add_argument("--files", nargs="+", type=Path, metavar="FILE", help="MPS or LP files, to run beside highspy")
    parser.add_argument("--decks", nargs="+", type=Path, metavar="DECK", help="integer decks, to run beside highspy")
    parser.add_argument("--solved", nargs="+", type=Path, metavar="FILE", help="MPS or LP files, to count who solves")
    parser.add_argument(
        "--within",
        type=int,
        default=30,
        metavar="SECONDS",
        help="leave out --files that take highspy longer, and stop both sides then on --decks and --solved",
    )
    parser.add_argument("--cores", type=int, help="run everything on only so many cores")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for those runs")
    parser.add_argument("--osemosys", type=Path, metavar="FOLDER", help="one of OSeMOSYS/OSeMOSYS_GNU_MathProg")
    for flag, (_, repository) in COUNTRIES.items():
        parser.add_argument(f"--{flag}", dest=flag, type=Path, metavar="FOLDER", help=f"a checkout of {repository}")
    parser.add_argument(
        "--against",
        metavar="COMMIT",
        help="compare with that commit instead of with peers: on --files, --osemosys and --lao, and on the workloads",
    )
    parser.add_argument("--no-workloads", action="store_true", help="with --against, leave the workloads out")
    parser.add_argument("--stop-after", type=int, default=300, metavar="SECONDS", help="of a job under --against")
    options = parser.parse_args()
    if options.cores:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.cores])
    if options.against:
        sys.exit(0 if _compare_with_commit(options) else 1)
    countries = {flag: folder.resolve() for flag in COUNTRIES if (folder := getattr(options, flag))}
    has_own_work = (
        options.cold is not None
        or options.trace
        or options.file_traces
        or options.files
        or options.decks
        or options.solved
        or options.osemosys
        or countries
    )
    parts = options.parts or ([] if has_own_work else list(PARTS))
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    if {"check", "solve"} & set(parts) and not shutil.which("glpsol"):
        parser.error("glpsol is needed; Debian has it in glpk-utils")
    WORK.mkdir(exist_ok=True)
    if parts or options.cold is not None:
        _write_workloads()
    compileall.compile_dir(Path(deckrun.__file__).parent, quiet=1)  # as an installed package is
    print("| measure | deckrun | against | ratio | target |\n|---|---|---|---|---|")
    for part in parts:
        PARTS[part](options.rounds)
    settings = [f"--set={each}" for each in options.set]
    if options.files:
        real.problems(options.files, options.rounds, options.within, settings)
    if options.decks:
        integers.decks([deck.resolve() for deck in options.decks], options.within, settings)
    if options.solved:
        integers.solved(options.solved, options.within, settings)
    if options.osemosys:
        real.osemosys(options.osemosys.resolve(), options.rounds)
        imported(options.osemosys.resolve(), options.rounds)
        keystrokes(options.osemosys.resolve())
    for flag, folder in countries.items():
        COUNTRIES[flag][0](folder, options.rounds)
    for file in options.file_traces or ():
        traces.costs_of(file.resolve(), options.rounds)
    if options.trace:
        tracing(options.trace.resolve(), options.rounds)
    if options.cold is not None:
        cold_algorithms([deck.resolve() for deck in options.cold])


def _compare_with_commit(options: argparse.Namespace) -> bool:
    WORK.mkdir(exist_ok=True)
    jobs = against_jobs.file_jobs(options.files or [])
    if not options.no_workloads:
        _write_workloads()
        jobs = against_jobs.own_jobs(options.against) + jobs
    if options.osemosys:
        jobs += against_jobs.osemosys_jobs(options.osemosys.resolve())
    if options.lao:
        jobs += against_jobs.lao_jobs(options.lao.resolve())
    settings = [f"--set={each}" for each in options.set]
    jobs = [job._replace(flags=[*job.flags, *settings]) for job in jobs]
    return against(options.against, jobs, options.rounds, options.stop_after)


def _write_workloads() -> None:
    subprocess.run([sys.executable, Path(__file__).with_name("workloads.py"), WORK], check=True)


if __name__ == "__main__":
    main()
