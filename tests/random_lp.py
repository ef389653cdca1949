"""Small random problems, as decks and for SciPy, which is the independent judge."""

from dataclasses import dataclass, replace

import numpy as np
from samples import signed
from scipy.optimize import Bounds, LinearConstraint, milp


@dataclass(frozen=True)
class RandomLP:
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    relations: list
    maximize: bool
    discrete: int  # how many of the first columns

    def deck(self, steps=""):
        m, n = self.a.shape
        terms = f"S(j, 1, {self.discrete}, @ * k[j]) + S(j, {self.discrete + 1}, {n}, @ * x[j])"
        rows = (
            f"{{r{i}}} {terms.replace('@', f'a[{i},j]')} {relation} b[{i}]"
            for i, relation in enumerate(self.relations, 1)
        )
        return f"""OPEN {{random}} index i, j;
            real a[i,j] (1 <= i <= {m}, 1 <= j <= {n}), b[i] (1 <= i <= {m}), c[j] (1 <= j <= {n});
            discrete k[j] (1 <= j <= {self.discrete}); continuous x[j] ({self.discrete + 1} <= j <= {n});
            {"MAXIMIZE" if self.maximize else "MINIMIZE"}: {terms.replace("@", "c[j]")}
            {" ".join(rows)}
            INIT {{base}} {self.portions(self.a, self.b, self.c)} {steps} CLOSE"""

    @staticmethod
    def portions(a, b, c):
        return f"a {signed(a.ravel())} b {signed(b)} c {signed(c)}"

    def only(self, rows):
        return replace(self, a=self.a[rows], b=self.b[rows], relations=[self.relations[i] for i in rows])

    def limits(self):
        kinds = np.array(self.relations, "U2")
        return np.where(kinds == "<=", -np.inf, self.b), np.where(kinds == ">=", np.inf, self.b)

    def is_feasible(self):
        return self._solve(0 * self.c, *self.limits(), np.inf, self.discrete).status == 0

    def optimum(self):
        """The status and the objective, by questions that never make a solver tell infeasible from unbounded."""
        if not self.is_feasible():
            return "infeasible", None
        sign = -1 if self.maximize else 1
        cone = (np.where(np.isfinite(limit), 0, limit) for limit in self.limits())
        if self._solve(sign * self.c, *cone, 1, 0).fun < -1e-9:
            return "unbounded", None
        return "optimal", sign * self._solve(sign * self.c, *self.limits(), np.inf, self.discrete).fun

    def violation(self, x):
        lower, upper = self.limits()
        return np.maximum(lower - self.a @ x, self.a @ x - upper).max(initial=0)

    def _solve(self, cost, lower, upper, box, discrete):
        rows = [LinearConstraint(self.a, lower, upper)] if len(self.b) else []
        kinds = np.arange(len(cost)) < discrete
        box = np.where(kinds, 200, box)  # without bounds, branching may never end
        options = {"mip_rel_gap": 0, "presolve": False}
        return milp(cost, constraints=rows, integrality=kinds, bounds=Bounds(-box, box), options=options)


def random_lp(rng, discrete=0, degenerate=True, feasible=True):
    """Small whole numbers make ties, repeated rows and zero slacks common."""
    n, m = int(rng.integers(2, 7)), int(rng.integers(1, 7))

    def numbers(*shape):
        return rng.integers(-3, 4, shape).astype(float) if degenerate else rng.uniform(-3, 3, shape).round(3)

    point = numbers(n).round()
    rows = list(numbers(m, n) * (rng.random((m, n)) < (0.7 if degenerate else 1)))
    relations = [str(each) for each in rng.choice(["<=", ">=", "="], m, p=[0.45, 0.45, 0.1])]
    for j in range(n):
        for relation in ("<=", ">="):
            if j < discrete or rng.random() < 0.75:
                scale = float(rng.choice([1, 1, 2, -1]))
                rows.append(scale * np.eye(n)[j])
                relations.append(relation if scale > 0 else {"<=": ">=", ">=": "<="}[relation])
    a = np.array(rows) + 0.0
    room = abs(numbers(len(a))) * [{"<=": 1, ">=": -1, "=": 0}[each] for each in relations]
    b = a @ point + room + (0 if feasible else numbers(len(a)) * (rng.random(len(a)) < 0.5))
    return RandomLP(a, b.round(6), numbers(n), relations, bool(rng.integers(2)), min(discrete, n))


def values_of(solution):
    return np.concatenate([variable.value for variable in solution.variables])
