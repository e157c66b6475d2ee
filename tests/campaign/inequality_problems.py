"""Cyclic inequalities that are tight, or nearly so, where the variables are equal. SciPy and mpmath are the oracle."""

import random
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
from scipy.optimize import minimize

import polylang

SECONDS = 6
CONDITIONS = {
    "": lambda a, b, c: 1,
    ", a + b + c == 3": lambda a, b, c: (a + b + c) / 3,
    ", a*b*c == 1": lambda a, b, c: (a * b * c) ** (mpmath.mpf(1) / 3),
    ", a*b + b*c + c*a == 3": lambda a, b, c: ((a * b + b * c + c * a) / 3) ** 0.5,
    ", a^2 + b^2 + c^2 == 3": lambda a, b, c: ((a * a + b * b + c * c) / 3) ** 0.5,
}
"""Each with the number by which a point is divided to make it hold."""
BORDER = [(1, 1, 0), (1, 0, 0), (2, 1, 0), (1, 2, 0), (2, 1, 1)]


class Summand(NamedTuple):
    """A root of a quotient of polynomials, which is 1 where the variables are."""

    above: dict
    below: dict
    index: int

    def __str__(self):
        def text(table):
            monomials = (
                "*".join([str(c), *(f"{x}^{k}" for x, k in zip("abc", m, strict=True) if k)]) for m, c in table.items()
            )
            return f"({' + '.join(monomials)})"

        scale = Fraction(sum(self.below.values()), sum(self.above.values()))
        return f"({scale}*{text(self.above)}/{text(self.below)})^(1/{self.index})"

    def total(self, a, b, c):
        def mean(table, x, y, z):
            return sum(w * x**i * y**j * z**k for (i, j, k), w in table.items()) / sum(table.values())

        orders = [(a, b, c), (b, c, a), (c, a, b)]
        return sum(mpmath.root(mean(self.above, *each) / mean(self.below, *each), self.index) for each in orders)


def polynomial(rng, degree, count):
    draws = ([rng.choice("aabc") for _ in range(degree)] for _ in range(count))
    return {tuple(map(letters.count, "abc")): rng.randint(1, 4) for letters in draws}


def value_at(summand, condition, point):
    point = list(map(mpmath.mpf, point))
    return summand.total(*(x / CONDITIONS[condition](*point) for x in point))


def least(summand, condition, way, rng):
    """Of the sum times `way`, by local searches in the logarithms."""

    def goal(logarithms):
        return way * float(value_at(summand, condition, np.exp(np.clip(logarithms, -8, 8)).tolist()))

    starts = sorted(([rng.gauss(0, 2) for _ in range(3)] for _ in range(60)), key=goal)[:2]
    return float(
        min(3 * way, *(minimize(goal, start, method="Nelder-Mead", options={"maxfev": 120}).fun for start in starts))
    )


def equality_faults(line, summand, condition, bound, is_closed):
    """What it leaves out must not be a case of equality."""
    if line == "Equality never holds." and bound == 3:
        yield "equality holds where the variables are 1"
    if line.startswith("Equality holds") and "a == b == c" in line and bound != 3:
        yield "equality does not hold where the variables are equal"
    only = line in ("Equality holds exactly where a == b == c.", "Equality holds exactly where a == b == c == 1.")
    for point in BORDER if only else ():
        try:
            if (is_closed or all(point)) and abs(value_at(summand, condition, point) - bound) < 1e-30:
                yield f"equality holds at {point} too"
        except ZeroDivisionError:
            continue


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    rng = random.Random(f"inequality {seed}")
    condition, degree = rng.choice(list(CONDITIONS)), rng.randint(1, 2)
    other = rng.randint(max(degree - 1, 1), degree + 1) if condition else degree
    summand = Summand(polynomial(rng, degree, rng.randint(1, 2)), polynomial(rng, other, 3), rng.choice([1, 1, 2, 3]))
    gaps = {way: 3 * way - least(summand, condition, way, rng) for way in (1, -1)}
    way, is_closed = min(gaps, key=gaps.get), rng.random() < 0.3
    bound = 3 + way * rng.choice([0, 0, 0, 0, Fraction(1, 10**12), Fraction(-1, 10)])
    given = f"subject to [a, b, c] {'>=' if is_closed else '>'} 0{condition} using inequalities"
    whole = f"cyclic_sum({summand}, [a, b, c])"
    if asks_for_optimum := rng.random() < 0.2:
        script = f"{'minimize' if way > 0 else 'maximize'} {whole} {given}"
    else:
        script = f"prove {whole} {'>=' if way > 0 else '<='} {bound} {given}"
    result, faults = polylang.run(script, timeout=SECONDS), []
    with mpmath.workdps(60):
        exact_bound = mpmath.mpf(bound.numerator) / bound.denominator
        points = [[mpmath.mpf(point[x].decimal(60)) for x in "abc"] for point in result.points]
        if result.status == "proved":
            is_false = way * (bound - 3) > 0 or 3 * way - gaps[way] < way * bound - 1e-9
            faults += ["the claim is false"] * is_false
            faults += equality_faults(result.proof.splitlines()[-1], summand, condition, exact_bound, is_closed)
        elif result.status == "disproved":
            faults += ["the claim holds there"] * (way * (summand.total(*points[0]) - exact_bound) >= 0)
        elif asks_for_optimum and result.value is not None:
            faults += ["a sample is better"] * (3 * way - gaps[way] < way * float(result.value) - 1e-9)
            faults += [
                "a point has another value" for x in points if abs(summand.total(*x) - float(result.value)) > 1e-9
            ]
        faults += ["a point breaks the condition" for x in points if abs(CONDITIONS[condition](*x) - 1) > 1e-40]
    return script, result, faults, Counter(["problems", str(result.status)])
