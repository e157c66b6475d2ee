"""The checker's enclosures hold the values and the difference quotients that mpmath computes."""

import contextlib
import random
from itertools import permutations

import mpmath
import pytest
from flint import fmpq

from polylang.proofs.intervals.enclosures import INFINITY, WHOLE, Endless, Span, enclosure, holds_on, jet
from polylang.proofs.rules.branching.columns import Curve
from polylang.proofs.rules.calculus.steps import sign_of_constant
from polylang.proofs.signs import ANY, NEGATIVE, NULL, POSITIVE
from polylang.proofs.terms import FUNCTIONS, ONE, PI, ZERO, Term, named, number, root

X, Y = named("x"), named("y")


def call(kind, *parts):
    return Term(kind, [part if isinstance(part, Term) else number(part) for part in parts])


def real(q):
    return q.sign * mpmath.inf if isinstance(q, Endless) else mpmath.mpf(int(q.p)) / int(q.q)


def value(term, point):
    """Raises `ArithmeticError` where it is undefined, or out of reach."""
    if not term.parts:
        return point[term.name] if term.name else +mpmath.pi if term == PI else real(term.number)
    kind, (a, *others) = term.kind, [value(part, point) for part in term.parts]
    if kind == "^" and (q := term.parts[1].number) is not None and q.q % 2:
        found = abs(a) ** others[0] * (mpmath.sign(a) if q.p % 2 else 1)
    elif kind == "^":
        found = a ** others[0] if a > 0 or (a == 0 and q is not None) else mpmath.nan
    elif others:
        b = others[0]
        found = (
            a / b
            if kind == "/"
            else {"+": a + b, "*": mpmath.fprod([a, *others]), "min": min(a, b), "max": max(a, b)}[kind]
        )
    else:
        found = -a if kind == "-" else abs(a) if kind == "abs" else getattr(mpmath, kind)(a)
    if not isinstance(found, mpmath.mpf) or not abs(found) < 10**4:
        raise ArithmeticError
    return found


def random_term(rng, depth):
    if not depth:
        return rng.choice([X, X, Y, PI, number(fmpq(rng.randint(-4, 4), 2))])
    kind = rng.choice([*FUNCTIONS, "-", "abs", "power", "power", "^", "+", "+", "*", "*", "/", "min", "max"])
    parts = [random_term(rng, rng.randrange(depth)) for _ in range(2)]
    if kind == "power":
        return call("^", parts[0], fmpq(rng.randint(-3, 4), rng.randint(1, 3)))
    return Term(kind, parts[:1] if kind in (*FUNCTIONS, "-", "abs") else parts)


def has(span, x):
    return real(span.low) - 1e-20 <= x <= real(span.high) + 1e-20


@pytest.mark.parametrize("seeds", [400, pytest.param(10_000, marks=pytest.mark.slow)])
def test_values_and_slopes_are_enclosed(seeds):
    checked = 0
    for seed in range(seeds):
        rng = random.Random(seed)
        term, samples, box = random_term(rng, 3), {}, {}
        for x in "xy":
            samples[x] = sorted(fmpq(rng.randint(-12, 12), rng.choice([3, 4, 8])) for _ in range(3))
            box[x] = Span(rng.choice([-INFINITY, *samples[x][:1] * 5]), rng.choice([INFINITY, *samples[x][2:] * 5]))
        values, slopes, found = enclosure(term, box), jet(term, box).slopes, {}
        with mpmath.workdps(60):
            for x in samples["x"]:
                try:
                    found[x] = value(term, {"x": real(x), "y": real(samples["y"][1])})
                except ArithmeticError:
                    continue
            assert all(has(values, each) for each in found.values()), seed
            if slopes is not None and len(found) > 1:
                (a, first), *_, (b, last) = found.items()
                assert has(slopes.get("x", Span.at(0)), (last - first) / real(b - a)), seed
                checked += 1
    assert checked > seeds / 3


def random_curve(rng):
    kind = rng.choice([*FUNCTIONS, "abs", "entropy", *["power"] * 8])
    exponent = fmpq(rng.choice([-3, -2, -1, 1, 2, 3, 4, 5, 7]), rng.randint(1, 3)) if kind == "power" else fmpq(1)
    return Curve(kind, 0, exponent)


@pytest.mark.parametrize("seeds", [300, pytest.param(5000, marks=pytest.mark.slow)])
def test_a_curve_keeps_to_its_lines_and_to_taylors_form(seeds):
    lines = forms = 0
    for seed in range(seeds):
        rng = random.Random(seed)
        curve, xs = random_curve(rng), sorted(fmpq(rng.randint(-8, 12), rng.choice([2, 4, 8])) for _ in range(4))
        side = Span(rng.choice([-INFINITY, *xs[:1] * 5]), rng.choice([INFINITY, *xs[-1:] * 5]))
        weight, slope, near = fmpq(rng.choice([-2, 1])), fmpq(rng.randint(-4, 4), 2), rng.choice([*xs, fmpq(-5)])
        least, bends, found = curve.least(side, weight, slope, near), curve.curvatures(side), {}
        with mpmath.workdps(60):
            for x in xs:
                with contextlib.suppress(ArithmeticError):
                    found[x] = value(curve.term([X]), {"x": real(x)})
            for x, y in found.items():
                assert has(curve.image(side), y) and has(Span(least, INFINITY), real(weight) * (y - real(slope * x))), (
                    seed
                )
                around = Span(*(fmpq(int(end(y * 64)), 64) for end in (mpmath.floor, mpmath.ceil)))
                assert not curve.misses(side, around, without_zero=x != 0), seed
                lines += least != -INFINITY
            for (a, first), (b, second) in permutations(found.items(), 2) if bends.is_bounded else ():
                change = curve.slopes(Span.at(a)).scaled(b - a) + bends.scaled((b - a) ** 2 / 2)
                assert has(change, second - first), seed
                forms += 1
    assert min(lines, forms) > seeds


@pytest.mark.parametrize(
    ("term", "signs"),
    [
        (call("exp", PI) - call("^", PI, call("exp", 1)), POSITIVE),
        (call("exp", PI * root(number(163), 2)) - number(640320**3 + 744), NEGATIVE),
        (call("log", 1) + call("sin", 0) + root(number(fmpq(4, 9)), 2) - number(fmpq(2, 3)), NULL),
        (call("sin", PI), ANY),
        (ONE + root(number(-1), 2), ANY),
        (call("tan", PI / number(2)) ** 2 + ONE, ANY),
        (call("exp", call("exp", 30)) - number(10**100), POSITIVE),
        (call("exp", -call("exp", 30)) - number(fmpq(1, 10**100)), NEGATIVE),
        (call("^", call("^", call("^", fmpq(10, 3), 9999), 9999), 9999), POSITIVE),
    ],
)
def test_the_sign_of_a_constant(term, signs):
    assert sign_of_constant(term) == signs


def test_a_formula_holds_only_where_it_is_defined():
    claim = call(">=", root(X, 2) + call("exp", Y), ZERO)
    assert holds_on(claim, {"x": Span(fmpq(0), INFINITY)})
    assert not holds_on(claim, {"x": Span(fmpq(-1), fmpq(1))})
    assert not holds_on(call(">=", (ONE / X) ** 2, ZERO), {"x": WHOLE})
