"""A small random energy model that keeps books, with all that a reduction removes: definitions, twins, idle plants."""

from samples import signed

PLANTS, YEARS = 5, 3
MODEL = f"""OPEN {{plants}}
index i, t;
real tax, ceiling, cost[i] (1 <= i <= {PLANTS}), dirt[i] (1 <= i <= {PLANTS}), room[i] (1 <= i <= {PLANTS}),
  least[i] (1 <= i <= {PLANTS}), share[i] (1 <= i <= {PLANTS}), need[t] (1 <= t <= {YEARS}), cap[t] (1 <= t <= {YEARS});
continuous run[i,t] (1 <= i <= {PLANTS}, 1 <= t <= {YEARS}) >= 0, made[i,t] (1 <= i <= {PLANTS}, 1 <= t <= {YEARS}),
  built[i] (1 <= i <= {PLANTS}) >= 0, smoke[t] (1 <= t <= {YEARS}) >= 0, levy[t] (1 <= t <= {YEARS}) <= ceiling,
  bill[t] (1 <= t <= {YEARS}), spare[t] (1 <= t <= {YEARS}) >= 0;
report fumes = S(t, 1, {YEARS}, smoke[t]);
MINIMIZE: S(t, 1, {YEARS}, bill[t]) + S(i, 1, {PLANTS}, (3 + i / 7) * built[i])
{{made}} made[i,t] = share[i] * run[i,t] (1 <= i <= {PLANTS}, 1 <= t <= {YEARS})
{{need}} S(i, 1, {PLANTS}, made[i,t]) = need[t] + spare[t] (1 <= t <= {YEARS})
{{size}} run[i,t] <= built[i] (1 <= i <= {PLANTS}, 1 <= t <= {YEARS})
{{most}} built[i] <= room[i] (1 <= i <= {PLANTS})
{{least}} built[i] >= least[i] (1 <= i <= {PLANTS})
{{smoke}} S(i, 1, {PLANTS}, dirt[i] * run[i,t]) = smoke[t] (1 <= t <= {YEARS})
{{cap}} smoke[t] <= cap[t] (1 <= t <= {YEARS})
{{levy}} tax * smoke[t] = levy[t] (1 <= t <= {YEARS})
{{bill}} (S(i, 1, {PLANTS}, cost[i] * run[i,t]) + levy[t]) / 1.05 ^ t = bill[t] (1 <= t <= {YEARS})
"""
_SPANS = {
    "cost": (PLANTS, 10, 80),
    "dirt": (PLANTS, 0.1, 25),
    "room": (PLANTS, 20, 60),
    "least": (PLANTS, 0, 10),
    "share": (PLANTS, 0.5, 1),
    "need": (YEARS, 30, 70),
    "cap": (YEARS, 900, 2500),
}


def portion(rng, name):
    count, low, high = _SPANS[name]
    numbers = rng.uniform(low, high, count).round(3)
    if name in ("room", "least"):  # the last plant may be shut, and sometimes must not be
        numbers[-1] *= rng.random() < {"room": 0.5, "least": 0.2}[name]
    return f"{name} {signed(numbers)}"


def plant_deck(rng, steps="", tax=1, ceiling=1e9):
    data = " ".join(portion(rng, name) for name in _SPANS)
    return f"{MODEL}INIT {{base}} tax {tax} ceiling {ceiling} {data}\n{steps}\nCLOSE"


def random_posts(rng, count):
    changes = [portion(rng, rng.choice(list(_SPANS))) + f" tax {rng.integers(3)}" * (n % 2) for n in range(count)]
    return "".join(
        f"POST {{step {n}}} {'FROM {base}' * (rng.random() < 0.3)} {change}\n" for n, change in enumerate(changes)
    )
