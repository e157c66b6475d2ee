"""Long products. On the simplex, p^a q^b r^c is greatest at (a, b, c)/(a + b + c), by Gibbs's inequality."""

import math
from fractions import Fraction

import pytest

import polylang

SIMPLEX = "subject to p >= 0, q >= 0, p + q <= 1"


def test_a_likelihood_that_is_too_small_for_floating_point():
    r = polylang.run(f"maximize p^3001*q^2000*(1 - p - q)^4999 {SIMPLEX}")
    truth = math.prod(Fraction(k, 10**4) ** k for k in (3001, 2000, 4999))
    assert (r.status, r.count, float(r.p), float(r.q)) == ("optimal", 1, 0.3001, 0.2)
    assert r.lower <= truth <= r.upper < r.lower * Fraction(1_000_001, 10**6)


def test_a_short_value_is_exact():
    r = polylang.run(f"minimize -7p^30*q^20*(1 - p - q)^50 {SIMPLEX}")
    assert (r.query, r.guarantee, r.p) == ("minimize", "exact", Fraction(3, 10))
    assert r.value == -7 * math.prod(Fraction(k, 100) ** k for k in (30, 20, 50))


def test_a_product_of_twenty():
    assert polylang.run("var x[1..20] in [0, 1]; maximize prod(1 + x[i] for i in 1..20)").value == 2**20


def test_negative_factors_may_give_the_maximum():
    r = polylang.run("maximize x^31*y^31 subject to x in [-2, 1], y in [-2, 1]")
    assert r.status == "optimal" and float(r.value) == pytest.approx(4**31)


def test_a_product_that_is_nowhere_positive():
    assert float(polylang.run("maximize x^31*y^31 subject to x == 0, y in [0, 1]").value) == 0
