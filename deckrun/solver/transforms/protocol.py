"""What every link of the chain can do."""

from typing import Protocol, Self

from deckrun.basics.arrays import Ints
from deckrun.problem.problem import Problem
from deckrun.solver.result import Answer, Basis

ALL = slice(None)


class Transformation(Protocol):
    """Maps one problem to another, and the answers of that one back. It never changes once it is made."""

    original: Problem

    @property
    def transformed(self) -> Problem:
        """The problem that goes further down the chain."""

    @property
    def kept(self) -> tuple[Ints | slice, Ints | slice]:
        """The columns and the rows of the original problem that the transformed one has."""

    def reapply(self, problem: Problem) -> Self | None:
        """Return the same transformation of a problem with other numbers, or None if it does not hold for them.

        What the problems share, the transformed ones share too, so that a difference stays cheap to find.
        """

    def forward(self, basis: Basis) -> Basis:
        """Return the statuses of the transformed problem that match a basis of the original one, as far as any do."""

    def invert(self, answer: Answer) -> Answer:
        """Return the answer to the original problem: its solution, basis, bound, certificate or ray."""
