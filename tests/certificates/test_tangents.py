"""The rules of tangents: a proof of each kind, and for each condition a forgery, with a point that refutes it."""

import math

import pytest
from flint import fmpq
from written import stored, term

from polylang.certificates.checking import checked
from polylang.errors import Source
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.duality.squares import Squares
from polylang.proofs.rules.duality.tangents import Bernoulli, Branch, Jensen, Tangent
from polylang.proofs.terms import ONE, ZERO, Term, named

X, Y = named("x"), named("y")
SOFT = ONE + Term("exp", [X])
DRAWN = {"tangent", "Jensen", "Bernoulli", "branch"}


def own(step, *hypotheses):
    return step.formula, list(hypotheses), step


def line(function, argument, slope, offset):
    return Tangent(function, argument, fmpq(slope), fmpq(offset))


def mean(argument, first, second, offset):
    return Jensen(argument, ((fmpq(1), ZERO, fmpq(first)), (fmpq(1), X, fmpq(second))), fmpq(offset))


def powers(factor, *exponents):
    return Bernoulli(tuple((fmpq(1), x, fmpq(p)) for x, p in zip((X, Y), exponents, strict=False)), fmpq(factor))


QUADRANT = ("x >= 0", "y >= 0")
PROOFS = {
    "exp": own(line("exp", X, 2, "3/5")),
    "log": own(line("log", X, -2, "5/3")),
    "relative entropy": own(line("entropy", X / Y, 2, "-11/4"), "y >= 0"),
    "a logarithm of a sum": own(mean(SOFT, "1/2", "1/2", "2/3")),
    "a geometric mean": own(powers("99/100", "1/2", "1/3"), *QUADRANT),
    "a square over a line": own(powers("101/100", 2, -1), *QUADRANT),
    "a maximum": ("max(x, y) >= y", [], Branch()),
    "a root": ("sqrt(x^2 + y^2) >= x", [], Branch(), Squares()),
}
FORGERIES = {
    "a line over exp": own(line("exp", X, 2, "2/3")),
    "a falling line under exp": own(line("exp", X, -1, -5)),
    "a rising line under -log": own(line("log", X, 1, -5)),
    "a line over the entropy": own(line("entropy", X, 2, "-5/2")),
    "a negative denominator": (*own(line("entropy", X / Y, 2, "-11/4")), Squares()),
    "another claim": ("x >= 1", [], line("exp", X, 2, 0)),
    "another function": ("x >= 1", [], line("sin", X, 0, -1)),
    "a plane that is too high": own(mean(SOFT, "1/2", "1/2", "3/4")),
    "weights over 1": own(mean(SOFT, "1/2", 2, -2)),
    "a negative weight": own(mean(SOFT, 2, -1, -3)),
    "another sum": own(mean(ONE + Term("exp", [-X]), "1/2", "1/2", "2/3")),
    "a saddle": own(powers("101/100", 1, 1), *QUADRANT),
    "too low a degree": own(powers("101/100", "1/2", "-1/4"), *QUADRANT),
    "a factor that is too large": own(powers(2, "1/2"), "x >= 0"),
    "a factor that is too small": own(powers("1/2", 2), "x >= 0"),
    "a negative base": (*own(powers("101/100", 3)), Squares()),
    "a minimum": ("min(x, y) >= y", [], Branch()),
    "no branch": ("max(x, y) >= -y", [], Branch()),
    "a strict branch": ("abs(x) > x", [], Branch()),
    "a small radicand": ("sqrt(x^2) >= 2x", [], Branch(), Squares()),
}
_OPERATIONS = {
    "+": lambda *parts: sum(parts),
    "*": lambda *parts: math.prod(parts),
    "-": lambda a: -a,
    "/": lambda a, b: a / b,
    "^": math.pow,
    "root": lambda a, k: math.pow(a, 1 / k),
    ">=": lambda a, b: a >= b,
    "<=": lambda a, b: a <= b,
    ">": lambda a, b: a > b,
    "exp": math.exp,
    "log": math.log,
    "abs": abs,
    "max": max,
    "min": min,
}


def value(part, point):
    if not part.parts:
        return point[part.name] if part.name else int(part.number.p) / int(part.number.q)
    return _OPERATIONS[part.kind](*(value(each, point) for each in part.parts))


def truths(claim, hypotheses, *_):
    *given, claim = (term(each) if isinstance(each, str) else each for each in (*hypotheses, claim))
    samples = (-40, -3, -1, -0.3, 0, 0.2, 0.7, 1, 1.4, 2.7, 40)
    for point in ({"x": x, "y": y} for x in samples for y in samples):
        try:
            yield not all(value(each, point) for each in given) or value(claim, point)
        except (ValueError, ZeroDivisionError):
            continue


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof(name):
    assert all(truths(*PROOFS[name])) and checked(Source("", stored(*PROOFS[name])))


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    assert not all(truths(*FORGERIES[name])), "it would do no harm"
    with pytest.raises(Invalid, match="step"):
        checked(Source("", stored(*FORGERIES[name])))


def test_no_drawn_tangent_is_accepted_that_a_point_refutes():
    numbers = ["-2", "-1", "-1/2", "1/3", "1/2", "2/3", "1", "2"]
    pairs = [(a, b) for a in numbers for b in numbers]
    steps = [line(function, X, *pair) for function in ("exp", "log", "entropy") for pair in pairs]
    steps += (mean(SOFT, p, 1 - fmpq(p), offset) for p, offset in pairs)
    steps += (powers(factor, *pair) for factor in ("99/100", "101/100") for pair in pairs)
    proofs = [own(step, *QUADRANT[: 2 * isinstance(step, Bernoulli)]) for step in steps]
    kinks, sides = ("max(x, y)", "min(x, y)", "abs(x)", "sqrt(x^2)"), ("x", "-x", "y", "2x")
    claims = (f"{kink} {way} {side}" for kink in kinks for way in (">=", "<=", ">") for side in sides)
    proofs += ((claim, [], Branch(), *[Squares()] * ("sqrt" in claim)) for claim in claims)
    accepted = []
    for proof in proofs:
        try:
            checked(Source("", stored(*proof)))
        except Invalid:
            continue
        accepted.append(proof[2].rule)
        assert all(truths(*proof)), proof[2]
    assert {*accepted} == DRAWN and len(proofs) / 5 < len(accepted) < len(proofs) / 2
