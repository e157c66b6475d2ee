"""Problems that turn on where a formula is defined, and their oracle: each formula as it is written, on a grid.

The edges of all domains lie on the grid, and for integer variables it has every point.
"""

import random
from collections import Counter
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from formula_values import Undefined
from strict_values import difference, mp, real, value

import polylang

SECONDS = 4
_SLACK, _NARROW = mp.mpf(10) ** -25, Fraction(1, 10**50)
_HALVES = [Fraction(k, 2) for k in range(-8, 9)]


class Quantifier(NamedTuple):
    """Over k. Each part of a comparison that may be undefined has k in it, so the comparison is false there."""

    word: str
    written: str
    members: tuple[int, ...]
    """Those of the written set that are in the declared domain too."""
    connective: str
    comparisons: tuple[str, ...]

    def __str__(self):
        return f"{self.word} k in {self.written}: {f' {self.connective} '.join(self.comparisons)}"

    def holds(self, point):
        def is_true(comparison, k):
            try:
                return value(comparison, point | {"k": mp.mpf(k)})
            except Undefined:
                return False

        over_k, over_parts = all if self.word == "forall" else any, all if self.connective == "and" else any
        return over_k(over_parts(is_true(each, k) for each in self.comparisons) for k in self.members)


class Problem(NamedTuple):
    kind: str
    target: str | Quantifier
    """The objective, the claim, or the first constraint of a `solve`."""
    constraints: tuple[str | Quantifier, ...]
    reals: tuple[str, ...] = ()
    integers: tuple[tuple[str, int, int], ...] = ()
    declared: str = ""
    using: str = ""

    def __str__(self):
        lines = [f"var {name} in {low}..{high}" for name, low, high in self.integers]
        given = (", " if self.kind == "solve" else " subject to ") + ", ".join(map(str, self.constraints))
        query = f"{self.kind} {self.target}{given * bool(self.constraints)}{f' using {self.using}' * bool(self.using)}"
        return "\n".join([*lines, *[self.declared] * bool(self.declared), query])

    def grid(self):
        line = _HALVES if len(self.reals) < 3 else range(-2, 4)
        axes = dict.fromkeys(self.reals, line) | {name: range(low, high + 1) for name, low, high in self.integers}
        return [dict(zip(axes, map(real, point), strict=True)) for point in product(*axes.values())]

    def at(self, point):
        """The target's value. None unless every part is defined and the constraints hold."""
        try:
            formulas = (self.target, *self.constraints)
            target, *truths = (x.holds(point) if isinstance(x, Quantifier) else value(x, point) for x in formulas)
        except Undefined:
            return None
        return target if all(truths) else None


def _shifted(rng, x, low=-2, high=2):
    return f"({x} {rng.choice('+-' if low < 0 else '-')} {c})" if (c := rng.randint(max(low, 0), high)) else x


def _comparison(rng, left, relations=(">=", "<=", ">=", "<=", ">", "<")):
    return f"{left} {rng.choice(relations)} {rng.randint(-1, 3)}"


def _query(rng, objective, constraints, **rest):
    kind = rng.choice(["minimize", "minimize", "maximize", "prove", "solve"])
    target = (
        objective if kind.endswith("ize") else _comparison(rng, objective, ["=="] if kind == "solve" else [">", ">="])
    )
    return Problem(kind, target, tuple(constraints), **rest)


def cancelled_parts(rng):
    """What is left after cancelling is often best, or false, just where the part is undefined."""
    t = _shifted(rng, "x")
    shapes = ("{0}^2/{0}", "{0}^3/{0}", "sqrt({0})^2", "{0}/{0}", "0*sqrt({0})", "(1/{0} - 1/{0})", "exp(log({0}))")
    part = rng.choice([*shapes, "0*log({0})", "0*tan(pi*({0} + 1)/2)", "tan(pi*({0} + 1)/2)*0"]).format(t)
    plain = rng.choice([f"{t}^2", f"{t}^2", t, f"abs({t})", f"exp({t})", f"-cos({t})"])
    if rng.random() < 0.5:
        objective, constraints = f"{plain} + {part}", []
    else:
        objective, constraints = plain, [_comparison(rng, part) + rng.choice(["", "", f" or {t} <= 0"])]
    if rng.random() < 0.5:
        using = rng.choice(["", "branching", "calculus"])
        return _query(rng, objective, constraints, integers=(("x", -3, 3),), using=using)
    using = rng.choice(["", "", "branching", "calculus", "cylindrical"])
    return _query(rng, objective, [*constraints, "x >= -3", "x <= 3"], reals=("x",), using=using)


def poles_at_integers(rng):
    """A pole may be hidden behind a factor that is 0, or behind another alternative."""
    centre = rng.randint(1, 3)
    poles = ("tan(pi*n/2)", "tan(pi*n/2)", "tan(pi*n/4)", "tan(pi*(n + m)/2)", f"1/(n - {centre})", "1/cos(pi*n/2)")
    pole, plain = rng.choice([*poles, f"1/sin(pi*n/{centre + 1})", f"log(abs(n - {centre}))"]), f"(n - {centre})^2"
    objective, *constraints = rng.choice(
        [
            [f"{plain} + m*(1 + {pole}^2)"],
            [f"{plain} + m + 0*{pole}"],
            [f"{plain} + m", f"{_comparison(rng, pole)} or n >= {centre}"],
            [f"{plain} + m", _comparison(rng, f"m*{pole}")],
            [f"{pole} + m"],
        ]
    )
    integers = (("n", rng.randint(0, 1), rng.randint(3, 5)), ("m", 0, 1))
    return _query(rng, objective, constraints, integers=integers, using=rng.choice(["", "", "branching", "calculus"]))


def roots_under_or(rng):
    """The user writes one; or it is the place where the slope in x is 0, which is there only for some y and z."""
    using = rng.choice(["", "calculus"])
    rising = rng.choice(["atan(y)", "exp(y)", "log(1 + y^2)", "y"])
    if rng.random() < 0.5:
        objective = f"{rng.choice(['x^3', '2x^3', 'x^5', 'exp(x)'])} {rng.choice('++-')} x*(y + z) + {rising}"
        bounds = [f"x >= {rng.randint(0, 2)}", f"y - z >= {rng.randint(0, 1)}", f"z >= {rng.randint(0, 1)}"]
        kind, target = rng.choice([("minimize", objective), ("prove", f"{objective} > {rng.randint(1, 9)}")])
        return Problem(kind, target, tuple(bounds), ("x", "y", "z"), using=using)
    root = rng.choice(["sqrt({})", "root({}, 4)", "log({})", "1/sqrt({})"]).format(_shifted(rng, rng.choice("xy")))
    either = f"{_comparison(rng, root)} or {_comparison(rng, rng.choice(['x', 'y', 'x + y']))}"
    box = [f"{x} {end}" for x in "xy" for end in (">= -3", "<= 3")]
    return _query(rng, f"{rng.choice(['x', 'x^2', '-x'])} + {rising}", [either, *box], reals=("x", "y"), using=using)


def finite_quantifiers(rng):
    low = rng.randint(-1, 1)
    members = rng.choice([range(low, low + 3), sorted(rng.sample(range(-2, 4), 2))])
    written = f"{low}..{low + 2}" if isinstance(members, range) else f"{{{members[0]}, {members[1]}}}"
    declared, least = rng.choice([("", -9), ("", -9), ("var k >= 0", 0), ("var k in [1, 5]", 1)])
    parts = ("sqrt(x - k)", "sqrt(k - x)", "1/(x - k)", "x/k", "x + sqrt(k)", "(x - k)^2/(x - k)", "x - k", "k*x")
    relations = (">=", ">=", "<=", ">", "==")
    comparisons = tuple(_comparison(rng, rng.choice(parts), relations) for _ in range(rng.choice([1, 1, 2])))
    word, connective = rng.choice(["forall", "exists"]), rng.choice(["and", "or"])
    quantifier = Quantifier(word, written, tuple(k for k in members if k >= least), connective, comparisons)
    box, kind = (f"x >= {rng.randint(-3, 1)}", "x <= 4"), rng.choice(["minimize", "maximize", "prove", "solve"])
    target, constraints = ("x", (quantifier, *box)) if kind.endswith("ize") else (quantifier, box)
    return Problem(kind, target, constraints, ("x",), declared=declared)


FAMILIES = (cancelled_parts, poles_at_integers, roots_under_or, finite_quantifiers)


def draw(seed):
    return FAMILIES[seed % len(FAMILIES)](random.Random(f"partial {seed}"))


def _ends(number):
    """Of an exact number, or a certified one."""
    is_enclosed = hasattr(number, "low")
    return [Fraction(str(x)) for x in ((number.low, number.high) if is_enclosed else [number.decimal(70)] * 2)]


def _sharp(result):
    """Its points that are known well enough to tell on which side of an edge they are."""
    boxes = ({name: _ends(x) for name, x in point.items()} for point in result.points)
    narrow = (box for box in boxes if all(high - low < _NARROW for low, high in box.values()))
    return [{name: real((low + high) / 2) for name, (low, high) in box.items()} for box in narrow]


def _count_faults(problem, result, found):
    """Given the points of the grid that the answer must count."""
    if isinstance(result.count, int):
        yield from ["a point is not counted"] * (len(found) > result.count)
        if len(listed := _sharp(result)) == result.count:
            is_listed = (any(not any(difference(p[x], q[x]) for x in p) for q in listed) for p in found)
            yield from ["a point is missing"] * (not all(is_listed))
    if result.count is not None and not problem.reals:
        yield from ["it counts too many points"] * (result.count == "infinite" or result.count > len(found))


def _optimum_faults(problem, result, samples):
    way = 1 if problem.kind == "minimize" else -1
    low, high = _ends(result.value) if result.value is not None else (result.lower, result.upper)
    proved, attained = (None if x is None else way * real(x) for x in (low, high)[::way])
    heights = [way * height for _, height in samples]
    if proved is not None:
        yield from ["a sample is better"] * any(height < proved - _SLACK for height in heights)
    if attained is not None and not problem.reals:
        yield from ["no point is as good"] * (not any(height <= attained + _SLACK for height in heights))
    yield from ["finitely many values have a best"] * (
        result.status in ("unbounded", "unattained") and not problem.reals
    )
    if result.value is not None and attained - proved < _SLACK:
        best = [point for point, height in samples if abs(way * height - proved) <= 2 * _SLACK]
        yield from ["a sample attains it"] * bool(best and result.status == "unattained")
        yield from _count_faults(problem, result, best) if result.status == "optimal" else ()


def faults(problem, result):
    samples = [(point, found) for point in problem.grid() if (found := problem.at(point)) is not None]
    for point in _sharp(result):
        if (found := problem.at(point)) is None:
            yield "its point is not feasible, or a part is undefined there"
        elif problem.kind in ("prove", "solve") and found != (problem.kind == "solve"):
            yield "its point is no solution, or no counterexample"
    if problem.kind == "prove":
        yield from ["a sample refutes it"] * (result.status == "proved" and not all(truth for _, truth in samples))
    elif problem.kind == "solve":
        solutions = [point for point, truth in samples if truth]
        yield from ["a sample solves it"] * bool(solutions and result.status == "infeasible")
        yield from _count_faults(problem, result, solutions)
    elif result.status == "infeasible":
        yield from ["a sample is feasible"] * bool(samples)
    else:
        yield from _optimum_faults(problem, result, samples)


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    script = str(problem := draw(seed))
    result = polylang.run(script, timeout=SECONDS)
    return script, result, list(faults(problem, result)), Counter(["problems"])
