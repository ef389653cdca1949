"""Random changes of a model give the answers of a fresh deck that has each step's model written out plainly."""

import random
from copy import deepcopy
from dataclasses import dataclass, field

import pytest
from samples import seeds

import deckrun

FLOWS, SWITCHES = (1, 2, 3, 4), (1, 2, 3)
MODEL = """OPEN {changes}
index i, j, k;
real a[i,j] (1 <= i <= 3, 1 <= j <= 4), need[i] (1 <= i <= 3), cost[j] (1 <= j <= 4), aim;
continuous x[j] (1 <= j <= 4) >= 0 <= 10;
binary y[i] (1 <= i <= 3);
report spent = S(1 <= j <= 4, cost[j] * x[j]) + S(1 <= i <= 3, (2 + i / 7) * y[i]);
MINIMIZE {cost}: spent
{cover} S(1 <= j <= 4, a[i,j] * x[j]) >= need[i] (1 <= i <= 3)
{open} x[i] <= 9.37 * y[i] + 0.13 (1 <= i <= 3)
"""


def total(factors):
    return " ".join(f"{factor:+} * {name}" for name, factor in factors)


@dataclass
class Plain:
    """The model of one step, kept by the plainest means."""

    a: dict
    need: dict
    cost: dict
    aim: float
    objective: str = "cost"
    fixed: dict = field(default_factory=dict)
    relaxed: set = field(default_factory=set)
    dropped: set = field(default_factory=set)
    added: dict = field(default_factory=dict)

    @property
    def spent(self):
        return total([*((f"x{j}", self.cost[j]) for j in FLOWS), *((f"y{i}", 2 + i / 7) for i in SWITCHES)])

    def rows(self):
        rows = {
            ("cover", i): f"{total((f'x{j}', self.a[i, j]) for j in FLOWS)} >= {self.need[i]}" for i in SWITCHES
        } | {("open", i): f"x{i} <= 9.37 * y{i} + 0.13" for i in SWITCHES}
        return {key: row for key, row in (rows | self.added).items() if key not in self.dropped}

    def deck(self, only_rows=None, only_bounds=None):
        lines = ["OPEN {plain}"]
        for name, most in [*((f"x{j}", 10) for j in FLOWS), *((f"y{i}", 1) for i in SWITCHES)]:
            kind = "discrete" if name[0] == "y" and name not in self.relaxed else "continuous"
            bounds = f">= {max(0, self.fixed.get(name, 0))} <= {min(most, self.fixed.get(name, most))}"
            lines.append(f"{kind} {name} {bounds if only_bounds is None or name in only_bounds else ''};")
        objectives = {
            "cost": f"MINIMIZE: {self.spent}",
            "volume": f"MAXIMIZE: {total((f'x{j}', self.cost[5 - j] - self.aim) for j in FLOWS)}",
            "near": f"MINIMIZE: abs(x1 + x2 - {self.aim}) + 0.01 * ({self.spent})",
        }
        lines.append(objectives[self.objective])
        lines += [f"{{{key}}} {row}" for key, row in self.rows().items() if only_rows is None or key in only_rows]
        return "\n".join([*lines, "CLOSE"])


def statement(draw, plain, stated):
    """Returns a random statement of a step, and makes its change in the plain model."""
    i, j, amount = draw.choice(SWITCHES), draw.choice(FLOWS), round(draw.uniform(0.5, 11), 3)
    rows = draw.choice(["cover", "open"])
    match draw.randrange(17):
        case 0:
            plain.fixed[f"x{j}"] = amount
            return f"FIX x[{j}] {amount}"
        case 1:
            plain.fixed |= {f"y{n}": (n + j) % 2 for n in SWITCHES if n >= i}
            return f"FIX y[i] := mod(i + {j}, 2) ({i} <= i <= 3);"
        case 2:
            plain.relaxed.add(f"y{i}")
            return f"RELAX y[{i}];"
        case 3 | 4:
            plain.relaxed |= {f"y{n}" for n in SWITCHES}
            return "RELAX y;"
        case 5:
            plain.relaxed.discard(f"y{i}")
            plain.fixed.pop(f"y{i}", None)
            return f"RESTORE y[{i}];"
        case 6:
            plain.fixed = {name: value for name, value in plain.fixed.items() if name[0] != "x"}
            return "RESTORE x;"
        case 7:
            plain.dropped |= {(rows, n) for n in SWITCHES if n != i}
            return f"DROP {{{rows}}}[i] (1 <= i <= 3: i <> {i});"
        case 8:
            plain.dropped.discard((rows, i))
            return f"RESTORE {{{rows}}}[{i}];"
        case 9:
            plain.dropped -= {(rows, n) for n in SWITCHES}
            return f"RESTORE {{{rows[:2]}*}};"
        case 10:
            number = 1 + max((key[1] for key in plain.added if key[0] == "extra"), default=0)
            plain.added |= {("extra", number, n): f"x{n} + {plain.cost[n]} * x4 <= {n * amount}" for n in (1, 2)}
            return f"ADD {{extra}} x[j] + cost[j] * x[4] <= j * {amount} (1 <= j <= 2);"
        case 11:
            number = 1 + sum(key[0] == "far" for key in plain.added)
            plain.added["far", number] = f"abs(x{j} - {plain.aim}) + 0.01 * ({plain.spent}) >= {amount / 4}"
            return f"ADD {{far}} abs(x[{j}] - aim) + 0.01 * spent >= {amount / 4};"
        case 12 if plain.added:
            key = draw.choice(list(plain.added))
            plain.dropped.add(key)
            return f"DROP {{{key[0]}}}[{','.join(map(str, key[1:]))}];"
        case 13:
            plain.objective = name = draw.choice(["cost", "volume", "near"])
            forms = {
                "volume": "S(1 <= j <= 4, (cost[5 - j] - aim) * x[j])",
                "near": "abs(x[1] + x[2] - aim) + spent / 100",
            }
            form = "" if name in stated else f": {forms[name]}"
            stated.add(name)
            return f"{'MAXIMIZE' if name == 'volume' else 'MINIMIZE'} {{{name}}}{form};"
        case 14:
            plain.cost[j], plain.aim = amount, round(draw.uniform(1, 9), 3)
            return f"cost[{j}] {amount} aim {plain.aim}"
        case 15:
            return f"START y[{i}] {j % 2}"
    plain.need[i] = 4 * amount
    return f"need[{i}] {4 * amount}"


def random_run(draw):
    """Returns a deck, and the plain model of each of its steps."""

    def number():
        return round(draw.uniform(0.5, 5), 3)

    plain = Plain(
        {(i, j): number() for i in SWITCHES for j in FLOWS},
        {i: 5 * number() for i in SWITCHES},
        {j: number() for j in FLOWS},
        number(),
    )
    data = " ".join(f"{name} {' '.join(map(str, getattr(plain, name).values()))}" for name in ("a", "need", "cost"))
    cards, models, stated = [f"INIT {{s0}} {data} aim {plain.aim}"], {"s0": deepcopy(plain)}, {"cost"}
    for count in range(1, 9):
        head, chance = f"POST {{s{count}}}", draw.random()
        if chance < 0.25:
            origin = draw.choice(list(models))
            head, plain = f"{head} FROM {{{origin}}}", deepcopy(models[origin])
        elif chance < 0.33:
            head, plain = f"INIT {{s{count}}}", Plain(plain.a, plain.need, plain.cost, plain.aim)
        cards.append(" ".join([head, *(statement(draw, plain, stated) for _ in range(draw.randint(1, 3)))]))
        models[f"s{count}"] = deepcopy(plain)
    return MODEL + "\n".join(cards) + "\nPARA {trace} RANGE 0 6 need[1] 1\nCLOSE", models


def fresh(deck):
    job = deckrun.run_text(deck)
    assert job.return_code < 8, (deck, job.diagnostics)
    return job.runs[0].steps[0]


def require_the_same(step, expected):
    assert step.status == expected.status
    assert step.objective == (None if expected.objective is None else pytest.approx(expected.objective, abs=1e-6))


@pytest.mark.parametrize("seed", seeds(5))
def test_each_step_is_its_plain_model(seed, cli, write, as_if_large):
    draw = random.Random(seed)
    deck, models = random_run(draw)
    if seed % 2:
        as_if_large()
    job = deckrun.run_text(deck, settings={"unread": "drop" if seed % 3 == 2 else "keep", "mip_gap": 0})
    assert job.return_code < 8, (deck, job.diagnostics)

    for name, plain in models.items():
        step, expected = job.step(name), fresh(plain.deck())
        require_the_same(step, expected)
        if step.status == "infeasible":
            rows = {(each.name, *each.subscripts) for each in step.conflict if " on card " not in each.name}
            bounds = {f"{each.name}{each.subscripts[0]}" for each in step.conflict_bounds}
            assert rows <= plain.rows().keys()
            has_terms = plain.objective == "near" or any(key[0] == "far" for key in rows)
            is_lp = len(plain.relaxed) == len(SWITCHES) and not has_terms
            assert fresh(plain.deck(rows, bounds if is_lp else None)).status == "infeasible"
        elif expected.constraints and expected.constraints[0].dual is not None:
            for key in plain.rows():
                assert step.dual(*key) == pytest.approx(expected.dual(str(key)), abs=1e-6), (name, key)

    last = models["s8"]
    last.need[1] += 2.5
    require_the_same(job.step("trace").at(2.5), fresh(last.deck()))
    last.need[1] -= 2.5

    name, file = draw.choice(list(models)), draw.choice(["step.mps", "step.lp"])
    assert cli("export", write(deck), "--only", name, "-o", file).code == 0
    require_the_same(deckrun.run(file).runs[0].steps[0], job.step(name))
