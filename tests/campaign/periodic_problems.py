"""Periodic sets, compared with their constraints at many points, and periodic integers, compared by counting."""

import math
import random
from collections import Counter

import mpmath

import polylang

SECONDS = 10
_RELATIONS = {">": lambda x: x > 0, ">=": lambda x: x >= 0, "<": lambda x: x < 0, "<=": lambda x: x <= 0}
_RELATIONS |= {"!=": lambda x: x != 0}


def _snapped(x):
    return 0 if abs(x) < 1e-30 else x


def _wave(rng):
    """Its text, and its function, which is None at a pole."""
    name, rate, level = rng.choice(["sin", "cos", "tan"]), rng.choice([1, 1, 2, 3, 0.5]), rng.choice([0, 0, 0.5, 1, -1])

    def value(x):
        is_a_pole = name == "tan" and not _snapped(mpmath.cos(rate * x))
        return None if is_a_pole else _snapped(getattr(mpmath, name)(rate * x) - level)

    return f"({name}({rate}*x) - ({level}))", value


def judged_set(seed):
    """The set is read back, and evaluated at multiples of pi/12, where its ends are, and between them."""
    rng = random.Random(f"periodic set {seed}")
    factors = [[_wave(rng) for _ in range(rng.randint(1, 2))] for _ in range(rng.randint(1, 2))]
    factors[0] += [("(x - 1)", lambda x: x - 1)] * (rng.random() < 0.2)
    relations, (word, join) = rng.choices(list(_RELATIONS), k=len(factors)), rng.choice([("and", all), ("or", any)])
    texts = (f"{'*'.join(text for text, _ in row)} {op} 0" for row, op in zip(factors, relations, strict=True))
    low = rng.choice([None, None, 0, -7])
    script = f"solve {f' {word} '.join(texts)}" + f", x > {low}" * (low is not None)
    result, faults = polylang.run(script, timeout=SECONDS), []

    def holds(x):
        values = [[f(x) for _, f in row] for row in factors]
        if any(None in row for row in values) or (low is not None and x <= low):
            return False
        return join(_RELATIONS[op](math.prod(row)) for row, op in zip(values, relations, strict=True))

    if result.set:
        with mpmath.workdps(50):
            points = {f"({k})*pi/12": k * mpmath.pi / 12 for k in rng.sample(range(-48, 49), 24)}
            points |= {f"({k})/7": mpmath.mpf(k) / 7 for k in rng.sample(range(-99, 100), 12)}
            checks = [f"assert {'' if holds(x) else 'not '}inside({text})" for text, x in points.items()]
        try:
            polylang.run("\n".join([f"inside(x) = {result.set}", *checks, "find x"]))
        except polylang.AssertionFailed as error:
            faults.append(f"its set {result.set} is wrong: {error}")
    return script, result, faults, Counter(problems=1, sets=bool(result.set))


def _remainder(rng):
    a, b, c, m = rng.randint(0, 2), rng.randint(-3, 3), rng.randint(0, 4), rng.choice([2, 3, 4, 5, 6])
    return f"mod({a}*n^2 + ({b})*n + {c}, {m})", lambda n: (a * n * n + b * n + c) % m


def judged_integers(seed):
    """All the solutions or minimizers between -120 and 120 must be the members of its families."""
    rng = random.Random(f"periodic integers {seed}")
    (first, f), (second, g), level = _remainder(rng), _remainder(rng), rng.randint(0, 2)
    bound, is_allowed = rng.choice(
        [("", lambda n: True), (", 2n > 7", lambda n: n > 3), (", n <= -2", lambda n: n < -1)]
    )
    is_optimum = rng.random() < 0.5
    head = f"minimize {first} subject to" if is_optimum else f"solve {first} != 1,"
    script = f"var n: integer\n{head} {second} >= {level}{bound}"
    wanted = [n for n in range(-120, 121) if g(n) >= level and is_allowed(n) and (is_optimum or f(n) != 1)]
    least = min(map(f, wanted), default=None)
    wanted = {n for n in wanted if not is_optimum or f(n) == least}
    result, faults = polylang.run(script, timeout=SECONDS), []
    if result.status == "infeasible" or result.count == 0:
        faults += ["it has points"] * bool(wanted)
    if result.status == "optimal":
        faults += ["its value is wrong"] * (result.value != least)
    if family := result.family:
        multiples = range(0 if family.naturals else -130, 130)
        steps = (int(shift["n"].to_sympy().as_coeff_Mul()[0]) for shift in family.shifts)
        found = {int(float(p["n"])) + step * k for p, step in zip(result.points, steps, strict=True) for k in multiples}
        faults += ["its families are wrong"] * ({n for n in found if abs(n) <= 120} != wanted)
    return script, result, faults, Counter(problems=1, families=bool(family))
