"""Says why a step has no proven answer. Code decides by these reasons, and only outputs use their words."""

from enum import Enum, auto


class Reason(Enum):
    """Names a limit, a lack of proof, a stop from outside, or a lack of data. Archives store the names."""

    TIME_LIMIT = auto()
    NODE_LIMIT = auto()
    PARA_TIME_LIMIT = auto()
    MAX_PARA_SEGMENTS = auto()

    OUT_OF_RANGE = auto()
    UNPROVED = auto()
    UNCONFIRMED = auto()
    LOOSE_BOUND = auto()
    SOLVER_FAILURE = auto()

    SIGINT = auto()
    SIGTERM = auto()
    SIGHUP = auto()
    CANCEL = auto()
    JOB_TIME_LIMIT = auto()
    JOB_MEMORY_MB = auto()
    OUT_OF_MEMORY = auto()
    EXIT = auto()

    NO_SOLUTION_TO_READ = auto()
    NOT_SOLVED = auto()

    @property
    def is_stop(self) -> bool:
        """Return whether the whole job was told to stop."""
        return Reason.SIGINT.value <= self.value <= Reason.EXIT.value

    @property
    def words(self) -> str:
        """Return the reason as outputs give it. A limit goes by the name of its setting."""
        return _WORDS.get(self, self.name.lower())


_WORDS = {
    Reason.OUT_OF_RANGE: "the range of numbers that the solvers take",
    Reason.UNPROVED: "the precision of the solvers",
    Reason.UNCONFIRMED: "the nodes for a second solver, which did not confirm that there is no solution",
    Reason.LOOSE_BOUND: "the want of a tight bound",
    Reason.SOLVER_FAILURE: "no solver could prove its answer",
    Reason.SIGINT: "Ctrl-C",
    Reason.SIGTERM: "SIGTERM",
    Reason.SIGHUP: "SIGHUP",
    Reason.OUT_OF_MEMORY: "the end of memory",
    Reason.NO_SOLUTION_TO_READ: "its data need a solution that was not found",
    Reason.NOT_SOLVED: "only a run can give its data",
}
