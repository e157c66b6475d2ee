"""Polynomials whose strict local minima are known by construction.

Each is a sum of polynomials in independent linear forms, and each of those has a derivative with given rational roots.
The sum has a strict minimum exactly where every summand has one.
"""

import math
import random
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from flint import fmpq, fmpq_poly

_ROOTS = [Fraction(k, 2) for k in range(-4, 5)] + [Fraction(1, 3), Fraction(-5, 7)]
_SHEARS = {1: [[[1]], [[-2]]], 2: [[[1, 0], [0, 1]], [[1, 1], [0, 1]], [[1, 1], [1, -1]], [[2, -1], [1, 1]]]}


class Planted(NamedTuple):
    script: str
    minima: list
    """Each point, with its value."""


def _fmpq(q):
    return fmpq(q.numerator, q.denominator)


def _summand(rng, degree, is_regular):
    """A polynomial, and its strict minimizers with their values."""
    roots = rng.sample(_ROOTS, degree - 1) if is_regular else rng.choices(_ROOTS, k=degree - 1)
    if not is_regular and degree > 2 and rng.random() < 0.4:
        roots[0] = roots[-1] + rng.choice([0, 0, Fraction(1, 10**6)])
    scale = rng.choice([1, 1, -1, 3, Fraction(1, 5)])
    p = math.prod((fmpq_poly([-_fmpq(r), 1]) for r in roots), start=fmpq_poly([_fmpq(Fraction(scale))])).integral()
    rises_after = {r: scale * (-1) ** sum(other > r for other in roots) > 0 for r in roots}
    return p, [(r, Fraction(str(p(_fmpq(r))))) for r in set(roots) if roots.count(r) % 2 and rises_after[r]]


def _solved(rows, right):
    if len(rows) == 1:
        return [right[0] / rows[0][0]]
    (a, b), (c, d) = rows
    return [(d * right[0] - b * right[1]) / (a * d - b * c), (a * right[1] - c * right[0]) / (a * d - b * c)]


def draw(seed, method):
    """Exact algebra gets degenerate minima, minima on the box's edge, and at times no box."""
    rng, is_regular = random.Random(f"planted {method} {seed}"), method in ("homotopy", "chebyshev", "legendre")
    names = "xy"[: 2 if method == "homotopy" else rng.choice([1, 2, 2])]
    rows, way, degree = rng.choice(_SHEARS[len(names)]), rng.choice([1, -1]), rng.randint(3, 7 - len(names))
    is_regular |= method == "interval" and rng.random() < 0.9
    summands = [_summand(rng, degree if is_regular else rng.randint(2, degree), is_regular) for _ in names]
    forms = [" + ".join(f"({c})*{x}" for c, x in zip(row, names, strict=True)) for row in rows]
    pairs = zip(summands, forms, strict=True)
    objective = " + ".join(f"({c})*({u})^{k}" for (p, _), u in pairs for k, c in enumerate(p.coeffs()) if k)
    low, high = rng.choice([(Fraction(-23, 11), Fraction(29, 13)), (Fraction(-9, 11), Fraction(40, 13))])
    has_box = method != "exact" or rng.random() < 0.6
    low, high = (-1, 2) if method == "exact" and rng.random() < 0.3 else (low, high)
    minima = []
    for choice in product(*(found for _, found in summands)):
        point = _solved(rows, [r for r, _ in choice])
        if not has_box or all(low < x < high for x in point):
            minima.append((point, way * sum(value for _, value in choice)))
    box = f" subject to [{', '.join(names)}] in [{low}, {high}]" * has_box
    return Planted(f"{'minima' if way > 0 else 'maxima'} {way}*({objective}){box} using {method}", minima)


def _holds(number, truth):
    if isinstance(number, float):
        return abs(number - truth) < 1e-6 * (1 + abs(truth))
    return (
        number.to_fraction() == truth
        if hasattr(number, "to_fraction")
        else (number.interval[0] <= truth <= number.interval[1])
    )


def faults(planted, result):
    """A numerical answer may miss a minimum; no answer may list a false one."""
    found = list(zip(result.points, result.values, strict=True))
    for point, value in found:
        if not any(all(map(_holds, [*point.values(), value], [*x, truth])) for x, truth in planted.minima):
            yield f"{dict(point)} with the value {value} is no strict local optimum"
    if len(found) > len(planted.minima):
        yield "a point is listed twice"
    if result.guarantee != "numerical" and result.count not in (None, len(planted.minima)):
        yield f"there are {len(planted.minima)}, and not {result.count}"
