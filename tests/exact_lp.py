"""A plain simplex in rational numbers: the judge where magnitudes would mislead any solver that rounds."""

import itertools
import math
from fractions import Fraction

INF = math.inf


def solve_lp(cost, rows, bounds):
    """Return the status, the least objective and its point. A row is (coefficients, lower, upper)."""
    width = len(cost)
    rows = [*rows, *(([int(k == j) for k in range(width)], *bound) for j, bound in enumerate(bounds))]
    inequalities = [
        ([sign * Fraction(a) for a in coefficients], sign * Fraction(limit))
        for coefficients, lower, upper in rows
        for sign, limit in ((-1, lower), (1, upper))
        if abs(limit) != INF
    ]
    # The dictionary gives each slack as a constant plus multiples of the others. The last of those is for phase one.
    table = {width + 1 + i: [limit, *(-a for a in line), Fraction(1)] for i, (line, limit) in enumerate(inequalities)}
    table["cost"] = [Fraction(0), *map(Fraction, cost), Fraction(0)]
    outside = list(range(width + 1))

    def pivot(leaving, place):
        line = table.pop(leaving)
        factor = -1 / line[place + 1]
        line = [factor * a for a in line]
        line[place + 1] = -factor
        for other in table.values():
            if multiple := other[place + 1]:
                other[place + 1] = 0
                other[:] = [a + multiple * b for a, b in zip(other, line)]
        table[outside[place]], outside[place] = line, leaving

    def slacks():
        return [key for key in table if isinstance(key, int) and key >= width]

    def minimise(name):
        """By Bland's rule. Return whether the objective is bounded."""
        while True:
            line = table[name]
            if any(line[place + 1] for place, key in enumerate(outside) if key < width):
                return False
            places = [p for p, key in enumerate(outside) if line[p + 1] < 0 and (name != "cost" or key != width)]
            if not places:
                return True
            place = min(places, key=outside.__getitem__)
            steps = [(-table[key][0] / table[key][place + 1], key) for key in slacks() if table[key][place + 1] < 0]
            if not steps:
                return False
            pivot(min(steps)[1], place)

    for place in range(width):
        if (key := next((key for key in slacks() if table[key][place + 1]), None)) is not None:
            pivot(key, place)
    for key, line in table.items():
        line[width + 1] = Fraction(key in slacks())
    worst = min(slacks(), key=lambda key: table[key][0], default=None)
    if worst is not None and table[worst][0] < 0:
        table["phase one"] = [Fraction(0)] * (width + 1) + [Fraction(1)]
        pivot(worst, width)
        minimise("phase one")
        if table.pop("phase one")[0] > 0:
            return "infeasible", None, None
        if width in table and any(table[width]):
            pivot(width, next(place for place in range(width + 1) if table[width][place + 1]))
    if not minimise("cost"):
        return "unbounded", None, None
    return "optimal", table["cost"][0], [table[j][0] if j in table else Fraction(0) for j in range(width)]


def best_of(results):
    """Return the result over a union of regions, given that of each."""
    results = list(results)
    if any(status == "unbounded" for status, _, _ in results):
        return "unbounded", None, None
    optima = [each for each in results if each[0] == "optimal"]
    return min(optima, key=lambda each: each[1]) if optima else ("infeasible", None, None)


def solve_mip(cost, rows, bounds, discrete):
    """Return the same by enumerating the values of the `discrete` columns, which need small bounds."""
    choices = (range(math.ceil(bounds[j][0]), math.floor(bounds[j][1]) + 1) for j in discrete)
    fixings = (dict(zip(discrete, values)) for values in itertools.product(*choices))
    return best_of(
        solve_lp(cost, rows, [(fixed[j],) * 2 if j in fixed else bound for j, bound in enumerate(bounds)])
        for fixed in fixings
    )
