"""The problems of a PARA as a line on which only costs and limits move, and the way back to the model as written."""

from dataclasses import replace
from typing import NamedTuple

from deckrun.problem.line import Line
from deckrun.solver.result import Status, Values
from deckrun.solver.transforms.presolve.moving_rows import MovingRows


class RelaxationFails(Exception):
    """A limit that presolve has relaxed may bind, so the line says nothing of the model as written."""


class LinearFamily(NamedTuple):
    """The line as it is `written`, and the presolve of its `moving_rows` if entries of the matrix move in it."""

    written: Line
    moving_rows: MovingRows | None = None

    @property
    def line(self) -> Line:
        """The line with a fixed matrix."""
        return self.moving_rows.transformed if self.moving_rows else self.written

    @property
    def is_relaxation(self) -> bool:
        """Whether a solution on that line may break a limit of the model as written."""
        return self.moving_rows is not None and self.moving_rows.is_relaxation

    def require_no_relaxed_ray(self, status: Status) -> None:
        """Raise RelaxationFails if the line is unbounded, since a relaxed limit may be what stops its ray."""
        if self.is_relaxation and status == Status.UNBOUNDED:
            raise RelaxationFails

    def completed(self, p: float, values: Values) -> Values:
        """Return a solution with the values and activities that the moving rows give at p. Raises RelaxationFails."""
        if self.moving_rows is None:
            return values
        if (found := self.moving_rows.completed(self.written.at(p), values.value, values.activity)) is None:
            raise RelaxationFails
        return replace(values, value=found[0], activity=found[1])
