"""Optima and equations with parameters beyond algebra. Instances are solved afresh, by the methods for numbers.

The parameters take values on a coarse grid, so that many instances lie on the edges between cases.
"""

import itertools
import random
from collections import Counter

from flint import fmpq

import polylang
from polylang.errors import UndefinedValue
from polylang.expressions.calculus import substitute
from polylang.expressions.expression import constant
from polylang.expressions.formulas import All, Either, expressions_in, mapped, truth

SECONDS, ORACLE_SECONDS = 20, 5
_MOST_INSTANCES = 5
_GRID = [fmpq(k, 2) for k in (-4, -2, -1, 0, 1, 2, 4, 6)]
_DOMAINS = ["", "", " > 0", " >= 0", " in (0, 1)", " > 1", " < 0"]
# With K for a coefficient or an exponent.
_ON_THE_LINE = ["K*exp(K*x)", "K*exp(x)", "K*x", "K*x", "K*x^2", "K*log(1 + exp(x))", "K*abs(x)", "x*exp(K*x)"]
_ON_A_RAY = ["K*log(x)", "K*x^K", "x^K", "K*x", "K*x", "K/x", "x*log(x)", "K*log(K + x)", "K*sqrt(x)", "K*entropy(x)"]
_WAVES = ["K*cos(x)", "K*sin(x)", "sin(x)*cos(x)", "K*x", "K*cos(x)^2"]
_OF_ONE_GOOD = ["K*log(X)", "K*X", "X^K", "K*log(1 + X)", "-K*exp(-X)", "K*entropy(X)"]


def _formula(rng, shapes, count=2):
    return " + ".join(f"({rng.choice([1, 1, -1])})*{shape}" for shape in rng.sample(shapes, count))


def _query(rng):
    """A base of a power is positive, since a numerical exponent has a wider domain."""
    sense, family = rng.choice(["minimize", "maximize"]), rng.randrange(6)
    if family == 5:
        goods = [rng.choice(_OF_ONE_GOOD).replace("X", name) for name in "xy"]
        signs = ", ".join(f"{name} {'>' if '^' in good else '>='} 0" for name, good in zip("xy", goods, strict=True))
        return f"{sense} {' + '.join(goods)} subject to x + K*y {rng.choice(['==', '<='])} K, {signs}"
    shapes, bounds = [
        (_ON_THE_LINE, ["0 <= 1", "x >= 0", "x in [-1, 1]", "x > K", "x <= K or x > 1"]),
        (_ON_A_RAY, ["x > 0", "x in (0, 1]", "x >= 1", "x > 0, x <= K", "x > 0, x != 1"]),
        (_WAVES, ["x in [0, pi]", "x in (0, pi/2)", "x in [-pi, pi)"]),
    ][family // 2]
    formula, bound = _formula(rng, shapes), rng.choice(bounds)
    return f"solve {formula} == K, {bound}" if rng.random() < 0.3 else f"{sense} {formula} subject to {bound}"


def draw(seed):
    """The declarations, and the query."""
    rng = random.Random(f"parametric {seed}")
    first, *rest = _query(rng).split("K")
    names = [rng.choice(["a", "a", "b", "b", "1", "2"]) for _ in rest]
    names[:1] = ["a"] * len(names[:1])
    query = first + "".join(name + text for name, text in zip(names, rest, strict=True))
    return f"param a{rng.choice(_DOMAINS)}; param b{rng.choice(_DOMAINS)}", query


def _holds(formula, values):
    """A comparison is false where it is undefined."""
    if isinstance(formula, All | Either):
        join = any if isinstance(formula, Either) else all
        return join(_holds(part, values) for part in formula.parts)
    try:
        return truth(mapped(formula, lambda e: substitute(e, values)))
    except UndefinedValue:
        return False


def _edges_at(case, values):
    def is_zero(e):
        try:
            return substitute(e, values).rational == 0
        except UndefinedValue:
            return False

    return tuple(map(is_zero, expressions_in(case.when)))


def _instances(result, rng):
    """Values of the parameters and the cases that apply, one for each kind of place. Those on edges come first."""
    found, grid = {}, list(itertools.product(_GRID, repeat=2))
    for pair in rng.sample(grid, len(grid)):
        values = dict(zip("ab", map(constant, pair), strict=True))
        if applying := [case for case in result.cases if _holds(case.when, values)]:
            found.setdefault((str([case.when for case in applying]), _edges_at(applying[0], values)), (pair, applying))
    return [found[key] for key in sorted(found, key=lambda key: -sum(key[1]))]


def _is_near(a, b):
    return abs(a - b) <= 1e-8 * (1 + abs(b))


def _faults(case, given, fresh):
    """The case's formulas are read back from their texts."""

    def number(e):
        return float(polylang.run(f"{given}; N({e} + 1/7, 20)")) - 1 / 7  # a zero may have no known identity

    if case.status != fresh.status:
        yield f"it is {case.status}, but the instance is {fresh.status}"
        return
    if case.value and not _is_near(number(case.value), float(fresh.value)):
        yield f"the value {case.value} is not the instance's, {fresh.value}"
    if None not in (case.count, fresh.count) and case.count != fresh.count:
        yield f"the count is {case.count}, but the instance's is {fresh.count}"
    for point in case.points if isinstance(fresh.count, int) else ():
        own = {name: number(e) for name, e in point.items()}
        if not any(all(_is_near(x, float(other.get(name, x))) for name, x in own.items()) for other in fresh.points):
            yield f"the instance has no point {own}"


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    declarations, query = draw(seed)
    result = polylang.run(script := f"{declarations}; {query}", timeout=SECONDS)
    faults, tally = [], Counter(["problems"])
    for (a, b), (case, *others) in _instances(result, random.Random(seed))[:_MOST_INSTANCES]:
        given = f"a = {a}; b = {b}"
        faults += [f"several cases apply at {given}"] * bool(others)
        if case.status == "unknown":
            continue
        try:
            fresh = polylang.run(f"{given}; {query}", timeout=ORACLE_SECONDS)
        except polylang.InputError:  # a constant is undefined, or no variable is left
            continue
        has_all_variables = all(point.keys() == fresh.points[0].keys() for point in case.points for _ in fresh.points)
        if fresh.status not in ("unknown", "bounded") and has_all_variables:
            tally["instances"] += 1
            faults += [f"at {given}: {fault}" for fault in _faults(case, given, fresh)]
    return script, result, faults, tally
