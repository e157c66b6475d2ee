"""Linear programs with a constraint for each point of an interval. HiGHS on a fine grid is the oracle."""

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
