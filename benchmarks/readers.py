"""Compares what deckrun reads from MPS and LP files with what highspy reads, entry by entry.

usage: readers.py FILE...

Each MPS file is also written as LP by HiGHS, and that is compared in the same way.
"""

import gzip
import sys
import tempfile
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from deckrun.basics.diagnostics import Log
from deckrun.basics.settings import Configuration
from deckrun.problem_files.reading import read_problem


def differences(path: Path) -> list[str]:
    log = Log(5)
    _, ours = read_problem(path.read_text(), Configuration().settings(), log)
    if ours is None:
        return [entry.message for entry in log.errors.values()]
    theirs = _loaded(path).getLp()
    # HiGHS drops free rows, and entries of 1e-9 or less.
    rows = np.flatnonzero(np.isfinite(ours.row_lower) | np.isfinite(ours.row_upper))
    kept = np.flatnonzero(np.isfinite(theirs.row_lower_) | np.isfinite(theirs.row_upper_))
    if (len(rows), sorted(ours.columns.labels)) != (len(kept), sorted(theirs.col_names_)):
        return ["the rows or columns"]
    places = {name: place for place, name in enumerate(ours.columns.labels)}
    columns = [places[name] for name in theirs.col_names_]
    mine, its = ours.matrix, theirs.a_matrix_
    values = mine.values * (abs(mine.values) > 1e-9)
    matrix = csr_matrix((values, mine.columns, mine.starts), (mine.height, mine.width))[rows][:, columns]
    other = csc_matrix((its.value_, its.index_, its.start_), (theirs.num_row_, theirs.num_col_)).tocsr()[kept]
    integers = [kind == highspy.HighsVarType.kInteger for kind in theirs.integrality_] or [False] * mine.width
    pairs = {
        "the matrix": ((matrix != other).nnz, 0),
        "the costs": (ours.cost[columns], theirs.col_cost_),
        "the constant": (ours.offset, theirs.offset_),
        "the sense": (ours.maximize, theirs.sense_ == highspy.ObjSense.kMaximize),
        "the lower bounds": (ours.lower[columns], theirs.col_lower_),
        "the upper bounds": (ours.upper[columns], theirs.col_upper_),
        "the rows' lower limits": (ours.row_lower[rows], np.array(theirs.row_lower_)[kept]),
        "the rows' upper limits": (ours.row_upper[rows], np.array(theirs.row_upper_)[kept]),
        "the integers": (ours.discrete[columns], integers),
    }
    return [name for name, pair in pairs.items() if not np.array_equal(*pair)]


def _loaded(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    return highs


def main() -> int:
    differing = 0
    with tempfile.TemporaryDirectory() as folder:
        for given in map(Path, sys.argv[1:]):
            copies = [Path(folder, "problem.lp" if ".lp" in given.suffixes else "problem.mps")]
            copies[0].write_bytes(gzip.decompress(given.read_bytes()) if given.suffix == ".gz" else given.read_bytes())
            highs = _loaded(copies[0])
            # HiGHS writes names such as `1A` as they are, which is no LP.
            names = [*highs.getLp().col_names_, *highs.getLp().row_names_]
            if copies[0].suffix == ".mps" and not any(name[0] in "0123456789." for name in names):
                copies.append(copies[0].with_suffix(".lp"))
                highs.writeModel(str(copies[1]))
            for copy in copies:
                if found := differences(copy):
                    differing += 1
                    print(f"{given.name} as {copy.suffix}: {'; '.join(found)}")
    print(f"{len(sys.argv) - 1} files, {differing} readings that differ")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
