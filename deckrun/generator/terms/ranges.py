"""The ranges of terms and their arguments, from which all constants come. There is no default big M."""

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.basics.diagnostics import Fault
from deckrun.generator.terms.visits import Gathered
from deckrun.problem.extension import implied_bounds
from deckrun.problem.forms import Forms
from deckrun.problem.problem import Problem
from deckrun.problem.terms import MAX, PRODUCT

_REASONS = {"max": "is not convex as it is used here", "product": "is a product", "switch": "switches a row off"}


class Ranges:
    """`lower` and `upper` are of the columns, by their bounds and the rows on them alone, then of the terms."""

    def __init__(self, problem: Problem, gathered: Gathered) -> None:
        self._problem, self._gathered, terms = problem, gathered, gathered.terms
        single = np.flatnonzero((terms.rows.counts == 1) & (problem.matrix.counts == 1))
        lower, upper = implied_bounds(problem, single, problem.lower, problem.upper)
        self.leans_on_rows = bool(((lower != problem.lower) | (upper != problem.upper)).any())
        self.lower, self.upper = (np.pad(each, (0, len(terms.kinds))) for each in (np.minimum(lower, upper), upper))
        for _ in range(int(terms.depths.max(initial=-1)) + 1):
            ends = terms.arguments.range(self.lower, self.upper)
            for bound, end, widen in zip((self.lower, self.upper), ends, (np.minimum, np.maximum)):
                of_products = widen(end.take(terms.firsts + 1, mode="clip"), 0.0)
                bound[terms.width :] = np.select(
                    [terms.kinds == MAX, terms.kinds == PRODUCT], [np.maximum.reduceat(end, terms.firsts), of_products]
                )

    def of(self, forms: Forms) -> tuple[Floats, Floats]:
        return forms.range(self.lower, self.upper)

    def finite(self, forms: Forms, owners: Ints) -> tuple[Floats, Floats]:
        """Raises Fault."""
        low, high = self.of(forms)
        self.require(forms, owners, np.isinf(low), np.isinf(high))
        return low, high

    def require(self, forms: Forms, owners: Ints, lacks_low: Flags, lacks_high: Flags) -> None:
        """Raises Fault, with the variable whose bound is missing."""
        if not (lacking := lacks_low | lacks_high).any():
            return
        line, terms = int(lacking.argmax()), self._gathered.terms
        column, is_upper = forms.without_bound(line, bool(lacks_high[line]), self.lower, self.upper)
        while column >= terms.width:
            is_open = (terms.owners == column - terms.width) & np.isinf(self.of(terms.arguments)[is_upper])
            column, is_upper = terms.arguments.without_bound(int(is_open.argmax()), is_upper, self.lower, self.upper)
        bend, name = self._gathered.bends[self._gathered.sites[owners[line]]], self._problem.columns.name(column)
        side, sign = ("an upper", "<=") if is_upper else ("a lower", ">=")
        advice = f"give it one with `{sign}` in its declaration, or in a row on it alone"
        term = bend.name.rpartition(" on card")[0]
        raise Fault(bend.at, f"`{name}` needs {side} bound, since `{term}` {_REASONS[bend.kind]}; {advice}")
