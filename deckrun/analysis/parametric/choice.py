"""Chooses the method of a PARA by what moves in its problems, once presolve has removed what it can."""

from typing import NamedTuple

from deckrun.analysis.parametric.linear_family import LinearFamily
from deckrun.generator.family.family import Family
from deckrun.solver.transforms.presolve.moving_rows import without_moving_rows


class Choice(NamedTuple):
    """The name of a method. An exact one has the `linear` family that it traces."""

    method: str
    linear: LinearFamily | None = None


def choice_for(family: Family) -> Choice:
    """Return the best method that fits a family."""
    if family.moves_whole_numbers:
        return Choice("points")
    if family.changes_shape:
        return Choice("sampled")
    linear = _linear_family(family)
    if linear is None or (family.needs_search and linear.line.moves_limits):
        return general_choice(family)
    return Choice("exact", linear)


def general_choice(family: Family) -> Choice:
    """Return the method that fits a family of one shape whatever moves in it."""
    return Choice("sampled" if family.needs_search else "located")


def _linear_family(family: Family) -> LinearFamily | None:
    if family.line:
        return LinearFamily(family.line)
    moving_rows = family.straight and without_moving_rows(family.straight, family.low, family.high)
    return LinearFamily(family.straight, moving_rows) if family.straight and moving_rows else None
