"""Expressions keep their shape, and what is too large to multiply out is ordinary input. Decimals are mpmath's."""

import math
import pickle
import random
from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import fmpq

import polylang
from polylang.errors import TooLarge, UndefinedValue
from polylang.expressions import expression, scalars
from polylang.expressions.calculus import at_values, derivative, substitute
from polylang.expressions.expression import constant, factors, multiplied_out, summands, variable
from polylang.expressions.sparse import Room

X, Y = variable("x"), variable("y")
EULER = "y = x\n" + "y = y + sin(y)/100\n" * 80


def holds(condition):
    return polylang.run(f"assert {condition}") is None


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^0.1234", lambda: mpmath.power(2, mpmath.mpf("0.1234"))),
        ("1.05^2.333", lambda: mpmath.power(mpmath.mpf("1.05"), mpmath.mpf("2.333"))),
        ("subs(x^-0.891136, x=3)", lambda: mpmath.power(3, -mpmath.mpf("0.891136"))),
        ("(-2)^(1/1001)", lambda: -mpmath.root(2, 1001)),
        ("(1 + 1e-6)^(10^6)", lambda: (1 + mpmath.mpf("1e-6")) ** 10**6),
        ("(-1 - 1e-12)^(-10^12 - 1)", lambda: -((1 + mpmath.mpf("1e-12")) ** (-(10**12) - 1))),
        ("subs(diff((x + y + z)^2000*x, x), x=1/2, y=1/3, z=1/6)", lambda: mpmath.mpf(1001)),
        ("subs((1 + r)^40000, r=1e-100)", lambda: (1 + mpmath.mpf("1e-100")) ** 40000),
        ("1/(1 + 1e-6)^(10^6)", lambda: (1 + mpmath.mpf("1e-6")) ** -(10**6)),
        ("subs(diff(1/(1 + r) + 1/(1 + r)^6000), r=0)", lambda: mpmath.mpf(-6001)),
        ("re((1 + complex(0, 1))^6000)", lambda: mpmath.mpf(2) ** 3000),
        ("3*2^0.123", lambda: 3 * mpmath.power(2, mpmath.mpf("0.123"))),
        ("erf(1/2)", lambda: mpmath.erf(0.5)),
        ("subs(diff(erf(x)), x=2)", lambda: mpmath.diff(mpmath.erf, 2)),
        ("entropy(1/3) + entropy(0) + entropy(1)", lambda: mpmath.log(3) / 3),
    ],
)
def test_values(text, value):
    with mpmath.workdps(60):
        for each in (text, str(polylang.run(text))):
            found = polylang.run(f"N({each}, 30)").to_fraction()
            assert abs(mpmath.mpf(found.numerator) / found.denominator / value() - 1) < 1e-28


@pytest.mark.parametrize(
    ("text", "value"), [("2*(1 + 1e-9)^(10^9)", 2 * math.e), ("(-2)^(1/999) + 2^1e-12", -0.000694)]
)
def test_as_a_float(text, value):
    assert float(polylang.run(text)) == pytest.approx(value, abs=1e-6)


def test_an_answer_with_a_long_exponent_reads_back():
    r = polylang.run("solve x == 2^0.123456789")
    assert float(polylang.run(r.x.text)) == pytest.approx(2**0.123456789)


def test_conditions_on_constants():
    assert polylang.run("[k for k in 1..3 if k^0.123 in 0..5]") == [1]
    result = polylang.run("prove (1 + 1e-6)^(10^6) < 3")
    assert result.status == "proved" and len(result.proof) < 1000  # the power is not multiplied out


def test_a_radical_of_high_index_is_algebraic_on_demand():
    assert str(polylang.run("minpoly(2^(1/500))")) == "t^500 - 2"
    assert holds("4^0.005 == 2^0.01 and 1^0.1234 == 1 and 0^0.1234 == 0 and (2^5000)^0.0002 == 2")
    assert holds("x^0.3333*x^0.6667 == x")


@pytest.mark.parametrize(
    "text",
    [
        "(-2)^0.1234",
        "0^-0.1234",
        "entropy(-1)",
        "subs((1/x + y + z)^5000*0, x=0)",
        "subs(im(complex(1/x, (x + 1)*(y + 1)))^300, x=0, y=0)",
    ],
)
def test_undefined(text):
    with pytest.raises(UndefinedValue):
        polylang.run(text)


@pytest.mark.parametrize("text", ["10^(10^8)", "expand((x + y + z)^5000)", "minpoly(2^0.1234)"])
def test_too_large_is_not_undefined(text):
    with pytest.raises(TooLarge):
        polylang.run(text)


def test_a_large_product_stays_in_brackets_until_it_is_needed():
    assert str(polylang.run("(x + y + z)^5000")) == "(x + y + z)^5000"
    assert holds("(x + y + z)^250 == expand((x + y + z)^250)")
    assert str(polylang.run("factor((x + y + z)^250)")) == "(x + y + z)^250"


def test_nested_functions_have_short_names():
    y = polylang.run(EULER + "y")
    assert max(map(len, y.atoms)) < 3000
    with mpmath.workdps(40):
        truth = mpmath.mpf(1)
        for _ in range(80):
            truth += mpmath.sin(truth) / 100
        session = polylang.Session()
        session["y"] = pickle.loads(pickle.dumps(y))
        assert float(session.run("N(subs(y, x=1))")) == pytest.approx(float(truth), rel=1e-14)


def test_a_long_argument_is_printed_in_full():
    steps = "y = x\n" + "y = y + sin(y)/100\n" * 11
    assert polylang.run(f"{steps}assert y == {polylang.run(steps + 'y')}") is None


def test_a_name_that_is_updated_again_and_again():
    assert str(polylang.run("p = x\n" + "p = (p + 1)^2 - p^2 - p\n" * 300 + "p")) == "x + 300"
    e = X * scalars.reciprocal(X)
    for k in range(1, 151):
        e += (X - constant(k)) ** 2
    assert e.is_partial and sum(part.depth for part in summands(e)) == 150


def test_an_iterated_polynomial():
    truth = Fraction(1, 10)
    for _ in range(12):
        truth += truth * (1 - truth) / 8
    assert polylang.run("y = x\n" + "y = y + y*(1 - y)/8\n" * 12 + "subs(y, x=1/10)") == truth


def test_the_optimum_of_an_iterated_map():
    """Each step rises on [0, 1/2], and keeps its points there. So the least start gives the least end."""
    truth = 0.01
    for _ in range(12):
        truth = 1.9 * truth * (1 - truth)
    steps = "y = x\n" + "y = 1.9y*(1 - y)\n" * 12
    r = polylang.run(f"{steps}minimize y subject to x in [0.01, 0.02] using branching")
    assert r.status == "optimal" and float(r.value) == pytest.approx(truth)


def test_the_typed_shape_survives_sums_and_substitution():
    e = substitute(constant(3) * (X - Y) ** 2 - (X + Y) * (X - constant(1)), {"y": variable("z")})
    shapes = [(c, {str(f): k for f, k in factors(part).items()}) for part, c in summands(e).items()]
    assert shapes == [(3, {"x - z": 2}), (-1, {"x + z": 1, "x - 1": 1})]


def random_pair(rng, depth):
    """An expression, and the same in SymPy."""
    if not depth:
        name, k = rng.choice("xy"), rng.randint(-3, 3)
        return variable(name) + constant(k), sympy.Symbol(name) + k
    (a, f), (b, g), k = random_pair(rng, depth - 1), random_pair(rng, rng.randrange(depth)), rng.randint(0, 3)
    return rng.choice([(a + b, f + g), (a - a + b, g), (a * b, f * g), (a * b * a, f * g * f), (a**k, f**k)])


@pytest.mark.parametrize("terms", [1, 10**5])
def test_brackets_change_no_value(monkeypatch, terms):
    monkeypatch.setattr(expression, "_MODEST", Room(terms, 10**8))
    monkeypatch.setattr(expression, "_MODEST_GROWTH", 0)
    rng, point, brackets = random.Random(terms), {"x": fmpq(2, 3), "y": fmpq(-5, 7)}, 0
    for _ in range(60):
        e, f = random_pair(rng, 4)
        at = {sympy.Symbol(name): sympy.Rational(str(q)) for name, q in point.items()}
        assert str(at_values(e, point)) == str(at_values(multiplied_out(e), point)) == str(f.subs(at))
        assert str(at_values(derivative(e, "x"), point)) == str(f.diff("x").subs(at))
        assert multiplied_out(e).atoms.keys() <= {"x", "y"}
        brackets += any(atom.is_bracket for atom in e.atoms.values())
    assert (brackets > 20) == (terms == 1)


def test_a_cancelled_part_keeps_its_domain_in_a_deferred_product():
    e = (X + Y) * (X - Y) + (scalars.reciprocal(X) + Y) ** 2 * constant(0)
    assert str(e) == "x^2 - y^2" and e.is_partial
