"""What a solve gives. All of it refers to the problem as generated, and is in the deck's own sense."""

from dataclasses import dataclass, replace

from deckrun.basics.arrays import Codes, Flags, Floats
from deckrun.problem.labels import Layout

# Where a row or column stands in a basis. The numbers are MathOpt's, and are stored in archives.
FREE, AT_LOWER, AT_UPPER, FIXED, BASIC = 1, 2, 3, 4, 5
# What may keep an optimum with discrete variables from being proved.
OUT_OF_REACH = "the range of numbers that the solvers take"
UNPROVED = "the precision of the solvers"


@dataclass(frozen=True, eq=False)
class Values:
    """There are no duals and reduced costs with discrete variables."""

    columns: Layout
    rows: Layout
    value: Floats
    activity: Floats
    reduced_cost: Floats | None
    dual: Floats | None

    @property
    def declared(self) -> "Values":
        """Without the rows and columns of terms that were made linear."""
        columns, rows = self.columns.declared, self.rows.declared
        if columns is self.columns and rows is self.rows:
            return self
        prices = (
            None if each is None else each[: own.size]
            for each, own in ((self.reduced_cost, columns), (self.dual, rows))
        )
        return Values(columns, rows, self.value[: columns.size], self.activity[: rows.size], *prices)


@dataclass(frozen=True, eq=False)
class Basis:
    """A column that is not basic stands at a bound of its own, or is held by the one-variable row that is not basic."""

    columns: Codes
    rows: Codes


@dataclass(frozen=True)
class Residuals:
    """The largest violations, each relative to the size of the terms in its row or column."""

    primal: float
    dual: float | None
    integrality: float | None


@dataclass(frozen=True, eq=False)
class Solution:
    """`lower` and `upper` are the limits that one-variable rows put on each column."""

    objective: float
    values: Values
    basis: Basis | None
    residuals: Residuals
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    is_bound: Flags  # for each row: whether it has one variable

    @property
    def declared(self) -> "Solution":
        if (values := self.values.declared) is self.values:
            return self
        columns, rows, basis = slice(values.columns.size), slice(values.rows.size), self.basis
        parts = {name: getattr(self, name)[columns] for name in ("cost", "lower", "upper")}
        parts |= {name: getattr(self, name)[rows] for name in ("row_lower", "row_upper", "is_bound")}
        return replace(self, values=values, basis=basis and Basis(basis.columns[columns], basis.rows[rows]), **parts)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`remark` names the limit or the failure. `farkas` weighs the rows so that they add up to a contradiction.

    `big_m_row` is a row in which the tolerance on a discrete variable can outweigh the other terms.
    """

    status: str
    solution: Solution | None = None
    solver: str = ""
    warm: bool = False
    iterations: int = 0
    nodes: int | None = None
    bound: float | None = None
    remark: str = ""
    farkas: Floats | None = None
    big_m_row: int | None = None
    confirmed: bool | None = None  # of an optimum with discrete variables: whether both solvers proved it
