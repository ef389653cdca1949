"""Random models with terms, and their exact optima: each choice of pieces is an LP, solved in rational numbers."""

import itertools
from dataclasses import dataclass, field, replace
from fractions import Fraction

from exact_lp import INF, solve_lp

REALS, BINARIES = "xyz", "ab"
CONDITIONS = ["a = 1", "a = 0", "b = 1", "a = 1 and b = 0", "a = 0 or b = 1"]


@dataclass(frozen=True)
class Form:
    """A constant, multiples of variables, and weighted terms (weight, function or binary variable, arguments)."""

    constant: float = 0
    multiples: dict = field(default_factory=dict)
    terms: tuple = ()

    def text(self, first_weight=None, first_break=None):
        parts = [f"({factor}) * {name}" for name, factor in self.multiples.items()] + [f"({self.constant})"]
        for number, (weight, function, arguments) in enumerate(self.terms):
            texts = [each.text() for each in arguments]
            if number == 0:
                weight, texts[0] = first_weight or weight, f"{texts[0]} + {first_break or 0}"
            term = f"({function} * ({texts[0]}))" if function in BINARIES else f"{function}({', '.join(texts)})"
            parts.append(f"({weight}) * {term}")
        return " + ".join(parts)

    def pieces(self, binaries):
        """Yield each piece as its coefficients followed by its constant, with the forms that are not negative on it."""
        own = [Fraction(self.multiples.get(name, 0)) for name in REALS]
        own.append(Fraction(self.constant) + sum(self.multiples.get(name, 0) * binaries[name] for name in BINARIES))
        for chosen in itertools.product(*(list(_pieces_of_term(*term, binaries)) for term in self.terms)):
            yield (
                [sum(each) for each in zip(own, *(line for line, _ in chosen))],
                [s for _, sides in chosen for s in sides],
            )

    def values_on_pieces(self, values):
        """Return the value at a point once for each piece that the point is on."""
        point = [*(Fraction(values[name]) for name in REALS), 1]
        pieces = self.pieces({name: round(values[name]) for name in BINARIES})
        return [float(_dot(line, point)) for line, sides in pieces if all(_dot(each, point) >= -1e-9 for each in sides)]

    def at(self, values):
        return self.values_on_pieces(values)[0]


def _dot(one, other):
    return sum(a * b for a, b in zip(one, other))


def _times(factor, line):
    return [Fraction(factor) * each for each in line]


def _pieces_of_term(weight, function, arguments, binaries):
    if function in BINARIES and not binaries[function]:
        yield [0] * (len(REALS) + 1), []
        return
    for chosen in itertools.product(*(list(each.pieces(binaries)) for each in arguments)):
        lines, sides = [line for line, _ in chosen], [side for _, own in chosen for side in own]
        lines += [_times(-1, lines[0])] if function == "abs" else []
        for line in lines:
            gaps = ([a - b for a, b in zip(line, other)] for other in lines if other is not line)
            yield _times(weight, line), sides + [_times(-1 if function == "min" else 1, each) for each in gaps]


@dataclass(frozen=True)
class Row:
    form: Form
    lower: float
    upper: float
    condition: str = ""

    def is_on(self, binaries):
        return not self.condition or eval(self.condition.replace("=", "=="), dict(binaries))

    def with_limit(self, old, new):
        return replace(self, **{side: new for side in ("lower", "upper") if getattr(self, side) == old})

    def shifted(self, amount):
        return replace(self, lower=self.lower + amount, upper=self.upper + amount)


@dataclass(frozen=True)
class Model:
    """`semis` are variables that may also be 0, and `ordered_set` is a number of neighbours and an order."""

    maximize: bool
    cost: Form
    rows: dict
    bounds: dict
    semis: str = ""
    ordered_set: tuple | None = None

    def with_row(self, name, row):
        return replace(self, rows={**self.rows, name: row})

    def moved(self, weight=0, shift=0, limit=0):
        """Return the model with more weight on its first term, and with that term's argument and r0 shifted."""
        (old, function, (first, *arguments)), *others = self.cost.terms
        term = old + weight, function, (replace(first, constant=first.constant + shift), *arguments)
        return replace(
            self.with_row("r0", self.rows["r0"].shifted(limit)), cost=replace(self.cost, terms=(term, *others))
        )

    def optimum(self):
        """Return the status and the objective."""
        sense, best = -1 if self.maximize else 1, None
        for cost, rows, bounds in self._linear_problems():
            status, objective, _ = solve_lp(_times(sense, cost[:-1]), rows, bounds)
            if status == "unbounded":
                return status, None
            if status == "optimal":
                best = min(objective + sense * cost[-1], INF if best is None else best)
        return ("infeasible", None) if best is None else ("optimal", float(sense * best))

    def is_feasible(self):
        return replace(self, cost=Form()).optimum()[0] == "optimal"

    def _linear_problems(self):
        for values, bounds in itertools.product(itertools.product((0, 1), repeat=2), self._boxes()):
            binaries = dict(zip(BINARIES, values))
            rows = [row for row in self.rows.values() if row.is_on(binaries)]
            for chosen in itertools.product(*(list(f.pieces(binaries)) for f in (self.cost, *(r.form for r in rows)))):
                limited = [(line, row.lower, row.upper) for (line, _), row in zip(chosen[1:], rows)]
                limited += [(side, 0, INF) for _, sides in chosen for side in sides]
                lines = [(f[:-1], *(e if abs(e) == INF else Fraction(e) - f[-1] for e in ends)) for f, *ends in limited]
                yield chosen[0][0], lines, bounds

    def _boxes(self):
        length, order = self.ordered_set or (len(REALS), REALS)
        choices = [[self.bounds[name]] + [(0, 0)] * (name in self.semis) for name in REALS]
        for box, first in itertools.product(itertools.product(*choices), range(len(order) - length + 1)):
            free = order[first : first + length]
            yield [ends if name in free else (max(ends[0], 0), min(ends[1], 0)) for name, ends in zip(REALS, box)]

    def deck(self, steps=""):
        """Return the deck in which the data w, s and h move what `moved` does."""
        declared = (
            name + (f" >= ({lower:.0f})" if lower > -INF else "") + (f" <= ({upper:.0f})" if upper < INF else "")
            for name, (lower, upper) in self.bounds.items()
        )
        used = "".join(name for name in BINARIES if any(name in each for each in self._mentions()))
        lines = [f"OPEN {{t}} real w, s, h; continuous {', '.join(declared)};", *(f"binary {name};" for name in used)]
        lines.append(
            f"{'MAXIMIZE' if self.maximize else 'MINIMIZE'}: {self.cost.text(f'{self.cost.terms[0][0]} + w', 's')}"
        )
        for name, row in self.rows.items():
            lower, upper = (f"({each}) + {'h' if name == 'r0' else 0}" for each in (row.lower, row.upper))
            relation = f"{lower} <= {{}} <= {upper}"
            relation = f"{{}} >= {lower}" if row.upper == INF else f"{{}} <= {upper}" if row.lower == -INF else relation
            relation = f"{{}} = {upper}" if row.lower == row.upper else relation
            lines.append(
                f"{{{name}}} {relation.format(row.form.text())} {f'(: {row.condition})' * bool(row.condition)}"
            )
        return "\n".join([*lines, "INIT {base} w 0 s 0 h 0", steps, "CLOSE"])

    def _mentions(self):
        forms = [self.cost, *(row.form for row in self.rows.values())]
        for form in forms:
            forms += [argument for _, _, arguments in form.terms for argument in arguments]
            yield [*form.multiples, *(function for _, function, _ in form.terms)]
        yield from (row.condition.split() for row in self.rows.values())

    def lp_file(self):
        def sum_of(form):
            return " ".join(f"{form.multiples.get(name, 0):+} {name}" for name in REALS + BINARIES)

        lines = ["Maximize" if self.maximize else "Minimize", f" obj: {sum_of(self.cost)}", "Subject To"]
        for name, row in self.rows.items():
            relation = "=" if row.lower == row.upper else ">=" if row.upper == INF else "<="
            limit = row.lower if row.upper == INF else row.upper
            lines.append(f" {name}: {row.condition}{' ->' * bool(row.condition)} {sum_of(row.form)} {relation} {limit}")
        lines += ["Bounds", *(f" {lower} <= {name} <= {upper}" for name, (lower, upper) in self.bounds.items())]
        lines += ["Binary", " a b", *(["Semi-Continuous", " " + " ".join(self.semis)] if self.semis else [])]
        if self.ordered_set:
            length, order = self.ordered_set
            lines += ["SOS", f" s: S{length}:: " + " ".join(f"{name}:{rank}" for rank, name in enumerate(order, 1))]
        return "\n".join([*lines, "End", ""])


def _linear(draw, names):
    return Form(
        0, {name: draw.choice([-3, -2, -1, 1, 1, 2, 3, 0.5]) for name in draw.sample(names, draw.randint(1, 2))}
    )


def _term(draw, has_binaries, may_nest):
    function = draw.choice(["abs", "max", "max", "min", *(BINARIES if has_binaries else "")])
    first = replace(_linear(draw, REALS), constant=draw.randint(-5, 5))
    if may_nest and draw.random() < 0.25:
        first = replace(first, terms=(_term(draw, has_binaries, False),))
    second = draw.choice([Form(draw.randint(-3, 3)), _linear(draw, REALS)])
    return draw.choice([-3, -2, -1, 1, 2, 3]), function, (first, second) if function in ("max", "min") else (first,)


def _bounds(draw):
    loose = 10.0 ** draw.randint(6, 15)
    return draw.choice([0, 0, -draw.randint(1, 9), -loose, -INF]), draw.choice([draw.randint(1, 12), loose, INF])


def _row(draw, form, condition, may_have_two_limits):
    limit = draw.randint(-6, 12)
    limits = [(-INF, limit), (-INF, limit), (limit - 6, INF), (limit - 6, INF), (limit, limit)]
    if may_have_two_limits:
        limits.append((limit - draw.choice([-3 if condition else 1, 4, 9]), limit))
    return Row(form, *draw.choice(limits), condition)


def random_deck_model(draw):
    """Most variables get their tight bounds from rows, and their declared ones are missing or loose."""
    has_binaries = draw.random() < 0.5
    names = REALS + BINARIES * has_binaries
    cost = Form(0, {name: draw.randint(-3, 3) for name in names}, (_term(draw, has_binaries, True),))
    rows = {}
    for number in range(draw.randint(1, 3)):
        form = _linear(draw, names)
        if number < 2 and draw.random() < 0.4:
            form = replace(form, terms=(_term(draw, has_binaries, number == 0),))
        condition = draw.choice(CONDITIONS) if has_binaries and draw.random() < 0.6 else ""
        rows[f"r{number}"] = _row(draw, form, condition, True)
    for name, multiples in zip(REALS, ({"x": 1}, {"y": 1, "x": 0.5}, {"z": 1, "y": -1})):
        if draw.random() < 0.75:
            rows[f"box {name}"] = Row(Form(0, multiples), -draw.randint(0, 12), draw.randint(1, 15))
    return Model(draw.random() < 0.5, cost, rows, {name: _bounds(draw) for name in REALS})


def random_file_model(draw):
    cost = Form(0, {name: draw.randint(-3, 3) for name in REALS + BINARIES})
    rows = {f"r{n}": _row(draw, _linear(draw, REALS), draw.choice(["", "", *CONDITIONS[:3]]), False) for n in range(3)}
    bounds, semis = {name: _bounds(draw) for name in REALS}, draw.choice(["", "x", "xy"])
    bounds |= {name: (draw.randint(1, 6), bounds[name][1]) for name in semis}
    ordered_set = draw.choice([None, (1, "zxy"), (2, "yxz")])
    return Model(draw.random() < 0.5, cost, rows, bounds, semis, ordered_set)
