"""Measures the work of HiGHS's search from its log, which unlike the clock reads the same on every run."""

import re

from deckrun.solver import tolerances as tol

_SIZE = re.compile(r"Solving MIP model with:.* (\d+) nonzeros", re.DOTALL)
# A line of the search begins with the source of a solution and the nodes, and ends with the iterations and the time.
_LINE = re.compile(r" . +(\d+)[km]? +\S+ +\S+ +[\d.]+% .* (\d+)([km]?) +[\d.]+s$")
_MULTIPLES = {"": 1, "k": 10**3, "m": 10**6}


class WorkMeter:
    """Adds up the `work` so far, in units of about a second. HiGHS tells its simplex iterations nowhere else."""

    def __init__(self) -> None:
        self.work = 0.0
        self._entries = self._root_rounds = 0

    def read(self, text: str) -> bool:
        """Take a message of the log, and return whether it told of work."""
        if not (line := _LINE.match(text)):
            if size := _SIZE.search(text):
                self._entries = int(size[1])
            return False
        self._root_rounds += line[1] == "0"
        iterations = int(line[2]) * _MULTIPLES[line[3]]
        work = (
            tol.WORK_FOR_AN_ENTRY * self._entries
            + tol.WORK_FOR_A_ROOT_ROUND * self._root_rounds
            + iterations * (tol.WORK_FOR_A_PIVOT + tol.WORK_FOR_A_PIVOTS_ENTRY * self._entries)
        )
        self.work = max(self.work, work)
        return True
