"""Programs with a constraint for each point of an interval. A fine grid is the oracle, with HiGHS on it."""

import random
from collections import Counter

import numpy as np
from conic_problems import bound_faults
from scipy.optimize import linprog

import polylang

SECONDS = 4
_FUNCTIONS = {"x": lambda x: x, "x^2": np.square, "x^3": lambda x: x**3, "x^4": lambda x: x**4}
_FUNCTIONS |= {"abs(x - 1/3)": lambda x: abs(x - 1 / 3), "1/(x + 2)": lambda x: 1 / (x + 2)}
_ELEMENTARY = {"exp(x)": np.exp, "sin(x)": np.sin, "sqrt(x + 1)": lambda x: np.sqrt(x + 1)}


def _least(rows, right, cost):
    """By the same exchange of rows, but on the grid, and in floating point."""
    chosen = np.arange(0, len(right), len(right) // 40)
    for _ in range(30):
        found = linprog(cost, -rows[chosen], -right[chosen], bounds=[(None, None), (-3, 3), (-3, 3)])
        if (slack := rows @ found.x - right).min() > -2e-7:
            break
        chosen = np.append(chosen, slack.argmin())
    return found.fun


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    rng = random.Random(f"semi-infinite {seed}")
    functions = _FUNCTIONS | _ELEMENTARY if rng.random() < 0.1 else _FUNCTIONS
    weights = {name: rng.choice([-2, -1, 1, 2, 3]) for name in rng.sample(list(functions), rng.randint(1, 2))}
    (low, high), is_two_sided, way = rng.choice([(0, 1), (-1, 1), (-1, 2)]), rng.random() < 0.5, rng.choice([1, -1])
    x, target = np.linspace(low, high, 18_001), " + ".join(f"({c})*{name}" for name, c in weights.items())
    values, ones = sum(c * functions[name](x) for name, c in weights.items()), np.ones_like(x)
    if is_two_sided:
        goal, claim, cost = "t", f"abs({target} - a - b*x) <= t", [1, 0, 0]
        rows, right = np.vstack([np.c_[ones, ones, x], np.c_[ones, -ones, -x]]), np.r_[values, -values]
    else:
        k = rng.randint(-2, 3)
        goal, claim, cost = f"t + ({k})*a/4 + b/3", f"t + a*x + b*x^2 >= {target}", [1, k / 4, 1 / 3]
        rows, right = np.c_[ones, x, x * x], values
    script = f"{'minimize' if way > 0 else 'maximize'} {way}*({goal}) subject to [a, b] in [-3, 3], "
    script += f"forall x in [{low}, {high}]: {claim} using exchange"
    result = polylang.run(script, timeout=SECONDS)
    faults = list(bound_faults(result, way * _least(rows, right, cost), 1e-5))
    for point in result.points:
        faults += ["its point fails the claim"] * bool((rows @ [float(point[x]) for x in "tab"] - right).min() < -1e-9)
    return script, result, faults, Counter(["problems"])


_CURVES = _ELEMENTARY | {"cos(x)": np.cos, "log(x + 2)": lambda x: np.log(x + 2), "atan(x)": np.arctan}
_WEIGHTS = {
    "1": np.ones_like,
    "x": lambda x: x,
    "x^2": np.square,
    "(x - 1/2)": lambda x: x - 0.5,
    "exp(-x)": lambda x: np.exp(-x),
}
_CHANGES = {"{}": lambda u: u, "exp({})": np.exp, "log(3 + {})": lambda u: np.log(np.where(u > -3, 3 + u, np.nan))}
_CHANGES |= {"sqrt(2 + {})": lambda u: np.sqrt(np.where(u >= -2, 2 + u, np.nan))}


def judged_constant(seed):
    """A best constant in [-4, 4]. It must hold on a grid, and one that is a little better must fail there."""
    rng = random.Random(f"best constant {seed}")
    curve, weight, change = (rng.choice(list(table)) for table in (_CURVES, _WEIGHTS, _CHANGES))
    (low, high), relation = rng.choice([(0, 1), (-1, 1), (0, 3), (1, 2)]), rng.choice(["<=", ">=", "<", ">"])
    way, (opening, closing) = rng.choice([1, -1]), rng.choice(["[]", "(]", "()"])
    shift = rng.choice([0, 0, 1, -1])
    script = f"{'minimize' if way > 0 else 'maximize'} k subject to k in [-4, 4], forall x in {opening}{low}, {high}"
    script += f"{closing}: {curve} + ({shift}) {relation} {change.format(f'k*{weight}')}"
    ends = np.logspace(-6, -3, 30)
    x = np.r_[np.linspace(low, high, 6001)[opening == "(" : 6001 - (closing == ")")], low + ends, high - ends]

    def room(k):
        """The least slack, which is minus infinity where a side is undefined."""
        gap = (_CURVES[curve](x) + shift - _CHANGES[change](k * _WEIGHTS[weight](x))) * (1 if ">" in relation else -1)
        return -np.inf if np.isnan(gap).any() else gap.min()

    result, faults = polylang.run(script, timeout=SECONDS), []
    best = float(result.value) if result.status in ("optimal", "unattained") else way * np.inf
    if result.status in ("optimal", "unattained", "infeasible"):
        better = [k for k in np.linspace(-4, 4, 161) if way * (best - k) > 0.01]
        faults += ["a better constant holds"] * any(room(k) > 1e-4 for k in better)
    if abs(best) < np.inf:
        faults += ["its constant fails"] * bool(max(room(best), room(best + way * 1e-9)) < -1e-7)
    return script, result, faults, Counter(["problems"])


def judged_fraction(seed):
    """The best (a + b*x)/(1 + c*x). For each c of a grid, the best a and b are a linear program's."""
    rng = random.Random(f"rational fit {seed}")
    curve, (low, high) = rng.choice(list(_CURVES)), rng.choice([(0, 1), (-0.5, 1), (1, 2)])
    script = f"minimize t subject to forall x in [{low}, {high}]: abs({curve} - (a + b*x)/(1 + c*x)) <= t"
    result, x = polylang.run(script, timeout=5 * SECONDS), np.linspace(low, high, 2001)
    values, faults = _CURVES[curve](x), []
    for point in result.points:
        a, b, c, t = (float(point[name]) for name in "abct")
        faults += ["its point fails the claim"] * bool(abs(values - (a + b * x) / (1 + c * x)).max() > t + 1e-9)
    for c in np.tan(np.linspace(-1.5, 1.5, 15)) if result.lower is not None else ():
        if (below := 1 + c * x).min() * below.max() > 0:
            rows, ones = np.c_[1 / below, x / below][::20], np.ones((101, 1))
            sides = np.block([[rows, -ones], [-rows, -ones]]), np.r_[values[::20], -values[::20]]
            a, b, _ = linprog([0, 0, 1], *sides, bounds=(None, None)).x
            faults += ["a fit is under its bound"] * bool(
                abs(values - (a + b * x) / below).max() < result.lower * 0.999
            )
    return script, result, faults, Counter(["problems"])
