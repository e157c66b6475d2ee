import pickle
import random
from fractions import Fraction

import pytest
import sympy
from flint import fmpq, fmpz_poly

import polylang
from polylang.algebra.numbers.real import RealAlgebraic, between, closed_form, degree_exceeds, own_root, real_roots
from polylang.algebra.numbers.roots import simplest_between

t = sympy.Symbol("t")


def sqrt(n):
    return RealAlgebraic(n).root(2)


def random_number(rng):
    while not (roots := real_roots([fmpz_poly([rng.randint(-9, 9) for _ in range(rng.randint(2, 5))])])):
        pass
    return rng.choice(roots)


@pytest.mark.parametrize("seed", range(20))
def test_real_roots_agree_with_sympy(seed):
    rng = random.Random(seed)
    p = fmpz_poly([rng.randint(-20, 20) for _ in range(7)] + [1]) * fmpz_poly([rng.randint(-3, 3), 2]) ** 2
    expected = sorted(set(sympy.Poly([int(c) for c in p.coeffs()[::-1]], t).real_roots()))
    found = real_roots([p])
    assert len(found) == len(expected)
    for x, y in zip(found, expected, strict=True):
        assert abs(sympy.Rational(x.decimal(50)) - y.evalf(60)) < 1e-45
        low, high = x.interval
        assert low <= x <= high
        assert sympy.Poly(x.minpoly[::-1], t).count_roots(low, high) == 1


@pytest.mark.parametrize("seed", range(25))
def test_field_identities(seed):
    rng = random.Random(seed)
    a, b, c = (random_number(rng) for _ in range(3))
    assert (a + b) - b == a
    assert a * (b + c) == a * b + a * c
    assert b == 0 or a / b * b == a
    assert (a**3).root(3) == a
    assert float(a * b) == pytest.approx(float(a) * float(b))
    assert hash(a + b - b) == hash(a)


def test_minimal_polynomial_agrees_with_sympy():
    x = sqrt(2) + RealAlgebraic(3).root(3) / (1 + sqrt(5))
    expected = sympy.minimal_polynomial(sympy.sqrt(2) + sympy.cbrt(3) / (1 + sympy.sqrt(5)), t, polys=True)
    assert list(x.minpoly[::-1]) == expected.all_coeffs()


def test_comparison_has_no_tolerance():
    assert sqrt(2) + Fraction(1, 10**400) > sqrt(2)
    assert sqrt(2) + sqrt(3) == (5 + 2 * sqrt(6)).root(2)
    assert sqrt(2) != 2**0.5


def test_close_roots_are_separated():
    mignotte = fmpz_poly([0] * 20 + [1]) - 2 * fmpz_poly([-1, 10**6]) ** 2
    _, a, b, _ = real_roots([mignotte])
    assert a < Fraction(1, 10**6) < b
    assert a < between(a, b) < b


def test_many_digits():
    assert sqrt(2).decimal(3000) == str(sympy.sqrt(2).evalf(3000))


def test_a_disguised_rational_on_a_rounding_boundary():
    assert ((sqrt(2) + sqrt(3)) * (sqrt(3) - sqrt(2)) / 8).decimal(2) == "0.13"


@pytest.mark.parametrize(
    "text", ["-sqrt(2)", "1/2 + sqrt(5)/2", "1 + cbrt(2)", "sqrt(2 + sqrt(2))", "1 + sqrt(2) + sqrt(3) + sqrt(6)"]
)
def test_closed_forms(text):
    x = polylang.run(text)
    assert closed_form(x) == text
    assert x.to_sympy() == sympy.sympify(text)


@pytest.mark.parametrize("seed", range(15))
def test_text_and_sympy_forms_have_the_same_value(seed):
    x = random_number(random.Random(seed)) + sqrt(seed % 4)
    assert polylang.run(str(x)) == x
    assert abs(x.to_sympy().evalf(40) - sympy.Rational(x.decimal(40))) < 1e-30
    assert pickle.loads(pickle.dumps(x)) == x


def test_simplest_rational_has_the_least_denominator():
    rng = random.Random(0)
    for _ in range(200):
        low = fmpq(rng.randint(-99, 99), rng.randint(1, 30))
        high = low + fmpq(1, rng.randint(1, 60))
        found = simplest_between(low, high)
        assert low < found < high
        assert not any(fmpq((low * q).floor() + 1, q) < high for q in range(1, int(found.q)))


@pytest.mark.parametrize("make", [lambda x: x, lambda x: x + 1, lambda x: x * x])
def test_a_high_degree_is_seen_without_the_minimal_polynomial(make):
    [root] = real_roots([fmpz_poly([-2, *[0] * 100, 1])])  # irreducible by Eisenstein, and of prime degree
    assert degree_exceeds(make(RealAlgebraic(own_root(root))), 16)


def test_a_low_degree_in_a_large_field_is_not_taken_for_high():
    assert not degree_exceeds(RealAlgebraic(2).root(60) ** 15, 4)
